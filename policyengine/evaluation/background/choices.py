"""Which measures and findings the background is drawn from, and what it can afford."""

from typing import TypeVar

from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.findings import CONTRACT, limit_findings
from policyengine.evaluation.result import Finding
from policyengine.evaluation.status import WORST_FIRST
from policyengine.metrics.method import Method
from policyengine.rules.rulebook import LimitRule

#: Above so many rows, nothing is projected for the background alone.
MOST_ROWS_TO_PROJECT = 50_000

AnyMethod = TypeVar("AnyMethod", bound=Method)


def is_small(calculator: Calculator) -> bool:
    positions = calculator.period.positions
    return positions is None or len(positions) <= MOST_ROWS_TO_PROJECT


def methods_of(calculator: Calculator, kind: type[AnyMethod]) -> dict[str, AnyMethod]:
    """By measure, those that a limit reads first."""
    rulebook = calculator.rulebook
    limited = [each for rule in rulebook.limits if not rule.exemption for each in rulebook.reads(rule.value)]
    ids = [each for each in (*limited, *rulebook.measures) if each in rulebook.measures]
    return {each: settings for each in ids if isinstance(settings := rulebook.measures[each].settings, kind)}


def tightest(rule: LimitRule, calculator: Calculator) -> Finding | None:
    """The limit's worst finding that has a figure. Limits on each contract are too dear to evaluate twice."""
    if CONTRACT in rule.dimensions:
        return None
    measured = [each for each in limit_findings(rule, calculator) if each.value is not None]
    return min(measured, key=lambda each: (WORST_FIRST.index(each.status), _share_left(each)), default=None)


def _share_left(finding: Finding) -> float:
    """Headroom relative to the bound, since a table gives each scope a bound of its own size."""
    return (finding.headroom or 0.0) / (max(map(abs, finding.bounds.values()), default=0.0) or 1.0)
