"""What a report shows beside the findings. Money is in whole units of the institution's currency.

A ledger keeps it, so that a past date's report needs no files. `explanations.report_data` works it out.
"""

from typing import Literal

from pydantic import Field

from policyengine.basics.quantities import UnitName
from policyengine.evaluation.records import Record
from policyengine.evaluation.status import Status
from policyengine.inputs.period import Adjustment
from policyengine.metrics.backtests.records import Comparison
from policyengine.rules.language.limits import BoundWord


class Exposure(Record):
    """A measure that gives an amount for each scenario."""

    risk: Literal["value", "earnings"]
    rests_on: str | None = None
    """The nearest such measure that its formula reads."""


class GapLadder(Record):
    """Principal by the band in which it reprices. The non-interest band is last."""

    behavioural: bool
    basis: str | None = None
    """The title of the measure whose bands and terms it takes."""
    partial: bool = False
    """It holds only the rows which that measure reads."""
    bands: tuple[str, ...]
    assets: tuple[float, ...] | None
    """Absent when only net positions were given."""
    liabilities: tuple[float, ...] | None
    net: dict[str, tuple[float, ...]]
    """By currency."""


class Holding(Record):
    side: str
    category: str
    currency: str
    balance: float


class DerivativeHolding(Record):
    instrument: str
    purpose: str
    receive: float
    """The notional of the rows on that side. The two are not to be added: they may be legs of one contract."""
    pay: float


class Driver(Record):
    category: str
    amount: float
    is_rest: bool = False
    """It stands for all the smaller categories."""


class Drivers(Record):
    """What each category contributes to a finding, in its unit and largest first."""

    rule: str
    scope: dict[str, str]
    categories: tuple[Driver, ...]


class DepositTerms(Record):
    """The policy's assumption for a category in one currency, and what a regime's caps leave of it."""

    category: str
    currency: str
    segment: str | None
    balance: float
    core: float
    maturity: float
    capped_by: str | None = None
    """The edition whose caps these are."""
    core_cap: float | None = None
    maturity_cap: float | None = None
    average_maturity_cap: float | None = None
    core_used: float
    maturity_used: float


class PrescribedFigure(Record):
    """A figure that a rule file sets for a category in one currency, whatever the policy assumes."""

    prescribed_by: str
    """An edition, or `board`."""
    kind: Literal["core", "maturity", "run_off_over", "prepayment", "early_redemption", "price"]
    category: str
    currency: str
    balance: float
    unit: UnitName
    base: float
    """With rates as they are."""
    shocked: dict[str, float] = Field(default_factory=dict)
    """By scenario, where it differs from the base."""


class AssumedFigure(Record):
    kind: Literal[
        "prepayment",
        "early_redemption",
        "pass_through",
        "lag",
        "rate_floor",
        "equity_term",
        "volatility",
        "refinancing",
        "refinancing_term",
        "refinancing_margin",
        "short_rate_volatility",
        "mean_reversion",
    ]
    applies_to: str
    """A category, or for a volatility or a mean reversion a currency."""
    incentive: float | None = None
    """For a rate of prepayment under `refinancing`, the saving at which it holds."""
    balance: float | None = None
    value: float
    unit: UnitName


class Sensitivity(Record):
    """A limit's worst finding over all its scopes, when the check is run again with one assumption changed."""

    change: str
    rule: str
    scope: dict[str, str]
    """Where the limit is worst after the change, which need not be where it is worst today."""
    value: float | None
    status: Status
    bounds: dict[BoundWord, float] = Field(default_factory=dict)
    """Those that hold in that scope after the change."""
    breaches: int | None = None
    """How many scopes are then in breach. None in a result of release 0.1.0, which followed only today's worst."""


class Working(Record):
    """A line of a schedule that shows how one of its measures comes about."""

    measure: str
    kind: Literal["part", "weight", "weighted"]
    title: str
    unit: UnitName
    scope: dict[str, str] = Field(default_factory=dict)
    values: dict[str, float]
    """By the labels that head the schedule's columns."""


class ScheduleLayout(Record):
    id: str
    title: str
    cite: str | None
    measures: tuple[str, ...]
    across: str | None
    totalled: tuple[str, ...] = ()
    """The measures whose columns add up to something."""
    limits: tuple[str, ...] = ()
    """The rules that read its measures."""
    workings: tuple[Working, ...] = ()


class ReportData(Record):
    exposures: dict[str, Exposure] = Field(default_factory=dict)
    """By measure."""
    ladder: GapLadder | None = None
    holdings: tuple[Holding, ...] = ()
    derivatives: tuple[DerivativeHolding, ...] = ()
    drivers: tuple[Drivers, ...] = ()
    deposits: tuple[DepositTerms, ...] = ()
    assumed: tuple[AssumedFigure, ...] = ()
    prescribed: tuple[PrescribedFigure, ...] = ()
    sensitivities: tuple[Sensitivity, ...] = ()
    back_tests: tuple[Comparison, ...] = ()
    adjustments: tuple[Adjustment, ...] = ()
    schedules: tuple[ScheduleLayout, ...] = ()
    omitted: dict[str, str] = Field(default_factory=dict)
    """Why any of these parts is absent."""
