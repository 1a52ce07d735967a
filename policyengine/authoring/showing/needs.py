"""What a period must hold for one measure, whose settings can add to what its method needs or take from it."""

from policyengine.metrics.eve.valuation import Valuation
from policyengine.metrics.gap import Gap
from policyengine.metrics.nii.by_simulation import EarningsLoss
from policyengine.metrics.nii.from_gap import GapEarningsLoss
from policyengine.metrics.rates.scenarios import Shocked
from policyengine.rules.language.measures import MeasureSettings, Need

_SCHEDULE = "a gap schedule"
_CURVES_FOR_OPTIONS = "a curve for each currency that has options, if there are any"


def needs_of(settings: MeasureSettings) -> list[str]:
    needs: list[str] = list(settings.needs)
    if isinstance(settings, Valuation):
        if settings.discount_at == "own_yield":
            needs = [Need.POSITIONS, *([_CURVES_FOR_OPTIONS] if settings.counts_options else [])]
        elif settings.of == "options":
            needs = [Need.POSITIONS, _CURVES_FOR_OPTIONS]
        elif settings.timing == "midpoints" and not (settings.bands or settings.default_bands):
            needs = [_SCHEDULE, Need.CURVES]
    elif isinstance(settings, EarningsLoss) and settings.gap_fallback:
        needs = [Need.BOOK]
    elif isinstance(settings, Gap) and settings.at == "maturity":
        needs = [Need.POSITIONS]
    elif isinstance(settings, Gap | GapEarningsLoss) and not (settings.bands or settings.default_bands):
        needs = [_SCHEDULE]
    if isinstance(settings, Shocked):
        # A value's floor is held against whatever it discounts at.
        if settings.floor and not isinstance(settings, Valuation):
            needs.append(Need.CURVES)
        if any(scenario.replay for scenario in settings.scenarios.values()):
            needs.append(Need.RATE_HISTORY)
    return needs
