"""A check with those before it. The same questions are put to a list of periods and to a ledger."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

from policyengine.basics.dates import add_months, is_quarter_end, quarter_end_before
from policyengine.compliance.breaches import Breaches, advance, breaches_of, counted_status
from policyengine.compliance.changes import check_named, dates_compared
from policyengine.compliance.identity import FindingIndex
from policyengine.compliance.procedure import Procedure
from policyengine.evaluation.result import Result
from policyengine.metrics.method import methods_among
from policyengine.rules.formulas.expressions import Expression, Previous, parts
from policyengine.rules.rulebook import Rulebook


def statuses_holding(trigger: str) -> tuple[str, ...]:
    """Return the statuses in which a trigger holds. A breach is past the warning level; a late duty is a warning."""
    return {"warning": ("warning", "breach"), "overdue": ("warning",)}.get(trigger, (trigger,))


@dataclass(frozen=True)
class Count:
    """Whether something has held at so many quarter-ends in a row."""

    refuted: bool
    unknown: tuple[date, ...] = ()
    """The quarter-ends that would decide it, and have no result."""

    @property
    def reached(self) -> bool:
        """True if it is known to have held at every one of them."""
        return not self.refuted and not self.unknown


class MemberHistory(NamedTuple):
    """The history of one institution in a group."""

    path: tuple[str, ...]
    """The names that lead to it from the group."""
    history: "History"


class History(ABC):
    """The check that is being assessed, `now`, and what is known of earlier ones.

    A subclass says where the earlier checks come from. Each is read once, and only if it is asked for.
    """

    def __init__(self, measured: Result, procedure: Procedure) -> None:
        self.procedure, self.as_of = procedure, measured.as_of
        self.now = FindingIndex(measured.model_copy(update={"terms": procedure.terms}))
        self._read: dict[date, FindingIndex | None] = {self.as_of: self.now}

    @abstractmethod
    def result_on(self, day: date) -> Result | None:
        """Return an earlier date's result with its terms, or None if that date was not checked."""

    @abstractmethod
    def date_before(self, day: date) -> date | None:
        """Return the last date checked before this one, or None."""

    @abstractmethod
    def breaches(self) -> Breaches:
        """Return the breaches as the last check left them."""

    @abstractmethod
    def of_members(self) -> Iterator[MemberHistory]:
        """Yield the history of each of a group's members and of theirs, up to the check that this one rests on."""

    def under(self, procedure: Procedure) -> Self:
        """Return the same history, to be escalated by another's steps and calendar."""
        other = copy(self)
        other.procedure = procedure
        return other

    def baselines(self) -> dict[str, Result]:
        """Return the checks whose limits this one's are compared with, by their names in a sentence."""
        checks = filter(None, map(self.on, dates_compared(self.as_of, self.last_checked, self.procedure.year_end)))
        return {check_named(check.result.as_of): check.result for check in checks}

    def restated_away(self) -> Collection[str]:
        """Return the keys of the breaches that only a replaced version of this check found."""
        return ()

    def cautions(self) -> Sequence[str]:
        """Return what a reader must know of the history itself, such as that a check was withdrawn from it."""
        return ()

    @cached_property
    def last_checked(self) -> date | None:
        """The reporting date of the check before this one."""
        return self.date_before(self.as_of)

    def on(self, day: date | None) -> FindingIndex | None:
        """Return a date's findings, or None if it was not checked."""
        if day is None:
            return None
        if day not in self._read:
            result = self.result_on(day)
            self._read[day] = FindingIndex(result) if result else None
        return self._read[day]

    def latest_first(self) -> Iterator[FindingIndex]:
        """Yield the findings of each earlier check, going back in time."""
        findings = self.on(self.last_checked)
        while findings:
            yield findings
            findings = self.on(self.date_before(findings.result.as_of))

    def count(self, key: str, trigger: str, quarters: int, breaches: Breaches) -> Count:
        """Return whether a trigger has held at the last so many quarter-ends. Checks between them do not count."""
        holding = statuses_holding(trigger)
        unknown = []
        for day in quarter_ends(self.as_of, self.procedure.year_end, quarters):
            findings = self.on(day)
            status = counted_status(key, findings, breaches) if findings else None
            if status in holding and findings and status == findings.status(key):
                continue
            if status not in (None, "not_evaluated"):
                return Count(refuted=True)
            unknown.append(day)
        return Count(False, tuple(reversed(unknown)))


class PeriodHistory(History):
    """The history of a check that was given its earlier periods."""

    def __init__(
        self,
        measured: Result,
        procedure: Procedure,
        earlier: Iterable[Result],
        members: Mapping[str, Result] | None = None,
    ) -> None:
        super().__init__(measured, procedure)
        self._members = members or {}
        self._earlier = {result.as_of: result for result in earlier if result.as_of < self.as_of}

    def result_on(self, day: date) -> Result | None:
        return self._earlier.get(day)

    def date_before(self, day: date) -> date | None:
        return max((checked for checked in self._earlier if checked < day), default=None)

    def breaches(self) -> Breaches:
        breaches: Breaches = {}
        checks = list(self.latest_first())
        for position in reversed(range(len(checks))):
            breaches = breaches_of(advance(breaches, checks[position], checks[position + 1 :]))
        return breaches

    def of_members(self) -> Iterator[MemberHistory]:
        for name, member in self._members.items():
            earlier = [result.members[name] for result in self._earlier.values() if name in result.members]
            procedure = self.procedure.model_copy(update={"terms": member.terms})
            history = PeriodHistory(member, procedure, earlier, member.members)
            yield MemberHistory((name,), history)
            yield from (MemberHistory((name, *path), inner) for path, inner in history.of_members())


@lru_cache(maxsize=256)
def quarter_ends(as_of: date, year_end: int, number: int) -> tuple[date, ...]:
    """Return the last `number` quarter-ends up to this date, latest first."""
    latest = as_of if is_quarter_end(as_of, year_end) else quarter_end_before(as_of, year_end)
    return tuple(add_months(latest, -3 * back) for back in range(number))


def dates_read(rulebook: Rulebook) -> set[date]:
    """Return the earlier reporting dates whose figures the rules' formulas and back-tests read."""
    year_end = rulebook.policy.institution.year_end

    def within(expression: Expression, day: date) -> Iterable[date]:
        for part in parts(expression):
            if isinstance(part, Previous):
                earlier = part.day_before(day, year_end)
                yield earlier
                yield from within(part.operand, earlier)

    formulas = {*rulebook.meanings, *(formula for form in rulebook.forms for formula in form.meanings)}
    tested = (method.looks_back_to(rulebook.as_of) for method in methods_among(rulebook).values())
    return {day for formula in formulas for day in within(formula.expression, rulebook.as_of)} | {*filter(None, tested)}
