"""A newcomer's first policy: begun by form, or brought as a file."""

from pathlib import Path

from flask import Blueprint, abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.basics.problems import InputError, Source
from policyengine.editing.fields import RefusedError
from policyengine.editing.institution import NO_REGULATOR, first_form, new_draft, regime_choices
from policyengine.editing.members import id_for
from policyengine.rules.reading.loading import load_policy
from policyengine.starter.drafting import is_shipped
from policyengine.starter.policy import InstitutionDetails
from policyengine.starter.writing import PeriodChoices, plan_policy
from policyengine.web.forms import FormError, if_refused, refusal, sent_files, typed
from policyengine.web.guard import needs
from policyengine.web.pages import download, page
from policyengine.web.state import person, today, workbench
from policyengine.web.views.drafts import drafts, set_up_steps
from policyengine.web.views.uploads import taken

pages = Blueprint("start", __name__, url_prefix="/start")
_NAME = "institution/name"


def _with_a_policy() -> set[str]:
    own = workbench().archive.own_policy()
    return {*workbench().institutions(), *drafts().institutions(), *(own[:1] if own else ())}


def _awaiting_a_policy() -> dict[str, str] | None:
    """Return the institutions that this officer may set up. None for one who works alone, and may set up any."""
    roles, begun = person().roles, _with_a_policy()
    if roles is None:
        return None
    return {at: at for at in sorted(roles) if person().may("officer", at) and at not in begun}


@pages.get("")
@needs("officer")
def show() -> str:
    under_way = {at: drafts().find(at, today()) for at in drafts().institutions() if person().may("officer", at)}
    g.form = {_NAME: request.args.get("name", "")}
    return page(
        "start",
        asked=first_form(today()),
        regimes=regime_choices(today()),
        no_regulator=NO_REGULATOR,
        steps=set_up_steps(None),
        open_to=_awaiting_a_policy(),
        under_way={at: draft for at, draft in under_way.items() if draft},
    )


@pages.post("/new")
@needs("officer")
@if_refused(show)
def begin() -> ResponseReturnValue:
    open_to = _awaiting_a_policy()
    named = typed("at") or (id_for(typed(_NAME)) or "institution" if open_to is None else "")
    if open_to is None and named in _with_a_policy():
        raise refusal("an institution of this name has a policy or a draft already; go on with that one", _NAME)
    if open_to is not None and named not in open_to:
        raise refusal("this institution has a policy or a draft already, or you are not its officer", "at")
    try:
        answers = {field.name: typed(field.name) for field in first_form(today()).fields}
        drafts().save(named, new_draft(named, typed("regime"), answers, today()), person().name)
    except RefusedError as error:
        raise FormError(error.reasons) from None
    return redirect(
        url_for("drafts.set_up", institution=named, step="members" if typed("is_group") else "questions"), 303
    )


@pages.get("/policy.yaml")
@needs("officer")
def blank_policy() -> ResponseReturnValue:
    regimes = [name for name in request.args.getlist("regime") if name]
    if not all(map(is_shipped, regimes)):
        abort(404)
    plan = plan_policy(Path(), regimes, InstitutionDetails(), PeriodChoices())
    return download(plan.files[plan.policy], "policy.yaml")


@pages.post("")
@needs("officer", takes_files=True)
@if_refused(show)
def upload() -> ResponseReturnValue:
    bench = workbench()
    with bench.uploads.receiving() as new:
        new.receive("policy", sent_files("policy"), bench.settings.largest_upload)
        named = load_policy(new.policy(), confine_to=new.folder).model.institution.id
        if not person().may("officer", named):
            raise InputError.at(Source("Policy"), f"it is for '{named}', where you are not an officer")
    new.assign(named)
    g.institution, g.is_in_ledger = named, named in bench.institutions()
    return taken(new)
