"""Brings the ledger up to today: hands each date that needs it to `compliance`, and keeps what that decides."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from types import MappingProxyType
from typing import Literal

from policyengine.basics.dates import add_months, is_quarter_end, long_date
from policyengine.basics.text import in_words, with_full_stop, without_controls
from policyengine.compliance.assessment import Assessment, assess
from policyengine.compliance.breaches import Breaches
from policyengine.compliance.changes import check_named, dates_compared, narrowings
from policyengine.compliance.escalation import Cause, EscalationState
from policyengine.compliance.history import History, MemberHistory
from policyengine.compliance.identity import FindingIndex, is_together
from policyengine.evaluation.responses import Action, Notice
from policyengine.evaluation.result import Result
from policyengine.ledger import queries
from policyengine.ledger.events import (
    ActionClosed,
    ActionRaised,
    CheckReviewed,
    CheckWithdrawn,
    DutyStarted,
    ExceptionRequested,
    NoticeCorrected,
    NoticeRaised,
    NoticeVoided,
)
from policyengine.ledger.institution import NOT_REVIEWED, InstitutionLedger, Review, StoredCheck

#: How the `step` of a cause begins, for an action that a person opened.
BY_HAND = "by hand"
#: How long later checks tell of a withdrawal or restatement: enough to reach two quarterly reports.
MONTHS_SHOWN = 6

MayRaise = Callable[[Cause], bool]
#: Notices and actions, by id.
Causes = Mapping[str, Cause]
NO_CAUSES: Causes = MappingProxyType({})


class LedgerHistory(History):
    """The history of a recorded check."""

    def __init__(self, ledger: InstitutionLedger, day: date) -> None:
        self.ledger, self.check = ledger, ledger.check(day)
        super().__init__(ledger.result(self.check), ledger.procedure(self.check))

    def result_on(self, day: date) -> Result | None:
        check = self.ledger.checks([day]).get(day)
        return self.ledger.result(check) if check else None

    def date_before(self, day: date) -> date | None:
        return self.ledger.date_before(day)

    @cached_property
    def last_review(self) -> Review:
        """What the check before this one handed on."""
        return self.ledger.review(self.last_checked) or NOT_REVIEWED

    def breaches(self) -> Breaches:
        return self.last_review.breaches

    def of_members(self) -> Iterator[MemberHistory]:
        for path, member, check in self.ledger.all_member_checks(self.check):
            yield MemberHistory(path, LedgerHistory(member.when_in_force(check), self.as_of))

    def baselines(self) -> dict[str, Result]:
        # A limit that reads a dataset can change while the rules stay the same.
        reads_datasets = any(terms.supplied for terms in self.procedure.terms.by_lineage.values())
        compared = self._compared if reads_datasets else self._under_other_rules
        return {name: self.ledger.result(check) for name, check in compared.items()}

    def restated_away(self) -> set[str]:
        return {key for _, restated in queries.restatements(self.ledger, [self.as_of]) for key in restated.erased()}

    def cautions(self) -> list[str]:
        weakened: dict[str, str] = {}
        for name, baseline in self._under_other_rules.items():
            for clause in narrowings(self.ledger.procedure(baseline), self.procedure):
                weakened.setdefault(clause, f"Since {name}, {clause}.")
        return [*weakened.values(), *_withdrawals(self.ledger, self.check)]

    @cached_property
    def _under_other_rules(self) -> dict[str, StoredCheck]:
        return {name: check for name, check in self._compared.items() if check.procedure != self.check.procedure}

    @cached_property
    def _compared(self) -> dict[str, StoredCheck]:
        """The checks to compare with, by their names in a sentence. Earlier versions of this one are among them."""
        compared = self.ledger.checks(dates_compared(self.as_of, self.last_checked, self.procedure.year_end))
        named = {check_named(day): check for day, check in sorted(compared.items(), reverse=True)}
        named |= {f"version {old.version} of this check": old for old in self.ledger.versions([self.as_of])[:-1]}
        return named


def _withdrawals(ledger: InstitutionLedger, check: StoredCheck) -> Iterator[str]:
    """Yield a caution for each check that was withdrawn in the months before this one was recorded."""
    for event in ledger.events(CheckWithdrawn):
        if check.on > add_months(event.on, MONTHS_SHOWN):
            continue
        versions = [version for version in ledger.versions([event.subject]) if version.number < event.number]
        findings = (finding for version in versions for finding in ledger.measured(version.result).findings)
        breached = dict.fromkeys(finding.title for finding in findings if finding.status == "breach")
        found = f"a breach of {in_words(breached)}" if breached else "no breach"
        yield (
            f"The check as of {long_date(versions[0].as_of)}, which found {found}, was withdrawn by {event.by} on "
            f"{long_date(event.on)}: {with_full_stop(event.note)}"
        )


def nothing(cause: Cause) -> bool:
    return False


def assess_recorded(
    ledger: InstitutionLedger,
    day: date,
    may_raise: MayRaise = nothing,
    *,
    carried: Causes = NO_CAUSES,
    adoptable: Causes = NO_CAUSES,
) -> Assessment:
    """Return a recorded check, assessed with all that the ledger knows. Nothing is written.

    `carried` stand too, for as long as their causes hold. `adoptable` are used in place of raising the like.
    """
    history = LedgerHistory(ledger, day)
    last = history.last_review
    # A date reviewed before takes over actions afresh: the cure that ended them may since have been undone.
    actions_before = {item: cause for item, cause in last.standing.items() if item.startswith("A-")}
    standing = {**actions_before, **carried, **(ledger.review(day) or last).standing}
    named = standing.keys() | adoptable.keys() | last.standing.keys()
    is_latest = not ledger.dates(after=day, last=1)
    unclosed = ledger.subjects_without(ActionRaised, ActionClosed) if is_latest else set()
    closings = ledger.events(ActionClosed, about=named) if is_latest else ()
    notices, actions = queries.notices(ledger, history.procedure, named), queries.actions(ledger, named | unclosed)
    if ledger.journal.fault:
        # A review may name a notice or action that a broken chain has lost.
        standing = {item: cause for item, cause in standing.items() if item in notices or item in actions}
    state = EscalationState(
        standing=standing,
        stood_before=last.standing,
        adoptable=adoptable,
        notices=notices,
        actions=actions,
        closed_as_cured={event.subject for event in closings if event.cured},
        notices_raised=ledger.count(NoticeRaised),
        actions_raised=ledger.count(ActionRaised),
        exceptions=list(queries.exceptions(ledger).values()),
        excepted={event.subject: event.finding for event in ledger.events(ExceptionRequested)},
        duties=queries.duty_log(ledger),
        may_raise=may_raise,
    )
    return assess(history, state, ledger.today)


@dataclass(frozen=True)
class Reviewed:
    """The outcome of a review: the date that was asked for, and what was raised at any date."""

    asked: Assessment
    raised: list[Notice | Action]


def review(
    ledger: InstitutionLedger,
    asked: date | None = None,
    *,
    recorded: Collection[date] = (),
    starting: date | None = None,
    carried: Causes = NO_CAUSES,
    adoptable: Causes = NO_CAUSES,
) -> Reviewed:
    """Assess the dates that need it, keep what that raises, and return the assessment of the date `asked`.

    Those dates are the latest, the one `asked` (by default the latest), those newly `recorded` or `starting`, and those
    that they bear on. Dates before `asked` are history and raise nothing. `carried` and `adoptable` are as for
    `assess_recorded`.
    """
    latest, procedure = ledger.recorded_date(), ledger.procedure()
    asked = asked or latest
    first = min(starting or asked, asked, *recorded)
    _start_duties(ledger)
    days = [first, *ledger.dates(after=first)]
    restated = [day for day in recorded if ledger.review(day)]
    counted_until, is_unsettled = date.min, False
    assessments: dict[date, Assessment] = {}
    raised: list[Notice | Action] = []
    stood: set[str] = set()
    stands: set[str] = set()
    for day, next_day in zip(days, [*days[1:], None], strict=True):
        if day in recorded and is_quarter_end(day, procedure.year_end):
            counted_until = add_months(day, 3 * procedure.quarters_counted)
        if not (day in recorded or day in (first, asked, latest) or is_unsettled or day < counted_until):
            continue
        own = ledger.review(day)
        is_restated = day in restated
        neighbours = [ledger.date_before(day), next_day] if is_restated else [next_day]
        assessed = assess_recorded(
            ledger,
            day,
            _may_raise(day, asked, latest),
            carried=carried,
            adoptable={**adoptable, **standing_on(ledger, neighbours)},
        )
        for item in assessed.raised:
            keep_raised(ledger, item, assessed.standing[item.id], day)
        raised += assessed.raised
        new_ids = carried.keys() | {item.id for item in assessed.raised}
        carried = {item: cause for item, cause in assessed.standing.items() if item in new_ids}
        stood.update(own.standing if own else ())
        stands.update(assessed.standing)
        outcome = Review(breaches=assessed.breaches, standing=assessed.standing)
        if outcome != own or day in recorded:
            ledger.append(CheckReviewed(subject=str(day), documents=(ledger.keep(outcome),)))
        # Whether a later cure holds depends on the failures at the check that last found the breach.
        is_open = any(not breach.cured_on for breach in outcome.breaches.values())
        is_unchecked = bool(assessed.result.cures_held) or assessed.result.status == "not_evaluated"
        is_unsettled = outcome != own or (is_open and (is_restated or (is_unsettled and is_unchecked)))
        if is_restated and _correct_notices(ledger, assessed):
            assessed = assess_recorded(ledger, day)
        if day == asked:
            assessments[day] = assessed
    if recorded or starting:
        # A cure leaves a notice standing for the dates of its breach. Only a restatement takes it from every date.
        void_notices(ledger, stood - stands)
    for day in restated:
        redate_notices(ledger, day, "restated")
    if any(day != asked for day in restated):
        assessments[asked] = assess_recorded(ledger, asked)  # with its notices as they now read
    return Reviewed(assessments[asked], raised)


def standing_on(ledger: InstitutionLedger, days: Collection[date | None]) -> dict[str, Cause]:
    """Return the notices and actions that stand at any of these dates."""
    reviews = (ledger.review(day) or NOT_REVIEWED for day in days)
    return {item: cause for reviewed in reviews for item, cause in reviewed.standing.items()}


def keep_raised(ledger: InstitutionLedger, item: Notice | Action, cause: Cause, as_of: date) -> None:
    """Record a new notice or action, with its cause and the date of the check that raised it."""
    cause = cause.with_members(())  # they come and go, and each date's review has them
    if isinstance(item, Notice):
        ledger.append(NoticeRaised(subject=item.id, as_of=as_of, terms=item, cause=cause))
    else:
        ledger.append(ActionRaised(subject=item.id, as_of=as_of, terms=item, cause=cause))


def _start_duties(ledger: InstitutionLedger) -> None:
    known = {event.subject for event in ledger.events(DutyStarted)}
    for duty in ledger.procedure().duties:
        if duty.lineage not in known:
            ledger.append(DutyStarted(subject=duty.lineage))


def _may_raise(day: date, asked: date, latest: date) -> MayRaise:
    if day == latest:
        return lambda cause: True
    if day == asked:
        # A late period's breach is still to be told. Chasing is left to the latest check.
        return lambda cause: cause.trigger not in ("overdue", "unacknowledged")
    # A late period may complete a later date's count of quarters.
    return (lambda cause: bool(cause.after)) if day > asked else nothing


# What becomes of the notices raised on figures that are restated or withdrawn.


def _correct_notices(ledger: InstitutionLedger, assessed: Assessment) -> bool:
    """Head each notice of this date whose figure has moved with the new figure. Return whether there was any."""
    result = assessed.result
    versions = ledger.versions([result.as_of])[-2:]

    @cache
    def findings_of(member: str | None) -> list[FindingIndex | None]:
        holders = (ledger.about(version, member) for version in versions)
        return [holder[0].findings(holder[1]) if holder else None for holder in holders]

    earlier = {notice.id for notice in result.notices} - {item.id for item in assessed.raised}
    corrected = False
    for notice in filter(_is_correctable, _quoting(ledger, earlier, result.as_of)):
        key = assessed.standing[notice.id].finding
        then, now = (
            findings.find(key) if findings else None for findings in findings_of(assessed.standing[notice.id].member)
        )
        if (
            then
            and now
            and (then.explanation != now.explanation if is_together(key) else then.headroom != now.headroom)
        ):
            note = _correction(ledger, f"The figures below were restated. {now.explanation}")
            ledger.append(NoticeCorrected(subject=notice.id, note=note, as_of=result.as_of))
            corrected = True
    return corrected


def redate_notices(ledger: InstitutionLedger, as_of: date, fate: Literal["restated", "withdrawn"]) -> None:
    """Give each notice that quotes this date, and no longer stands at it, the nearest date at which it does."""
    notices = _quoting(ledger, None, as_of)
    dates = _dates_standing(ledger, {notice.id for notice in notices})
    for notice in notices:
        if notice.id not in dates or as_of in dates[notice.id]:
            continue
        day = min(dates[notice.id], key=lambda other: abs(other - as_of))
        words = (
            f"The check as of {long_date(as_of)}, quoted below, was {fate}. "
            f"The check as of {long_date(day)} still calls for this notice."
        )
        note = _correction(ledger, words) if _is_correctable(notice) else None
        ledger.append(NoticeCorrected(subject=notice.id, note=note, as_of=day))


def void_notices(ledger: InstitutionLedger, ids: Collection[str]) -> None:
    """Void the notices among `ids` that stand at no date. Actions stay open until a second person closes them."""
    notices = queries.notices(ledger, ledger.procedure(), ids)
    standing = _dates_standing(ledger, set(notices))
    for notice in notices.values():
        if notice.id not in standing and notice.state != "void":
            ledger.append(NoticeVoided(subject=notice.id))


def _dates_standing(ledger: InstitutionLedger, ids: set[str]) -> dict[str, list[date]]:
    dates: dict[str, list[date]] = {}
    for day, review in ledger.reviews() if ids else ():
        for item in ids & review.standing.keys():
            dates.setdefault(item, []).append(day)
    return dates


def _quoting(ledger: InstitutionLedger, ids: Collection[str] | None, as_of: date) -> list[Notice]:
    """Return the notices that quote a date's check, among `ids` or among all."""
    events = ledger.events(NoticeRaised, NoticeCorrected, about=ids)
    dates = {event.subject: event.as_of for event in events if isinstance(event, NoticeRaised | NoticeCorrected)}
    quoting = [notice for notice, day in dates.items() if day == as_of]
    return list(queries.notices(ledger, ledger.procedure(), quoting).values())


def _is_correctable(notice: Notice) -> bool:
    """Return whether a notice may be reworded. Text that was released, or received, may not."""
    return not notice.released and (notice.awaits_sending or not notice.acknowledged)


def _correction(ledger: InstitutionLedger, words: str) -> str:
    """Return the words that head a corrected notice, which returns to the outbox and keeps its deadline."""
    return without_controls(f"CORRECTION of {ledger.today}. {words}")
