"""The settings that every method over a ladder of bands shares."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from policyengine.basics.bands import NON_INTEREST, Band
from policyengine.cashflows.arrays import Floats
from policyengine.metrics.figures import Figure, NotEvaluableError, Scope, Value
from policyengine.metrics.flows.bands import Bands, as_bands, end_assumed, end_remedy, without_overlap
from policyengine.metrics.flows.behaviour import Behaviour
from policyengine.metrics.flows.behavioural import BehaviouralMethod
from policyengine.metrics.flows.ladder import BandFilter, Ladder, ladders, values_by_band
from policyengine.metrics.method import Context, Method
from policyengine.metrics.rows.pools import Selection
from policyengine.rules.language.measures import Need

_SHARED_WITH_A_GAP = (
    *("bands", "default_bands", "liabilities_at"),
    *("behavioural", "deposit_caps", "prescribed"),
    *("where", "leave_out"),
)


class BandedMethod(BehaviouralMethod):
    bands: Bands | None = None
    """Prescribed bands, which a gap schedule's are put into."""
    default_bands: Bands | None = None
    """In place of `bands`: use a gap schedule's own bands, and these for positions."""
    liabilities_at: Literal["maturity", "earliest"] = "maturity"
    """`earliest` brings each liability forward to its first penalty-free withdrawal."""

    _band_filter: BandFilter | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _one_set_of_bands(self) -> Self:
        if self.bands and self.default_bands:
            raise ValueError("has both `bands` and `default_bands`; keep one")
        return self

    @property
    def at_earliest(self) -> bool:
        return self.liabilities_at == "earliest"

    def inputs(self) -> tuple[Need, ...]:
        # With no bands of its own, it can only take a gap schedule's.
        has_bands = self.bands or self.default_bands
        return tuple(Need.SCHEDULE if need == Need.BOOK and not has_bands else need for need in super().inputs())

    def gap_settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SHARED_WITH_A_GAP}

    def by_band(self, figure_of: Callable[[Method], Figure]) -> dict[Scope, Value]:
        def figure_under(band_filter: BandFilter) -> Figure:
            filtered = self.model_copy()
            filtered._band_filter = band_filter
            return figure_of(filtered)

        return values_by_band(figure_under)

    def ladder_bands(self, context: Context) -> tuple[Band, ...]:
        """Return its bands for this period, with the non-interest band last."""
        return ladder_bands(context, self.bands, self.default_bands)

    def ladders(
        self, context: Context, selection: Selection, bands: Sequence[Band], behaviours: Sequence[Behaviour]
    ) -> list[Ladder]:
        found = ladders(context, selection, bands, behaviours, at_earliest=self.at_earliest)
        return self._band_filter(bands, found) if self._band_filter else found

    def flows_at_midpoints(
        self, context: Context, selection: Selection, behaviours: Sequence[Behaviour]
    ) -> tuple[Floats, list[Floats]]:
        """Return the midpoints of the bands that hold anything, and each behaviour's flows by pool and those bands."""
        bands = self.ladder_bands(context)
        found = self.ladders(context, selection, bands, behaviours)
        held = [(ladder.principal != 0) | (ladder.interest != 0) for ladder in set(found)]
        filled = np.flatnonzero(np.any([cells[selection.chosen, :-1].any(axis=0) for cells in held], axis=0))
        if context.period.gap:
            context.caveat("A gap schedule holds principal only, which understates the loss on long assets.")
        flows = {ladder: ladder.principal[:, filled] + ladder.interest[:, filled] for ladder in set(found)}
        return np.array([_midpoint(context, bands[index]) for index in filled]), [flows[ladder] for ladder in found]


def ladder_bands(context: Context, bands: Bands | None, default_bands: Bands | None) -> tuple[Band, ...]:
    """Return the prescribed bands, else a gap schedule's own, else the default ones. The non-interest band is last."""
    if bands is None and (schedule := context.period.gap):
        if not without_overlap(schedule.bands):
            context.caveat("The gap schedule's bands overlap, and each is taken as it stands.")
        has_non_interest = schedule.bands[-1].kind == "non_interest"
        return schedule.bands if has_non_interest else (*schedule.bands, NON_INTEREST)
    if (settings := bands or default_bands) is None:
        raise NotEvaluableError("the measure has no bands to put positions in; give it `bands` or `default_bands`")
    return (*as_bands(settings), NON_INTEREST)


def _midpoint(context: Context, band: Band) -> float:
    if np.isfinite(band.midpoint):
        return band.midpoint
    schedule = context.period.gap
    if schedule and schedule.last_band_ends and schedule.last_band_ends > band.lower:
        context.note(end_assumed(band.label, schedule.last_band_ends))
        return (band.lower + schedule.last_band_ends) / 24
    remedy = end_remedy(schedule) if schedule else "give it a `midpoint`"
    raise NotEvaluableError(f"the band '{band.label}' has no end, and so no midpoint to discount at; {remedy}")
