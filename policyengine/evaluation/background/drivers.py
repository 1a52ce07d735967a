"""The categories behind the findings that most need explaining."""

from policyengine.basics.text import match_key
from policyengine.evaluation.background.choices import is_small, tightest
from policyengine.evaluation.background.records import Driver, Drivers
from policyengine.evaluation.breakdown.contributions import contributions
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.status import WORST_FIRST
from policyengine.inputs.columns import SIDES
from policyengine.metrics.flows.banded import BandedMethod
from policyengine.metrics.method import BookMethod
from policyengine.rules.rulebook import LimitRule

MOST_FINDINGS = 4
MOST_CATEGORIES = 8


def drivers(calculator: Calculator) -> list[Drivers]:
    """Of limits on value, earnings or gaps, the worst first. Limits on one formula share their drivers."""
    rules = [each for each in calculator.rulebook.limits if _is_divisible(each, calculator)]
    ranked = sorted(
        ((rule, finding) for rule in rules if (finding := tightest(rule, calculator))),
        key=lambda pair: WORST_FIRST.index(pair[1].status),
    )
    found: dict[object, Drivers] = {}
    for rule, finding in ranked:
        key = (finding.value, *map(match_key, finding.scope.values()))
        if key in found or len(found) == MOST_FINDINGS:
            continue
        parts = contributions(calculator, rule, finding.scope)
        # A schedule with no categories has its sides for them, which explains nothing.
        if sum(each.kind == "rows" and each.label not in SIDES for each in parts) > 1:
            named = [Driver(category=each.label, amount=each.value) for each in parts[:MOST_CATEGORIES]]
            if rest := parts[MOST_CATEGORIES:]:
                named.append(Driver(category="All others", amount=sum(each.value for each in rest), is_rest=True))
            found[key] = Drivers(rule=rule.id, scope=finding.scope, categories=tuple(named))
    return list(found.values())


def _is_divisible(rule: LimitRule, calculator: Calculator) -> bool:
    if not rule.covers & {"value", "earnings", "gap"}:
        return False
    measures = calculator.rulebook.measures
    behind = [measures[each].settings for each in calculator.rulebook.reads(rule.value) if each in measures]
    # Only banded methods keep their projection by category.
    return is_small(calculator) or all(
        isinstance(each, BandedMethod) for each in behind if isinstance(each, BookMethod)
    )
