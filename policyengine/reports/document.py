"""The report as plain values. The page, the PDF and the workbook each lay out this one document."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Literal

from policyengine.basics.quantities import UnitName
from policyengine.evaluation.status import Status

#: Begins the title of each section that may show formulas, ids and settings. No section before them does.
APPENDIX = "Technical appendix"


@dataclass(frozen=True, slots=True)
class Cell:
    text: str = ""
    details: tuple[str, ...] = ()
    """Smaller lines under the text."""
    value: float | date | None = None
    """What a workbook holds in place of the text."""
    unit: UnitName | None = None
    prefix: str = ""
    """Words of ours that a workbook's format puts before the value."""
    number_format: str = ""
    """A workbook's format for the value, in place of the usual one for its unit."""
    status: Status | None = None
    chart: str | None = None
    """SVG. It only repeats what the row's text says."""


@dataclass(frozen=True, slots=True)
class Column:
    heading: str
    kind: Literal["text", "short", "figure", "chart"] = "text"
    """`text` columns share the width that the others leave."""
    share: float = 1.0


@dataclass(frozen=True, slots=True)
class Row:
    cells: tuple[Cell, ...]
    kind: Literal["plain", "part", "total", "heading"] = "plain"
    """A heading has one cell, which spans the table."""


@dataclass(frozen=True, slots=True)
class Table:
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]
    title: str = ""
    note: str = ""
    lead: str = ""
    """What to take from it, said first."""
    scaled: bool = False
    """Its money is shown bare, in the report's scale."""
    stacks: bool = False
    """On a phone each row becomes a card. Other tables scroll."""
    whole: bool = False
    """No workbook has the rest, so a page never cuts it short."""
    is_grid: bool = False
    """Its columns are alike, so on a phone a card sets them side by side, each under its heading."""


@dataclass(frozen=True, slots=True)
class Paragraph:
    text: str
    title: str = ""
    quoted: bool = False
    """Someone's own words, with their line breaks."""
    explains_charts: bool = False

    @property
    def paragraphs(self) -> list[list[str]]:
        """The lines of each paragraph."""
        return [paragraph.splitlines() for paragraph in re.split(r"\n\s*\n", self.text.strip())]


@dataclass(frozen=True, slots=True)
class Points:
    items: tuple[str, ...]
    title: str = ""
    numbered: bool = False


@dataclass(frozen=True, slots=True)
class Count:
    label: str
    number: int
    status: Status


@dataclass(frozen=True, slots=True)
class Verdict:
    sentence: str
    status: Status
    counts: tuple[Count, ...]


@dataclass(frozen=True, slots=True)
class Charts:
    """Each cell is a chart under its title."""

    cells: tuple[Cell, ...]
    note: str = ""


Block = Table | Paragraph | Points | Verdict | Charts


@dataclass(frozen=True, slots=True)
class Section:
    title: str
    sheet: str
    """A short name, for the workbook's tab and the page's links."""
    blocks: tuple[Block, ...]
    crowded: bool = False
    """It is meant for one printed page, and needs smaller type to fit."""

    @property
    def is_technical(self) -> bool:
        """True if it is part of the technical appendix."""
        return self.title.startswith(APPENDIX)


@dataclass(frozen=True, slots=True)
class Report:
    title: str
    heading: str
    """Whom or what it is about."""
    as_of: str
    checked_on: date
    basis: str
    """The rules that it was checked against."""
    sections: tuple[Section, ...]
    """The first is page one."""
    scale: str = ""
    """`EUR thousands`."""


def kind_of(block: Block) -> str:
    return type(block).__name__.lower()


def row(*cells: Cell | str, kind: Literal["plain", "part", "total", "heading"] = "plain") -> Row:
    return Row(tuple(Cell(cell) if isinstance(cell, str) else cell for cell in cells), kind)


def figures(*headings: str) -> tuple[Column, ...]:
    return tuple(Column(heading, "figure") for heading in headings)


def section(title: str, sheet: str, *blocks: Block | None) -> Section:
    """Return a section of these blocks, leaving out empty lists and tables."""
    return Section(title, sheet, tuple(block for block in blocks if block and not _is_empty(block)))


def _is_empty(block: Block) -> bool:
    match block:
        case Table(rows=()) | Points(items=()) | Charts(cells=()):
            return True
    return False
