"""An uploaded file as the mapping screen looks at it: its sheets, its first rows as they lie, and its table."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any

from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import marked_encoding
from policyengine.basics.trees import as_tree
from policyengine.basics.validation import validate
from policyengine.inputs.formats.cells import cell_key, tidy, word_key
from policyengine.inputs.formats.dates import date_in_title, days_meant, possible_days
from policyengine.inputs.formats.tables import HEADINGS_WITHIN, Area, Grid, Outline, Table
from policyengine.inputs.formats.text import TextFile
from policyengine.inputs.infer.draft import InferenceContext
from policyengine.inputs.infer.proposing import score_any_headings
from policyengine.inputs.layout import AnyLayout, Layout
from policyengine.inputs.proposal import PLACE_SETTINGS
from policyengine.inputs.read.headings import find_columns, is_empty, reference_to
from policyengine.inputs.sources import Folder, kind_of
from policyengine.inputs.table_reading import outline_for
from policyengine.starter.layout_names import layout_names

Settings = dict[str, Any]

_HEAD_BYTES = 400_000
#: Column ZZ, so that a range which only says where the headings are cuts off no later column.
_LAST_COLUMN = 701


def layout_of(kind: type[AnyLayout], file: str, settings: Mapping[str, Any]) -> AnyLayout:
    """Return the layout with these settings, or raise `InputError`."""
    return validate(kind, as_tree({"file": file, **settings}, Source(file), _as_written))


def _as_written(value: Any) -> Any:
    return str(value).lower() if isinstance(value, int) else value


def place_of(settings: Mapping[str, Any]) -> Settings:
    """Return only those settings that say where the table lies."""
    return {name: settings[name] for name in PLACE_SETTINGS if name in settings}


def headings_of(table: Table) -> list[str]:
    """Return what a layout calls each column that holds anything, but for those headed by a date, which never last."""
    filled = (column for column in table.columns if column.heading or not is_empty(column))
    return [reference_to(column, table) for column in filled if not is_dated(column.heading)]


def is_dated(heading: str) -> bool:
    """Return True for a heading that is a date, with its year in full."""
    return bool(re.search(r"(19|20)\d\d", heading) and possible_days(heading))


def share_in_common(headings: Sequence[str], others: Sequence[str]) -> float:
    """Return the share of the longer list of headings that the other has too."""
    return len({*map(cell_key, headings)} & {*map(cell_key, others)}) / max(len(headings), len(others), 1)


def is_period_workbook(path: Path) -> bool:
    """Return True for a workbook that gives a period's date and facts, as the template does."""
    folder = Folder(path.parent)
    with suppress(InputError):
        sheets = folder.workbook(*folder.find(path.name, Source(path.name))).sheets
        return any(word_key(sheet.name) == "period" for sheet in sheets)
    return False


class Export:
    """One file of a period. Every method raises `InputError` where the file cannot be opened as asked."""

    def __init__(self, folder: Path, file: str, as_of: date, currency: str) -> None:
        self.folder, self.file, self.as_of, self.currency = Folder(folder, confine_to=folder), file, as_of, currency
        self.path, self.place = self.folder.find(file, Source(file))

    @property
    def context(self) -> InferenceContext:
        """A new one, in which amounts stay in their own currencies."""
        return InferenceContext(self.as_of, self.currency, fx=None)

    @cached_property
    def format(self) -> str:
        """`text`, `workbook`, `parquet` or `json`."""
        return kind_of(self.path, self.place)

    @property
    def lasting_name(self) -> str:
        """The file's name without any date, which next period's export should share."""
        return layout_names([self.path], self.as_of)[self.path]

    def sheets(self, *, with_hidden: bool = False) -> list[str]:
        """Return the names of the sheets that hold anything; or none, if it is no workbook."""
        if self.format != "workbook":
            return []
        workbook = self.folder.workbook(self.path, self.place)
        shown = (sheet for sheet in workbook.sheets if with_hidden or not sheet.is_hidden)
        return [sheet.name for sheet in shown if not workbook.grid(sheet).is_empty]

    def head(self, layout: Layout) -> Grid:
        """Return at least the first rows as they lie, whatever the range: those of the first sheet, in a workbook."""
        if self.format == "workbook":
            return self.folder.workbook(self.path, self.place).named(layout.sheet, self.place.at())[0]
        if self.format == "text":
            content, place = self._first_lines(), replace(self.place, separator=layout.separator)
            text = TextFile(place, lambda: iter([content]), layout.encoding, self.context.note)
            return text.grid(Outline(self._outline(layout).score))
        table = self.folder.tables(Layout(file=self.file), Outline(score_any_headings), self.place.at(), self.context)[
            0
        ]
        rows = [[column.at(row) for column in table.columns] for row in range(min(len(table), HEADINGS_WITHIN))]
        return Grid(table.place, [[column.heading for column in table.columns], *rows], range(len(rows) + 1))

    def first_rows(self, layout: Layout) -> Table:
        """Return the top of the table, which is quick to find in a file of any size."""
        grid = self.head(layout).within(layout.area)
        top = replace(grid, rows=grid.rows[: 2 * HEADINGS_WITHIN], lines=grid.lines[: 2 * HEADINGS_WITHIN])
        if top.is_empty:
            raise InputError.at(self.place.at(), "is empty; expected a row of headings and the rows under it")
        return top.table(self._outline(layout))

    def tables(self, layout: Layout, *, is_large: bool) -> list[Table]:
        """Return the table on each of the layout's sheets, or the file's only one, with no column ignored."""
        outline, here = self._outline(layout), self.place.at()
        if is_large:
            return self.folder.tables(layout, outline, here, self.context)
        self.first_rows(layout)  # refuses an empty file
        grids = self.folder.grids(layout, outline, here, self.context)
        return [grid.within(layout.area).table(outline) for grid in grids]

    def range_needed(self, layout: Layout, table: Table) -> str | None:
        """Return a range that starts at the table's headings, if the layout alone would take another row for them."""
        if layout.range or layout.heading_rows != 1 or not table.heading_line:
            return None
        grid = self.head(layout)
        found = grid.lines[grid.find_headings(outline_for(layout, self.context).score)[1]]
        return None if found == table.heading_line else str(Area(table.heading_line, None, 0, _LAST_COLUMN))

    def headings_beyond_range(self, layout: Layout, table: Table) -> list[str]:
        """Return those that go on to the right of the range, where a column that is added would not be seen."""
        if layout.area is None:
            return []
        grid = self.head(layout)
        row = dict(zip(grid.lines, grid.rows, strict=True)).get(table.heading_line, ())
        return [f"{tidy(text)} (beyond the range)" for text in takewhile(bool, row[layout.area.last_column + 1 :])]

    def dates_named(self, layout: Layout) -> set[date]:
        """Return the days that the table's titles, its column of reporting dates or else the file's name may mean."""
        table = self.first_rows(layout)
        days = {day for _, title in table.titles for day in date_in_title(title)}
        for column in find_columns(table, layout.columns.get("as_of", "as_of")):
            days = days_meant(tidy(column.at(0))) if len(table) else days
        written = re.search(r"(?<!\d)(20\d\d)[-_. ]?(\d\d)[-_. ]?(\d\d)(?!\d)", self.path.stem)
        return set(days or (possible_days("-".join(written.groups())) if written else ()))

    def _outline(self, layout: Layout) -> Outline:
        """Return how to find the row that the layout would take for headings, or failing that a likely one."""
        exact = outline_for(layout.model_copy(update={"strict": True}), self.context)

        def score(row: Sequence[str]) -> float:
            known = exact.score(row)
            return 1000 * known * (known > 1) + (0 if layout.range else score_any_headings(row))

        return replace(exact, score=score, is_ignored=lambda heading, letters: False)

    def _first_lines(self) -> bytes:
        with self.path.open("rb") as stream:
            content = stream.read(_HEAD_BYTES)
        if len(content) < _HEAD_BYTES or marked_encoding(content[:4]) not in (None, "utf-8", "utf-8-sig"):
            return content
        # A cut inside quotation marks would look like one that never closes.
        lines = content.splitlines(keepends=True)[:-1]
        for end in range(len(lines), max(len(lines) - HEADINGS_WITHIN, 0), -1):
            whole = b"".join(lines[:end])
            if not whole.count(b'"') % 2:
                return whole
        return b"".join(lines) or content
