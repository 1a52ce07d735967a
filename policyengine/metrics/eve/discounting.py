"""What each pool is worth today under each set of rates and behaviour: its part in economic value of equity (EVE)."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Literal

import numpy as np
import pandas as pd

from policyengine.basics.text import counted
from policyengine.cashflows.arrays import Codes, Floats, Integers, numbers
from policyengine.cashflows.projection import present_values
from policyengine.metrics.flows.behaviour import Behaviour
from policyengine.metrics.flows.dated import Dated, contract_flows, days_left, departures, flows_by_row, kept_flows
from policyengine.metrics.flows.options import OptionCase, option_lives, option_worth
from policyengine.metrics.method import Context
from policyengine.metrics.rates.moves import Move
from policyengine.metrics.rows.pools import Pools, Selection
from policyengine.metrics.rows.row_figures import term_between

#: Times a year that a rate compounds; None is continuously.
Compounding = Floats | float | None
Weighting = Literal["value", "time", "slope"]

#: Discount factors are tabulated for at most this many days.
_LONGEST_TABLE = 120 * 365


@dataclass(frozen=True, eq=False)
class OwnYields:
    """Each row's yield, and how many times a year it compounds."""

    rates: Floats
    payments_a_year: Floats


def own_yields(context: Context, selection: Selection) -> OwnYields:
    """Return each row's `market_yield`, else its `rate`, else zero, with a note where one stands in."""
    contracts = context.book.contracts
    market, rate, chosen = numbers(contracts, "market_yield"), numbers(contracts, "rate"), selection.row_mask()
    if at_rate := int((np.isnan(market) & ~np.isnan(rate) & chosen).sum()):
        context.note(f"With no `market_yield`, the contract's rate is the yield of {counted(at_rate, 'row')}.")
    if (blank := np.isnan(market) & np.isnan(rate) & chosen).any():
        context.note(f"Rows with neither a yield nor a rate are discounted at zero ({context.book.lines_of(blank)}).")
    months = contracts["frequency"].to_numpy()
    return OwnYields(np.nan_to_num(np.where(np.isnan(market), rate, market)), 12 / np.where(months > 0, months, 12))


def calendar_years(context: Context, days: Integers) -> Floats:
    """Return years in which whole months are twelfths, so that a bond is at par when its yield equals its rate."""
    codes, distinct = pd.factorize(days)
    today = np.full(len(distinct), np.datetime64(context.period.as_of, "D"))
    return term_between(today, today + distinct)[codes]


@dataclass(frozen=True, eq=False)
class ValuationCase:
    """One valuation of the book."""

    behaviour: Behaviour
    move: Callable[[str], Move] = Move
    """For each currency."""
    volatility_multiplier: float = 1.0
    weighting: Weighting = "value"
    """Each flow's value as it is, times its time, or times the rate at which it falls as its own rate rises."""


@dataclass(frozen=True, eq=False)
class Discounter:
    """Values flows and options. Its tables have a line for each pool and a column for each case."""

    context: Context
    cases: Sequence[ValuationCase]
    moves: Mapping[str, Sequence[Move]]
    """For each currency, a move for each case."""
    compounding: Literal["continuous", "annual"] | None
    at_earliest: bool

    def banded(self, selection: Selection, years: Floats, flows: Sequence[Floats]) -> Floats:
        """Return the value of each case's `flows`, which are by pool and by these times, unsigned by side."""
        values = np.zeros((len(selection.pools), len(self.cases)))
        for currency, moves in self.moves.items():
            own = selection.in_currency(currency)
            for index, move in enumerate(moves):
                # A floor that binds only where this currency has nothing moves no figure, and earns no note.
                amounts = flows[index][own]
                held, worth = amounts.any(axis=0), np.zeros(len(years))
                if held.any():
                    worth[held] = self._on_the_curve(index, move, years[held])
                values[own, index] = amounts @ worth
        return values

    def dated(self, selection: Selection, *, at_own_yields: bool) -> Floats:
        """Return the value of flows on their exact dates, unsigned by side."""
        context, pools = self.context, selection.pools
        values = np.zeros((len(self.cases), len(pools)))
        yields = own_yields(context, selection) if at_own_yields else None
        too_many: list[int] = []
        for key, behaviour in {case.behaviour.key: case.behaviour for case in self.cases}.items():
            alike = [index for index, case in enumerate(self.cases) if case.behaviour.key == key]
            if yields:
                for block in flows_by_row(context, selection, behaviour, self.at_earliest):
                    self._add_values(values, alike, pools, pools.of_row[block.owner], block, yields)
                continue
            kept = kept_flows(context, selection, behaviour, self.at_earliest)
            too_many += [] if kept else alike
            for block in chain([kept] if kept else [], departures(context, selection, behaviour)):
                self._add_values(values, alike, pools, block.owner, block)
        if too_many:
            self._add_contract_by_contract(values, too_many, selection)
        return values.T

    def _add_values(
        self, values: Floats, cases: list[int], pools: Pools, pool: Codes, flows: Dated, yields: OwnYields | None = None
    ) -> None:
        """Add to `values` what some flows, each in a `pool`, are worth in these cases."""
        currencies = pools.coded["currency"][pool]
        for currency in currencies.distinct():
            own = np.flatnonzero(currencies.equal_to(currency))
            part = Dated(flows.owner[own], flows.days[own], flows.amount[own])
            for index, worth in zip(cases, self._unit_values(part, cases, self.moves[currency], yields), strict=True):
                np.add.at(values[index], pool[own], part.amount * worth)

    def _add_contract_by_contract(self, values: Floats, cases: list[int], selection: Selection) -> None:
        """Add the value of contractual flows that are too many to keep, discounting each as it is projected."""
        context, pools, days = self.context, selection.pools, days_left(self.context)
        behaviours = [self.cases[index].behaviour for index in cases]
        wanted = selection.narrowed(pools.has_flows & np.any([behaviour.staying for behaviour in behaviours], axis=0))
        rows, currencies, currency_of = wanted.row_mask(), wanted.currencies, np.zeros(len(pools), dtype=np.intp)
        # A table of every day would be too long for perpetual contracts, which are few.
        is_perpetual = days > _LONGEST_TABLE
        for index, behaviour in zip(cases, behaviours, strict=True) if (rows & is_perpetual).any() else ():
            for block in contract_flows(context, pools, rows & is_perpetual, behaviour, self.at_earliest):
                self._add_values(values, [index], pools, pools.of_row[block.owner], block)

        rows &= ~is_perpetual
        last_days = np.ones(len(pools), dtype=days.dtype)
        np.maximum.at(last_days, pools.of_row[rows], days[rows])
        worth = np.zeros((len(cases), len(currencies), last_days.max() + 1))
        for code, currency in enumerate(currencies):
            own = wanted.in_currency(currency)
            currency_of[own], years = code, np.arange(1, last_days[own].max() + 1) / 365
            for table, index in zip(worth, cases, strict=True):
                table[code, 1 : len(years) + 1] = self._on_the_curve(index, self.moves[currency][index], years)
        values[cases] += present_values(
            context.book.rows,
            context.period.as_of,
            np.where(rows, pools.of_row, -1),
            currency_of,
            np.array([behaviour.prepayment for behaviour in behaviours]),
            worth,
            liabilities_at_earliest=self.at_earliest,
        ) * [behaviour.staying for behaviour in behaviours]

    def options(self, selection: Selection) -> Floats:
        """Return the options' values, signed by side."""
        held = set(selection.currencies)
        currencies = [currency for currency in self.moves if currency in held]
        cases = []
        for index, case in enumerate(self.cases):
            moves = {currency: self.moves[currency][index] for currency in currencies}
            curves = {currency: partial(self._continuous_rates, move) for currency, move in moves.items()}
            keys = {currency: (move, self.compounding == "annual") for currency, move in moves.items()}
            cases.append(OptionCase(case.behaviour, curves, case.volatility_multiplier, keys))
        for currency in currencies:
            self._note_floors_on_options(selection, currency)
        priced = selection.narrowed(selection.pools.having("currency", *currencies))
        return option_worth(self.context, priced, cases, at_earliest=self.at_earliest).T

    def _note_floors_on_options(self, selection: Selection, currency: str) -> None:
        """Note where a floor or a largest fall binds during the options' lives, even if their values were kept."""
        if bounded := [move for move in self.moves[currency] if move.floor or move.largest_fall < np.inf]:
            years = option_lives(self.context, selection.narrowed(selection.in_currency(currency)))
            for move in bounded:
                self._rates(move, years, self.context.note)

    @property
    def _times_a_year(self) -> Compounding:
        return 1.0 if self.compounding == "annual" else None

    def _unit_values(
        self, flows: Dated, cases: list[int], moves: Sequence[Move], yields: OwnYields | None
    ) -> Iterator[Floats]:
        if yields is None:
            day_of_flow, days = pd.factorize(flows.days)
            yield from (self._on_the_curve(index, moves[index], days / 365)[day_of_flow] for index in cases)
            return
        years, rates = calendar_years(self.context, flows.days), yields.rates[flows.owner]
        times_a_year = self._times_a_year if self.compounding else yields.payments_a_year[flows.owner]
        for index in cases:
            moved = rates + moves[index].at(years, rates, self.context.note)
            yield _weights(self.cases[index].weighting, years, moved, times_a_year)

    def _on_the_curve(self, case: int, move: Move, years: Floats) -> Floats:
        return _weights(
            self.cases[case].weighting, years, self._rates(move, years, self.context.note), self._times_a_year
        )

    def _rates(self, move: Move, years: Floats, note: Callable[[str], None]) -> Floats:
        rates = _compounded(self.context.curve(move.currency).rates_at(years), self._times_a_year)
        return rates + move.at(years, rates, note)

    def _continuous_rates(self, move: Move, years: Floats) -> Floats:
        return _continuous(self._rates(move, years, lambda _: None), self._times_a_year)


def _compounded(continuous: Floats, times_a_year: Compounding) -> Floats:
    """The same growth, quoted with this compounding."""
    return continuous if times_a_year is None else times_a_year * np.expm1(continuous / times_a_year)


def _continuous(rates: Floats, times_a_year: Compounding) -> Floats:
    return rates if times_a_year is None else times_a_year * np.log1p(rates / times_a_year)


def _weights(weighting: Weighting, years: Floats, rates: Floats, times_a_year: Compounding) -> Floats:
    """For one unit due at each of these times."""
    worth: Floats = np.exp(-_continuous(rates, times_a_year) * years)
    if weighting == "value":
        return worth
    return worth * years / (1 if weighting == "time" or times_a_year is None else 1 + rates / times_a_year)
