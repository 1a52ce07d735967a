"""What a result says of its controls, and what it keeps so that a later check can be compared with it."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from policyengine.basics.text import in_words
from policyengine.evaluation.records import Record

#: The explanation of a built-in control that had something to test, and passed.
NOTHING_FOUND = "Nothing was found."
#: Stands beside the names of accepted controls, among the things that a second person confirms.
PARTIAL_BOOK = "partial_book"
#: A group's control on its members' data. Each key of its failures is a member's name, a comma and a control's name.
MEMBERS_CONTROL = "members"


class Control(Record):
    """One test of whether the period's data can be believed."""

    name: str
    """A built-in control's name, or `board/name` for the policy's own."""
    title: str
    status: Literal["passed", "failed", "accepted"]
    explanation: str
    accepted_because: str | None = None
    """The period's reason for accepting the failure."""


class Failure(Record):
    """One way in which a control fails."""

    control: str
    explanation: str
    keys: tuple[str, ...]
    """The columns, rows or tests that failed. Each is the same in any period that has the same fault."""


class Filter(Record):
    """A choice of rows that a limit rests on."""

    limit: str
    """The limit's title."""
    chooses_rows: bool


class BookSummary(Record):
    """The size and identity of a book. Money is in whole units of the institution's currency."""

    digest: str | None = None
    undated_digest: str | None = None
    files: tuple[str, ...] = ()
    """The SHA-256 of each file that holds its rows."""
    balances: dict[str, dict[str, float]] = Field(default_factory=dict)
    """By side and category. Empty for a schedule of net positions."""
    home_currency_total: float = 0.0
    """The sum of the assets and liabilities that no exchange rate moves."""
    filters: dict[str, Filter] = Field(default_factory=dict)
    """By a digest of each one's conditions."""


class ControlSettings(Record):
    """What the policy says of the controls that are judged against earlier checks, and of failures."""

    blocks: bool
    total_change: float
    category_share: float
    fact_multiple: float
    exchange_rate_move: float
    digest: str
    """Of every threshold, of the board's own controls and of `on_failed_control`."""


class PeriodEvidence(Record):
    """All that the controls need of a period and its rules, so that a ledger can judge it again without its files."""

    currency: str
    settings: ControlSettings
    failures: tuple[Failure, ...]
    """Those that the period shows by itself."""
    not_run: dict[str, str]
    """By control, why it had nothing to test."""
    board_controls: tuple[Control, ...]
    accepted: dict[str, str]
    book: BookSummary | None
    divisors: dict[str, float]
    """By name, each fact that a limit divides by."""
    exchange_rates: dict[str, float]
    partial_book: bool = False
    is_group: bool = False


class Judgement(Record):
    """What the controls make of a period, given the checks before it."""

    controls: tuple[Control, ...] = ()
    failures: tuple[Failure, ...] = ()
    """Accepted ones too."""
    cautions: tuple[str, ...] = ()
    blocked_because: str | None = None
    """Why no finding can be within its limit, as a clause."""

    @property
    def failed(self) -> list[str]:
        """The names of the controls that have failed, and that the period has not accepted."""
        return [control.name for control in self.controls if control.status == "failed"]


def failed_in_words(controls: Iterable[Control]) -> str:
    """Return a phrase such as `failed the control “The book balances”`, which names each of these that failed."""
    titles = [f"“{control.title}”" for control in controls if control.status == "failed"]
    return f"failed the {'control' if len(titles) == 1 else 'controls'} {in_words(titles)}"
