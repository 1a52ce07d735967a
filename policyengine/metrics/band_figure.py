"""What a ladder's bands are in themselves, for a rule or a form that shows or applies their weights."""

import math
from typing import Literal, Self

from pydantic import model_validator

from policyengine.basics.bands import Band
from policyengine.basics.models import Years
from policyengine.metrics.figures import Figure, Unknown, Value
from policyengine.metrics.flows.banded import ladder_bands
from policyengine.metrics.flows.bands import Bands, WeightedBands, is_by
from policyengine.metrics.method import Context, Method
from policyengine.rules.formulas.units import RATIO, YEARS, Shape
from policyengine.rules.language.measures import ShapeOf


class BandFigure(Method):
    """A figure of each band that owes nothing to the amounts in it. It is zero for the non-interest band."""

    method: Literal["band_figure"]
    of: Literal["weight", "midpoint", "time_to_horizon"]
    """`weight` is a ratio, and the others are in years. `time_to_horizon` is how long, on average, what reprices in
    the band earns a new rate before the horizon."""
    bands: WeightedBands | None = None
    """Prescribed bands."""
    default_bands: Bands | None = None
    """In place of `bands`: use a gap schedule's own bands, and these for positions."""
    horizon: Years | None = None

    @model_validator(mode="after")
    def _has_what_it_reads(self) -> Self:
        if self.of == "weight" and not (self.bands and all(band.weight is not None for band in self.bands)):
            raise ValueError("`of: weight` needs `bands`, each with a `weight`; add those that are missing")
        if self.of == "time_to_horizon" and not self.horizon:
            raise ValueError("`of: time_to_horizon` needs a `horizon`; add one, such as 12m")
        return self

    def dimensions(self) -> tuple[str, ...]:
        return ("band",)

    def shape(self, shape_of: ShapeOf) -> Shape:
        return Shape(RATIO if self.of == "weight" else YEARS, self.dimensions())

    def compute(self, context: Context) -> Figure:
        bands = ladder_bands(context, self.bands, self.default_bands)
        return Figure(self.dimensions(), {(band.label,): self._of_band(band) for band in bands})

    def _of_band(self, band: Band) -> Value:
        if band.kind == "non_interest":
            return 0.0
        if self.of == "weight":
            return next(setting.weight or 0.0 for setting in self.bands or () if setting.label == band.label)
        if self.of == "midpoint":
            return band.midpoint if math.isfinite(band.midpoint) else Unknown(f"the band '{band.label}' has no end")
        horizon = self.horizon or 0.0
        if is_by(band.upper, horizon * 12):
            return horizon - band.midpoint
        if is_by(horizon * 12, band.lower):
            return 0.0
        if band.is_open:
            return Unknown(f"the band '{band.label}' begins before the horizon and has no end")
        # The horizon cuts the band, whose amounts are taken to be spread evenly over it.
        inside = horizon - band.lower / 12
        return inside / ((band.upper - band.lower) / 12) * inside / 2
