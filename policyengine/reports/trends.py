"""How a finding stands to its limit, and to its own past."""

from collections.abc import Iterable, Sequence
from datetime import date

from policyengine.evaluation.escalation.identity import finding_key
from policyengine.evaluation.result import Finding, Result
from policyengine.evaluation.status import WORST_FIRST

Point = tuple[date, Finding | None]

MOST_DATES = 12


def use_of(finding: Finding, value: float | None = None) -> float | None:
    """The share of the limit that its value, or this one, takes: 1 at the bound. None where no share makes sense."""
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
    def rank(finding: Finding) -> tuple[int, bool, float, float]:
        return (
            WORST_FIRST.index(finding.status),
            finding.exception is not None,
            -(use_of(finding) or 0.0),
            finding.headroom or 0.0,
        )

    return sorted(findings, key=rank)


def by_rule(findings: Iterable[Finding]) -> list[list[Finding]]:
    """The rules keep their order, and each one's findings are worst first."""
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.rule, []).append(finding)
    return list(map(worst_first, groups.values()))


class Past:
    """The latest of the results before this one."""

    def __init__(self, result: Result, history: Sequence[Result]) -> None:
        earlier = {each.as_of: each for each in history if each.as_of < result.as_of}
        self.results = [earlier[day] for day in sorted(earlier)]
        self._as_of = result.as_of
        self._findings = {
            each.as_of: {finding_key(finding.lineage, finding.scope): finding for finding in each.findings}
            for each in self.results[1 - MOST_DATES :]
        }

    def series(self, finding: Finding) -> list[Point]:
        """Oldest first, ending with the finding itself."""
        key = finding_key(finding.lineage, finding.scope)
        points = [(day, findings.get(key)) for day, findings in self._findings.items()]
        alike = [(day, each if each and each.unit == finding.unit else None) for day, each in points]
        return [*alike, (self._as_of, finding)]

    def previous(self, finding: Finding) -> tuple[date, Finding] | None:
        """The last check at which it had a figure."""
        earlier = reversed(self.series(finding)[:-1])
        return next(((day, each) for day, each in earlier if each and each.headroom is not None), None)
