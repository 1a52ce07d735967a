"""Runs the earnings simulation over a selection's pools."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from policyengine.cashflows import simulation
from policyengine.cashflows.arrays import Floats, Integers, Mask
from policyengine.inputs.period import Curve
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.behaviour import Behaviour, digest
from policyengine.metrics.flows.options import option_rows
from policyengine.metrics.method import Context
from policyengine.metrics.rates.moves import Move
from policyengine.metrics.rows.pools import Selection


@dataclass(frozen=True, eq=False)
class RatePath:
    """One future for the book. Arrays have an entry for each pool."""

    behaviour: Behaviour
    pass_through: Floats
    lag: Integers
    """In months."""
    moving: Mask
    moves: Mapping[str, Move]
    """By currency; none in the base."""
    ramp: float | None = None

    @property
    def pricing(self) -> bytes:
        """Paths that are equal in this can share a run."""
        return digest(*vars(self.behaviour.deposits).values(), self.pass_through, self.lag)

    @property
    def key(self) -> tuple[object, ...]:
        return self.pricing, self.behaviour.key, digest(self.moving), tuple(self.moves.values()), self.ramp


@dataclass(frozen=True, eq=False)
class BalanceSheetPlan:
    months: int
    run_off: bool
    growth: Floats
    """A year, for each pool."""


def simulated(context: Context, selection: Selection, plan: BalanceSheetPlan, paths: Sequence[RatePath]) -> Floats:
    """Income by path, pool and month. The first path is the base."""
    chosen, cache = digest(selection.chosen, plan.growth), context.book.cache
    key = ("earnings", selection.pools, chosen, plan.months, plan.run_off, tuple(path.key for path in paths))
    if key not in cache:
        remarks: dict[str, None] = {}
        income = np.zeros((len(paths), len(selection.pools), plan.months))
        for pricing in dict.fromkeys(path.pricing for path in paths):
            alike = [index for index, path in enumerate(paths) if path.pricing == pricing]
            shocked = [index for index in alike if index]
            # Every run has a base. Only that of the first path is the measure's, and the others are thrown away.
            run = [paths[alike[0]], *(paths[index] for index in shocked)]
            earnings = _run(context, selection, plan, run, remarks.setdefault)
            income[shocked] = earnings.shocked
            if alike[0] == 0:
                income[0] = earnings.base
        cache[key] = income, sorted(remarks)
    income, notes = cache[key]
    for note in notes:
        context.note(note)
    if (unknown := np.isnan(income).any(axis=(0, 2))).any():
        rows = option_rows(context, selection.narrowed(unknown))
        raise NotEvaluableError(
            f"the payoff of the option at {context.book.lines_of(rows)} is unknown; give it a strike, a maturity and a "
            "frequency, and a swaption an expiry that has not passed"
            if len(rows)
            else "it comes to no finite figure; check the rates and curves"
        )
    found: Floats = income
    return found


def _run(
    context: Context,
    selection: Selection,
    plan: BalanceSheetPlan,
    paths: Sequence[RatePath],
    note: Callable[[str], None],
) -> simulation.SimulatedIncome:
    pools, first, curves = selection.pools, paths[0], context.period.curves
    deposits = first.behaviour.deposits
    currency_of, currencies = pd.factorize(pools.labels["currency"])

    def market_rates(pool: Integers, tenors: Floats) -> Floats:
        rates = np.full(len(pool), np.nan)
        for code, currency in enumerate(currencies):
            if currency in curves:
                own = currency_of[pool] == code
                rates[own] = curves[currency].rates_at(tenors[own])
        return rates

    def shift_of(path: RatePath) -> simulation.Shift:
        def shift(pool: Integers, month: Integers, tenors: Floats) -> Floats:
            shifted = np.zeros(len(pool))
            for code, currency in enumerate(currencies):
                if (own := (currency_of[pool] == code) & path.moving[pool]).any():
                    shifted[own] = _moved(
                        path, path.moves[currency], curves.get(currency), month[own], tenors[own], note
                    )
            return shifted

        return shift

    # In another path a non-interest row may be a deposit; in this one it has no rate to move.
    bearing = selection.chosen & (~pools.is_insensitive | deposits.is_deposit)
    return simulation.simulate(
        _deposits_undated(context.book.contracts, selection.narrowed(deposits.is_deposit).row_mask()),
        context.period.as_of,
        plan.months,
        pools.of_rows_in(bearing),
        len(pools),
        [shift_of(path) for path in paths[1:]],
        simulation.PoolSettings(
            run_off=plan.run_off,
            growth=plan.growth,
            pass_through=first.pass_through,
            lag=first.lag,
            core_share=deposits.core * deposits.is_deposit,
            core_months=deposits.months,
            core_evenly=deposits.runs_off,
        ),
        prepayment=np.array([path.behaviour.prepayment for path in paths]),
        early_redemption=np.array([path.behaviour.early_redemption * ~deposits.is_deposit for path in paths]),
        market_rates=market_rates,
    )


def _moved(
    path: RatePath, move: Move, curve: Curve | None, month: Integers, tenors: Floats, note: Callable[[str], None]
) -> Floats:
    reached = np.minimum(month / (12 * path.ramp), 1) if path.ramp else 1.0
    rates = curve.rates_at(tenors) if curve and move.floor else None
    return move.bounded(move.unbounded(tenors) * reached, tenors, rates, note)


def _deposits_undated(contracts: pd.DataFrame, deposits: Mask) -> pd.DataFrame:
    """A deposit with no maturity is managed, whatever terms its row gives."""
    dated = deposits & (contracts["rate_type"].isin(["fixed", "floating"]) | contracts["maturity"].notna()).to_numpy()
    if not dated.any():
        return contracts
    return contracts.assign(
        rate_type=contracts["rate_type"].mask(dated, "managed"), maturity=contracts["maturity"].mask(dated)
    )
