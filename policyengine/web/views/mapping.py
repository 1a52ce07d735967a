"""A period made of exports: its files, the mapping screen for each table, and the form for its date and facts."""

from flask import abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.basics.problems import InputError
from policyengine.mapping import words
from policyengine.mapping.draft import DraftEditor, DraftTable
from policyengine.mapping.fields import Answers, Field, Option
from policyengine.mapping.holdings import holding_options, holdings_under
from policyengine.mapping.period_form import date_field, date_in
from policyengine.mapping.review import Review
from policyengine.web.edits import require_unchanged
from policyengine.web.forms import done, if_refused, refusal, sent_files, typed
from policyengine.web.guard import needs
from policyengine.web.pages import institution_pages, page
from policyengine.web.period_drafts import (
    beside_fields,
    editor_of,
    finished,
    named_upload,
    period_form,
    require_unrecorded,
    sent_answers,
    sort_files,
    steps_of,
)
from policyengine.web.state import workbench
from policyengine.web.uploads import Upload

pages = institution_pages("mapping")
pages.record_once(lambda state: state.app.jinja_env.globals.update(mapping_words=words))


def _opened(upload_id: str, url: str) -> tuple[Upload, DraftEditor]:
    """Return the upload and its editor, once the tables in any new files have been found."""
    upload = named_upload(upload_id)
    editor = editor_of(upload)
    sort_files(upload, editor, url)
    return upload, editor


def _to_change(upload_id: str) -> tuple[Upload, DraftEditor]:
    upload = named_upload(upload_id)
    require_unrecorded(upload)
    return upload, editor_of(upload)


def _page(template: str, upload: Upload, editor: DraftEditor, **values: object) -> str:
    draft = editor.draft
    return page(template, upload=upload, draft=draft, steps=steps_of(upload, draft), **values)


@pages.get("/uploads/<upload>/files")
@needs("officer", before_a_check=True)
def files(upload: str) -> str:
    found, editor = _opened(upload, url_for(".files", upload=upload))
    options = [Option("", "Go by their headings"), *holding_options(holdings_under(editor.asks))]
    wanted = request.args.get("holds", "")
    holds = Field("holds", "What they hold", wanted if wanted in (option.value for option in options) else "", options)
    return _page("period_files", found, editor, asking=period_form(editor)[0], holds=holds)


@pages.post("/uploads/<upload>/files")
@needs("officer", takes_files=True, before_a_check=True)
@if_refused(files)
def add_files(upload: str) -> ResponseReturnValue:
    (_, editor), bench = _to_change(upload), workbench()
    if not sent_files("period"):
        raise refusal("no file was chosen", "period")
    with bench.uploads.receiving() as sent:
        sent.receive("period", sent_files("period"), bench.settings.largest_upload)
        editor.take_files(sent.folder / "period", typed("holds"))
    sent.discard()
    return redirect(url_for(".files", upload=upload), 303)


@pages.post("/uploads/<upload>/files/remove")
@needs("officer", before_a_check=True)
@if_refused(files)
def remove_file(upload: str) -> ResponseReturnValue:
    editor = _to_change(upload)[1]
    if typed("unconfirmed"):
        editor.leave_out_unconfirmed(typed("file"))
    else:
        editor.remove_file(typed("file"))
    return _onwards(upload)


def _onwards(upload_id: str) -> ResponseReturnValue:
    """Return the way to the draft's next step if the form came from one, and otherwise back to its files."""
    return redirect(url_for("uploads.show" if typed("go_on") else ".files", upload=upload_id), 303)


def _review(upload: Upload, editor: DraftEditor, shown: DraftTable) -> Review:
    as_of, status = editor.draft.as_of, (editor.folder / shown.file).stat()
    key = ("review", upload.id, shown.stamp, as_of, status.st_mtime_ns, status.st_size, repr(editor.asks))
    url = url_for(".table", upload=upload.id, table=shown.id)
    job = finished(key, lambda job: editor.review(shown, as_of), f"Reading {shown.file}", url)
    if job.problems:
        raise InputError(job.problems)
    review: Review = job.outcome
    return review


def _table_of(editor: DraftEditor, table_id: int) -> DraftTable:
    return editor.draft.table(table_id) or abort(404, "This table is no longer part of the upload.")


@pages.get("/uploads/<upload>/tables/<int:table>")
@needs("officer", before_a_check=True)
def table(upload: str, table: int) -> str:
    found, editor = _opened(upload, url_for(".table", upload=upload, table=table))
    shown = _table_of(editor, table)
    review = _review(found, editor, shown)
    return _page("mapping", found, editor, table=shown, review=review, as_of=date_field(editor.draft))


@pages.post("/uploads/<upload>/tables/<int:table>")
@needs("officer", before_a_check=True, is_slow=True)
@if_refused(table)
def map_table(upload: str, table: int) -> ResponseReturnValue:
    (found, editor), here = _to_change(upload), url_for(".table", upload=upload, table=table)
    shown, sent = _table_of(editor, table), sent_answers()
    if sent.get("stamp") != shown.stamp:
        # The fields are numbered by the table as it was, so what was typed cannot be put back in them.
        message = "Nothing was saved, as this table was changed after you opened it. Here it is as it stands now."
        return done(message, here, tone="warning")
    review, answers = _review(found, editor, shown), Answers(sent)
    as_of = date_in(answers, date_field(editor.draft))
    try:
        with answers.problems.gathering():
            review.form.settings_from(sent)
        answers.problems.raise_if_any()
        is_changed = editor.answer(shown, review, sent, as_of)
        if not is_changed and typed("confirm"):
            editor.confirm(shown, review)
    except InputError as error:
        raise beside_fields(error) from None
    if not typed("confirm"):
        return redirect(f"{here}#as-read", 303)
    if is_changed:
        return done("Your changes are applied. Look over the file as it is now read, then confirm.", here, tone="none")
    found.note_balances(editor.draft.balances)
    revised = editor.draft.revising and _table_of(editor, table).layout_id
    if revised:
        found.discard()
        return done("The layout is confirmed, and reads the next export.", url_for("layouts.show", layout=revised))
    return done(f"The layout of {shown.title} is confirmed and kept.", url_for("uploads.show", upload=upload))


@pages.post("/uploads/<upload>/tables/<int:table>/leave-out")
@needs("officer", before_a_check=True)
@if_refused(lambda upload, table: files(upload))
def leave_out(upload: str, table: int) -> ResponseReturnValue:
    _to_change(upload)[1].leave_out(table)
    return _onwards(upload)


@pages.post("/uploads/<upload>/tables/<int:table>/again")
@needs("officer", before_a_check=True)
@if_refused(lambda upload, table: files(upload))
def read_again(upload: str, table: int) -> ResponseReturnValue:
    added = _to_change(upload)[1].read_again(table)
    message = "This is a second reading of the same file. Say what it holds, or where the other table is."
    return done(message, url_for(".table", upload=upload, table=added.id), tone="none")


@pages.get("/uploads/<upload>/period")
@needs("officer", before_a_check=True)
def period(upload: str) -> str:
    found, editor = _opened(upload, url_for(".period", upload=upload))
    form, last = period_form(editor)
    return _page("period_form", found, editor, asking=form, last=last, asks=editor.asks)


@pages.post("/uploads/<upload>/period")
@needs("officer", before_a_check=True)
@if_refused(period)
def fill_period(upload: str) -> ResponseReturnValue:
    editor = _to_change(upload)[1]
    require_unchanged(editor.draft.form_basis, "this period")
    try:
        answered = period_form(editor)[0].answered(sent_answers())
    except InputError as error:
        raise beside_fields(error) from None
    with editor.editing() as draft:
        draft.as_of, draft.is_dated, draft.answers = answered.as_of, True, answered.answers
        draft.settings, draft.typed_curves = answered.settings, answered.typed_curves
        draft.copied_curves = answered.copied_curves
    return redirect(url_for("uploads.show", upload=upload), 303)
