"""What needs attention now, and how every limit stands."""

from datetime import date

from flask import abort, request

from policyengine.ledger.reporting import escalations_due
from policyengine.reports.standing import worst_first
from policyengine.web.guard import needs
from policyengine.web.pages import institution_pages, leaf_of, page, recorded
from policyengine.web.state import ledger, ledger_access, today
from policyengine.web.tasks import tasks_of

pages = institution_pages("overview")


@pages.get("/")
@needs("reader")
def home() -> str:
    subject = recorded(with_history=True)
    tasks = tasks_of(subject, ledger().notices(today=today()), escalations_due(ledger_access(), today()), today())
    return page("home", subject=subject, tasks=tasks)


@pages.get("/periods/<day:as_of>/findings")
@needs("reader")
def findings(as_of: date) -> str:
    subject = recorded(as_of, with_history=True)
    rule = request.args.get("rule")
    chosen = worst_first(each for each in subject.limits if rule in (None, each.rule))
    if rule is not None and not chosen:
        abort(404)
    return page("findings", subject=subject, leaf=leaf_of(chosen), count=len(chosen))
