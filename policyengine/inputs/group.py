"""What a group's consolidated period holds beyond its rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from policyengine.basics.problems import Source

if TYPE_CHECKING:
    import pandas as pd

    from policyengine.inputs.period import GapSchedule, Period

#: The column that has the name of each row's member.
ENTITY = "entity"
#: The column in which a member's row names the other party, if that is in the group too.
INTRAGROUP = "intragroup"
#: The column that has the name under which the group's assumptions know each row. It is the category, and where members
#: treat a category differently, the member's name as well: `bank › mortgages`.
MEMBER_CATEGORY = "member category"
#: The column that has the name of the institution whose own book holds each contract, however deep in the group.
MEMBER_BOOK = "member book"
#: For a row that came from a member's gap schedule, the column that has its place in `Consolidation.schedule_bands`.
SCHEDULE_BAND = "schedule band"
#: In place of a member's period, it stands for the one that the member has recorded in the ledger for the date.
RECORDED = "recorded"

#: For each period that is part of a group's book, the tables that its own check has projected. They go when it does.
PROJECTIONS: "WeakKeyDictionary[Period, dict[Any, Any]]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class MemberPeriod:
    """A member's period, not yet read, and where the group's names it."""

    given: Any
    """A `Path`, a `PeriodData`, or `RECORDED`."""
    source: Source


@dataclass(frozen=True)
class Elimination:
    """What one member holds with another, which the group's book leaves out. Money is in the group's currency."""

    member: str
    counterparty: str
    currency: str
    side: str
    amount: float
    rows: int


@dataclass(frozen=True, eq=False)
class MemberBook:
    """A member whose contracts are in a group's book."""

    name: str
    """As the column `MEMBER_BOOK` has it."""
    period: "Period"
    factors: Mapping[str, float]
    """By currency, what its amounts were multiplied by."""


@dataclass(frozen=True, eq=False)
class Consolidation:
    own: "Period"
    """The group's period as it was supplied, with only its own rows."""
    eliminations: tuple[Elimination, ...] = ()
    schedule_bands: tuple[tuple[str, "GapSchedule", int], ...] = ()
    """Each band of each member that gave a gap schedule: the member, its schedule, and the band's place there."""
    without_book: tuple[str, ...] = ()
    """The members that gave no book that can be added to the others'. If there are any, the group has none."""
    books: tuple[MemberBook, ...] = ()
    joined: "pd.DataFrame | None" = None
    """The contracts as they were joined. Members' projections say nothing of a book that has changed since."""

    @property
    def scheduled(self) -> list[str]:
        """The members that gave a gap schedule."""
        return list(dict.fromkeys(member for member, _, _ in self.schedule_bands))
