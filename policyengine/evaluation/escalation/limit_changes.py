"""How one check's limits differ from an earlier one's."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Literal

from policyengine.basics.dates import long_date, quarter_end_before
from policyengine.basics.text import in_words
from policyengine.evaluation.escalation.identity import Findings
from policyengine.evaluation.escalation.rule_terms import NOT_APPLICABLE
from policyengine.evaluation.escalation.terms import RuleTerms
from policyengine.evaluation.result import Finding, LimitChange, Result, with_cautions
from policyengine.metrics.figures import is_equal
from policyengine.rules.language.limits import BOUND_SIDES, STRICT_BOUNDS, Side

_OUTWARD: dict[Side, int] = {"upper": 1, "lower": -1}


def dates_compared(as_of: date, last_checked: date | None, year_end: int) -> list[date]:
    """The last quarter-end counts too, so that an interim check cannot keep a change from the board's report."""
    return list(dict.fromkeys(filter(None, [last_checked, quarter_end_before(as_of, year_end)])))


def check_named(as_of: date) -> str:
    return f"the check as of {long_date(as_of)}"


def with_changes(result: Result, baselines: Mapping[str, Result]) -> Result:
    """`baselines` are the checks to compare with, by their names in a sentence. Each change is told once."""
    cautions: dict[str, str] = {}
    changes: dict[tuple[str, str, str | None], LimitChange] = {}
    for name, baseline in baselines.items():
        if baseline.terms.by_lineage in ({}, result.terms.by_lineage):
            continue
        for clause in _clauses(baseline.terms.by_lineage, result.terms.by_lineage):
            cautions.setdefault(clause, f"Since {name}, {clause}.")
        for change in _changes(Findings(baseline), Findings(result)):
            changes.setdefault((change.rule, change.change, change.before), change)
    return with_cautions(result.model_copy(update={"limit_changes": tuple(changes.values())}), cautions.values())


def parts_changed(old: RuleTerms, new: RuleTerms) -> str:
    """A part that only one has follows from a change in the formula or the bounds, which is told already."""
    return in_words(name for name, digest in new.basis.items() if old.basis.get(name, digest) != digest)


def direction(lineage: str, before: Findings, after: Findings) -> Literal["loosened", "tightened", "changed"]:
    """Of a limit that both checks have. One that is looser anywhere is loosened."""
    old, new = before.result.terms.by_lineage[lineage], after.result.terms.by_lineage[lineage]
    if old.bounds != new.bounds and NOT_APPLICABLE in (old.bounds, new.bounds):
        return "loosened" if new.bounds == NOT_APPLICABLE else "tightened"
    is_fixed = old.is_fixed and new.is_fixed
    if old.bounds == new.bounds and not is_fixed:
        return "changed"  # any move in its bounds may be the period's doing
    then, now = (
        {key: each for key, each in findings.by_key.items() if each.lineage == lineage and each.bounds}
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
    """1 where the bound on this side has moved outward or gone, -1 where inward."""
    old, new = (
        next(((word, level) for word, level in each.bounds.items() if BOUND_SIDES[word] == side), None)
        for each in (before, after)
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
        if parts := parts_changed(old[lineage], terms):
            reworked[parts].append(terms.title)
    for parts, titles in reworked.items():
        yield f"there has been a change in {parts}, for {in_words(titles)}"
    for verb, these, those in (("dropped", old, new), ("added", new, old)):
        if titles := [terms.title for lineage, terms in these.items() if terms.is_limit and lineage not in those]:
            noun, has = ("limit", "has") if len(titles) == 1 else ("limits", "have")
            yield f"the {noun} on {in_words(titles)} {has} been {verb}"


def _changes(before: Findings, after: Findings) -> Iterator[LimitChange]:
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
