"""The forms for who is told and what must be done: roles, escalation steps and duties."""

import hashlib
from collections.abc import Iterator
from typing import Any, get_args

from policyengine.authoring.wording import written
from policyengine.basics.text import capitalised, in_words, match_key
from policyengine.editing.drafts import Draft, as_list, part_at
from policyengine.editing.fields import (
    Book,
    Entry,
    Field,
    Form,
    Group,
    RefusedError,
    Section,
    Typed,
    choice,
    put,
    ticks,
)
from policyengine.editing.limits import NEW, new_rule_name, title_of
from policyengine.governance.wording import OCCASIONS
from policyengine.rules.language.duties import Every
from policyengine.rules.language.escalation import mail_address, undefined_role_name
from policyengine.rules.language.files import BOARD
from policyengine.starter.policy import id_from
from policyengine.starter.usual_limits import Tree, free_name

_TIME = "Such as 2 business days, 30 days or 3 months."


def role_names(draft: Draft) -> dict[str, str]:
    """Return the name of each role: the policy's own, then those that only its regimes have."""
    own = {role: str(draft.at("roles", role, "name") or undefined_role_name(role)) for role in draft.entries("roles")}
    theirs = {role: entry.name for regime in draft.regimes for role, entry in regime.roles.items()}
    return own | {role: name for role, name in theirs.items() if role not in own}


def _named(draft: Draft, roles: Any) -> str:
    names = role_names(draft)
    return in_words(names.get(str(role), undefined_role_name(str(role))) for role in as_list(roles))


# Roles


def _roles_form(draft: Draft, book: Book, key: str) -> Form:
    names, own = role_names(draft), draft.entries("roles")
    outside = {role for regime in draft.regimes for role, entry in regime.roles.items() if entry.outside}
    groups = []
    for role, name in names.items():
        fields = [Field((role, "name"), "Name", "" if role in own else f"If blank, {name}.")]
        fields.append(Field((role, "email"), "E-mail address"))
        if role not in outside:
            fields.append(Field((role, "outside"), "An outside authority", kind="tick"))
        groups.append(Group(name, tuple(fields), layout="row"))
    new = (Field((NEW, "name"), "Name", shown=""), Field((NEW, "email"), "E-mail address", shown=""))
    groups.append(Group("Another role", new, layout="row"))

    def finish(tree: Tree, typed: Typed) -> None:
        for role, name in names.items():
            entry = part_at(tree, ("roles", role))
            if isinstance(entry, dict) and role not in own:
                entry.setdefault("name", name)
                entry |= {"outside": "true"} if role in outside else {}
            elif entry is None and role in own and role in _roles_in_use(draft):
                reason = f"a step or a duty names {name}; give that to another role before you take this one out"
                raise RefusedError({Field((role, "name"), "").name: reason})
        _add_role(tree, names, typed, *new)

    return Form("Roles", ("roles",), tuple(groups), finish=finish)


def _add_role(tree: Tree, names: dict[str, str], typed: Typed, name: Field, email: Field) -> None:
    entry = {key: typed[field.name] for key, field in (("name", name), ("email", email)) if typed[field.name]}
    if not entry:
        return
    if "name" not in entry or match_key(entry["name"]) in map(match_key, names.values()):
        raise RefusedError({name.name: "give the new role a name that no other has"})
    if "email" in entry:
        try:
            mail_address(entry["email"])
        except ValueError as error:
            raise RefusedError({email.name: str(error)}) from None
    put(tree, ("roles", free_name(id_from(entry["name"]).replace("-", "_") or "role", set(names), "_")), entry)


def _roles_in_use(draft: Draft) -> set[str]:
    steps = as_list(draft.at("escalation"))
    named = [part_at(step, path) for step in steps for path in (("notify",), ("action", "owner"))]
    named += [part_at(duty, ("owner",)) for duty in draft.entries("duties").values()]
    return {str(role) for roles in named for role in as_list(roles)}


ROLES = Section(
    "Roles",
    "Those who are told of a warning or a breach. Notices to a role with no address are delivered by hand, and those "
    "to an outside authority wait for a second person. Clear a role's boxes to take it out.",
    (("roles",),),
    _roles_form,
)


# Escalation steps


def _step_key(steps: list[Any], place: int) -> str:
    """A step has no name, so its key is where it stands among the steps' occasions, and a digest of what it says."""
    occasions = [part_at(step, ("when",)) for step in steps]
    position, content = (hashlib.sha256(repr(part).encode()).hexdigest()[:8] for part in (occasions, steps[place]))
    return f"{place}.{position}-{content}"


def _place_of(steps: list[Any], key: str) -> int | None:
    """Return the place of the step that had this key, if it has only moved or only been changed where it stood."""
    keys = [_step_key(steps, place) for place in range(len(steps))]
    position, _, content = key.partition("-")
    moved = [other for other in keys if other.endswith(f"-{content}")]
    changed = [other for other in keys if other.startswith(f"{position}-")]
    return next((keys.index(other) for other in (key, *moved, *changed) if other in keys), None)


def _rule_titles(draft: Draft) -> dict[str, str]:
    own = {name: title_of(draft, part, name) for part in ("limits", "ratings") for name in draft.entries(part)}
    rules = (*draft.regulators.limits, *draft.regulators.ratings) if draft.regulators else ()
    theirs = {rule.lineage: f"{rule.title} (the regulator's)" for rule in rules if rule.owner != BOARD}
    return {BOARD: "All of the board's own limits"} | own | theirs


def _step_title(step: Any) -> str:
    occasion, after = str(part_at(step, ("when",))), part_at(step, ("after",))
    return OCCASIONS.get(occasion, "A step") + (f", for {written(after)} in a row" if after else "")


def _step_entries(draft: Draft, book: Book) -> Iterator[Entry]:
    steps, titles = as_list(draft.at("escalation")), _rule_titles(draft)
    for place, step in enumerate(steps):
        told, within, limits, action = (part_at(step, (key,)) for key in ("notify", "within", "limits", "action"))
        details = [f"For {in_words(titles.get(str(name), str(name)) for name in as_list(limits))}."] if limits else []
        watched = part_at(step, ("members",))
        if watched and not _is_word(watched, "false", "no"):
            names = "any member" if _is_word(watched, "true", "yes") else in_words(map(str, as_list(watched)), "or")
            details.insert(0, f"At {names}.")
        if told:
            details.append(f"Tell {_named(draft, told)} {f'within {within}' if within else 'at once'}.")
        if isinstance(action, dict):
            time = f", within {action['within']}" if action.get("within") else ""
            details.append(f"{_named(draft, action.get('owner'))}{time}: {action.get('title')}.")
        yield Entry(_step_key(steps, place), _step_title(step), tuple(details), (("escalation", place),))


def _is_word(setting: Any, *words: str) -> bool:
    return isinstance(setting, str) and setting.casefold() in words


def _whose_findings(draft: Draft, current: Any) -> Iterator[Group]:
    """Yield, for a group, the choice between its own findings and its members'."""
    names = {name: name for name in draft.entries("members")}
    if isinstance(current, list):
        yield Group("For these members' findings", tuple(ticks(("members",), names, current)), layout="ticks")
    elif names or current:
        options = [("", "The group's own"), ("true", "Any member's"), *((name, f"Those of {name}") for name in names)]
        yield Group("", (choice(("members",), "For whose findings", options, current),))


def _step_form(draft: Draft, book: Book, key: str) -> Form | None:
    steps, roles = as_list(draft.at("escalation")), role_names(draft)
    place = len(steps) if key == NEW else _place_of(steps, key)
    if place is None:
        return None
    step = draft.entries("escalation", place)
    when = choice(("when",), "When", [("", "Choose one"), *OCCASIONS.items()], step.get("when"), is_required=True)
    after = Field(("after",), "Only once it has lasted", "Optional, such as 2 quarters.", "figure")
    action = (
        Field(("action", "title"), "What must be done"),
        choice(("action", "owner"), "By whom", [("", "Nobody"), *roles.items()], part_at(step, ("action", "owner"))),
        Field(("action", "within"), "Do it within", _TIME, "figure"),
    )
    together = Field(("together",), "One notice and one action for all of a limit's findings, with a list", kind="tick")
    groups = (
        Group("", (when, after)),
        *_whose_findings(draft, step.get("members")),
        Group("Who is told", tuple(ticks(("notify",), roles, step.get("notify"))), layout="ticks"),
        Group("", (Field(("within",), "Tell them within", f"{_TIME} If blank, at once.", "figure"),)),
        Group("An action, if one is needed", action),
        Group(
            "Only for some limits",
            tuple(ticks(("limits",), _rule_titles(draft), step.get("limits"))),
            "With none ticked, it is for every rule.",
            "column" if step.get("limits") else "fold",
        ),
        Group("", (together,)),
    )
    return Form("A new step" if key == NEW else _step_title(step), ("escalation", place), groups)


ESCALATION = Section(
    "Escalation",
    "Who is told of what, how soon, and what must then be done. The regulator's own steps apply as well.",
    (("escalation",),),
    _step_form,
    _step_entries,
    ((NEW, "Add a step"),),
)


# Duties


def _duty_entries(draft: Draft, book: Book) -> Iterator[Entry]:
    for name, duty in draft.entries("duties").items():
        every, within, owner = (part_at(duty, (key,)) for key in ("every", "within", "owner"))
        words = [f"Every {every}" if every else "When it arises", within and f"within {within}"]
        details = ", ".join(filter(None, [*words, owner and f"by {_named(draft, owner)}"]))
        yield Entry(name, title_of(draft, "duties", name), (f"{details}.",), (("duties", name),))


def _duty_form(draft: Draft, book: Book, key: str) -> Form | None:
    if key != NEW and key not in draft.entries("duties"):
        return None
    duty = draft.entries("duties", key)
    often = [("", "When it arises"), *((every, capitalised(f"every {every}")) for every in get_args(Every))]
    fields = (
        Field(("title",), "What must be done", is_required=True),
        choice(("every",), "How often", often, duty.get("every"), hint="Counted from your year end."),
        Field(("within",), "Time allowed after each date", _TIME, "figure"),
        choice(("owner",), "By whom", [("", "Nobody in particular"), *role_names(draft).items()], duty.get("owner")),
        Field(("cite",), "Source", "Such as the paragraph of the board's policy."),
    )
    return Form(
        "A new duty" if key == NEW else title_of(draft, "duties", key),
        ("duties", key),
        (Group("", fields),),
        place=(lambda typed: ("duties", new_rule_name(draft, typed["title"]))) if key == NEW else None,
    )


DUTIES = Section(
    "Duties",
    "Reviews, reports and other things that the board wants done. The regulator's own duties apply as well.",
    (("duties",),),
    _duty_form,
    _duty_entries,
    ((NEW, "Add a duty"),),
)
