"""What earlier checks say about a finding."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from policyengine.basics.dates import add_months, is_quarter_end, quarter_end_before
from policyengine.evaluation.escalation.breaches import Breaches, counted_status
from policyengine.evaluation.escalation.identity import Findings
from policyengine.evaluation.result import Result
from policyengine.rules.formulas.expressions import Expression, Previous, parts
from policyengine.rules.rulebook import Rulebook


def statuses_holding(trigger: str) -> tuple[str, ...]:
    """A breach has passed the warning level, and an overdue duty is a warning."""
    return {"warning": ("warning", "breach"), "overdue": ("warning",)}.get(trigger, (trigger,))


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
        self.now = Findings(result)
        self._findings = {result.as_of: self.now}

    def on(self, day: date | None) -> Findings | None:
        if day is None or day not in self.results:
            return None
        if day not in self._findings:
            self._findings[day] = Findings(self.results[day])
        return self._findings[day]

    def latest_first(self) -> Iterator[Findings]:
        """Of the earlier checks."""
        return filter(None, map(self.on, sorted(self.results.keys() - {self.as_of}, reverse=True)))

    def count(self, key: str, trigger: str, quarters: int, breaches: Breaches) -> Count:
        """Checks between quarter-ends neither add to the count nor reset it."""
        holding = statuses_holding(trigger)
        unknown = []
        for day in quarter_ends(self.as_of, self.year_end, quarters):
            findings = self.on(day)
            status = counted_status(key, findings, breaches) if findings else None
            if status in holding and findings and status == findings.status(key):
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
