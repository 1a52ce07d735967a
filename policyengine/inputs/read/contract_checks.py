"""What each kind of row needs before its cash flows can be projected, and the defaults for what it may leave out."""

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
from policyengine.inputs.formats.tables import Mask
from policyengine.inputs.layout import ContractLayout
from policyengine.inputs.read.headings import headings_not_read
from policyengine.inputs.read.values import ColumnReader, categorical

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
_EARLIEST_DATE = np.datetime64("1900-01-02")
_LONG_OVERDUE_YEARS = 20


class ContractRows:
    """Picks out a table's rows by what their cells hold."""

    def __init__(self, frame: dict[str, Any], reader: ColumnReader) -> None:
        self.frame, self.reader = frame, reader
        self.none = np.zeros(len(reader.table), dtype=bool)

    def given(self, name: str) -> Mask:
        """Return the rows that have a value in this column."""
        if (values := self.frame.get(name)) is None:
            return self.none
        if name in FREQUENCY_COLUMNS:
            return np.asarray(values != NO_FREQUENCY)
        return np.asarray(pd.notna(values))

    def being(self, name: str, *words: str) -> Mask:
        """Return the rows that have one of these words in this column."""
        if name not in self.frame:
            return self.none
        values = self.frame[name]
        rows = self.none
        for code in [code for code, word in enumerate(values.categories) if word in words]:
            rows = rows | (values.codes == code)
        return rows

    def need(self, rows: Mask, names: tuple[str, ...], who: str) -> None:
        """Refuse those of these rows that are blank in any of these columns. `who` says what kind of row they are."""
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
        remedy += headings_not_read(self.reader.unread)
        first = rows & (np.arange(len(rows)) == rows.argmax())
        self.reader.refuse(name, first, f"has no column; {who} needs one ({counted(int(rows.sum()), 'row')}); {remedy}")
        self.reader.refused[name] = rows | self.reader.refused.get(name, np.False_)

    def default(self, name: str, rows: Mask, word: str, choices: tuple[str, ...]) -> None:
        """Give this word to those of these rows that are blank in the column."""
        if (blank := rows & ~self.given(name)).any():
            self.frame[name] = categorical(
                np.where(blank, np.int8(choices.index(word)), self.frame[name].codes), choices
            )


def check_contracts(frame: dict[str, Any], reader: ColumnReader, *, is_adjustment: bool) -> None:
    """Refuse each row that lacks what its kind needs or contradicts itself, and fill in the defaults."""
    rows = ContractRows(frame, reader)
    every = ~rows.none
    if reader.layout.strict and "side" in reader.named:
        rows.need(every, ("side",), "a row that the layout does not list under `totals` or `skip`")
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
    _check_resets(rows, ordinary & rows.being("rate_type", "floating"))
    rows.default("amortisation", every, "bullet", AMORTISATIONS)
    _check_dates(rows)
    if "balloon" in frame:
        is_larger = np.abs(frame["balloon"]) > np.abs(frame["balance"]) * (1 + 1e-9)
        reader.refuse_cells("balloon", is_larger, ", more than the balance; correct one of them")
    if "cap" in frame and "floor" in frame:
        reader.refuse("cap", frame["cap"] < frame["floor"], "is below the floor; correct one of them")
    if "volatility" in frame:
        reader.refuse("volatility", frame["volatility"] < 0, "is negative; expected a normal volatility in percent")


def _check_resets(rows: ContractRows, floating: Mask) -> None:
    """A floating row with no reset counts as overnight, which flatters a book whose resets were only left unread."""
    reader, layout = rows.reader, rows.reader.layout
    if not layout.strict or (isinstance(layout, ContractLayout) and layout.floating_without_reset):
        return
    lacking = floating & ~rows.given("next_reset") & ~reader.refused.get("next_reset", np.False_)
    fault = (
        "a floating-rate contract has no next_reset; give it one, or name its heading under `columns`, or if such "
        "rows reprice daily, say `floating_without_reset: overnight`"
    )
    reader.table.refuse(reader.problems, lacking, reader.named.get("next_reset"), fault)


def _check_derivatives(rows: ContractRows, derivative: Mask, special: Mask) -> None:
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


def _check_dates(rows: ContractRows) -> None:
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
