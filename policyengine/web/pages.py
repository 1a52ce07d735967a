"""What views have in common: rendering, downloads, forms and acts."""

import hashlib
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from io import BytesIO
from typing import Any, Generic, TypeVar

from flask import Blueprint, Response, abort, g, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import FileStorage

from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import without_controls
from policyengine.evaluation.history import finding_key
from policyengine.evaluation.result import Finding
from policyengine.ledger.acts import LARGEST_EVIDENCE, same_person
from policyengine.ledger.register import RecordedCheck
from policyengine.ledger.reporting import history
from policyengine.reports.subject import Subject
from policyengine.web.state import ledger, ledger_access, person, today, workbench

Item = TypeVar("Item")

ROWS_A_PAGE = 100
WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def institution_pages(name: str) -> Blueprint:
    return Blueprint(name, __name__, url_prefix="/at/<word:institution>")


def page(template: str, **values: Any) -> str:
    if subject := values.get("subject"):
        g.institution_name = subject.result.institution_name
    elif g.get("is_recorded") and "institution_name" not in g and template != "refusal":
        g.institution_name = workbench().name_of(g.institution)
    return render_template(f"{template}.html", **values)


def recorded(as_of: date | None = None, *, with_history: bool = False) -> Subject:
    """A recorded date's result, by default the latest's."""
    if as_of:
        check_of(as_of)
    return Subject(ledger().report(as_of, today=today()), history(ledger_access(), as_of) if with_history else ())


def latest_checks() -> dict[date, RecordedCheck]:
    """Each date's last version, oldest first."""
    return {each.as_of: each for each in ledger().checks()}


def check_of(as_of: date) -> RecordedCheck:
    return latest_checks().get(as_of) or abort(404)


def finding_id(finding: Finding) -> str:
    return hashlib.sha256(finding_key(finding.lineage, finding.scope).encode()).hexdigest()[:16]


def one_of(items: Iterable[Item], wanted: str, id_of: Callable[[Item], str]) -> Item:
    return next((each for each in items if id_of(each) == wanted), None) or abort(404)


@dataclass(frozen=True)
class Leaf(Generic[Item]):
    """One page of a long list."""

    items: Sequence[Item]
    number: int
    last: int

    def url(self, number: int) -> str:
        kept: dict[str, Any] = {name: request.args[name] for name in ("rule", "about") if name in request.args}
        return url_for(request.endpoint or "", **(request.view_args or {}), **kept, page=number)


def leaf_of(items: Sequence[Item]) -> Leaf[Item]:
    last = max(-(-len(items) // ROWS_A_PAGE), 1)
    number = min(max(request.args.get("page", 1, type=int), 1), last)
    return Leaf(items[(number - 1) * ROWS_A_PAGE : number * ROWS_A_PAGE], number, last)


def download(content: bytes, name: str, mimetype: str = "application/octet-stream") -> Response:
    name = re.sub(r'[\\/:*?"<>|]', "_", without_controls(name))
    return send_file(BytesIO(content), mimetype, as_attachment=True, download_name=name, max_age=None)


def done(message: str, url: str, *, is_whole: bool = True) -> ResponseReturnValue:
    g.session.message = (message, "within" if is_whole else "warning")
    return redirect(url, 303)


def attempt(act: Callable[[], ResponseReturnValue], otherwise: Callable[[], str]) -> ResponseReturnValue:
    """A refusal shows the form's page again, with the reason and with what was typed."""
    try:
        return act()
    except InputError as error:
        g.problems = error.problems
        return otherwise(), 422


def acting() -> dict[str, Any]:
    return {"by": person().name, "today": today()}


def second_person() -> tuple[str, str | None]:
    """Who signs, and what the record must say about how their name is known."""
    name = typed("second_person")
    if workbench().is_team or not name or same_person(name, person().name):
        return person().name, None
    if not typed("in_person"):
        raise InputError.at(Source(""), f"{name} must tick the box to say that they are entering this themselves")
    return name, f"Name given without a password, at the computer of {person().name}."


def typed(name: str) -> str:
    return request.form.get(name, "").replace("\r\n", "\n").strip()


def typed_date(name: str) -> date:
    try:
        day = date.fromisoformat(typed(name))
    except ValueError:
        day = date.min
    if not 1900 <= day.year <= 2200:
        raise InputError.at(Source(""), f"'{typed(name)}' is not a date; expected one such as {today()}")
    return day


def sent_files(name: str) -> list[FileStorage]:
    return [each for each in request.files.getlist(name) if each.filename]


def sent_evidence() -> dict[str, bytes]:
    """A byte past the ledger's bound is enough for it to refuse."""
    files = sent_files("evidence")
    evidence = {str(each.filename): each.read(LARGEST_EVIDENCE + 1) for each in files}
    if len(evidence) < len(files):
        raise InputError.at(Source(""), "two files have the same name; rename one")
    return evidence
