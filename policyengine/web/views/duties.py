"""The calendar of duties, and attesting one."""

from flask import url_for
from flask.typing import ResponseReturnValue

from policyengine.web.forms import acting, done, if_refused, sent_evidence, typed, typed_date
from policyengine.web.guard import needs
from policyengine.web.pages import download, institution_pages, page
from policyengine.web.records import recorded
from policyengine.web.state import ledger, today

pages = institution_pages("duties")


@pages.get("/duties")
@needs("reader")
def index() -> str:
    order = ("overdue", "unattested", "due", "done")
    duties = sorted(ledger().duties(today=today()), key=lambda each: order.index(each.state))
    return page("duties", context=recorded(), duties=duties)


@pages.get("/calendar.ics")
@needs("reader")
def calendar() -> ResponseReturnValue:
    return download(ledger().calendar(today=today()).encode(), "duties.ics", "text/calendar")


@pages.post("/duties/attest")
@needs("officer", takes_files=True)
@if_refused(index)
def attest() -> ResponseReturnValue:
    period_end = typed_date("period_end") if typed("period_end") else None
    duty = ledger().attest(
        typed("duty"), period_end=period_end, note=typed("note"), evidence=sent_evidence(), **acting()
    )
    return done(f"Attested: {duty.title}.", url_for(".index"))
