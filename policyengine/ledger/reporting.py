"""What the package's own reports and pages need of a ledger, beyond what `Ledger` offers."""

from datetime import date

from policyengine.evaluation.result import Result
from policyengine.ledger import reviewing
from policyengine.ledger.access import Access


def history(access: Access, as_of: date | None = None) -> list[Result]:
    """For a report on that date, oldest first: the twelve quarter-ends and the six checks before it."""
    with access.reading() as register:
        return reviewing.history_before(register, register.recorded_date(as_of))


def escalations_due(access: Access, today: date) -> int:
    """How many notices and actions a follow-up would raise."""
    with access.reading(today) as register:
        return reviewing.escalations_due(register)
