"""How much of its limit a finding uses, and how it has moved over earlier checks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from policyengine.basics.dates import add_months
from policyengine.compliance.identity import FindingIndex, finding_key
from policyengine.evaluation.result import Finding, Rating, Result
from policyengine.evaluation.status import WORST_FIRST
from policyengine.evaluation.verdicts import headroom_of
from policyengine.metrics.figures import is_equal

#: A reporting date, with the finding that it had, if any.
Point = tuple[date, Finding | None]

#: A trend covers every check of so many months, and reaches further back if that gives fewer than so many dates.
TREND_MONTHS, FEWEST_DATES = 36, 12


def use_of(finding: Finding, value: float | None = None) -> float | None:
    """Return the share of the limit that the finding's value, or `value`, takes: 1 at the bound.

    It is None where no share makes sense, as against a limit of zero.
    """
    value = finding.value if value is None else value
    upper = finding.at_most if finding.below is None else finding.below
    lower = finding.at_least if finding.above is None else finding.above
    if value is None or finding.headroom is None:
        return None
    if upper is not None and lower is not None:
        if lower < 0 < upper:
            return value / (upper if value >= 0 else lower) + 0.0
        return abs(2 * value - upper - lower) / (upper - lower) if upper > lower else None
    if not (bound := upper or lower):
        return None
    if (bound > 0) == (upper is not None):
        return max(value / bound, 0.0) + 0.0
    return bound / value if value * bound > 0 else None


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    """Return the findings by status, and within a status by how much of the limit they use."""

    def rank(finding: Finding) -> tuple[int, bool, float, float]:
        if finding.status == "not_evaluated" and finding.value is not None and finding.bounds:
            # A finding that a control blocks has no headroom, but its figure still tells which scope is worst.
            finding = finding.model_copy(update={"headroom": headroom_of(finding.value, finding.bounds)})
        return (
            WORST_FIRST.index(finding.status),
            finding.exception is not None,
            -(use_of(finding) or 0.0),
            finding.headroom or 0.0,
        )

    return sorted(findings, key=rank)


def by_rule(findings: Iterable[Finding]) -> list[list[Finding]]:
    """Return a list of findings for each rule, worst first. The rules keep their order."""
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.rule, []).append(finding)
    return list(map(worst_first, groups.values()))


@dataclass(frozen=True)
class EarlierBreach:
    """A run of earlier checks that found a limit in breach in one scope."""

    days: tuple[date, ...]
    """The reporting dates of those checks, oldest first."""
    worst_day: date
    worst: Finding
    is_reported_now: bool
    """The report's own check has it as open, or as just cured."""


class Past:
    """The results of the reporting dates before a report's own, oldest first."""

    def __init__(self, result: Result, history: Sequence[Result]) -> None:
        earlier = {past.as_of: past for past in history if past.as_of < result.as_of}
        self.results = [earlier[day] for day in sorted(earlier)]
        self._result = result
        start = add_months(result.as_of, -TREND_MONTHS)
        self._in_trend = self.results[-max(FEWEST_DATES - 1, sum(day >= start for day in earlier)) :]

    @cached_property
    def _now(self) -> FindingIndex:
        return FindingIndex(self._result)

    @cached_property
    def _findings(self) -> dict[date, dict[str, Finding]]:
        return {past.as_of: FindingIndex(past).by_key for past in self._in_trend}

    @cached_property
    def _worst_of_rules(self) -> dict[date, dict[str, Finding]]:
        return {past.as_of: {group[0].lineage: group[0] for group in by_rule(past.findings)} for past in self._in_trend}

    def series(self, finding: Finding) -> list[Point]:
        """Return the finding of the same rule and scope at each date, oldest first and ending with this one."""
        return self._series(finding, self._findings, self._now.key(finding))

    def rule_series(self, worst: Finding) -> list[Point]:
        """Return a rule's worst finding at each date, in whichever scope, oldest first and ending with `worst`."""
        return self._series(worst, self._worst_of_rules, worst.lineage)

    def _series(self, latest: Finding, by_day: dict[date, dict[str, Finding]], key: str) -> list[Point]:
        points = [(day, findings.get(key)) for day, findings in by_day.items()]
        # A rule that does not apply has no unit, and is comparable with any.
        comparable = [
            (day, found if found and (found.unit == latest.unit or None in (found.unit, latest.unit)) else None)
            for day, found in points
        ]
        return [*comparable, (self._result.as_of, latest)]

    @cached_property
    def _ratings(self) -> dict[date, dict[str, Rating]]:
        """By date, each grade under its key, and each rating's worst under its lineage and a space."""
        by_day: dict[date, dict[str, Rating]] = {}
        for past in self._in_trend:
            best_first = sorted(past.ratings, key=lambda rating: rating.place)
            by_day[past.as_of] = {finding_key(rating.lineage, rating.scope): rating for rating in best_first}
            by_day[past.as_of] |= {f"{rating.lineage} ": rating for rating in best_first}
        return by_day

    def grades(self, rating: Rating, *, any_scope: bool = False) -> list[tuple[date, Rating | None]]:
        """Return a rating's grade at each date, oldest first and ending with this one; or its worst in any scope."""
        key = f"{rating.lineage} " if any_scope else finding_key(rating.lineage, rating.scope)
        return [*((day, ratings.get(key)) for day, ratings in self._ratings.items()), (self._result.as_of, rating)]

    def previous(self, finding: Finding) -> tuple[date, Finding] | None:
        """Return the date and finding of the last check at which this rule and scope had a figure."""
        earlier = reversed(self.series(finding)[:-1])
        return next(((day, found) for day, found in earlier if found and found.headroom is not None), None)

    def breaches(self, since: date = date.min) -> list[EarlierBreach]:
        """Return each unbroken stretch in breach at the earlier checks from that date on, latest first.

        Those of a limit that has since been dropped are among them.
        """
        stretches: list[tuple[str, dict[date, Finding]]] = []
        running: dict[str, dict[date, Finding]] = {}
        for day, findings in self._findings.items():
            if day < since:
                continue
            # A date with no figure does not end a breach.
            running = {
                key: stretch
                for key, stretch in running.items()
                if key in findings and findings[key].status in ("breach", "not_evaluated")
            }
            for key, finding in findings.items():
                if finding.status == "breach" and finding.kind in ("limit", "rating"):
                    if key not in running:
                        running[key] = {}
                        stretches.append((key, running[key]))
                    running[key][day] = finding
        just_ended = {finding_key(cure.lineage, cure.scope) for cure in (*self._result.cured, *self._result.cures_held)}
        breaches = []
        for key, by_day in stretches:
            now = self._now.by_key.get(key)
            is_reported_now = bool(now and (now.status == "breach" or now.since)) or any(
                finding_key(finding.lineage, finding.scope) in just_ended for finding in by_day.values()
            )
            worst_day = min(by_day, key=lambda day: by_day[day].headroom or 0.0)
            breaches.append(EarlierBreach(tuple(by_day), worst_day, by_day[worst_day], is_reported_now))
        return sorted(breaches, key=lambda breach: breach.days[-1], reverse=True)


def show_same_figure(first: Sequence[Point], second: Sequence[Point]) -> bool:
    """Return True if two series over the same dates agree wherever both have a figure, which is at least twice.

    That is so of a regulator's limit and the board's tighter one on the same figure.
    """
    agreements = [
        one.unit == other.unit and is_equal(one.value, other.value)
        for (_, one), (_, other) in zip(first, second, strict=True)
        if one and other and one.value is not None and other.value is not None
    ]
    return len(agreements) > 1 and all(agreements)
