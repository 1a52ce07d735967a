"""What a set of positions loses when rates move as they have in the past."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from policyengine.cashflows.arrays import Floats
from policyengine.cashflows.options import ZeroRates
from policyengine.inputs.period import Curve

_BASIS_POINT = 1e-4
#: Options are valued at this many parallel shifts, to rank the moves before the worst are valued in full.
_RANKING_SHIFTS = 9


@dataclass(frozen=True, eq=False)
class CurrencyExposure:
    """One currency's positions. A move is a change in the zero rate at each of `tenors`; moves come as rows."""

    curve: Curve
    tenors: Floats
    years: Floats
    flows: Floats
    """Net, at each of `years`."""
    options: Callable[[ZeroRates], float] | None
    """What its options, if any, are worth on a curve."""

    def flow_losses(self, moves: Floats) -> Floats:
        losses: Floats = -np.expm1(-moves @ self._exponents) @ self._present_values
        return losses

    def slopes(self) -> Floats:
        """The flows' loss for a unit rise at each tenor, were it linear."""
        return self._exponents @ self._present_values

    def option_losses(self, moves: Floats) -> Floats:
        if self.options is None:
            return np.zeros(len(moves))
        return np.array([self.option_value - self._option_value(move) for move in moves])

    def rough_option_losses(self, moves: Floats) -> Floats:
        """In full along the parallel part of each move, and linear in the rest."""
        if self.options is None:
            return np.zeros(len(moves))
        slopes = self.option_losses(np.eye(len(self.tenors)) * _BASIS_POINT) / _BASIS_POINT
        weights = np.abs(slopes) if slopes.any() else None
        level = np.average(moves, axis=1, weights=weights)
        shifts = np.linspace(level.min(), level.max(), _RANKING_SHIFTS)
        along = self.option_losses(np.outer(shifts, np.ones(len(self.tenors))))
        losses: Floats = np.interp(level, shifts, along) + (moves - level[:, None]) @ slopes
        return losses

    @cached_property
    def option_value(self) -> float:
        return self._option_value(np.zeros(len(self.tenors)))

    def _option_value(self, move: Floats) -> float:
        def moved(years: Floats) -> Floats:
            return self.curve.rates_at(years) + np.interp(years, self.tenors, move)

        return 0.0 if self.options is None else self.options(moved)

    @property
    def _present_values(self) -> Floats:
        return self.flows * np.exp(-self.curve.rates_at(self.years) * self.years)

    @property
    def _exponents(self) -> Floats:
        """By tenor and flow: how far a unit move raises the flow's rate, times its years."""
        return np.array([np.interp(self.years, self.tenors, unit) for unit in np.eye(len(self.tenors))]) * self.years


def normal_loss(exposures: Sequence[CurrencyExposure], moves: Sequence[Floats], confidence: float) -> float:
    """The loss at this confidence if losses were linear in the moves, and normal about zero."""
    linear = np.sum([own @ exposure.slopes() for exposure, own in zip(exposures, moves, strict=True)], axis=0)
    return NormalDist().inv_cdf(confidence) * float(linear.std(ddof=1))


def percentile_loss(exposures: Sequence[CurrencyExposure], moves: Sequence[Floats], confidence: float) -> float:
    """The loss at this confidence among the moves, each valued in full."""
    pairs = list(zip(exposures, moves, strict=True))
    on_flows = np.sum([exposure.flow_losses(own) for exposure, own in pairs], axis=0)
    rough = on_flows + np.sum([exposure.rough_option_losses(own) for exposure, own in pairs], axis=0)
    # Options are slow to value and only the tail decides the percentile, so thrice the tail is valued.
    worst = np.argsort(-rough)[: 3 * math.ceil(len(rough) * (1 - confidence)) + 10]
    losses = np.full(len(rough), np.nan)
    losses[worst] = on_flows[worst] + np.sum([exposure.option_losses(own[worst]) for exposure, own in pairs], axis=0)
    return float(np.quantile(np.where(np.isnan(losses), losses[worst].min(), losses), confidence))


def drawn_moves(moves: Sequence[Floats], count: int, seed: int) -> list[Floats]:
    """Normal about zero, with the covariance that these moves show across tenors and currencies."""
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(np.hstack(moves), rowvar=False)))
    # The symmetric root is the same on every machine, and exists even when tenors move as one.
    root = (axes * np.sqrt(variances.clip(0))) @ axes.T
    drawn = np.random.default_rng(seed).standard_normal((count, len(root))) @ root
    return np.split(drawn, np.cumsum([own.shape[1] for own in moves[:-1]], dtype=int), axis=1)
