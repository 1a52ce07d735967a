"""The rows whose value depends on the path of rates or on a market price, and what they add to each pool."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from policyengine.basics.display import show
from policyengine.cashflows.arrays import Floats, Integers, Mask, has_term, numbers
from policyengine.cashflows.callables import callable_values
from policyengine.cashflows.derivatives import is_derivative
from policyengine.cashflows.exercise import rights_of
from policyengine.cashflows.hull_white import BATCHES, HullWhite
from policyengine.cashflows.options import OPTION_TERMS, Market, has_embedded_option, option_values
from policyengine.cashflows.refinancing import PrepaymentCurve, refinancing_values
from policyengine.cashflows.schedules import accrued_interest
from policyengine.cashflows.spreads import HIGHEST_SPREAD, LOWEST_SPREAD, Case, Markets, plain_values
from policyengine.cashflows.terms import ContractColumns
from policyengine.inputs.columns import CALL, MARKET_PRICES, PUT, RIGHTS_AND_PRICES
from policyengine.inputs.period import Curve
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.behaviour import digest
from policyengine.metrics.flows.options import callable_rows, note_volatility
from policyengine.metrics.method import Context
from policyengine.metrics.rates.moves import Move
from policyengine.metrics.rows.pools import Selection, totals_by


@dataclass(frozen=True, eq=False)
class PathRows:
    """The rows that are valued apart from the rest of a selection. Each array has an entry for each of them."""

    rows: Integers
    may_end_early: Mask
    curve: Integers
    """The place of its curve of prepayment among `curves`, or -1."""
    curves: tuple[PrepaymentCurve, ...]
    has_price: Mask


def path_rows(
    context: Context, selection: Selection, on_contract: Mask, curves: Sequence[PrepaymentCurve], curve_of: Integers
) -> PathRows:
    """Return the chosen rows that have a call, a put, a curve of prepayment or a price, and a schedule to apply it to.

    `on_contract` marks the pools that follow their contracts, and `curve_of` has each one's place in `curves`, or -1.
    Raises `NotEvaluableError` for an option that cannot be valued.
    """
    book, pools, contracts = context.book, selection.pools, context.book.contracts
    for name in RIGHTS_AND_PRICES:
        own = [
            heading for heading in (name, f"own {name}") if heading in contracts and not has_term(contracts, heading)
        ]
        if contracts[own].notna().to_numpy()[selection.row_mask()].any():
            raise NotEvaluableError(
                f"the column '{name}' was kept as your own, so its terms were not read; add `strict: true` and "
                f"`columns: {{{name}: {name}}}` to the file's layout to see what is wrong in it, or rename it"
            )
    ends_early, has_price = np.zeros((2, len(contracts)), dtype=bool)
    ends_early[callable_rows(context)] = True
    for name in MARKET_PRICES:
        has_price |= contracts[name].notna().to_numpy() if name in contracts else False
    chosen, derivative = selection.row_mask() & (numbers(contracts, "balance") != 0), is_derivative(contracts)
    if context.period.is_projected and (chosen & has_price).any():
        context.caveat("Today's market prices do not hold at a later date, so a forecast discounts with no spread.")
        has_price[:] = False
    cancellable = chosen & ends_early & derivative
    if cancellable.any():
        raise NotEvaluableError(
            f"the derivative at {book.lines_of(cancellable)} has a call or a put; enter that right as a swaption"
        )
    curve = np.append(curve_of, -1)[pools.of_row]
    curve[contracts["frequency"].to_numpy() <= 0] = -1
    rows = np.flatnonzero(chosen & (ends_early | has_price | (curve >= 0)))
    is_scheduled = ~ContractColumns(contracts, context.period.as_of).terms(rows).overnight
    is_scheduled &= (pools.has_flows & on_contract)[pools.of_row[rows]] & ~derivative[rows]
    idle = rows[~is_scheduled & (ends_early | has_price)[rows]]
    if len(idle):
        context.note(
            "A call, a put or a price has no effect on a derivative, a deposit that the policy takes to have no "
            f"maturity, or a row that is overnight or bears no interest ({book.lines_of(idle)})."
        )
    rows = rows[is_scheduled]
    both = rows[ends_early[rows] & (curve[rows] >= 0)]
    if len(both):
        raise NotEvaluableError(
            f"the row at {book.lines_of(both)} has a call or a put, and its category prepays by `refinancing` too; "
            "give it another category, or take its dates out"
        )
    both = rows[ends_early[rows] & has_embedded_option(contracts)[rows]]
    if len(both):
        raise NotEvaluableError(
            f"the row at {book.lines_of(both)} has a call or a put as well as a cap or a floor, which cannot be "
            "valued together; enter the cap or floor as a row of its own"
        )
    return PathRows(rows, ends_early[rows], curve[rows], tuple(curves), has_price[rows])


@dataclass(frozen=True, eq=False)
class PathCase:
    """One valuation of one currency's rows."""

    curve: Curve
    move: Move
    model: HullWhite
    prepayment: Floats
    """By pool."""
    prepayment_multiplier: float
    volatility_multiplier: float
    """Of caps' and floors' volatility. The model's includes it."""

    def rates(self, years: Floats, note: Callable[[str], None] = lambda _: None) -> Floats:
        """Return the shocked curve's zero rates."""
        rates = self.curve.rates_at(years)
        return rates + self.move.at(years, rates, note)

    def key(self, pools: Integers) -> Hashable:
        """Return what stands for the case in a cache, as far as these pools go."""
        multipliers = self.prepayment_multiplier, self.volatility_multiplier
        return self.curve, self.move, self.model, digest(self.prepayment[pools]), multipliers


@dataclass(frozen=True, eq=False)
class PathValues:
    """What some rows add to the `pools` that hold them, unsigned by side. The last axis is the batch of paths."""

    pools: Integers
    values: Floats
    """By pool and case."""
    spreads: Floats
    """By pool, the sum of each balance times its option-adjusted spread (OAS)."""


class CurrencyRows:
    """Those of the `PathRows` that are in one currency."""

    def __init__(self, context: Context, selection: Selection, found: PathRows, currency: str) -> None:
        own = selection.in_currency(currency)[selection.pools.of_row[found.rows]]
        self.context, self.currency, self.curves = context, currency, found.curves
        self.rows, self.curve, self.may_end_early = found.rows[own], found.curve[own], found.may_end_early[own]
        self.has_price, self.pool_of_row = found.has_price[own], selection.pools.of_row[self.rows].astype(np.intp)
        contracts = context.book.contracts
        self.frame = contracts[[name for name in (*OPTION_TERMS, *RIGHTS_AND_PRICES) if name in contracts]]
        self.frame = self.frame.take(self.rows).reset_index(drop=True)
        self.columns = ContractColumns(self.frame, context.period.as_of)

    def values(self, cases: Sequence[PathCase], paths: int, seed: int) -> PathValues:
        """Return the rows' values in each case, at the spreads that meet their prices in the first."""
        context, wanted = self.context, len(cases)
        bounded = self.rows[has_embedded_option(self.frame)]
        whole = context.book.whole
        note_volatility(context, bounded, whole.coded["currency"][whole.of_row[bounded]], [self.currency])
        terms = self.columns.terms(np.arange(len(self.rows)))
        years = np.arange(int(terms.ends.max()) - self.columns.today + 1) / 365
        for case in cases:
            case.rates(years[1:], context.note)
        priced_on = context.period.curves_of_prices.get(self.currency)
        if priced_on and self.has_price.any():
            context.note("Each row with a price keeps the spread that it had on the period's own curve.")
            cases = [*cases, replace(cases[0], curve=priced_on)]
        own = digest(self.rows, self.pool_of_row, self.curve), self.curves, paths, seed
        key = ("path values", *own, wanted, *(case.key(self.pool_of_row) for case in cases))
        if key not in context.book.cache:
            markets = Markets(self.columns.today, self._cases(cases, years), self._prices(), wanted % len(cases))
            found = self._simulated(markets, paths, seed)
            context.book.cache[key] = PathValues(found.pools, found.values[:, :wanted], found.spreads)
        kept: PathValues = context.book.cache[key]
        return kept

    def _simulated(self, markets: Markets, paths: int, seed: int) -> PathValues:
        columns, balance = self.columns, self.columns.balance
        pools, pool_of_row = np.unique(self.pool_of_row, return_inverse=True)
        on_paths = self.curve >= 0
        by_row, spreads = np.zeros((len(markets.cases), len(self.rows))), np.zeros(len(self.rows))
        calls, puts = (rights_of(self.frame, names) for names in (CALL, PUT))
        for valued in (
            *plain_values(columns.terms(np.flatnonzero(~on_paths & ~self.may_end_early)), markets),
            *callable_values(columns.terms(np.flatnonzero(self.may_end_early)), calls, puts, markets),
        ):
            by_row[:, valued.rows], spreads[valued.rows] = valued.values, valued.spreads
        unsolved = np.isnan(spreads)
        totals = np.array([totals_by(pool_of_row, line * balance, len(pools)) for line in (*by_row, spreads)]).T
        batches = np.repeat(totals[..., None], BATCHES if on_paths.any() else 1, axis=2)
        for place in np.unique(self.curve[on_paths]).tolist():
            loans = columns.terms(np.flatnonzero(self.curve == place))
            for part in refinancing_values(loans, pool_of_row, self.curves[place], markets, paths, seed):
                batches[part.pools, :-1] += part.values
                batches[part.pools, -1] += part.spreads
                unsolved[part.unsolved] = True
        if unsolved.any():
            lowest, highest = (show(spread, "ratio", "") for spread in (LOWEST_SPREAD, HIGHEST_SPREAD))
            lines = self.context.book.lines_of(self.rows[unsolved])
            raise NotEvaluableError(
                f"no spread from {lowest} to {highest} gives the price at {lines}; "
                "check it against the row's terms and its call or put price, or leave it blank"
            )
        return PathValues(pools, batches[:, :-1], batches[:, -1])

    def _cases(self, cases: Sequence[PathCase], years: Floats) -> list[Case]:
        bounds = self._bounds(cases)
        return [
            Case(
                case.rates,
                case.model,
                np.exp(-case.rates(years) * years),
                case.prepayment[self.pool_of_row],
                case.prepayment_multiplier,
                own_bounds,
            )
            for case, own_bounds in zip(cases, bounds, strict=True)
        ]

    def _bounds(self, cases: Sequence[PathCase]) -> Floats:
        """Return what each row's cap and floor are worth to its lender for one unit of balance: (cases, rows)."""
        own, assumed = numbers(self.frame, "volatility"), self.context.assumptions.volatility_in(self.currency)
        frame: pd.DataFrame = self.frame.assign(volatility=np.where(np.isnan(own), assumed or 0.0, own))
        markets = [Market([case.rates], case.volatility_multiplier) for case in cases]
        values = option_values(frame, self.context.period.as_of, markets)
        if (unknown := np.isnan(values).any(axis=0)).any():
            lines = self.context.book.lines_of(self.rows[unknown])
            raise NotEvaluableError(f"the option at {lines} cannot be valued; give it a maturity and a frequency")
        bounds: Floats = values * self.columns.signs(np.arange(len(frame))) / self.columns.balance
        return bounds

    def _prices(self) -> Floats:
        """Return each row's price with accrued interest, for one unit of balance, or NaN."""
        clean, dirty = np.full(len(self.rows), np.nan), np.full(len(self.rows), np.nan)
        for prices, name in zip((clean, dirty), MARKET_PRICES, strict=True):
            if has_term(self.frame, name):
                prices[self.has_price] = numbers(self.frame, name)[self.has_price] / 100
        rows = np.flatnonzero(~np.isnan(clean))
        dirty[rows] = (
            clean[rows] + accrued_interest(self.frame, self.context.period.as_of, rows) / self.columns.balance[rows]
        )
        return dirty


def models_in_words(models: Mapping[str, HullWhite]) -> str:
    """Return each currency's volatility and mean reversion, naming the currencies only if they differ."""
    by_model: dict[HullWhite, list[str]] = {}
    for currency, model in models.items():
        by_model.setdefault(model, []).append(currency)
    return "; ".join(
        f"{', '.join(currencies) + ': ' if len(by_model) > 1 else ''}volatility {model.volatility * 1e4:.4g}bp, "
        f"mean reversion {model.mean_reversion * 100:.4g}%"
        for model, currencies in by_model.items()
    )


def note_path_rows(context: Context, found: PathRows) -> None:
    """Say how the rows that hold an option or have a price were valued."""
    if found.may_end_early.any():
        context.note(
            "Calls and puts are valued on a lattice, on which each is used when that pays "
            "its holder best, with no notice."
        )
    if found.has_price.any():
        context.note(
            "A row with a market price is discounted at the option-adjusted spread that "
            "gives that price, in every scenario."
        )
