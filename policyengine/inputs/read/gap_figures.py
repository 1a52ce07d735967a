"""A gap schedule's lines and their amounts, and the check of its totals and gaps against its items."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Literal

from policyengine.basics.bands import Band
from policyengine.basics.problems import Problems, Source
from policyengine.inputs import limits
from policyengine.inputs.formats.cells import cell_key, is_total, quoted
from policyengine.inputs.formats.numbers import (
    Mark,
    number_fault,
    parse_number,
)
from policyengine.inputs.read.bands import in_order
from policyengine.inputs.read.totals import agrees, figure, rounding_step

TOTAL = "total"
"""Stands for the band of a cell that adds up the others."""


DERIVATIVES = ("receive", "pay", "net")
#: The longest run of items that is tried as the parts of a subtotal.
_MOST_PARTS = 30


@dataclass(frozen=True)
class Role:
    """`sides` is the one side of an item, or those that a total adds up. A net item's sign gives its side.

    A parent is a total that stands above its parts. A subtotal is known by its figures, not by its label, so it needs
    no further check. A remark stands below the schedule's end. A line is unsure until the figures show what it is, and
    has the side that it would be on.
    """

    kind: Literal[
        "item", "section", "total", "parent", "subtotal", "gap", "cumulative", "derived", "remark", "unsure", "nothing"
    ]
    sides: tuple[str, ...] = ()
    placed_by: Literal["heading", "total"] | None = field(default=None, compare=False)
    """What gave a line its side or, for a heading such as `Commitments`, took it away."""


@dataclass(frozen=True)
class Cell:
    """One amount as written, with the label of its band."""

    band: str
    text: str
    source: Source


@dataclass(frozen=True)
class Line:
    """`details` holds the text of the side, the currency and any other column that is not a band."""

    label: str
    cells: tuple[Cell, ...]
    source: Source
    details: Mapping[str, str] = field(default_factory=dict)
    repeats_headings: bool = False
    """It is the bands' headings again, over a new page or section."""
    column: int | None = None
    """Where bands run down the side, the position of the column that this line is."""

    def text(self, column: str) -> str:
        """Return what the line has in one of the columns that are not bands."""
        return self.details.get(column) or (self.label if column == "category" else "")

    @property
    def currency(self) -> str:
        """Blank if it names none, as a total of every currency does not."""
        written = self.details.get("currency", "")
        return "" if is_total(written) else cell_key(written).upper()


@dataclass(frozen=True)
class Entry:
    """A line, what it is, and the amount in each of its filled cells, as written."""

    line: Line
    role: Role
    currency: str
    amounts: Mapping[Cell, float]

    @property
    def side(self) -> str:
        """The side of an item."""
        return self.role.sides[0]

    @cached_property
    def by_band(self) -> dict[str, float]:
        """Its amounts by band label, without its total and its zeros."""
        return {cell.band: amount for cell, amount in self.amounts.items() if cell.band != TOTAL and amount}


def read_entries(lines: Sequence[Line], roles: Sequence[Role], mark: Mark, problems: Problems) -> list[Entry]:
    """Return each line with its amounts, and as yet no currency, adding a problem for each cell that holds none."""
    entries = []
    for line, role in zip(lines, roles, strict=True):
        amounts: dict[Cell, float] = {}
        for cell in line.cells if role.kind != "remark" else ():
            try:
                amount, per_whole = parse_number(cell.text, mark)
            except ValueError:
                if role.kind != "derived":
                    problems.add(cell.source, f"the amount in {quoted(cell.band)} {number_fault(cell.text, mark)}")
                continue
            if per_whole and role.kind != "item":
                role = Role("derived")
            if role.kind != "derived" and (per_whole or abs(amount) > limits.AMOUNT):
                problems.add(
                    cell.source, f"{quoted(cell.text)} in {quoted(cell.band)} is not an amount; expected principal"
                )
            elif not math.isnan(amount):
                amounts[cell] = amount
        entries.append(Entry(line, role, "", amounts))
    return entries


#: By band label, the amounts that a sum would be made of. Their number bounds its rounding.
Sums = dict[str, list[float]]

_SIGNS = {"asset": 1, "liability": -1, "equity": -1, "receive": 1, "pay": -1, "net": 1}


@dataclass
class BalanceSheet:
    """The items added so far. `difference` is the assets less the liabilities and equity."""

    difference: float = 0.0
    parts: int = 0
    sides: set[str] = field(default_factory=set)

    def add(self, item: Entry, turned: frozenset[str]) -> None:
        """Count an item, unless it is a derivative. `turned` holds the sides that are shown negative."""
        if item.side in ("asset", "liability", "equity") and item.by_band:
            self.difference += sum(item.by_band.values()) * _SIGNS[item.side] * (-1 if item.side in turned else 1)
            self.parts += len(item.by_band)
            self.sides.add(item.side)

    @property
    def has_both_sides(self) -> bool:
        return {"asset", "liability"} <= self.sides

    def balances(self, step: float) -> bool:
        """Return True if the assets equal the liabilities and equity, but for rounding to this step."""
        return self.has_both_sides and agrees(0, self.difference, self.parts, step)


@dataclass(frozen=True)
class Figures:
    """A schedule once its amounts and bands are read, as the checks on it see it."""

    entries: list[Entry]
    bands: Mapping[str, Band]
    """By label, as typed."""
    turned: frozenset[str] = frozenset()
    """The sides that are shown negative."""

    @cached_property
    def items(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.role.kind == "item"]

    @cached_property
    def step(self) -> float:
        """The last digit that the items show."""
        return rounding_step(amount for item in self.items for amount in item.amounts.values())

    @cached_property
    def ordered_bands(self) -> tuple[Band, ...]:
        return in_order(self.bands.values())

    @cached_property
    def labels(self) -> list[str]:
        """In the bands' order."""
        return [band.label for band in self.ordered_bands]

    @cached_property
    def insensitive(self) -> set[str]:
        return insensitive_labels(self.bands)

    @cached_property
    def signs(self) -> dict[str, int]:
        """Of each side's amounts, as written, in the gap."""
        return {side: -sign if side in self.turned else sign for side, sign in _SIGNS.items()}

    @cached_property
    def has_both_sides(self) -> bool:
        return {"asset", "liability"} <= {item.side for item in self.items}

    @cached_property
    def balanced_currencies(self) -> set[str]:
        """Those whose assets equal their liabilities and equity."""
        sheets: dict[str, BalanceSheet] = defaultdict(BalanceSheet)
        for item in self.items:
            sheets[item.currency].add(item, self.turned)
        return {currency for currency, sheet in sheets.items() if sheet.balances(self.step)}

    @cached_property
    def after_blank_rows(self) -> set[int]:
        """The indices of the items that a blank row sets apart, as it does not in a double-spaced schedule."""
        found = set()
        for index, (before, entry) in enumerate(pairwise(self.entries), start=1):
            is_blank = before.role.kind == "nothing" and not before.line.label and not before.line.repeats_headings
            is_further_down = (entry.line.source.line or 0) - (before.line.source.line or 0) > 1
            if entry.role.kind == "item" and (is_blank or is_further_down):
                found.add(index)
        return found if len(found) < len(self.items) else set()

    def with_signs_found(self) -> "Figures":
        """Return the figures with `turned` set to the sides on which every amount is negative."""

        def amounts(side: str) -> list[float]:
            return [each for item in self.items if item.side == side for each in item.amounts.values() if each]

        turned = frozenset(side for side in ("liability", "pay") if amounts(side) and max(amounts(side)) < 0)
        is_equity_too = "liability" in turned and sum(amounts("equity")) < 0
        return replace(self, turned=turned | {"equity"} if is_equity_too else turned)

    def with_roles(self, roles: Mapping[int, Role]) -> "Figures":
        """Return the figures with other roles for the entries at these indices."""
        entries = [replace(each, role=roles[at]) if at in roles else each for at, each in enumerate(self.entries)]
        return replace(self, entries=entries) if roles else self

    def without_bands(self, labels: set[str]) -> "Figures":
        """Return the figures without these bands and their amounts."""
        entries = [
            replace(entry, amounts={cell: amount for cell, amount in entry.amounts.items() if cell.band not in labels})
            for entry in self.entries
        ]
        bands = {label: band for label, band in self.bands.items() if label not in labels}
        return replace(self, entries=entries, bands=bands)

    def with_subtotals(self, indices: Iterable[int]) -> "Figures":
        """Return the figures with the entries at these indices as subtotals."""
        return self.with_roles({index: as_subtotal(self.entries[index]).role for index in indices})


def as_subtotal(entry: Entry) -> Entry:
    """Return the entry as a subtotal of its side."""
    return replace(entry, role=Role("subtotal", entry.role.sides))


def insensitive_labels(bands: Mapping[str, Band]) -> set[str]:
    """Return the labels of the bands that bear no interest."""
    return {label for label, band in bands.items() if band.kind == "non_interest"}


def sums_of(entries: Iterable[Entry], signs: Mapping[str, int] | None = None) -> Sums:
    """Return the entries' amounts by band, each times its side's sign if `signs` is given."""
    sums: Sums = defaultdict(list)
    for entry in entries:
        for cell, amount in entry.amounts.items():
            if cell.band != TOTAL:
                sums[cell.band].append(amount * signs[entry.side] if signs else amount)
    return sums


def check_totals(figures: Figures, problems: Problems) -> None:
    """Add a problem for each cell of a total or a gap that the items do not come to."""
    for index, entry in enumerate(figures.entries):
        fewest: list[tuple[Cell, float]] = []
        for sums, sign in ((sums, sign) for sums in _readings(figures, index) for sign in (1, -1)):
            faults = _faults(entry, sums, sign, figures)
            fewest = min(fewest or faults, faults, key=len)
            if not faults:
                break
        for cell, found in fewest:
            where = "in total" if cell.band == TOTAL else f"in {quoted(cell.band)}"
            stated = entry.amounts[cell]
            problems.add(
                cell.source,
                f"{quoted(entry.line.label or 'Total')} is {figure(stated)} {where}, but the amounts behind it come to "
                f"{figure(found)}, a difference of {figure(abs(stated - found))}; look for a missing or mistyped one",
            )


def fault_count(figures: Figures) -> int:
    """Return how many cells of totals and gaps disagree with the items."""
    trial = Problems()
    check_totals(figures, trial)
    return len(trial.found)


def fits(figures: Figures, index: int, role: Role) -> bool:
    """Return True if a line's figures are those that it would have in this role."""
    tried = figures.with_roles({index: role})
    return any(_agrees(tried.entries[index], sums, tried) for sums in _readings(tried, index))


def with_totals_placed(figures: Figures) -> Figures:
    """Return the figures with each total in the role that its amounts fit best: a side's sum, a gap, and so on."""
    sides = [(), *((side,) for side in _SIGNS), ("liability", "equity")]
    roles = [*(Role("total", added) for added in sides), Role("gap"), Role("cumulative"), Role("parent")]
    entries = list(figures.entries)
    for index, entry in enumerate(figures.entries):
        if entry.role.kind == "total":
            options = [
                replace(entry, role=role, currency=currency) for currency in (entry.currency, "") for role in roles
            ]
            entries[index] = min(options, key=partial(_fewest_faults, figures, index))
    return replace(figures, entries=entries)


def _fewest_faults(figures: Figures, index: int, entry: Entry) -> int:
    tried = replace(figures, entries=[*figures.entries[:index], entry, *figures.entries[index + 1 :]])
    counts = (len(_faults(entry, sums, sign, tried)) for sums in _readings(tried, index) for sign in (1, -1))
    return min(counts, default=len(entry.amounts) + 1)


def confirmed_cells(figures: Figures) -> set[Cell]:
    """Return the cells of items that a printed gap, or a total that names their side, shows to be on that side.

    Such a total stands for all of its side if nothing fits it, since it is then refused in its own right.
    """
    confirmed: list[Entry] = []
    for index, entry in enumerate(figures.entries):
        if entry.role.kind == "total" and entry.role.sides not in ((), ("net",)):
            sets = list(_added_up(figures.entries, index))
            confirmed += next((items for items in sets if _agrees(entry, sums_of(items), figures)), sets[0])
        elif entry.role.kind in ("gap", "cumulative") and entry.by_band:
            for items in _in_gaps(figures, index):
                sums = sums_of(items, figures.signs)
                sums = _running(sums, figures.labels) if entry.role.kind == "cumulative" else sums
                if {"asset", "liability"} <= {item.side for item in items} and _agrees(entry, sums, figures):
                    confirmed += items
    return {cell for item in confirmed for cell in item.amounts}


def _agrees(entry: Entry, sums: Sums, figures: Figures) -> bool:
    return any(not _faults(entry, sums, sign, figures) for sign in (1, -1))


def _readings(figures: Figures, index: int) -> Iterator[Sums]:
    """The sums that a line's figures could stand for. One of them must fit."""
    entry = figures.entries[index]
    kind = entry.role.kind
    if kind == "item" and any(cell.band == TOTAL for cell in entry.amounts):
        yield sums_of([entry])
    if kind == "total":
        yield from map(sums_of, _added_up(figures.entries, index))
    if kind == "parent":
        below = _items(figures.entries[index + 1 :], entry)
        yield from (sums_of(below[:count]) for count in range(1, min(len(below), _MOST_PARTS) + 1))
    if entry.role == Role("total", ("net",)):
        yield sums_of((item for item in _items(figures.entries, entry) if item.side in DERIVATIVES), figures.signs)
    if kind == "gap" or (kind == "total" and not entry.role.sides):
        yield from _gaps(figures, index)
    if kind == "cumulative":
        yield from (_running(sums, figures.labels) for sums in _gaps(figures, index))


def _running(sums: Sums, bands: Sequence[str]) -> Sums:
    return {
        band: [part for each in bands[: index + 1] for part in sums.get(each, [])] for index, band in enumerate(bands)
    }


def _faults(entry: Entry, sums: Sums, sign: int, figures: Figures) -> list[tuple[Cell, float]]:
    """The cells that disagree, each with what it should be."""
    faults, insensitive = [], figures.insensitive
    for cell, stated in entry.amounts.items():
        if cell.band == TOTAL and entry.role.kind != "cumulative":
            whole = [part for parts in sums.values() for part in parts]
            options = [whole, [part for band, parts in sums.items() if band not in insensitive for part in parts]]
        elif cell.band != TOTAL and not (stated == 0 and cell.band in insensitive and entry.role.kind != "total"):
            options = [sums.get(cell.band, [])]
        else:
            continue
        shown = max(figures.step, rounding_step([stated]))
        if not any(agrees(stated, sign * sum(parts), len(parts), shown) for parts in options):
            faults.append((cell, sign * sum(options[0])))
    return faults


def _items(entries: Sequence[Entry], beside: Entry) -> list[Entry]:
    is_for_all = not beside.currency
    return [each for each in entries if each.role.kind == "item" and (is_for_all or each.currency == beside.currency)]


def _added_up(entries: Sequence[Entry], index: int) -> Iterator[list[Entry]]:
    """The sets of items that a total could stand for, likeliest first."""
    total = entries[index]
    sides = set(total.role.sides)
    for wanted in (sides, sides | {"equity"}) if sides == {"liability"} else (sides,):
        if wanted:
            yield [item for item in _items(entries, total) if item.side in wanted]
        for start in reversed(range(index)):
            if start == 0 or entries[start - 1].role.kind != "item":
                yield [item for item in _items(entries[start:index], total) if not wanted or item.side in wanted]
    if not sides:
        yield _items(entries, total)
        # A subtotal with no heading over its rows.
        yield from (_items(entries[start:index], total) for start in range(max(index - _MOST_PARTS, 0), index - 1))


def _gaps(figures: Figures, index: int) -> Iterator[Sums]:
    return (sums_of(items, figures.signs) for items in _in_gaps(figures, index))


def _in_gaps(figures: Figures, index: int) -> Iterator[list[Entry]]:
    """A printed gap may or may not count equity and derivatives."""
    entries = figures.entries
    for items in (_items(entries, entries[index]), _items(entries[:index], entries[index])):
        for left_out in ((), ("equity",), DERIVATIVES, ("equity", *DERIVATIVES)):
            if kept := [item for item in items if item.side not in left_out]:
                yield kept
