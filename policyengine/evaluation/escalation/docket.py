"""What a ledger knows, as the plain records that escalation reads."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from policyengine.evaluation.escalation.identity import Findings
from policyengine.evaluation.records import Record
from policyengine.evaluation.responses import Action, Entry, LimitException, Notice
from policyengine.rules.language.escalation import Trigger


class Cause(Record):
    """Why a notice or action was raised. While one stands for a cause, no other is raised for it."""

    finding: str
    """Its key."""
    step: str
    trigger: Trigger
    after: int = 0
    about: str | None = None
    """The notice or action that it chases."""


@dataclass(frozen=True)
class DutyLog:
    started: Mapping[str, date]
    """By lineage, the day on which the ledger first knew of the duty."""
    attested: Mapping[str, Mapping[date | None, Entry]]
    """By lineage and period."""


@dataclass(frozen=True)
class Docket:
    """Every state in it is as on the day of the escalation. The default is that of a check with no ledger."""

    standing: Mapping[str, Cause] = field(default_factory=dict)
    """By id, what stood at the last check. Of two with one cause, the later counts."""
    stood_before: Mapping[str, Cause] = field(default_factory=dict)
    """What stood at the date before. It stands again for a breach that an earlier review of this date had cured."""
    adoptable: Mapping[str, Cause] = field(default_factory=dict)
    """What stands at a neighbouring check, and is used in place of raising the like again."""
    notices: Mapping[str, Notice] = field(default_factory=dict)
    actions: Mapping[str, Action] = field(default_factory=dict)
    """Those named above, and every other that is not closed."""
    closed_as_cured: Collection[str] = ()
    """Actions that cannot answer a finding which still stands: the cure has since been withdrawn or restated."""
    notices_raised: int = 0
    actions_raised: int = 0
    exceptions: Sequence[LimitException] = ()
    excepted: Mapping[str, str] = field(default_factory=dict)
    """By an exception's id, the key of its finding."""
    duties: DutyLog | None = None
    earlier_checks: Iterable[Findings] | None = None
    """Latest first, each read only when it is asked for."""
    may_raise: Callable[[Cause], bool] = lambda cause: True
