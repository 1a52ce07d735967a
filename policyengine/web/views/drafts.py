"""The policy editor: the forms of an institution's draft, its review, and proposing it."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

from flask import abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.basics.problems import InputError
from policyengine.editing import editor
from policyengine.editing.assumptions import CATEGORY
from policyengine.editing.drafts import Draft, Drafts
from policyengine.editing.fields import Book, Form, RefusedError
from policyengine.editing.institution import questions_form
from policyengine.editing.limits import offers_to, usual_values, with_usual_limits
from policyengine.editing.splicing import Keys
from policyengine.governance.substance import require_sound
from policyengine.governance.versions import PolicyVersion
from policyengine.ledger import audit, proposals
from policyengine.ledger.access import Access
from policyengine.ledger.governed_checks import policy_of
from policyengine.ledger.kept_files import places_in_a_folder
from policyengine.rules.reading.loading import load_policy
from policyengine.web import edits
from policyengine.web.books import latest_book
from policyengine.web.forms import FormError, done, if_refused, refusal, typed, typed_date
from policyengine.web.guard import needs
from policyengine.web.jobs import Job
from policyengine.web.pages import download_files, institution_pages, page
from policyengine.web.records import latest_checks, policy_in_force, policy_versions
from policyengine.web.state import institution, ledger_access, person, today, workbench
from policyengine.web.views import policy as versions

pages = institution_pages("drafts")
PATH = "/policy/draft"
SECTION = f"{PATH}/<any({', '.join(editor.SECTIONS)}):section>"
SET_UP = f"{PATH}/set-up/<any(members, questions, limits, roles):step>"
_GONE = "that is no longer in the draft as it was; someone else has changed or removed it"
for_officers = needs("officer", before_a_check=True)


# The draft of this request's institution


def drafts() -> Drafts:
    """Return the workbench's drafts."""
    return Drafts(workbench().settings.folder)


def current_draft(part: str = "") -> Draft:
    """Return the saved draft, or else a copy of the newest policy, which is kept only once someone changes it.

    `part` is the section or the step of set-up that it is wanted for.
    """
    draft = drafts().find(institution(), today()) or fresh_draft()
    if draft is None:
        abort(redirect(url_for("start.show", at=institution()), 303))
    if not g.is_in_ledger:
        g.institution_name = str(draft.at("institution", "name") or institution())
    return replace(draft, other_institutions=_possible_members(draft)) if part == "members" else draft


def _possible_members(draft: Draft) -> dict[str, str]:
    """Return by id the names of the institutions that this person can see, but for this one and its groups."""
    bench = workbench()
    names = {known: bench.name_of(known) for known in bench.institutions() if person().role_at(known)}
    for begun in (known for known in drafts().institutions() if person().may("officer", known)):
        theirs = drafts().find(begun, today())
        names.setdefault(begun, str((theirs and theirs.at("institution", "name")) or begun))
    barred = {institution(), *bench.groups.above(institution())}
    # A draft that lists a member by its file does not show its id.
    by_file = {name for name, member in draft.entries("members").items() if isinstance(member, str)}
    for known in names if by_file else ():
        if any(own.group == institution() and own.name in by_file for own in bench.groups.memberships(known)):
            barred.add(known)
    return {known: name for known, name in names.items() if known not in barred}


def _newest_approved() -> PolicyVersion | None:
    if not g.is_in_ledger:
        return None
    with ledger_access().reading(today()) as record:
        return record.policies().in_force(date.max)


def fresh_draft() -> Draft | None:
    known = policy_versions()
    waiting = [version for version in known if version.state != "declined"]
    version = _newest_approved() or next(reversed(waiting), None)
    if version is None and (path := policy_in_force()):
        policy = load_policy(path, confine_to=workbench().archive.bounds(path))
        return Draft(policy.contents, today(), "the policy that the checks use")
    if version is None and g.is_recorded:
        with suppress(InputError), ledger_access().reading(today()) as record:
            return Draft(audit.kept_policy(record, record.check()).contents, today(), "the latest check's policy")
    version = version or next(reversed(known), None)
    return _copy_of(version) if version else None


def _copy_of(version: PolicyVersion) -> Draft:
    with ledger_access().reading(today()) as record:
        return _begun(policy_of(record, version).contents, f"version {version.id}")


def _begun(files: Mapping[str, bytes], origin: str) -> Draft:
    approved = _newest_approved()
    return Draft(files, today(), origin, approved.id if approved else None)


def _waiting() -> list[PolicyVersion]:
    """Return the versions that await a decision, of which the editor must remind whoever is making another."""
    return [version for version in policy_versions() if version.state == "proposed"]


def _page(template: str, draft: Draft, section: str = "", **values: Any) -> str:
    tabs = [(part.title, url_for(".section", section=name)) for name, part in editor.SECTIONS.items()]
    part = editor.SECTIONS.get(section)
    return page(template, draft=draft, tabs=tabs, section=section, part=part, **{"steps": None} | values)


def _changed(change: Callable[[], Draft]) -> Draft:
    try:
        return change()
    except RefusedError as error:
        raise FormError(error.reasons) from None


def _saved(before: Draft, after: Draft, url: str, message: str = "Saved in the draft.") -> ResponseReturnValue:
    if after.files == before.files:
        return redirect(url, 303)
    drafts().save(institution(), after, person().name)
    if after.faults:
        return done(f"{message} Some parts now need your attention.", url_for(".show"), tone="warning")
    return done(message, url)


def _sent(form: Form, draft: Draft) -> Draft:
    return _changed(partial(form.applied, draft, edits.edited(form.values(draft))))


# Sections and their forms


def _entry_key() -> str:
    category = request.args.get("category")
    return request.args.get("entry", "") if category is None else CATEGORY + category


def _book_for(section: str) -> Book:
    return latest_book() if editor.SECTIONS[section].offers_categories else {}


@pages.get("/policy/editor")
@for_officers
def index() -> ResponseReturnValue:
    return redirect(url_for(".section", section=next(iter(editor.SECTIONS))))


@pages.get(SECTION, endpoint="section")
@for_officers
def list_entries(section: str) -> str:
    if editor.SECTIONS[section].entries is None:
        return edit(section)
    draft, book = current_draft(), _book_for(section)
    entries = editor.entries_of(section, draft, book)
    waiting = [] if draft.saved_by else _waiting()
    return _page(
        "draft_section", draft, section, entries=entries, obstacles=editor.obstacles(draft), book=book, waiting=waiting
    )


@pages.get(f"{SECTION}/edit")
@for_officers
def edit(section: str) -> str:
    draft, book, key = current_draft(section), _book_for(section), _entry_key()
    form = editor.SECTIONS[section].form(draft, book, key)
    if form is None:
        g.problems = g.get("problems") or refusal(_GONE).problems
        return list_entries(section)
    entry = next((entry for entry in editor.entries_of(section, draft, book) if entry.key == key), None)
    return _page(
        "draft_form",
        draft,
        section,
        asked=form,
        url=url_for(".save", section=section, entry=key or None),
        entry=entry,
        written=entry and _written(draft, entry.paths),
        obstacles=[point for point in editor.obstacles(draft) if (point.section, point.entry or "") == (section, key)],
    )


def _written(draft: Draft, paths: Iterable[Keys]) -> list[Any]:
    return [draft.at(*path) for path in paths]


@pages.post(f"{SECTION}/edit")
@for_officers
@if_refused(edit)
def save(section: str) -> ResponseReturnValue:
    draft = current_draft(section)
    form = editor.SECTIONS[section].form(draft, _book_for(section), _entry_key())
    if form is None:
        raise refusal(f"nothing was saved, as {_GONE}", status=409)
    following = url_for(".show") if section == "book" else url_for(".section", section=section)
    return _saved(draft, _sent(form, draft), following)


@pages.post(f"{SECTION}/remove")
@for_officers
@if_refused(edit)
def remove(section: str) -> ResponseReturnValue:
    draft = current_draft()
    entries = editor.entries_of(section, draft, {})
    entry = next((entry for entry in entries if entry.key == request.args.get("entry") and entry.can_be_removed), None)
    if entry is None:
        raise refusal(f"nothing was removed, as {_GONE}", status=409)
    edits.require_unchanged(_written(draft, entry.paths), "this part of the draft")
    after = _changed(partial(editor.without_entry, draft, entry))
    return _saved(draft, after, url_for(".section", section=section), f"“{entry.title}” is taken out of the draft.")


@pages.get(f"{PATH}/usual-limits")
@for_officers
def usual_limits() -> str:
    return _usual_limits_page(current_draft(), url=url_for(".add_usual_limits"))


def _usual_limits_page(draft: Draft, **values: Any) -> str:
    offers = offers_to(draft)
    shown = {"offers": offers, "values": usual_values(offers), "seen": [offer.limit.written for offer in offers]}
    return _page("draft_usual_limits", draft, "limits", held=editor.entries_of("limits", draft, {}), **shown, **values)


@pages.post(f"{PATH}/usual-limits")
@for_officers
@if_refused(usual_limits)
def add_usual_limits() -> ResponseReturnValue:
    draft = current_draft()
    return _saved(draft, _with_usual_limits(draft), url_for(".section", section="limits"))


def _with_usual_limits(draft: Draft) -> Draft:
    offers = offers_to(draft)
    edits.require_unchanged([offer.limit.written for offer in offers], "the draft's list of limits")
    return _changed(partial(with_usual_limits, draft, offers, {name: typed(name) for name in usual_values(offers)}))


# Set-up takes a newcomer through the forms that a first policy needs


def set_up_steps(draft: Draft | None, *, is_group: bool = False) -> list[tuple[str, str | None]]:
    """Return the label and address of each step. Before there is a draft, none has an address."""
    if draft is None:
        return [(label, None) for label in ("Institution", "Regulator", "Limits", "People", "Review", "Approval")]
    asks = bool(questions_form(draft).fields)
    members = [("Members", url_for("drafts.set_up", step="members"))] if is_group or draft.at("members") else []
    return [
        ("Institution", url_for("drafts.section", section="institution")),
        *members,
        ("Regulator", url_for("drafts.set_up", step="questions") if asks else None),
        ("Limits", url_for("drafts.set_up", step="limits")),
        ("People", url_for("drafts.set_up", step="roles")),
        ("Review", url_for("drafts.show")),
        ("Approval", None),
    ]


def _set_up_form(draft: Draft, step: str) -> Form:
    if step == "questions":
        return questions_form(draft)
    part, title = editor.SECTIONS[step], {"members": "The group's members", "roles": "Who is told"}[step]
    return replace(part.form(draft, {}, "") or abort(404), title=title, lead=part.lead)


@pages.get(SET_UP)
@for_officers
def set_up(step: str) -> ResponseReturnValue:
    draft = current_draft()
    if step == "questions" and not questions_form(draft).fields:
        return redirect(url_for(".set_up", step="limits"))
    return _set_up_page(step)


def _set_up_page(step: str) -> str:
    draft = current_draft(step)
    steps = set_up_steps(draft, is_group=step == "members")
    label = {"members": "Members", "questions": "Regulator", "limits": "Limits", "roles": "People"}[step]
    values: dict[str, Any] = {"steps": steps, "step": label, "url": url_for(".save_step", step=step)}
    if step == "limits":
        return _usual_limits_page(draft, **values)
    return _page("draft_form", draft, asked=_set_up_form(draft, step), entry=None, obstacles=(), **values)


@pages.post(SET_UP)
@for_officers
@if_refused(_set_up_page)
def save_step(step: str) -> ResponseReturnValue:
    draft = current_draft(step)
    after = _with_usual_limits(draft) if step == "limits" else _sent(_set_up_form(draft, step), draft)
    if step == "members" and not after.at("members"):
        raise refusal("a group needs at least one member; tick or type one")
    if after.files != draft.files:
        drafts().save(institution(), after, person().name)
    following = {"members": "questions", "questions": "limits", "limits": "roles"}.get(step)
    return redirect(url_for(".set_up", step=following) if following else url_for(".show"), 303)


# The draft as a whole


@pages.get(PATH)
@for_officers
def show() -> str:
    draft, approved, known = current_draft(), _newest_approved(), policy_versions()
    checked = list(latest_checks()) if g.is_recorded else []
    effective = editor.suggested_effective_date(draft, checked, approved.effective if approved else None)
    obstacles = editor.obstacles(draft)
    job = None
    if not obstacles:
        checks = [(check.as_of, check.version) for check in latest_checks().values()] if checked else []
        key = ("draft", institution(), draft.digest, effective, *checks, *(version.state for version in known))
        job = workbench().jobs.start(key, partial(_preview, ledger_access(), draft, effective, person().name))
        job.ended.wait(workbench().settings.patience)
    return _page(
        "draft_review",
        draft,
        steps=None if known or checked or draft.origin else set_up_steps(draft),
        step="Review",
        effective=effective,
        obstacles=obstacles,
        advice=list(editor.advice(draft, latest_book())),
        uncovered=editor.uncovered_parts(draft),
        job=job,
        escalation=editor.entries_of("escalation", draft, {}),
        overtaken_by=approved if approved and approved.id != draft.in_force else None,
        waiting=_waiting(),
    )


def _preview(access: Access, draft: Draft, effective: date, by: str, job: Job) -> proposals.Preview:
    return proposals.preview(access, draft.policy(), effective=effective, by=by, today=draft.day, progress=job.progress)


@pages.get(f"{PATH}/files")
@for_officers
def files() -> ResponseReturnValue:
    draft = current_draft()
    places = places_in_a_folder([(name, "") for name in draft.files])
    return download_files(dict(zip(places, draft.files.values(), strict=True)), "policy.zip")


@pages.post(f"{PATH}/propose")
@for_officers
@if_refused(show)
def propose() -> ResponseReturnValue:
    draft = current_draft()
    edits.require_unchanged(draft.digest, "the draft")
    if editor.obstacles(draft):
        raise refusal("nothing was proposed; first put right what is listed below")
    effective = typed_date("effective")
    try:
        require_sound(draft.policy(), effective)
    except InputError as error:
        raise refusal(f"the policy cannot govern from this date: {error.problems[0].message}", "effective") from None
    clear = partial(drafts().discard_if_same, institution(), draft)
    return versions.start_proposal(
        edits.fingerprint((draft.digest, policy_versions())), draft.policy(), effective, clear
    )


@pages.post(f"{PATH}/discard")
@for_officers
@if_refused(show)
def discard() -> ResponseReturnValue:
    edits.require_unchanged(current_draft().digest, "the draft")
    drafts().discard(institution())
    return done("The draft is discarded.", url_for("policy.index") if fresh_draft() else url_for("start.show"))


@pages.post("/policy/versions/<version>/draft")
@for_officers
@if_refused(versions.show)
def copy_version(version: str) -> ResponseReturnValue:
    return _begin(_copy_of(versions.named(version)))


@pages.post(f"{PATH}/open")
@needs("officer", takes_files=True, before_a_check=True)
@if_refused(versions.index)
def open_file() -> ResponseReturnValue:
    upload = workbench().uploads.find(typed("upload"), institution())
    policy = versions.uploaded_policy(upload) if upload else versions.sent_policy()
    return _begin(_begun(policy.contents, f"the file {next(iter(policy.contents))}"))


def _begin(draft: Draft) -> ResponseReturnValue:
    other = drafts().find(institution(), today())
    if other and other.files != draft.files:
        raise refusal(f"there is a draft already, saved by {other.saved_by}; propose or discard that first", status=409)
    drafts().save(institution(), draft, person().name)
    return done(f"The draft is a copy of {draft.origin}.", url_for("drafts.section", section="limits"))
