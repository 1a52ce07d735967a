"""Makes every form safe to send twice: the second sending changes nothing, and leads where the first did.

`take_once` stands in front of every view that takes a form, so a new form needs nothing of its own. A sending is a
repeat if its person, address and contents are those of one that was taken, and either

- it carries the same id, as after a double click or a reload; or
- it follows that one directly and soon. Going Back fetches the form afresh, with a new id and the old words.

A refused form is not remembered, so it can be corrected and sent again.
"""

import hashlib
import json
import threading
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from flask import Response, g, request
from pydantic import BaseModel, ValidationError

from policyengine.basics.log import LOGGER
from policyengine.web.sessions import Clock

MOST_KEPT = 2000
SOON_SECONDS = 30 * 60
#: The hidden fields that `forms.html` gives a form. They are no part of what was typed.
OWN_FIELDS = ("token", "form_id", "opened_with", "seen")


class Sending(BaseModel, frozen=True):
    """A form that was taken. Only a digest of its contents is kept."""

    person: str
    path: str
    form_id: str
    digest: str
    at: float
    location: str = ""
    message: tuple[str, str] | None = None


class SentForms:
    """The latest forms that were taken. They are kept in a file too, so that a restart forgets none."""

    def __init__(self, folder: Path, clock: Clock) -> None:
        self._path, self._clock = folder / "workbench" / "sent-forms.jsonl", clock
        self._lock = threading.Lock()
        self._turns: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)
        self._taken = self._read()

    def take_once(self, view: Callable[[], Response], *, turn: str) -> Response:
        """Return the view's response, or for a repeat the first sending's. Forms with the same `turn` run singly."""
        sending = self._this_request()
        with self._lock:
            lock = self._turns[turn]
        with lock:
            first = self._with_same_id(sending) or self._just_before(sending)
            if first:
                return _lead_as(first)
            response = view()
            if response.status_code in (302, 303):
                self._keep(sending.model_copy(update={"location": response.location, "message": g.get("said")}))
            return response

    def answer_if_taken(self) -> Response | None:
        """Return where this very form led, if it was taken already. It may be from a session that has ended."""
        first = self._with_same_id(self._this_request())
        return _lead_as(first) if first else None

    def _this_request(self) -> Sending:
        form_id = request.form.get("form_id", "")[:100]
        return Sending(person=g.person.name, path=request.path, form_id=form_id, digest=_digest(), at=self._clock())

    def _with_same_id(self, sending: Sending) -> Sending | None:
        matches = (taken for taken in self._taken if taken.form_id == sending.form_id and _is_alike(taken, sending))
        return next(matches, None) if sending.form_id else None

    def _just_before(self, sending: Sending) -> Sending | None:
        """Return the same words' sending, if this person has sent nothing since and nobody has used this address."""
        related = (taken for taken in self._taken[::-1] if taken.person == sending.person or taken.path == sending.path)
        last = next(related, None)
        if last is None or not _is_alike(last, sending) or sending.at - last.at > SOON_SECONDS:
            return None
        # A bare button is pressed again on purpose, and so is a form whose work was not reported as done.
        has_contents = request.files or any(request.form[name] for name in request.form if name not in OWN_FIELDS)
        return last if has_contents and last.message and last.message[1] == "within" else None

    def _read(self) -> list[Sending]:
        try:
            lines = self._path.read_bytes().splitlines()
        except OSError:
            return []
        taken = []
        for line in lines:
            try:
                taken.append(Sending.model_validate_json(line))
            except ValidationError:
                continue  # cut short by a crash
        return taken

    def _keep(self, sending: Sending) -> None:
        with self._lock:
            is_full = len(self._taken) >= 2 * MOST_KEPT
            self._taken = [*(self._taken[-MOST_KEPT:] if is_full else self._taken), sending]
            try:
                self._path.parent.mkdir(exist_ok=True)
                with self._path.open("w" if is_full else "a", encoding="utf-8") as stream:
                    stream.writelines(f"\n{new.model_dump_json()}" for new in (self._taken if is_full else [sending]))
            except OSError:
                # The form's work is done, and must not be reported as failed.
                LOGGER.warning("The list of sent forms could not be written, so a restart will forget this one")


def _is_alike(first: Sending, second: Sending) -> bool:
    return (first.person, first.path, first.digest) == (second.person, second.path, second.digest)


def _digest() -> str:
    """Return a fingerprint of what was typed and of each file's name and bytes."""
    contents = [field for field in request.form.items(multi=True) if field[0] not in OWN_FIELDS]
    for name, file in request.files.items(multi=True):
        digest = hashlib.sha256()
        for block in iter(lambda: file.stream.read(1 << 20), b""):  # noqa: B023
            digest.update(block)
        file.stream.seek(0)
        contents.append((name, f"{file.filename} {digest.hexdigest()}"))
    return hashlib.sha256(json.dumps([request.query_string.hex(), contents]).encode()).hexdigest()


def _lead_as(first: Sending) -> Response:
    if first.message:
        text, tone = first.message
        g.session.message = (f"{text} The form was sent twice, and taken once.", tone)
    return Response(status=303, headers={"Location": first.location})
