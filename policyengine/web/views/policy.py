"""Versions of the policy: listing, reading, proposing, approving and declining them."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from typing import Any

from flask import Response, abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.basics.problems import InputError, Problems, Source
from policyengine.editing.drafts import Drafts
from policyengine.governance.shortfalls import shortfalls
from policyengine.governance.substance import under_study
from policyengine.governance.versions import PolicyVersion
from policyengine.groups.members import load_policy_tree
from policyengine.ledger import proposals
from policyengine.ledger.acts import same_person
from policyengine.ledger.governed_checks import policy_of
from policyengine.reports.page import content_security_policy, html_text
from policyengine.reports.pdf import PdfError, pdf_bytes
from policyengine.reports.policy_document import document_of
from policyengine.rules.reading.loading import Policy
from policyengine.web.forms import (
    acting,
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
    may_edit = person().may("officer", institution())
    draft = Drafts(workbench().settings.folder).find(institution(), today()) if may_edit else None
    return page("policy_versions", versions=policy_versions()[::-1], draft=draft)


@pages.post("/policy/versions")
@needs("officer", takes_files=True, before_a_check=True)
@if_refused(index)
def propose() -> ResponseReturnValue:
    return start_proposal(secrets.token_hex(12), sent_policy(), typed_date("effective"))


def sent_policy() -> Policy:
    """Return the policy that came with the form, or raise `InputError`. Its files are then only in memory."""
    if not sent_files("policy"):
        raise refusal("no file was chosen; choose the policy's file", "policy")
    with workbench().uploads.receiving() as upload:
        upload.receive("policy", sent_files("policy"), workbench().settings.largest_upload)
        policy = uploaded_policy(upload)
    upload.discard()
    return policy


def uploaded_policy(upload: Upload) -> Policy:
    """Return an upload's policy, or raise `InputError` if it cannot be read or is another institution's."""
    # A member whose file did not come is told of when the policy is proposed, unless the ledger knows who it is.
    policy = load_policy_tree(upload.policy(), Problems(), confine_to=upload.folder).policy
    if policy.model.institution.id != institution():
        message = f"is for '{policy.model.institution.id}'; expected '{institution()}'"
        raise InputError.at(Source(str(upload.policy())), message)
    return policy


@pages.app_template_global()
def uploaded_shortfalls(upload: Upload) -> tuple[list[str], bool]:
    """Return what an upload's faultless policy lacks, and whether it has no limit at all."""
    rulebook = under_study(uploaded_policy(upload)).rulebook(today())
    return [text for _, text in shortfalls(rulebook, is_for_approval=False)], not rulebook.checks_something


def start_proposal(
    key: str, policy: Policy, effective: date, afterwards: Callable[[], None] | None = None
) -> ResponseReturnValue:
    """Propose a policy in a job, since it is tried on the latest check, and lead to the outcome.

    `key` names the job, and one that has begun under it is not begun again. `afterwards` is called if it succeeds.
    """
    details: dict[str, Any] = {"effective": effective, "reason": typed("reason"), **acting()}
    access, jobs = ledger_access(), workbench().jobs

    def work(job: Job) -> PolicyVersion:
        job.begin("Trying it on the latest check")
        version = proposals.propose(access, policy, **details, progress=job.progress)
        if afterwards:
            afterwards()
        return version

    earlier = jobs.get(("propose", institution(), key))
    if earlier and earlier.problems:
        jobs.forget(("propose", institution(), key))
    jobs.start(("propose", institution(), key), work)
    return redirect(url_for("policy.proposed", upload=key), 303)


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
    found, lacking = named(version), []
    if found.state == "proposed":
        with suppress(InputError), ledger_access().reading(today()) as record:
            rulebook = under_study(policy_of(record, found)).rulebook(max(today(), found.effective))
            lacking = [text for _, text in shortfalls(rulebook)]
    is_own = same_person(person().name, found.proposed.by)
    upload = next(iter(workbench().uploads.waiting(institution())), None)
    return page("policy_version", version=found, shortfalls=lacking, is_own=is_own, upload=upload)


@pages.get(f"{PATH}/document.<any(html, pdf):form>")
@needs("reader", before_a_check=True)
def document(version: str, form: str) -> ResponseReturnValue:
    found = named(version)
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
    found = named(version)
    with ledger_access().reading() as record:
        return download_files(proposals.files_of(record, found), "policy.zip")


@pages.post(f"{PATH}/approve")
@needs("approver", takes_files=True, before_a_check=True)
@if_refused(show)
def approve(version: str) -> ResponseReturnValue:
    by, remark = second_person()
    found, minute = named(version), " ".join(filter(None, [typed("minute"), remark]))
    if typed("compared_with") != (found.compared_with or "") and "compared_with" in request.form:
        raise refusal("nothing was approved, as another version has come in since you opened this page; read it again")
    ledger().approve_policy(found.id, by=by, today=today(), minute=minute, evidence=sent_evidence())
    return done(f"Version {found.id} is approved.", url_for(".show", version=found.id))


@pages.post(f"{PATH}/decline")
@needs("approver", before_a_check=True)
@if_refused(show)
def decline(version: str) -> ResponseReturnValue:
    by, reason = signed("reason", is_required=True)
    found = ledger().decline_policy(named(version).id, reason=reason, by=by, today=today())
    return done(f"Version {found.id} is declined.", url_for(".show", version=found.id))


@pages.post(f"{PATH}/withdraw")
@needs("officer", before_a_check=True)
@if_refused(show)
def withdraw(version: str) -> ResponseReturnValue:
    found = named(version)
    if not same_person(person().name, found.proposed.by):
        raise refusal(f"only {found.proposed.by}, who proposed it, can withdraw it; an approver can decline it")
    ledger().decline_policy(found.id, reason=typed("reason"), **acting())
    return done(f"Version {found.id} is withdrawn.", url_for(".show", version=found.id))


def named(version_id: str) -> PolicyVersion:
    """Return the version with this id. Any other is a 404."""
    return next((version for version in policy_versions() if version.id == version_id), None) or abort(404)
