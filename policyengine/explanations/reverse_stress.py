"""Reverse stress: the smallest parallel shock, up and down, at which each limit breaks.

One parallel shock takes the place of the rules' scenarios. Floors, caps and behaviour stay.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np

from policyengine.basics.problems import InputError, Source
from policyengine.basics.quantities import parse_in_unit
from policyengine.basics.text import match_key
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.findings import limit_findings
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Finding
from policyengine.explanations.comparison import reported_behind
from policyengine.explanations.search import Probe, first_reached
from policyengine.explanations.trials import Trial
from policyengine.metrics.method import methods_among, methods_behind
from policyengine.metrics.rates.scenarios import Scenario
from policyengine.rules.formulas.expressions import Pick, parts
from policyengine.rules.formulas.formula import Formula, formulas_in, read_formula
from policyengine.rules.rulebook import LimitRule, Rulebook

SCENARIO = "scenario"
#: A book of up to so many rows is tried at every 10bp. Each trial of a larger one takes too long for that.
MOST_ROWS_TRIED_FINELY = 5_000

# In basis points.
_FINE_STEP, _COARSE_STEP, _USUAL_RANGE, _WIDEST = 10, 200, 1000, 5000
_PER_WHOLE = 10_000
_SHOCKS_AT_ONCE = 7


class BreakingPoint(Record):
    outcome: Literal["breaks", "holds", "not_evaluated"]
    shock: float | None
    """Where it first breaks or has no figure, in whole basis points as a fraction. A fall is negative."""
    finding: Finding
    """At that shock. If the limit holds, at the end of the range."""


class LimitStress(Record):
    rule: str
    title: str
    up: BreakingPoint | None = None
    down: BreakingPoint | None = None
    reason: str | None = None
    """Why it was not stressed."""

    @property
    def points(self) -> list[BreakingPoint]:
        """Up and down, or none if it was not stressed."""
        return [point for point in (self.up, self.down) if point]


class ReverseStress(Record):
    up_to: float
    """The largest shock tried, each way."""
    step: float = _FINE_STEP / _PER_WHOLE
    """How far apart the shocks were that were tried before closing in."""
    limits: tuple[LimitStress, ...]
    """Those that break soonest first."""

    @property
    def is_coarse(self) -> bool:
        return self.step > _FINE_STEP / _PER_WHOLE


def reverse_stress_of(base: Calculator, up_to: str | None) -> ReverseStress:
    """Return where each limit breaks, for shocks as far as `up_to`. Raises `InputError` if that is no such shock."""
    widest = _USUAL_RANGE if up_to is None else _basis_points(up_to)
    is_small = base.period.positions is None or len(base.period.positions) <= MOST_ROWS_TRIED_FINELY
    step = _FINE_STEP if is_small else _COARSE_STEP
    # The second point gives the slope at the start, so that a dip within the first step shows.
    grid = sorted({0, 1 if is_small else min(step // 4, widest), *range(step, widest, step), widest})
    directions = cache(lambda sign, picked: _direction(base, sign, picked))
    moved = [measure_id for measure_id, method in methods_among(base.rulebook).items() if method.shocks()]

    @cache
    def shocked(sign: int, picked: frozenset[str], *sizes: int) -> Calculator:
        return Trial(base, moved, rulebook=directions(sign, picked).shocked_by(*sizes))

    def breaking_point(limit: LimitRule, sign: int) -> BreakingPoint:
        picked = _picked_scenarios(base.rulebook, limit)

        valued: set[int] = set()

        def at_size(size: int) -> Calculator:
            if not is_small and size not in valued:
                # One pass over the book serves several shocks for little more than one, and the book keeps them.
                sizes = _likely_next(size, grid)
                valued.update(sizes)
                for measure_id in methods_behind(base.rulebook, limit.value):
                    shocked(sign, picked, *sizes).figure(measure_id)
            return shocked(sign, picked, size)

        return _breaking_point(limit, at_size, sign, grid, every_dip=is_small)

    def stressed(limit: LimitRule) -> LimitStress:
        reason = _obstacle(base, limit)
        if reason:
            return LimitStress(rule=limit.id, title=limit.title, reason=reason)
        return LimitStress(
            rule=limit.id, title=limit.title, up=breaking_point(limit, 1), down=breaking_point(limit, -1)
        )

    limits = sorted(map(stressed, base.rulebook.limits), key=_soonest)
    return ReverseStress(up_to=widest / _PER_WHOLE, step=step / _PER_WHOLE, limits=tuple(limits))


def _likely_next(size: int, grid: Sequence[int]) -> Sequence[int]:
    """Return a shock with those that the search may try next: along the grid, or when closing in its neighbours."""
    if size in grid:
        return grid[grid.index(size) :][:_SHOCKS_AT_ONCE]
    return range(max(size - 2, 0), size + 2)


def _basis_points(up_to: str) -> int:
    try:
        if not 1 <= (size := round(parse_in_unit(up_to, "ratio").value * _PER_WHOLE)) <= _WIDEST:
            raise ValueError(f"'{up_to}' is out of range; expected 1bp to {_WIDEST}bp")
    except ValueError as error:
        raise InputError.at(Source("up to"), str(error)) from None
    return size


def _obstacle(calculator: Calculator, rule: LimitRule) -> str | None:
    if rule.exemption:
        return f"the limit does not apply ({rule.exemption})"
    methods = methods_behind(calculator.rulebook, rule.value).values()
    fixed = list(filter(None, (method.why_shock_is_fixed() for method in methods)))
    reported = reported_behind(calculator, rule)
    if fixed:
        return fixed[0]
    if reported:
        return f"a reported figure ({reported[0]}) cannot be worked out for another shock"
    if not methods:
        return "facts cannot be worked out for another shock"
    if not any(method.shocks() for method in methods):
        return "there is no shock in the working that can be varied"
    return None


def _breaking_point(
    rule: LimitRule, shocked: Callable[[int], Calculator], sign: int, grid: Sequence[int], *, every_dip: bool
) -> BreakingPoint:
    @cache
    def nearest(size: int) -> Finding:
        return min(
            limit_findings(rule, shocked(size)),
            key=lambda finding: (not _is_beyond(finding), finding.status != "not_evaluated", _room(finding)),
        )

    def probe(size: int) -> Probe:
        return Probe(_is_beyond(nearest(size)) or nearest(size).status == "not_evaluated", _room(nearest(size)))

    size = first_reached(probe, grid, every_dip=every_dip)
    if size is None:
        return BreakingPoint(outcome="holds", shock=None, finding=nearest(grid[-1]))
    finding = nearest(size)
    shock = sign * size / _PER_WHOLE
    return BreakingPoint(outcome="breaks" if _is_beyond(finding) else "not_evaluated", shock=shock, finding=finding)


def _is_beyond(finding: Finding) -> bool:
    """Past its bound, even where something spares it from being a breach."""
    return finding.status == "breach" or (finding.status == "warning" and _room(finding) < 0)


def _room(finding: Finding) -> float:
    return math.inf if finding.headroom is None else finding.headroom


def _soonest(limit: LimitStress) -> tuple[bool, float]:
    shocks = [abs(point.shock) for point in limit.points if point.shock is not None]
    return limit.reason is not None, min(shocks, default=math.inf)


def _picked_scenarios(rulebook: Rulebook, rule: LimitRule) -> frozenset[str]:
    """The match keys of the scenarios that the limit's formulas name."""
    own = [rule.value, rule.limit]
    behind = [rulebook.measures[name].settings for name in rulebook.reads(own) if name in rulebook.measures]
    every_part = (part for formula in formulas_in([own, behind]) for part in parts(formula.expression))
    return frozenset(
        match_key(part.label) for part in every_part if isinstance(part, Pick) and part.dimension == SCENARIO
    )


@dataclass(frozen=True)
class _Direction:
    """The rules made ready for shocks of one sign."""

    rulebook: Rulebook
    sign: int

    def shocked_by(self, *sizes: int) -> Rulebook:
        """Return the rules with a shock of this many basis points in each scenario; given several, with them all."""
        shifts = [read_formula(f"{self.sign * size}bp") for size in sizes]
        measures = dict(self.rulebook.measures)
        for measure_id, method in methods_among(self.rulebook).items():
            # Names that differ only by padding are one name to a table, so each copy keeps its scenario's behaviour.
            scenarios = {
                name + " " * copy: Scenario.model_construct(shift=shift, largest_fall=scenario.largest_fall)
                for name, scenario in method.shocks().items()
                for copy, shift in enumerate(shifts)
            }
            if scenarios:
                measures[measure_id] = replace(measures[measure_id], settings=method.with_shocks(scenarios))
        meanings = {**self.rulebook.meanings, **{shift: {} for shift in shifts}}
        return replace(self.rulebook, measures=measures, meanings=meanings)


def _direction(calculator: Calculator, sign: int, picked: Collection[str]) -> _Direction:
    """Each measure keeps the names of its parallel scenarios of this sign, so that bounds by scenario still apply.

    It keeps those that a formula picks, too. Settings by scenario, such as multipliers, take the first parallel one's.
    """
    rulebook = calculator.rulebook
    measures, meanings = dict(rulebook.measures), dict(rulebook.meanings)
    for measure_id, method in methods_among(rulebook).items():
        scenarios = method.shocks()
        if not scenarios:
            continue
        alike = [name for name, scenario in scenarios.items() if _parallel_sign(calculator, scenario) == sign]
        named = [name for name in scenarios if match_key(name) in picked]
        held: dict[str, Formula] = {}
        for name, setting in dict(method).items() if alike else ():
            if isinstance(setting, Formula) and SCENARIO in calculator.shape_of(setting.expression, setting).dimensions:
                held[name] = replace(setting, expression=Pick(setting.expression, SCENARIO, alike[0]))
                meanings[held[name]] = meanings[setting]
        kept = method.with_shocks({name: scenarios[name] for name in [*alike, *named] or scenarios})
        measures[measure_id] = replace(measures[measure_id], settings=kept.model_copy(update=held))
    return _Direction(replace(rulebook, measures=measures, meanings=meanings), sign)


def _parallel_sign(calculator: Calculator, scenario: Scenario) -> int:
    """Zero for a scenario that is anything but a move of every rate, at once and by the same amount."""
    if scenario.is_shaped or scenario.moves_some_rows or scenario.ramp or scenario.assumptions:
        return 0
    shifts = calculator.formula(scenario.shift).values.values() if scenario.shift else ()
    return int(np.sign(scenario.parallel or sum(shift for shift in shifts if isinstance(shift, float))))
