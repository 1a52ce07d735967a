"""Reverse stress: the smallest parallel shock, up and down, at which each limit breaks."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Literal

from policyengine.basics.problems import InputError, Source
from policyengine.basics.quantities import parse_in_unit
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.findings import limit_findings
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Finding
from policyengine.explanations.comparison import reported_behind
from policyengine.explanations.parallel_shock import direction, picked_scenarios
from policyengine.explanations.search import Probe, first_reached
from policyengine.metrics.gap import Gap
from policyengine.metrics.method import Method
from policyengine.metrics.rates.scenarios import Shocked
from policyengine.rules.rulebook import LimitRule

# In basis points.
_STEP, _USUAL_RANGE, _WIDEST = 10, 1000, 5000
_PER_WHOLE = 10_000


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
        return [each for each in (self.up, self.down) if each]


class ReverseStress(Record):
    up_to: float
    """The largest shock tried, each way."""
    limits: tuple[LimitStress, ...]
    """Those that break soonest first."""


def reverse_stress_of(base: Calculator, up_to: str | None) -> ReverseStress:
    widest, history = _USUAL_RANGE if up_to is None else _basis_points(up_to), list(base.history.values())
    directions = cache(lambda sign, picked: direction(base, sign, picked))

    @cache
    def shocked(sign: int, picked: frozenset[str], basis_points: int) -> Calculator:
        calculator = Calculator(directions(sign, picked).shocked_by(basis_points), base.period, history)
        calculator.book = base.book
        return calculator

    def stressed(limit: LimitRule) -> LimitStress:
        if reason := _obstacle(base, limit):
            return LimitStress(rule=limit.id, title=limit.title, reason=reason)
        picked = picked_scenarios(base.rulebook, limit)
        up, down = (_breaking_point(limit, partial(shocked, sign, picked), sign, widest) for sign in (1, -1))
        return LimitStress(rule=limit.id, title=limit.title, up=up, down=down)

    limits = sorted(map(stressed, base.rulebook.limits), key=_soonest)
    return ReverseStress(up_to=widest / _PER_WHOLE, limits=tuple(limits))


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
    rulebook = calculator.rulebook
    behind = [rulebook.measures[each].settings for each in rulebook.reads(rule.value) if each in rulebook.measures]
    if any(isinstance(each, Gap) and each.weighted for each in behind):
        return "the shock is built into fixed weights and cannot be varied, so nothing is known of any other shock"
    if any(isinstance(settings, Shocked) and getattr(settings, "prices", None) for settings in behind):
        return "the prescribed prices are for a given shock, so nothing is known of any other"
    if reported := reported_behind(calculator, rule):
        return f"a reported figure ({reported[0]}) cannot be worked out for another shock"
    if not any(isinstance(each, Method) for each in behind):
        return "facts cannot be worked out for another shock"
    if not any(isinstance(each, Shocked) for each in behind):
        return "there is no shock in the working that can be varied"
    return None


def _breaking_point(rule: LimitRule, shocked: Callable[[int], Calculator], sign: int, widest: int) -> BreakingPoint:
    @cache
    def nearest(size: int) -> Finding:
        return min(
            limit_findings(rule, shocked(size)),
            key=lambda each: (not _is_beyond(each), each.status != "not_evaluated", _room(each)),
        )

    def probe(size: int) -> Probe:
        return Probe(_is_beyond(nearest(size)) or nearest(size).status == "not_evaluated", _room(nearest(size)))

    size = first_reached(probe, sorted({0, 1, *range(_STEP, widest, _STEP), widest}))
    if size is None:
        return BreakingPoint(outcome="holds", shock=None, finding=nearest(widest))
    finding = nearest(size)
    shock = sign * size / _PER_WHOLE
    return BreakingPoint(outcome="breaks" if _is_beyond(finding) else "not_evaluated", shock=shock, finding=finding)


def _is_beyond(finding: Finding) -> bool:
    """Past its bound, even where something spares it from being a breach."""
    return finding.status == "breach" or (finding.status == "warning" and _room(finding) < 0)


def _room(finding: Finding) -> float:
    return math.inf if finding.headroom is None else finding.headroom


def _soonest(limit: LimitStress) -> tuple[bool, float]:
    shocks = [abs(each.shock) for each in limit.points if each.shock is not None]
    return limit.reason is not None, min(shocks, default=math.inf)
