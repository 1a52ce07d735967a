"""Asking a what-if from a finding's page, and reading its answer."""

import secrets
from datetime import date
from functools import partial

from flask import abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.explanations.changes import Changes
from policyengine.web import questions
from policyengine.web.forms import if_refused, refusal, sent_files, typed
from policyengine.web.guard import needs
from policyengine.web.pages import institution_pages, page
from policyengine.web.records import finding_in, recorded
from policyengine.web.state import institution, workbench
from policyengine.web.views import findings

pages = institution_pages("what_if")


@pages.post(f"{findings.PATH}/what-if")
@needs("reader", takes_files=True)
@if_refused(findings.show)
def ask(as_of: date, finding: str) -> ResponseReturnValue:
    bench, subject = workbench(), recorded(as_of, with_history=True)
    finding_in(subject, finding)  # or a 404
    changes = Changes(
        remove=_listed("remove"),
        remove_categories=_listed("remove_categories"),
        facts=_pair("fact"),
        assumptions=_pair("assumption"),
        shift=typed("shift") or None,
    )
    added, stress = sent_files("add"), bool(typed("reverse_stress"))
    if not (added or stress or changes.facts or changes.reach_the_book):
        raise refusal("the what-if changes nothing; fill in at least one change")
    upload = None
    if added:
        with bench.uploads.receiving() as upload:
            upload.receive("period", added, bench.settings.largest_upload)
    answer = secrets.token_hex(12)
    work = partial(questions.what_if, questions.files_of(subject), changes, upload, reverse_stress=stress)
    bench.jobs.start((institution(), as_of, answer), work).form = request.form.to_dict()
    return redirect(url_for(".show", as_of=as_of, finding=finding, answer=answer), 303)


@pages.get(f"{findings.PATH}/what-if/<answer>")
@needs("reader")
def show(as_of: date, finding: str, answer: str) -> str:
    job = workbench().jobs.get((institution(), as_of, answer)) or abort(404, "A what-if is not kept. Ask it again.")
    if not job.ended.wait(workbench().settings.patience):
        return page("progress", title="Working out the what-if", job=job)
    subject = recorded(as_of, with_history=True)
    address, g.form = {"as_of": as_of, "finding": finding}, job.form
    return page("what_if", subject=subject, job=job, address=address, choices=questions.what_if_choices(subject))


def _listed(name: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, typed(name).splitlines()))))


def _pair(name: str) -> dict[str, str]:
    if typed(name) and typed(f"{name}_value"):
        return {typed(name): typed(f"{name}_value")}
    if typed(name) or typed(f"{name}_value"):
        raise refusal(f"give both the {name} and its new value, or neither")
    return {}
