"""The estimators. Each takes arrays in date order, `step` months apart, and raises `NoEstimateError` if it must."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from policyengine.cashflows.arrays import Floats
from policyengine.metrics.backtests.cohorts import annual_rate
from policyengine.planning.estimates.regression import (
    NORMAL_QUANTILE,
    Interval,
    Regression,
    deviation_range,
    pooled_share,
    regression,
)

Direction = Literal["rises", "falls"]

#: A share of the balance is stable if a fall within a year takes it away less often than once in a hundred years.
STABLE_QUANTILE = NormalDist().inv_cdf(0.99)
#: A direction in which market rates never went this far shows nothing of pass-through.
LEAST_MARKET_MOVE = 0.005
#: A range wider than this, as a share of the market's move, tells nothing.
_WIDEST_PASS_THROUGH = 1.0
#: Less of a move than this is only what floats make of none.
_LEAST_SHARE = 1e-6


class NoEstimateError(Exception):
    """The history cannot support an estimate. The message is a clause that says why."""


def stable_share(balances: Floats, step: int) -> Interval:
    """Return the share of a balance that is left after its worst likely fall within a year: one less volume at risk.

    The spread of changes is measured over each span itself, not scaled up from a month's, so seasons and
    autocorrelation count. A falling trend counts too, and growth does not.
    """
    if (balances <= 0).any():
        raise NoEstimateError("its balance is zero in some months; start the history after them")
    logs, changes = np.log(balances), len(balances) - 1
    trend, falls = (logs[-1] - logs[0]) / changes, []
    for span in sorted({max(months // step, 1) for months in (1, 3, 6, 12)}):
        moves = logs[span:] - logs[:-span] - trend * span
        # Lo and MacKinlay's divisor, since the spans overlap and the trend is fitted.
        deviation = math.sqrt(float(moves @ moves) / (len(moves) * (1 - span / changes)))
        freedom = (changes / span - 1) * 3 * span**2 / (2 * span**2 + 1)
        spread, drift_margin = (
            deviation_range(deviation, freedom),
            NORMAL_QUANTILE * deviation * (span / changes) ** 0.5,
        )
        decline, least, most = (max(margin - trend * span, 0.0) for margin in (0.0, -drift_margin, drift_margin))
        fall = STABLE_QUANTILE * deviation + decline
        below = math.hypot(STABLE_QUANTILE * (deviation - spread.low), decline - least)
        above = math.hypot(STABLE_QUANTILE * (spread.high - deviation), most - decline)
        falls.append((fall, fall + above, fall - below))
    return Interval(*np.exp(-np.max(falls, axis=0)).tolist())


def core_share(stable: Interval, passed_on: Interval) -> Interval:
    """Return the part of the stable share that does not reprice: stable × (1 − pass-through)."""
    passed_on = passed_on.clipped(0, 1)
    kept = 1 - passed_on.value
    core = stable.value * kept
    below = math.hypot((stable.value - stable.low) * kept, (passed_on.high - passed_on.value) * stable.value)
    above = math.hypot((stable.high - stable.value) * kept, (passed_on.value - passed_on.low) * stable.value)
    return Interval(core, core - below, core + above).clipped(0, 1)


def share_leaving(leaving: Floats, exposed: Floats) -> Interval:
    """Return the amounts that left, as a share of those that could have."""
    if exposed.sum() <= 0:
        raise NoEstimateError("it has no balance that could have left")
    return pooled_share(leaving, exposed).clipped(0, 1)


def yearly(share: Interval, step: int) -> Interval:
    """Return a share that leaves in each step as an annual rate, as a CPR is of a single monthly mortality."""
    return Interval(*(annual_rate(figure, step) for figure in (share.value, share.low, share.high)))


def average_life(share: Interval, step: int) -> Interval:
    """Return the average life in years of a balance that loses this share in each step."""
    if share.low <= 0:
        raise NoEstimateError("its existing accounts cannot be told to shrink, so no end to them is in sight")
    # What leaves during a step of several months does so, on average, in the middle one.
    return Interval(*((step / figure - (step - 1) / 2) / 12 for figure in (share.value, share.high, share.low)))


@dataclass(frozen=True, eq=False)
class PassThrough:
    """Changes in a rate regressed on present and past changes in the market's, with rises and falls apart."""

    fit: Regression
    delays: Floats
    """In months, of each direction's coefficients."""
    moved: dict[Direction, float]
    """How far the market went in all, for each direction in which it went far enough."""

    def share(self, direction: Direction | None) -> Interval:
        """Return how much of a move is passed on in the end. With no direction, the two by how far each went."""
        found = self.fit.combined(self._weights(direction))
        if found.high - found.low > _WIDEST_PASS_THROUGH:
            raise NoEstimateError("its rate varies too much, beside the market's moves, to tell how far it follows")
        return found

    def lag(self, direction: Direction | None) -> Interval:
        """Return the mean delay, in years, of what is passed on."""
        if self.share(direction).low <= _LEAST_SHARE:
            raise NoEstimateError("its rate cannot be told to follow the market at all")
        weights = self._weights(direction)
        return self.fit.ratio(weights * np.tile(self.delays / 12, 2), weights).clipped(0, self.delays[-1] / 12)

    def passes_on_after(self, months: int) -> bool:
        """Return True if some of a rise or of a fall can be told to come through later than this."""
        is_later = np.tile(self.delays > months, 2)
        return any(
            self.fit.combined(self._weights(direction) * is_later).low > _LEAST_SHARE for direction in self.moved
        )

    def _weights(self, direction: Direction | None) -> Floats:
        moved = {name: size for name, size in self.moved.items() if direction in (None, name)}
        if not moved:
            went = {"rises": "rose", "falls": "fell", None: "moved"}[direction]
            raise NoEstimateError(
                f"market rates never {went} by {LEAST_MARKET_MOVE:.1%}, leaving aside the first and last "
                f"{self.delays[-1]:g} months, whose moves cannot be followed through"
            )
        sizes = np.array([moved.get("rises", 0.0), moved.get("falls", 0.0)])
        return np.repeat(sizes / sizes.sum(), len(self.delays))


def pass_through(rates: Floats, market: Floats, step: int) -> PassThrough:
    """Return the distributed-lag fit. It follows a move for six months, or up to twelve where the rest shows.

    Each further month adds two coefficients and widens every range, so a longer fit needs a long history.
    """
    usual, longest = 6 // step, min((len(rates) - 1) // 8, 12 // step)
    if longest > usual:
        longer = _with_lags(rates, market, step, longest)
        if longer.moved and longer.passes_on_after(6):
            return longer
    return _with_lags(rates, market, step, usual)


def _with_lags(rates: Floats, market: Floats, step: int, lags: int) -> PassThrough:
    changes, moves = len(rates) - 1, np.diff(market)
    parts = np.maximum(moves, 0), np.minimum(moves, 0)
    regressors = np.column_stack([part[lags - lag : changes - lag] for part in parts for lag in range(lags + 1)])
    followed = market[lags : len(market) - lags]
    moved: dict[Direction, float] = {}
    if (followed - np.minimum.accumulate(followed)).max() >= LEAST_MARKET_MOVE - 1e-12:
        moved["rises"] = float(parts[0].sum())
    if (np.maximum.accumulate(followed) - followed).max() >= LEAST_MARKET_MOVE - 1e-12:
        moved["falls"] = float(-parts[1].sum())
    return PassThrough(regression(np.diff(rates)[lags:], regressors), np.arange(lags + 1.0) * step, moved)
