"""A swap, a loan or a deposit, given by a few terms and written into a period's book with its funding."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, model_validator

from policyengine.basics.dates import add_months, long_date
from policyengine.basics.display import show
from policyengine.basics.models import Currency, Model, Ratio, Words, Years, from_text
from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.quantities import parse_quantity
from policyengine.basics.text import match_key
from policyengine.basics.trees import as_tree
from policyengine.basics.validation import validate
from policyengine.explanations.periods import with_contracts
from policyengine.explanations.swaps import booking, par_rate
from policyengine.inputs.columns import MONEY_COLUMNS
from policyengine.inputs.frames import read_positions
from policyengine.inputs.period import Period
from policyengine.metrics.rows.columns import NO_LINE

_RESET_MONTHS = 3
_HIGHEST_RATE = 2.0


def _amount(text: str) -> float:
    quantity = parse_quantity(text)
    if quantity.unit != "number" or quantity.value <= 0:
        raise ValueError(f"'{text}' is not an amount; expected whole units with no currency, such as 5,000,000")
    return quantity.value


def _whole_months(years: float) -> float:
    if years * 12 < 0.5 or abs(years * 12 - round(years * 12)) > 1e-6:
        raise ValueError("expected a whole number of months, such as 18m or 5y")
    return years


def _plausible(rate: float) -> float:
    if abs(rate) > _HIGHEST_RATE:
        raise ValueError("is too large for a rate; expected one such as 4.5%")
    return rate


class Deal(Model):
    """One contract that starts on the reporting date."""

    kind: Literal["swap", "loan", "deposit"]
    amount: Annotated[float, from_text(_amount, "an amount")]
    """In whole units of its currency, whatever the period's scale."""
    currency: Currency | None = None
    """By default the institution's."""
    term: Annotated[Years, AfterValidator(_whole_months)] | None = None
    """Only a managed rate needs none."""
    rate: Annotated[Ratio, AfterValidator(_plausible)] | None = None
    """A swap's is the fixed rate, which by default is the par rate on the period's curve."""
    fixed: Literal["pay", "receive"] | None = None
    """For a swap: what the institution does with the fixed rate."""
    category: Words | None = None
    """It brings the policy's assumptions and filters for that category. A swap's is by default that of the book's."""
    rate_type: Literal["fixed", "floating", "managed"] = "fixed"
    """For a loan or deposit. A floating rate resets every three months."""
    frequency: Literal["monthly", "quarterly", "semiannual", "annual", "at_maturity"] | None = None
    """By default quarterly for a swap, and monthly otherwise."""
    amortisation: Literal["bullet", "annuity", "linear"] = "bullet"
    counterparty: Words | None = None
    funded_by: Words | None = None
    """The category of the book that takes up the other side. It grows or shrinks in proportion, on its own terms."""

    @model_validator(mode="after")
    def _has_the_terms_of_its_kind(self) -> Self:
        is_swap = self.kind == "swap"
        needed = ["fixed", "term"] if is_swap else ["category", "rate", *(["term"] * (self.rate_type != "managed"))]
        if lacking := [name for name in needed if getattr(self, name) is None]:
            raise ValueError(f"a {self.kind} needs `{lacking[0]}`; add it")
        foreign = {"funded_by", "rate_type", "amortisation"} if is_swap else {"fixed"}
        if given := sorted(foreign & self.model_fields_set):
            raise ValueError(f"a {self.kind} has no `{given[0]}`; remove it")
        return self

    @property
    def months(self) -> int | None:
        return round(self.term * 12) if self.term else None


def deal_from(terms: Mapping[str, object], number: int) -> Deal:
    """Return the deal that has these terms, or raise `InputError` with each fault, calling it by its number."""
    return validate(
        Deal, as_tree(terms, Source(f"deal {number}"), lambda term: term if isinstance(term, Mapping) else str(term))
    )


@dataclass(frozen=True)
class Booked:
    period: Period
    sentences: list[str]
    """What was added, and what funds it."""


def with_deal(period: Period, deal: Deal, number: int, classes: Mapping[str, tuple[str, ...]]) -> Booked:
    """Return the period with the deal and its funding in the book. Raises `InputError` if it cannot be booked."""
    source, currency = Source(f"deal {number}"), deal.currency or period.currency
    if period.rows is None:
        raise InputError.at(source, "the period has no book to add a deal to; it needs positions or a gap schedule")
    if currency != period.currency and currency not in period.fx:
        remedy = f"give the deal in {period.currency}, or add it from a file"
        raise InputError.at(source, f"the period has no exchange rate for {currency}; {remedy}")
    record = _record(period, deal, currency, source)
    usual = booking(period.rows, classes)
    record = (usual if deal.kind == "swap" else {name: usual[name] for name in usual.keys() & {"book"}}) | record
    try:
        contracts, _ = read_positions(
            pd.DataFrame([record | {"id": f"what-if deal {number}"}]), replace(period, scale=1.0, layouts=())
        )
    except InputError as error:
        raise InputError(replace(problem, source=source) for problem in error.problems) from None
    contracts = contracts.assign(line=NO_LINE, file=pd.Categorical([source.file]))
    sentences = [_description(deal, record, period)]
    if deal.funded_by:
        period, funding = _with_funding(period, deal, currency, float(contracts["balance"].iloc[0]), source)
        sentences.append(funding)
    return Booked(with_contracts(period, contracts), sentences)


def _record(period: Period, deal: Deal, currency: str, source: Source) -> dict[str, str]:
    """Return the deal as a row of a positions file."""
    record = {"currency": currency, "balance": f"{deal.amount:.2f}", "start": period.as_of.isoformat()}
    record |= {name: text for name in ("category", "counterparty") if (text := getattr(deal, name))}
    if deal.months:
        record["maturity"] = add_months(period.as_of, deal.months).isoformat()
        record["frequency"] = deal.frequency or ("quarterly" if deal.kind == "swap" else "monthly")
    if deal.months and (deal.kind == "swap" or deal.rate_type == "floating"):
        record["next_reset"] = add_months(period.as_of, min(_RESET_MONTHS, deal.months)).isoformat()
    if deal.kind != "swap":
        side = "asset" if deal.kind == "loan" else "liability"
        terms = {"rate": f"{deal.rate:.6%}", "rate_type": deal.rate_type, "amortisation": deal.amortisation}
        return record | {"side": side} | terms
    curve = period.curves.get(currency)
    if curve is None and deal.rate is None:
        raise InputError.at(source, f"the period has no {currency} curve to price the swap on; give its fixed rate")
    fixed = (
        deal.rate if deal.rate is not None or curve is None else par_rate(curve, max(deal.months or 0, _RESET_MONTHS))
    )
    floating = par_rate(curve, _RESET_MONTHS) if curve else fixed
    rates = {"rate": f"{fixed:.6%}", "floating_rate": f"{floating:.6%}", "floating_frequency": "quarterly"}
    return record | {"side": str(deal.fixed), "instrument": "swap", "rate_type": "fixed"} | rates


def _description(deal: Deal, record: Mapping[str, str], period: Period) -> str:
    amount = show(deal.amount, "money", record["currency"])
    rate = show(float(record["rate"].removesuffix("%")) / 100, "ratio", "")
    until = f" until {long_date(add_months(period.as_of, deal.months))}" if deal.months else ""
    if deal.kind == "swap":
        return f"Added a swap on {amount} that {deal.fixed}s {rate} fixed against the three-month rate{until}."
    return f"Added a {deal.kind} of {amount} to {deal.category}, at {rate} {deal.rate_type}{until}."


def _with_funding(period: Period, deal: Deal, currency: str, amount: float, source: Source) -> tuple[Period, str]:
    """Return the period with the funding category moved by `amount`, and a sentence that says how."""
    rows = period.rows
    assert rows is not None and deal.funded_by
    on_balance_sheet = rows["side"].isin(("asset", "liability", "equity")).to_numpy()
    present = list(map(str, rows["category"][on_balance_sheet].unique()))
    spellings = [name for name in present if match_key(name) == match_key(deal.funded_by)]
    if not spellings:
        remedy = suggestion(deal.funded_by, present)
        raise InputError.at(source, f"no asset or liability has the category '{deal.funded_by}'{remedy}")
    chosen = on_balance_sheet & (rows["category"].isin(spellings) & (rows["currency"] == currency)).to_numpy()
    total, are_assets = float(rows["balance"][chosen].sum()), set(rows["side"][chosen] == "asset")
    if total <= 0 or len(are_assets) > 1:
        fault = f"has no balance in {currency}" if total <= 0 else "is on both sides of the balance sheet"
        raise InputError.at(source, f"'{spellings[0]}' {fault}; choose another category, or add a second deal")
    # The other side of the balance sheet grows with the deal. Its own side gives way to it.
    change = -amount if are_assets.pop() == (deal.kind == "loan") else amount
    before, after = (show(balance, "money", period.currency) for balance in (total, total + change))
    if total + change < -0.005:
        raise InputError.at(source, f"'{spellings[0]}' holds only {before}; make the deal smaller, or choose another")
    factors = np.where(chosen, 1 + change / total, 1.0)
    amounts = [name for name in MONEY_COLUMNS if name in rows and pd.api.types.is_float_dtype(rows[name])]
    rows = rows.assign(**{name: rows[name] * factors for name in amounts})
    moved = replace(period, gap=replace(period.gap, rows=rows)) if period.gap else replace(period, positions=rows)
    return moved, f"Moved {spellings[0]} in {currency} from {before} to {after}, in proportion, to match."
