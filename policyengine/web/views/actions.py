"""Writing up and closing corrective actions."""

from flask import abort, url_for
from flask.typing import ResponseReturnValue

from policyengine.evaluation.responses import Action
from policyengine.web.edits import edited, require_unchanged
from policyengine.web.forms import acting, done, if_refused, second_person, sent_evidence, typed, typed_date
from policyengine.web.guard import needs
from policyengine.web.pages import download, institution_pages, list_page, page
from policyengine.web.records import recorded, with_id
from policyengine.web.state import ledger, today

pages = institution_pages("actions")


@pages.get("/actions")
@needs("reader")
def index() -> str:
    return list_page("actions", ledger().actions(today=today()), settled=["closed"])


@pages.get("/actions/<action>")
@needs("reader")
def show(action: str) -> str:
    context, found = recorded(), _named(action)
    listed = next((standing.offenders for standing in context.result.actions if standing.id == found.id), None)
    return page("action", context=context, action=found, offenders=listed, editable=_editable(found))


@pages.get("/actions/<action>/list.csv")
@needs("reader")
def offenders(action: str) -> ResponseReturnValue:
    found = with_id(recorded().result.actions, action)
    return download((found.offenders or abort(404)).as_csv(), f"{found.id}-list.csv", "text/csv")


@pages.get("/actions/<action>/draft-plan.txt")
@needs("reader")
def plan(action: str) -> ResponseReturnValue:
    found = _named(action)
    return download(ledger().draft_plan(found.id, today=today()).encode(), f"plan-{found.id}.txt", "text/plain")


@pages.post("/actions/<action>/update")
@needs("officer", takes_files=True)
@if_refused(show)
def update(action: str) -> ResponseReturnValue:
    fields = edited(_editable(_named(action)))
    found = ledger().update_action(
        action,
        note=typed("note"),
        root_cause=fields["root_cause"],
        plan=fields["plan"],
        owner=fields["owner"] or None,
        due=typed_date("due") if fields["due"] and fields["due"] == typed("due") else None,
        evidence=sent_evidence(),
        **acting(),
    )
    return done(f"Action {found.id} is updated.", url_for(".show", action=found.id))


@pages.post("/actions/<action>/close")
@needs("approver")
@if_refused(show)
def close(action: str) -> ResponseReturnValue:
    require_unchanged(_named(action).updates, "the action")
    by, remark = second_person()
    found = ledger().close_action(action, by=by, today=today(), reason=typed("reason"), note=remark)
    return done(f"Action {found.id} is closed.", url_for(".show", action=found.id))


def _editable(action: Action) -> dict[str, object]:
    return {"root_cause": action.root_cause, "plan": action.plan, "owner": action.owner, "due": action.due}


def _named(action: str) -> Action:
    return with_id(ledger().actions(today=today()), action)
