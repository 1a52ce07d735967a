"""What each line of a printed schedule is: an item on one side, a section's heading, a total, or a derived figure."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from policyengine.basics.problems import Problems, suggestion
from policyengine.inputs.columns import SIDES
from policyengine.inputs.gap import labels
from policyengine.inputs.gap.labels import sides_named
from policyengine.inputs.gap.lines import Line
from policyengine.inputs.tables.cells import is_blank, is_total, quoted, word_key
from policyengine.inputs.vocabulary import SIDE_WORDS


@dataclass(frozen=True)
class Role:
    """`sides` is the one side of an item, or those that a total adds up. A net item's sign gives its side.

    A subtotal is known by its figures, not by its label, so it needs no further check.
    """

    kind: Literal["item", "section", "total", "subtotal", "gap", "cumulative", "derived", "nothing"]
    sides: tuple[str, ...] = ()


def _own_role(line: Line, problems: Problems) -> Role:
    """What the line says of itself."""
    side = line.details.get("side", "")
    stated = SIDE_WORDS.get(word_key(side))
    label = line.label if stated else f"{side} {line.label}".strip()
    if all(is_blank(cell.text) for cell in line.cells):
        sides = sides_named(side or label)
        return Role("section", sides) if sides and not is_total(label) else Role("nothing")
    if labels.is_memorandum(line.label):
        return Role("derived")
    if not stated and (labels.names_gap(label) or labels.names_cumulative_gap(label)):
        return Role("derived" if "%" in label else "gap" if labels.names_gap(label) else "cumulative")
    if not stated and (labels.names_derived_figure(label) or (labels.names_rate(label) and _is_small(line))):
        return Role("derived")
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


def assign_roles(lines: list[Line], is_net: bool, problems: Problems) -> list[Role]:
    """An item with no side of its own takes that of the section above it, or else of the total below it."""
    roles = [_own_role(line, problems) for line in lines]
    if not any(role.kind == "item" or role.sides for role in roles):
        roles = [Role("item") if role.kind == "gap" else role for role in roles]
    roles = _under_leading_totals(lines, _without_memoranda(lines, roles))
    below: list[tuple[str, ...]] = [()]
    for role in reversed(roles):
        below.append(role.sides if role.kind == "total" and role.sides else () if role.kind == "section" else below[-1])
    section: tuple[str, ...] = ()
    seen: set[tuple[str, str]] = set()
    # Where a side is written once, it holds for the rows under it. Where it is written on each row, a blank is a slip.
    written = [line.details.get("side") for line, role in zip(lines, roles, strict=True) if role.kind == "item"]
    is_listed = written.count(None) < 2 or any(one and one == other for one, other in pairwise(written))
    for index, (line, role) in enumerate(zip(lines, roles, strict=True)):
        currency = line.currency
        if role.kind == "section":
            section = role.sides
        elif role.kind == "nothing" and labels.is_undrawn(line.label):
            section = ()
        elif role.kind == "item" and role.sides and "side" in line.details and not is_listed:
            section = role.sides
        elif role.kind == "total" and role.sides:
            section = () if set(role.sides) >= set(section) else section
            has_rows = any(side == role.sides[0] and currency in ("", each) for each, side in seen)
            if not has_rows and not _items_follow(roles[index + 1 :], role.sides):
                roles[index] = Role("item", role.sides[:1])  # a summary, with no rows behind it
        elif role.kind == "item" and not role.sides:
            sides = ("net",) if is_net else _side_of(line, section or below[len(roles) - index])
            if sides == ("net",) and not is_net and labels.names_paid_leg(line.label) and not _has_negative(line):
                sides = ("pay",)
            is_hedge = sides_named(line.label) == ("net",) and _has_negative(line)
            if is_hedge and sides in (("liability",), ("equity",)) and not below[len(roles) - index]:
                sides = ()  # as a liability or as a net position, its signs mean opposite things
            roles[index] = replace(role, sides=sides)
            if not sides and labels.may_name_gap(line.label) and {"asset", "liability"} <= {side for _, side in seen}:
                roles[index] = Role("gap")  # and so it must equal the gap
            elif not sides:
                problems.add(line.source, _no_side(line))
        if roles[index].kind == "item":
            seen.update((currency, side) for side in roles[index].sides)
    return roles


def _without_memoranda(lines: list[Line], roles: list[Role]) -> list[Role]:
    kept, is_under_heading = [], False
    for line, role in zip(lines, roles, strict=True):
        if role.kind == "section" or (role.kind == "nothing" and line.label):
            is_under_heading = labels.is_memorandum(line.label)
        kept.append(Role("derived") if is_under_heading and role.kind != "nothing" and not role.sides else role)
    return kept


def _under_leading_totals(lines: list[Line], roles: list[Role]) -> list[Role]:
    """A pivot table puts each side's total above its items."""
    figures = [index for index, role in enumerate(roles) if role.kind in ("item", "total", "section")]
    named = {index: sides_named(lines[index].label) for index in figures}
    heads = {
        index
        for index, after in pairwise(figures)
        if named[index]
        and roles[index].kind != "section"
        and roles[after] == Role("item")
        and (not named[after] or named[after] == named[index] == ("equity",))
    }
    if not (heads.intersection(figures[:1]) and {named[index][0] for index in heads} >= {"asset", "liability"}):
        return roles
    placed, sides = list(roles), named[figures[0]]
    for index in figures:
        is_among_items = named[index] == ("equity",) and "equity" in sides
        if index in heads and not is_among_items:
            placed[index], sides = Role("total", named[index]), named[index]
        elif roles[index] == Role("item"):
            placed[index] = Role("item", _side_of(lines[index], sides))
    return placed


def _is_small(line: Line) -> bool:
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


def _no_side(line: Line) -> str:
    if sides_named(line.label) == ("net",):
        return (
            f"{quoted(line.label)} could be a liability or a net position; put it under a heading "
            "'Off-balance sheet' with what is received positive, or add a total row for the liabilities"
        )
    return (
        f"nothing shows which side {quoted(line.label) if line.label else 'this amount'} is on; add a `side` column or "
        "a 'Total assets' row, or for net positions say `net: assets_minus_liabilities` "
        "or `net: liabilities_minus_assets`"
    )
