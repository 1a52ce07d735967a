"""A new period: its template, its upload, the problems or a preview, and recording it."""

from functools import partial

from flask import abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.basics.dates import long_date
from policyengine.starter.workbook import period_workbook
from policyengine.web.forms import acting, done, if_refused, refusal, sent_files, typed
from policyengine.web.guard import needs
from policyengine.web.pages import WORKBOOK, download, institution_pages, page
from policyengine.web.previews import UploadCheck
from policyengine.web.records import latest_check, policy_in_force, recorded
from policyengine.web.state import institution, ledger, ledger_access, workbench
from policyengine.web.uploads import Upload

pages = institution_pages("uploads")


@pages.get("/uploads/new")
@needs("officer", before_a_check=True)
def new() -> str:
    archive, policy = workbench().archive, policy_in_force()
    owner, own = archive.own_policy() or (None, None)
    is_own_unused = own and owner == institution() and own != policy and not archive.is_recorded(own, ledger().checks())
    return page(
        "new_period",
        subject=recorded() if g.is_recorded else None,
        policy=policy,
        waiting=workbench().uploads.waiting(institution())[:5],
        is_own_unused=is_own_unused,
    )


@pages.get("/template.xlsx")
@needs("officer", before_a_check=True)
def template() -> ResponseReturnValue:
    upload = request.args.get("upload")
    policy = _named(upload).policy() if upload else (policy_in_force() or abort(404))
    bounds = workbench().archive.bounds(policy)
    content = period_workbook(policy, book="gap" if request.args.get("book") == "gap" else None, confine_to=bounds)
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
    return redirect(url_for(".show", upload=upload.id), 303)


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


def _preview_key(upload: Upload) -> tuple[str, str, int]:
    """A check recorded or withdrawn meanwhile may change what this one would replace, or the policy it would undo."""
    checks = ledger().checks() if g.is_recorded else []
    return "preview", upload.id, len(checks) + sum(1 for each in checks if each.withdrawn)


def _fill(upload: Upload, earlier: Upload | None) -> None:
    """A part that was not sent is taken from the earlier upload, or from the record."""
    archive, largest = workbench().archive, workbench().settings.largest_upload
    policy, period = sent_files("policy"), sent_files("period")
    if not (policy or period or typed("latest")):
        raise refusal("no file was chosen; choose the period's files")
    if policy:
        upload.receive("policy", policy, largest)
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
        return page("upload_problems", upload=upload, problems=job.problems, may_be_export=may_be_export)
    g.institution_name = job.outcome.institution_name
    return page("preview" if job.outcome.subject else "policy_read", upload=upload, preview=job.outcome)
