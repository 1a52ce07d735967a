"""A new period: its template, its upload, the problems or a preview, and recording it."""

from collections.abc import Hashable
from functools import partial

from flask import abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.authoring.needs import BookForm
from policyengine.basics.dates import long_date
from policyengine.basics.problems import InputError
from policyengine.governance.substance import require_sound, under_study
from policyengine.starter.workbook import period_workbook, workbook_for
from policyengine.web.forms import acting, done, if_refused, refusal, sent_files, typed, typed_date
from policyengine.web.guard import needs
from policyengine.web.pages import WORKBOOK, download, institution_pages, page
from policyengine.web.previews import UploadCheck
from policyengine.web.records import governing_version, latest_check, policy_in_force, policy_versions, recorded
from policyengine.web.state import institution, ledger, ledger_access, today, workbench
from policyengine.web.uploads import Upload
from policyengine.web.views.policy import start_proposal, uploaded_policy

pages = institution_pages("uploads")


@pages.get("/uploads/new")
@needs("officer", before_a_check=True)
def new() -> str:
    archive, governing = workbench().archive, governing_version()
    policy = None if governing else policy_in_force()
    owner, own = archive.own_policy() or (None, None)
    is_own = own and owner == institution() and policy and own != policy
    is_own_unused = own and is_own and not archive.is_recorded(own, ledger().checks())
    return page(
        "new_period",
        subject=recorded() if g.is_recorded else None,
        policy=policy,
        is_governed=bool(governing),
        proposals=[version for version in policy_versions() if version.state == "proposed"],
        waiting=workbench().uploads.waiting(institution())[:5],
        is_own_unused=is_own_unused,
    )


@pages.get("/template.xlsx")
@needs("officer", before_a_check=True)
def template() -> ResponseReturnValue:
    upload, governing = request.args.get("upload"), governing_version()
    book: BookForm | None = "gap" if request.args.get("book") == "gap" else None
    if governing:
        version, approved = governing
        rulebook = under_study(approved).rulebook(max(today(), version.effective))
        return download(workbook_for(rulebook, book), "period.xlsx", WORKBOOK)
    policy = _named(upload).policy() if upload else (policy_in_force() or abort(404))
    bounds = workbench().archive.bounds(policy)
    content = period_workbook(policy, book=book, confine_to=bounds)
    return download(content, "period.xlsx", WORKBOOK)


def _upload_form() -> str:
    """The page that files were sent from."""
    return _shown(_named(typed("earlier"))) if typed("earlier") else new()


@pages.post("/uploads")
@needs("officer", takes_files=True, before_a_check=True)
@if_refused(_upload_form)
def receive() -> ResponseReturnValue:
    earlier = _named(typed("earlier")) if typed("earlier") else None
    with workbench().uploads.receiving() as upload:
        _fill(upload, earlier)
    upload.assign(institution())
    return taken(upload)


def taken(upload: Upload) -> ResponseReturnValue:
    """Lead to an upload's preview. A changed policy that came alone is first proposed, so that it is never lost."""
    if g.is_in_ledger and sent_files("policy") and not upload.files("period"):
        effective = typed_date("effective") if typed("effective") else today()
        try:
            policy = uploaded_policy(upload)
            require_sound(policy, effective)
        except InputError:
            pass  # the preview lists its problems
        else:
            if governing_version():
                upload.discard()
                return start_proposal(upload, policy, effective)
            start_proposal(upload, policy, effective)  # and with no approved version, a check may use it as it is
    return redirect(url_for("uploads.show", upload=upload.id), 303)


@pages.get("/uploads/<upload>")
@needs("officer", before_a_check=True)
def show(upload: str) -> ResponseReturnValue:
    bench, found = workbench(), _named(upload)
    if job := bench.jobs.get(("record", upload)):
        if not job.ended.wait(bench.settings.patience):
            return page("progress", title="Recording the period", job=job)
        if not job.problems:
            message = f"The check as of {long_date(job.outcome)} is recorded."
            return done(message, url_for("home.show"))
        g.problems = job.problems
        bench.jobs.forget(("record", upload))
        bench.jobs.forget(_preview_key(found))
    return _shown(found)


@pages.post("/uploads/<upload>/record")
@needs("officer", before_a_check=True)
@if_refused(lambda upload: _shown(_named(upload)))
def record(upload: str) -> ResponseReturnValue:
    found = _named(upload)
    if workbench().jobs.get(("record", upload)):  # the button was pressed twice
        return redirect(url_for(".show", upload=upload), 303)
    previewed = workbench().jobs.get(_preview_key(found))
    if not (previewed and previewed.outcome and previewed.outcome.subject):
        raise refusal("nothing was recorded, as the preview was out of date; look over this one")
    if previewed.outcome.restated and not typed("reason"):
        raise refusal("this replaces figures that are on record; say why")
    reason = typed("reason") if previewed.outcome.restated else None
    workbench().jobs.start(("record", upload), partial(_check_of(found).record, reason))
    return redirect(url_for(".show", upload=upload), 303)


@pages.post("/uploads/<upload>/discard")
@needs("officer", before_a_check=True)
def discard(upload: str) -> ResponseReturnValue:
    found = _named(upload)
    if found.is_kept or workbench().jobs.get(("record", upload)):
        return done("These files belong to a recorded check, and are kept.", url_for(".new"))
    found.discard()
    return done("The upload is discarded. Nothing was recorded.", url_for(".new"))


def _named(upload: str) -> Upload:
    return workbench().uploads.find(upload, institution()) or abort(404)


def _check_of(upload: Upload) -> UploadCheck:
    return UploadCheck(upload, workbench().archive, ledger(), ledger_access(), **acting())


def _preview_key(upload: Upload) -> Hashable:
    """A check recorded or withdrawn meanwhile, or a version decided, may change what this one finds or replaces."""
    checks = ledger().checks() if g.is_recorded else []
    decided = [version for version in policy_versions() if version.state != "proposed"]
    states = tuple((version.id, version.state) for version in decided)
    return "preview", upload.id, len(checks) + sum(1 for check in checks if check.withdrawn), *states


def _fill(upload: Upload, earlier: Upload | None) -> None:
    """A part that was not sent is taken from the earlier upload, or from the record."""
    archive, largest = workbench().archive, workbench().settings.largest_upload
    policy, period = sent_files("policy"), sent_files("period")
    if not (policy or period or typed("latest")):
        raise refusal("no file was chosen; choose the period's files")
    if policy:
        upload.receive("policy", policy, largest)
    elif governing_version():
        pass  # each period gets the version in force on its date
    elif earlier:
        upload.copy_in("policy", earlier.files("policy"))
    elif in_force := policy_in_force():
        upload.copy_in("policy", archive.policy_files(in_force))
    if period:
        upload.receive("period", period, largest)
        upload.restore_folders()
    elif typed("latest") and g.is_recorded:
        upload.copy_in("period", archive.period_files(latest_check()))
    elif earlier:
        upload.copy_in("period", earlier.files("period"))


def _shown(upload: Upload) -> str:
    bench = workbench()
    job = bench.jobs.start(_preview_key(upload), _check_of(upload).preview)
    if not job.ended.wait(bench.settings.patience):
        return page("progress", title="Checking your files", job=job, url=url_for(".show", upload=upload.id))
    g.is_preview = True
    if job.problems:
        whole_files = [each.source.file for each in job.problems if not (each.source.line or each.source.cell)]
        about_period = {"Period", *map(str, upload.files("period"))}.intersection(whole_files)
        may_be_export = bool(about_period) and not upload.has_period_yaml
        shown = {"may_be_export": may_be_export, "is_governed": bool(governing_version())}
        return page("upload_problems", upload=upload, problems=job.problems, **shown)
    g.institution_name = job.outcome.institution_name
    if job.outcome.subject:
        return page("preview", upload=upload, preview=job.outcome)
    proposing = bench.jobs.get(("propose", institution(), upload.id))
    if proposing and not proposing.ended.wait(bench.settings.patience):
        return page("progress", title="Proposing the policy", job=proposing, url=url_for(".show", upload=upload.id))
    if proposing and proposing.problems:
        g.problems = proposing.problems
    return page("policy_read", upload=upload, preview=job.outcome, proposal=proposing and proposing.outcome)
