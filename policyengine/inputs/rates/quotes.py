"""Interest rates by currency, date and tenor, from a plain list or a publisher's export."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from policyengine.basics.problems import InputError, Problems
from policyengine.basics.text import in_words
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.rates.captions import (
    FORWARD_SERIES,
    OTHER_FIGURES,
    PAR_SERIES,
    SERIES_KEY,
    SPOT_SERIES,
    UNIT_HEADINGS,
    currency_of,
    holds_forward_rates,
    names_constant_maturity,
    says_par,
    score_headings,
    tenor_of,
)
from policyengine.inputs.rates.stacking import stacked_rates
from policyengine.inputs.reporting_dates import note_other_titles
from policyengine.inputs.tables.cells import is_blank, is_error, quoted, tidy, word_key
from policyengine.inputs.tables.column_reader import ColumnReader
from policyengine.inputs.tables.dates import possible_days
from policyengine.inputs.tables.forms import (
    Column,
    Grid,
    Place,
    Table,
    in_line_order,
    lines_in_words,
)
from policyengine.inputs.tables.headings import Headings
from policyengine.inputs.tables.numbers import looks_like_number
from policyengine.inputs.titles import is_units_row

_EXPECTED = "expected the columns currency, tenor and rate, or a row for each date and a column for each tenor"
_FORWARD_RATES = "holds forward rates; expected spot rates or par yields"


@dataclass(frozen=True, eq=False)
class Quotes:
    """`rows` has `currency` (blank if the file names none), `date` (NaT likewise), `tenor` in years, `rate`, `line`."""

    place: Place
    rows: pd.DataFrame
    are_par: bool = False
    implied_currency: str | None = None


def read_quotes(grid: Grid, headings: Headings, context: ReadingContext) -> Quotes:
    best, heading_row = grid.find_headings(lambda row: score_headings(headings, row))
    if not best:
        raise InputError.at(grid.place.at(), f"holds no rates; {_EXPECTED}")
    table, problems = _without_remarks(grid, heading_row, context), Problems()
    _refuse_other_figures(grid, table)
    named, others = headings.columns(table, problems)
    problems.raise_if_any()
    if "currency" in named and _is_empty(named["currency"]):
        del named["currency"]
    corner = table.columns[0]
    unit = UNIT_HEADINGS.get(word_key(corner.heading))
    rates = [column for column in others if "rate" not in named and tenor_of(column.heading, unit) is not None]
    if rates:
        named.pop("tenor", None)
        if "date" not in named and corner not in rates and headings.name(corner.heading) != "currency":
            named["date"] = corner
        _refuse_other_numbers(table, [column for column in others if column not in (*rates, corner)], problems)
    else:
        rates = _rates_beside_tenors(table, named, others)

    keys = named["tenor"].encoded().texts() if "tenor" in named else [column.heading for column in rates]
    series = {key[1] for text in keys if (key := SERIES_KEY.search(tidy(text)))}
    if series == {FORWARD_SERIES}:
        raise InputError.at(table.place.at(table.heading_line), _FORWARD_RATES)
    is_constant_maturity = "date" in named and all(map(names_constant_maturity, keys))
    rows = stacked_rates(
        ColumnReader(table, named, headings.layout, context, problems),
        rates,
        unit=unit,
        usual_order="month_first" if is_constant_maturity else None,
        is_published=bool(is_constant_maturity or series or (unit and "tenor" not in named)),
    )
    if len(series) > 1:
        wanted = SPOT_SERIES if SPOT_SERIES in series else PAR_SERIES
        rows, series = rows[rows["key"].str.contains(f"{wanted}_")], {wanted}
    if problems.found:
        raise InputError(in_line_order(problems))

    if empty := [quoted(column.heading) for column in rates if _is_empty(column)]:
        context.note(table.place, f"columns with no rates: {in_words(empty)}")
    if rows["date"].isna().all():
        note_other_titles(table.place, table.titles, context)
    captions = [rates[0].heading, *(title for _, title in table.titles)]
    said = next(filter(None, map(context.currency_in, captions)), None)
    return Quotes(
        table.place,
        rows.drop(columns="key").dropna(subset="rate"),
        are_par=is_constant_maturity or series == {PAR_SERIES} or (not series and says_par(captions)),
        implied_currency=said or ("USD" if is_constant_maturity else "EUR" if series else None),
    )


def _is_empty(column: Column) -> bool:
    return all(map(is_blank, column.encoded().texts()))


def _refuse_other_figures(grid: Grid, table: Table) -> None:
    if holds_forward_rates(grid):
        raise InputError.at(grid.place.at(1), _FORWARD_RATES)
    for line, title in table.titles:
        if (other := OTHER_FIGURES.search(title)) and not re.search("zero|nominal", title, re.IGNORECASE):
            what = "discount factors" if other[2] else f"{other[1].lower()} rates"
            raise InputError.at(grid.place.at(line), f"holds {what}; expected nominal spot rates or par yields")


def _refuse_other_numbers(table: Table, others: list[Column], problems: Problems) -> None:
    """Among columns headed by tenors, any other that holds numbers is one whose heading is mistyped."""
    for column in others:
        if any(map(looks_like_number, column.texts())):
            here = table.place.at(table.heading_line, column.index)
            problems.add(here, f"cannot read {quoted(column.heading)} as a tenor; expected one such as 3M or 10Y")


def _rates_beside_tenors(table: Table, named: dict[str, Column], others: list[Column]) -> list[Column]:
    """One column of rates, or one for each currency, or one for each date."""
    rates = [named["rate"]] if "rate" in named else [column for column in others if currency_of(column)]
    rates = rates or [column for column in others if "date" not in named and possible_days(column.heading)]
    if "tenor" not in named or not rates:
        raise InputError.at(table.place.at(table.heading_line), f"the headings are not those of rates; {_EXPECTED}")
    return rates


def _without_remarks(grid: Grid, heading_row: int, context: ReadingContext) -> Table:
    """Without blank rows, footnotes, repeated headings and a second row of tenors in another unit."""
    rows, lines, remarks = list(grid.rows[: heading_row + 1]), list(grid.lines[: heading_row + 1]), []
    for row, line in zip(grid.rows[heading_row + 1 :], grid.lines[heading_row + 1 :], strict=True):
        filled = [text for text in row if text.strip()]
        if (
            not filled
            or row == rows[heading_row]
            or (len(rows) == heading_row + 1 and is_units_row(row) and not tidy(row[0]))
        ):
            continue
        if filled[0].strip(" :").lower() in UNIT_HEADINGS:
            continue
        if len(filled) == 1 and is_error(filled[0]):
            continue  # it holds no rate, and published workbooks have such a row under their headings
        if len(filled) <= 2 and not any(map(looks_like_number, filled)) and re.search(r"[^\W\d]{4}.* |^#", filled[0]):
            remarks.append(line)
        else:
            rows.append(row)
            lines.append(line)
    if remarks:
        context.note(grid.place, f"{lines_in_words(remarks, 10)}: text with no rate")
    return replace(grid, rows=rows, lines=lines).table(heading_row)
