"""A figure that has no band among its dimensions, divided by band.

A method over a ladder is divided by the band in which each flow falls. Any other is divided by the band in which each
row reprices.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import cast

import numpy as np
import pandas as pd

from policyengine.basics.bands import NON_INTEREST, Band
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.metrics.figures import Figure, Scope, Value
from policyengine.metrics.flows.banded import BandedMethod
from policyengine.metrics.flows.behaviour import Behaviour
from policyengine.metrics.flows.ladder import Ladder
from policyengine.metrics.method import BookMethod, Context
from policyengine.metrics.rows.pools import Selection
from policyengine.metrics.rows.row_figures import row_figure

BAND = "band"

_REPRICING = "band of repricing"
#: Upper edges in years.
_REPRICING_BANDS = {
    "Reprices at once": 0.0,
    "Reprices within 3 months": 0.25,
    "Reprices in 3 to 6 months": 0.5,
    "Reprices in 6 to 12 months": 1.0,
    "Reprices in 1 to 2 years": 2.0,
    "Reprices in 2 to 5 years": 5.0,
    "Reprices in 5 to 10 years": 10.0,
    "Reprices after 10 years": np.inf,
}


class _OneBand(BandedMethod):
    """Mixed into a method, it empties every band of the ladder but one."""

    kept: str | None
    seen: list[str]
    """Learns the labels of the bands that the method asks for."""

    def ladders(
        self, context: Context, selection: Selection, bands: Sequence[Band], behaviours: Sequence[Behaviour]
    ) -> list[Ladder]:
        self.seen[:] = [band.label for band in bands]
        mask = np.array([band.label == self.kept for band in bands])
        ladders = super().ladders(context, selection, bands, behaviours)
        alone = {
            each: replace(each, principal=each.principal * mask, interest=each.interest * mask) for each in ladders
        }
        # Principal that a scenario moves between bands is no loss to the one and no gain to the other, so each band
        # settles it at once. These settlements cancel over all bands.
        usual = alone[ladders[0]].principal.sum(axis=1)
        for each in alone.values():
            each.principal[:, 0] += usual - each.principal.sum(axis=1)
        return [alone[each] for each in ladders]


def band_parts(calculator: Calculator, method: BookMethod) -> Figure:
    """The method's figure with `band` as a last dimension, in the bands' order."""
    values = _by_flow(calculator, method) if isinstance(method, BandedMethod) else {}
    return Figure((*method.dimensions(), BAND), values or _by_row(calculator, method))


def _by_flow(calculator: Calculator, method: BandedMethod) -> dict[Scope, Value]:
    """Runs the method on each band alone. What it gives for an empty ladder, as for options, is in no band."""
    values: dict[Scope, Value] = {}
    alone = _on_one_band(type(method)).model_construct(**dict(method), kept=None, seen=[])
    outside, _ = calculator.method(alone)
    for label in tuple(alone.seen):
        figure, _ = calculator.method(alone.model_copy(update={"kept": label}))
        for scope, value in figure.values.items():
            if isinstance(value, float) and isinstance(rest := outside.at(scope), float):
                values[(*scope, label)] = value - rest
    return values


def _by_row(calculator: Calculator, method: BookMethod) -> dict[Scope, Value]:
    period = calculator.period
    if period.gap:
        column, labels = BAND, [band.label for band in period.gap.bands]
    else:
        column, labels = _REPRICING, [*_REPRICING_BANDS, NON_INTEREST.label]
        terms, _ = row_figure(calculator.book, "repricing_term")
        codes = np.searchsorted(list(_REPRICING_BANDS.values()), terms)  # no term sorts last
        rows = calculator.book.rows.assign(**{column: pd.Categorical.from_codes(codes, pd.Index(labels))})
        calculator = Calculator(calculator.rulebook, period, list(calculator.history.values()))
        calculator.book.rows = rows
    figure, _ = calculator.method(method.model_copy(update={"by": (*method.by, column)}))
    at = figure.dimensions.index(column)
    ordered = sorted(figure.values, key=lambda scope: labels.index(scope[at]))
    return {(*scope[:at], *scope[at + 1 :], scope[at]): figure.values[scope] for scope in ordered}


@cache
def _on_one_band(method: type[BandedMethod]) -> type[_OneBand]:
    return cast(type[_OneBand], type(method.__name__, (_OneBand, method), {"__module__": __name__}))
