"""The rules with one parallel shock in place of their scenarios. Floors, caps and behaviour stay."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from policyengine.basics.text import match_key
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.metrics.rates.scenarios import Scenario, Shocked
from policyengine.rules.formulas.expressions import Pick, parts
from policyengine.rules.formulas.formula import Formula, formulas_in, read_formula
from policyengine.rules.rulebook import LimitRule, Rulebook

SCENARIO = "scenario"


def picked_scenarios(rulebook: Rulebook, rule: LimitRule) -> frozenset[str]:
    """The match keys of the scenarios that the limit's formulas name."""
    own = [rule.value, rule.limit]
    behind = [rulebook.measures[each].settings for each in rulebook.reads(own) if each in rulebook.measures]
    every_part = (part for formula in formulas_in([own, behind]) for part in parts(formula.expression))
    return frozenset(
        match_key(each.label) for each in every_part if isinstance(each, Pick) and each.dimension == SCENARIO
    )


@dataclass(frozen=True)
class Direction:
    """The rules made ready for shocks of one sign."""

    rulebook: Rulebook
    sign: int

    def shocked_by(self, basis_points: int) -> Rulebook:
        shift = read_formula(f"{self.sign * basis_points}bp")
        measures = dict(self.rulebook.measures)
        for measure in measures.values():
            if isinstance(settings := measure.settings, Shocked):
                scenarios = {
                    name: Scenario.model_construct(shift=shift, largest_fall=each.largest_fall)
                    for name, each in settings.scenarios.items()
                }
                measures[measure.id] = replace(measure, settings=settings.model_copy(update={"scenarios": scenarios}))
        return replace(self.rulebook, measures=measures, meanings={**self.rulebook.meanings, shift: {}})


def direction(calculator: Calculator, sign: int, picked: Collection[str]) -> Direction:
    """Each measure keeps the names of its parallel scenarios of this sign, so that bounds by scenario still apply.

    It keeps those that a formula picks, too. Settings by scenario, such as multipliers, take the first parallel one's.
    """
    rulebook = calculator.rulebook
    measures, meanings = dict(rulebook.measures), dict(rulebook.meanings)
    for measure in rulebook.measures.values():
        if not isinstance(settings := measure.settings, Shocked):
            continue
        alike = [name for name, each in settings.scenarios.items() if _parallel_sign(calculator, each) == sign]
        named = [name for name in settings.scenarios if match_key(name) in picked]
        kept = {name: settings.scenarios[name] for name in [*alike, *named] or settings.scenarios}
        update: dict[str, Any] = {"scenarios": kept}
        for name, setting in dict(settings).items():
            if (
                alike
                and isinstance(setting, Formula)
                and SCENARIO in calculator.shape_of(setting.expression, setting).dimensions
            ):
                update[name] = replace(setting, expression=Pick(setting.expression, SCENARIO, alike[0]))
                meanings[update[name]] = meanings[setting]
        measures[measure.id] = replace(measure, settings=settings.model_copy(update=update))
    return Direction(replace(rulebook, measures=measures, meanings=meanings), sign)


def _parallel_sign(calculator: Calculator, scenario: Scenario) -> int:
    """Zero for a scenario that is anything but a move of every rate, at once and by the same amount."""
    if scenario.is_shaped or scenario.is_confined or scenario.ramp or scenario.assumptions:
        return 0
    shifts = calculator.formula(scenario.shift).values.values() if scenario.shift else ()
    return int(np.sign(scenario.parallel or sum(each for each in shifts if isinstance(each, float))))
