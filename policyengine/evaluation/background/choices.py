"""Which measures and findings the background is drawn from, and what it can afford."""

from typing import TypeVar

from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.findings import CONTRACT, limit_findings, severity
from policyengine.evaluation.result import Finding
from policyengine.metrics.method import Method
from policyengine.rules.rulebook import LimitRule

#: Above so many rows, nothing is projected for the background alone.
MOST_ROWS_TO_PROJECT = 50_000

AnyMethod = TypeVar("AnyMethod", bound=Method)


def is_small(calculator: Calculator) -> bool:
    """Return True if the book can be projected again for the report alone."""
    positions = calculator.period.positions
    return positions is None or len(positions) <= MOST_ROWS_TO_PROJECT


def methods_of(calculator: Calculator, kind: type[AnyMethod]) -> dict[str, AnyMethod]:
    """Return the methods of this kind by measure, with those that a limit reads first."""
    rulebook = calculator.rulebook
    limited = [
        measure_id for rule in rulebook.limits if not rule.exemption for measure_id in rulebook.reads(rule.value)
    ]
    ids = [measure for measure in (*limited, *rulebook.measures) if measure in rulebook.measures]
    return {
        measure_id: settings
        for measure_id in ids
        if isinstance(settings := rulebook.measures[measure_id].settings, kind)
    }


def tightest(rule: LimitRule, calculator: Calculator) -> Finding | None:
    """Return the limit's worst finding that has a figure.

    A limit on each contract gives None, since it is too slow to evaluate twice.
    """
    if CONTRACT in rule.dimensions:
        return None
    measured = [finding for finding in limit_findings(rule, calculator) if finding.value is not None]
    return min(measured, key=severity, default=None)
