"""What decides each limit's findings, in a form that is kept with a check and compared with another's."""

import hashlib
from collections import defaultdict

from policyengine.evaluation.records import Record
from policyengine.ledger.resolved_rules import fingerprint_text
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.rulebook import LimitRule, Rulebook


class LimitTerms(Record):
    rule: str
    bounds: str
    """As written: `at most 15%, warning at 12%`."""
    basis: dict[str, str]
    """All else that decides a finding. For each part, by its name in a sentence, a digest."""


class Limits(Record):
    by_lineage: dict[str, LimitTerms]


def limits_of(rulebook: Rulebook) -> Limits:
    return Limits(
        by_lineage={
            rule.lineage: LimitTerms(rule=rule.id, bounds=_bounds(rule), basis=_basis(rule, rulebook))
            for rule in rulebook.limits
        }
    )


def _bounds(rule: LimitRule) -> str:
    if rule.exemption:
        return "not applicable"
    bounds = [f"{word.replace('_', ' ')} {formula.text}" for word, formula in rule.limit.bounds.items()]
    return ", ".join([*bounds, *(f"warning at {level.text}" for level in rule.limit.warn_at)])


def _basis(rule: LimitRule, rulebook: Rulebook) -> dict[str, str]:
    limit = rule.limit
    parts: dict[str, list[object]] = defaultdict(list)
    parts["the formula"].append(rule.value)
    parts["the conditions"] += [limit.only_where, limit.unless]
    parts["whether the board follows it"].append(bool(rule.declined))
    for figure in rulebook.reads([rule.value, limit.only_where, limit.unless, limit.bounds]):
        if measure := rulebook.measures.get(figure):
            # By its bare name, so that a new edition changes only what it works out differently.
            parts[f"the measure {figure.partition('/')[2]}"].append(measure.settings)
            if not isinstance(measure.settings, FormulaMeasure):
                parts["the assumptions"] = [rulebook.policy.assumptions]
                parts["the classes"] = [rulebook.policy.classes]
    return {name: hashlib.sha256(fingerprint_text(part).encode()).hexdigest()[:16] for name, part in parts.items()}
