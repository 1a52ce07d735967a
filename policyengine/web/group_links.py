"""Which institutions in the ledger are groups, and who belongs to which. Every page asks, so the answers are kept."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeVar

from policyengine.basics.problems import InputError
from policyengine.ledger import membership
from policyengine.ledger.institution import InstitutionLedger
from policyengine.ledger.store import Store

Answer = TypeVar("Answer")


@dataclass
class _Known:
    as_at: tuple[str, date]
    """The ledger's head and the day. Any new event, or a new day, may change who is a member."""
    answers: dict[tuple[object, str], Any]


class GroupLinks:
    """A ledger that cannot be read, or whose chain is broken, has no groups: a lost event may be a member's leaving."""

    def __init__(self, ledger: str, today: Callable[[], date]) -> None:
        self._ledger, self._today, self._known = ledger, today, _Known(("", date.min), {})

    def above(self, institution: str) -> list[str]:
        """Return the ids of the groups that hold an institution today, the nearest first."""
        return self._asked(membership.groups_above, institution) or []

    def memberships(self, institution: str) -> list[membership.Membership]:
        """Return the groups that an institution has joined, and those that wait for it to."""
        return self._asked(membership.memberships, institution) or []

    def is_group(self, institution: str) -> bool:
        """Return whether an institution has members today, or will have under a version that is yet to govern."""
        return bool(self._asked(_has_members, institution))

    def _asked(self, question: Callable[[InstitutionLedger], Answer], institution: str) -> Answer | None:
        try:
            store, today = Store(self._ledger), self._today()
            if not store.exists():
                return None
            with store.transaction("audit") as journal:
                if journal.fault:
                    return None
                known = self._known
                if known.as_at != (journal.head, today):
                    known = self._known = _Known((journal.head, today), {})
                if (question, institution) not in known.answers:
                    answer = question(InstitutionLedger(journal, institution, today))
                    if not (answer or InstitutionLedger(journal, institution, today).policies().versions):
                        return answer  # anyone can put any id in an address, and those must not pile up
                    known.answers[question, institution] = answer
                kept: Answer = known.answers[question, institution]
                return kept
        except InputError:
            return None


def _has_members(ledger: InstitutionLedger) -> bool:
    return any((membership.members_listed(ledger, ledger.today), *membership.members_to_come(ledger)))
