"""Quoted rates to zero curves and rate histories."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from policyengine.basics.dates import long_date
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.text import in_words
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import tidy
from policyengine.inputs.formats.tables import Floats
from policyengine.inputs.period import Curve, Quote
from policyengine.inputs.read.quotes import Quotes

STALE_AFTER_DAYS = 7


def by_currency(quotes: Quotes, wanted: str, context: ReadingContext) -> Iterator[tuple[str, Quotes]]:
    """Return each currency with its part of a file's rates.

    `wanted` is the currency that the period lists the file under, if any.
    """
    named = [str(currency) for currency in quotes.rows["currency"].unique()]
    if not named:
        raise InputError.at(quotes.place.at(), "has headings but no rates; expected a rate for each tenor")
    if named == [""]:
        yield wanted or context.currency, quotes
    elif wanted and wanted not in named:
        raise InputError.at(quotes.place.at(), f"is listed under {wanted}, but holds rates for {', '.join(named)}")
    else:
        currencies = quotes.rows["currency"].to_numpy()
        for currency in [wanted] if wanted else named:
            yield currency, replace(quotes, rows=quotes.rows.take(np.flatnonzero(currencies == currency)))


def build_curve(currency: str, parts: Sequence[Quotes], context: ReadingContext) -> Curve:
    """Return the reporting date's curve, which may come in parts, such as a file for each tenor."""
    rows = _one_rate_each(currency, [replace(part, rows=_rows_for_the_day(currency, part, context)) for part in parts])
    rows, place = rows.sort_values("tenor"), parts[0].place
    tenors, rates = rows["tenor"].to_numpy(dtype=np.float64), rows["rate"].to_numpy(dtype=np.float64)
    quoted_as, *others = {part.quoted_as for part in parts}
    if others:
        kinds = in_words(sorted([quoted_as, *others]))
        raise InputError.at(
            place.at(), f"the {currency} curve's files are quoted as {kinds}; give each one `quoted_as`"
        )
    if len(tenors) == 1:
        context.note(place, f"the {currency} curve has one tenor, so it is flat")
    if quoted_as == "annual":
        rates = np.log1p(rates)
    elif quoted_as == "par":
        tenors, rates = bootstrap(tenors, rates)
        if not np.isfinite(rates).all():
            raise InputError.at(place.at(), f"no zero curve fits the {currency} par yields; look for a mistyped one")
    columns = (rows[name] for name in ("key", "tenor", "rate", "part", "line"))
    quotes = (
        Quote(tidy(key), tenor, rate, Source(parts[part].place.title, line))
        for key, tenor, rate, part, line in zip(*columns, strict=True)
    )
    return Curve(tenors, rates, len(rows), tuple(quotes))


def bootstrap(tenors: Floats, yields: Floats) -> tuple[Floats, Floats]:
    """Return tenors and continuous zero rates from semi-annual par yields: the short tenors, then each half year."""
    half_years = np.arange(1, np.ceil(tenors[-1] * 2 - 1e-9) + 1) / 2
    factors: list[float] = []
    for coupon in np.interp(half_years, tenors, yields) / 2:
        factors.append((1 - coupon * sum(factors)) / (1 + coupon))
    short = tenors < 0.5 - 1e-9
    with np.errstate(invalid="ignore", divide="ignore"):
        zeros = -np.log(np.array(factors)) / half_years
    return np.concatenate([tenors[short], half_years]), np.concatenate([2 * np.log1p(yields[short] / 2), zeros])


def build_history(currency: str, parts: Sequence[Quotes]) -> pd.DataFrame:
    """Return the rates as quoted, with a row for each date and a column for each tenor in years."""
    for part in parts:
        if part.rows["date"].isna().any():
            raise InputError.at(part.place.at(), "has no dates; a rate history has a row for each date")
    history = _one_rate_each(currency, parts).pivot(index="date", columns="tenor", values="rate")
    return history.sort_index().sort_index(axis="columns")


def _rows_for_the_day(currency: str, quotes: Quotes, context: ReadingContext) -> pd.DataFrame:
    rows, as_of = quotes.rows, pd.Timestamp(context.as_of)
    if rows["date"].isna().all():
        return rows
    latest = rows["date"][rows["date"] <= as_of].max()
    if pd.isna(latest) or (as_of - latest).days > STALE_AFTER_DAYS:
        nearest = rows["date"].min() if pd.isna(latest) else latest
        raise InputError.at(
            quotes.place.at(int(rows["line"][rows["date"] == nearest].iloc[0])),
            f"the {currency} curve {'starts too late' if pd.isna(latest) else 'is stale'}: it has no rates for "
            f"{context.as_of} or the {STALE_AFTER_DAYS} days before (the nearest are for {nearest:%Y-%m-%d}); "
            "export it again to cover the reporting date",
        )
    if latest != as_of:
        context.note(
            quotes.place,
            f"no {currency} rates for {long_date(context.as_of)}, so those of {long_date(latest.date())} are used",
        )
    chosen: pd.DataFrame = rows[rows["date"] == latest]
    if len(chosen) > 1 and not chosen["rate"].any() and rows["rate"].any():
        fault = f"every {currency} rate for {latest:%Y-%m-%d} is 0, unlike other days'"
        raise InputError.at(quotes.place.at(int(chosen["line"].iloc[0])), f"{fault}; if 0 means none, say `blank: 0`")
    that_week = rows["tenor"][rows["date"].between(latest - pd.Timedelta(days=STALE_AFTER_DAYS), latest)]
    if lacking := sorted(set(that_week) - set(chosen["tenor"])):
        tenors = in_words(f"{tenor:.3g}" for tenor in lacking[:10])
        context.note(
            quotes.place, f"that day's {currency} curve lacks the rates at {tenors} years that earlier days have"
        )
    return chosen.assign(date=None)


def _one_rate_each(currency: str, parts: Sequence[Quotes]) -> pd.DataFrame:
    numbered = [part.rows.assign(part=number) for number, part in enumerate(parts)]
    rows = pd.concat(numbered, ignore_index=True) if len(parts) > 1 else numbered[0]
    days, tenors = pd.factorize(rows["date"])[0], rows["tenor"].to_numpy(dtype=np.float64).round(6)
    if len(set(zip(days.tolist(), tenors.tolist(), strict=True))) == len(rows):
        return rows
    rows = rows[~rows.round({"tenor": 6, "rate": 10}).duplicated(["date", "tenor", "rate"])]
    problems = Problems()
    again = rows[rows.round({"tenor": 6}).duplicated(["date", "tenor"])].head(25)
    for part, line, tenor in zip(again["part"], again["line"], again["tenor"], strict=True):
        problems.add(parts[part].place.at(line), f"a second, different {currency} rate at {tenor:.4g} years; keep one")
    problems.raise_if_any()
    return rows
