"""One finding: why it stands, its past, what would cure it, and what is done about it."""

import time
from collections.abc import Callable, Iterable
from datetime import date
from functools import partial

from flask import abort, url_for
from flask.typing import ResponseReturnValue

from policyengine.compliance.identity import finding_key
from policyengine.evaluation.result import Finding
from policyengine.web import questions
from policyengine.web.forms import acting, done, if_refused, typed, typed_date
from policyengine.web.guard import needs
from policyengine.web.jobs import Job
from policyengine.web.pages import download, institution_pages, page
from policyengine.web.records import Numbered, finding_in, latest_check, recorded
from policyengine.web.state import institution, ledger, today, workbench

pages = institution_pages("findings")
PATH = "/checks/<day:as_of>/findings/<finding>"


@pages.get(PATH)
@needs("reader")
def show(as_of: date, finding: str) -> str:
    context = recorded(as_of, with_history=True)
    found = finding_in(context, finding)
    files, bench = questions.files_of(context), workbench()
    deadline = time.monotonic() + 2 * bench.settings.patience  # for two jobs

    def asked(question: Callable[[questions.CheckFiles, Finding, Job], object]) -> Job:
        checks = [each.model_dump_json() for each in (files.check, files.earlier) if each]
        key = (question, institution(), finding, *checks)
        job = bench.jobs.start(key, partial(question, files, found))
        if job.ended.wait(max(deadline - time.monotonic(), 0)) and job.problems:
            bench.jobs.forget(key)  # the files may be put back
        return job

    explained = asked(questions.explain) if found.kind == "limit" else None
    can_cure = explained and not explained.problems and found.status == "breach"
    series = context.past.series(found)
    keys = {finding_key(then.rule, then.scope) for _, then in series if then}

    key = finding_key(found.rule, found.scope)
    shared = {notice.id for notice in context.notices[key]} | {action.id for action in context.actions[key]}

    def own(items: Iterable[Numbered]) -> list[Numbered]:
        return [item for item in items if finding_key(item.rule, item.scope) in keys or item.id in shared]

    return page(
        "finding",
        context=context,
        finding=found,
        address={"as_of": as_of, "finding": finding},
        series=series,
        explained=explained,
        cured=asked(questions.cure) if can_cure else None,
        is_latest=as_of == latest_check().as_of,
        exceptions=own(ledger().exceptions(today=today())),
        notices=own(ledger().notices(today=today())),
        actions=own(ledger().actions(today=today())),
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
    action = ledger().open_action(
        found.rule, scope=found.scope, title=typed("title"), owner=typed("owner"), due=typed_date("due"), **acting()
    )
    return done(f"Action {action.id} is open.", url_for("actions.show", action=action.id))


@pages.post(f"{PATH}/request-exception")
@needs("officer")
@if_refused(show)
def request_exception(as_of: date, finding: str) -> ResponseReturnValue:
    found = finding_in(recorded(as_of), finding)
    ceiling, until, reason = typed("ceiling"), typed_date("until"), typed("reason")
    asked = ledger().request_exception(
        found.rule, scope=found.scope, ceiling=ceiling, until=until, reason=reason, **acting()
    )
    return done(f"Exception {asked.id} awaits a second person.", url_for("exceptions.show", exception=asked.id))
