"""Finds a gap schedule's headings and its shape, and brings every shape to one: lines with a cell for each band."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile, zip_longest

from policyengine.basics.problems import InputError, Problems, Source
from policyengine.inputs import limits
from policyengine.inputs.formats.cells import (
    cell_key,
    error_fault,
    is_blank,
    is_error,
    is_total,
    quoted,
    tidy,
    word_key,
)
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Area, Column, Grid, HeadingScore, Table
from policyengine.inputs.infer.draft import Draft, InferenceContext
from policyengine.inputs.infer.gap.labels import sides_headed
from policyengine.inputs.infer.headings import Headings
from policyengine.inputs.infer.titles import is_reporting_day, is_units_row
from policyengine.inputs.infer.vocabulary import GAP_HEADINGS
from policyengine.inputs.layout import GapLayout
from policyengine.inputs.read.bands import is_band_label, not_a_band
from policyengine.inputs.read.gap import GAP_NAMES, NO_SCHEDULE, TOO_MANY_ROWS, band_meaning, line_of
from policyengine.inputs.read.gap_figures import TOTAL, Cell, Line
from policyengine.inputs.read.headings import outline_of, own_name, translated
from policyengine.inputs.read.rows import line_label

_NOT_AMOUNTS = re.compile(
    r"%|\b(percent(age)?|pct|share of|proportion)\b"
    r"|\b(yield|beta|duration|(fair|market) value|code|acct|gl|number|ref|no\.?$)"
    r"|^(account|line|row|notes?|((weighted |average |avg\.? |effective |interest )*rate))$"
)
_WHOLE_AMOUNT = re.compile(r"(carrying|book) (amount|value)")


def _with_joined_headings(grid: Grid, heading_row: int, is_band: Callable[[str], bool], score: HeadingScore) -> Grid:
    """A printed heading may run over two rows: `1 to 3` above `months`, or `Non-interest` above `bearing`."""
    rows = list(grid.rows)
    for other in (heading_row + 1, heading_row - 1):
        if 0 <= other < len(rows) and sum(map(bool, rows[other])) > 1 and not _gives_money(rows[other]):
            upper, lower = rows[min(other, heading_row)], rows[max(other, heading_row)]
            pairs = list(zip_longest(upper, lower, fillvalue=""))
            joined = [tidy(above if above == below else f"{above} {below}") for above, below in pairs]
            split_bands = sum(all(pair) and is_band(text) for pair, text in zip(pairs, joined, strict=True))
            if split_bands > 1 and score(joined) >= score(rows[heading_row]):
                rows[heading_row], rows[other] = joined, []
                break
    return replace(grid, rows=rows)


def _take_units(grid: Grid, heading_row: int) -> tuple[Grid, str]:
    """Return the grid without any row of units under its headings, and that row's text.

    `Assets (£000)` is no such row.
    """
    rows = list(grid.rows)
    below = rows[heading_row + 1] if heading_row + 1 < len(rows) else []
    if not is_units_row(below) or tidy(below[0]).isalpha() or any(map(sides_headed, below)):
        return grid, ""
    rows[heading_row + 1] = []
    return replace(grid, rows=rows), tidy(" ".join(dict.fromkeys(below)))


def _gives_money(row: Sequence[str]) -> bool:
    return is_units_row(row) and not any(re.search("day|month|year", text, re.IGNORECASE) for text in row)


@dataclass(frozen=True)
class PrintedSchedule:
    """A gap schedule as text, whatever its shape: lines, each with a label and a cell for each band."""

    table: Table
    lines: list[Line]
    bands: dict[str, Source]
    """Each label as typed, in the schedule's order, and where it first stands."""
    captions: tuple[str, ...]
    """Headings and units, which may state a scale or a currency."""
    other_columns: Mapping[str, str]
    """The heading of each column of text that neither we nor the layout name, by its name in a line."""
    columns: Mapping[str, Column]
    """Every column but those of amounts, by its name in a line. Where bands run down the side, one is `band`."""
    amounts: Sequence[Column]
    is_list: bool = False
    """It has one column of amounts, beside one of bands."""


class ScheduleReader:
    """Reads a table for inference, keeping every line whatever it may turn out to be."""

    def __init__(self, draft: Draft[GapLayout], context: InferenceContext) -> None:
        self.draft, self.context, self.headings = draft, context, Headings(GAP_HEADINGS, draft.layout)

    def meaning(self, label: str) -> str:
        """Return the label that is read in place of this one."""
        meant = band_meaning(self.headings.layout, label)
        if meant == label and is_total(label):
            return re.sub(r"(?i)^\W*(?:sub-?)?total\W+|\W+(?:sub-?)?total\W*$", " ", label).strip() or label
        return meant

    def _is_band(self, text: str) -> bool:
        return is_band_label(self.meaning(text))

    def score(self, row: Sequence[str]) -> float:
        """Return how much a row looks like the headings of a gap schedule."""
        filled = [text for text in row if not is_blank(text)]
        if len(filled) < 2:
            return 0
        others = [text for text in filled if not self._is_band(text)]
        bands = len(filled) - len(others)
        if bands < 2 and any(map(looks_like_number, others)):
            return 0
        sides = sum(bool(re.search("asset|liabilit|^rs[al]$|gap|^net", word_key(text))) for text in filled)
        return self.headings.score(filled) + bands + sides

    def table(self, grid: Grid) -> tuple[Table, str]:
        """Return the table under the grid's headings, and the text of any row of units; or raise `InputError`."""
        layout = self.draft.layout
        outline = outline_of(layout, self.score)
        if len(grid.rows) > limits.GAP_ROWS:
            raise InputError.at(grid.place.at(), TOO_MANY_ROWS)
        if layout.heading_rows != 1:
            return grid.table(outline), ""
        best, heading_row = grid.find_headings(self.score)
        if not best:
            raise InputError.at(grid.place.at(), NO_SCHEDULE)
        joined = _with_joined_headings(grid, heading_row, self._is_band, self.score)
        if joined.rows[heading_row] is not grid.rows[heading_row]:
            top = (
                heading_row
                if joined.rows[heading_row + 1 : heading_row + 2] == [[]] and grid.rows[heading_row + 1]
                else heading_row - 1
            )
            area = layout.area or Area(1, None, 0, max(map(len, grid.rows)) - 1)
            self.draft.update(heading_rows=2, range=str(replace(area, first_line=max(grid.lines[top], 1))))
        without_units, units = _take_units(joined, heading_row)
        self.draft.add("skip", [line_label(grid.lines[heading_row + 1])] if units else [])
        table = without_units.table(replace(outline, score=lambda row: row is joined.rows[heading_row]))
        # Where a heading shows that its column holds bands, a finding has our label for each and not the file's.
        codes = next((pairs for name, pairs in layout.values.items() if word_key(name) == "band"), {})
        columns = (
            translated(column, codes, ()) if self.headings.name(column.heading) == "band" else column
            for column in table.columns
        )
        return replace(table, columns=tuple(columns)), units

    def read(self, table: Table, units: str) -> PrintedSchedule:
        """Return the table's lines, or raise `InputError` if its columns cannot be told apart."""
        table, problems = self.headings.chosen_rows(table), self.draft.problems
        found = self.headings.columns(table, self.draft)
        named, others = found.named, found.unplaced
        problems.raise_if_any()
        self.headings.report_unread(table, found.ours, (), self.context)
        if sum(self._is_band(column.heading) for column in others) >= (2 if "band" in named else 1):
            schedule = self._across(table, named, others, problems)
        else:
            schedule = self._down(table, named, others, problems)
        for line in schedule.lines:
            for text in filter(is_error, (line.label, *line.details.values())):
                problems.add(line.source, f"a cell {error_fault(text)}")
        problems.raise_if_any()
        return replace(schedule, captions=(*schedule.captions, units))

    def _across(
        self, table: Table, named: dict[str, Column], others: list[Column], problems: Problems
    ) -> PrintedSchedule:
        amounts: list[tuple[str, Column]] = [(TOTAL, named.pop("amount"))] if "amount" in named else []
        texts = [named.pop("band")] if "band" in named else []  # it stands in the corner, over the items' names
        for column in others:
            filled = [text for text in column.texts() if not is_blank(text) and text != column.heading]
            if self._is_band(column.heading):
                amounts.append((column.heading, column))
            elif _is_remark(column) or (
                filled and all(text.endswith("%") for text in filled) and is_total(column.heading)
            ):
                texts.append(column)
            elif is_total(column.heading) or _WHOLE_AMOUNT.match(cell_key(column.heading)):
                amounts.append((TOTAL, column))
            elif sum(map(looks_like_number, filled)) <= (0 if amounts else len(filled) // 2):
                texts.append(column)
            else:
                problems.add(table.place.at(table.heading_line, column.index), not_a_band(column.heading))
        captions = tuple(column.heading for column in [*named.values(), *texts, *(each for _, each in amounts)])
        other_columns = _by_own_name(texts, named, table)
        labels = [name for name, column in other_columns.items() if self._holds_names(column)]
        if "category" not in named and labels:
            other_columns["category"] = other_columns.pop(labels[0])
        details = named | other_columns
        bands: dict[str, Source] = {}
        for band, column in amounts:
            here = table.place.at(table.heading_line, column.index)
            if band != TOTAL and cell_key(band) in map(cell_key, bands):
                problems.add(here, f"two columns are headed {quoted(band)}; keep one")
            elif band != TOTAL:
                bands[band] = here
        lines = []
        for row in range(len(table)):
            cells = tuple(Cell(band, column.at(row), table.source(row, column)) for band, column in amounts)
            if all(tidy(cell.text) == cell.band for cell in cells if cell.band != TOTAL):
                own = {name: column for name, column in details.items() if tidy(column.at(row)) != column.heading}
                lines.append(replace(line_of(table, row, own, ()), repeats_headings=True))
            else:
                lines.append(line_of(table, row, details, cells))
        figures = [column for _, column in amounts]
        return PrintedSchedule(table, lines, bands, captions, _headings(other_columns), details, figures)

    def _holds_names(self, column: Column) -> bool:
        """Return True if it names items, as a column of figures, dates or currencies does not."""
        texts = set(map(tidy, column.texts())) - {column.heading}
        return not all(
            _is_figure(text) or is_reporting_day(text) or self.context.currency_called(text) for text in texts
        )

    def _down(
        self, table: Table, named: dict[str, Column], others: list[Column], problems: Problems
    ) -> PrintedSchedule:
        listing = named.pop("band", None) or next(
            (each for each in others if any(map(self._is_band, each.texts()))), None
        )
        if listing is None:
            raise InputError.at(
                table.place.at(table.heading_line),
                "no heading or column holds bands; expected labels such as '1-3 months' across the top or under `band`",
            )
        others = [column for column in others if column is not listing]
        captions = tuple(column.heading for column in [listing, *named.values(), *others])
        if "amount" in named:
            amounts = [named.pop("amount")]
        else:
            amounts = [
                column for column in others if any(map(looks_like_number, column.texts())) or is_total(column.heading)
            ]
        other_columns = _by_own_name([each for each in others if each not in amounts], named, table)
        details = named | other_columns
        is_long = len(amounts) == 1 and ("side" in named or self.headings.name(amounts[0].heading) == "amount")
        bands: dict[str, Source] = {}
        lines: list[Line] = []
        for row in range(len(table)):
            label, line = tidy(listing.at(row)), line_of(table, row, details, ())
            if label == listing.heading:
                continue
            is_band, is_filled = self._is_band(label), not all(is_blank(column.at(row)) for column in amounts)
            adds_up = not is_band and any(map(is_total, [label] if label else [line.label, *line.details.values()]))
            if is_band or (is_filled and not adds_up):
                bands.setdefault(label, table.source(row, listing))
            if is_filled:
                cells = (Cell(TOTAL if adds_up else label, each.at(row), table.source(row, each)) for each in amounts)
                named_by = label if is_long and adds_up and label else line.label
                lines.append(replace(line, label=named_by, cells=tuple(cells)))
            elif not is_band:
                lines.append(replace(line, label=line.label or label))  # a section's heading, or a remark
            elif is_long:
                problems.add(table.source(row, amounts[0]), "amount is blank; expected a figure, or 0")
        lines = lines if is_long else _by_column(lines, table, amounts, problems)
        columns = details | {"band": listing}
        return PrintedSchedule(table, lines, bands, captions, _headings(other_columns), columns, amounts, is_long)


def _by_own_name(columns: Sequence[Column], named: Mapping[str, Column], table: Table) -> dict[str, Column]:
    """A heading that is one of our names, or another column's, gets `own` before it, so that no column is lost."""
    found: dict[str, Column] = {}
    for column in columns:
        name = own_name(column, table.place)
        while name in (*GAP_NAMES.reserved, *named, *found):
            name = f"own {name}"
        found[name] = column
    return found


def _headings(columns: Mapping[str, Column]) -> dict[str, str]:
    return {name: column.heading for name, column in columns.items()}


def _by_column(rows: list[Line], table: Table, amounts: list[Column], problems: Problems) -> list[Line]:
    """Return, from a line for each band, one for each column of amounts within each category and currency."""
    groups: dict[tuple[tuple[str, str], ...], list[Line]] = defaultdict(list)
    for row in (row for row in rows if row.cells):
        details = [(name, text) for name, text in row.details.items() if not is_total(text)]
        if row.label:
            details.append(("category", row.label))
        group, band = groups[tuple(details)], row.cells[0].band
        if band != TOTAL and any(earlier.cells[0].band == band for earlier in group):
            problems.add(row.source, f"{quoted(band)} is listed twice; remove one, or add a `currency` column")
        group.append(row)
    lines = list(takewhile(lambda row: not row.cells, rows))
    footers = [row for row in rows[len(lines) :] if not row.cells]
    for shared, group in groups.items():
        for index, column in enumerate(amounts):
            here = table.place.at(table.heading_line, column.index)
            lines.append(
                Line(column.heading, tuple(row.cells[index] for row in group), here, dict(shared), column=column.index)
            )
    return lines + footers


def _is_remark(column: Column) -> bool:
    """Numbers under a heading such as `Account no` or `Yield` are not principal. Under `Fixed rate` they might be."""
    return bool(_NOT_AMOUNTS.search(cell_key(column.heading).replace("_", " ")))


def _is_figure(text: str) -> bool:
    return is_blank(text) or looks_like_number(text)
