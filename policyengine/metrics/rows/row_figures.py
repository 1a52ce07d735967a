"""Figures that each row has: its own numbers, and terms worked out from its dates."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from policyengine.basics.quantities import UnitName
from policyengine.cashflows.arrays import Floats, chunks
from policyengine.inputs.columns import DATE_COLUMNS, FREQUENCY_COLUMNS, MONEY_COLUMNS, RATE_COLUMNS
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.rows.columns import BookColumns, column_key

Days = NDArray[np.datetime64]

TERMS = ("remaining_term", "original_term", "repricing_term")
ROW_FIGURE_UNITS: dict[str, UnitName] = {
    **dict.fromkeys(MONEY_COLUMNS, "money"),
    **dict.fromkeys(RATE_COLUMNS, "ratio"),
    **dict.fromkeys(TERMS, "years"),
}


def row_figure(book: BookColumns, name: str) -> tuple[Floats, UnitName]:
    """Return a value for each contract, NaN where it has none, and their unit."""
    contracts, key = book.contracts, column_key(name)
    if book.is_own_text(name):
        return _own_figure(name, book.column(name))
    if key in (*DATE_COLUMNS, *FREQUENCY_COLUMNS):
        raise NotEvaluableError(f"{name} is not a figure; for dates use {', '.join(TERMS[:-1])} or {TERMS[-1]}")
    if key not in ROW_FIGURE_UNITS:
        return _own_figure(name, book.column(name))
    if key in TERMS:
        values = np.empty(len(contracts))
        for part in chunks(len(contracts)):
            values[part] = _term(book, key, part)
        return values, "years"
    values = book.column(key).to_numpy(dtype=float)
    if key == "rate":
        values = np.where(np.isnan(values) & (contracts["rate_type"] == "non_interest").to_numpy(), 0.0, values)
    return values, ROW_FIGURE_UNITS[key]


def _own_figure(name: str, column: pd.Series) -> tuple[Floats, UnitName]:
    """The user's own columns are kept as text, so only forms that can be read one way are taken."""
    values = pd.Categorical(column)
    texts = values.categories.astype(str)
    in_percent = bool(len(texts)) and bool(texts.str.endswith("%").all())
    texts = texts.str.removesuffix("%").str.strip() if in_percent else texts
    if not (readable := texts.str.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")).all():
        raise NotEvaluableError(
            f"the column '{name}' holds '{texts[~readable][0][:40]}'; expected numbers with a decimal point and no "
            "separators, all with % or none"
        )
    figures = np.append(texts.astype(float), np.nan) / (100 if in_percent else 1)
    return figures[values.codes], "ratio" if in_percent else "number"


def _term(book: BookColumns, name: str, part: slice) -> Floats:
    def days(column: str) -> Days:
        return book.column(column).to_numpy()[part].astype("datetime64[D]")

    if name == "original_term":
        return term_between(days("start"), days("maturity"))
    if name == "remaining_term":
        return _years_until(book, days("maturity"))
    rate_type, reset = book.column("rate_type").iloc[part], days("next_reset")
    at_once = (rate_type == "managed").to_numpy() | ((rate_type == "floating").to_numpy() & np.isnat(reset))
    term = np.where(at_once, 0, _years_until(book, np.fmin(days("maturity"), reset)))
    return np.where((rate_type == "non_interest").to_numpy(), np.nan, term)


def _years_until(book: BookColumns, days: Days) -> Floats:
    # Calendar arithmetic is slow and a book has few distinct dates.
    places, distinct = pd.factorize(days.view(np.int64))
    years = term_between(np.array([book.period.as_of], dtype="datetime64[D]"), distinct.view("datetime64[D]"))
    return np.maximum(years, 0)[places]


def term_between(start: Days, end: Days) -> Floats:
    """Return years as whole months and then the days left, so that five years to the day is exactly 5."""
    one_day, one_month = np.timedelta64(1, "D"), np.timedelta64(1, "M")
    start_month, end_month = start.astype("datetime64[M]"), end.astype("datetime64[M]")
    from_month_end = (start + one_day).astype("datetime64[M]") > start_month
    end_month_length = ((end_month + one_month).astype("datetime64[D]") - end_month) / one_day
    start_day, end_day = (start - start_month) / one_day + 1, (end - end_month) / one_day + 1
    anniversary = np.where(from_month_end, end_month_length, np.minimum(start_day, end_month_length))
    # 28 February to 28 February is whole years too, though the later month may run to the 29th.
    days_over = np.where(start_day == end_day, 0, end_day - anniversary)
    years: Floats = (end_month - start_month) / one_month / 12 + days_over / 372
    return years
