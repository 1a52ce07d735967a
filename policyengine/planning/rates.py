"""Market rates along a plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from policyengine.basics.dates import add_months
from policyengine.cashflows.arrays import Floats
from policyengine.inputs.period import Curve
from policyengine.planning.plan import RateScenario

#: In years. It stands for overnight, which has no forward rate of its own.
SHORTEST_TENOR = 1 / 365
_FORWARD_TENORS = np.concatenate([[SHORTEST_TENOR], np.arange(1, 601) / 12])


def years_from(start: date, day: date) -> float:
    """Return the time between two days, in which each whole month is a twelfth of a year."""
    months = (day.year - start.year) * 12 + day.month - start.month
    return months / 12 + (day - add_months(start, months)).days / 365


@dataclass(frozen=True)
class RatePath:
    """Times are in years from the reporting date, and rates are continuously compounded fractions."""

    rates: Literal["unchanged", "forwards"] | RateScenario
    today: Mapping[str, Curve]

    def curves_at(self, time: float) -> Mapping[str, Curve]:
        """Return each currency's curve as the plan has it at this time."""
        if self.rates == "unchanged":
            return self.today
        curves = {}
        for currency, curve in self.today.items():
            tenors = np.union1d(_FORWARD_TENORS, curve.tenors) if self.rates == "forwards" else curve.tenors
            moves = self._moves(curve, np.maximum(tenors, SHORTEST_TENOR), np.full(len(tenors), time))
            curves[currency] = Curve(tenors, curve.rates_at(tenors) + moves, curve.quoted_tenors)
        return curves

    def moves(self, currencies: pd.Series, tenors: Floats, times: Floats) -> Floats:
        """Return how far each row's market rate, for its tenor, has moved from today's by its time."""
        tenors = np.maximum(tenors, SHORTEST_TENOR)
        if self.rates != "forwards":
            return self._moves(None, tenors, times)
        moves = np.zeros(len(tenors))
        for currency, curve in self.today.items():
            own = (currencies == currency).to_numpy()
            moves[own] = self._moves(curve, tenors[own], times[own])
        return moves

    def _moves(self, curve: Curve | None, tenors: Floats, times: Floats) -> Floats:
        if isinstance(self.rates, RateScenario):
            reached = np.clip(times / self.rates.ramp, 0, 1) if self.rates.ramp else times > 0
            return np.asarray(self.rates.shift * reached, dtype=float)
        if curve is None or self.rates == "unchanged":
            return np.zeros(len(tenors))
        times = np.maximum(times, 0)
        forwards = (curve.rates_at(times + tenors) * (times + tenors) - curve.rates_at(times) * times) / tenors
        return forwards - curve.rates_at(tenors)
