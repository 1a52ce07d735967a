"""The form for a group's members. Each keeps a policy of its own, and the group's only says who they are."""

from typing import Any

from policyengine.basics.text import match_key
from policyengine.editing.drafts import Draft, part_at
from policyengine.editing.fields import TICKED, Book, Field, Form, Group, RefusedError, Section, Typed, put
from policyengine.rules.language.assumptions import MEMBER_MARK
from policyengine.starter.policy import id_from
from policyengine.starter.usual_limits import Tree

_NEW_MEMBERS = 3
_LONGEST_ID = 60


def id_for(name: str) -> str:
    """Return the id that set-up gives an institution of this name."""
    return id_from(name)[:_LONGEST_ID].strip("-")


def _id_of(member: Any) -> str | None:
    """Return a member's id, or None where the policy gives the path to its file."""
    written = part_at(member, ("institution",))
    return written if isinstance(written, str) else None


def _members_form(draft: Draft, book: Book, key: str) -> Form:
    members = draft.entries("members")
    held = {
        name: Field(("is", name), name, f"Id: {_id_of(member)}" if _id_of(member) else "", "tick", shown=TICKED)
        for name, member in members.items()
    }
    offered = {
        institution: Field(("add", institution), name, f"Id: {institution}", "tick", shown="")
        for institution, name in draft.other_institutions.items()
        if institution not in map(_id_of, members.values())
    }
    typed_in = [
        (Field(("new", place, "name"), "Name", shown=""), Field(("new", place, "id"), "Id, if it has one", shown=""))
        for place in range(_NEW_MEMBERS)
    ]
    hint = (
        "Give the id of one that is in this workbench already. For a new one give only its name, and set it up later."
    )
    groups = (
        Group("Members", tuple(held.values()), "Clear a tick to take one out.", "ticks"),
        Group("Add from your institutions", tuple(offered.values()), layout="ticks"),
        Group("Add other institutions", typed_in[0], hint, "row"),
        *(Group("", fields, layout="row") for fields in typed_in[1:]),
    )

    def finish(tree: Tree, typed: Typed) -> None:
        listed = {name: member for name, member in members.items() if typed[held[name].name]}
        own_id = str(draft.at("institution", "id"))
        for institution, tick in offered.items():
            if typed[tick.name]:
                name = " ".join(tick.label.replace("/", " ").replace(MEMBER_MARK.strip(), " ").split())
                is_taken = not name or match_key(name) in map(match_key, listed)
                _add(listed, id_for(institution) if is_taken else name, institution, own_id, tick, tick)
        for name_field, id_field in typed_in:
            name, institution = " ".join(typed[name_field.name].split()), typed[id_field.name]
            if name or institution:
                about = id_field if institution else name_field
                _add(listed, name or institution, institution or id_for(name), own_id, name_field, about)
        put(tree, ("members",), listed or None)

    return Form("Members", ("members",), groups, finish=finish)


def _add(listed: Tree, name: str, institution: str, own_id: str, name_field: Field, id_field: Field) -> None:
    """Add a member to those listed, or raise `RefusedError` beside the field that is at fault."""
    if not institution:
        raise RefusedError({name_field.name: "give a name with letters or digits in it"})
    if institution == own_id:
        raise RefusedError({id_field.name: "a group cannot be a member of itself"})
    if institution in map(_id_of, listed.values()):
        raise RefusedError({id_field.name: f"'{institution}' is a member already"})
    if match_key(name) in map(match_key, listed):
        raise RefusedError({name_field.name: "another member has this name; give each its own"})
    if "/" in name or MEMBER_MARK.strip() in name:
        raise RefusedError({name_field.name: f"a member's name cannot have / or {MEMBER_MARK.strip()} in it"})
    listed[name] = {"institution": institution}


MEMBERS = Section(
    "Members",
    "An institution with members is a group, and its limits apply to the consolidated book. Each member keeps its own "
    "policy and records its own periods. The group sees nothing of a member until an approver there agrees to join.",
    (("members",),),
    _members_form,
)
