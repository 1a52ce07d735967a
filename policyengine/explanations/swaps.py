"""The par swaps that a cure chooses among, as rows for the book."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal

import numpy as np
import pandas as pd

from policyengine.basics.dates import add_months
from policyengine.basics.display import show
from policyengine.basics.text import counted
from policyengine.explanations.periods import band_holding
from policyengine.inputs.frames import read_positions
from policyengine.inputs.period import Curve, Period
from policyengine.metrics.rows.columns import NO_LINE

#: The column that tells one trial swap's rows from another's, and from the book's.
TRIAL = "trial swap"

_MONTHS_APART = 3
_USUAL_MONTHS = (6, 9, 12, 24, 36, 48, 60, 84, 120)
_LONG_MONTHS = (180, 240, 360)

FixedSide = Literal["pay", "receive"]
Reset = Literal["quarterly", "overnight"]


@dataclass(frozen=True)
class SwapTerms:
    """`side` is that of the fixed leg. Both legs pay quarterly."""

    side: FixedSide
    currency: str
    months: int
    reset: Reset

    @property
    def label(self) -> str:
        return f"{self.side} {self.currency} {self.months}m {self.reset}"


def choices(period: Period, months: int | None) -> list[list[SwapTerms]]:
    """Return lists of swaps to try in turn, the most usual first, and within a list the shortest first."""
    if period.rows is None:
        return []
    currencies = sorted(map(str, period.rows["currency"].unique()), key=lambda code: (code != period.currency, code))
    tiers: list[tuple[Sequence[int], Reset]] = (
        [([months], "quarterly"), ([months], "overnight")]
        if months
        else [(_USUAL_MONTHS, "quarterly"), (_LONG_MONTHS, "quarterly"), ((3, *_USUAL_MONTHS), "overnight")]
    )
    sides: tuple[FixedSide, ...] = ("pay", "receive")
    return [
        [
            SwapTerms(side, code, term, reset)
            for term in _distinct(period, tenors, reset)
            for code in currencies
            for side in sides
        ]
        for tenors, reset in tiers
    ]


def _distinct(period: Period, tenors: Sequence[int], reset: Reset) -> list[int]:
    """A gap schedule sees only the band, so one tenor stands for each: the nearest to its middle."""
    floating = _MONTHS_APART if reset == "quarterly" else 0
    if period.gap is None:
        return [term for term in tenors if term > floating]
    bands = period.gap.bands
    homes = {term: band_holding(bands, max(term - 1e-6, 0), term) for term in (floating, *tenors)}
    nearest: dict[int, int] = {}
    for term in tenors:
        if (home := homes[term]) is not None and homes[floating] not in (None, home):
            middle = bands[home].midpoint * 12
            if bands[home].is_open:
                middle = min(middle, bands[home].lower * 1.5)
            nearest[home] = min(nearest.get(home, term), term, key=lambda tenor: abs(tenor - middle))
    return sorted(nearest.values())


def par_rate(curve: Curve, months: int) -> float:
    """Return the fixed rate, paid quarterly, that makes the swap worth nothing today, to 0.01bp."""
    years = np.arange(_MONTHS_APART, months + 1, _MONTHS_APART) / 12
    discount = np.exp(-curve.rates_at(years) * years)
    return round(float((1 - discount[-1]) / (discount.sum() * _MONTHS_APART / 12)), 6)


def fixed_rate(period: Period, terms: SwapTerms) -> float | None:
    """Return the swap's par rate, or None if the period has no curve for its currency."""
    curve = period.curves.get(terms.currency)
    return par_rate(curve, terms.months) if curve else None


def maturity(period: Period, terms: SwapTerms) -> date:
    """Return the day on which the swap ends. It starts on the reporting date."""
    return add_months(period.as_of, terms.months)


def description(period: Period, terms: SwapTerms, notional: float) -> str:
    """Return a sentence that a treasurer could deal on. The notional is in the institution's currency."""
    amount = show(notional, "money", period.currency)
    if terms.currency != period.currency:
        rate_of_exchange = period.fx.get(terms.currency)
        own = show(notional / rate_of_exchange, "money", terms.currency) if rate_of_exchange else terms.currency
        amount = f"{own} worth {amount}"
    rate = fixed_rate(period, terms)
    fixed = "fixed" if rate is None else f"{rate:.4%} fixed"
    term = counted(terms.months, "month") if terms.months % 12 else counted(terms.months // 12, "year")
    floating = "the overnight rate" if terms.reset == "overnight" else "the three-month rate"
    return f"{terms.side.capitalize()} {fixed} against {floating} for {term} on {amount}."


def booking(rows: pd.DataFrame, classes: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Return the columns that say how a swap is booked: like the book's own derivatives, or else as a hedge."""
    derivatives = rows[rows["side"].isin(("pay", "receive"))]
    booked = {"category": "swaps"}
    if "purpose" in rows or derivatives.empty:
        words = (word for listed in classes.values() for word in listed if "hedg" in word.casefold())
        booked["purpose"] = next(words, "hedge")
    for name in ("category", "purpose", "counterparty", "book"):
        among = rows if name == "book" else derivatives
        if name in among and len(commonest := among[name].mode()):
            booked[name] = str(commonest.iloc[0])
    return booked


def unit_swaps(period: Period, swaps: Sequence[SwapTerms], booked: Mapping[str, str]) -> pd.DataFrame:
    """Return a row of positions for each swap, with a notional of one unit of the institution's currency."""
    records = []
    for terms in swaps:
        curve, is_overnight = period.curves.get(terms.currency), terms.reset == "overnight"
        reset = period.as_of + timedelta(days=1) if is_overnight else add_months(period.as_of, _MONTHS_APART)
        records.append(
            {
                **booked,
                "id": f"cure {terms.label}",
                "side": terms.side,
                "currency": terms.currency,
                "balance": "1",
                "instrument": "swap",
                "rate_type": "fixed",
                "rate": f"{fixed_rate(period, terms) or 0.0:.4%}",
                "floating_rate": f"{par_rate(curve, _MONTHS_APART) if curve else 0.0:.4%}",
                "frequency": "quarterly",
                "start": period.as_of.isoformat(),
                "maturity": maturity(period, terms).isoformat(),
                "next_reset": reset.isoformat(),
            }
        )
    rows, _ = read_positions(pd.DataFrame(records), replace(period, scale=1.0, already_converted=True))
    marks = {TRIAL: [terms.label for terms in swaps], "file": ["the cure"] * len(swaps)}
    return rows.assign(line=NO_LINE, **{name: pd.Categorical(labels) for name, labels in marks.items()})
