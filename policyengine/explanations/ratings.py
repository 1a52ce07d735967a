"""Ratings in a what-if: each grade before and after a change, and the limits that stand for them in a search."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Literal

from policyengine.basics.text import match_key
from policyengine.compliance.identity import finding_key
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.ratings import Grader, rating_findings
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Finding, Rating
from policyengine.explanations.comparison import LimitChange, gravest_first
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.limits import BOUND_SIDES, BoundWord, Limit
from policyengine.rules.rulebook import LimitRule, RatingRule, Rule

GradeEffect = Literal["worsens", "unknown", "improves", "unchanged"]
_GRAVEST_FIRST = ("worsens", "unknown", "improves", "unchanged")
_STALE = "it rests on a reported figure, which cannot follow the change; ask that system for a new one"


class RatingChange(Record):
    rule: str
    scope: dict[str, str]
    before: Rating | None
    """None where the rating gave no grade in this scope, because it did not apply."""
    after: Rating | None
    effect: GradeEffect
    """On the grade alone. The figure may move within one."""

    @property
    def latest(self) -> Rating:
        rating = self.after or self.before
        assert rating is not None
        return rating


def graded(calculator: Calculator, *, reported_is_stale: bool = False) -> tuple[list[Rating], list[Finding]]:
    """Return every grade, and the ratings' findings. A stale reported figure earns no grade."""
    grader = Grader(calculator)
    ratings, findings = list(grader.all_ratings()), list(rating_findings(grader))
    if not reported_is_stale:
        return ratings, findings
    lost = {"grade": None, "value": None, "reason": _STALE}

    def told(heading: str) -> dict[str, str]:
        return {"explanation": f"{heading} could not be graded: {_STALE}."}

    unchecked = {**lost, "status": "not_evaluated", "headroom": None}
    return (
        [
            rating.model_copy(update={**lost, **told(rating.heading)}) if rating.rests_on_reported else rating
            for rating in ratings
        ],
        [
            found.model_copy(update={**unchecked, **told(found.heading)}) if found.rests_on_reported else found
            for found in findings
        ],
    )


def grades_compared(before: Iterable[Rating], after: Iterable[Rating]) -> list[RatingChange]:
    """Return each grade beside what it becomes, the gravest effect first."""
    old, new = ({finding_key(rating.rule, rating.scope): rating for rating in side} for side in (before, after))
    changes = [
        RatingChange(
            rule=rating.rule,
            scope=rating.scope,
            before=old.get(key),
            after=new.get(key),
            effect=_effect(old.get(key), new.get(key)),
        )
        for key, rating in (old | new).items()
    ]
    return sorted(changes, key=lambda change: _GRAVEST_FIRST.index(change.effect))


def _effect(before: Rating | None, after: Rating | None) -> GradeEffect:
    if any(rating and rating.grade is None for rating in (before, after)):
        return "unknown"
    was, now = (rating.place if rating else 0 for rating in (before, after))
    return "unchanged" if was == now else "worsens" if now > was else "improves"


def with_grade_effects(limits: Iterable[LimitChange], ratings: Iterable[RatingChange]) -> list[LimitChange]:
    """Return the changes, with a move between grades counted where a rating's finding has no headroom to show it."""
    effects = {finding_key(change.rule, change.scope): change.effect for change in ratings}
    changes = []
    for change in limits:
        effect: str = effects.get(finding_key(change.rule, change.scope), "unchanged")
        if change.effect == "unchanged" and change.latest.grade and effect in ("worsens", "improves"):
            effect = "deepens" if (effect, change.latest.status) == ("worsens", "breach") else effect
            change = change.model_copy(update={"effect": effect})
        changes.append(change)
    return gravest_first(changes)


def limits_for(rule: RatingRule, grade: str) -> list[LimitRule] | None:
    """Return limits that all hold just when a rating is better than this grade, or None if no such limits exist.

    They do not for a matrix, or for grades that are earned by conditions or by ranges.
    """
    if rule.parts:
        if rule.matrix or rule.rating.only_where:
            return None
        as_bad = set(map(match_key, rule.grades[rule.grades.index(grade) :]))
        limits: list[LimitRule] = []
        for part in (part for part in rule.parts if not part.exemption):
            reached = next((own for own in part.grades if match_key(own) in as_bad), None)
            own = limits_for(part, reached) if reached else []
            if own is None:
                return None
            limits += [replace(limit, applies_when=limit.applies_when or rule.applies_when) for limit in own]
        return limits
    better = [rule.rating.grades[name] for name in rule.grades[: rule.grades.index(grade)]]
    sides = {BOUND_SIDES[word] for test in better for word in test.bounds}
    if rule.rating.value is None or len(sides) != 1 or any(test.when for test in better):
        return None
    limit = as_limit(rule, rule.rating.value, better[-1].bounds)
    return [replace(limit, title=f"{rule.title}, to stay better than {grade}")]


def as_limit(rule: RatingRule, value: Formula, bounds: Mapping[BoundWord, Formula]) -> LimitRule:
    """Return a limit on a rating's figure that has the rating's id and applies where it does."""
    limit = Limit.model_construct(value=value, only_where=rule.rating.only_where)
    return LimitRule(
        **{field.name: getattr(rule, field.name) for field in fields(Rule)},
        limit=limit.model_copy(update={str(word): bound for word, bound in bounds.items()}),
        value=value,
        unit=rule.unit or "number",
        dimensions=rule.dimensions,
        covers=frozenset(),
    )


def with_limits(calculator: Calculator, limits: Sequence[LimitRule]) -> Calculator:
    """Return a calculator whose rules have these limits too."""
    if not limits:
        return calculator
    rulebook = replace(calculator.rulebook, limits=(*calculator.rulebook.limits, *limits))
    return calculator.branch(rulebook, list(calculator.history.values()))


def stand_ins(rules: Iterable[RatingRule], *, for_stress: bool) -> tuple[list[LimitRule], list[RatingRule]]:
    """Return the limits that stand for these ratings in a search, and the ratings that none can stand for.

    A cure is of a breach. Reverse stress also seeks the grade that warns, or else the worst.
    """
    limits: dict[str, LimitRule] = {}
    lacking = []
    # Whatever takes other ratings together comes last in a rulebook, and speaks for them unless they have a level.
    for rule in reversed([rule for rule in rules if not rule.exemption]):
        level = rule.breach_at or ((rule.warn_at or rule.grades[-1]) if for_stress else None)
        found = limits_for(rule, level) if level else []
        if found is None:
            lacking.append(rule)
        for limit in found or ():
            if limit.id not in limits or rule.breach_at:
                limits[limit.id] = limit
    return list(limits.values()), lacking


def ids_behind(rule: RatingRule, limits: Sequence[LimitRule]) -> Iterator[str]:
    """Yield the ids, among these stand-ins, of those that stand for a rating or its parts."""
    behind = {part.id for part in rule.with_parts}
    return (limit.id for limit in limits if limit.id in behind)
