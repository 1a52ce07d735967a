"""What an estimation finds. Ratios are fractions, and time is in years."""

from datetime import date
from typing import Literal

from policyengine.basics.display import show
from policyengine.basics.text import capitalised, counted
from policyengine.evaluation.records import Record

Assumption = Literal["stable", "core", "run_off", "maturity", "pass_through", "lag", "prepayment", "early_redemption"]

TITLES: dict[Assumption, str] = {
    "stable": "Stable share",
    "core": "Core share",
    "run_off": "Run-off in a year",
    "maturity": "Average life",
    "pass_through": "Pass-through",
    "lag": "Lag",
    "prepayment": "Prepayment in a year",
    "early_redemption": "Early redemption",
}
METHODS: dict[Assumption, str] = {
    "stable": "Volume at risk: what is left after the worst fall within a year, at 99%",
    "core": "The stable share, less the part of it that reprices when rates rise",
    "run_off": "Decay rate of the accounts that were already open",
    "maturity": "Mean life at the decay rate of the accounts that were already open",
    "pass_through": "Distributed-lag regression on changes in the market rate, with rises and falls apart",
    "lag": "Mean lag of the distributed-lag regression",
    "prepayment": "Conditional prepayment rate (CPR), from the single monthly mortality",
    "early_redemption": "Term deposit redemption ratio: the share of what left that left early",
}


class Estimate(Record):
    """One assumption of one category in one currency, as its history shows it."""

    category: str
    currency: str
    assumption: Assumption
    direction: Literal["rises", "falls"] | None = None
    """For pass-through and lag: the moves in market rates that it is of. None is both together."""
    method: str
    unit: Literal["ratio", "years"]
    value: float | None = None
    low: float | None = None
    high: float | None = None
    """With `low`, the range that holds the true figure 95 times in 100."""
    reason: str | None = None
    """Why there is no estimate."""
    policy: float | None = None
    """The policy's present figure, if it has such a setting."""
    is_default: bool = False
    """The policy is silent, and `policy` is what a check then takes."""
    is_contradicted: bool = False
    """The policy's figure lies outside the range, by more than the rounding of a draft."""

    @property
    def title(self) -> str:
        return TITLES[self.assumption] + (f" of {self.direction}" if self.direction else "")

    def shown(self, figure: float | None) -> str:
        """Return one of its figures to the digits that an estimate deserves, or nothing for None."""
        if figure is None:
            return ""
        if self.assumption == "lag":
            months = round(figure * 12, 1)
            return f"{months:g} month{'' if months == 1 else 's'}"
        return show(round(figure, 3 if self.unit == "ratio" else 1), self.unit, "")

    @property
    def shown_range(self) -> str:
        """`2.1% to 3.4%`, or `2.5 to 3.1 years`."""
        low = self.shown(self.low).partition(" ")[0]
        return f"{low} to {self.shown(self.high)}" if low else ""

    @property
    def shown_policy(self) -> str:
        return self.shown(self.policy) + (" by default" if self.is_default else "")


class HistoryChart(Record):
    """A category's history, with what the estimate and the policy make of it."""

    category: str
    currency: str
    title: str
    unit: Literal["ratio", "money"]
    dates: tuple[date, ...]
    lines: dict[str, tuple[float, ...]]
    """By label, a figure for each date. The first is what happened."""


class DraftedChange(Record):
    """A setting that a draft of the policy would change."""

    path: tuple[str, ...]
    """Its keys, from `assumptions` down."""
    category: str
    assumption: Assumption
    before: str
    """In words."""
    after: str
    """As the policy would write it."""

    @property
    def in_words(self) -> str:
        after = counted(int(self.after[:-1]), "month") if self.after.endswith("m") else self.after
        return f"{capitalised(self.category)}: {TITLES[self.assumption].lower()} from {self.before} to {after}."


class Estimates(Record):
    """The estimates from one history, beside one policy."""

    format: Literal[1] = 1
    institution: str
    institution_name: str
    currency: str
    first_date: date
    last_date: date
    market_tenor: float
    """Of the market rate that pass-through is measured against."""
    sentence: str
    """The answer in one sentence."""
    estimates: tuple[Estimate, ...]
    changes: tuple[DraftedChange, ...]
    """One for each setting that the history contradicts. Nothing is changed until a draft is proposed and approved."""
    charts: tuple[HistoryChart, ...]
    notes: tuple[str, ...]
    files: dict[str, str]
    """The SHA-256 of each file read."""

    def name_of(self, part: Estimate | HistoryChart) -> str:
        """Return a category's name, with its currency if the history has several."""
        has_several = len({estimate.currency for estimate in self.estimates}) > 1
        return capitalised(part.category) + (f", {part.currency}" if has_several else "")

    @property
    def contradictions(self) -> list[str]:
        """A sentence for each figure of the policy that lies outside its range, and not again for each direction."""
        outside = [estimate for estimate in self.estimates if estimate.is_contradicted]
        told = {(self.name_of(estimate), estimate.assumption) for estimate in outside if estimate.direction is None}
        return [
            f"{self.name_of(estimate)}: the policy takes {estimate.title.lower()} as {estimate.shown_policy}, but the "
            f"history shows {estimate.shown(estimate.value)} ({estimate.shown_range})."
            for estimate in outside
            if estimate.direction is None or (self.name_of(estimate), estimate.assumption) not in told
        ]

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)
