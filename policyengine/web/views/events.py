"""The audit trail, and the evidence given with its events."""

import shutil
import tempfile
from pathlib import Path

from flask import abort, g
from flask.typing import ResponseReturnValue

from policyengine.basics.problems import InputError
from policyengine.ledger.audit import Verification
from policyengine.web.forms import if_refused, typed, typed_date
from policyengine.web.guard import needs
from policyengine.web.pages import download, institution_pages, page, paged
from policyengine.web.state import institution, ledger, today

pages = institution_pages("events")


@pages.get("/events")
@needs("reader")
def index(verification: Verification | None = None) -> str:
    """Return the page even for a damaged ledger, since this is where it is verified."""
    try:
        events = ledger().events()
    except InputError as error:
        events, g.problems = [], error.problems
    return page("events", listed=paged(events[::-1]), verification=verification)


@pages.post("/events")
@needs("reader", is_slow=True)
@if_refused(index)
def verify() -> ResponseReturnValue:
    return index(ledger().verify(typed("head") or None))


@pages.post("/bundle")
@needs("reader", is_slow=True)
@if_refused(index)
def bundle() -> ResponseReturnValue:
    since, until = (typed_date(name) if typed(name) else None for name in ("since", "until"))
    # The response closes this file once it is sent, which removes it.
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        with tempfile.TemporaryDirectory() as folder:
            ledger().bundle(Path(folder, "bundle.zip"), since=since, until=until, today=today())
            with Path(folder, "bundle.zip").open("rb") as made:
                shutil.copyfileobj(made, copy)
    except BaseException:
        copy.close()
        raise
    copy.seek(0)
    return download(copy, f"{institution()}-bundle-{today()}.zip", "application/zip")


@pages.get("/evidence/<sha256>")
@needs("reader", before_a_check=True)
def evidence(sha256: str) -> ResponseReturnValue:
    """Always a download, and of no type, since it could be a page with a script."""
    kept = [
        each
        for event in (ledger().events() if g.is_in_ledger else ())
        for each in event.evidence
        if each.sha256 == sha256
    ]
    return download(ledger().evidence(sha256), kept[0].name) if kept else abort(404)
