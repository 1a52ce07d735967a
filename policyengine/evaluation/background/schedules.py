"""The rule files' schedules, with the workings that a regulator's form shows between its measures."""

from collections.abc import Iterator
from contextlib import suppress

from policyengine.evaluation.background.ladder import by_band, gap_like
from policyengine.evaluation.background.records import ScheduleLayout, Working
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.slotting import cut_at, is_by
from policyengine.metrics.gap import Gap
from policyengine.metrics.method import Context
from policyengine.metrics.nii.from_gap import GapEarningsLoss
from policyengine.rules.language.measures import FormulaMeasure

MOST_PARTS = 60


def layouts(calculator: Calculator) -> list[ScheduleLayout]:
    rulebook = calculator.rulebook
    explained: set[str] = set()
    found = []
    for schedule_id, schedule in rulebook.schedules.items():
        settings = {each: rulebook.measures[each].settings for each in schedule.measures if each in rulebook.measures}
        workings: list[Working] = []
        totalled = []
        for measure_id, written in settings.items() if schedule.across == "band" else ():
            method = _behind_a_minus(written, calculator)
            if isinstance(method, Gap):
                totalled.append(measure_id)
            if measure_id not in (*explained, *calculator.reported):
                explained.add(measure_id)
                # The measure's own line gives the reason when it has no figure.
                with suppress(NotEvaluableError):
                    if isinstance(method, Gap):
                        workings += _gap_workings(calculator, measure_id, method)
                    elif isinstance(method, GapEarningsLoss):
                        workings += _earnings_workings(calculator, measure_id, method)
        read = [rule.id for rule in rulebook.limits if settings.keys() & set(rulebook.meanings[rule.value].values())]
        found.append(
            ScheduleLayout(
                id=schedule_id,
                **schedule.model_dump(),
                totalled=tuple(totalled),
                limits=tuple(read),
                workings=tuple(workings),
            )
        )
    return found


def _behind_a_minus(settings: object, calculator: Calculator) -> object:
    """A form may show a gap with its sign turned."""
    if (
        isinstance(settings, FormulaMeasure)
        and (word := settings.formula.text.removeprefix("-")) in settings.formula.words
    ):
        behind = calculator.rulebook.measures.get(calculator.rulebook.meanings[settings.formula][word])
        if behind and isinstance(behind.settings, Gap) and behind.settings.of == "net":
            return behind.settings
    return settings


def _gap_workings(calculator: Calculator, measure_id: str, gap: Gap) -> Iterator[Working]:
    if gap.weighted and gap.bands:
        weights = {band.label: band.weight or 0.0 for band in gap.bands}
        yield Working(measure=measure_id, kind="weight", title="Weight", unit="ratio", values=weights)
    elif gap.of != "net" and not gap.by:
        parts = by_band(calculator, gap.model_copy(update={"by": ("category",)}))
        filled = {category: amounts for (category,), amounts in parts.items() if any(amounts.values())}
        for category, amounts in filled.items() if 1 < len(filled) <= MOST_PARTS else ():
            yield Working(measure=measure_id, kind="part", title=category, unit="money", values=amounts)


def _earnings_workings(calculator: Calculator, measure_id: str, method: GapEarningsLoss) -> Iterator[Working]:
    bands = method.ladder_bands(Context(calculator.book, calculator.formula))
    months = round(method.horizon * 12, 9)
    if method.by or method.beta_adjusted or cut_at(bands, months) != bands:
        return
    weights = {
        band.label: method.horizon - band.midpoint if band.kind != "non_interest" and is_by(band.upper, months) else 0.0
        for band in bands
    }
    gaps = by_band(calculator, gap_like(method))[()]
    weighted = {label: gaps[label] * weight + 0.0 for label, weight in weights.items()}
    yield Working(measure=measure_id, kind="weight", title="Weight (years left)", unit="number", values=weights)
    yield Working(measure=measure_id, kind="weighted", title="Weighted gap", unit="money", values=weighted)
