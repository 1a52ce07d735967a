"""Versions of the policy: listing, reading, proposing, approving and declining them."""

from datetime import date
from functools import partial

from flask import Response, abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.basics.problems import InputError, Source
from policyengine.governance.versions import PolicyVersion
from policyengine.ledger import proposals
from policyengine.ledger.access import Access
from policyengine.reports.page import content_security_policy, html_text
from policyengine.reports.pdf import PdfError, pdf_bytes
from policyengine.reports.policy_document import document_of
from policyengine.rules.reading.loading import Policy, load_policy
from policyengine.web.forms import (
    done,
    if_refused,
    refusal,
    second_person,
    sent_evidence,
    sent_files,
    signed,
    typed,
    typed_date,
)
from policyengine.web.guard import needs
from policyengine.web.jobs import Job
from policyengine.web.pages import download, download_files, institution_pages, page
from policyengine.web.records import policy_versions
from policyengine.web.state import institution, ledger, ledger_access, person, today, workbench
from policyengine.web.uploads import Upload

pages = institution_pages("policy")
PATH = "/policy/versions/<version>"


@pages.get("/policy/versions")
@needs("reader", before_a_check=True)
def index() -> str:
    return page("policy_versions", versions=policy_versions()[::-1])


@pages.post("/policy/versions")
@needs("officer", takes_files=True, before_a_check=True)
@if_refused(index)
def propose() -> ResponseReturnValue:
    if not sent_files("policy"):
        raise refusal("no file was chosen; choose the policy's file")
    with workbench().uploads.receiving() as upload:
        upload.receive("policy", sent_files("policy"), workbench().settings.largest_upload)
        policy, effective = uploaded_policy(upload), typed_date("effective")
    upload.discard()  # its files are in memory now, and go into the ledger
    return start_proposal(upload, policy, effective)


def uploaded_policy(upload: Upload) -> Policy:
    """Return an upload's policy, or raise `InputError` if it cannot be read or is another institution's."""
    policy = load_policy(upload.policy(), confine_to=upload.folder)
    if policy.model.institution.id != institution():
        message = f"is for '{policy.model.institution.id}'; expected '{institution()}'"
        raise InputError.at(Source(str(upload.policy())), message)
    return policy


def start_proposal(upload: Upload, policy: Policy, effective: date) -> ResponseReturnValue:
    """Propose an upload's policy in a job, since it is tried on the latest check, and lead to the outcome."""
    work = partial(_propose, ledger_access(), policy, effective, typed("reason"), person().name, today())
    workbench().jobs.start(("propose", institution(), upload.id), work)
    return redirect(url_for("policy.proposed", upload=upload.id), 303)


def _propose(
    access: Access, policy: Policy, effective: date, reason: str, by: str, day: date, job: Job
) -> PolicyVersion:
    job.begin("Trying it on the latest check")
    return proposals.propose(
        access, policy, effective=effective, reason=reason, by=by, today=day, progress=job.progress
    )


@pages.get("/policy/proposals/<upload>")
@needs("officer", before_a_check=True)
def proposed(upload: str) -> ResponseReturnValue:
    job = workbench().jobs.get(("propose", institution(), upload))
    if job is None:
        return redirect(url_for(".index"))
    if not job.ended.wait(workbench().settings.patience):
        return page("progress", title="Proposing the policy", job=job)
    if job.problems:
        g.problems = job.problems
        return index(), 422
    version: PolicyVersion = job.outcome
    outcome = "changes no rule, and needs no approval" if version.state == "reworded" else "awaits a second person"
    return done(f"Version {version.id} is proposed. It {outcome}.", url_for(".show", version=version.id))


@pages.get(PATH)
@needs("reader", before_a_check=True)
def show(version: str) -> str:
    return page("policy_version", version=_named(version))


@pages.get(f"{PATH}/document.<any(html, pdf):form>")
@needs("reader", before_a_check=True)
def document(version: str, form: str) -> ResponseReturnValue:
    found = _named(version)
    with ledger_access().reading(today()) as record:
        written = document_of(record, found.id)
    if form == "html":
        policy = f"{content_security_policy()}; frame-ancestors 'none'"
        return Response(html_text(written), headers={"Content-Security-Policy": policy})
    try:
        return download(pdf_bytes(written), f"{institution()}-policy-{found.id}.pdf", "application/pdf")
    except PdfError as reason:
        raise refusal(f"there is no PDF, because {reason}. The policy's page prints as well") from None


@pages.get(f"{PATH}/files")
@needs("reader", before_a_check=True)
def files(version: str) -> ResponseReturnValue:
    found = _named(version)
    with ledger_access().reading() as record:
        return download_files(proposals.files_of(record, found), "policy.zip")


@pages.post(f"{PATH}/approve")
@needs("approver", takes_files=True, before_a_check=True)
@if_refused(show)
def approve(version: str) -> ResponseReturnValue:
    by, remark = second_person()
    found, minute = _named(version), " ".join(filter(None, [typed("minute"), remark]))
    if typed("compared_with") != (found.compared_with or "") and "compared_with" in request.form:
        raise refusal("nothing was approved, as another version has come in since you opened this page; read it again")
    ledger().approve_policy(found.id, by=by, today=today(), minute=minute, evidence=sent_evidence())
    return done(f"Version {found.id} is approved.", url_for(".show", version=found.id))


@pages.post(f"{PATH}/decline")
@needs("approver", before_a_check=True)
@if_refused(show)
def decline(version: str) -> ResponseReturnValue:
    by, reason = signed("reason", is_required=True)
    found = ledger().decline_policy(_named(version).id, reason=reason, by=by, today=today())
    return done(f"Version {found.id} is declined.", url_for(".show", version=found.id))


def _named(version_id: str) -> PolicyVersion:
    return next((version for version in policy_versions() if version.id == version_id), None) or abort(404)
