"""The main menu. A page marks its entry with `{% set place = "Label" %}`."""

from flask import current_app, g, url_for

from policyengine.web.state import person, workbench

_MENU = {
    "": {
        "Home": "home.show",
        "For the board": "home.board",
        "Members": "groups.members",
        "New period": "uploads.new",
        "Checks": "checks.index",
        "Layouts": "layouts.index",
        "What if": "what_if.latest",
        "Outlook": "outlook.index",
    },
    "Follow-up": {
        "Notices": "notices.index",
        "Actions": "actions.index",
        "Exceptions": "exceptions.index",
        "Duties": "duties.index",
    },
    "Governance": {
        "Policy": "policy.index",
        "Policy editor": "drafts.index",
        "Estimates": "estimates.new",
        "Rules": "rules.show",
        "Groups": "groups.index",
        "Audit trail": "events.index",
    },
}


def main_menu() -> list[tuple[str, list[tuple[str, str]]]]:
    """Return each heading with its entries' labels and addresses, less the pages that this person cannot open now."""
    if not (g.get("person") and g.get("institution") and "is_recorded" in g):
        return []
    sections = [
        (heading, [(label, url_for(endpoint)) for label, endpoint in entries.items() if _is_shown(endpoint)])
        for heading, entries in _MENU.items()
    ]
    return [(heading, entries) for heading, entries in sections if entries]


def is_home_the_boards() -> bool:
    """Return whether this person's home page is the board's. An officer's, and that of one who works alone, is not."""
    return workbench().is_team and person().role_at(g.institution) != "officer"


def _is_shown(endpoint: str) -> bool:
    if endpoint == "home.board" and is_home_the_boards():
        return False
    if endpoint == "groups.members" and not workbench().groups.is_group(g.institution):
        return False
    if endpoint == "groups.index" and not workbench().groups.memberships(g.institution):
        return False
    marks = vars(current_app.view_functions[endpoint])
    return bool(person().may_here(marks["need"]) and (g.is_recorded or marks["before_a_check"]))
