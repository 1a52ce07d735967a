"""One finding: why it stands, its past, what would cure it, and what a change would do."""

import math
import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

from flask import abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.analysis.changes import Changes
from policyengine.analysis.explanation import Explanation, explanation_of
from policyengine.analysis.what_if import WhatIf, what_if_of
from policyengine.basics.problems import InputError, Source
from policyengine.checking import Checkable
from policyengine.evaluation.history import finding_key
from policyengine.evaluation.result import Finding, Result
from policyengine.inputs.frames import concatenate_positions, read_positions
from policyengine.ledger.register import RecordedCheck
from policyengine.reports.subject import Subject
from policyengine.web.archive import Archive
from policyengine.web.guard import needs
from policyengine.web.jobs import Job
from policyengine.web.pages import (
    acting,
    attempt,
    done,
    finding_id,
    institution_pages,
    latest_checks,
    one_of,
    page,
    recorded,
    sent_files,
    typed,
    typed_date,
)
from policyengine.web.state import institution, ledger, today, workbench
from policyengine.web.uploads import Upload

pages = institution_pages("findings")
_PATH = "/periods/<day:as_of>/findings/<finding>"


@dataclass(frozen=True)
class _Grounds:
    """What a job needs to ask a question of a recorded check."""

    archive: Archive
    check: RecordedCheck
    earlier: RecordedCheck | None
    history: Sequence[Result]

    def read(self, job: Job) -> Checkable:
        job.begin("Reading the period's files")
        checkable = self.archive.read(self.check, job.progress)
        job.begin("Working out the figures")
        return checkable


@pages.get(_PATH)
@needs("reader")
def show(as_of: date, finding: str) -> str:
    subject, found = _found(as_of, finding)
    grounds, bench = _grounds(subject), workbench()
    deadline = time.monotonic() + 2 * bench.settings.patience  # for two jobs

    def asked(question: Callable[[_Grounds, Finding, Job], object]) -> Job:
        key = (
            question,
            institution(),
            *((each.as_of, each.version) for each in (grounds.check, grounds.earlier) if each),
            finding,
        )
        job = bench.jobs.start(key, partial(question, grounds, found))
        if job.ended.wait(max(deadline - time.monotonic(), 0)) and job.problems:
            bench.jobs.forget(key)  # the files may be put back
        return job

    explained = asked(_explanation) if found.kind == "limit" else None
    can_cure = explained and not explained.problems and found.status == "breach"
    series = subject.past.series(found)
    keys = {finding_key(each.rule, found.scope) for _, each in series if each}
    book, day = ledger(), today()
    return page(
        "finding",
        subject=subject,
        finding=found,
        address={"as_of": as_of, "finding": finding},
        series=series,
        explained=explained,
        cured=asked(_cures) if can_cure else None,
        is_latest=as_of == max(latest_checks()),
        choices=_choices(subject),
        exceptions=[each for each in book.exceptions(today=day) if finding_key(each.rule, each.scope) in keys],
        notices=[each for each in book.notices(today=day) if finding_key(each.rule, each.scope) in keys],
        actions=[each for each in book.actions(today=day) if finding_key(each.rule, each.scope) in keys],
    )


@pages.post(f"{_PATH}/what-if")
@needs("reader", takes_files=True)
def ask(as_of: date, finding: str) -> ResponseReturnValue:
    bench, (subject, _) = workbench(), _found(as_of, finding)

    def act() -> ResponseReturnValue:
        changes = Changes(
            remove=_listed("remove"),
            remove_categories=_listed("remove_categories"),
            facts=_pair("fact"),
            assumptions=_pair("assumption"),
            shift=typed("shift") or None,
        )
        added, stress = sent_files("add"), bool(typed("reverse_stress"))
        if not (added or stress or changes.facts or changes.reach_the_book):
            raise InputError.at(Source(""), "the what-if changes nothing; fill in at least one change")
        upload = bench.uploads.new() if added else None
        if upload:
            try:
                upload.receive("period", added, bench.settings.largest_upload)
            except InputError:
                upload.discard()
                raise
        answer = secrets.token_hex(12)
        work = partial(_what_if, _grounds(subject), changes, upload, stress)
        bench.jobs.start((institution(), as_of, answer), work).form = request.form.to_dict()
        return redirect(url_for(".what_if", as_of=as_of, finding=finding, answer=answer), 303)

    return attempt(act, partial(show, as_of, finding))


@pages.get(f"{_PATH}/what-if/<answer>")
@needs("reader")
def what_if(as_of: date, finding: str, answer: str) -> str:
    job = workbench().jobs.get((institution(), as_of, answer)) or abort(404, "A what-if is not kept. Ask it again.")
    if not job.ended.wait(workbench().settings.patience):
        return page("progress", title="Working out the what-if", job=job)
    subject, found = _found(as_of, finding)
    address, g.form = {"as_of": as_of, "finding": finding}, job.form
    return page("what_if", subject=subject, finding=found, job=job, address=address, choices=_choices(subject))


@pages.post(f"{_PATH}/action")
@needs("officer")
def open_action(as_of: date, finding: str) -> ResponseReturnValue:
    _, found = _found(as_of, finding)

    def act() -> ResponseReturnValue:
        action = ledger().open_action(
            found.rule, scope=found.scope, title=typed("title"), owner=typed("owner"), due=typed_date("due"), **acting()
        )
        return done(f"Action {action.id} is open.", url_for("actions.show", action=action.id))

    return attempt(act, partial(show, as_of, finding))


@pages.post(f"{_PATH}/exception")
@needs("officer")
def request_exception(as_of: date, finding: str) -> ResponseReturnValue:
    _, found = _found(as_of, finding)

    def act() -> ResponseReturnValue:
        ceiling, until, reason = typed("ceiling"), typed_date("until"), typed("reason")
        asked = ledger().request_exception(
            found.rule, scope=found.scope, ceiling=ceiling, until=until, reason=reason, **acting()
        )
        return done(f"Exception {asked.id} awaits a second person.", url_for("exceptions.show", exception=asked.id))

    return attempt(act, partial(show, as_of, finding))


def _found(as_of: date, finding: str) -> tuple[Subject, Finding]:
    subject = recorded(as_of, with_history=True)
    return subject, one_of(subject.result.findings, finding, finding_id)


def _grounds(subject: Subject) -> _Grounds:
    *before, check = (each for day, each in latest_checks().items() if day <= subject.result.as_of)
    return _Grounds(workbench().archive, check, before[-1] if before else None, subject.past.results)


def _choices(subject: Subject) -> dict[str, object]:
    """What the what-if form offers to change."""
    assumed = ledger().rules(subject.result.as_of)["policy"].get("assumptions", {})
    deposits = [f"deposits.{name}.{key}" for name in assumed.get("deposits", ()) for key in ("core", "maturity")]
    rates = [f"{kind}.{name}" for kind in ("prepayment", "early_redemption") for name in assumed.get(kind, ())]
    facts = {each.name: each.title for each in subject.result.measures if "/" not in each.name}
    return {"facts": list(facts.items()), "assumptions": [*deposits, *rates]}


def _listed(name: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, typed(name).splitlines()))))


def _pair(name: str) -> dict[str, str]:
    if typed(name) and typed(f"{name}_value"):
        return {typed(name): typed(f"{name}_value")}
    if typed(name) or typed(f"{name}_value"):
        raise InputError.at(Source(""), f"give both the {name} and its new value, or neither")
    return {}


def _explanation(grounds: _Grounds, finding: Finding, job: Job) -> Explanation:
    checkable, earlier = grounds.read(job), None
    with suppress(InputError):  # the page says that the movement is lacking
        earlier = grounds.archive.read(grounds.earlier) if grounds.earlier else None
    explanation = explanation_of(checkable, grounds.history, rule=finding.rule, scope=finding.scope, earlier=earlier)
    now, then = explanation.value, finding.value
    if then is not None and (now is None or not math.isclose(now, then, rel_tol=1e-9, abs_tol=1e-9)):
        message = "the files no longer give the recorded figure. Replay the check, from its period's page, to see why"
        raise InputError.at(Source(""), message)
    return explanation


def _cures(grounds: _Grounds, finding: Finding, job: Job) -> WhatIf:
    return what_if_of(grounds.read(job), grounds.history, changes=Changes(), cure=finding.rule)


def _what_if(grounds: _Grounds, changes: Changes, added: Upload | None, stress: bool, job: Job) -> WhatIf:
    try:
        checkable = grounds.read(job)
        if tables := [read_positions(each, checkable.period) for each in (added.files("period") if added else ())]:
            notes = [note for _, remarks in tables for note in remarks]
            changes = replace(changes, add=concatenate_positions([frame for frame, _ in tables]), notes=notes)
        return what_if_of(checkable, grounds.history, changes=changes, reverse_stress=stress)
    finally:
        if added:
            added.discard()
