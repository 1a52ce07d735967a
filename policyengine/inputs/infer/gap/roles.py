"""What each line of a printed schedule is: an item on one side, a section's heading, a total, or a derived figure."""

import re
from dataclasses import replace
from itertools import pairwise

from policyengine.basics.problems import Problems, suggestion
from policyengine.inputs.columns import SIDES
from policyengine.inputs.formats.cells import is_blank, is_total, quoted, word_key
from policyengine.inputs.infer.gap import labels
from policyengine.inputs.infer.gap.labels import sides_named
from policyengine.inputs.infer.vocabulary import SIDE_WORDS
from policyengine.inputs.read.gap_figures import Line, Role

_BOTH = {"asset", "liability"}


def _own_role(line: Line, problems: Problems) -> Role:
    """What the line says of itself."""
    side = line.details.get("side", "")
    stated = SIDE_WORDS.get(word_key(side))
    label = line.label if stated else f"{side} {line.label}".strip()
    if all(is_blank(cell.text) for cell in line.cells):
        sides = labels.sides_headed(side or label)
        return Role("section", sides) if sides and not is_total(label) else Role("nothing")
    if labels.is_memorandum(line.label):
        return Role("derived")
    if not stated and (labels.names_gap(label) or labels.names_cumulative_gap(label)):
        return Role("derived" if "%" in label else "gap" if labels.names_gap(label) else "cumulative")
    if not stated and (labels.names_derived_figure(label) or (labels.names_rate(label) and is_small(line))):
        return Role("derived")
    if not stated and labels.may_name_derived_figure(label) and sides_named(label) != ("net",):
        return Role("unsure")
    if is_total(label) or is_total(side) or _has_total_detail(line):
        return Role("total", sides_named(label) or ((stated,) if stated else ()))
    if side and not stated:
        problems.add(
            line.source, f"side cannot be {quoted(side)}{suggestion(side[:60], SIDES)} (`values` translates codes)"
        )
        return Role("nothing")
    return Role("item", (stated,) if stated else ())


def _has_total_detail(line: Line) -> bool:
    """A pivot table writes `Total` or `North Total` in whichever column it adds over."""
    if is_total(line.details.get("currency", "")):
        return True
    details = (text for name, text in line.details.items() if name not in ("reason", "approver"))
    return any(is_total(text) and word_key(text).endswith(("total", "totals")) for text in details)


def is_two_sided(lines: list[Line]) -> bool:
    """Whether it shows both assets and liabilities, as a schedule of net positions does not."""
    named = (labels.sides_headed(line.details.get("side") or line.label) for line in lines)
    return {side for sides in named for side in sides} >= _BOTH


def assign_roles(lines: list[Line], is_net: bool, problems: Problems) -> list[Role]:
    """An item with no side of its own takes that of the section above it, or else of the total below it."""
    roles = [_own_role(line, problems) for line in lines]
    roles = _with_legs_headed(_without_empty_hedges(_with_gaps_as_items(lines, roles)))
    roles = _under_leading_totals(lines, _without_memoranda(lines, roles))
    totals_below = _totals_below(roles)
    section: tuple[str, ...] = ()
    is_undrawn = is_past_a_heading = False
    seen: set[tuple[str, str]] = set()
    # Where a side is written once, it holds for the rows under it. Where it is written on each row, a blank is a slip.
    written = [line.details.get("side") for line, role in zip(lines, roles, strict=True) if role.kind == "item"]
    is_listed = written.count(None) < 2 or any(one and one == other for one, other in pairwise(written))
    for index, (line, role, below) in enumerate(zip(lines, roles, totals_below, strict=True)):
        if role.kind == "section":
            section, is_undrawn, is_past_a_heading = role.sides, False, False
        elif role.kind == "nothing" and line.label:
            is_undrawn, is_past_a_heading = labels.is_undrawn(line.label), True
            section = () if is_undrawn else section
        elif role.kind in ("gap", "cumulative"):
            section = ()
        elif role.kind == "item" and role.sides and "side" in line.details and not is_listed:
            section = role.sides
        elif role.kind == "total" and role.sides:
            # Items under `Assets` that run on to `Total liabilities` may well be what it adds up.
            runs_on = {*section, *role.sides} >= _BOTH and roles[index - 1].placed_by == "heading"
            section = () if set(role.sides) >= set(section) else section
            has_rows = any(side == role.sides[0] and line.currency in ("", each) for each, side in seen)
            if not (has_rows or runs_on or _items_follow(roles[index + 1 :], role.sides)):
                roles[index] = Role("item", role.sides[:1])  # a summary, with no rows behind it
        elif role.kind in ("item", "unsure") and not role.sides and not role.placed_by:
            is_overruled = is_past_a_heading and {*section, *below} >= _BOTH
            placed = (
                Role(role.kind, ("net",)) if is_net else _placed(line, role, () if is_overruled else section, below)
            )
            has_both = {side for _, side in seen} >= _BOTH
            if not placed.sides and has_both and role.kind == "item" and labels.may_name_gap(line.label):
                placed = Role("gap")  # and so it must equal the gap
            roles[index] = Role("unsure", (), "heading") if is_undrawn and not placed.sides else placed
        if roles[index].kind == "item":
            seen.update((line.currency, side) for side in roles[index].sides)
    return roles


def _totals_below(roles: list[Role]) -> list[tuple[str, ...]]:
    """For each line, the sides of the next total in its section that names any."""
    below: list[tuple[str, ...]] = [()]
    for role in reversed(roles):
        below.append(role.sides if role.kind == "total" and role.sides else () if role.kind == "section" else below[-1])
    return below[:0:-1]


def _placed(line: Line, role: Role, section: tuple[str, ...], below: tuple[str, ...]) -> Role:
    """With its side, or unsure."""
    sides, named = _side_of(line, section or below), sides_named(line.label)
    if section == ("net",) and (
        sides == ("net",) or (named in (("asset",), ("liability",)) and not _BOTH & set(below))
    ):
        is_other_figure = labels.names_other_figure(line.label) or labels.names_comparison(line.label)
        if is_other_figure and not (named or labels.mentions_hedge(line.label) or labels.is_undrawn(line.label)):
            return Role("unsure")
        is_paid = labels.leg_named(line.label) == "pay" and not _has_negative(line)
        return Role(role.kind, ("pay",) if is_paid else ("net",))
    is_hedge = labels.mentions_hedge(line.label) and _has_negative(line)
    # As a liability or as a net position, a hedge's signs mean opposite things.
    if not sides or (is_hedge and sides in (("liability",), ("equity",)) and not below):
        return Role("unsure")
    return Role(role.kind, sides, None if named[:1] == sides else "heading" if section else "total")


def _with_gaps_as_items(lines: list[Line], roles: list[Role]) -> list[Role]:
    """Where there is nothing else but derivatives, the gaps above those are the book."""
    figures = [index for index, role in enumerate(roles) if role.kind == "item" or role.sides]
    if any(sides_named(lines[index].label) != ("net",) for index in figures):
        return roles
    end = figures[0] if figures else len(roles)
    return [Role("item") if role.kind == "gap" and index < end else role for index, role in enumerate(roles)]


def _with_legs_headed(roles: list[Role]) -> list[Role]:
    """Right under `Off-balance sheet`, `Assets` heads what is received, and the next `Liabilities` what is paid."""
    placed = list(roles)
    for before, index in pairwise(at for at, role in enumerate(roles) if role.kind == "section"):
        is_right_under = all(role.kind == "nothing" for role in roles[before + 1 : index])
        if roles[before].sides == ("net",) and roles[index].sides == ("asset",) and is_right_under:
            placed[index] = Role("section", ("receive",))
        elif placed[before] != roles[before] and roles[before].sides + roles[index].sides == ("asset", "liability"):
            placed[index] = Role("section", ("pay",))
    return placed


def _without_empty_hedges(roles: list[Role]) -> list[Role]:
    """Above `Total assets`, `Derivatives` with no amounts starts no section off the balance sheet."""
    after = [*_totals_below(roles)[1:], ()]
    return [
        Role("nothing") if role == Role("section", ("net",)) and _BOTH & set(below) else role
        for role, below in zip(roles, after, strict=False)
    ]


def _without_memoranda(lines: list[Line], roles: list[Role]) -> list[Role]:
    """Derivatives are often shown as a memorandum, and still change the gap."""
    kept, is_under_heading = [], False
    for line, role in zip(lines, roles, strict=True):
        if role.kind == "section" or (role.kind == "nothing" and line.label):
            is_under_heading = labels.is_memorandum(line.label)
        if is_under_heading and role.kind != "nothing" and not role.sides:
            is_hedge = role.kind == "item" and labels.mentions_hedge(line.label)
            role = Role("unsure", (), "heading") if is_hedge else Role("derived")
        kept.append(role)
    return kept


def _under_leading_totals(lines: list[Line], roles: list[Role]) -> list[Role]:
    """A pivot table puts each side's total above its items."""
    figures = [index for index, role in enumerate(roles) if role.kind in ("item", "unsure", "total", "section")]
    named = {index: sides_named(lines[index].label) for index in figures}
    heads = {
        index
        for index, after in pairwise(figures)
        if named[index]
        and roles[index].kind != "section"
        and roles[after] in (Role("item"), Role("unsure"))
        and (not named[after] or named[after] == named[index] == ("equity",))
    }
    if not (heads.intersection(figures[:1]) and {named[index][0] for index in heads} >= _BOTH):
        return roles
    placed, sides = list(roles), named[figures[0]]
    for index in figures:
        is_among_items = named[index] == ("equity",) and "equity" in sides
        if index in heads and not is_among_items:
            placed[index], sides = Role("total", named[index]), named[index]
        elif roles[index] in (Role("item"), Role("unsure")):
            placed[index] = replace(roles[index], sides=_side_of(lines[index], sides))
    return placed


def is_small(line: Line) -> bool:
    """As rates and durations are. Under `Derivatives`, a row called `Interest rate` may well hold principal."""
    return not any(re.match(r"\D*\d{3}", cell.text) or re.search(r"\d,\d{3}", cell.text) for cell in line.cells)


def _has_negative(line: Line) -> bool:
    return any(re.search(r"[-−(]\D*[0-9]|[0-9]-", cell.text) for cell in line.cells)


def _items_follow(later: list[Role], sides: tuple[str, ...]) -> bool:
    return any(role.kind == "item" and set(role.sides) & set(sides) for role in later)


def _side_of(line: Line, around: tuple[str, ...]) -> tuple[str, ...]:
    named = sides_named(line.label)
    # Among assets, `Reserves` is cash at the central bank, and `Derivatives` is their value on the balance sheet.
    if named == ("net",) and around and "offbalance" not in word_key(line.label):
        return around[:1]
    return (around if named == ("equity",) and "asset" in around else named or around)[:1]
