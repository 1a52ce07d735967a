"""One scenario's move in one currency, with every figure known."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from policyengine.basics.dates import long_date
from policyengine.cashflows.arrays import Floats
from policyengine.inputs.read.curves import STALE_AFTER_DAYS
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.method import Context

#: (tenor in years, figure), ascending.
Points = tuple[tuple[float, float], ...]


def points(by_tenor: Mapping[float, float]) -> Points:
    return tuple(sorted(by_tenor.items()))


def interpolated(by_tenor: Points, years: Floats) -> Floats:
    """Linear between the tenors and flat beyond them."""
    tenors, figures = zip(*by_tenor, strict=True)
    return np.asarray(np.interp(years, tenors, figures), dtype=np.float64)


@dataclass(frozen=True)
class Move:
    currency: str
    flat: float = 0.0
    shapes: tuple[Points, ...] = ()
    short: float = 0.0
    long: float = 0.0
    decay: float = 1.0
    largest_fall: float = np.inf
    floor: Points = ()

    def unbounded(self, years: Floats) -> Floats:
        move = np.full(years.shape, self.flat)
        for shape in self.shapes:
            move += interpolated(shape, years)
        if self.short or self.long:
            fading = np.exp(-years / self.decay)
            move += self.short * fading + self.long * (1 - fading)
        return move

    def bounded(self, move: Floats, years: Floats, rates: Floats | None, note: Callable[[str], None]) -> Floats:
        """What the largest fall and the floor leave of a move. A floor needs `rates`, which are today's."""
        if (move < -self.largest_fall).any():
            note(f"{self.currency} rates fall by no more than {self.largest_fall * 100:.4g}% in some scenarios.")
            move = np.maximum(move, -self.largest_fall)
        if self.floor:
            assert rates is not None
            floor = interpolated(self.floor, years)
            lowest = np.minimum(rates, floor) - rates
            if (rates + move < floor)[rates < floor].any():
                note(f"Some {self.currency} rates are already under the floor, which was not allowed to lift them.")
            if (move < lowest).any():
                note(f"The floor limits how far {self.currency} rates fall in some scenarios.")
            move = np.maximum(move, lowest)
        return move

    def at(self, years: Floats, rates: Floats | None, note: Callable[[str], None]) -> Floats:
        return self.bounded(self.unbounded(years), years, rates, note)


def replayed(context: Context, currency: str, first: date, last: date) -> Points:
    """The change between two days of the rate history, at each tenor that both days have."""
    change = (_rates_on(context, currency, last) - _rates_on(context, currency, first)).dropna()
    if change.empty:
        raise NotEvaluableError(f"the {currency} rate history has no tenor on both {first} and {last}; add one")
    return points(dict(zip(map(float, change.index), change.tolist(), strict=True)))


def _rates_on(context: Context, currency: str, day: date) -> "pd.Series[float]":
    history = context.rate_history(currency)
    days = pd.DatetimeIndex(history.index)
    recent = (days <= pd.Timestamp(day)) & (days >= pd.Timestamp(day - timedelta(days=STALE_AFTER_DAYS)))
    if (filled := history[recent].dropna(how="all")).empty:
        raise NotEvaluableError(
            f"the {currency} rate history has nothing on {day} or in the {STALE_AFTER_DAYS} days before; extend it"
        )
    if (used := pd.Timestamp(filled.index[-1]).date()) != day:
        context.note(f"The replay uses the {currency} rates of {long_date(used)} for {long_date(day)}.")
    return filled.iloc[-1]
