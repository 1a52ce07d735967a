"""What a cure is made of."""

from datetime import date
from typing import Literal

from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Finding
from policyengine.explanations.comparison import LimitChange


class ProvenCure(Record):
    """The outcome of checking every limit again with the change made."""

    description: str
    after: Finding | None
    """The cured limit's finding. None if it then has none in that scope."""
    side_effects: tuple[LimitChange, ...]
    """Every other limit that it would break, take further into breach, or leave unknown."""

    @property
    def breaks_another(self) -> bool:
        return any(each.adds_to_a_breach for each in self.side_effects)


class SwapCure(ProvenCure):
    side: Literal["pay", "receive"]
    """Of the fixed leg."""
    currency: str
    tenor: float
    maturity: date
    notional: float
    """In the institution's currency, as all money is."""
    fixed_rate: float | None
    """At par, paid quarterly. None where the period has no curve for the currency."""
    reset: Literal["quarterly", "overnight"]
    """Of the floating leg."""
    booked_as: dict[str, str]
    """The category, and any other column that was filled in."""


class CapitalCure(ProvenCure):
    fact: str
    amount: float
    """To add."""


class Cure(Record):
    finding: Finding
    """The breach."""
    swaps: tuple[SwapCure, ...]
    """The smallest; and if that opens or deepens another breach, the smallest that does not."""
    no_swap: str | None
    """Why there is none."""
    capital: tuple[CapitalCure, ...]
    """One for each fact that would do."""
    no_capital: str | None
