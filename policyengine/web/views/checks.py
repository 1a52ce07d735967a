"""The recorded checks: their findings, reports, rules and replays."""

import json
from collections.abc import Sequence
from datetime import date

from flask import Response, abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.basics.dates import long_date
from policyengine.compliance.restatements import differences
from policyengine.evaluation.result import Result
from policyengine.ledger.audit import replay as replay_check
from policyengine.ledger.institution import RecordedCheck
from policyengine.ledger.queries import dates_in_breach
from policyengine.reports.folder import report_html, report_pdf, report_workbook
from policyengine.reports.forms import forms_document, forms_workbook
from policyengine.reports.page import content_security_policy, html_text
from policyengine.reports.pdf import PdfError
from policyengine.reports.trends import worst_first
from policyengine.web.edits import require_unchanged
from policyengine.web.forms import done, if_refused, refusal, signed
from policyengine.web.guard import needs
from policyengine.web.pages import WORKBOOK, download, institution_pages, list_page, page, paged
from policyengine.web.records import check_of, latest_checks, recorded, recorded_version, versions_of
from policyengine.web.state import institution, ledger, ledger_access, today, workbench

pages = institution_pages("checks")


@pages.get("/checks")
@needs("reader")
def index() -> str:
    last_versions = {check.as_of: check for check in ledger().checks()}
    held_open = dates_in_breach(latest_checks(), ledger().breaches())
    return list_page("checks", list(last_versions.values()), held_open=held_open)


@pages.get("/checks/<day:as_of>")
@needs("reader")
def show(as_of: date) -> str:
    versions = versions_of(as_of)
    if versions and versions[-1].withdrawn:
        return _superseded(versions[-1], versions)
    return page("check", context=recorded(as_of, with_history=True), versions=versions[::-1])


@pages.get("/checks/<day:as_of>/versions/<int:number>")
@needs("reader")
def version(as_of: date, number: int) -> ResponseReturnValue:
    versions = versions_of(as_of)
    check = next((check for check in versions if check.version == number), None) or abort(404)
    return redirect(url_for(".show", as_of=as_of)) if check is versions[-1] else _superseded(check, versions)


def _superseded(check: RecordedCheck, versions: list[RecordedCheck]) -> str:
    """Return the page of a version that was replaced or withdrawn, beside the version after it if there is one."""
    g.is_superseded = True
    context = recorded_version(check.as_of, check.version)
    has_next = check.version < len(versions)
    after = ledger().report(check.as_of, today=today(), version=check.version + 1) if has_next else None
    changed = differences(context.result, after) if after else None
    return page("check_version", context=context, check=check, versions=versions[::-1], changed=changed)


@pages.get("/checks/<day:as_of>/findings")
@needs("reader")
def findings(as_of: date) -> str:
    context = recorded(as_of, with_history=True)
    rule = request.args.get("rule")
    chosen = worst_first(finding for finding in context.limits if rule in (None, finding.rule))
    if rule is not None and not chosen:
        abort(404)
    return page("findings", context=context, listed=paged(chosen), count=len(chosen))


@pages.get("/checks/<day:as_of>/report.<any(html, pdf, xlsx, json):kind>")
@needs("reader")
def report(as_of: date, kind: str) -> ResponseReturnValue:
    number = request.args.get("version", type=int)
    context = recorded(as_of, with_history=True) if number is None else recorded_version(as_of, number)
    name = f"{institution()}-{as_of}{'' if number is None else f'-version-{number}'}"
    return report_in(kind, context.result, context.past.results, name)


def report_in(kind: str, result: Result, history: Sequence[Result], stem: str) -> ResponseReturnValue:
    """Return the board's report as a page, or as a download of this kind whose name begins with `stem`."""
    name = f"{stem}.{kind}"
    if kind == "html":
        policy = f"{content_security_policy()}; frame-ancestors 'none'"
        return Response(report_html(result, history), headers={"Content-Security-Policy": policy})
    if kind == "xlsx":
        return download(report_workbook(result, history), name, WORKBOOK)
    if kind == "json":
        return download(result.to_json().encode(), name, "application/json")
    try:
        return download(report_pdf(result, history), name, "application/pdf")
    except PdfError as reason:
        raise refusal(f"there is no PDF, because {reason}. The report's page prints as well") from None


@pages.get("/checks/<day:as_of>/forms.<any(html, xlsx):form>")
@needs("reader")
def return_forms(as_of: date, form: str) -> ResponseReturnValue:
    result = recorded(as_of).result
    if not result.forms:
        abort(404, "This check has no return forms.")
    if form == "xlsx":
        return download(forms_workbook(result), f"{institution()}-{as_of}-forms.xlsx", WORKBOOK)
    policy = f"{content_security_policy()}; frame-ancestors 'none'"
    return Response(html_text(forms_document(result)), headers={"Content-Security-Policy": policy})


@pages.get("/checks/<day:as_of>/rules.json")
@needs("reader")
def rules(as_of: date) -> ResponseReturnValue:
    resolved = ledger().rules(check_of(as_of).as_of)
    return download(json.dumps(resolved, indent=1).encode(), f"rules-{as_of}.json", "application/json")


@pages.post("/checks/<day:as_of>/withdraw")
@needs("approver")
@if_refused(show)
def withdraw(as_of: date) -> ResponseReturnValue:
    require_unchanged(versions_of(as_of), "the check")
    by, reason = signed("reason", is_required=True)
    ledger().withdraw_check(as_of, reason=reason, by=by, today=today())
    return done(f"The check as of {long_date(as_of)} is withdrawn.", url_for(".index"))


@pages.post("/checks/<day:as_of>/confirm")
@needs("approver")
@if_refused(show)
def confirm(as_of: date) -> ResponseReturnValue:
    require_unchanged(versions_of(as_of), "the check")
    by, note = signed("note")
    ledger().confirm_controls(as_of, by=by, today=today(), note=note)
    return done(f"The check as of {long_date(as_of)} is confirmed.", url_for(".show", as_of=as_of))


@pages.post("/checks/<day:as_of>/replay")
@needs("reader")
def start_replay(as_of: date) -> ResponseReturnValue:
    check, access, bench = check_of(as_of), ledger_access(), workbench()
    bench.jobs.forget(key := ("replay", institution(), as_of))
    bench.jobs.start(key, lambda job: replay_check(access, bench.archive.read(access, check, job.progress)).differences)
    return redirect(url_for(".replay", as_of=as_of), 303)


@pages.get("/checks/<day:as_of>/replay")
@needs("reader")
def replay(as_of: date) -> ResponseReturnValue:
    if (job := workbench().jobs.get(("replay", institution(), as_of))) is None:
        return redirect(url_for(".show", as_of=as_of))
    if not job.ended.wait(workbench().settings.patience):
        return page("progress", title="Replaying the check", job=job)
    return page("replay", context=recorded(as_of), job=job)
