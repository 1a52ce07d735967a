"""For an auditor: the trail, the roles on record, verifying the ledger, the bundle, and evidence."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from flask import Blueprint, abort, g, request
from flask.typing import ResponseReturnValue

from policyengine.basics.problems import InputError
from policyengine.ledger.audit import Verification
from policyengine.ledger.roles import roles_on_record
from policyengine.ledger.trail import Event, EventFilter, Gap, Trail, as_csv, whole_trail
from policyengine.recordkeeping import Ledger
from policyengine.web.forms import as_date, if_refused, typed, typed_date
from policyengine.web.guard import needs
from policyengine.web.pages import download, institution_pages, page, paged
from policyengine.web.state import institution, ledger, ledger_access, today, workbench

pages = institution_pages("events")
#: These pages need no institution, so that no damage to the ledger can put them out of reach.
ledger_pages = Blueprint("ledger", __name__)
_FILTER_FIELDS = ("by", "kind", "since", "until", "containing")


@pages.get("/events")
@needs("reader", before_a_check=True)
def index() -> ResponseReturnValue:
    trail = _trail()
    try:
        wanted = _filter()
    except InputError as error:
        wanted, g.problems = EventFilter(), error.problems
    is_filtered = wanted != EventFilter()
    events = list(filter(wanted.keeps, trail.events))
    rows: Sequence[Event | Gap] = events if is_filtered else [*events, *trail.gaps]
    newest_first = sorted(rows, key=lambda row: -(row.first if isinstance(row, Gap) else row.number))
    g.form = request.args
    shown = page("events", trail=trail, listed=paged(newest_first), count=len(events), is_filtered=is_filtered)
    return shown, 422 if g.get("problems") else 200


@pages.get("/events.csv")
@needs("reader", before_a_check=True)
def table() -> ResponseReturnValue:
    """Return the filtered trail. One with an altered event is refused, since a file could not say what it lacks."""
    events = filter(_filter().keeps, ledger().events() if g.is_in_ledger else ())
    return download(as_csv(events), f"{institution()}-audit-trail-{today()}.csv", "text/csv")


@pages.get("/roles")
@needs("reader", before_a_check=True)
def roles() -> str:
    holders = {account.name: account.roles.get(institution()) for account in workbench().accounts.all()}
    grants = {}
    if g.is_in_ledger:
        with ledger_access().reading() as record:
            grants = roles_on_record(record)
    changes = list(filter(EventFilter(kind="role").keeps, _trail().events))
    return page(
        "roles", holders={name: role for name, role in holders.items() if role}, grants=grants, changes=changes[::-1]
    )


@pages.get("/proof")
@needs("reader", before_a_check=True)
def proof(verification: Verification | None = None) -> str:
    return page("proof", verification=verification)


@pages.post("/events")
@needs("reader", before_a_check=True, is_slow=True)
@if_refused(proof)
def verify() -> ResponseReturnValue:
    return proof(Ledger(workbench().settings.ledger).verify(typed("head") or None))


ledger_pages.add_url_rule("/verify", "proof", proof)
ledger_pages.add_url_rule("/verify", "verify", verify, methods=["POST"])


@pages.post("/bundle")
@needs("auditor", before_a_check=True, is_slow=True)
@if_refused(proof)
def bundle() -> ResponseReturnValue:
    since, until = (typed_date(name) if typed(name) else None for name in ("since", "until"))
    EventFilter(since=since, until=until)  # refuses dates that run backwards, without naming the server's file
    # The response closes this file once it is sent, which removes it.
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        with tempfile.TemporaryDirectory() as folder:
            made = ledger().bundle(Path(folder, "bundle.zip"), since=since, until=until, today=today())
            with Path(folder, "bundle.zip").open("rb") as written:
                shutil.copyfileobj(written, copy)
    except BaseException:
        copy.close()
        raise
    copy.seek(0)
    g.session.message = (f"Give the examiner the bundle's SHA-256 separately: {made.sha256}", "none")
    return download(copy, f"{institution()}-bundle-{today()}.zip", "application/zip")


@pages.get("/evidence/<sha256>")
@needs("reader", before_a_check=True)
def evidence(sha256: str) -> ResponseReturnValue:
    """Return a file as a download of no type, since it could be a page with a script."""
    kept = [file for event in _trail().events for file in event.evidence if file.sha256 == sha256]
    return download(ledger().evidence(sha256), kept[0].name) if kept else abort(404)


def _trail() -> Trail:
    if not g.is_in_ledger:
        return Trail([], [])
    with ledger_access().reading() as record:
        return whole_trail(record)


def _filter() -> EventFilter:
    by, kind, since, until, words = (request.args.get(name, "").strip() or None for name in _FILTER_FIELDS)
    return EventFilter(by, kind, as_date(since) if since else None, as_date(until) if until else None, words)
