"""The gap: principal by the band in which it reprices, or in which it is repaid."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from policyengine.basics.bands import Band
from policyengine.cashflows.arrays import Floats
from policyengine.metrics.figures import Figure, NotEvaluableError, Scope, Unknown, by_scope, zero_for
from policyengine.metrics.flows.banded import BandedMethod
from policyengine.metrics.flows.bands import WeightedBands
from policyengine.metrics.flows.maturity import principal_repaid
from policyengine.metrics.flows.options import note_options
from policyengine.metrics.flows.pass_through import betas
from policyengine.metrics.method import BandLine, Context
from policyengine.rules.language.measures import Need

#: A schedule shows the categories within a line of the gap only up to this many.
MOST_PARTS = 60


class Gap(BandedMethod):
    """Money that reprices in each band, or with `at: maturity` that is repaid in it. The net gap is assets less
    liabilities and equity, with derivatives' legs."""

    method: Literal["gap"]
    bands: WeightedBands | None = None
    """Prescribed bands, which a gap schedule's are put into."""
    of: Literal["net", "net_liabilities", "assets", "liabilities"] = "net"
    """One side alone is positive, and `net_liabilities` is `net` with the other sign. Receive legs count with assets;
    equity and pay legs with liabilities."""
    at: Literal["repricing", "maturity"] | None = None
    """`maturity` slots principal when it is repaid, for limits on liquidity. The default is `repricing`."""
    non_interest: bool = True
    """Whether the band of non-interest items and equity is among the bands."""
    weighted: bool = False
    """Multiply each band by its `weight`."""
    beta_adjusted: bool = False
    """Weight each category by the policy's `pass_through`."""

    risks = ("gap",)

    @model_validator(mode="after")
    def _weights_are_given(self) -> Self:
        if self.weighted and not (self.bands and all(band.weight is not None for band in self.bands)):
            raise ValueError("a weighted gap needs `bands`, each with a `weight`; add those that are missing")
        # Saying `false` outright is how a measure `like` a weighted one sets the weights aside.
        if "weighted" not in self.model_fields_set and any(band.weight is not None for band in self.bands or ()):
            raise ValueError("the bands' weights have no effect on a plain gap; add `weighted: true`")
        if self.at == "maturity" and self.beta_adjusted:
            raise ValueError("pass-through has no bearing on when principal is repaid; take `beta_adjusted` out")
        return self

    @property
    def counts_options(self) -> bool:
        return False

    def dimensions(self) -> tuple[str, ...]:
        return (*self.by, "band")

    def covers(self) -> tuple[str, ...]:
        if self.at == "maturity":
            # A limit on liquidity must not meet a requirement for a limit on interest rate risk.
            return ("terms",)
        return (*super().covers(), *(("value",) if self.weighted else ()), *(("basis",) if self.beta_adjusted else ()))

    def gap_settings(self) -> dict[str, Any]:
        return super().gap_settings() | {"at": self.at}

    def fixed_labels(self) -> dict[str, tuple[str, ...]]:
        return {"band": tuple(band.label for band in self.bands)} if self.bands else {}

    def loss_sign(self) -> int | None:
        # The weights turn a net asset into the value that it loses when rates rise.
        return {"net": 1, "net_liabilities": -1}.get(self.of) if self.weighted and self.at != "maturity" else None

    def inputs(self) -> tuple[Need, ...]:
        return (Need.POSITIONS,) if self.at == "maturity" else super().inputs()

    def why_shock_is_fixed(self) -> str | None:
        if not self.weighted:
            return None
        return "the shock is built into fixed weights and cannot be varied, so nothing is known of any other shock"

    def adds_across_bands(self, *, negated: bool = False) -> bool:
        return not negated or self.of == "net"

    def band_lines(self, context: Context) -> Iterator[BandLine]:
        if self.weighted and self.bands:
            yield BandLine("weight", "Weight", "ratio", {band.label: band.weight or 0.0 for band in self.bands})
        elif self.of != "net" and not self.by:
            parts = self.divided_by("category").lines(context)
            filled = {category: amounts for (category,), amounts in parts.items() if any(amounts.values())}
            for category, amounts in filled.items() if 1 < len(filled) <= MOST_PARTS else ():
                yield BandLine("part", category, "money", amounts)

    def lines(self, context: Context) -> dict[Scope, dict[str, float]]:
        """Return the amount in each band, for each scope of `by`. Raises `NotEvaluableError` if any is unknown."""
        lines: dict[Scope, dict[str, float]] = {}
        for scope, value in self.compute(context).values.items():
            if isinstance(value, Unknown):
                raise NotEvaluableError(value.reason)
            lines.setdefault(scope[:-1], {})[scope[-1]] = value
        return lines

    def compute(self, context: Context) -> Figure:
        selection, bands = self.select(context), self.ladder_bands(context)
        pools = selection.pools
        if self.of in ("assets", "liabilities") and context.period.gap and context.period.gap.is_net:
            raise NotEvaluableError("the gap schedule has net positions only; give its assets and liabilities apart")
        note_options(context, selection)
        signs = pools.sign if self.of in ("net", "assets") else -pools.sign
        if self.of in ("assets", "liabilities"):
            signs = signs.clip(0)
        if self.beta_adjusted:
            signs = signs * betas(context, selection, context.assumptions)
        behaviour = self.behaviour(context, selection)
        if self.at == "maturity":
            principal = principal_repaid(context, selection, bands, behaviour, at_earliest=self.at_earliest)
        else:
            principal = self.ladders(context, selection, bands, [behaviour])[0].principal
        amounts = principal * signs[:, None] * self._weights(bands)
        shown = [band.label for band in (bands if self.non_interest else bands[:-1])]
        values = by_scope(selection.scopes.with_each(shown), selection.totals(amounts)[:, : len(shown)].ravel())
        return Figure(self.dimensions(), values, zero_for(shown))

    def _weights(self, bands: Sequence[Band]) -> Floats:
        if self.weighted and self.bands:
            return np.array([*(band.weight for band in self.bands), 0.0])
        return np.ones(len(bands))


def plain_gap(settings: Mapping[str, Any]) -> Gap:
    """Return the net gap under settings that have been checked already, such as another method's `gap_settings`."""
    return Gap.model_construct(method="gap").model_copy(update=settings)
