"""A history from the periods that a ledger keeps, with contracts followed from each to the next."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from policyengine.basics.dates import add_months, is_quarter_end
from policyengine.basics.text import counted, match_key
from policyengine.cashflows.arrays import Floats, Mask, moments, numbers
from policyengine.inputs.read.book import has_no_ids
from policyengine.ledger import audit
from policyengine.ledger.access import Access
from policyengine.loading import Progress
from policyengine.metrics.backtests.cohorts import balances_of, begun_after, running, scheduled_balances, without_start
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.behaviour import can_prepay
from policyengine.metrics.rows.book import Book
from policyengine.metrics.rows.pools import Selection, totals_by
from policyengine.planning.estimates.history import History, Series, month_of
from policyengine.rules.language.files import PolicyFile

#: With fewer rows than this, a category is a few totals and not its accounts, and nothing in it is ever closed.
FEWEST_ACCOUNTS = 30

_UNTRACED = "its rows have neither a `start` nor an `id`, so new business cannot be told from old"
_WHY_ABSENT = {
    "opened": "the periods do not list its accounts one by one, each with a `start` or an `id`",
    "prepaid": _UNTRACED,
    "redeemed": _UNTRACED,
    "rate": "the periods give it no rate",
}
#: A kind of behaviour, with the match key of a category and a currency.
_Key = tuple[str, str, str]


def recorded_history(
    access: Access,
    policy: PolicyFile,
    deposits: Sequence[str],
    tenor: float,
    span: tuple[date, date],
    progress: Progress | None = None,
) -> History:
    """Return the totals of the recorded periods within a span, with market rates from their curves.

    It follows the non-maturity `deposits`, the categories whose prepayment or early redemption the policy assumes, and
    every managed rate. Raises `InputError` if no period is kept.
    """
    access = Access(access.location, policy.institution.id)
    with access.reading() as ledger:
        kept = [day for day, check in ledger.checks(ledger.dates()).items() if check.inputs]
    recorded = sorted(day for day in kept if span[0] <= month_of(day) <= month_of(span[1]))
    dates = _evenly_spaced(recorded, policy.institution.year_end)
    if not dates:
        raise access.store.refusal("it keeps the files of no period in these dates; give a table of monthly totals")
    totals: dict[_Key, dict[date, dict[str, float]]] = defaultdict(dict)
    market: dict[str, dict[date, float]] = defaultdict(dict)
    names, notes, before = dict[str, str](), [], None
    for done, day in enumerate(dates):
        if progress:
            progress(done, len(dates))
        book = Book(audit.kept_input(access, day).period, policy)
        for currency, curve in book.period.curves.items():
            market[currency][month_of(day)] = float(curve.rates_at(np.array([tenor]))[0])
        try:
            names |= {match_key(category): category for category in book.labels_present("category")}
            for kind, category, currency, figures in _totals(book, before, deposits):
                totals[kind, category, currency][month_of(day)] = figures
            before = book
        except NotEvaluableError as reason:
            notes.append(f"The period of {day} is left out, since {reason}.")
            before = None
    if len(dates) < len(recorded):
        passed_over = counted(len(recorded) - len(dates), "recorded period")
        notes.append(f"So that the dates are evenly spaced, the history leaves out {passed_over}.")
    series = [_series(names[key], currency, by_date) for (_, key, currency), by_date in totals.items()]
    return History(series, market, access.store.source, notes)


def _evenly_spaced(dates: Sequence[date], year_end: int) -> list[date]:
    """Return each month's last check if no month is missing or that gives more, and otherwise each quarter's."""
    monthly = list({month_of(day): day for day in dates}.values())
    quarterly = [day for day in monthly if is_quarter_end(month_of(day), year_end)]
    is_unbroken = not monthly or add_months(month_of(monthly[0]), len(monthly) - 1) == month_of(monthly[-1])
    return monthly if is_unbroken or len(quarterly) < 2 else quarterly


def _series(category: str, currency: str, by_date: dict[date, dict[str, float]]) -> Series:
    dates = tuple(sorted(by_date))
    names = dict.fromkeys(name for figures in by_date.values() for name in figures)
    columns = {name: np.array([by_date[day].get(name, np.nan) for day in dates]) for name in names}
    filled = {name: column for name, column in columns.items() if name == "balance" or not np.isnan(column).all()}
    return Series(category, currency, dates, filled, _WHY_ABSENT)


def _kinds(book: Book, deposits: Sequence[str]) -> dict[str, Mask]:
    """Return the pools whose behaviour is estimated, by its kind."""
    pools, assumed = book.whole, book.policy.assumptions
    is_owed = pools.having("side", "liability")
    is_deposit = is_owed & pools.having("category", *deposits)
    is_managed = pools.having("rate_type", "managed") & pools.having("side", "asset", "liability")
    return {
        "deposits": is_deposit,
        "managed": is_managed & ~is_deposit & ~pools.having("category", *assumed.prepayment, *assumed.early_redemption),
        "prepaid": can_prepay(pools) & pools.having("category", *assumed.prepayment),
        "redeemed": is_owed & ~pools.is_insensitive & pools.having("category", *assumed.early_redemption),
    }


def _totals(
    book: Book, before: Book | None, deposits: Sequence[str]
) -> Iterator[tuple[str, str, str, dict[str, float]]]:
    """Yield each kind, match key of a category and currency with its figures for this period."""
    pools, balance, rate = book.whole, numbers(book.rows, "balance"), numbers(book.rows, "rate")
    bears_none = pools.is_insensitive[pools.of_row] | (balance == 0)
    interest = totals_by(pools.of_row, np.where(bears_none, 0.0, balance * rate), len(pools))
    for kind, chosen in _kinds(book, deposits).items():
        flows = _flows(kind, book, chosen, before, _kinds(before, deposits)[kind]) if before else {}
        interests = _by_series(book, chosen, interest)
        for key, held in _by_series(book, chosen, pools.balance).items():
            figures = {"balance": held, **{name: column.get(key, np.nan) for name, column in flows.items()}}
            if kind in ("deposits", "managed"):
                figures["rate"] = interests[key] / held if held else np.nan
            yield kind, *key, figures


def _flows(kind: str, book: Book, chosen: Mask, before: Book, then: Mask) -> dict[str, dict[tuple[str, str], float]]:
    """Return what came or went between two periods, by column and then by category and currency."""
    if kind == "managed" or book.has_schedule or before.has_schedule:
        return {}
    today, since = book.period.as_of, before.period.as_of
    stood = then[before.whole.of_row] if kind == "deposits" else running(before, then, since)
    if kind != "deposits":
        stood = stood & (moments(before.rows, "maturity") > np.datetime64(today, "s"))
    remain = balances_of(book, _survivors(book, chosen, before, stood, must_run=kind != "deposits"))
    untraced = totals_by(book.whole.of_row, without_start(book), len(chosen)) > 0
    remain[untraced & (has_no_ids(book.rows) or has_no_ids(before.rows))] = np.nan
    if kind == "deposits":
        counts = _by_series(book, chosen, totals_by(book.whole.of_row, np.ones(len(book.rows)), len(chosen)), False)
        opened = _by_series(book, chosen, book.whole.balance - remain)
        return {"opened": {key: amount for key, amount in opened.items() if counts[key] >= FEWEST_ACCOUNTS}}
    left = _by_series(book, chosen, remain)
    opening = _by_series(before, then, balances_of(before, running(before, then, since)))
    due_later = _by_series(before, then, scheduled_balances(before, stood, today))
    whole = _by_series(before, then, before.whole.balance) if kind == "prepaid" else opening
    return {
        "scheduled": {key: whole[key] - amount for key, amount in due_later.items()},
        kind: {key: amount - left.get(key, 0.0) for key, amount in due_later.items()},
    }


def _survivors(book: Book, chosen: Mask, before: Book, stood: Mask, *, must_run: bool) -> Mask:
    """Return today's rows that are among those that `stood` before: by their `start`, or with none by their `id`."""
    since = before.period.as_of
    rows: Mask = running(book, chosen, since) if must_run else chosen[book.whole.of_row] & ~begun_after(book, since)
    undated = rows & without_start(book)
    rows[undated] = book.rows["id"][undated].isin(before.rows["id"][stood]).to_numpy()
    return rows


def _by_series(book: Book, chosen: Mask, amounts: Floats, is_money: bool = True) -> dict[tuple[str, str], float]:
    """Return pools' amounts by category and currency. Money is in its own, so that no exchange rate moves it."""
    pools = book.whole
    selection = Selection(pools, chosen, [pools.coded["category"], pools.coded["currency"]])
    totals = selection.totals(np.where(chosen, amounts, 0.0)).tolist()
    return {
        (match_key(category), currency): total / (book.period.fx.get(currency, 1.0) if is_money else 1.0)
        for (category, currency), total in zip(selection.scopes, totals, strict=True)
    }
