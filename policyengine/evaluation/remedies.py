"""Picks the remedies that fit a finding's figures."""

from collections.abc import Iterable

from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.responses import Remedy
from policyengine.evaluation.result import Finding
from policyengine.metrics.figures import Figure, Unknown


def with_remedies(findings: Iterable[Finding], calculator: Calculator) -> tuple[Finding, ...]:
    """A remedy whose condition cannot be evaluated is not offered."""
    written = {rule.id: rule.limit.remedies for rule in calculator.rulebook.limits}
    offers: dict[str, list[tuple[Remedy, Figure]]] = {}

    def offered(finding: Finding) -> Finding:
        if finding.status not in ("breach", "warning") or not written.get(finding.rule):
            return finding
        if finding.rule not in offers:
            offers[finding.rule] = [
                (
                    Remedy(title=each.title, cite=each.cite),
                    calculator.formula(each.when) if each.when else Figure.single(1.0),
                )
                for each in written[finding.rule]
            ]
        fitting = tuple(remedy for remedy, condition in offers[finding.rule] if _holds(condition, finding.scope))
        return finding.model_copy(update={"remedies": fitting})

    return tuple(map(offered, findings))


def _holds(condition: Figure, scope: dict[str, str]) -> bool:
    if condition.failure or not scope.keys() >= set(condition.dimensions):
        return False
    value = condition.labelled(scope)
    return not isinstance(value, Unknown) and bool(value)
