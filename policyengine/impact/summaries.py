"""Counts and spreads over the institutions of a study."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from policyengine.evaluation.result import Finding, Rating
from policyengine.impact.report import (
    GRADE_WORDS,
    OUTCOMES,
    WARNING_WORDS,
    GradeCount,
    InstitutionImpact,
    Outcome,
    RatingImpact,
    RatingSummary,
    RuleImpact,
    RuleSummary,
    Spread,
)

RuleRows = list[tuple[InstitutionImpact, RuleImpact]]


@dataclass(frozen=True)
class Values:
    """One rule's figures under one edition."""

    edition: str
    """`Current` or `Draft`."""
    spread: Spread
    findings: list[tuple[InstitutionImpact, Finding]]


def count_outcomes(outcomes: Iterable[Outcome]) -> dict[Outcome, int]:
    count = Counter(outcomes)
    return {outcome: count[outcome] for outcome in OUTCOMES}


def rows_by_rule(institutions: Sequence[InstitutionImpact]) -> dict[str, RuleRows]:
    found: dict[str, RuleRows] = {}
    for institution in institutions:
        for rule in institution.rules:
            found.setdefault(rule.name, []).append((institution, rule))
    return found


def summaries(institutions: Sequence[InstitutionImpact]) -> tuple[RuleSummary, ...]:
    found = []
    for name, rows in rows_by_rule(institutions).items():
        spreads = {each.edition: each.spread for each in values_of(rows)}
        summary = RuleSummary(
            name=name,
            title=next(finding.title for _, rule in rows for finding in (rule.draft, rule.current) if finding),
            outcomes=count_outcomes(rule.outcome for _, rule in rows),
            current=spreads.get("Current"),
            draft=spreads.get("Draft"),
            warnings={move: sum(rule.warning == move for _, rule in rows) for move in WARNING_WORDS},
        )
        found.append(summary)
    return tuple(found)


def rating_summaries(institutions: Sequence[InstitutionImpact]) -> tuple[RatingSummary, ...]:
    """Return, for each rating, how many institutions move from each grade to each other."""
    by_name: dict[str, list[RatingImpact]] = {}
    for rating in (rating for institution in institutions for rating in institution.ratings):
        by_name.setdefault(rating.name, []).append(rating)
    found = []
    for name, ratings in by_name.items():
        pairs = Counter((_grade_word(rating.current), _grade_word(rating.draft)) for rating in ratings)
        current, draft = _scale([rating.current for rating in ratings]), _scale([rating.draft for rating in ratings])
        summary = RatingSummary(
            name=name,
            title=next(side.title for rating in ratings for side in (rating.draft, rating.current) if side),
            moves={move: sum(rating.move == move for rating in ratings) for move in GRADE_WORDS},
            current_grades=current,
            draft_grades=draft,
            counts=tuple(
                GradeCount(current=before, draft=after, count=pairs[before, after])
                for before in current
                for after in draft
                if pairs[before, after]
            ),
        )
        found.append(summary)
    return tuple(found)


def _grade_word(rating: Rating | None) -> str:
    return "no rating" if rating is None else rating.grade or "not graded"


def _scale(ratings: Sequence[Rating | None]) -> tuple[str, ...]:
    grades = next((rating.grades for rating in ratings if rating), ())
    return tuple(dict.fromkeys([*grades, *map(_grade_word, ratings)]))


def values_of(rows: RuleRows) -> list[Values]:
    """For each edition that has figures, unless they are amounts in more than one currency."""
    editions = {
        "Current": [(each, rule.current) for each, rule in rows],
        "Draft": [(each, rule.draft) for each, rule in rows],
    }
    found = []
    for edition, findings in editions.items():
        valued = [(each, finding) for each, finding in findings if finding and _has_value(finding)]
        currencies = {each.currency if finding.unit == "money" else None for each, finding in valued}
        if len(currencies) == 1:
            found.append(Values(edition, _spread([finding for _, finding in valued], currencies.pop()), valued))
    return found


def _has_value(finding: Finding) -> bool:
    """A ratio over negative capital has a sign that misleads, and no headroom."""
    return finding.value is not None and finding.headroom is not None and finding.status != "not_evaluated"


def _spread(findings: Sequence[Finding], currency: str | None) -> Spread:
    values = [each.value or 0.0 for each in findings]
    lowest, lower, median, upper, highest = np.quantile(values, [0, 0.25, 0.5, 0.75, 1]).tolist()
    return Spread(
        count=len(values),
        lowest=lowest,
        lower_quartile=lower,
        median=median,
        upper_quartile=upper,
        highest=highest,
        unit=findings[0].unit or "number",
        currency=currency,
        basis_points=findings[0].basis_points,
    )
