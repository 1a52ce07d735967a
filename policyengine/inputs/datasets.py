"""The other tables that a period supplies, such as approved lines, read as the rules declare them.

A period is read before its rules are known, so it keeps only these tables' cells. `read_dataset` types them.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.basics.quantities import EXAMPLES, UnitName, parse_in_unit
from policyengine.basics.text import counted, in_words, match_key
from policyengine.inputs.formats.cells import cell_key, error_fault, is_blank, is_error, quoted, tidy, word_key
from policyengine.inputs.formats.numbers import Mark, looks_like_number, money_sign, number_fault, parse_number
from policyengine.inputs.formats.tables import Column, Grid, HeadingScore, Table, in_line_order, lines_in_words
from policyengine.inputs.infer import titles
from policyengine.inputs.infer.draft import Draft, InferenceContext
from policyengine.inputs.infer.notation import decimal_mark
from policyengine.inputs.infer.other_rows import doubt_surroundings
from policyengine.inputs.layout import Layout
from policyengine.inputs.period import ControlFailure, Period, SuppliedTable
from policyengine.inputs.period_workbook import sheet_is_named
from policyengine.inputs.read.balances import sign_fits
from policyengine.inputs.read.headings import (
    Names,
    bind,
    headings_not_read,
    reference_to,
    refuse_unplaced,
    rows_of,
    strict_table,
)
from policyengine.inputs.read.rows import only_rows
from policyengine.rules.language.datasets import Dataset

#: Where the rules do not group by it, a column of this name gives the currency of each row's amounts.
_CURRENCY = "currency"
#: Bare ratios that are all under this could be fractions, such as a weight of 1.5, as well as percentages.
_LEAST_SURE_PERCENT = 2.0
_PER_WHOLE = {"percent": 100, "fraction": 1, "basis_points": 10_000}
_PER_YEAR = {"days": 365, "months": 12, "years": 1}


@dataclass(frozen=True)
class DatasetRow:
    """One row. Money is in whole units of the institution's currency, and a blank cell is None."""

    labels: tuple[str, ...]
    figures: Mapping[str, float | None]
    source: Source


@dataclass(frozen=True)
class DatasetRows:
    """A table's rows, with what was noted or doubted in reading them."""

    rows: tuple[DatasetRow, ...]
    notes: tuple[str, ...]
    failures: tuple[ControlFailure, ...]


def heading_score(layout: Layout, names: Collection[str] = ()) -> HeadingScore:
    """Return how much a row looks like the headings: by those that are known, then by having no figure."""
    known = set(map(word_key, [*names, *layout.columns.values(), *layout.keep, *layout.ignore, *layout.select]))

    def score(row: Sequence[str]) -> float:
        filled = [text for text in row if tidy(text)]
        is_worded = len(filled) > 1 and not any(map(looks_like_number, filled))
        return 2 * len(known.intersection(map(word_key, filled))) + (2 if is_worded else len(filled) > 1)

    return score


def supplied_table(period: Period, name: str) -> SuppliedTable | None:
    """Return the cells that a period gives for a dataset: those that it names, or else its own sheet of that name."""
    if name in period.datasets or period.spare_sheets is None:
        return period.datasets.get(name)
    workbook = period.spare_sheets
    grids = [workbook.grid(sheet) for sheet in workbook.sheets if sheet_is_named(sheet.name, name)]
    layout = Layout(file=workbook.place.name)
    parts = tuple((grid, layout) for grid in grids if not grid.is_empty)
    return SuppliedTable(parts, grids[0].place.at(), period.scale, is_spare_sheet=True) if parts else None


def read_dataset(name: str, dataset: Dataset, period: Period) -> DatasetRows | None:
    """Return a dataset's rows, or None if the period does not supply it.

    Raises `InputError` for a missing column, a blank or repeated label, or a cell that holds no figure of its unit.
    """
    supplied = supplied_table(period, name)
    if supplied is None:
        return None
    key = repr([dataset.by, dataset.columns])
    if key not in supplied.read_as:
        rates = None if period.already_converted else period.fx
        context, problems = InferenceContext(period.as_of, period.currency, supplied.scale, rates), Problems()
        rows: list[DatasetRow] = []
        for grid, layout in supplied.parts:
            if supplied.is_spare_sheet:
                grid.report_far_cells(context.note)
            with problems.gathering():
                rows += rows_in(grid, layout, dataset, context, problems)
        _refuse_repeated_labels(rows, dataset, problems)
        if problems.found:
            raise InputError(in_line_order(problems))
        supplied.read_as[key] = DatasetRows(tuple(rows), tuple(context.notes), tuple(context.failures))
    read: DatasetRows = supplied.read_as[key]
    return read


def _refuse_repeated_labels(rows: Sequence[DatasetRow], dataset: Dataset, problems: Problems) -> None:
    first: dict[tuple[str, ...], DatasetRow] = {}
    for row in rows:
        earlier = first.setdefault(tuple(map(match_key, row.labels)), row)
        if earlier is not row:
            where = f"line {earlier.source.line}" if earlier.source.file == row.source.file else earlier.source
            problems.add(
                row.source,
                f"{in_words(map(quoted, row.labels))} already has a row, on {where}; keep one for each "
                f"{in_words(dataset.by)}",
            )


def rows_in(
    grid: Grid,
    layout: Layout,
    dataset: Dataset,
    context: InferenceContext,
    problems: Problems,
    *,
    optional: Collection[str] = (),
) -> Iterator[DatasetRow]:
    """Yield a table's rows, adding a problem for each faulty cell. Raises `InputError` if a column is missing.

    Those that are `optional` may be: their labels are then empty, and their figures left out.
    """
    wanted = [*dataset.by, *dataset.columns]
    has_amounts = "money" in dataset.columns.values() and _CURRENCY not in map(match_key, wanted)
    names = Names([*wanted, *([_CURRENCY] if has_amounts else [])])
    table = strict_table(grid, layout, heading_score(layout, names.all))
    columns = _columns(table, layout, names, [name for name in wanted if name not in optional], context)
    captions = [*table.titles, *((table.heading_line, column.heading) for column in table.columns)]
    if "money" in dataset.columns.values() and not layout.strict:
        titles.refuse_other_scale(table.place, layout, captions, context)
    titles.doubt_titles(table, layout, captions, context)
    doubt_surroundings(table, layout, context)

    units = {name: unit for name, unit in dataset.columns.items() if name in columns}
    sorted_rows = rows_of(table, layout, names, [columns[name] for name in units], problems)
    for setting, left_out in (
        *(("select", rows) for rows in sorted_rows.left_out.values()),
        ("skip", sorted_rows.skipped),
        ("totals", sorted_rows.totals),
    ):
        if left_out.any():
            lines = lines_in_words(table.lines[left_out], 10)
            context.note(table.place, f"`{setting}` leaves out {counted(int(left_out.sum()), 'row')} ({lines})")
    columns = {name: column.keep(sorted_rows.read) for name, column in columns.items()}
    cells = _Cells(only_rows(table, sorted_rows.read), columns, layout, context, problems)
    labels = [cells.labels(name) if name in columns else [""] * len(cells.table) for name in dataset.by]
    currencies = cells.currencies() if has_amounts else [context.currency] * len(cells.table)
    figures = {name: cells.figures(name, unit, currencies) for name, unit in units.items()}
    for row, own in enumerate(zip(*labels, strict=True)):
        if all(label or name not in columns for name, label in zip(dataset.by, own, strict=True)):
            source = cells.table.source(row, columns[dataset.by[0]])
            yield DatasetRow(own, {name: column[row] for name, column in figures.items()}, source)


def _columns(
    table: Table, layout: Layout, names: Names, wanted: Sequence[str], context: InferenceContext
) -> dict[str, Column]:
    """Return the table's columns by the rules' names, or raise `InputError` if one is missing or stands twice."""
    problems, here = Problems(), table.place.at(table.heading_line)
    mapped = set(map(names.spelt, layout.columns))
    taken = set(map(cell_key, [*layout.columns.values(), *layout.ignore]))
    headed = {}
    for name in (name for name in names.all if name not in mapped):
        found = [
            column
            for column in table.columns
            if word_key(column.heading) == word_key(name) and cell_key(column.heading) not in taken
        ]
        if len(found) > 1:
            problems.add(here, f"two columns are headed {quoted(found[1].heading)}; rename one")
        elif found:
            headed[name] = reference_to(found[0], table)
    problems.raise_if_any()
    bound = bind(table, layout.model_copy(update={"columns": {**layout.columns, **headed}}), names, problems)
    for name in bound.renamed:
        problems.add(here, f"`columns` names '{name}', which the rules do not declare{suggestion(name, names.all)}")
    missing = [name for name in wanted if name not in bound.ours and name not in mapped]
    if missing:
        problems.add(
            here,
            f"no column for {in_words(missing)}; head one so, or name its heading in a layout, as in "
            f"`{{file: {table.place.name}, columns: {{{missing[0]}: HEADING}}}}`{headings_not_read(bound.unplaced)}",
        )
    elif layout.strict:
        refuse_unplaced(table, bound.unplaced, problems)
    problems.raise_if_any()
    for column in bound.unplaced:
        heading = reference_to(column, table)
        told = (
            f"nothing reads the column {quoted(heading)}. If that is right, list it under `ignore` in the file's layout"
        )
        context.fail("unread-columns", f"{match_key(heading)} beside {wanted[0]}", table.place, told)
    return bound.ours


@dataclass(frozen=True)
class _Cells:
    """Types a table's columns. A faulty cell adds a problem, and reads as blank."""

    table: Table
    columns: Mapping[str, Column]
    layout: Layout
    context: InferenceContext
    problems: Problems

    def _texts(self, name: str) -> list[str]:
        column = self.columns[name]
        return list(column.by_row(np.array(column.texts(), dtype=object)))

    def _refuse(self, name: str, faults: Mapping[int, str]) -> None:
        rows = np.zeros(len(self.table), dtype=bool)
        rows[list(faults)] = True
        self.table.refuse(self.problems, rows, self.columns[name], lambda row: f"{name} {faults[row]}")

    def labels(self, name: str) -> list[str]:
        texts, faults = self._texts(name), {}
        for row, text in enumerate(texts):
            if is_error(text):
                faults[row] = error_fault(text)
            elif is_blank(text):
                faults[row] = "is blank; give each row its label, or list the row under `skip` in the file's layout"
            elif word_key(text) in ("total", "totals", "grandtotal", "subtotal"):
                faults[row] = f"is {quoted(text)}; delete the row, or list it under `totals` in the file's layout"
        self._refuse(name, faults)
        return ["" if row in faults else tidy(text) for row, text in enumerate(texts)]

    def currencies(self) -> list[str]:
        if _CURRENCY not in self.columns:
            return [self.context.currency] * len(self.table)
        codes = [tidy(text).upper() for text in self._texts(_CURRENCY)]
        faults = {}
        for row, code in enumerate(codes):
            if not re.fullmatch("[A-Z]{3}", code):
                faults[row] = f"is {quoted(code) if code else 'blank'}; expected a three-letter code such as EUR"
            elif self.context.exchange_rate(code) is None:
                faults[row] = self.context.no_exchange_rate(code)
        self._refuse(_CURRENCY, faults)
        return codes

    def figures(self, name: str, unit: UnitName, currencies: Sequence[str]) -> list[float | None]:
        texts, mark = self._texts(name), self._mark(name)
        per_whole = self._bare_ratios_per_whole(name, texts, mark) if unit == "ratio" else 0
        figures: list[float | None] = []
        faults = {}
        for row, (text, currency) in enumerate(zip(texts, currencies, strict=True)):
            try:
                figure = (
                    self._years(name, text, mark)
                    if unit == "years"
                    else self._figure(text, mark, unit, currency, per_whole)
                )
            except ValueError as fault:
                faults[row], figure = str(fault), math.nan
            figures.append(None if math.isnan(figure) else figure)
        self._refuse(name, faults)
        return figures

    def _mark(self, name: str) -> Mark:
        """Return a column's decimal mark, or raise `InputError` if it is neither set nor shown by the figures."""
        stated = self.layout.decimal_of(match_key(name))
        if stated or self.layout.strict:
            return stated or "point"
        cells = [(text, self.table.source(row, self.columns[name])) for row, text in enumerate(self._texts(name))]
        return decimal_mark(cells, self.table.place, Draft(self.layout))

    def _bare_ratios_per_whole(self, name: str, texts: Sequence[str], mark: Mark) -> int:
        """Return what a ratio with no sign is divided by, or 0 if that cannot be told."""
        stated = (
            self.layout.unit_of(match_key(name)) or self.layout.rates_as or ("percent" if self.layout.strict else "")
        )
        if stated:
            return _PER_WHOLE.get(stated, 0)
        bare = []
        for text in filter(looks_like_number, texts):
            try:
                number, per_whole = parse_number(text, mark)
            except ValueError:
                continue
            bare += [] if per_whole else [abs(number)]
        if max(bare, default=0) <= _LEAST_SURE_PERCENT:
            return 0
        self.context.note(self.table.place, f"{name} is read in percent (`rates_as: fraction` says otherwise)")
        return 100

    def _figure(self, text: str, mark: Mark, unit: UnitName, currency: str, bare_per_whole: int) -> float:
        try:
            number, per_whole = parse_number(text, mark)
        except ValueError:
            raise ValueError(number_fault(text, mark)) from None
        sign = money_sign(text)
        if (sign and unit != "money") or (per_whole and unit != "ratio"):
            raise ValueError(f"is {quoted(text)}; expected {'an amount' if unit == 'money' else EXAMPLES[unit]}")
        if sign and not sign_fits(sign, currency):
            raise ValueError(f"is {quoted(text)}, which is not in {currency}; give each row's in a column `currency`")
        if unit == "money":
            return number * self.context.scale_of(self.layout) * (self.context.exchange_rate(currency) or 1.0)
        if unit == "number" or number == 0 or math.isnan(number):
            return number
        if not (per_whole or bare_per_whole):
            raise ValueError(
                f"is {quoted(text)}, which could mean {number:g}% or {number * 100:g}%; write it with a % sign, or say "
                "`rates_as: percent` or `rates_as: fraction`"
            )
        return number / (per_whole or bare_per_whole)

    def _years(self, name: str, text: str, mark: Mark) -> float:
        if is_blank(text):
            return math.nan
        per_year = _PER_YEAR.get(self.layout.unit_of(match_key(name)) or "")
        if per_year and looks_like_number(text):
            return self._figure(text, mark, "number", "", 0) / per_year
        try:
            return parse_in_unit(tidy(text).replace(",", ".") if mark == "comma" else tidy(text), "years").value
        except ValueError:
            remedy = f"expected {EXAMPLES['years']}, or say `units: {{{name}: months}}`"
            raise ValueError(error_fault(text) if is_error(text) else f"is {quoted(text)}; {remedy}") from None
