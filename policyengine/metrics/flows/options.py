"""The options among a selection's rows, stand-alone and embedded, and what they are worth."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from policyengine.basics.text import counted
from policyengine.cashflows.arrays import Floats, Integers, Mask, moments, numbers
from policyengine.cashflows.days import day_number, day_numbers
from policyengine.cashflows.derivatives import is_option
from policyengine.cashflows.options import OPTION_TERMS, Market, has_embedded_option, option_values, surviving_shares
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.behaviour import Behaviour
from policyengine.metrics.method import Context
from policyengine.metrics.rows.book import Book
from policyengine.metrics.rows.pools import Selection


@dataclass(frozen=True, eq=False)
class OptionCase:
    """One valuation of a currency's options."""

    market: Market
    behaviour: Behaviour
    key: Hashable = None
    """Stands for the market, so that other measures can use the values. With none, they are not kept."""


@dataclass(frozen=True, eq=False)
class _Held:
    """The rows of a book that hold an option, and which of them stand alone."""

    rows: Integers
    stand_alone: Mask


def _held(book: Book, currency: str | None = None) -> _Held:
    if (key := ("options", currency)) not in book.cache:
        if currency is None:
            stand_alone = is_option(book.rows)
            rows = np.flatnonzero((stand_alone | has_embedded_option(book.rows)) & (numbers(book.rows, "balance") != 0))
            book.cache[key] = _Held(rows, stand_alone[rows])
        else:
            every = _held(book)
            own = book.whole.coded["currency"].equal_to(currency)[book.whole.of_row[every.rows]]
            book.cache[key] = _Held(every.rows[own], every.stand_alone[own])
    held: _Held = book.cache[key]
    return held


def _chosen(selection: Selection, rows: Integers) -> Mask:
    return np.append(selection.chosen, False)[selection.pools.of_row[rows]]


def option_rows(context: Context, selection: Selection) -> Integers:
    """Return the chosen rows that are an option or have one embedded."""
    if context.period.gap:
        return np.array([], dtype=np.intp)
    rows = _held(context.book).rows
    return rows[_chosen(selection, rows)]


def option_lives(context: Context, selection: Selection) -> Floats:
    """Return times in years, a month apart, from the first fixing of the chosen options to their last maturity."""
    book, rows, today = context.book, option_rows(context, selection), day_number(context.period.as_of)
    terms = ("next_reset", "start", "expiry", "maturity")
    *begins, ends = (np.maximum(day_numbers(moments(book.rows, term)[rows]) - today, 0) / 365 for term in terms)
    first, last = np.minimum(np.max(begins, axis=0), ends).min(), ends.max()
    return np.append(np.arange(first, last, 1 / 12), last)


def note_options(context: Context, selection: Selection) -> None:
    if len(option_rows(context, selection)):
        context.caveat("Options, caps and floors have no principal to reprice, so gaps leave them out.")


def option_worth(
    context: Context, selection: Selection, currency: str, cases: Sequence[OptionCase], *, at_earliest: bool
) -> Floats:
    """Return the signed value of the chosen options in one currency: (cases, pools).

    An option goes with the balance that it is written on, so it shrinks as that is prepaid or redeemed. Raises
    `NotEvaluableError` if one lacks a term.
    """
    book, pools, held = context.book, selection.pools, _held(context.book, currency)
    staying = np.array([case.behaviour.staying for case in cases])
    wanted = _chosen(selection.narrowed(staying.any(axis=0)), held.rows)
    if not len(rows := held.rows[wanted]):
        return np.zeros(staying.shape)
    _note_volatility(context, rows, currency)
    values = _row_values(context, currency, wanted, cases, at_earliest)[:, wanted]
    if (unknown := np.isnan(values).any(axis=0)).any():
        raise NotEvaluableError(
            f"the option at {book.lines_of(rows[unknown])} cannot be valued; give it a maturity and a "
            "frequency, and a swaption an expiry that has not passed"
        )
    embedded, pool = ~held.stand_alone[wanted], pools.of_row[rows]
    if np.isnan(numbers(book.rows, "spread")[rows[embedded]]).any():
        context.note("Caps and floors on rows with no `spread` are valued as bounds on the market rate itself.")
    prepayment = np.array([case.behaviour.prepayment[pool] for case in cases])
    if len(prepaid := np.flatnonzero(prepayment.any(axis=0) & embedded)):
        as_of = context.period.as_of
        values[:, prepaid] *= surviving_shares(book.rows, as_of, rows[prepaid], prepayment[:, prepaid])
    worth: Floats = np.array([np.bincount(pool, line, len(pools)) for line in values]) * staying
    return worth


def _note_volatility(context: Context, rows: Integers, currency: str) -> None:
    """Say where the policy's volatility stands in for a row's. Raises `NotEvaluableError` if there is neither."""
    if (blank := np.isnan(numbers(context.book.rows, "volatility")[rows])).any():
        if (assumed := context.assumptions.volatility_in(currency)) is None:
            raise NotEvaluableError(
                f"the option at {context.book.lines_of(rows[blank])} has no volatility; fill its `volatility` "
                "column, or give one under the policy's `assumptions`"
            )
        context.note(
            f"The policy's volatility of {assumed * 1e4:.4g}bp stands in for that of "
            f"{counted(int(blank.sum()), f'{currency} option')}."
        )


def _row_values(
    context: Context, currency: str, wanted: Mask, cases: Sequence[OptionCase], at_earliest: bool
) -> Floats:
    """Return the value of a currency's option rows in each case, working out only the wanted ones that are not known.

    Values are kept by row and before behaviour, so they serve every grouping and every assumption.
    """
    book, rows = context.book, _held(context.book, currency).rows
    keys = [("option values", currency, case.key, case.market.volatility_multiplier, at_earliest) for case in cases]
    no_settings = np.zeros((len(rows), 0))
    recalled = [book.tables.recall(key, no_settings, wanted) for key in keys]
    values, missing = np.array([table for table, _ in recalled]), np.array([lacking for _, lacking in recalled])
    if len(lacking := np.flatnonzero(missing.any(axis=1))):
        fresh = missing.any(axis=0)
        terms = book.rows[[column for column in OPTION_TERMS if column in book.rows]].take(rows[fresh])
        volatility = numbers(terms, "volatility")
        assumed = context.assumptions.volatility_in(currency) or 0.0
        terms = terms.assign(volatility=np.where(np.isnan(volatility), assumed, volatility))
        markets = [cases[index].market for index in lacking]
        values[np.ix_(lacking, fresh)] = option_values(
            terms, context.period.as_of, markets, liabilities_at_earliest=at_earliest
        )
        for index in lacking:
            if cases[index].key is not None:
                book.tables.keep(keys[index], no_settings, fresh, values[index])
    return values
