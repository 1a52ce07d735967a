"""Returns, reviews and other duties as a calendar."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

from policyengine.basics.dates import add_months, long_date, month_end
from policyengine.basics.text import counted
from policyengine.compliance.deadlines import deadline
from policyengine.compliance.procedure import DutyTerms, Procedure
from policyengine.evaluation.responses import DutyDate, Entry
from policyengine.evaluation.result import Finding

MONTHS = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}
#: How long a duty with no calendar may go unattested before that is a warning.
MONTHS_TO_ATTEST = 3


@dataclass(frozen=True)
class DutyLog:
    """When each duty became known, and what has been attested."""

    started: Mapping[str, date]
    """By lineage, the day on which the ledger first knew of the duty."""
    attested: Mapping[str, Mapping[date | None, Entry]]
    """By lineage and period."""
    applied: Mapping[str, Mapping[date, bool]] = field(default_factory=dict)
    """By lineage, for a duty that depends on figures, whether it applied at each reporting date, oldest first."""

    def is_owed(self, lineage: str, start: date, end: date) -> bool:
        """Return whether a duty applied at some check in this period, or failing any, at the nearest before it."""
        applied = self.applied.get(lineage, {})
        during = [applies for day, applies in applied.items() if start < day <= end]
        before = [applies for day, applies in applied.items() if day <= start]
        return any(during or before[-1:] or list(applied.values())[:1] or [True])

    def resumed(self, lineage: str) -> date | None:
        """Return the reporting date on which a duty last began to apply again, if it ever has."""
        applied = list(self.applied.get(lineage, {}).items())
        starts = [
            day for (_, before), (day, applies) in pairwise([(date.min, False), *applied]) if applies and not before
        ]
        return starts[-1] if len(starts) > 1 else None


def period_end_from(day: date, every: str, year_end: int) -> date:
    """Return the end of the month, quarter, half-year or year that holds this day."""
    return add_months(month_end(day.year, day.month), (year_end - day.month) % MONTHS[every])


def duty_dates(procedure: Procedure, log: DutyLog | None, today: date, through: date | None = None) -> list[DutyDate]:
    """Return each duty's last period done, those overdue and the next due; or every period due by `through`."""
    # One that no longer applies is still owed for the periods in which it did.
    owed = [duty for duty in procedure.resting_duties if duty.every and log and duty.lineage in log.started]
    return [dated for duty in (*procedure.duties, *owed) for dated in _dates_of(duty, procedure, log, today, through)]


def _dates_of(
    duty: DutyTerms, procedure: Procedure, log: DutyLog | None, today: date, through: date | None
) -> Iterator[DutyDate]:
    attested = log.attested.get(duty.lineage, {}) if log else {}
    described = duty.model_dump(exclude={"force", "within", "is_conditional"})
    if duty.every is None:
        entry = attested.get(None)
        resumed = log.resumed(duty.lineage) if log else None
        entry = None if entry and resumed and entry.on <= resumed else entry
        yield DutyDate(**described, period_end=None, due=None, state="done" if entry else "unattested", attested=entry)
        return

    def due(end: date) -> date:
        return deadline(end, duty.within, procedure.working_days) if duty.within else end

    def done(end: date, entry: Entry) -> DutyDate:
        return DutyDate(**described, period_end=end, due=due(end), state="done", attested=entry)

    ends_done = sorted(filter(None, attested))
    yield from (done(end, attested[end]) for end in (ends_done if through else ends_done[-1:]))
    # What fell due before the ledger knew of the duty is not held against the institution.
    started, months = min(today, log.started.get(duty.lineage, today) if log else today), MONTHS[duty.every]
    end = period_end_from(started, duty.every, procedure.year_end)
    while due(add_months(end, -months)) >= started:
        end = add_months(end, -months)
    is_resting = duty in procedure.resting_duties
    last_checked = max(log.applied.get(duty.lineage, ()), default=today) if log else today
    while not (is_resting and add_months(end, -months) >= last_checked):
        if end not in attested and (log is None or log.is_owed(duty.lineage, add_months(end, -months), end)):
            yield DutyDate(**described, period_end=end, due=due(end), state="overdue" if due(end) < today else "due")
            if due(end) >= today and (through is None or due(add_months(end, months)) > through):
                return
        end = add_months(end, months)


def duty_findings(procedure: Procedure, dates: Sequence[DutyDate], log: DutyLog, today: date) -> Iterator[Finding]:
    """Yield a warning for each duty that is overdue, or has long gone unattested."""
    for duty in procedure.every_duty:
        own = [dated for dated in dates if dated.rule == duty.rule]
        missed = [(dated.period_end, dated.due) for dated in own if dated.state == "overdue"]
        started = max(log.started.get(duty.lineage, today), log.resumed(duty.lineage) or date.min)
        if missed and missed[0][0] and missed[0][1]:
            later = f", nor for {counted(len(missed) - 1, 'later period')}" if len(missed) > 1 else ""
            fault = (
                f"is overdue. It was due by {long_date(missed[0][1])}, and has not been attested for the period "
                f"to {long_date(missed[0][0])}{later}"
            )
        elif own and own[0].state == "unattested" and today > add_months(started, MONTHS_TO_ATTEST):
            fault = f"has not been attested since its record began on {long_date(started)}"
        else:
            continue
        yield Finding(
            **duty.model_dump(include={"rule", "lineage", "title", "cite", "force"}),
            kind="duty",
            status="warning",
            explanation=f"{duty.title}: this duty {fault}.",
        )
