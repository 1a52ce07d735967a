"""Derivatives given on one row, written out as the `receive` and `pay` legs that they amount to."""

from typing import Any

import numpy as np
import pandas as pd

from policyengine.basics.text import match_key
from policyengine.cashflows.arrays import BLANK_CODE, OTHER_CODE, Floats, Mask, has_term, moments, numbers, word_codes
from policyengine.cashflows.terms import FIXED, FLOATING, PAY, RECEIVE
from policyengine.inputs.columns import (
    AT_MATURITY,
    LINEAR_INSTRUMENTS,
    NO_FREQUENCY,
    OPTION_INSTRUMENTS,
    RATE_TYPES,
    SIDES,
)

_INSTRUMENTS = LINEAR_INSTRUMENTS + OPTION_INSTRUMENTS
_FLOATING_TERMS = ("next_reset", "spread", "cap", "floor", "index")


def instrument_is(positions: pd.DataFrame, *words: str) -> Mask:
    """The `receive` and `pay` rows whose `instrument` is one of these words; an empty word means a blank."""
    if "instrument" not in positions and "" not in words:
        return np.zeros(len(positions), dtype=np.bool_)
    codes = [_INSTRUMENTS.index(word) if word else BLANK_CODE for word in words]
    return is_derivative(positions) & np.isin(word_codes(positions, "instrument", _INSTRUMENTS), codes)


def is_option(positions: pd.DataFrame) -> Mask:
    """Stand-alone caps, floors and swaptions, which have a value but no flows."""
    return instrument_is(positions, *OPTION_INSTRUMENTS)


def unknown_instruments(positions: pd.DataFrame) -> Mask:
    """Derivatives that cannot be valued: of a kind that we do not know, or lacking a term that makes their legs."""
    derivative = is_derivative(positions)
    if not derivative.any():
        return derivative
    no_maturity = np.isnat(moments(positions, "maturity"))
    half_exchange = _given(positions, "other_currency") != _given(positions, "other_balance")
    rate_type, floating_rate = word_codes(positions, "rate_type", RATE_TYPES), _given(positions, "floating_rate")
    # Taken for a leg, such a row would reprice at the missing leg's reset and seem to carry no risk.
    resets = moments(positions, "next_reset") < moments(positions, "maturity")
    half_swap = (rate_type == FIXED) & resets & ~floating_rate
    # This could be a floating leg, or a whole swap whose side is that of either leg.
    leg_or_swap = (rate_type == FLOATING) & floating_rate
    unknown: Mask = (
        (derivative & (word_codes(positions, "instrument", _INSTRUMENTS) == OTHER_CODE))
        | (instrument_is(positions, "fra", "future") & (no_maturity | ~_given(positions, "start")))
        | (instrument_is(positions, "fx_forward") & (no_maturity | half_exchange))
        | (instrument_is(positions, "swap") & half_swap)
        | (instrument_is(positions, "swap", "") & leg_or_swap)
    )
    return unknown


def with_legs(positions: pd.DataFrame) -> pd.DataFrame:
    """The positions with each one-row derivative replaced, where it stood, by its two legs.

    The legs keep the row's id, file, line and other columns. Call this once: legs are not told apart from the rows
    that they came from. A book with nothing to expand is returned as it is.
    """
    if "instrument" not in positions and "floating_rate" not in positions:
        return positions
    known = ~unknown_instruments(positions)
    swap = instrument_is(positions, "swap", "") & _given(positions, "floating_rate") & known
    forward_rate = instrument_is(positions, "fra", "future") & known
    exchange = instrument_is(positions, "fx_forward") & known
    if not (swap | forward_rate | exchange).any():
        return positions
    two_currencies = (swap | exchange) & _given(positions, "other_currency") & _given(positions, "other_balance")

    origin = np.repeat(np.arange(len(positions)), 1 + (swap | forward_rate | two_currencies))
    second = np.diff(origin, prepend=-1) == 0
    legs = positions.take(origin).reset_index(drop=True)
    swap, forward_rate, exchange = swap[origin], forward_rate[origin], exchange[origin]

    _set(legs, second, side=np.where(legs["side"][second] == "receive", "pay", "receive"))
    _set(legs, swap | forward_rate | exchange, rate_type="fixed")
    _set(legs, (swap & ~second) | forward_rate | exchange, **dict.fromkeys(_FLOATING_TERMS))
    _set(legs, forward_rate | exchange, frequency=AT_MATURITY, amortisation="bullet")
    _set(legs, exchange | (forward_rate & second), rate=0.0)
    if (lent := forward_rate & second).any():
        _set(legs, lent, maturity=legs["start"][lent])
    if (floating := swap & second).any():
        _make_floating(legs, floating)
    if (foreign := two_currencies[origin] & second).any():
        if has_term(legs, "balloon"):
            _set(legs, foreign, balloon=_balloon_share(legs)[foreign] * numbers(legs, "other_balance")[foreign])
        _set(legs, foreign, currency=_currencies(legs, foreign), balance=numbers(legs, "other_balance")[foreign])
    _set(legs, swap | exchange, floating_rate=None, other_currency=None, other_balance=None)
    return legs


def _balloon_share(legs: pd.DataFrame) -> Floats:
    """Return each leg's balloon as a share of its notional, or NaN if it lacks either."""
    balance = numbers(legs, "balance")
    share: Floats = np.divide(numbers(legs, "balloon"), balance, out=np.full(len(legs), np.nan), where=balance != 0)
    return share


def _make_floating(legs: pd.DataFrame, rows: Mask) -> None:
    _set(legs, rows, rate_type="floating", rate=numbers(legs, "floating_rate")[rows], payment=None)
    if "floating_frequency" in legs:
        own = rows & (legs["floating_frequency"].to_numpy() > NO_FREQUENCY)
        _set(legs, own, frequency=legs["floating_frequency"][own].astype(legs["frequency"].dtype))


def _currencies(legs: pd.DataFrame, rows: Mask) -> list[str]:
    """The other currency of these rows, spelt as `currency` spells it, and added to its categories if need be."""
    spellings = {match_key(code): code for code in legs["currency"].cat.categories}
    codes = [spellings.setdefault(match_key(code), code.strip().upper()) for code in legs["other_currency"][rows]]
    legs["currency"] = legs["currency"].cat.set_categories(list(spellings.values()))
    return codes


def _set(legs: pd.DataFrame, rows: Mask, **values: Any) -> None:
    if rows.any():
        for column, value in values.items():
            if column in legs:
                legs.loc[rows, column] = value


def is_derivative(positions: pd.DataFrame) -> Mask:
    """Return which rows are `receive` or `pay`. Only these may share an id."""
    side = word_codes(positions, "side", SIDES)
    derivative: Mask = (side == RECEIVE) | (side == PAY)
    return derivative


def _given(positions: pd.DataFrame, column: str) -> Mask:
    return positions[column].notna().to_numpy() if column in positions else np.zeros(len(positions), dtype=np.bool_)
