"""Business plans, and the outlook that they give on the latest recorded check. Nothing here reaches the ledger."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from urllib.parse import urlencode

from flask import abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.basics.documents import MAX_BYTES, parse_document
from policyengine.basics.problems import InputError, Problem, Source
from policyengine.basics.text import match_key
from policyengine.basics.trees import plain_tree
from policyengine.editing.splicing import rewritten
from policyengine.evaluation.result import Result
from policyengine.planning.forecast import Forecast
from policyengine.planning.kept import FILE_NAME, KeptPlan, KeptPlans
from policyengine.planning.plan import MOST_QUARTERS, Plan, plan_in
from policyengine.reports.context import ReportContext
from policyengine.reports.document import Report
from policyengine.reports.page import sections_html
from policyengine.reports.sections.outlook import outlook_sections
from policyengine.service import Checked, forecast_checked
from policyengine.starter.wording import yaml_text
from policyengine.web.archive import file_name
from policyengine.web.edits import edited, require_unchanged
from policyengine.web.forms import done, if_refused, refusal, sent_files, typed
from policyengine.web.guard import needs
from policyengine.web.jobs import Job
from policyengine.web.pages import download, institution_pages, page
from policyengine.web.plan_form import PlanForm
from policyengine.web.questions import CheckFiles, files_of
from policyengine.web.records import recorded
from policyengine.web.state import institution, today, workbench
from policyengine.web.views.checks import report_in

pages = institution_pages("outlook")

MOST_COMPARED = 6
#: What the choice of a category to grow holds for those that each plan grows.
_AS_PLANNED = "*"


# Plans


@pages.get("/outlook")
@needs("reader")
def index() -> str:
    context = recorded()
    growable = PlanForm(context.result, None).whole.funding
    growable = [(_AS_PLANNED, "The categories that the plan grows"), *growable] if growable else []
    return page("plans", context=context, plans=_plans().all(), growable=growable)


@pages.get("/outlook/plans/new")
@pages.get("/outlook/plans/<plan>")
@needs("officer")
def edit(plan: str | None = None) -> str:
    context, kept = recorded(), _kept(plan) if plan else None
    like = None if kept else request.args.get("like")
    form = _form(context.result, _kept(like) if like else kept)
    if like:
        form.values["title"] = f"Copy of {form.values['title']}"
    return page("plan_form", context=context, kept=kept, like=like, plan_form=form, most_quarters=MOST_QUARTERS)


@pages.post("/outlook/plans/new")
@pages.post("/outlook/plans/<plan>")
@needs("officer")
@if_refused(edit)
def save(plan: str | None = None) -> ResponseReturnValue:
    kept, like = _kept(plan) if plan else None, request.args.get("like")
    form = _form(recorded().result, kept or (_kept(like) if like else None))
    fields = edited(form.values) if kept else {name: typed(name) for name in form.values}
    tree = form.tree(fields)
    _require_own_title(tree["title"], plan, "title")
    content = rewritten(kept.content, tree, FILE_NAME) if kept else yaml_text(tree).encode()
    saved = _plans().save(content, plan)
    if typed("then") == "stay" or any(text for name, text in fields.items() if name.endswith("add")):
        return done("The plan is saved.", url_for(".edit", plan=saved.id))
    return done("The plan is saved.", url_for(".show", plan=saved.id))


@pages.post("/outlook/plans/open")
@needs("officer", takes_files=True)
@if_refused(index)
def open_file() -> ResponseReturnValue:
    files = sent_files("file")
    if len(files) != 1:
        raise refusal("choose one plan's file", "file")
    name, content = file_name(str(files[0].filename)), files[0].read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise refusal(f"{name} is too large for a plan; is it the right file?", "file")
    plan = plan_in(parse_document(content, name, name), name.rpartition(".")[0].strip() or name)
    _require_own_title(plan.title, None, "file")
    saved = _plans().save(rewritten(content, plain_tree(plan.tree) | {"title": plan.title}, name))
    return done("The plan is saved.", url_for(".show", plan=saved.id))


@pages.get("/outlook/plans/<plan>/plan.yaml")
@needs("reader")
def plan_file(plan: str) -> ResponseReturnValue:
    kept = _kept(plan)
    return download(kept.content, f"{kept.title[:80]}.yaml", "application/yaml")


@pages.post("/outlook/plans/<plan>/remove")
@needs("officer")
@if_refused(lambda plan: index())
def remove(plan: str) -> ResponseReturnValue:
    kept = _kept(plan)
    require_unchanged(kept, "the plan")
    _plans().remove(kept)
    return done(f"The plan “{kept.title}” is deleted.", url_for(".index"))


def _plans() -> KeptPlans:
    return KeptPlans(workbench().settings.folder, institution())


def _kept(plan: str) -> KeptPlan:
    return _plans().find(plan) or abort(404, "There is no such plan. It may have been deleted.")


def _form(result: Result, kept: KeptPlan | None) -> PlanForm:
    return PlanForm(result, kept.plan().model if kept else None)


def _require_own_title(title: str, plan: str | None, field: str) -> None:
    if any(match_key(other.title) == match_key(title) and other.id != plan for other in _plans().all()):
        raise refusal(f"there is a plan called “{title}” already; give this one another name", field)


# The outlook. Its address names the plans, so that it can be passed to a colleague.


@pages.get("/outlook/forecast")
@needs("reader")
def show() -> str:
    if not 1 <= len(_chosen()) <= MOST_COMPARED:
        g.problems = refusal(f"tick one plan, or up to {MOST_COMPARED} to compare").problems
        return index()
    context = recorded(with_history=True)
    job = _job(context)
    if not job.is_done:
        return page("progress", title="Working out the outlook", job=job)
    forecast, shown = job.outcome, []
    if forecast:
        context = ReportContext(forecast, context.past.results)
        sections = outlook_sections(context, forecast)
        report = Report("", "", "", forecast.checked_on, "", tuple(sections), context.scale)
        shown = list(zip(sections, sections_html(report), strict=True))
    return page("outlook", context=context, plans=_chosen(), problems=job.problems, sections=shown, query=_query())


@pages.get("/outlook/report.<any(html, pdf, xlsx, json):kind>")
@needs("reader")
def report(kind: str) -> ResponseReturnValue:
    context = recorded(with_history=True)
    job = _job(context) if 1 <= len(_chosen()) <= MOST_COMPARED else None
    if not (job and job.is_done and job.outcome):
        return redirect(f"{url_for('.show')}?{_query()}")
    return report_in(kind, job.outcome, context.past.results, f"{institution()}-{context.result.as_of}-outlook")


def _chosen() -> list[KeptPlan]:
    return [_kept(plan) for plan in dict.fromkeys(request.args.getlist("plan"))]


def _query() -> str:
    growth = [("growth", request.args["growth"])] if request.args.get("growth") else []
    return urlencode([*(("plan", kept.id) for kept in _chosen()), *growth])


def _job(context: ReportContext) -> Job:
    """Return the job for the chosen plans, once it is done or the page has waited long enough.

    It is done afresh when a plan or the ledger changes, and after a failure, whose cause may be a missing file.
    """
    bench, chosen, growth = workbench(), _chosen(), request.args.get("growth", "")
    key = ("outlook", institution(), context.result.provenance.ledger_head, today(), *chosen, growth)
    work = partial(_forecast, files_of(context), context.result, chosen, growth == _AS_PLANNED or growth or False)
    job = bench.jobs.start(key, work)
    if job.ended.wait(bench.settings.patience) and job.problems:
        bench.jobs.forget(key)
    return job


def _forecast(files: CheckFiles, result: Result, chosen: Sequence[KeptPlan], growth: bool | str, job: Job) -> Forecast:
    try:
        plans = list(map(_under_its_title, chosen))
        return forecast_checked(files.read(job), Checked(result, files.history), plans, fastest_growth=growth)
    except InputError as error:
        # Whoever filled in the form has never seen the file's lines, or its settings' names.
        titles = {kept.title for kept in chosen}
        raise InputError(_as_on_the_form(own) if own.source.file in titles else own for own in error.problems) from None


def _under_its_title(kept: KeptPlan) -> Plan:
    """Return the plan, read so that each of several plans' problems says whose it is."""
    return plan_in(parse_document(kept.content, kept.title, FILE_NAME), kept.title)


def _as_on_the_form(problem: Problem) -> Problem:
    message = problem.message.replace(" under `funded_by`", "").replace("`funded_by`", "funding category")
    return replace(problem, source=Source(problem.source.file), message=message.replace("`", ""))
