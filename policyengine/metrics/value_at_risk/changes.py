"""Daily changes in rates, from a history that is long, fresh and whole enough to be trusted."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import AfterValidator

from policyengine.basics.dates import add_term
from policyengine.basics.models import Years
from policyengine.basics.text import counted, in_words
from policyengine.inputs.read.curves import STALE_AFTER_DAYS
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.method import Context

#: Markets close for up to eleven days at some new years and festivals.
LONGEST_GAP_DAYS = 14
#: Holidays take up to a tenth of a market's weekdays, and more of those that several markets share.
LEAST_SHARE_OF_WEEKDAYS = 0.8
#: Beyond these, old rates have been copied forward to fill gaps.
LONGEST_STANDSTILL_DAYS = 31
MOST_UNCHANGED_SHARE = 0.75
FEWEST_CHANGES = 30


def _is_a_window(years: float) -> float:
    if years < 0.25:
        raise ValueError("is too short to show how rates move; expected 3m or more")
    return years


Window = Annotated[Years, AfterValidator(_is_a_window)]


def rates_in_window(context: Context, currency: str, window: float, tenors: Sequence[float] = ()) -> pd.DataFrame:
    """A row for each trading day of the window that ends on the reporting date, with a rate at every tenor."""
    history = context.rate_history(currency)
    first, last = _ends(context, window)
    history = history.set_axis(pd.DatetimeIndex(history.index))
    rates = history[(history.index >= first) & (history.index <= last)].dropna(how="all")
    rates = _at_tenors(rates, tenors, currency) if tenors else rates.dropna(axis="columns", how="all")
    # Friday's rates repeated over the weekend would thin out the changes.
    repeated = (rates.diff().fillna(0) == 0).all(axis="columns") & (pd.DatetimeIndex(rates.index).day_of_week >= 5)
    rates = rates[~repeated].dropna(how="all")
    _require_cover(context, f"the {currency} rate history", rates.index, window)
    faults = {tenor: _fault(context, rates[tenor].dropna().index, window) for tenor in rates.columns}
    # A tenor between two sound ones moves much as they do. One at either end has nothing to stand in for it.
    for tenor in rates.columns if tenors else rates.columns[[0, -1]]:
        if fault := faults[tenor]:
            remedy = "complete it" if tenors else "complete it, or take that tenor out of the file"
            raise NotEvaluableError(f"the {currency} rate history at {_years(tenor)} {fault}; {remedy}")
    if patchy := [tenor for tenor, fault in faults.items() if fault]:
        context.note(f"The {currency} rate history is incomplete, and not used, at {in_words(map(_years, patchy))}.")
    rates = rates.drop(columns=patchy).dropna()
    _require_cover(context, f"the {currency} rate history", rates.index, window)
    _require_movement(currency, rates)
    return rates


def daily_changes(context: Context, histories: dict[str, pd.DataFrame], window: float) -> dict[str, pd.DataFrame]:
    """From each day that all these histories have to the next such day."""
    days = pd.concat([rates.iloc[:, 0] for rates in histories.values()], axis="columns", join="inner").index
    _require_cover(context, f"the rate history that {in_words(histories)} share", days, window)
    return {currency: rates.loc[days].diff().iloc[1:] for currency, rates in histories.items()}


def require_tail(changes: int, tail: float) -> None:
    """A percentile says nothing unless some change can lie beyond it."""
    if changes < (needed := max(FEWEST_CHANGES, int(np.ceil(1 / tail - 1e-6)))):
        raise NotEvaluableError(
            f"the window holds {counted(changes, 'daily change')}, and that percentile needs {needed:,}; "
            "lengthen the `window`"
        )


def _ends(context: Context, window: float) -> tuple[pd.Timestamp, pd.Timestamp]:
    last = context.period.projected_from or context.period.as_of
    return pd.Timestamp(add_term(last, -window * 12)), pd.Timestamp(last)


def _years(tenor: object) -> str:
    return f"{tenor:.3g}y"


def _at_tenors(rates: pd.DataFrame, tenors: Sequence[float], currency: str) -> pd.DataFrame:
    close = np.isclose(rates.columns.to_numpy(dtype=float)[:, None], tenors, rtol=0.02)
    if absent := [tenor for place, tenor in enumerate(tenors) if not close[:, place].any()]:
        raise NotEvaluableError(
            f"the {currency} rate history has no rates at {in_words(map(_years, absent))}; add them"
        )
    return rates.take(np.flatnonzero(close.any(axis=1)), axis=1)


def _require_cover(context: Context, subject: str, days: pd.Index, window: float) -> None:
    if fault := _fault(context, days, window):
        first, last = _ends(context, window)
        raise NotEvaluableError(f"{subject} {fault}; give daily rates from {first:%Y-%m-%d} to {last:%Y-%m-%d}")


def _fault(context: Context, days: pd.Index, window: float) -> str | None:
    first, last = _ends(context, window)
    if len(days) < 2:
        return "has next to no rates in the window"
    if (last - days[-1]).days > STALE_AFTER_DAYS:
        return f"is stale, ending on {days[-1]:%Y-%m-%d}"
    if (days[0] - first).days > LONGEST_GAP_DAYS:
        return f"is too short, starting on {days[0]:%Y-%m-%d}"
    if gap := _longest_gap(days, LONGEST_GAP_DAYS):
        return f"has no rates between {gap}"
    if len(days) < LEAST_SHARE_OF_WEEKDAYS * (weekdays := int(np.busday_count(first.date(), last.date()))):
        return f"has rates for only {len(days):,} of {weekdays:,} weekdays"
    return None


def _longest_gap(days: pd.Index, allowed: int) -> str | None:
    gaps = np.diff(days.to_numpy("datetime64[D]")).astype(int)
    if gaps.max() <= allowed:
        return None
    return f"{days[int(gaps.argmax())]:%Y-%m-%d} and {days[int(gaps.argmax()) + 1]:%Y-%m-%d}"


def _require_movement(currency: str, rates: pd.DataFrame) -> None:
    moved = (rates.diff() != 0).any(axis="columns").to_numpy()
    remedy = "give each day's market rates, with none copied forward"
    if gap := _longest_gap(rates.index[moved].append(rates.index[-1:]), LONGEST_STANDSTILL_DAYS):
        raise NotEvaluableError(f"the {currency} rate history stands still between {gap}; {remedy}")
    if 1 - moved.mean() > MOST_UNCHANGED_SHARE:
        raise NotEvaluableError(f"the {currency} rate history is unchanged on most days; {remedy}")
