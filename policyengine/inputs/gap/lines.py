"""A gap schedule as text, whatever its layout: lines, each with a label and a cell for each band."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from policyengine.basics.problems import Source
from policyengine.inputs.formats.cells import cell_key, is_total
from policyengine.inputs.formats.tables import Table

TOTAL = "total"
"""Stands for the band of a cell that adds up the others."""


@dataclass(frozen=True)
class Cell:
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

    def text(self, column: str) -> str:
        return self.details.get(column) or (self.label if column == "category" else "")

    @property
    def currency(self) -> str:
        """Blank if it names none, as a total of every currency does not."""
        written = self.details.get("currency", "")
        return "" if is_total(written) else cell_key(written).upper()


@dataclass(frozen=True)
class PrintedSchedule:
    table: Table
    lines: list[Line]
    bands: dict[str, Source]
    """Each label as typed, in the schedule's order, and where it first stands."""
    captions: tuple[str, ...]
    """Headings and units, which may state a scale or a currency."""
    other_columns: Mapping[str, str]
    """The heading of each column of text that neither we nor the layout name, by its name in a line."""
