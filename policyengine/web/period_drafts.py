"""What the pages of an upload share: finding it, the rules that it is for, its draft and the step that comes next."""

from collections.abc import Callable, Hashable
from datetime import date, timedelta
from functools import partial

from flask import abort, g, make_response, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.basics.problems import InputError
from policyengine.evaluation.result import Result
from policyengine.ledger.proposals import files_of
from policyengine.mapping.asks import asks_of
from policyengine.mapping.draft import Draft, DraftEditor, draft_in
from policyengine.mapping.kept import KeptLayouts
from policyengine.mapping.period_form import PeriodForm
from policyengine.web.forms import FormError, acting, refusal
from policyengine.web.jobs import Job
from policyengine.web.members import member_periods, member_versions
from policyengine.web.pages import page
from policyengine.web.previews import UploadCheck
from policyengine.web.records import governing_version, latest_checks, policy_in_force, policy_versions
from policyengine.web.state import institution, ledger, ledger_access, person, today, workbench
from policyengine.web.uploads import Upload


def named_upload(upload_id: str) -> Upload:
    """Return this institution's upload with the id, or answer that there is none."""
    return workbench().uploads.find(upload_id, institution()) or abort(404)


def require_unrecorded(upload: Upload) -> None:
    """Refuse any change to an upload that is recorded, or is being recorded."""
    if upload.is_kept or workbench().jobs.get(("record", upload.id)):
        raise refusal("these files belong to a recorded check, and cannot be changed; upload the period again")


def kept_layouts() -> KeptLayouts:
    """Return this institution's layouts."""
    return KeptLayouts(workbench().settings.folder, institution())


def give_policy(upload: Upload) -> None:
    """Put in an upload the policy that it is checked under, unless an approved version governs.

    That is the latest check's or the folder's own, or failing those the newest version that awaits approval.
    """
    if governing_version():
        return
    upload.mark_policy_as_stand_in()
    in_force, proposed = policy_in_force(), [version for version in policy_versions() if version.state == "proposed"]
    if in_force:
        upload.copy_in("policy", workbench().archive.policy_files(in_force, with_members=not g.is_recorded))
    elif proposed:
        with ledger_access().reading() as record:
            upload.put("policy", files_of(record, proposed[-1]))


def last_quarter_end() -> date:
    """Return the end of the last quarter that is over."""
    return date(today().year, today().month - (today().month - 1) % 3, 1) - timedelta(days=1)


def upload_check(upload: Upload) -> UploadCheck:
    """Return what previews and records the upload in this person's name."""
    return UploadCheck(
        upload, workbench().archive, ledger(), ledger_access(), partial(person().may, "approver"), **acting()
    )


def editor_of(upload: Upload) -> DraftEditor:
    """Return what edits the upload's draft for this person, or raise `InputError` if the policy has faults."""
    draft = draft_in(upload.folder) or abort(404, "This upload came with its own date and facts, so it has no forms.")
    rulebook = upload_check(upload).rulebook(draft.as_of)
    g.institution_name = rulebook.policy.institution.name
    return DraftEditor(upload.folder, asks_of(rulebook), kept_layouts(), **acting())


def period_form(editor: DraftEditor) -> tuple[PeriodForm, Result | None]:
    """Return the draft's form, and the check before its date that the form shows figures of."""
    draft = editor.draft
    earlier = [day for day in (latest_checks() if g.is_recorded else ()) if day < draft.as_of]
    last = ledger().report(max(earlier), today=today()) if earlier else None
    recorded = (draft_in(upload.folder) for upload in workbench().uploads.of(institution()) if upload.is_kept)
    last_draft = next((other for other in recorded if other and last and other.as_of == last.as_of), None)
    return PeriodForm(draft, editor.asks, last, last_draft, member_periods(editor.asks.members, draft.as_of)), last


def finished(key: Hashable, work: Callable[[Job], object], title: str, url: str) -> Job:
    """Return the job once it has ended. If it takes long, the request is answered with a page of its progress."""
    job = workbench().jobs.start(key, work)
    if not job.ended.wait(workbench().settings.patience):
        abort(make_response(page("progress", title=title, job=job, url=url)))
    return job


def sort_files(upload: Upload, editor: DraftEditor, url: str) -> None:
    """Have the tables found in any new files, or raise `InputError`."""
    key = ("sort", upload.id)
    while not upload.is_kept and (editor.unsorted or workbench().jobs.get(key)):
        job = finished(key, lambda job: editor.sort_files(), "Looking at your files", url)
        workbench().jobs.forget(key)
        upload.note_balances(editor.draft.balances)
        if job.problems:
            raise InputError(job.problems)


def next_step(upload: Upload, editor: DraftEditor) -> ResponseReturnValue | None:
    """Return the way to the first thing that the draft lacks, or None once it can be checked."""
    draft = editor.draft
    if draft.waiting:
        return redirect(url_for("mapping.table", upload=upload.id, table=draft.waiting[0].id), 303)
    if draft.revising:
        return redirect(url_for("layouts.show", layout=draft.revising), 303)
    if not draft.is_complete or period_form(editor)[0].is_out_of_date():
        return redirect(url_for("mapping.period", upload=upload.id), 303)
    return None


def follow_members(editor: DraftEditor) -> None:
    """Note which of its members' checks a group's draft is for. If one is new, the acceptances were for other data."""
    versions = member_versions(editor.asks.members, editor.draft.as_of)
    if versions != editor.draft.member_versions:
        with editor.editing() as draft:
            draft.member_versions, draft.accepted = versions, {}


def steps_of(upload: Upload, draft: Draft) -> list[tuple[str, str | None]]:
    """Return each step of a draft, with its address if it can be reached yet."""
    tables = draft.waiting or draft.confirmed
    return [
        ("Files", url_for("mapping.files", upload=upload.id)),
        ("Layouts", url_for("mapping.table", upload=upload.id, table=tables[0].id) if tables else None),
        ("Date and facts", url_for("mapping.period", upload=upload.id)),
        ("Preview", url_for("uploads.show", upload=upload.id) if draft.is_complete else None),
    ]


def sent_answers() -> dict[str, str]:
    """Return the form's fields. A box is sent after a blank of its name, so that one without a tick is sent too."""
    return {name: values[-1] for name, values in request.form.lists()}


def beside_fields(error: InputError) -> InputError:
    """Return the error with each problem beside the field that it is about."""
    if isinstance(error, FormError) or any(problem.source.file for problem in error.problems):
        return error
    return FormError({problem.source.cell or "": problem.message for problem in error.problems})
