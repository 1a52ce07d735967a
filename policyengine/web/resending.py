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
from collections.abc import Callable, Iterable
from pathlib import Path

from flask import Response, g, request
from pydantic import BaseModel, ValidationError

from policyengine.basics.log import LOGGER
from policyengine.basics.text import without_controls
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
    added: str = ""
    """A digest of what it adds to a record, such as a note, without the fields that it edits."""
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
        contents, edited = _contents(), opened_with() or {}
        return Sending(
            person=g.person.name,
            path=request.path,
            form_id=form_id,
            digest=_digest(contents),
            added=_digest(field for field in contents if field[0] not in edited),
            at=self._clock(),
        )

    def _with_same_id(self, sending: Sending) -> Sending | None:
        matches = (taken for taken in self._taken if taken.form_id == sending.form_id and _is_alike(taken, sending))
        return next(matches, None) if sending.form_id else None

    def _just_before(self, sending: Sending) -> Sending | None:
        """Return the same words' sending, if this person has sent nothing since and nobody has used this address."""
        if not all(is_untouched(name, before) for name, before in (opened_with() or {}).items()):
            return None  # the fresh form showed the record as it is, and this person wants it otherwise
        is_of_whole_record = bool(request.form.get("seen"))  # which anyone's form may have changed
        related = (
            taken
            for taken in reversed(self._taken)
            if is_of_whole_record or taken.person == sending.person or taken.path == sending.path
        )
        last = next(related, None)
        if last is None or sending.at - last.at > SOON_SECONDS:
            return None
        if (last.person, last.path, last.added) != (sending.person, sending.path, sending.added):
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


def _contents() -> list[tuple[str, str]]:
    """Return what was typed in each field, and each file's name with a fingerprint of its bytes."""
    contents = [field for field in request.form.items(multi=True) if field[0] not in OWN_FIELDS]
    for name, file in request.files.items(multi=True):
        digest = hashlib.sha256()
        for block in iter(lambda: file.stream.read(1 << 20), b""):  # noqa: B023
            digest.update(block)
        file.stream.seek(0)
        contents.append((name, f"{file.filename} {digest.hexdigest()}"))
    return contents


def _digest(contents: Iterable[tuple[str, str]]) -> str:
    return hashlib.sha256(json.dumps([request.query_string.hex(), *contents]).encode()).hexdigest()


def opened_with() -> dict[str, str] | None:
    """Return the values that the fields of this request's form began with, if it is one that edits a record."""
    try:
        return {name: str(value) for name, value in json.loads(request.form["opened_with"]).items()}
    except (KeyError, ValueError, AttributeError):
        return None


def is_untouched(name: str, before: str) -> bool:
    """Return whether a field came back as it began. One that was not sent did, unless its tick was taken off."""
    return as_sent(request.form[name]) == as_sent(before) if name in request.form else before != "yes"


def as_sent(text: str) -> str:
    """Return text in the one form that both a page and a browser's answer can be brought to."""
    return "\n".join(map(without_controls, text.splitlines())).strip()


def _lead_as(first: Sending) -> Response:
    if first.message:
        text, tone = first.message
        g.session.message = (f"{text} The form was sent twice, and taken once.", tone)
    return Response(status=303, headers={"Location": first.location})
