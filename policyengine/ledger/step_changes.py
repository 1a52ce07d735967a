"""How escalation has been narrowed between two checks. A policy is loosened as surely by telling fewer people."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from policyengine.basics.text import counted, in_words
from policyengine.evaluation.escalation.procedure import Procedure, StepTerms
from policyengine.rules.language.escalation import TimeAllowed, Trigger

_MOST_TITLES = 3
_DAYS_IN = {"day": 1.0, "business day": 7 / 5, "month": 365 / 12}
_OCCASIONS: dict[Trigger, str] = {
    "breach": "a breach",
    "warning": "a warning",
    "not_evaluated": "a check that could not be made",
    "likely_to_exceed": "a limit likely to be exceeded",
    "overdue": "something overdue",
    "unacknowledged": "an unanswered notice",
}


@dataclass(frozen=True)
class _Demand:
    """A notice to one role, or an action of one."""

    role: str
    is_action: bool
    after: int
    days: float


def narrowings(before: Procedure, after: Procedure) -> Iterator[str]:
    """A clause for each. Steps are compared by what they demand, so splitting or merging them changes nothing."""
    old_rules, new_rules = _rules(before), _rules(after)
    titles = dict(new_rules.values())
    demanded = defaultdict(list)
    for step in after.steps:
        demands = _demands(step)
        for rule in step.rules:
            for demand in demands if rule in new_rules else ():
                demanded[new_rules[rule][0], step.when, demand.role, demand.is_action].append(demand)
    for step in before.steps:
        lineages = [old_rules[rule][0] for rule in step.rules if rule in old_rules and old_rules[rule][0] in titles]
        occasion = _OCCASIONS[step.when] + (f" lasting {counted(step.after, 'quarter')}" if step.after else "")
        losses: dict[str, list[str]] = defaultdict(list)
        for demand in _demands(step):
            for lineage in lineages:
                now = demanded[lineage, step.when, demand.role, demand.is_action]
                if loss := _loss(demand, now, before.role(demand.role).name):
                    losses[loss].append(titles[lineage])
        by_rules: dict[str, list[str]] = defaultdict(list)
        for loss, affected in losses.items():
            by_rules[_some_of(affected)].append(loss)
        for rules, words in by_rules.items():
            yield f"escalation of {occasion} {in_words(words)}, for {rules}"
    if dropped := [duty.title for duty in before.duties if duty.lineage not in titles]:
        yield f"the duties no longer include {_some_of(dropped)}"


def _rules(procedure: Procedure) -> dict[str, tuple[str, str]]:
    """By id, the lineage and the title."""
    limits = {terms.rule: (lineage, terms.title) for lineage, terms in procedure.terms.by_lineage.items()}
    return limits | {duty.rule: (duty.lineage, duty.title) for duty in procedure.duties}


def _demands(step: StepTerms) -> list[_Demand]:
    """With no time given, a notice is due at once and an action never."""
    demands = [_Demand(role, is_action=False, after=step.after, days=_days(step.within, 0)) for role in step.notify]
    if action := step.action:
        demands.append(_Demand(action.owner, is_action=True, after=step.after, days=_days(action.within, math.inf)))
    return demands


def _days(allowed: TimeAllowed | None, otherwise: float) -> float:
    return allowed.count * _DAYS_IN[allowed.unit] if allowed else otherwise


def _loss(old: _Demand, now: list[_Demand], name: str) -> str | None:
    if any(each.after <= old.after and each.days <= old.days for each in now):
        return None
    if old.is_action:
        return f"gives {name} longer to act" if now else f"no longer requires action of {name}"
    return f"tells {name} later" if now else f"no longer tells {name}"


def _some_of(titles: list[str]) -> str:
    rest = len(titles) - _MOST_TITLES
    return in_words([*titles[:_MOST_TITLES], counted(rest, "other rule")] if rest > 0 else titles)
