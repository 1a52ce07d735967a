"""A newcomer's first policy."""

from pathlib import Path

from flask import Blueprint, abort, g, request
from flask.typing import ResponseReturnValue

from policyengine.authoring.listing import list_editions
from policyengine.basics.problems import InputError, Source
from policyengine.rules.reading.loading import load_policy
from policyengine.starter.drafting import is_shipped
from policyengine.starter.policy import InstitutionDetails
from policyengine.starter.writing import PeriodChoices, plan_policy
from policyengine.web.forms import if_refused, sent_files
from policyengine.web.guard import needs
from policyengine.web.pages import download, page
from policyengine.web.state import person, workbench
from policyengine.web.views.uploads import taken

pages = Blueprint("start", __name__, url_prefix="/start")


@pages.get("")
@needs("officer")
def show() -> str:
    editions = sorted(list_editions().editions, key=lambda each: each.replaced_on is None)
    regimes = {each.family or each.id: each.title for each in editions}
    return page("start", regimes=sorted(regimes.items(), key=lambda pair: pair[1]))


@pages.get("/policy.yaml")
@needs("officer")
def blank_policy() -> ResponseReturnValue:
    regimes = [each for each in request.args.getlist("regime") if each]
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
