"""The controls that compare a period with earlier checks: `change`, `stale` and `exchange-rates`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Protocol

from policyengine.basics.dates import long_date
from policyengine.basics.display import show
from policyengine.basics.text import capitalised, in_words, match_key
from policyengine.evaluation.controls.records import BookSummary, PeriodEvidence
from policyengine.evaluation.holdings import THE_REST
from policyengine.evaluation.result import Result
from policyengine.inputs.controls import exceeds, percent
from policyengine.inputs.period import ControlFailure

#: Each is compared with the last check at which it did not fail, so that a fault cannot become the norm by lasting.
COMPARING_CONTROLS = ("change", "exchange-rates")

_SIDE_NAMES = {"asset": "assets", "liability": "liabilities", "receive": "legs received", "pay": "legs paid"}
_MOST_CATEGORIES_NAMED = 8


class EarlierChecks(Protocol):
    """The checks before a reporting date. A ledger reads each only when it is asked for."""

    def latest_first(self) -> Iterable[Result]:
        """Return them all."""

    def sharing(self, book: BookSummary) -> Iterable[Result]:
        """Return, latest first, at least those that have this book's digest or one of its files."""


class ChecksInHand:
    """Earlier checks that are all in memory."""

    def __init__(self, results: Sequence[Result], before: date) -> None:
        earlier = (result for result in results if result.as_of < before)
        self._results = sorted(earlier, key=lambda result: result.as_of, reverse=True)

    def latest_first(self) -> Iterable[Result]:
        return self._results

    def sharing(self, book: BookSummary) -> Iterable[Result]:
        return self._results


def last_sound(control: str, earlier: EarlierChecks) -> Result | None:
    """Return the last check at which this control did not fail, or None if there is none."""
    return next((result for result in earlier.latest_first() if control not in result.judgement.failed), None)


def changes(now: PeriodEvidence, before: Result) -> Iterator[ControlFailure]:
    """Yield each way in which the period is further from an earlier check than its policy allows."""
    since = f"since the check as of {long_date(before.as_of)}"
    if before.currency != now.currency:
        yield ControlFailure("change", "currency", f"The currency has changed from {before.currency} {since}.")
        return
    old = _book_of(before)
    if old and now.book:
        yield from _moved_sides(old, now.book, now, since)
        stopped = {
            key: chosen.limit
            for key, chosen in now.book.filters.items()
            if not chosen.chooses_rows and key in old.filters and old.filters[key].chooses_rows
        }
        for key, limit in stopped.items():
            yield ControlFailure("change", key, f"All the rows of a kind that “{limit}” reads have gone {since}.")
    elif old:
        yield ControlFailure("change", "book", f"The book has gone {since}: this period gives none.")
    for fact in (measure for measure in before.measures if measure.name in now.divisors):
        if fact.value is not None and _is_multiple(fact.value, now.divisors[fact.name], now.settings.fact_multiple):
            was, is_now = (show(value, fact.unit, now.currency) for value in (fact.value, now.divisors[fact.name]))
            yield ControlFailure(
                "change", fact.name, f"{capitalised(fact.title)} has gone from {was} to {is_now} {since}."
            )


def _is_multiple(old: float, new: float, multiple: float) -> bool:
    smaller, larger = sorted((abs(old), abs(new)))
    return old * new < 0 or (larger > 0 and not exceeds(smaller * multiple, larger))


def _moved_sides(old: BookSummary, new: BookSummary, now: PeriodEvidence, since: str) -> Iterator[ControlFailure]:
    if not (old.balances and new.balances):
        return  # a schedule of net positions does not show the size of its sides
    for side, name in _SIDE_NAMES.items():
        was, is_now = (book.balances.get(side, {}) for book in (old, new))
        old_total, new_total = sum(was.values()), sum(is_now.values())
        has_moved = exceeds(abs(new_total - old_total), now.settings.total_change * abs(old_total))
        if has_moved and side in ("asset", "liability"):
            totals = [show(total, "money", now.currency) for total in (old_total, new_total)]
            moved = f"{capitalised(name)} have gone from {totals[0]} to {totals[1]} {since}."
            yield ControlFailure("change", side, moved)
        held = {match_key(category) for category, balance in is_now.items() if balance}
        gone = [
            f"'{category}' ({percent(abs(balance / old_total))})"
            for category, balance in was.items()
            if balance and old_total and match_key(category) not in held and category != THE_REST
            if not exceeds(now.settings.category_share, abs(balance / old_total))
        ]
        if gone:
            verb = "has" if len(gone) == 1 else "have"
            if len(gone) > _MOST_CATEGORIES_NAMED:
                gone[_MOST_CATEGORIES_NAMED:] = [f"{len(gone) - _MOST_CATEGORIES_NAMED:,} more"]
            yield ControlFailure(
                "change", f"{side} categories", f"Of the {name}, {in_words(gone)} {verb} gone {since}."
            )


def repeated_book(now: PeriodEvidence, earlier: EarlierChecks) -> Iterator[ControlFailure]:
    """Yield a failure if an earlier check had the same book."""
    for result in earlier.sharing(now.book) if now.book else ():
        if now.book and _is_same_book(now.book, result):
            told = f"The book is the same as at {long_date(result.as_of)}, so it may be that period's file."
            yield ControlFailure("stale", "repeated", told)
            return


def _is_same_book(book: BookSummary, result: Result) -> bool:
    old = _book_of(result)
    if old is None:
        return False
    if old.digest == book.digest:
        return True
    if not book.files or not set(book.files) <= set(result.provenance.files.values()):
        return False
    # The same file gives other dates in another period if it states remaining terms. But one workbook may hold a
    # sheet for each period, so the rest must agree too, as far as the earlier check recorded it.
    if old.undated_digest:
        return old.undated_digest == book.undated_digest
    return math.isclose(old.home_currency_total, book.home_currency_total, rel_tol=1e-12)


def inverted_rates(now: PeriodEvidence, before: Result) -> Iterator[ControlFailure]:
    """Yield each exchange rate that is much nearer to the reciprocal of an earlier check's than to that rate."""
    old_rates = before.evidence.exchange_rates if before.evidence and before.currency == now.currency else {}
    for currency in sorted(old_rates.keys() & now.exchange_rates.keys()):
        old, new = old_rates[currency], now.exchange_rates[currency]
        move = abs(math.log(new / old))
        if exceeds(move, math.log1p(now.settings.exchange_rate_move)) and abs(math.log(new * old)) < move / 3:
            yield ControlFailure(
                "exchange-rates",
                currency,
                f"The exchange rate for {currency} is {new:g}, and was {old:g} at {long_date(before.as_of)}, so one of "
                f"them may be upside down. It should be the {now.currency} that one {currency} buys.",
            )


def _book_of(result: Result) -> BookSummary | None:
    """Return a check's summary of its book. For one of release 0.1.0, the report's data supplies what it can."""
    if result.evidence:
        return result.evidence.book
    if not result.background.holdings:
        return None
    balances: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    at_home = 0.0
    for holding in result.background.holdings:
        balances[holding.side][holding.category] += holding.balance
        if holding.currency == result.currency and holding.side in ("asset", "liability"):
            at_home += holding.balance
    return BookSummary(balances=balances, home_currency_total=at_home)
