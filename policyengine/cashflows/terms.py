"""Contracts' terms as arrays, with every blank and special case settled once for all the engines."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from policyengine.cashflows.arrays import (
    BLANK_CODE,
    Codes,
    Floats,
    Integers,
    Mask,
    has_term,
    moments,
    numbers,
    word_codes,
)
from policyengine.cashflows.days import NO_DAY, PLACES_A_MONTH, day_number, day_numbers, place_of
from policyengine.inputs.columns import AMORTISATIONS, DAY_COUNTS, RATE_TYPES, SIDES

ASSET, LIABILITY, EQUITY, RECEIVE, PAY = map(SIDES.index, ("asset", "liability", "equity", "receive", "pay"))
FIXED, FLOATING, NON_INTEREST = map(RATE_TYPES.index, ("fixed", "floating", "non_interest"))
BULLET, ANNUITY, LINEAR = map(AMORTISATIONS.index, ("bullet", "annuity", "linear"))

#: Every column of positions that shapes a contract's flows.
CONTRACT_TERMS = (
    *("side", "balance", "rate", "rate_type", "spread", "frequency", "day_count", "amortisation", "payment", "balloon"),
    *("start", "next_reset", "earliest", "interest_only_until", "maturity", "cap", "floor"),
)

#: A period's interest as a ledger shows it may exceed ours by this factor: by rounding, and by a month of 31 days.
_ROUNDING, _LONG_MONTH = 1.001, 31 / 30


@dataclass(frozen=True)
class Terms:
    """Some rows of a book. Dates are day numbers."""

    row: Integers
    balance: Floats
    rate: Floats
    #: Earned from `reprices` to `ends`; zero if there is none.
    spread: Floats
    #: An annuity's given payment for each unit of balance; zero if it is to be worked out.
    payment: Floats
    amortisation: Codes
    day_count: Codes
    #: Between payments; zero if there is only the one at maturity.
    months: Integers
    #: How many payments are left, at least one.
    count: Integers
    #: No interest accrues before this day.
    start: Integers
    #: When the remaining balance falls due or takes a new rate.
    reprices: Integers
    #: Maturity, or the earliest withdrawal where that is what counts.
    ends: Integers
    maturity: Integers
    maturity_place: Integers
    #: The whole balance falls due the next day, without interest.
    overnight: Mask
    overdue: Mask
    # These two are None in a book without the column, which then does no work for them.
    #: The share of the balance that is due only at maturity.
    balloon: Floats | None = None
    #: How many of the payments left repay no principal; fewer than `count`.
    interest_only: Integers | None = None

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Integers | Mask | slice) -> "Terms":
        if not isinstance(chosen, slice) and chosen.dtype == np.bool_:
            chosen = np.flatnonzero(chosen)
        arrays = ((name, getattr(self, name)) for name in self.__dataclass_fields__)
        return Terms(**{name: array[chosen] for name, array in arrays if array is not None})

    @property
    def periodic_rate(self) -> Floats:
        """A full period's interest on each unit of balance, where there is no day count."""
        return self.rate * self.months / 12

    @cached_property
    def step(self) -> Integers:
        """Places between payments."""
        return np.maximum(self.months, 1) * PLACES_A_MONTH

    @cached_property
    def opening_place(self) -> Integers:
        """Where a full first period would begin."""
        return self.maturity_place - self.count * self.step

    def payments_by(self, days: Integers) -> Integers:
        """How many payments fall on or before each row's day."""
        # Dividing as floats is quicker, and exact for numbers of this size.
        passed = ((place_of(days) - self.opening_place) / self.step).astype(np.intp)
        return np.minimum(np.maximum(passed, 0), self.count)


class ContractColumns:
    """The positions' columns as arrays, from which any rows' terms can be drawn."""

    def __init__(self, positions: pd.DataFrame, as_of: date, *, liabilities_at_earliest: bool = False) -> None:
        self.today = day_number(as_of)
        self.side = word_codes(positions, "side", SIDES)
        self.rate_type = word_codes(positions, "rate_type", RATE_TYPES)
        self.amortisation = word_codes(positions, "amortisation", AMORTISATIONS)
        self.day_count = word_codes(positions, "day_count", DAY_COUNTS)
        if len(positions) and self.day_count.min() < BLANK_CODE:
            raise ValueError(f"day_count holds a word other than: {', '.join(DAY_COUNTS)}")
        self.frequency = positions["frequency"].to_numpy()
        self.balance, self.rate = numbers(positions, "balance"), numbers(positions, "rate")
        self.spread, self.payment = numbers(positions, "spread"), numbers(positions, "payment")
        self.maturity, self.next_reset = moments(positions, "maturity"), moments(positions, "next_reset")
        self.start = moments(positions, "start")
        self.cap, self.floor = numbers(positions, "cap"), numbers(positions, "floor")
        self.earliest = moments(positions, "earliest") if liabilities_at_earliest else None
        self.balloon = numbers(positions, "balloon") if has_term(positions, "balloon") else None
        self.interest_only_until = (
            moments(positions, "interest_only_until") if has_term(positions, "interest_only_until") else None
        )

    def signs(self, rows: Integers) -> Floats:
        """+1 for what the institution receives, −1 for what it pays."""
        side = self.side[rows]
        return np.where((side == ASSET) | (side == RECEIVE), 1.0, -1.0)

    def terms(self, rows: Integers) -> Terms:
        today, tomorrow = self.today, self.today + 1
        side, rate_type, balance = self.side[rows], self.rate_type[rows], self.balance[rows]
        maturity, reset = day_numbers(self.maturity[rows]), day_numbers(self.next_reset[rows])
        start = day_numbers(self.start[rows])

        # A floating leg that has not begun is worth its notional on the day that it begins.
        waiting = (start > today) & (rate_type == FLOATING) & ((side == RECEIVE) | (side == PAY))
        reset[waiting] = np.maximum(reset[waiting], start[waiting])

        matures, resets = maturity != NO_DAY, reset != NO_DAY
        dated = ((rate_type == FIXED) & matures) | (((rate_type == FIXED) | (rate_type == FLOATING)) & resets)
        overdue = dated & ((matures & (maturity <= today)) | (resets & (reset <= today)))
        overnight = overdue | ~dated
        # With no maturity, payment dates step back from the reset.
        maturity = np.maximum(np.where(matures, maturity, reset), tomorrow)

        ends = maturity
        if self.earliest is not None:
            earliest = day_numbers(self.earliest[rows])
            withdrawn = (side == LIABILITY) & (earliest != NO_DAY)
            overnight |= withdrawn & (earliest <= today)
            ends = np.where(withdrawn, np.clip(earliest, tomorrow, maturity), maturity)
        reprices = np.where(overnight, tomorrow, np.where(resets, np.minimum(reset, ends), ends))

        months = np.maximum(self.frequency[rows], 0).astype(np.intp)
        start = np.minimum(np.where((months == 0) & (start == NO_DAY), today, start), maturity)
        maturity_place = place_of(maturity)
        places_left = maturity_place - place_of(np.maximum(start, today))
        count = np.ceil(places_left / (np.maximum(months, 1) * PLACES_A_MONTH)).astype(np.intp)

        amortisation = np.where(matures, self.amortisation[rows], BULLET)
        payment = or_zero(self.payment[rows])
        given = (amortisation == ANNUITY) & (payment != 0) & (balance != 0)
        terms = Terms(
            row=rows,
            balance=balance,
            rate=or_zero(self.rate[rows]),
            spread=np.where(overnight | (reprices == ends), 0.0, or_zero(self.spread[rows])),
            payment=np.abs(np.divide(payment, balance, out=np.zeros(len(rows)), where=given)),
            amortisation=amortisation,
            day_count=self.day_count[rows],
            months=months,
            count=np.where(months == 0, 1, np.maximum(count, 1)),
            start=start,
            reprices=reprices,
            ends=ends,
            maturity=maturity,
            maturity_place=maturity_place,
            overnight=overnight,
            overdue=overdue,
        )
        if self.interest_only_until is not None:
            terms = _with_interest_only(terms, day_numbers(self.interest_only_until[rows]), today)
        if self.balloon is not None:
            terms = _with_balloon(terms, or_zero(self.balloon[rows]))
        return terms


def _with_interest_only(terms: Terms, until: Integers, today: int) -> Terms:
    """Return the terms with no principal in the payments on or before each row's day in `until`."""
    amortises = (terms.amortisation != BULLET) & (until < terms.maturity)
    interest_only = np.minimum(terms.payments_by(np.maximum(until, today)), terms.count - 1) * amortises
    # An export shows the payment now in force. One that is only the interest says nothing of those that follow it.
    interest = terms.periodic_rate * _ROUNDING * np.where(terms.day_count == BLANK_CODE, 1.0, _LONG_MONTH)
    is_only_interest = (until >= today) & (terms.payment <= interest)
    return replace(
        terms,
        interest_only=interest_only,
        amortisation=np.where(amortises, terms.amortisation, BULLET),
        payment=np.where(amortises & ~is_only_interest, terms.payment, 0.0),
    )


def _with_balloon(terms: Terms, balloon: Floats) -> Terms:
    """Return the terms with each row's balloon, an amount of money, as a share of its balance."""
    counts = (terms.amortisation != BULLET) & (terms.balance != 0)
    share = np.divide(balloon, terms.balance, out=np.zeros(len(terms)), where=counts)
    return replace(terms, balloon=np.minimum(np.abs(share), 1.0))


def or_zero(values: Floats) -> Floats:
    return np.where(np.isnan(values), 0.0, values)


def log_survival(prepayment: Floats, months: Integers) -> Floats:
    """The logarithm of the share of a balance that is not prepaid on one payment date."""
    with np.errstate(divide="ignore"):
        yearly = np.log1p(-np.minimum(prepayment, 1.0))
    # At 100% nothing survives to the last digit, and yet the logarithm stays finite.
    return np.maximum(yearly, -600.0) * (months / 12)
