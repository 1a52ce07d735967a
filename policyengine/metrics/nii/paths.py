"""Simulates a selection's net interest income along paths of rates, and keeps it for other measures."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from policyengine.cashflows.arrays import Floats, Integers, Mask, distinct
from policyengine.cashflows.repricing import PoolSettings, Shift
from policyengine.cashflows.simulation import SimulatedIncome, simulate
from policyengine.inputs.period import Curve
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.behaviour import Behaviour, digest
from policyengine.metrics.flows.member_projections import SharedTable
from policyengine.metrics.flows.options import option_rows
from policyengine.metrics.method import Context
from policyengine.metrics.rates.moves import Move
from policyengine.metrics.rows.pools import Selection


@dataclass(frozen=True, eq=False)
class RatePath:
    """One future for the book: what rates do, and how customers respond. Arrays have an entry for each pool."""

    behaviour: Behaviour
    pass_through: Floats
    lag: Integers
    """In months."""
    rate_floor: Floats
    """NaN where there is none."""
    moving: Mask
    """The pools that the scenario's move reaches."""
    moves: Mapping[str, Move] = field(default_factory=dict)
    """By currency; none in the base."""
    ramp: float | None = None

    @cached_property
    def pricing(self) -> Floats:
        """A line for each pool. Paths can be simulated together for the pools in which this is equal."""
        deposits = self.behaviour.deposits
        core = deposits.is_deposit, deposits.core, deposits.months, deposits.runs_off
        return np.column_stack([*core, self.pass_through, self.lag, np.nan_to_num(self.rate_floor, nan=-np.inf)])

    @property
    def settings(self) -> Floats:
        """A line for each pool, with all of the path that may differ from one pool to the next."""
        return np.column_stack([self.pricing, self.behaviour.prepayment, self.behaviour.early_redemption, self.moving])


@dataclass(frozen=True, eq=False)
class Plan:
    """What holds on every path of a measure."""

    months: int
    run_off: bool
    size: Floats | None
    """Each pool's balance today and at each month's end, for each unit that it has today; None if none grows."""
    on_forwards: bool
    """Rates follow today's forward curve, and a scenario's move comes on top."""

    @cached_property
    def key(self) -> Hashable:
        """Equal where plans are."""
        return self.months, self.run_off, None if self.size is None else digest(self.size), self.on_forwards


def simulated(context: Context, selection: Selection, plan: Plan, paths: Sequence[RatePath]) -> tuple[Floats, Mask]:
    """Return income by path, pool and month, and the pools in which some path takes a liability's rate below zero.

    Raises `NotEvaluableError` if an option's payoff is unknown.
    """
    pools, tables = selection.pools, context.book.tables
    keys = [(pools, plan.key, tuple(path.moves.values()), path.ramp) for path in paths]
    settings = [path.settings for path in paths]
    # A line holds the months' income, and then 1 if a rate went below zero.
    recalled = [
        tables.recall(("income", key), own, _bearing(selection, path), (plan.months + 1,))
        for key, own, path in zip(keys, settings, paths, strict=True)
    ]
    lines, missing = np.array([table for table, _ in recalled]), np.array([lacking for _, lacking in recalled])
    remarks: dict[Hashable, set[tuple[str, str]]] = context.book.cache.setdefault("remarks on rate paths", {})
    run = _Run(context, selection, plan, [remarks.setdefault(key, set()) for key in keys])
    wanted = missing.copy()
    shared = [_shared(context, selection, plan, path) for path in paths]
    for index, with_members in enumerate(shared):
        if with_members:
            taken, remarked = with_members.take(settings[index], lines[index], missing[index])
            wanted[index] &= ~taken
            remarks[keys[index]] |= remarked
    while wanted.any():
        # The first path that is wanted goes with every other that prices any of its pools in the same way.
        first = int(wanted.any(axis=1).argmax())
        alike = wanted & wanted[first] & [(path.pricing == paths[first].pricing).all(axis=1) for path in paths]
        run.fill(lines, alike, paths)
        wanted &= ~alike
    for key, own, known, table in zip(keys, settings, missing, lines, strict=True):
        tables.keep(("income", key), own, known, table)
    for index, with_group in enumerate(shared):
        if with_group:
            with_group.leave(settings[index], missing[index], lines[index], frozenset(remarks[keys[index]]))

    currencies = selection.currencies
    for sentence in sorted({sentence for key in keys for currency, sentence in remarks[key] if currency in currencies}):
        context.note(sentence)
    if (unknown := np.isnan(lines).any(axis=(0, 2))).any():
        rows = option_rows(context, selection.narrowed(unknown))
        raise NotEvaluableError(
            f"the payoff of the option at {context.book.lines_of(rows)} is unknown; give it a strike, a maturity and a "
            "frequency, and a swaption an expiry that has not passed"
            if len(rows)
            else "it comes to no finite figure; check the rates and curves"
        )
    return lines[..., :-1], np.logical_or.reduce(lines[..., -1])


def _shared(context: Context, selection: Selection, plan: Plan, path: RatePath) -> SharedTable | None:
    """Return the table of a path's income that a member shares with its group. A book that grows shares none."""
    if plan.size is not None:
        return None
    markets = {currency: path.moves.get(currency) for currency in selection.currencies}
    return SharedTable(context.book, selection.pools, ("income", plan.key, path.ramp), markets)


def _bearing(selection: Selection, path: RatePath) -> Mask:
    """Return the chosen pools that have a rate. One that bears no interest has one only where it is a deposit."""
    return selection.chosen & (~selection.pools.is_insensitive | path.behaviour.deposits.is_deposit)


@dataclass(frozen=True, eq=False)
class _Run:
    """Hands paths to the simulation."""

    context: Context
    selection: Selection
    plan: Plan
    remarks: Sequence[set[tuple[str, str]]]
    """For each path, what is found of floors on market rates, as (currency, sentence)."""

    def fill(self, lines: Floats, wanted: Mask, paths: Sequence[RatePath]) -> None:
        """Work out the wanted lines, (paths, pools). The first path that is wanted has the pricing of them all."""
        indexes = np.flatnonzero(wanted.any(axis=1)).tolist()
        shifted = [index for index in indexes if paths[index].moves or self.plan.on_forwards]
        unshifted = [index for index in indexes if index not in shifted]
        # Every simulation has a base, which is thrown away unless a path with no shift is wanted.
        income = self._simulated(np.logical_or.reduce(wanted), paths, indexes[0], (unshifted or indexes)[0], shifted)
        for index in unshifted[:1]:
            lines[index, wanted[index], :-1] = income.base[wanted[index]]
        for index, amounts, below_zero in zip(shifted, income.shocked, income.below_zero, strict=True):
            lines[index, wanted[index]] = np.column_stack([amounts, below_zero])[wanted[index]]
        for index in unshifted[1:]:
            self.fill(lines, wanted & (np.arange(len(paths)) == index)[:, None], paths)

    def _simulated(
        self, wanted: Mask, paths: Sequence[RatePath], priced_as: int, base: int, shifted: Sequence[int]
    ) -> SimulatedIncome:
        pools, period, pricing = self.selection.pools, self.context.period, paths[priced_as]
        deposits = pricing.behaviour.deposits
        behaviours = [paths[index].behaviour for index in (base, *shifted)]
        markets, examples = distinct(pools.coded["currency"].codes, *(paths[index].moving for index in shifted))
        currencies = pools.coded["currency"][examples].texts()

        def market_rates(market: int, tenors: Floats) -> Floats | float:
            curve = period.curves.get(currencies[market])
            return curve.rates_at(tenors) if curve else np.nan

        def shift_of(index: int) -> Shift:
            path = paths[index]

            def shift(market: int, months: Integers, tenors: Floats) -> Floats | float:
                currency = currencies[market]
                curve, move = period.curves.get(currency), path.moves.get(currency)
                drift = forward_drift(period.curves[currency], months, tenors) if self.plan.on_forwards else 0.0
                if move is None or not path.moving[examples[market]]:
                    return drift
                full = move.unbounded(tenors) * (np.minimum(months / (12 * path.ramp), 1) if path.ramp else 1.0)
                rates = curve.rates_at(tenors) + drift if curve and move.floor else None
                if rates is not None:
                    full, rates, tenors = np.broadcast_arrays(full, rates, tenors)
                remarks = self.remarks[index]
                return drift + move.bounded(full, tenors, rates, lambda sentence: remarks.add((currency, sentence)))

            return shift

        return simulate(
            _deposits_undated(self.context.book.contracts, self.selection.narrowed(wanted & deposits.is_deposit)),
            period.as_of,
            self.plan.months,
            pools.of_rows_in(wanted),
            len(pools),
            [shift_of(index) for index in shifted],
            PoolSettings(
                market=markets,
                run_off=self.plan.run_off,
                size=1.0 if self.plan.size is None else self.plan.size,
                pass_through=pricing.pass_through,
                lag=pricing.lag,
                rate_floor=pricing.rate_floor,
                core_share=deposits.core * deposits.is_deposit,
                core_months=deposits.months,
                core_evenly=deposits.runs_off,
            ),
            prepayment=np.array([behaviour.prepayment for behaviour in behaviours]),
            early_redemption=np.array([behaviour.early_redemption * ~deposits.is_deposit for behaviour in behaviours]),
            market_rates=market_rates,
        )


def forward_drift(curve: Curve, months: Integers, tenors: Floats) -> Floats:
    """Return how far the forward rate for each tenor, set in each month from 1, lies above today's rate for it.

    A term rate is taken at the middle of the month. An overnight rate holds for the whole month, so it is the
    one-month rate at the month's start. All are continuously compounded.
    """
    years = np.maximum(tenors, 1 / 12)
    begins = (months - np.where(tenors > 0, 0.5, 1.0)) / 12
    ends = begins + years
    forward = (curve.rates_at(ends) * ends - curve.rates_at(begins) * begins) / years
    drift: Floats = forward - curve.rates_at(years)
    return drift


def _deposits_undated(contracts: pd.DataFrame, deposits: Selection) -> pd.DataFrame:
    """Return the contracts with each non-maturity deposit (NMD) as managed, whatever terms its row gives."""
    if not deposits.chosen.any():
        return contracts
    dated = deposits.row_mask() & contracts["maturity"].notna().to_numpy()
    if (priced := deposits.narrowed(deposits.pools.having("rate_type", "fixed", "floating"))).chosen.any():
        dated |= priced.row_mask()
    if not dated.any():
        return contracts
    return contracts.assign(
        rate_type=contracts["rate_type"].mask(dated, "managed"), maturity=contracts["maturity"].mask(dated)
    )
