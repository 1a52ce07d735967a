"""Each limit's finding before a change, beside its finding after."""

import math
from collections.abc import Iterable
from typing import Literal, get_args

from policyengine.compliance.identity import finding_key
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.findings import limit_findings
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Finding
from policyengine.evaluation.status import WORST_FIRST
from policyengine.rules.rulebook import LimitRule

Effect = Literal["breaks", "deepens", "unknown", "worsens", "cures", "improves", "unchanged"]
_EFFECTS: tuple[Effect, ...] = get_args(Effect)


class LimitChange(Record):
    rule: str
    scope: dict[str, str]
    before: Finding | None
    """None where the limit had no finding in this scope."""
    after: Finding | None
    effect: Effect
    """`breaks` opens a breach and `deepens` makes one worse. Otherwise `worsens` and `improves` speak of headroom, and
    `unknown` means that either side has none to compare."""

    @property
    def latest(self) -> Finding:
        finding = self.after or self.before
        assert finding is not None
        return finding

    @property
    def adds_to_a_breach(self) -> bool:
        return self.effect in ("breaks", "deepens")


def limits_checked(
    calculator: Calculator, rules: Iterable[LimitRule] | None = None, *, reported_is_stale: bool = False
) -> list[Finding]:
    """Return the findings of these limits, or of all.

    A figure reported by another system cannot follow a change to the book, so if it is stale it passes no limit.
    """
    findings = []
    for rule in calculator.rulebook.limits if rules is None else rules:
        stale = reported_behind(calculator, rule) if reported_is_stale else []
        for finding in limit_findings(rule, calculator):
            findings.append(
                _not_evaluated(finding, stale[0]) if stale and finding.status != "not_applicable" else finding
            )
    return findings


def reported_behind(calculator: Calculator, rule: LimitRule) -> list[str]:
    """Return the titles of the reported measures that the limit's value or bounds rest on."""
    return list(map(calculator.rulebook.title_of, calculator.reported_behind([rule.value, rule.limit.bounds])))


def compared(before: Iterable[Finding], after: Iterable[Finding]) -> list[LimitChange]:
    """Return each finding before a change beside the same one after it, the gravest effect first."""
    old, new = ({finding_key(finding.rule, finding.scope): finding for finding in side} for side in (before, after))
    either = old | new
    scoped = {finding.rule for finding in either.values() if finding.scope}
    changes = []
    for key, finding in either.items():
        # Beside findings with a scope, one with none speaks for the whole limit: all is within, or none was checked.
        if finding.scope or finding.rule not in scoped:
            whole = finding_key(finding.rule, {})
            was, now = (side.get(key) or _if_unchecked(side.get(whole)) for side in (old, new))
            effect = _effect(was, now)
            changes.append(LimitChange(rule=finding.rule, scope=finding.scope, before=was, after=now, effect=effect))
    return gravest_first(changes)


def gravest_first(changes: Iterable[LimitChange]) -> list[LimitChange]:
    """Return the changes in order of their effects, and then of their latest statuses."""
    return sorted(changes, key=lambda change: (_EFFECTS.index(change.effect), WORST_FIRST.index(change.latest.status)))


def _if_unchecked(finding: Finding | None) -> Finding | None:
    return finding if finding and finding.status == "not_evaluated" else None


def _effect(before: Finding | None, after: Finding | None) -> Effect:
    was, now = (finding.status if finding else "not_applicable" for finding in (before, after))
    if now == "breach" and was != "breach":
        return "breaks"
    if "not_evaluated" in (was, now):
        return "unknown"
    if was == "breach" and now != "breach":
        return "cures"
    old, new = _room(before), _room(after)
    if before and after and old == new == -math.inf:
        # Over zero or negative capital there is no headroom to compare.
        return "unchanged" if before.inputs == after.inputs else "unknown"
    # Headroom is a difference, so what floats make of it is judged against the figure's own size.
    noise = 1e-10 * max((abs(finding.value or 0.0) for finding in (before, after) if finding), default=0.0)
    if old == new or abs(new - old) <= noise:
        return "unchanged"
    if new > old:
        return "improves"
    return "deepens" if now == "breach" else "worsens"


def _room(finding: Finding | None) -> float:
    if finding is None or finding.headroom is None:
        return -math.inf if finding and finding.status == "breach" else math.inf
    return finding.headroom


def _not_evaluated(finding: Finding, title: str) -> Finding:
    reason = f"it rests on a reported figure ({title}), which cannot follow the change; ask that system for a new one"
    told = {"reason": reason, "explanation": f"{finding.heading} could not be checked: {reason}."}
    return finding.model_copy(update={"status": "not_evaluated", "value": None, "headroom": None, **told})
