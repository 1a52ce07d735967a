"""A new period: its template, its upload, the problems or a preview, accepting a control, and recording it."""

from collections.abc import Hashable, Sequence
from functools import partial

from flask import abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.authoring.needs import BookForm
from policyengine.basics.dates import long_date
from policyengine.basics.problems import InputError, Problem
from policyengine.governance.substance import require_sound, under_study
from policyengine.mapping.acceptance import with_reason
from policyengine.mapping.draft import Draft, begin_draft, draft_in, refuse_reserved_names
from policyengine.mapping.words import reworded
from policyengine.starter.workbook import period_workbook, workbook_for
from policyengine.web.edits import require_unchanged
from policyengine.web.forms import done, if_refused, refusal, sent_files, typed, typed_date
from policyengine.web.guard import needs
from policyengine.web.members import members_basis
from policyengine.web.pages import WORKBOOK, download, institution_pages, page
from policyengine.web.period_drafts import (
    editor_of,
    follow_members,
    give_policy,
    kept_layouts,
    last_quarter_end,
    named_upload,
    next_step,
    require_unrecorded,
    sort_files,
    steps_of,
    upload_check,
)
from policyengine.web.previews import Preview
from policyengine.web.records import governing_version, latest_check, policy_in_force, policy_versions, recorded
from policyengine.web.state import institution, ledger, person, today, workbench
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
        context=recorded() if g.is_recorded else None,
        policy=policy,
        is_governed=bool(governing),
        proposals=[version for version in policy_versions() if version.state == "proposed"],
        waiting=workbench().uploads.waiting(institution())[:5],
        is_own_unused=is_own_unused,
        layouts=[layout for layout in kept_layouts().all() if not layout.retired_by],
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
    policy = named_upload(upload).policy() if upload else (policy_in_force() or abort(404))
    bounds = workbench().archive.bounds(policy)
    content = period_workbook(policy, book=book, confine_to=bounds)
    return download(content, "period.xlsx", WORKBOOK)


def _upload_form() -> str:
    """The page that files were sent from."""
    return _shown(named_upload(typed("earlier"))) if typed("earlier") else new()


@pages.post("/uploads")
@needs("officer", takes_files=True, before_a_check=True)
@if_refused(_upload_form)
def receive() -> ResponseReturnValue:
    earlier = named_upload(typed("earlier")) if typed("earlier") else None
    with workbench().uploads.receiving() as upload:
        _fill(upload, earlier)
    upload.assign(institution())
    return taken(upload)


def taken(upload: Upload) -> ResponseReturnValue:
    """Lead to an upload's preview. A changed policy that came alone is first proposed, so that it is never lost."""
    if g.is_in_ledger and sent_files("policy") and not (upload.files("period") or draft_in(upload.folder)):
        effective = typed_date("effective") if typed("effective") else today()
        try:
            policy = uploaded_policy(upload)
            require_sound(policy, effective)
        except InputError:
            pass  # the preview lists its problems
        else:
            if governing_version():
                upload.discard()
                return start_proposal(upload.id, policy, effective)
            start_proposal(upload.id, policy, effective)  # and with no approved version, a check may use it as it is
    return redirect(url_for("uploads.show", upload=upload.id), 303)


@pages.get("/uploads/<upload>")
@needs("officer", before_a_check=True)
def show(upload: str) -> ResponseReturnValue:
    bench, found = workbench(), named_upload(upload)
    if job := bench.jobs.get(("record", upload)):
        if not job.ended.wait(bench.settings.patience):
            return page("progress", title="Recording the period", job=job)
        if not job.problems:
            message = f"The check as of {long_date(job.outcome)} is recorded."
            return done(message, url_for("home.show"))
        g.problems = job.problems
        bench.jobs.forget(("record", upload))
        bench.jobs.forget(_preview_key(found))
    if draft_in(found.folder) and not found.is_kept:
        try:
            editor = editor_of(found)
        except InputError as error:
            return _problems_page(found, error.problems)
        is_new = bool(editor.unsorted)
        sort_files(found, editor, url_for("mapping.files", upload=upload))
        if is_new and len(editor.draft.waiting) > 1:
            return redirect(url_for("mapping.files", upload=upload), 303)
        follow_members(editor)
        return next_step(found, editor) or _shown(found)
    return _shown(found)


@pages.post("/uploads/<upload>/accept")
@needs("officer", before_a_check=True)
@if_refused(lambda upload: _shown(named_upload(upload)))
def accept(upload: str) -> ResponseReturnValue:
    found = named_upload(upload)
    require_unrecorded(found)
    require_unchanged(_basis(found), "this upload")
    preview = _current_preview(found)
    control, reason = typed("control"), "" if typed("take_back") else " ".join(typed("reason").split())
    period = preview.period_on(typed("as_of")) if preview else None
    if preview is None or period is None or control not in period.acceptable:
        raise refusal("nothing was accepted, as the preview was out of date; look over this one")
    if not (reason or typed("take_back")):
        raise refusal("say why the data is right all the same", "reason")
    if draft_in(found.folder):
        with editor_of(found).editing() as draft:
            draft.accepted = with_reason(draft.accepted, control, reason)
    else:
        found.accept(period.source, control, reason, preview.datasets)
    message = (
        "The failure is accepted. Your reason will be on the report." if reason else "The acceptance is taken back."
    )
    return done(message, url_for(".show", upload=upload, as_of=period.as_of if len(preview.periods) > 1 else None))


@pages.post("/uploads/<upload>/record")
@needs("officer", before_a_check=True)
@if_refused(lambda upload: _shown(named_upload(upload)))
def record(upload: str) -> ResponseReturnValue:
    found = named_upload(upload)
    if workbench().jobs.get(("record", upload)):  # the button was pressed twice
        return redirect(url_for(".show", upload=upload), 303)
    require_unchanged(_basis(found), "this upload")
    preview = _current_preview(found)
    if preview is None:
        raise refusal("nothing was recorded, as the preview was out of date; look over this one")
    if preview.needs_reason and not typed("reason"):
        raise refusal("this replaces figures that are on record; say why", "reason")
    reason = typed("reason") if preview.needs_reason else None
    workbench().jobs.start(("record", upload), partial(upload_check(found).record, reason))
    return redirect(url_for(".show", upload=upload), 303)


@pages.post("/uploads/<upload>/discard")
@needs("officer", before_a_check=True)
def discard(upload: str) -> ResponseReturnValue:
    found = named_upload(upload)
    if found.is_kept or workbench().jobs.get(("record", upload)):
        return done("These files belong to a recorded check, and are kept.", url_for(".new"))
    found.discard()
    return done("The upload is discarded. Nothing was recorded.", url_for(".new"))


def _current_preview(upload: Upload) -> Preview | None:
    """Return the preview that was shown of the upload's periods, unless the upload or the record has changed since."""
    job = workbench().jobs.get(_preview_key(upload))
    return job.outcome if job and job.outcome and job.outcome.periods else None


def _basis(upload: Upload) -> Hashable:
    """Return all that a person relies on when they accept a control or record: the files, and any members' checks."""
    members = members_basis()
    return (upload.fingerprint, members) if members else upload.fingerprint


def _preview_key(upload: Upload) -> Hashable:
    """A check recorded or withdrawn meanwhile, or a version decided, may change what this one finds or replaces."""
    checks = ledger().checks() if g.is_recorded else []
    decided = [version for version in policy_versions() if version.state != "proposed"]
    states = tuple((version.id, version.state) for version in decided)
    return (
        "preview",
        upload.id,
        _basis(upload),
        # What an upload may say of other institutions depends on who looks.
        repr(person().roles),
        len(checks) + sum(1 for check in checks if check.withdrawn),
        *states,
    )


def _fill(upload: Upload, earlier: Upload | None) -> None:
    """A part that was not sent is taken from the earlier upload, or from the record."""
    archive, largest = workbench().archive, workbench().settings.largest_upload
    policy, period = sent_files("policy"), sent_files("period")
    if not (policy or period or typed("latest") or typed("by_form")):
        raise refusal("no file was chosen; choose the period's files")
    if policy:
        upload.receive("policy", policy, largest)
    elif earlier and earlier.has_own_policy and not governing_version():
        upload.copy_in("policy", earlier.files("policy"))
    else:
        give_policy(upload)
    if period:
        upload.receive("period", period, largest)
        if earlier and typed("keep_others") and earlier.files("period"):
            upload.add_missing(earlier)
        else:
            upload.restore_folders()
    elif typed("latest") and g.is_recorded:
        upload.copy_in("period", archive.period_files(latest_check()))
    elif earlier:
        upload.copy_in("period", earlier.files("period"), home=earlier.folder / "period")
    draft = draft_in(earlier.folder) if earlier and not (period or typed("latest")) else None
    if draft:
        begin_draft(upload.folder, draft)
    elif upload.is_only_exports or (typed("by_form") and not upload.files("period")):
        refuse_reserved_names(upload.folder / "period")
        begin_draft(upload.folder, Draft(as_of=last_quarter_end()))


def _problems_page(upload: Upload, problems: Sequence[Problem]) -> str:
    draft = draft_in(upload.folder)
    if draft:
        problems = list(map(reworded, problems))
    shown = {"draft": draft, "steps": draft and steps_of(upload, draft), "is_governed": bool(governing_version())}
    return page("upload_problems", upload=upload, problems=problems, **shown)


def _shown(upload: Upload) -> str:
    bench = workbench()
    job = bench.jobs.start(_preview_key(upload), upload_check(upload).preview)
    if not job.ended.wait(bench.settings.patience):
        return page("progress", title="Checking your files", job=job, url=url_for(".show", upload=upload.id))
    g.is_preview = True
    if job.problems:
        return _problems_page(upload, job.problems)
    g.institution_name = job.outcome.institution_name
    if job.outcome.periods:
        period = job.outcome.period_on(request.args.get("as_of", "")) or job.outcome.periods[-1]
        draft = draft_in(upload.folder)
        steps = draft and steps_of(upload, draft)
        return page(
            "preview", upload=upload, preview=job.outcome, period=period, draft=draft, steps=steps, basis=_basis(upload)
        )
    proposing = bench.jobs.get(("propose", institution(), upload.id))
    if proposing and not proposing.ended.wait(bench.settings.patience):
        return page("progress", title="Proposing the policy", job=proposing, url=url_for(".show", upload=upload.id))
    if proposing and proposing.problems:
        g.problems = proposing.problems
    return page("policy_read", upload=upload, preview=job.outcome, proposal=proposing and proposing.outcome)
