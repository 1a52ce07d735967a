"""A schedule once its amounts and bands are read, as the checks on it see it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from policyengine.basics.bands import Band
from policyengine.inputs.band_labels import in_order
from policyengine.inputs.gap.entries import Entry
from policyengine.inputs.gap.lines import TOTAL
from policyengine.inputs.gap.roles import Role
from policyengine.inputs.rounding import rounding_step

#: By band label, the amounts that a sum would be made of. Their number bounds its rounding.
Sums = dict[str, list[float]]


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

    def without_bands(self, labels: set[str]) -> "Figures":
        entries = [
            replace(entry, amounts={cell: amount for cell, amount in entry.amounts.items() if cell.band not in labels})
            for entry in self.entries
        ]
        bands = {label: band for label, band in self.bands.items() if label not in labels}
        return replace(self, entries=entries, bands=bands)

    def with_subtotals(self, indices: Iterable[int]) -> "Figures":
        entries = list(self.entries)
        for index in indices:
            entries[index] = as_subtotal(entries[index])
        return replace(self, entries=entries)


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
