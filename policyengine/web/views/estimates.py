"""Estimating the assumptions from a history, reading the answer, and putting it into the editor's draft."""

import secrets
from collections.abc import Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from flask import Response, abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine import service
from policyengine.editing.estimates import with_changes
from policyengine.ledger.access import Access
from policyengine.planning.estimates.records import METHODS, TITLES, Estimates
from policyengine.reports.estimates import KEY_TO_RANGES, basis_of, estimates_document
from policyengine.reports.page import content_security_policy, html_text, sections_html
from policyengine.reports.pdf import PdfError, pdf_bytes
from policyengine.rules.reading.loading import Policy
from policyengine.web.forms import done, if_refused, refusal, sent_files, typed, typed_date
from policyengine.web.guard import needs
from policyengine.web.jobs import Job
from policyengine.web.pages import download, institution_pages, page
from policyengine.web.state import institution, ledger_access, person, today, workbench
from policyengine.web.uploads import YAML, Upload
from policyengine.web.views import drafts

pages = institution_pages("estimates")
PATH = "/estimates"
ANSWER = f"{PATH}/<estimation>"
for_readers = needs("reader", before_a_check=True)


@pages.get(PATH)
@for_readers
def new() -> str:
    return page("estimates", job=None)


@pages.post(PATH)
@needs("reader", takes_files=True, before_a_check=True)
@if_refused(new)
def ask() -> ResponseReturnValue:
    in_force = drafts.fresh_draft() or drafts.drafts().find(institution(), today())
    if in_force is None:
        raise refusal("there is no policy to compare with; set one up first")
    is_from_ledger = typed("source") == "ledger"
    if is_from_ledger and not g.is_recorded:
        raise refusal("no period has been recorded yet; upload a history", "source")
    if not (is_from_ledger or sent_files("history")):
        raise refusal("no file was chosen; choose the table of monthly totals", "history")
    span = (typed_date("since") if typed("since") else date.min, typed_date("until") if typed("until") else date.max)
    question = {
        "tenor": typed("tenor") or "3m",
        "deposits": list(filter(None, map(str.strip, typed("deposits").splitlines()))),
        "span": span,
    }
    policy, bench = in_force.policy(), workbench()
    with bench.uploads.receiving() as upload:
        # An upload has two folders, and here neither holds what it is named for.
        upload.receive("period", [] if is_from_ledger else sent_files("history"), bench.settings.largest_upload)
        upload.receive("policy", sent_files("rates"), bench.settings.largest_upload)
        source = ledger_access() if is_from_ledger else _history(upload)
    estimation = secrets.token_hex(12)
    job = bench.jobs.start(_key(estimation), partial(_estimated, policy, source, upload, question))
    job.form = request.form.to_dict()
    return redirect(url_for(".show", estimation=estimation), 303)


def _tables(files: Sequence[Path]) -> list[Path]:
    """Return the layouts among these files, each of which names its table, or with none the tables themselves."""
    return [path for path in files if path.suffix.lower() in YAML] or list(files)


def _history(upload: Upload) -> dict[str, Any]:
    tables = _tables(upload.files("period"))
    if len(tables) != 1:
        raise refusal("choose one table, with its layout if it has one", "history")
    return {"file": tables[0], **{name: typed(name) for name in ("rates_as", "date_order") if typed(name)}}


def _estimated(
    policy: Policy, source: Access | dict[str, Any], upload: Upload, question: dict[str, Any], job: Job
) -> Estimates:
    try:
        rates = _tables(upload.files("policy"))
        return service.estimate_under(
            policy, source, rates=rates, confine_to=upload.folder, progress=job.progress, **question
        )
    finally:
        upload.discard()


def _key(estimation: str) -> tuple[str, ...]:
    return "estimates", institution(), estimation


def _job(estimation: str) -> Job:
    return workbench().jobs.get(_key(estimation)) or abort(404, "Estimates are not kept. Ask for them again.")


def _answer(estimation: str) -> Estimates:
    found: Estimates = _job(estimation).outcome or abort(404, "There are no estimates here. Ask for them again.")
    return found


@pages.get(ANSWER)
@for_readers
def show(estimation: str) -> str:
    job = _job(estimation)
    if not job.ended.wait(workbench().settings.patience):
        return page("progress", title="Estimating the assumptions", job=job)
    if request.method == "GET":
        g.form = job.form
    if job.outcome is None:
        return page("estimates", job=job)
    found: Estimates = job.outcome
    report = estimates_document(found, today())
    used = dict.fromkeys(estimate.assumption for estimate in found.estimates)
    return page(
        "estimates",
        job=job,
        estimation=estimation,
        basis=basis_of(found),
        # The page has its own summary and notes, which are the first section and the last.
        sections=list(zip(report.sections, sections_html(report), strict=True))[1:-1],
        key=KEY_TO_RANGES,
        methods=[f"{TITLES[assumption]}. {METHODS[assumption]}." for assumption in used],
        may_draft=person().may_here("officer"),
    )


@pages.get(f"{ANSWER}/estimates.<any(html, pdf, json):kind>")
@for_readers
def document(estimation: str, kind: str) -> ResponseReturnValue:
    found = _answer(estimation)
    if kind == "json":
        return download(found.to_json().encode(), "estimates.json", "application/json")
    report = estimates_document(found, today())
    if kind == "html":
        policy = f"{content_security_policy()}; frame-ancestors 'none'"
        return Response(html_text(report), headers={"Content-Security-Policy": policy})
    try:
        return download(pdf_bytes(report), "estimates.pdf", "application/pdf")
    except PdfError as reason:
        abort(404, f"There is no PDF, because {reason}.")


@pages.post(f"{ANSWER}/draft")
@needs("officer", before_a_check=True)
@if_refused(show)
def add_to_draft(estimation: str) -> ResponseReturnValue:
    chosen = [change for place, change in enumerate(_answer(estimation).changes) if typed(f"change-{place}")]
    if not chosen:
        raise refusal("nothing was ticked; tick each change that the draft should have")
    drafts.drafts().save(institution(), with_changes(drafts.current_draft(), chosen), person().name)
    return done(
        "The estimates are in the draft. Nothing changes until it is proposed and approved.", url_for("drafts.show")
    )
