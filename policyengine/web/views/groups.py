"""A group's page of its members, from which it consolidates, and a member's page of the groups that it may join."""

from datetime import date

from flask import abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from policyengine.ledger.membership import Membership
from policyengine.mapping.draft import Draft, begin_draft, draft_in, refuse_reserved_names
from policyengine.web.forms import acting, as_date, done, if_refused, refusal, sent_files, typed
from policyengine.web.guard import needs
from policyengine.web.members import is_group, roll_on
from policyengine.web.pages import institution_pages, page
from policyengine.web.period_drafts import give_policy, last_quarter_end
from policyengine.web.records import policy_versions
from policyengine.web.state import institution, ledger, person, today, workbench
from policyengine.web.uploads import Upload
from policyengine.web.views.drafts import drafts

pages = institution_pages("groups")
_NO_GROUP = "No members are on record for this institution. A group lists them in its policy, and proposes that."


# The group's side


@pages.get("/members")
@needs("reader", before_a_check=True)
def members() -> str:
    if not g.is_in_ledger:
        abort(404, _NO_GROUP)
    asked = request.values.get("as_of", "").strip()
    roll = roll_on(as_date(asked) if asked else None, last_quarter_end())
    if not (roll.members or is_group()):
        abort(404, _NO_GROUP)
    return page(
        "members",
        roll=roll,
        proposals=[version for version in policy_versions() if version.state == "proposed"],
        in_ledger=workbench().institutions(),
        with_a_draft=drafts().institutions(),
        under_way=_latest_upload(roll.as_of, is_kept=False) if person().may_here("officer") else None,
    )


def _latest_upload(as_of: date, *, is_kept: bool) -> Upload | None:
    """Return the group's newest upload for a date that was made by form, among the recorded ones or the others."""
    for upload in workbench().uploads.of(institution()):
        draft = draft_in(upload.folder)
        if draft and draft.as_of == as_of and upload.is_kept == is_kept and not draft.revising:
            return upload
    return None


@pages.post("/members/consolidate")
@needs("officer", takes_files=True, before_a_check=True)
@if_refused(members)
def consolidate() -> ResponseReturnValue:
    if not is_group():
        abort(404)
    bench, roll = workbench(), roll_on(as_date(typed("as_of")), last_quarter_end())
    if roll.missing or not roll.members:
        waiting = roll.names_of(roll.missing)
        raise refusal(f"the group has no period of {waiting} for this date" if waiting else "no members are listed")
    earlier = _latest_upload(roll.as_of, is_kept=True) if roll.check else None
    draft = (earlier and draft_in(earlier.folder)) or Draft(as_of=roll.as_of, is_dated=True)
    with bench.uploads.receiving() as upload:
        give_policy(upload)
        if earlier:
            upload.copy_in("period", earlier.files("period"), home=earlier.folder / "period")
        elif sent_files("period"):
            upload.receive("period", sent_files("period"), bench.settings.largest_upload)
            refuse_reserved_names(upload.folder / "period")
        begin_draft(upload.folder, draft)
    upload.assign(institution())
    return redirect(url_for("uploads.show", upload=upload.id), 303)


# The member's side


@pages.get("/groups")
@needs("reader", before_a_check=True)
def index() -> str:
    return page("groups", memberships=workbench().groups.memberships(institution()))


def _membership() -> Membership:
    """Return how the institution stands with the form's group. One that does not list it is not there to be joined."""
    known = workbench().groups.memberships(institution())
    found = next((membership for membership in known if membership.group == typed("group")), None)
    if found is None:
        raise refusal("nothing was done, as this group no longer lists the institution", status=409)
    return found


@pages.post("/groups/join")
@needs("approver", before_a_check=True)
@if_refused(index)
def join() -> ResponseReturnValue:
    membership = _membership()
    ledger().join_group(membership.group, note=typed("note") or None, **acting())
    message = f"{workbench().name_of(institution())} has joined {membership.group_name or membership.group}."
    if typed("from_group") and person().role_at(membership.group):
        as_of = as_date(typed("as_of")) if typed("as_of") else None
        return done(message, url_for(".members", institution=membership.group, as_of=as_of))
    return done(message, url_for(".index"))


@pages.post("/groups/leave")
@needs("approver", before_a_check=True)
@if_refused(index)
def leave() -> ResponseReturnValue:
    membership = _membership()
    if not typed("reason"):
        raise refusal("say why the institution leaves", "reason")
    ledger().leave_group(membership.group, reason=typed("reason"), by=person().name, today=today())
    name = membership.group_name or membership.group
    return done(f"The institution has left {name}, whose people can no longer read it.", url_for(".index"))
