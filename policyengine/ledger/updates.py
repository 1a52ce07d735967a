"""What has happened since a notice was raised. One that waits to be sent must be true when it arrives.

It is never dropped on that account, since those whom it is for must still hear of a breach that happened.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property

from policyengine.basics.dates import long_date
from policyengine.basics.text import without_controls
from policyengine.compliance.breaches import advance
from policyengine.compliance.identity import FindingIndex, is_together, lineage_in
from policyengine.evaluation.responses import LimitException, Notice, Signature
from policyengine.ledger import queries
from policyengine.ledger.events import (
    ActionClosed,
    ActionUpdated,
    DutyAttested,
    ExceptionRequested,
    LedgerEvent,
    NoticeAcknowledged,
    NoticeRaised,
    NoticeReleased,
)
from policyengine.ledger.institution import NOT_REVIEWED, InstitutionLedger, Review
from policyengine.ledger.review import LedgerHistory


def with_updates(ledger: InstitutionLedger, notices: Iterable[Notice]) -> list[Notice]:
    """Return the notices, with an `update` on each that is yet to be sent and that events have overtaken."""
    found = {notice.id: notice for notice in notices}
    unsent = [notice.id for notice in found.values() if notice.is_waiting or notice.state == "draft"]
    developments = _Developments(ledger)
    for raised in ledger.events(NoticeRaised, about=unsent):
        sentences = list(developments.since(raised))
        update = without_controls(" ".join([f"UPDATE of {ledger.today}.", *sentences])) if sentences else None
        found[raised.subject] = found[raised.subject].model_copy(update={"update": update})
    return list(found.values())


def current_notice(ledger: InstitutionLedger, written: str) -> Notice:
    """Return the notice whose id a person has typed, with its update. An unknown id is refused."""
    return with_updates(ledger, [queries.notice_named(ledger, written)])[0]


class _Developments:
    """Reads each part of the ledger once, and only if a notice needs it."""

    def __init__(self, ledger: InstitutionLedger, as_of: date | None = None) -> None:
        """`as_of` is the date that counts as the latest. A member may have gone on beyond its group's."""
        self.ledger, self.as_of = ledger, as_of

    @cached_property
    def review(self) -> Review:
        return self.ledger.review(self.ledger.recorded_date(self.as_of)) or NOT_REVIEWED

    @cached_property
    def findings(self) -> FindingIndex:
        return self.ledger.findings(self.ledger.check(self.as_of))

    def since(self, raised: NoticeRaised) -> Iterator[str]:
        """Yield a sentence for each thing that has happened since a notice was raised, and that bears on it."""
        cause = raised.cause
        if cause.about:
            yield from self._of_what_it_chases(cause.about, raised)
        if cause.trigger == "overdue" and not cause.about:
            yield from self._of_duty(raised)
        elif cause.member:
            yield from self._of_member(raised)
        elif raised.subject not in self.review.standing:
            yield from self._of_exceptions(raised)
            yield from self._of_finding(raised)
        elif raised.terms.offenders:
            listed, left = raised.terms.offenders.count, len(self.review.standing[raised.subject].members)
            if left < listed:
                yield from self._of_exceptions(raised)
                yield f"This notice still applies to {left:,} of the {listed:,} that it lists."
                yield self._latest(cause.finding)

    def _of_member(self, raised: NoticeRaised) -> Iterator[str]:
        if raised.subject in self.review.standing:
            return
        check = self.ledger.check()
        holder = self.ledger.about(check, raised.cause.member)
        if holder:
            yield from _Developments(holder[0], check.as_of)._of_finding(raised)
        else:
            yield f"As of {long_date(check.as_of)} it is no longer in the group. That does not count as a cure."

    def _of_what_it_chases(self, item: str, raised: NoticeRaised) -> Iterator[str]:
        for event in self.ledger.events(NoticeAcknowledged, NoticeReleased, ActionClosed, ActionUpdated, about=[item]):
            match event if event.number > raised.number else None:
                case NoticeAcknowledged():
                    yield f"Notice {item} was acknowledged {_by_and_on(event)}."
                case NoticeReleased():
                    yield f"Notice {item} was released {_by_and_on(event)}."
                case ActionClosed():
                    yield f"Action {item} was closed {_by_and_on(event)}."
                case ActionUpdated(changes={"due": due}):
                    moved_to = long_date(date.fromisoformat(due))
                    yield f"The due date of action {item} was moved to {moved_to} {_by_and_on(event)}."

    def _of_duty(self, raised: NoticeRaised) -> Iterator[str]:
        for event in self.ledger.events(DutyAttested, about=[raised.cause.finding]):
            if event.number > raised.number and event.period_end:
                yield f"The duty was attested for the period to {long_date(event.period_end)} {_by_and_on(event)}."

    @cached_property
    def _exceptions(self) -> list[tuple[str, LimitException]]:
        """Every exception, with the key of its finding."""
        keys = {event.subject: event.finding for event in self.ledger.events(ExceptionRequested)}
        return [(keys[exception.id], exception) for exception in queries.exceptions(self.ledger).values()]

    def _of_exceptions(self, raised: NoticeRaised) -> Iterator[str]:
        own = raised.cause.finding
        for key, exception in self._exceptions:
            approved = exception.approved
            is_its = key == own or (is_together(own) and lineage_in(key) == lineage_in(own))
            if is_its and approved and approved.on >= raised.on:
                terms = f"up to {exception.shown_ceiling} until {long_date(exception.until)}"
                ended = {"withdrawn": " It has been withdrawn.", "expired": " It has run out."}.get(exception.state, "")
                yield f"Exception {exception.id}, {terms}, was approved {_by_and_on(approved)}.{ended}"

    def _of_finding(self, raised: NoticeRaised) -> Iterator[str]:
        key = raised.cause.finding
        if self.findings.result.as_of == raised.as_of:
            return
        breach = self.review.breaches.get(key)
        if breach and breach.cured_on and breach.cured_on > raised.as_of:
            yield self._ending(key, breach.cured_on)
        yield self._latest(key)
        if breach and not breach.cured_on and self.findings.status(key) != "breach":
            yield f"Its breach of {long_date(breach.since)} stays open."

    def _latest(self, key: str) -> str:
        finding, latest = self.findings.find(key), self.findings.result
        if finding is None:
            return f"The latest check, as of {long_date(latest.as_of)}, has no such finding."
        provisional = ", whose figures are provisional" if latest.provisional else ""
        return f"At the latest check, as of {long_date(latest.as_of)}{provisional}: {finding.explanation}"

    def _ending(self, key: str, day: date) -> str:
        history = LedgerHistory(self.ledger, day)
        transition = advance(history.breaches(), history.now, history.latest_first(), history.restated_away()).get(key)
        if transition and transition.state == "cured":
            return f"The breach was cured as of {long_date(day)}."
        doubt = (transition and transition.doubt) or "that check was restated"
        return f"The check as of {long_date(day)} no longer shows the breach. It is not counted as cured: {doubt}."


def _by_and_on(act: LedgerEvent | Signature) -> str:
    return f"by {act.by} on {long_date(act.on)}"
