"""How one check's limits and escalation differ from an earlier one's."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

from policyengine.basics.dates import long_date, quarter_end_before
from policyengine.basics.display import show, with_scope
from policyengine.basics.text import capitalised, counted, in_words
from policyengine.compliance.identity import FindingIndex, labels_in
from policyengine.compliance.procedure import MemberStep, Procedure, StepTerms
from policyengine.compliance.rule_terms import NOT_APPLICABLE
from policyengine.evaluation.result import Finding, LimitChange, Result, with_cautions
from policyengine.evaluation.terms import RuleTerms, Terms
from policyengine.metrics.figures import is_equal
from policyengine.rules.language.escalation import TimeAllowed, Trigger
from policyengine.rules.language.limits import BOUND_SIDES, STRICT_BOUNDS, Side

_OUTWARD: dict[Side, int] = {"upper": 1, "lower": -1}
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


def dates_compared(as_of: date, last_checked: date | None, year_end: int) -> list[date]:
    """Return the dates whose limits a check's are compared with: the last checked, and the last quarter-end.

    The quarter-end counts so that an interim check cannot keep a change from the board's report.
    """
    return list(dict.fromkeys(filter(None, [last_checked, quarter_end_before(as_of, year_end)])))


def check_named(as_of: date) -> str:
    """Return the name of a date's check in a sentence."""
    return f"the check as of {long_date(as_of)}"


def with_changes(result: Result, baselines: Mapping[str, Result]) -> Result:
    """Return the result with its changed limits, and a caution for each. Each change is told once.

    `baselines` are the checks to compare with, by their names in a sentence.
    """
    cautions: dict[str, str] = {}
    changes: dict[tuple[str, str, str | None], LimitChange] = {}
    for name, baseline in baselines.items():
        clause = members_changed(baseline.terms, result.terms) if baseline.terms.by_lineage else None
        if clause:
            cautions.setdefault(clause, f"Since {name}, {clause}.")
        for change in _changed_rows(baseline, result):
            clause = f"a row behind the breach of {change.title} has changed from ({change.before}) to ({change.after})"
            cautions.setdefault(clause, f"Since {name}, {clause}.")
            changes.setdefault((change.rule, change.change, change.before), change)
        if baseline.terms.by_lineage in ({}, result.terms.by_lineage):
            continue
        for clause in _clauses(baseline.terms.by_lineage, result.terms.by_lineage):
            cautions.setdefault(clause, f"Since {name}, {clause}.")
        for change in _changes(FindingIndex(baseline), FindingIndex(result)):
            changes.setdefault((change.rule, change.change, change.before), change)
    return with_cautions(result.model_copy(update={"limit_changes": tuple(changes.values())}), cautions.values())


def members_changed(old: Terms, new: Terms) -> str:
    """Return a clause that says who has left a group and who has joined it, or an empty text if nobody has."""
    clauses = []
    for fate, having, lacking in (("left", old, new), ("joined", new, old)):
        names = [name for member, name in having.members.items() if member not in lacking.members]
        if names:
            clauses.append(f"{in_words(names)} {'has' if len(names) == 1 else 'have'} {fate} the group")
    return ", and ".join(clauses)


class ChangedRow(NamedTuple):
    """A row of a dataset at two checks, in words such as `Approved line (North Bank): EUR 1,000`."""

    before: str
    after: str


def changed_row(key: str, before: FindingIndex, after: FindingIndex) -> ChangedRow | None:
    """Return a row of a dataset that a finding reads and that differs between two checks, or None if none does."""
    finding = before.by_key.get(key)
    scope = (
        finding.scope
        if finding and not finding.offenders
        else {name: label for name, label in labels_in(key).items() if label}
    )
    then, now = before.rows_read(key, scope), after.rows_read(key, scope)
    for name, row in (now | then).items():
        old, new = (rows[name].value if name in rows else None for rows in (then, now))
        if old != new and (old is None or new is None or not is_equal(old, new)):
            apart = [figure for figure in (old, new) if figure is not None]
            shown = (show(figure, row.unit, after.result.currency, apart_from=apart) for figure in (old, new))
            return ChangedRow(*(f"{with_scope(capitalised(row.title), row.scope)}: {figure}" for figure in shown))
    return None


def _changed_rows(baseline: Result, result: Result) -> Iterator[LimitChange]:
    """Yield a change for each earlier breach that reads a row of a dataset which is no longer as it was."""
    if not any(terms.supplied for terms in baseline.terms.by_lineage.values()):
        return
    before, after = FindingIndex(baseline), FindingIndex(result)
    for key, finding in before.by_key.items():
        row = (
            changed_row(key, before, after)
            if finding.status == "breach" and after.supplied and after.terms(key)
            else None
        )
        if row:
            yield LimitChange(
                rule=finding.rule,
                title=finding.title,
                change="changed",
                before=row.before,
                after=row.after,
                since=baseline.as_of,
            )


def parts_changed(old: RuleTerms, new: RuleTerms) -> str:
    """Return in words the parts of a rule, other than its bounds, that differ; or an empty text.

    A part that only one has follows from a change in the formula or the bounds, which is told already.
    """
    return in_words(name for name, digest in new.basis.items() if old.basis.get(name, digest) != digest)


def direction(lineage: str, before: FindingIndex, after: FindingIndex) -> Literal["loosened", "tightened", "changed"]:
    """Return which way a limit that both checks have has moved. One that is looser anywhere is loosened."""
    old, new = before.result.terms.by_lineage[lineage], after.result.terms.by_lineage[lineage]
    if old.bounds != new.bounds and NOT_APPLICABLE in (old.bounds, new.bounds):
        return "loosened" if new.bounds == NOT_APPLICABLE else "tightened"
    is_fixed = old.is_fixed and new.is_fixed
    if old.bounds == new.bounds and not is_fixed:
        return "changed"  # any move in its bounds may be the period's doing
    then, now = (
        {key: finding for key, finding in findings.by_key.items() if finding.lineage == lineage and finding.bounds}
        for findings in (before, after)
    )
    pairs = [(then[key], now[key]) for key in then if key in now] or list(
        zip(then.values(), now.values(), strict=False)
    )
    moves = {_move(first, second, side) for first, second in pairs for side in _OUTWARD}
    if 1 in moves:
        return "loosened"
    return "tightened" if -1 in moves and is_fixed and not parts_changed(old, new) else "changed"


def _move(before: Finding, after: Finding, side: Side) -> int:
    """Return 1 if the bound on this side has moved outward or gone, -1 if inward, and otherwise 0."""
    old, new = (
        next(((word, level) for word, level in finding.bounds.items() if BOUND_SIDES[word] == side), None)
        for finding in (before, after)
    )
    if old is None or new is None:
        return (new is None) - (old is None)
    if is_equal(old[1], new[1]):
        return (old[0] in STRICT_BOUNDS) - (new[0] in STRICT_BOUNDS)
    return _OUTWARD[side] if new[1] > old[1] else -_OUTWARD[side]


def _clauses(old: Mapping[str, RuleTerms], new: Mapping[str, RuleTerms]) -> Iterator[str]:
    reworked: dict[str, list[str]] = defaultdict(list)
    for lineage, terms in new.items():
        if lineage not in old:
            continue
        if old[lineage].levels != terms.levels:
            yield f"the limit on {terms.title} has changed from ({old[lineage].levels}) to ({terms.levels})"
        parts = parts_changed(old[lineage], terms)
        if parts:
            reworked[parts].append(terms.title)
    for parts, titles in reworked.items():
        yield f"there has been a change in {parts}, for {in_words(titles)}"
    for verb, these, those in (("dropped", old, new), ("added", new, old)):
        titles = [terms.title for lineage, terms in these.items() if terms.is_limit and lineage not in those]
        if titles:
            noun, has = ("limit", "has") if len(titles) == 1 else ("limits", "have")
            yield f"the {noun} on {in_words(titles)} {has} been {verb}"


def _changes(before: FindingIndex, after: FindingIndex) -> Iterator[LimitChange]:
    then, now = before.result.terms.by_lineage, after.result.terms.by_lineage
    for lineage, terms in (then | now).items():
        old, new = then.get(lineage), now.get(lineage)
        if not terms.is_limit or (old and new and old.levels == new.levels and not parts_changed(old, new)):
            continue
        yield LimitChange(
            rule=terms.rule,
            title=terms.title,
            change="added" if old is None else "dropped" if new is None else direction(lineage, before, after),
            before=old.bounds if old else None,
            after=new.bounds if new else None,
            since=before.result.as_of,
            approved_on=_approval_since(before.result, after.result),
        )


def _approval_since(before: Result, after: Result) -> date | None:
    old, new = before.terms, after.terms
    # An approval that the earlier check's policy already bore is none of what has been edited since.
    is_of_this_policy = new.approved_on != old.approved_on or new.files == old.files
    if new.approved_on and is_of_this_policy and before.as_of < new.approved_on <= after.checked_on:
        return new.approved_on
    return None


# A policy is loosened as surely by telling fewer people.


@dataclass(frozen=True)
class _Demand:
    """A notice to one role, or an action of one."""

    role: str
    is_action: bool
    after: int
    days: float


def narrowings(before: Procedure, after: Procedure) -> Iterator[str]:
    """Yield a clause for each way in which escalation has been weakened, and for duties that were dropped.

    Steps are compared by what they demand, so splitting or merging them changes nothing.
    """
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
                loss = _loss(demand, now, before.role(demand.role).name)
                if loss:
                    losses[loss].append(titles[lineage])
        by_rules: dict[str, list[str]] = defaultdict(list)
        for loss, affected in losses.items():
            by_rules[_some_of(affected)].append(loss)
        for rules, words in by_rules.items():
            yield f"escalation of {occasion} {in_words(words)}, for {rules}"
    yield from _member_narrowings(before, after)
    dropped = [duty.title for duty in before.every_duty if duty.lineage not in titles]
    if dropped:
        yield f"the duties no longer include {_some_of(dropped)}"


def _member_narrowings(before: Procedure, after: Procedure) -> Iterator[str]:
    def covers(new: MemberStep, old: MemberStep) -> bool:
        has_members = new.of_all or (not old.of_all and set(old.members) <= set(new.members))
        has_limits = not new.limits or (bool(old.limits) and set(old.limits) <= set(new.limits))
        return new.step.when == old.step.when and has_members and has_limits

    for old in before.member_steps:
        kept = [demand for new in after.member_steps if covers(new, old) for demand in _demands(new.step)]
        for demand in _demands(old.step):
            now = [other for other in kept if (other.role, other.is_action) == (demand.role, demand.is_action)]
            loss = _loss(demand, now, before.role(demand.role).name)
            if loss:
                yield f"escalation of {_OCCASIONS[old.step.when]} at a member {loss}, in some or all cases"


def _rules(procedure: Procedure) -> dict[str, tuple[str, str]]:
    """Return each rule's lineage and title, by its id."""
    limits = {terms.rule: (lineage, terms.title) for lineage, terms in procedure.terms.by_lineage.items()}
    return limits | {duty.rule: (duty.lineage, duty.title) for duty in procedure.every_duty}


def _demands(step: StepTerms) -> list[_Demand]:
    """Return what a step demands. With no time given, a notice is due at once and an action never."""
    demands = [_Demand(role, is_action=False, after=step.after, days=_days(step.within, 0)) for role in step.notify]
    action = step.action
    if action:
        demands.append(_Demand(action.owner, is_action=True, after=step.after, days=_days(action.within, math.inf)))
    return demands


def _days(allowed: TimeAllowed | None, otherwise: float) -> float:
    return allowed.count * _DAYS_IN[allowed.unit] if allowed else otherwise


def _loss(old: _Demand, now: list[_Demand], name: str) -> str | None:
    if any(demand.after <= old.after and demand.days <= old.days for demand in now):
        return None
    if old.is_action:
        return f"gives {name} longer to act" if now else f"no longer requires action of {name}"
    return f"tells {name} later" if now else f"no longer tells {name}"


def _some_of(titles: list[str]) -> str:
    rest = len(titles) - _MOST_TITLES
    return in_words([*titles[:_MOST_TITLES], counted(rest, "other rule")] if rest > 0 else titles)
