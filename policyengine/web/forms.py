"""What was typed or sent in a form, and what follows when it is taken or refused."""

from collections.abc import Callable, Mapping
from datetime import date
from functools import wraps
from typing import Any

from flask import g, redirect, request
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import FileStorage

from policyengine.basics.problems import InputError, Problem, Source
from policyengine.ledger.acts import LARGEST_EVIDENCE, same_person
from policyengine.web.state import person, today, workbench

View = Callable[..., ResponseReturnValue]


class FormError(InputError):
    """A refusal whose reasons are each shown beside their field. The reason under "" is about the whole form."""

    def __init__(self, reasons: Mapping[str, str], *, status: int = 422) -> None:
        super().__init__([Problem(Source(""), reason) for reason in dict.fromkeys(reasons.values())])
        self.reasons, self.status = dict(reasons), status


def done(message: str, url: str, *, tone: str = "within") -> ResponseReturnValue:
    """Return the redirect to a page that will show the message."""
    g.session.message = g.said = (message, tone)
    return redirect(url, 303)


def refusal(message: str, field: str = "", *, status: int = 422) -> FormError:
    """Return an error that is about no file, for the caller to raise. It is shown beside `field`, if one is named."""
    return FormError({field: message}, status=status)


def if_refused(form_page: Callable[..., str]) -> Callable[[View], View]:
    """An `InputError` shows the form's page again, with the reason and with what was typed."""

    def decorated(view: View) -> View:
        @wraps(view)
        def attempt(**path: object) -> ResponseReturnValue:
            try:
                return view(**path)
            except InputError as error:
                g.problems = error.problems
                g.field_errors = error.reasons if isinstance(error, FormError) else {}
                return form_page(**path), error.status if isinstance(error, FormError) else 422

        return attempt

    return decorated


def acting() -> dict[str, Any]:
    return {"by": person().name, "today": today()}


def second_person() -> tuple[str, str | None]:
    """Who signs, and what the record must say about how their name is known."""
    name = typed("second_person")
    if workbench().is_team or not name or same_person(name, person().name):
        return person().name, None
    if not typed("in_person"):
        raise refusal(f"{name} must tick the box to say that they are entering this themselves", "in_person")
    return name, f"Name given without a password, at the computer of {person().name}."


def signed(name: str, *, is_required: bool = False) -> tuple[str, str]:
    """Return who signs a decision, and the words in a field followed by how their name is known.

    Required words that were left blank stay blank, for the ledger to refuse.
    """
    by, remark = second_person()
    return by, " ".join(filter(None, [typed(name), remark])) if typed(name) or not is_required else ""


def typed(name: str) -> str:
    return request.form.get(name, "").replace("\r\n", "\n").strip()


def typed_date(name: str) -> date:
    """Return the date in a field, or raise `FormError`."""
    return as_date(typed(name), name)


def as_date(text: str, field: str = "") -> date:
    """Return the date that was typed, or raise `FormError`."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not 1900 <= day.year <= 2200:
        raise refusal(f"'{text}' is not a date; expected one such as {today()}", field)
    return day


def sent_files(name: str) -> list[FileStorage]:
    return [file for file in request.files.getlist(name) if file.filename]


def sent_evidence() -> dict[str, bytes]:
    """A byte past the ledger's bound is enough for it to refuse."""
    files = sent_files("evidence")
    evidence = {str(file.filename): file.read(LARGEST_EVIDENCE + 1) for file in files}
    if len(evidence) < len(files):
        raise refusal("two files have the same name; rename one", "evidence")
    return evidence
