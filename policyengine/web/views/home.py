"""The home page: for an officer what needs attention, and for a director the decisions before the board."""

from policyengine.ledger.reporting import escalations_due
from policyengine.reports.sections.exceptions import exception_groups
from policyengine.web.board import decisions_of
from policyengine.web.guard import needs
from policyengine.web.members import is_group, roll_on
from policyengine.web.menu import is_home_the_boards
from policyengine.web.pages import institution_pages, page
from policyengine.web.period_drafts import last_quarter_end
from policyengine.web.records import policy_versions, recorded
from policyengine.web.state import institution, ledger, ledger_access, today, workbench
from policyengine.web.tasks import group_tasks, invitations, tasks_of

pages = institution_pages("home")


@pages.get("/")
@needs("reader")
def show() -> str:
    return _home("board" if is_home_the_boards() else "home", place="Home")


@pages.get("/board")
@needs("reader")
def board() -> str:
    return _home("board", place="For the board")


def _home(template: str, place: str) -> str:
    context, versions = recorded(with_history=True), policy_versions()
    notices, due = ledger().notices(today=today()), escalations_due(ledger_access(), today())
    tasks = [
        *tasks_of(context, notices, due, today(), versions),
        *invitations(workbench().groups.memberships(institution())),
    ]
    if is_group():
        tasks[:0] = group_tasks(context, roll_on(None, last_quarter_end()))
    return page(
        template,
        context=context,
        place=place,
        tasks=tasks,
        decisions=decisions_of(context, versions),
        concerns=exception_groups(context),
    )
