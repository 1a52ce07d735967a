"""The built-in controls on a period's data, and the thresholds that a policy may change."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, WithJsonSchema

from policyengine.basics.models import Model, Number, Ratio, Share
from policyengine.basics.problems import suggestion
from policyengine.basics.text import match_key

#: Each built-in control's name, with its title for readers. Names are stored in ledgers.
CONTROL_TITLES = {
    "unread-columns": "Every column is accounted for",
    "unread-rows": "Every row is accounted for",
    "reporting-date": "The files are for the reporting date",
    "scale": "Amounts are in the stated scale",
    "balance": "The book balances",
    "derivative-legs": "Derivatives' legs offset",
    "terms": "Each contract's terms agree",
    "amortisation": "Repayment terms are given",
    "rate-units": "Rates are all in one unit",
    "curve": "The curves are plausible",
    "stale": "The book is up to date",
    "change": "The data is in line with earlier checks",
    "exchange-rates": "Exchange rates are the right way up",
    "reported": "Reported figures agree with the book",
    "intragroup": "Members' balances with each other agree",
    "members": "Members' data passes its controls",
    "unanswered": "The policy answers what the figures rest on",
}
#: Those that only a group has.
GROUP_CONTROLS = ("intragroup", "members")


def _acceptable(written: str) -> str:
    name = match_key(written).replace("_", "-").replace(" ", "-")
    if name.startswith("board/"):
        raise ValueError(f"'{written}' is one of the board's own controls, which cannot be accepted; correct the data")
    if name not in CONTROL_TITLES:
        raise ValueError(f"'{written}' is not a control that can be accepted{suggestion(name, CONTROL_TITLES)}")
    return name


def _at_least(lowest: float, expected: str) -> AfterValidator:
    def check(figure: float) -> float:
        if figure < lowest:
            raise ValueError(f"this threshold is too low to mean anything; expected {expected}")
        return figure

    return AfterValidator(check)


_NAMES_SCHEMA: dict[str, Any] = {"type": "string", "examples": list(CONTROL_TITLES)}
AcceptableControl = Annotated[str, AfterValidator(_acceptable), WithJsonSchema(_NAMES_SCHEMA)]
Tolerance = Annotated[Ratio, _at_least(0, "0% or more")]
Multiple = Annotated[Number, _at_least(1.01, "a multiple above 1, such as 2")]


class BalanceThresholds(Model):
    difference: Tolerance = 0.02
    """With equity rows, how far the book may be out, as a share of assets."""
    lowest_equity: Ratio = -0.02
    """Without equity rows, the least that assets less liabilities may be, as a share of assets."""
    highest_equity: Ratio = 0.5
    """Without equity rows, the most that assets less liabilities may be, as a share of assets."""


class ChangeThresholds(Model):
    total: Tolerance = 0.25
    """How far assets or liabilities may move."""
    category: Share = 0.05
    """The share of its side from which a category may not vanish."""
    fact_multiple: Multiple = 2.0
    """A fact that a limit divides by fails when it is multiplied or divided by this much."""


class StaleThresholds(Model):
    matured: Share = 0.05
    """The share of the book that may have matured or reset by the reporting date."""


class TermsThresholds(Model):
    payment: Tolerance = 0.1
    """How far a linear or bullet contract's payment may be from what its terms give."""


class CurveThresholds(Model):
    spike: Tolerance = 0.02
    """How far a rate may be above both its neighbours, or below both."""
    end: Tolerance = 0.05
    """How far the first or last rate may be from its neighbour."""


class ReportedThresholds(Model):
    difference: Tolerance = 0.25
    """How far the book's figure may be from the reported one, as a share of the reported one."""


class LegsThresholds(Model):
    difference: Tolerance = 0.2
    """How far the legs received may be from those paid. Legs in two currencies drift apart with the market."""


class ScaleThresholds(Model):
    fact_multiple: Multiple = 2.0
    """How many times the size of the whole book a fact may be."""


class ExchangeRateThresholds(Model):
    move: Tolerance = 0.1
    """A rate that has moved by no more than this is never taken for inverted."""


class IntragroupThresholds(Model):
    difference: Tolerance = 0.01
    """How far two members' balances with each other may differ in a currency, as a share of the larger."""


class Thresholds(Model):
    """Where the built-in controls begin to fail."""

    balance: BalanceThresholds = Field(default_factory=BalanceThresholds)
    change: ChangeThresholds = Field(default_factory=ChangeThresholds)
    stale: StaleThresholds = Field(default_factory=StaleThresholds)
    terms: TermsThresholds = Field(default_factory=TermsThresholds)
    curve: CurveThresholds = Field(default_factory=CurveThresholds)
    reported: ReportedThresholds = Field(default_factory=ReportedThresholds)
    scale: ScaleThresholds = Field(default_factory=ScaleThresholds)
    intragroup: IntragroupThresholds = Field(default_factory=IntragroupThresholds)
    derivative_legs: LegsThresholds = Field(default_factory=LegsThresholds, alias="derivative-legs")
    exchange_rates: ExchangeRateThresholds = Field(default_factory=ExchangeRateThresholds, alias="exchange-rates")
