"""Brings every way of laying out a gap schedule to one: lines, each with a label and a cell for each band."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import takewhile

from policyengine.basics.problems import InputError, Problems, Source
from policyengine.inputs import limits
from policyengine.inputs.context import ReadingContext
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
from policyengine.inputs.formats.tables import Column, Grid, Outline, Table
from policyengine.inputs.gap.heading_rows import refuse_overflow, take_units, with_joined_headings
from policyengine.inputs.gap.lines import TOTAL, Cell, Line, PrintedSchedule
from policyengine.inputs.read.bands import is_band_label, not_a_band
from policyengine.inputs.reporting_dates import is_reporting_day
from policyengine.inputs.tables.headings import Headings, own_name

_NOT_AMOUNTS = re.compile(
    r"%|\b(percent(age)?|pct|share of|proportion)\b"
    r"|\b(yield|beta|duration|(fair|market) value|code|acct|gl|number|ref|no\.?$)"
    r"|^(account|line|row|notes?|((weighted |average |avg\.? |effective |interest )*rate))$"
)
_WHOLE_AMOUNT = re.compile(r"(carrying|book) (amount|value)")
_RESERVED = ("balance", "band", "side", "category", "currency")


class ScheduleReader:
    def __init__(self, headings: Headings, context: ReadingContext) -> None:
        self.headings, self.context = headings, context
        renamed = next((pairs for name, pairs in headings.layout.values.items() if word_key(name) == "band"), {})
        self.renamed = {cell_key(theirs): ours for theirs, ours in renamed.items()}

    def meaning(self, label: str) -> str:
        """The label that is read in place of this one."""
        if cell_key(label) not in self.renamed and is_total(label):
            return re.sub(r"(?i)^\W*(?:sub-?)?total\W+|\W+(?:sub-?)?total\W*$", " ", label).strip() or label
        return self.renamed.get(cell_key(label), label)

    def _is_band(self, text: str) -> bool:
        return is_band_label(self.meaning(text))

    def score(self, row: Sequence[str]) -> float:
        filled = [text for text in row if not is_blank(text)]
        if len(filled) < 2:
            return 0
        others = [text for text in filled if not self._is_band(text)]
        bands = len(filled) - len(others)
        if bands < 2 and any(map(looks_like_number, others)):
            return 0
        sides = sum(bool(re.search("asset|liabilit|^rs[al]$|gap|^net", word_key(text))) for text in filled)
        return self.headings.score(filled) + bands + sides

    def read(self, grid: Grid) -> PrintedSchedule:
        if len(grid.rows) > limits.GAP_ROWS:
            fault = f"has over {limits.GAP_ROWS:,} rows; if it lists contracts, put it under `positions`"
            raise InputError.at(grid.place.at(), fault)
        best, heading_row = grid.find_headings(self.score)
        if not best:
            raise InputError.at(
                grid.place.at(),
                "holds no gap schedule; expected a column for each band, or `band` and `amount` columns",
            )
        joined = with_joined_headings(grid, heading_row, self._is_band, self.score)
        without_units, units = take_units(joined, heading_row)
        table, problems = without_units.table(Outline(lambda row: row is joined.rows[heading_row])), Problems()
        refuse_overflow(grid, heading_row, problems)
        named, others = self.headings.columns(table, problems)
        problems.raise_if_any()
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
        other_columns = _by_own_name(texts, named)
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
                lines.append(replace(_line(table, row, own, ()), repeats_headings=True))
            else:
                lines.append(_line(table, row, details, cells))
        return PrintedSchedule(table, lines, bands, captions, _headings(other_columns))

    def _holds_names(self, column: Column) -> bool:
        """Of items, as a column of figures, dates or currencies does not."""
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
        other_columns = _by_own_name([each for each in others if each not in amounts], named)
        details = named | other_columns
        is_long = len(amounts) == 1 and ("side" in named or self.headings.name(amounts[0].heading) == "amount")
        bands: dict[str, Source] = {}
        lines: list[Line] = []
        for row in range(len(table)):
            label, line = tidy(listing.at(row)), _line(table, row, details, ())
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
        return PrintedSchedule(table, lines, bands, captions, _headings(other_columns))


def _by_own_name(columns: Sequence[Column], named: Mapping[str, Column]) -> dict[str, Column]:
    """A heading that is one of our names, or another column's, gets `own` before it, so that no column is lost."""
    found: dict[str, Column] = {}
    for column in columns:
        name = own_name(column)
        while name in (*_RESERVED, *named, *found):
            name = f"own {name}"
        found[name] = column
    return found


def _headings(columns: Mapping[str, Column]) -> dict[str, str]:
    return {name: column.heading for name, column in columns.items()}


def _by_column(rows: list[Line], table: Table, amounts: list[Column], problems: Problems) -> list[Line]:
    """From a line for each band, to one for each column of amounts within each category and currency."""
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
            lines.append(Line(column.heading, tuple(row.cells[index] for row in group), here, dict(shared)))
    return lines + footers


def _is_remark(column: Column) -> bool:
    """Numbers under a heading such as `Account no` or `Yield` are not principal. Under `Fixed rate` they might be."""
    return bool(_NOT_AMOUNTS.search(cell_key(column.heading).replace("_", " ")))


def _is_figure(text: str) -> bool:
    return is_blank(text) or looks_like_number(text)


def _line(table: Table, row: int, details: Mapping[str, Column], cells: tuple[Cell, ...]) -> Line:
    texts = {name: tidy(column.at(row)) for name, column in details.items()}
    texts = {name: text for name, text in texts.items() if not is_blank(text)}
    return Line(texts.pop("category", ""), cells, table.source(row), texts)
