"""The kept layouts: their list, each one's versions, and revising, downloading or retiring one."""

from flask import abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.mapping import words
from policyengine.mapping.draft import Draft, begin_draft, draft_in
from policyengine.mapping.kept import LEFT_OUT, KeptLayout
from policyengine.web.edits import require_unchanged
from policyengine.web.forms import acting, done, if_refused, sent_files
from policyengine.web.guard import needs
from policyengine.web.pages import download, institution_pages, page
from policyengine.web.period_drafts import editor_of, give_policy, kept_layouts, last_quarter_end
from policyengine.web.records import governing_version
from policyengine.web.state import institution, workbench
from policyengine.web.uploads import Upload

pages = institution_pages("layouts")


def _named(layout_id: int) -> KeptLayout:
    return kept_layouts().get(layout_id) or abort(404)


def _last_export(layout: KeptLayout) -> Upload | None:
    """Return the upload with the export that the layout was last confirmed for, if that is still here."""
    uploads = (workbench().uploads.find(version.upload, institution()) for version in reversed(layout.versions))
    return next(
        (upload for upload in uploads if upload and (upload.folder / "period" / layout.latest.file).is_file()), None
    )


@pages.get("/layouts")
@needs("reader", before_a_check=True)
def index() -> str:
    layouts = sorted(
        kept_layouts().all(), key=lambda layout: (bool(layout.retired_by), layout.latest.holds == LEFT_OUT)
    )
    return page("layouts", layouts=layouts)


@pages.get("/layouts/<int:layout>")
@needs("reader", before_a_check=True)
def show(layout: int) -> str:
    found = _named(layout)
    described = [words.described(version.settings) for version in found.versions]
    return page("kept_layout", layout=found, described=described, has_export=bool(_last_export(found)))


@pages.get("/layouts/<int:layout>/layout.yaml")
@needs("reader", before_a_check=True)
def file(layout: int) -> ResponseReturnValue:
    versions = _named(layout).versions
    number = request.args.get("version", len(versions), type=int)
    version = versions[number - 1] if 1 <= number <= len(versions) else abort(404)
    return download(version.text.encode(), f"{version.title}.yaml")


@pages.post("/layouts/<int:layout>/revise")
@needs("officer", takes_files=True, before_a_check=True)
@if_refused(show)
def revise(layout: int) -> ResponseReturnValue:
    found, bench = _named(layout), workbench()
    earlier = _last_export(found)
    with bench.uploads.receiving() as upload:
        if sent_files("period"):
            upload.receive("period", sent_files("period"), bench.settings.largest_upload)
        elif earlier:
            upload.copy_in("period", [earlier.folder / "period" / found.latest.file])
        give_policy(upload)
        if earlier and not (governing_version() or upload.files("policy")):
            upload.copy_in("policy", earlier.files("policy"))
        dated = None if sent_files("period") or not earlier else draft_in(earlier.folder)
        begin_draft(upload.folder, Draft(as_of=dated.as_of if dated else last_quarter_end(), revising=found.id))
        table = editor_of(upload).open_to_revise(found)
    upload.assign(institution())
    return redirect(url_for("mapping.table", upload=upload.id, table=table.id), 303)


@pages.post("/layouts/<int:layout>/retire")
@needs("officer", before_a_check=True)
@if_refused(show)
def retire(layout: int) -> ResponseReturnValue:
    found = _named(layout)
    require_unchanged(found, "the layout")
    kept_layouts().retire(found, **acting())
    return done("The layout is retired. The next such export is mapped afresh.", url_for(".index"))
