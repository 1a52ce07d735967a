"""What each kind of row needs before its cash flows can be projected, and the defaults for what it may leave out."""

import re
from typing import Any

import numpy as np
import pandas as pd

from policyengine.basics.dates import add_months
from policyengine.basics.text import counted
from policyengine.inputs import limits
from policyengine.inputs.columns import (
    AMORTISATIONS,
    AT_MATURITY,
    DATE_COLUMNS,
    FREQUENCY_COLUMNS,
    NO_FREQUENCY,
    OPTION_INSTRUMENTS,
    RATE_TYPES,
)
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.formats.tables import Mask, lines_in_words
from policyengine.inputs.tables.column_reader import ColumnReader, categorical

_INSTRUMENT_NEEDS = {
    "fra": ("start", "maturity", "rate"),
    "future": ("start", "maturity", "rate"),
    "cap": ("strike", "maturity", "frequency"),
    "floor": ("strike", "maturity", "frequency"),
    "payer_swaption": ("strike", "expiry", "maturity", "frequency"),
    "receiver_swaption": ("strike", "expiry", "maturity", "frequency"),
    "fx_forward": ("maturity",),
}
_USUAL_VALUES = {"frequency": "monthly", "amortisation": "annuity"}
#: A payment so many times a period's interest repays principal too.
_BEYOND_INTEREST = 1.1
#: Ledgers write 0, or a row of nines, for no cap.
_NO_CAP_FROM = 0.99
_REPAYS = re.compile(
    r"repayment|amorti[sz]ing|annuit|instal+ment|(?:capital|principal) (?:and|&) interest|\b[pc]&i\b", re.IGNORECASE
)
_EARLIEST_DATE = np.datetime64("1900-01-02")
_LONG_OVERDUE_YEARS = 20


class _Rows:
    """Picks out a table's rows by what their cells hold."""

    def __init__(self, frame: dict[str, Any], reader: ColumnReader) -> None:
        self.frame, self.reader = frame, reader
        self.none = np.zeros(len(reader.table), dtype=bool)

    def given(self, name: str) -> Mask:
        if (values := self.frame.get(name)) is None:
            return self.none
        if name in FREQUENCY_COLUMNS:
            return np.asarray(values != NO_FREQUENCY)
        return np.asarray(pd.notna(values))

    def being(self, name: str, *words: str) -> Mask:
        if name not in self.frame:
            return self.none
        values = self.frame[name]
        rows = self.none
        for code in [code for code, word in enumerate(values.categories) if word in words]:
            rows = rows | (values.codes == code)
        return rows

    def need(self, rows: Mask, names: tuple[str, ...], who: str) -> None:
        for name in names if rows.any() else ():
            lacking = rows & ~self.given(name)
            if name in self.reader.named:
                self.reader.refuse(name, lacking, f"is blank; {who} needs one")
            elif lacking.any():
                self._need_column(name, lacking & ~self.reader.refused.get(name, np.False_), who)

    def _need_column(self, name: str, rows: Mask, who: str) -> None:
        """One message, at the first of the rows, since one setting answers for them all."""
        remedy = "add it, or name its heading under `columns`"
        if example := _USUAL_VALUES.get(name):
            remedy = (
                f"name its heading under `columns`, or give every row one, as in `constants: {{{name}: {example}}}`"
            )
        first = rows & (np.arange(len(rows)) == rows.argmax())
        self.reader.refuse(name, first, f"has no column; {who} needs one ({counted(int(rows.sum()), 'row')}); {remedy}")
        self.reader.refused[name] = rows | self.reader.refused.get(name, np.False_)

    def default(self, name: str, rows: Mask, word: str, choices: tuple[str, ...]) -> None:
        if (blank := rows & ~self.given(name)).any():
            self.frame[name] = categorical(
                np.where(blank, np.int8(choices.index(word)), self.frame[name].codes), choices
            )


def check_contracts(frame: dict[str, Any], reader: ColumnReader, *, is_adjustment: bool) -> None:
    rows = _Rows(frame, reader)
    every = ~rows.none
    rows.need(every, ("side", "category", "balance"), "every row")
    if is_adjustment:
        rows.need(every, ("reason", "approver"), "every adjustment")
    derivative, equity = rows.being("side", "receive", "pay"), rows.being("side", "equity")
    special = derivative & rows.given("instrument") & ~rows.being("instrument", "swap")
    _check_derivatives(rows, derivative, special)
    rows.default("rate_type", equity, "non_interest", RATE_TYPES)
    rows.need(every, ("rate_type",), "every row")

    ordinary = ~special & ~equity
    fixed = ordinary & rows.being("rate_type", "fixed")
    resetting = ordinary & rows.being("rate_type", "floating") & rows.given("next_reset")
    rows.need(fixed, ("maturity", "rate", "frequency"), "a fixed-rate contract")
    rows.need(resetting, ("rate",), "a floating-rate contract with a next_reset")
    rows.need(resetting & rows.given("maturity"), ("frequency",), "a floating-rate contract with a next_reset")
    scheduled = fixed | resetting
    rows.need(scheduled & (frame["frequency"] == AT_MATURITY), ("start",), "a contract that pays at_maturity")
    _check_unstated_amortisation(rows, scheduled & ~rows.given("amortisation") & ~derivative)
    rows.default("amortisation", every, "bullet", AMORTISATIONS)
    _check_dates(rows)
    if "cap" in frame:
        _check_caps(rows, ordinary)
    if "volatility" in frame:
        reader.refuse("volatility", frame["volatility"] < 0, "is negative; expected a normal volatility in percent")


def _check_unstated_amortisation(rows: _Rows, unstated: Mask) -> None:
    frame, reader = rows.frame, rows.reader
    if not unstated.any():
        return
    if "payment" in frame:
        interest = np.abs(frame["balance"] * frame["rate"]) * frame["frequency"] / 12
        repays = (np.abs(frame["payment"]) > _BEYOND_INTEREST * interest) & (frame["frequency"] > 0)
        is_last = np.abs(frame["payment"]) >= np.abs(frame["balance"])
        rows.need(unstated & repays & ~is_last, ("amortisation",), "a contract whose payment is more than its interest")
    told = f"{counted(int(unstated.sum()), 'contract')} with no amortisation, taken to repay at maturity"
    named_so = (name for name in frame["category"].categories if _REPAYS.search(name))
    doubted = next((name for name in named_so if (unstated & rows.being("category", name)).any()), None)
    although = f", although some are called {quoted(doubted)}" if doubted else ""
    reader.context.note_or_fail("amortisation", doubted or "", reader.table.place, told + although, fails=bool(doubted))


def _check_caps(rows: _Rows, ordinary: Mask) -> None:
    """A cap of 0 is real only where every row that has one is already at or below it, and some are below."""
    frame, reader = rows.frame, rows.reader
    cap, rate = frame["cap"], frame["rate"]
    zero = cap == 0
    is_real = (rate[zero] < 0).any() and not (rate[zero] > 0).any()
    if (fillers := (zero & ~is_real) | (cap >= _NO_CAP_FROM)).any():
        written = quoted(reader.named["cap"].at(int(fillers.argmax())))
        reader.context.note(
            reader.table.place, f"a cap such as {written} is read as no cap, on {counted(int(fillers.sum()), 'row')}"
        )
        cap = frame["cap"] = np.where(fillers, np.nan, cap)
    if "floor" in frame:
        reader.refuse("cap", cap < frame["floor"], "is below the floor; correct one of them")
    if (exceeded := ordinary & rows.being("rate_type", "floating", "managed") & (rate > cap)).any():
        doubt = "the rate is above the cap, so that may be a margin or another figure, and not the highest rate"
        lines = lines_in_words(reader.table.lines[exceeded], 10)
        reader.context.fail("terms", "rate above cap", reader.table.place, f"on {lines} {doubt}")


def _check_derivatives(rows: _Rows, derivative: Mask, special: Mask) -> None:
    misplaced = rows.being("side", "asset", "liability") & rows.being("instrument", "swap", *_INSTRUMENT_NEEDS)
    rows.reader.refuse_cells(
        "side",
        misplaced & ~rows.being("rate_type", "non_interest"),
        ", but the instrument is a derivative; expected receive or pay",
    )
    if not derivative.any():
        return
    for instrument, names in _INSTRUMENT_NEEDS.items():
        rows.need(derivative & rows.being("instrument", instrument), names, f"the instrument {instrument}")
    forward = derivative & rows.being("instrument", "fx_forward")
    in_one_row = forward & (rows.given("other_currency") | rows.given("other_balance"))
    rows.need(in_one_row, ("other_currency", "other_balance"), "an fx_forward in one row")
    swap = derivative & ~special & rows.given("floating_rate")
    rows.need(swap, ("next_reset",), "a swap in one row")
    rows.reader.refuse(
        "rate_type",
        swap & rows.given("rate_type") & ~rows.being("rate_type", "fixed"),
        "is not fixed; a swap in one row is its fixed leg, with the other leg's rate under floating_rate",
    )
    rows.default("rate_type", special & rows.being("instrument", *OPTION_INSTRUMENTS), "floating", RATE_TYPES)
    rows.default("rate_type", special | swap, "fixed", RATE_TYPES)


def _check_dates(rows: _Rows) -> None:
    frame, reader = rows.frame, rows.reader
    latest = np.datetime64(add_months(reader.context.as_of, limits.TERM_YEARS * 12), "s")
    long_past = np.datetime64(add_months(reader.context.as_of, -_LONG_OVERDUE_YEARS * 12), "s")
    remedy = "if it stands for no date, list it under `blank`"
    for name in [name for name in DATE_COLUMNS if name in frame]:
        reader.refuse_cells(name, frame[name] > latest, f", over {limits.TERM_YEARS} years ahead; {remedy}")
        too_early = frame[name] < (long_past if name in ("maturity", "next_reset") else _EARLIEST_DATE)
        reader.refuse_cells(name, too_early, f", decades ago; correct the year or, {remedy}")
    for name in ("start", "expiry"):
        if name in frame:
            fault = f"is before the {name}; correct one of them"
            reader.refuse("maturity", frame["maturity"] < frame[name], fault)
