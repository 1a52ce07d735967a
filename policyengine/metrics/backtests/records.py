"""What a check keeps for a later one's back-tests, and what those find. Money is in the institution's currency."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Subject = Literal["income", "run_off", "prepayment", "early_redemption", "pass_through"]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False)


class Line(_Record):
    """The rows of one side, category and currency."""

    side: str
    category: str
    currency: str
    balance: float
    exchange_rate: float | None = None
    """The institution's currency for each unit of this one, where the period gave a rate."""
    figures: dict[str, float]
    """Amounts that add up over rows, by name. Each back-test has its own."""


class Expectation(_Record):
    """What one check expects of the months ahead. It has no contract in it, so it is small whatever the book."""

    lines: tuple[Line, ...] = ()
    market_rates: dict[str, tuple[float, ...]] = Field(default_factory=dict)
    """By currency, at the tenors that the back-test follows."""
    income_on_rises: dict[str, tuple[float, ...]] = Field(default_factory=dict)
    income_on_falls: dict[str, tuple[float, ...]] = Field(default_factory=dict)
    """With the one before: by currency, the change in income for each unit by which each of those rates changes."""
    reason: str | None = None
    """Why it could not be worked out."""


class Comparison(_Record):
    """What was expected and what happened: money for income, and otherwise ratios."""

    subject: Subject
    months: int
    """How far it looks back."""
    category: str | None = None
    expected: float | None = None
    observed: float | None = None
    parts: dict[str, float] = Field(default_factory=dict)
    """For income, the difference as `rates`, `volumes` and `rest`. For pass-through, the `market_move`."""
    reason: str | None = None
    """Why a figure is missing."""
