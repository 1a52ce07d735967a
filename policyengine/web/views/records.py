"""What is on record: the periods and their board packs, the rulebook, evidence and the audit trail."""

import json
import zipfile
from datetime import date
from io import BytesIO
from os.path import commonpath

from flask import Response, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.authoring.showing.rulebook import outline_of
from policyengine.basics.problems import InputError, Source
from policyengine.ledger.audit import replay as replay_check
from policyengine.reports.folder import report_html, report_pdf, report_workbook
from policyengine.reports.page import content_security_policy
from policyengine.reports.pdf import PdfError
from policyengine.web.guard import needs
from policyengine.web.pages import (
    WORKBOOK,
    attempt,
    check_of,
    download,
    institution_pages,
    latest_checks,
    leaf_of,
    page,
    recorded,
    typed,
)
from policyengine.web.state import institution, ledger, ledger_access, today, workbench
from policyengine.web.views.periods import policy_in_force

pages = institution_pages("records")


@pages.get("/periods")
@needs("reader")
def periods() -> str:
    return page("periods", subject=recorded(), leaf=leaf_of([*latest_checks().values()][::-1]))


@pages.get("/periods/<day:as_of>")
@needs("reader")
def period(as_of: date) -> str:
    versions = [each for each in ledger().checks() if each.as_of == as_of]
    return page("period", subject=recorded(as_of, with_history=True), versions=versions[::-1])


@pages.get("/periods/<day:as_of>/report.<any(html, pdf, xlsx, json):kind>")
@needs("reader")
def report(as_of: date, kind: str) -> ResponseReturnValue:
    subject, name = recorded(as_of, with_history=True), f"{institution()}-{as_of}.{kind}"
    result, history = subject.result, subject.past.results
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
        raise InputError.at(
            Source(""), f"there is no PDF, because {reason}. The report's page prints as well"
        ) from None


@pages.post("/periods/<day:as_of>/replay")
@needs("reader")
def start_replay(as_of: date) -> ResponseReturnValue:
    check, access, bench = check_of(as_of), ledger_access(), workbench()
    bench.jobs.forget(key := ("replay", institution(), as_of))
    bench.jobs.start(key, lambda job: replay_check(access, bench.archive.read(check, job.progress)).differences)
    return redirect(url_for(".replay", as_of=as_of), 303)


@pages.get("/periods/<day:as_of>/replay")
@needs("reader")
def replay(as_of: date) -> ResponseReturnValue:
    if (job := workbench().jobs.get(("replay", institution(), as_of))) is None:
        return redirect(url_for(".period", as_of=as_of))
    if not job.ended.wait(workbench().settings.patience):
        return page("progress", title="Replaying the check", job=job)
    return page("replay", subject=recorded(as_of), job=job)


@pages.get("/rulebook")
@needs("reader")
def rulebook() -> str:
    outline, is_checked = None, False
    if path := policy_in_force():
        # First, since it refuses a policy that names a file beyond its bounds.
        is_checked = workbench().archive.is_recorded(path, ledger().checks()[-1:])
        outline = outline_of(str(path), today())
    return page("rulebook", subject=recorded(), outline=outline, is_checked=is_checked)


@pages.get("/rulebook/policy")
@needs("reader")
def policy() -> ResponseReturnValue:
    files = workbench().archive.policy_files(policy_in_force() or abort(404))
    if len(files) == 1:
        return download(files[0].read_bytes(), files[0].name)
    with zipfile.ZipFile(stream := BytesIO(), "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as packed:
        for each in files:
            packed.write(each, each.relative_to(commonpath(files)))
    return download(stream.getvalue(), "policy.zip")


@pages.get("/periods/<day:as_of>/rules.json")
@needs("reader")
def rules(as_of: date) -> ResponseReturnValue:
    resolved = ledger().rules(check_of(as_of).as_of)
    return download(json.dumps(resolved, indent=1).encode(), f"rules-{as_of}.json", "application/json")


@pages.get("/evidence/<sha256>")
@needs("reader")
def evidence(sha256: str) -> ResponseReturnValue:
    """Always a download, and of no type, since it could be a page with a script."""
    kept = [each for event in ledger().events() for each in event.evidence if each.sha256 == sha256]
    return download(ledger().evidence(sha256), kept[0].name) if kept else abort(404)


@pages.get("/audit")
@needs("reader")
def audit() -> str:
    return _audit()


@pages.post("/audit")
@needs("reader")
def verify() -> ResponseReturnValue:
    return attempt(lambda: _audit(ledger().verify(typed("head") or None)), _audit)


def _audit(verification: object = None) -> str:
    events = ledger().events(request.args.get("about") or None)
    return page("audit", subject=recorded(), leaf=leaf_of(events[::-1]), verification=verification)
