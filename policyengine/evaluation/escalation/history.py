"""What earlier checks say about a finding."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from policyengine.basics.dates import add_months, is_quarter_end, quarter_end_before
from policyengine.basics.text import match_key
from policyengine.evaluation.findings import CONTRACT
from policyengine.evaluation.result import Finding, Result
from policyengine.evaluation.status import Status
from policyengine.rules.formulas.expressions import Expression, Previous, parts
from policyengine.rules.rulebook import Rulebook


def finding_key(lineage: str, scope: Mapping[str, str]) -> str:
    """What makes a finding the same one from check to check. Only a contract's id depends on its case."""
    labels = sorted((name, label if name == CONTRACT else match_key(label)) for name, label in scope.items())
    return f"{lineage} {json.dumps(labels)}" if labels else lineage


def lineage_in(key: str) -> str:
    return key.partition(" ")[0]


def statuses_holding(trigger: str) -> tuple[str, ...]:
    """A breach has passed the warning level, and an overdue duty is a warning."""
    return {"warning": ("warning", "breach"), "overdue": ("warning",)}.get(trigger, (trigger,))


class Findings:
    """One check's findings by key."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.by_key: dict[str, Finding] = {}
        for finding in findings:
            self.by_key.setdefault(finding_key(finding.lineage, finding.scope), finding)
        self.lineages = {finding.lineage for finding in self.by_key.values()}

    def status(self, key: str) -> Status | None:
        """`None` where the check had no such rule. A scope that has gone, such as a repaid contract, is within."""
        if key in self.by_key:
            return self.by_key[key].status
        if (lineage := lineage_in(key)) not in self.lineages:
            return None
        whole = self.by_key.get(lineage)
        return whole.status if whole and whole.status in ("not_evaluated", "not_applicable") else "within"


@dataclass(frozen=True)
class Count:
    """Whether something has held at so many quarter-ends in a row."""

    refuted: bool
    unknown: tuple[date, ...] = ()
    """The quarter-ends that would decide it, and have no result."""

    @property
    def reached(self) -> bool:
        return not self.refuted and not self.unknown


class History:
    """A result with those before it."""

    def __init__(self, result: Result, earlier: Sequence[Result], year_end: int) -> None:
        self.as_of, self.year_end = result.as_of, year_end
        self.results = {each.as_of: each for each in earlier if each.as_of < result.as_of}
        self.last_checked = max(self.results, default=None)
        self.results[result.as_of] = result
        self._findings: dict[date, Findings] = {}

    def on(self, day: date | None) -> Findings:
        if day is None or day not in self.results:
            return Findings(())
        if day not in self._findings:
            self._findings[day] = Findings(self.results[day].findings)
        return self._findings[day]

    def count(self, key: str, trigger: str, quarters: int) -> Count:
        """Checks between quarter-ends neither add to the count nor reset it."""
        holding = statuses_holding(trigger)
        unknown = []
        for day in quarter_ends(self.as_of, self.year_end, quarters):
            if (status := self.on(day).status(key)) in holding:
                continue
            if status not in (None, "not_evaluated"):
                return Count(refuted=True)
            unknown.append(day)
        return Count(False, tuple(reversed(unknown)))


def quarter_ends(as_of: date, year_end: int, number: int) -> list[date]:
    """The latest so many up to this date, latest first."""
    latest = as_of if is_quarter_end(as_of, year_end) else quarter_end_before(as_of, year_end)
    return [add_months(latest, -3 * back) for back in range(number)]


def dates_read(rulebook: Rulebook) -> set[date]:
    """The earlier reporting dates whose figures the rules' formulas read."""
    year_end = rulebook.policy.institution.year_end

    def within(expression: Expression, day: date) -> Iterable[date]:
        for part in parts(expression):
            if isinstance(part, Previous):
                earlier = part.day_before(day, year_end)
                yield earlier
                yield from within(part.operand, earlier)

    return {day for formula in rulebook.meanings for day in within(formula.expression, rulebook.as_of)}
