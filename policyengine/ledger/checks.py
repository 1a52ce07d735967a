"""What the ledger keeps of a check."""

from datetime import date

from policyengine.evaluation.escalation.breaches import Breach
from policyengine.evaluation.escalation.docket import Cause
from policyengine.evaluation.records import Record
from policyengine.evaluation.responses import Signature
from policyengine.evaluation.status import Status


class RecordedCheck(Record):
    """One version of a reporting date's check."""

    as_of: date
    version: int
    """1, and one more for each restatement."""
    status: Status
    """Of its limits and requirements."""
    provisional: bool = False
    """A control on its data failed."""
    by: str
    on: date
    reason: str | None
    """Why it replaced the version before."""
    policy: str
    period: str
    """With `policy`, the files as they were named."""
    files: dict[str, str]
    """The SHA-256 of every file read."""
    withdrawn: Signature | None = None
    """Its note is the reason."""


class StoredCheck(RecordedCheck):
    """With what the ledger keeps of it."""

    number: int
    """Of its event."""
    result: str
    rules: str
    procedure: str
    """With the two before it, the SHA-256 of a document."""
    earlier: dict[date, str]
    """The results whose figures its formulas read."""


class Review(Record):
    """What one check hands on to the next."""

    breaches: dict[str, Breach]
    """By finding key."""
    standing: dict[str, Cause]
    """By the id of a notice or action."""


NOT_REVIEWED = Review.model_construct(breaches={}, standing={})
