"""The options among a selection's rows, stand-alone and embedded, and what they are worth."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from policyengine.basics.text import counted
from policyengine.cashflows.arrays import Floats, Integers, Mask, moments, numbers
from policyengine.cashflows.days import day_number, day_numbers
from policyengine.cashflows.derivatives import is_option
from policyengine.cashflows.exercise import may_end_early
from policyengine.cashflows.options import (
    OPTION_TERMS,
    Market,
    ZeroRates,
    has_embedded_option,
    option_values,
    surviving_shares,
)
from policyengine.inputs.columns import CALL, PUT
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.behaviour import Behaviour
from policyengine.metrics.flows.member_projections import SharedTable
from policyengine.metrics.method import Context
from policyengine.metrics.rows.book import Book
from policyengine.metrics.rows.pools import Selection
from policyengine.metrics.scopes import Labels


@dataclass(frozen=True, eq=False)
class OptionCase:
    """One valuation of a book's options."""

    behaviour: Behaviour
    curves: Mapping[str, ZeroRates]
    """By currency."""
    volatility_multiplier: float = 1.0
    keys: Mapping[str, Hashable] | None = None
    """What stands for each curve, so that other measures can use the values. With none, they are not kept."""


@dataclass(frozen=True, eq=False)
class _Held:
    """The rows of a book that hold an option."""

    rows: Integers
    stand_alone: Mask
    currency: Labels


def _held(book: Book) -> _Held:
    if "options" not in book.cache:
        stand_alone = is_option(book.rows)
        rows = np.flatnonzero((stand_alone | has_embedded_option(book.rows)) & (numbers(book.rows, "balance") != 0))
        book.cache["options"] = _Held(rows, stand_alone[rows], book.whole.coded["currency"][book.whole.of_row[rows]])
    held: _Held = book.cache["options"]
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


def callable_rows(context: Context) -> Integers:
    """Return the book's rows that have a call or a put still to come."""
    book = context.book
    if "callable" not in book.cache:
        has_none = context.period.gap or book.rows.columns.intersection([*CALL, *PUT]).empty
        book.cache["callable"] = np.flatnonzero([] if has_none else may_end_early(book.rows, context.period.as_of))
    rows: Integers = book.cache["callable"]
    return rows


def note_calls_ignored(context: Context, selection: Selection) -> None:
    """Note which of the chosen rows are taken to maturity although they may be called or put."""
    rows = callable_rows(context)
    if len(rows) and len(rows := rows[_chosen(selection, rows)]):
        context.note(
            "Measures that are not option-adjusted take no account of calls and puts, and run such rows to maturity "
            f"({context.book.lines_of(rows)})."
        )


def option_worth(context: Context, selection: Selection, cases: Sequence[OptionCase], *, at_earliest: bool) -> Floats:
    """Return the signed value of the chosen options, whose currencies every case has a curve for: (cases, pools).

    An option goes with the balance that it is written on, so it shrinks as that is prepaid or redeemed. Raises
    `NotEvaluableError` if one lacks a term.
    """
    book, pools, held = context.book, selection.pools, _held(context.book)
    staying = np.array([case.behaviour.staying for case in cases])
    wanted = _chosen(selection.narrowed(np.logical_or.reduce(staying)), held.rows)
    if not len(rows := held.rows[wanted]):
        return np.zeros(staying.shape)
    note_volatility(context, rows, held.currency[wanted], list(cases[0].curves))
    values = _row_values(context, wanted, cases, at_earliest)[:, wanted]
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


def note_volatility(context: Context, rows: Integers, currency_of_row: Labels, currencies: Sequence[str]) -> None:
    """Say where the policy's volatility stands in for a row's. Raises `NotEvaluableError` if there is neither."""
    has_none = np.isnan(numbers(context.book.rows, "volatility")[rows])
    for currency in currencies:
        if not (blank := has_none & currency_of_row.equal_to(currency)).any():
            continue
        if (assumed := context.assumptions.volatility_in(currency)) is None:
            raise NotEvaluableError(
                f"the option at {context.book.lines_of(rows[blank])} has no volatility; fill its `volatility` "
                "column, or give one under the policy's `assumptions`"
            )
        context.note(
            f"The policy's volatility of {assumed * 1e4:.4g}bp stands in for that of "
            f"{counted(int(blank.sum()), f'{currency} option')}."
        )


def _row_values(context: Context, wanted: Mask, cases: Sequence[OptionCase], at_earliest: bool) -> Floats:
    """Return the value of the book's option rows in each case, working out only the wanted ones that are not known.

    Values are kept by row and before behaviour, so they serve every grouping and every assumption.
    """
    book, held = context.book, _held(context.book)
    currencies = held.currency.names.texts.tolist()
    numbered: dict[Hashable, int] = book.cache.setdefault("curves of options", {})

    def curve_numbers(case: OptionCase) -> Floats:
        keys = case.keys or {}
        found = [numbered.setdefault(keys[name], len(numbered)) if name in keys else np.nan for name in currencies]
        return np.array(found, dtype=np.float64)[held.currency.codes]

    keys = [("option values", case.volatility_multiplier, at_earliest) for case in cases]
    settings = [curve_numbers(case) for case in cases]
    recalled = [book.tables.recall(key, own, wanted) for key, own in zip(keys, settings, strict=True)]
    values, missing = np.array([table for table, _ in recalled]), np.array([lacking for _, lacking in recalled])
    if not missing.any():
        return values

    assumed = np.array([context.assumptions.volatility_in(name) for name in currencies], dtype=np.float64)
    volatility = numbers(book.rows, "volatility")[held.rows]
    volatility = np.where(np.isnan(volatility), assumed[held.currency.codes], volatility)
    shared = [SharedTable(book, held.rows, key, case.keys or {}) for key, case in zip(keys, cases, strict=True)]
    for at, with_members in enumerate(shared):
        taken, _ = with_members.take(volatility, values[at], missing[at])
        book.tables.keep(keys[at], settings[at], taken, values[at].copy())
        missing[at] &= ~taken
    lacking, fresh = np.flatnonzero(missing.any(axis=1)).tolist(), np.logical_or.reduce(missing)
    if not lacking:
        return values

    terms = book.rows[[column for column in OPTION_TERMS if column in book.rows]].take(held.rows[fresh])
    priced = list(cases[0].curves)
    currency = pd.Index(priced).get_indexer(pd.Index(currencies))[held.currency.codes[fresh]]
    terms = terms.assign(volatility=volatility[fresh])
    markets = [Market([cases[at].curves[name] for name in priced], cases[at].volatility_multiplier) for at in lacking]
    values[np.ix_(lacking, fresh)] = option_values(
        terms, context.period.as_of, markets, currency, liabilities_at_earliest=at_earliest
    )
    for at in lacking:
        if cases[at].keys:
            book.tables.keep(keys[at], settings[at], fresh, values[at].copy())
            shared[at].leave(volatility, fresh, values[at])
    return values
