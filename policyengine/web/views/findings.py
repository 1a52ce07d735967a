"""One finding: why it stands, its past, what would cure it, and what is done about it."""

import time
from collections.abc import Callable
from datetime import date
from functools import partial

from flask import abort, url_for
from flask.typing import ResponseReturnValue

from policyengine.compliance.identity import finding_key
from policyengine.evaluation.result import Finding, Rating
from policyengine.ledger import commands
from policyengine.reports.context import ReportContext
from policyengine.web import questions
from policyengine.web.forms import acting, done, if_refused, typed, typed_date
from policyengine.web.guard import needs
from policyengine.web.jobs import Job
from policyengine.web.pages import download, institution_pages, page
from policyengine.web.records import finding_id, finding_in, latest_check, recorded, responses_to
from policyengine.web.state import institution, ledger, ledger_access, today, workbench

pages = institution_pages("findings")
PATH = "/checks/<day:as_of>/findings/<finding>"


Question = Callable[[questions.CheckFiles, Finding | Rating, Job], object]


def _asker(context: ReportContext, about: Finding | Rating) -> Callable[[Question], Job]:
    """Return a function that starts a job about this finding or grade, and waits a little for it."""
    files, bench = questions.files_of(context), workbench()
    deadline = time.monotonic() + 2 * bench.settings.patience  # for two jobs

    def asked(question: Question) -> Job:
        checks = [check.model_dump_json() for check in (files.check, files.earlier) if check]
        key = (question, institution(), finding_id(about), *checks)
        job = bench.jobs.start(key, partial(question, files, about))
        if job.ended.wait(max(deadline - time.monotonic(), 0)) and job.problems:
            bench.jobs.forget(key)  # the files may be put back
        return job

    return asked


def _made_of(context: ReportContext, whole: Rating | None) -> list[Rating]:
    """Return the grades that this one takes together."""
    if whole is None:
        return []
    parts = (part for part in context.result.ratings if part.rule in whole.made_of)
    return [part for part in parts if all(part.scope.get(name, label) == label for name, label in whole.scope.items())]


@pages.get("/checks/<day:as_of>/ratings/<rating>")
@needs("reader")
def rating(as_of: date, rating: str) -> str:
    context = recorded(as_of, with_history=True)
    found = next((given for given in context.result.ratings if finding_id(given) == rating), None) or abort(404)
    explained = _asker(context, found)(questions.explain)
    return page("rating", context=context, rating=found, made_of=_made_of(context, found), explained=explained)


@pages.get(PATH)
@needs("reader")
def show(as_of: date, finding: str) -> str:
    context = recorded(as_of, with_history=True)
    found = finding_in(context, finding)
    asked = _asker(context, found)
    graded = context.ratings.get(finding_key(found.rule, found.scope))
    explained = asked(questions.explain) if found.kind == "limit" or graded else None
    can_cure = explained and not explained.problems and found.status == "breach"
    return page(
        "finding",
        context=context,
        finding=found,
        rating=graded,
        made_of=_made_of(context, graded),
        address={"as_of": as_of, "finding": finding},
        series=context.past.series(found),
        explained=explained,
        cured=asked(questions.cure) if can_cure else None,
        is_latest=as_of == latest_check().as_of,
        exceptions=responses_to(context, found, ledger().exceptions(today=today())),
        notices=responses_to(context, found, ledger().notices(today=today())),
        actions=responses_to(context, found, ledger().actions(today=today())),
    )


@pages.get(f"{PATH}/list.csv")
@needs("reader")
def offenders(as_of: date, finding: str) -> ResponseReturnValue:
    found = finding_in(recorded(as_of), finding)
    return download((found.offenders or abort(404)).as_csv(), f"contracts-{as_of}.csv", "text/csv")


@pages.post(f"{PATH}/open-action")
@needs("officer")
@if_refused(show)
def open_action(as_of: date, finding: str) -> ResponseReturnValue:
    found = finding_in(recorded(as_of), finding)
    title, owner, due = typed("title"), typed("owner"), typed_date("due")
    with ledger_access().writing(**acting()) as record:
        action = commands.open_action(record, found.rule, found.scope, title=title, owner=owner, due=due, once=True)
    return done(f"Action {action.id} is open.", url_for("actions.show", action=action.id))


@pages.post(f"{PATH}/request-exception")
@needs("officer")
@if_refused(show)
def request_exception(as_of: date, finding: str) -> ResponseReturnValue:
    found = finding_in(recorded(as_of), finding)
    ceiling, until, reason = typed("ceiling"), typed_date("until"), typed("reason")
    with ledger_access().writing(**acting()) as record:
        asked = commands.request_exception(
            record, found.rule, found.scope, ceiling=ceiling, until=until, reason=reason, once=True
        )
    return done(f"Exception {asked.id} awaits a second person.", url_for("exceptions.show", exception=asked.id))
