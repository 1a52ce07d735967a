"""A schedule once its amounts and bands are read, as the checks on it see it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

from policyengine.basics.bands import Band
from policyengine.inputs.gap.entries import Entry
from policyengine.inputs.gap.lines import TOTAL
from policyengine.inputs.gap.roles import Role
from policyengine.inputs.read.bands import in_order
from policyengine.inputs.rounding import agrees, rounding_step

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
        if item.side in ("asset", "liability", "equity") and item.by_band:
            self.difference += sum(item.by_band.values()) * _SIGNS[item.side] * (-1 if item.side in turned else 1)
            self.parts += len(item.by_band)
            self.sides.add(item.side)

    @property
    def has_both_sides(self) -> bool:
        return {"asset", "liability"} <= self.sides

    def balances(self, step: float) -> bool:
        return self.has_both_sides and agrees(0, self.difference, self.parts, step)


@dataclass(frozen=True)
class Figures:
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
        def amounts(side: str) -> list[float]:
            return [each for item in self.items if item.side == side for each in item.amounts.values() if each]

        turned = frozenset(side for side in ("liability", "pay") if amounts(side) and max(amounts(side)) < 0)
        is_equity_too = "liability" in turned and sum(amounts("equity")) < 0
        return replace(self, turned=turned | {"equity"} if is_equity_too else turned)

    def with_roles(self, roles: Mapping[int, Role]) -> "Figures":
        """`roles` is by the entry's index."""
        entries = [replace(each, role=roles[at]) if at in roles else each for at, each in enumerate(self.entries)]
        return replace(self, entries=entries) if roles else self

    def without_bands(self, labels: set[str]) -> "Figures":
        entries = [
            replace(entry, amounts={cell: amount for cell, amount in entry.amounts.items() if cell.band not in labels})
            for entry in self.entries
        ]
        bands = {label: band for label, band in self.bands.items() if label not in labels}
        return replace(self, entries=entries, bands=bands)

    def with_subtotals(self, indices: Iterable[int]) -> "Figures":
        return self.with_roles({index: as_subtotal(self.entries[index]).role for index in indices})


def as_subtotal(entry: Entry) -> Entry:
    return replace(entry, role=Role("subtotal", entry.role.sides))


def insensitive_labels(bands: Mapping[str, Band]) -> set[str]:
    return {label for label, band in bands.items() if band.kind == "non_interest"}


def sums_of(entries: Iterable[Entry], signs: Mapping[str, int] | None = None) -> Sums:
    """`signs` is by side."""
    sums: Sums = defaultdict(list)
    for entry in entries:
        for cell, amount in entry.amounts.items():
            if cell.band != TOTAL:
                sums[cell.band].append(amount * signs[entry.side] if signs else amount)
    return sums
