"""Gathers the background, a part at a time, so that no part can fail the check or another part."""

from collections.abc import Callable
from typing import Any, Literal

from policyengine.basics.log import log
from policyengine.evaluation.background import assumptions, drivers, holdings, ladder, prescribed, schedules
from policyengine.evaluation.background.records import Background, Exposure
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.metrics.figures import NotEvaluableError
from policyengine.rules.formulas.units import MONEY

_RISKS: tuple[Literal["value", "earnings"], ...] = ("value", "earnings")


def background_of(calculator: Calculator) -> Background:
    """Never raises: a part that cannot be worked out is named in `omitted`."""
    parts: dict[str, Callable[[Calculator], Any]] = {
        "exposures": _exposures,
        "adjustments": lambda calculator: calculator.period.adjustments,
        "schedules": schedules.layouts,
    }
    if calculator.period.rows is not None:
        parts |= {
            "ladder": ladder.gap_ladder,
            "holdings": holdings.holdings,
            "derivatives": holdings.derivatives,
            "drivers": drivers.drivers,
            "deposits": assumptions.deposit_terms,
            "assumed": assumptions.assumed_figures,
            "prescribed": prescribed.prescribed_figures,
            "sensitivities": assumptions.sensitivities,
        }
    found, omitted = {}, {}
    for name, part in parts.items():
        try:
            found[name] = getattr(Background.model_validate({name: part(calculator)}), name)
        except NotEvaluableError as reason:
            omitted[name] = str(reason)
        except Exception as fault:
            log("background omitted", part=name, fault=repr(fault))
            omitted[name] = f"of an internal fault ({type(fault).__name__}); the findings are not affected"
    return Background(**found, omitted=omitted)


def _exposures(calculator: Calculator) -> dict[str, Exposure]:
    measures = calculator.rulebook.measures
    by_scenario = [
        name for name, each in measures.items() if each.shape.unit == MONEY and "scenario" in each.shape.dimensions
    ]
    found = {}
    for name in by_scenario:
        behind = [each for each in calculator.rulebook.reads(measures[name].settings) if each in measures]
        covered = [kind for each in (name, *behind) for kind in measures[each].settings.covers()]
        if risk := next((each for each in _RISKS if each in covered), None):
            found[name] = Exposure(risk=risk, rests_on=next((each for each in behind if each in by_scenario), None))
    return found
