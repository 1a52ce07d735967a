"""What needs attention now, and how every limit stands."""

from policyengine.ledger.reporting import escalations_due
from policyengine.web.guard import needs
from policyengine.web.pages import institution_pages, page
from policyengine.web.records import policy_versions, recorded
from policyengine.web.state import ledger, ledger_access, today
from policyengine.web.tasks import tasks_of

pages = institution_pages("home")


@pages.get("/")
@needs("reader")
def show() -> str:
    context = recorded(with_history=True)
    notices, due = ledger().notices(today=today()), escalations_due(ledger_access(), today())
    # An earlier check's acceptance matters only while it may be holding a cure back.
    unconfirmed = [*(context.past.results if context.result.cures_held else ()), context.result]
    tasks = tasks_of(context, notices, due, today(), policy_versions(), unconfirmed)
    return page("home", context=context, tasks=tasks)
