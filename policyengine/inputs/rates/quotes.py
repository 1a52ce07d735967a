"""Interest rates by currency, date and tenor, from a plain list or a publisher's export."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from policyengine.basics.problems import InputError, Problems
from policyengine.basics.text import in_words
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import is_blank, is_error, quoted, tidy, word_key
from policyengine.inputs.formats.dates import possible_days
from policyengine.inputs.formats.numbers import BASIS_POINTS, looks_like_number
from policyengine.inputs.formats.tables import (
    Column,
    Grid,
    Outline,
    Place,
    Table,
    in_line_order,
    lines_in_words,
)
from policyengine.inputs.rates.captions import (
    FORWARD_SERIES,
    OTHER_FIGURES,
    PAR_SERIES,
    SERIES_KEY,
    SPOT_SERIES,
    UNIT_HEADINGS,
    currency_of,
    currency_of_benchmark,
    holds_forward_rates,
    names_constant_maturity,
    quoting_in,
    rate_named_by,
    score_headings,
    tenor_of,
)
from policyengine.inputs.rates.stacking import stacked_rates
from policyengine.inputs.reporting_dates import note_other_titles
from policyengine.inputs.tables.column_reader import ColumnReader
from policyengine.inputs.tables.headings import Headings
from policyengine.inputs.titles import is_units_row

_EXPECTED = "expected the columns currency, tenor and rate, or a row for each date and a column for each tenor"
_FORWARD_RATES = "holds forward rates; expected spot rates or par yields"


@dataclass(frozen=True, eq=False)
class Quotes:
    """`rows` has `currency` (blank if the file names none), `date` (NaT likewise), `tenor` in years, `rate`, `line`."""

    place: Place
    rows: pd.DataFrame
    quoted_as: str | None = None
    """As the file itself shows it."""
    implied_currency: str | None = None
    market_rate: str = ""
    """The name beside its tenors, such as `sonia`, unless that says that they are zero rates."""


def read_quotes(grid: Grid, headings: Headings, context: ReadingContext) -> Quotes:
    best, heading_row = grid.find_headings(lambda row: score_headings(headings, row))
    if not best:
        raise InputError.at(grid.place.at(), f"holds no rates; {_EXPECTED}")
    if holds_forward_rates(grid, headings):
        raise InputError.at(grid.place.at(1), _FORWARD_RATES)
    (table, remarks), problems = _without_remarks(grid, heading_row, context), Problems()
    named, others = headings.columns(table, problems)
    _refuse_other_figures(table, named.get("rate"))
    problems.raise_if_any()
    mapped = {name: named.pop(name) for name in list(named) if tenor_of(name) is not None}
    others += [_headed_by(name, column) for name, column in mapped.items()]
    others.sort(key=lambda column: column.index or 0)
    if "currency" in named and _is_empty(named["currency"]):
        del named["currency"]
    corner = table.columns[0]
    unit = UNIT_HEADINGS.get(word_key(corner.heading))
    rates = [column for column in others if "rate" not in named and tenor_of(column.heading, unit) is not None]
    if rates:
        named.pop("tenor", None)
        if "date" not in named and rates[0].index != 0 and headings.name(corner.heading) != "currency":
            named["date"] = corner
        _refuse_other_numbers(table, [column for column in others if column not in (*rates, corner)], problems)
    else:
        rates = _rates_beside_tenors(table, named, others)

    keys = named["tenor"].encoded().texts() if "tenor" in named else [column.heading for column in rates]
    name = _one_rate_named(table, keys, problems) or next((rate_named_by(each.heading) for each in mapped.values()), "")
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
        note_other_titles(table.place, [*table.titles, *remarks.items()], context)
    captions = [rates[0].heading, name.upper(), *(title for _, title in table.titles)]
    said = next(filter(None, map(context.currency_in, captions)), None) or currency_of_benchmark(name)
    if series or is_constant_maturity:
        quoted_as = "par" if is_constant_maturity or series == {PAR_SERIES} else None
    else:
        quoted_as = quoting_in([*captions, re.sub(r"\b(?:swaps?|irs)\b", "par", name)], list(remarks.values()))
    return Quotes(
        table.place,
        rows.dropna(subset="rate"),
        quoted_as=quoted_as,
        implied_currency=said or ("USD" if is_constant_maturity else "EUR" if series else None),
        market_rate="" if re.search("zero|spot", name) else name,
    )


def _headed_by(tenor: str, column: Column) -> Column:
    """A column that `columns` gives for a tenor."""
    return replace(column, heading=f"{tenor} (bp)" if BASIS_POINTS.search(column.heading) else tenor)


def _one_rate_named(table: Table, tenors: list[str], problems: Problems) -> str:
    """The name that stands beside every tenor, if any. Those of two curves must not be joined into one."""
    examples = {rate_named_by(text): text for text in tenors if tenor_of(text) is not None}
    if len(examples) > 1:
        problems.add(
            table.place.at(table.heading_line),
            f"{in_words(map(quoted, list(examples.values())[:5]))} may be rates of different curves; keep one curve's, "
            "or if they are one, give each by its tenor alone",
        )
    return next(iter(examples), "")


def _is_empty(column: Column) -> bool:
    return all(map(is_blank, column.encoded().texts()))


def _refuse_other_figures(table: Table, rates: Column | None) -> None:
    heading = rates.heading if rates else ""
    if re.search("forward|fwd", heading, re.IGNORECASE):
        raise InputError.at(table.place.at(table.heading_line), _FORWARD_RATES)
    is_spot = re.search("spot|zero", heading, re.IGNORECASE)
    for line, title in table.titles:
        other = OTHER_FIGURES.search(title)
        if other and is_spot and (other[1] or "forward").lower() == "forward":
            continue  # those are in another column
        if other and not re.search("zero|nominal", title, re.IGNORECASE):
            what = "discount factors" if other[2] else f"{other[1].lower()} rates"
            raise InputError.at(table.place.at(line), f"holds {what}; expected nominal spot rates or par yields")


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


def _without_remarks(grid: Grid, heading_row: int, context: ReadingContext) -> tuple[Table, dict[int, str]]:
    """Without blank rows, repeated headings and a second row of tenors in another unit; and its footnotes by line."""
    rows, lines, remarks = list(grid.rows[: heading_row + 1]), list(grid.lines[: heading_row + 1]), {}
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
            remarks[line] = " ".join(filled)
        else:
            rows.append(row)
            lines.append(line)
    if remarks:
        context.note(grid.place, f"{lines_in_words(list(remarks), 10)}: text with no rate")
    return replace(grid, rows=rows, lines=lines).table(Outline(lambda row: row is rows[heading_row])), remarks
