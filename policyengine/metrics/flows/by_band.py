"""A figure over a ladder, divided by the band in which each flow falls."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from policyengine.basics.bands import Band
from policyengine.metrics.figures import Figure, Scope, Value
from policyengine.metrics.flows.ladder import Ladder


class BandFilter:
    """Empties every band of a method's ladders but one, and learns which bands it has."""

    def __init__(self, kept: str | None) -> None:
        self.kept = kept
        self.labels: list[str] = []

    def __call__(self, bands: Sequence[Band], ladders: Sequence[Ladder]) -> list[Ladder]:
        self.labels = [band.label for band in bands]
        mask = np.array([label == self.kept for label in self.labels])
        alone = {
            ladder: replace(ladder, principal=ladder.principal * mask, interest=ladder.interest * mask)
            for ladder in dict.fromkeys(ladders)
        }
        # Principal that a scenario moves between bands is no loss to the one and no gain to the other, so each band
        # settles it at once. These settlements cancel over all bands.
        usual = alone[ladders[0]].principal.sum(axis=1)
        for ladder in alone.values():
            ladder.principal[:, 0] += usual - ladder.principal.sum(axis=1)
        return [alone[ladder] for ladder in ladders]


def values_by_band(figure_under: Callable[[BandFilter], Figure]) -> dict[Scope, Value]:
    """Return a method's value for each band alone. What it gives for an empty ladder, as for options, is in no band."""
    empty = BandFilter(None)
    outside = figure_under(empty)
    values: dict[Scope, Value] = {}
    for label in empty.labels:
        for scope, value in figure_under(BandFilter(label)).values.items():
            rest = outside.at(scope)
            if isinstance(value, float) and isinstance(rest, float):
                values[(*scope, label)] = value - rest
    return values
