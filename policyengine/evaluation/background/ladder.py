"""The gap ladder, on the bands and terms of a measure that the check has projected already."""

from collections.abc import Sequence
from typing import Any

from policyengine.evaluation.background.choices import MOST_ROWS_TO_PROJECT, is_small, methods_of
from policyengine.evaluation.background.records import GapLadder
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.metrics.figures import NotEvaluableError, Unknown
from policyengine.metrics.flows.band_settings import BandSetting
from policyengine.metrics.flows.banded import BandedMethod
from policyengine.metrics.gap import Gap

_TERMS = ("bands", "default_bands", "behavioural", "deposit_caps", "prescribed", "liabilities_at", "where", "leave_out")
_PLAIN_BANDS = (
    {"label": "Up to 3 months", "up_to": "3m"},
    {"label": "3 to 12 months", "up_to": "12m"},
    {"label": "1 to 3 years", "up_to": "3y"},
    {"label": "3 to 5 years", "up_to": "5y"},
    {"label": "5 to 10 years", "up_to": "10y"},
    {"label": "Over 10 years"},
)


def gap_like(method: BandedMethod, **changes: Any) -> Gap:
    """A plain gap that shares the method's projection."""
    terms = {name: getattr(method, name) for name in _TERMS}
    return Gap.model_construct(method="gap").model_copy(update=terms | changes)


def by_band(calculator: Calculator, gap: Gap) -> dict[tuple[str, ...], dict[str, float]]:
    """For each scope of its `by`, the amount in each band."""
    figure, _ = calculator.method(gap)
    lines: dict[tuple[str, ...], dict[str, float]] = {}
    if figure.failure:
        raise NotEvaluableError(figure.failure.reason)
    for scope, value in figure.values.items():
        if isinstance(value, Unknown):
            raise NotEvaluableError(value.reason)
        lines.setdefault(scope[:-1], {})[scope[-1]] = value
    return lines


def gap_ladder(calculator: Calculator) -> GapLadder:
    methods = methods_of(calculator, BandedMethod)
    for measure_id in sorted(methods, key=lambda each: bool(methods[each].where)):
        if measure_id not in calculator.reported and not calculator.figure(measure_id).failure:
            try:
                gap = gap_like(methods[measure_id], where={} if is_small(calculator) else methods[measure_id].where)
                return _ladder(calculator, gap, calculator.rulebook.title_of(measure_id))
            except NotEvaluableError:
                continue
    if not is_small(calculator):
        raise NotEvaluableError(f"no measure puts the book in bands, and it has over {MOST_ROWS_TO_PROJECT:,} rows")
    bands = tuple(map(BandSetting.model_validate, _PLAIN_BANDS))
    return _ladder(calculator, Gap.model_construct(method="gap", default_bands=bands), None)


def _ladder(calculator: Calculator, gap: Gap, basis: str | None) -> GapLadder:
    net = by_band(calculator, gap_like(gap, by=("currency",)))
    schedule = calculator.period.gap

    def side(name: str) -> Sequence[float] | None:
        return None if schedule and schedule.is_net else [*by_band(calculator, gap_like(gap, of=name))[()].values()]

    return GapLadder.model_validate(
        {
            "behavioural": gap.behavioural and bool(calculator.rulebook.policy.assumptions.categories),
            "basis": basis,
            "partial": bool(gap.where),
            "bands": [*next(iter(net.values()), {})],
            "assets": side("assets"),
            "liabilities": side("liabilities"),
            "net": {currency: [*amounts.values()] for (currency,), amounts in net.items()},
        }
    )
