"""Columns that were not recognised, although what they hold would change the result.

One that can mean only one thing is read. Any other is asked about, and naming it under `columns`, as ours or as the
user's own, is the answer. A column that could change no row's figures is left alone, whatever its heading.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from policyengine.basics.problems import Problems
from policyengine.inputs import hints, vocabulary
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.currencies import heads_currencies
from policyengine.inputs.positions.known_columns import KnownColumns, sample
from policyengine.inputs.positions.likenesses import LIKENESSES, Content, Likeness
from policyengine.inputs.reporting_dates import dates_fault, holds_reporting_dates
from policyengine.inputs.tables.cells import quoted, word_key
from policyengine.inputs.tables.dates import possible_days, with_slashes
from policyengine.inputs.tables.forms import Column, Mask, Table
from policyengine.inputs.tables.headings import Headings
from policyengine.inputs.tables.numbers import looks_like_number

_NEAR_YEARS = 40
_VAGUE_AMOUNTS = ("amount", "principal", "notional", "notionalamount")
_OUTSTANDING = re.compile(r"(?:cur|curr|current|ledger|book|closing|ending|outstanding|unpaid)+(?:bal|princ).*|upb")
_OF_THE_PAST = re.compile("last|prev|prior|orig")
_OTHER_CURRENCY = re.compile("report|base|functional|collateral|other|settle|income|customer|borrower")
_OTHER_DATES = re.compile(
    "pay|pmt|instal|coupon|due|statement|bill|insur|valuation|apprais|kyc|aml|card|licen|passport|audit|contact"
    "|(?:credit|annual|risk|rating|limit|facility|covenant|customer|account|file|collateral|security).*(?:review|expir)"
)
_OTHER_NUMBERS = re.compile(
    "zip|post|branch|code|customer|member|account|acct|bal|amount|amt|value|limit|income|price|(?:id|no|nbr|num|number)$"
)
_BOOKS = re.compile("(?:trading|banking|nontrading)(?:book)?")
_AMORTISATION_CODE = re.compile("amort.*(?:type|typ|code|cd|method|flag|ind)|amorti[sz]ing")
_BOOK_CODE = re.compile("trading|^bankingbook|^book(?:type|code|cd|ind)")
_FLAGS = {"y", "n", "yes", "no", "true", "false", "t", "f", "b", "tb", "bb", "0", "1"}


@dataclass(frozen=True)
class _Guess:
    term: str
    is_sure: bool = False


def terms_among_others(
    table: Table,
    named: Mapping[str, Column],
    others: Sequence[Column],
    headings: Headings,
    context: ReadingContext,
    problems: Problems,
) -> dict[str, Column]:
    """Those of `others` that are read as one of our columns, by our name."""
    found: dict[str, Column] = {}
    is_chosen = "balance" in map(headings.our_name, headings.layout.columns)
    is_vague = not is_chosen and word_key(named["balance"].heading) in _VAGUE_AMOUNTS
    strays = [_Stray(column.encoded(), context) for column in others]
    for stray in strays:
        heading, here = stray.column.heading, table.place.at(table.heading_line, stray.column.index)
        if holds_reporting_dates(heading, stray.texts, context.as_of, of_contracts=True):
            if fault := dates_fault(table.place, heading, stray.texts, context, has_ids="id" in named):
                problems.add(here, fault)
        elif is_vague and _OUTSTANDING.fullmatch(stray.key) and any(map(looks_like_number, stray.texts)):
            both = f"{quoted(named['balance'].heading)} and {quoted(heading)}"
            problems.add(here, f"{both} could each be the balance; choose under `columns`")
    # Words come first, since the amortisation shows whether a payment matters.
    for guess_of in (_Stray.guess_by_words, _Stray.guess_by_figures):
        book = KnownColumns({**named, **found}, len(table))
        for stray in strays:
            if not (guess := guess_of(stray, book)):
                continue
            if guess.is_sure and guess.term not in (*named, *found):
                found[guess.term] = stray.column
                context.note(table.place, f"{quoted(stray.column.heading)} is read as the {guess.term}")
            else:
                here = table.place.at(table.heading_line, stray.column.index)
                problems.add(here, _question(stray.column, guess.term, {**named, **found}.get(guess.term)))
    return found


def _question(column: Column, term: str, rival: Column | None) -> str:
    if rival:
        return (
            f"{quoted(column.heading)} looks like the {term}, as {quoted(rival.heading)} does; if both are, put them "
            "in one column, and if not, give the other a name of your own under `columns`"
        )
    return (
        f"{quoted(column.heading)} looks like the {term}, for which there is no column; if it is, say "
        f"`columns: {{{term}: {column.heading[:60]}}}`, and if not, give it a name of your own there"
    )


@dataclass(frozen=True)
class _Stray:
    column: Column
    context: ReadingContext

    @cached_property
    def key(self) -> str:
        return word_key(self.column.heading[:200])

    @cached_property
    def texts(self) -> list[str]:
        return sample(self.column)

    @cached_property
    def words(self) -> set[str]:
        return set(map(word_key, self.texts))

    def guess_by_words(self, book: KnownColumns) -> _Guess | None:
        guesses = self._guesses_by_words(book) if self.texts else ()
        return next((guess for guess in guesses if guess and guess.term not in book.named), None)

    def _guesses_by_words(self, book: KnownColumns) -> Iterator[_Guess | None]:
        yield self._as_currency()
        if _OF_THE_PAST.search(self.key):
            return
        yield self._as_amortisation()
        yield self._as_book()
        if self.words <= vocabulary.DAY_COUNT_WORDS.keys() and re.search("36[05]|act", " ".join(self.words)):
            yield _Guess("day_count", is_sure=True)
        if self.words & vocabulary.INSTRUMENT_WORDS.keys():
            legs = sample(self.column.keep(book.lacking("instrument", "derivatives")))
            if {vocabulary.INSTRUMENT_WORDS.get(word_key(text)) for text in legs} - {None, "swap"}:
                yield _Guess("instrument")

    def _as_currency(self) -> _Guess | None:
        context, is_headed_so = self.context, heads_currencies(self.column.heading)
        codes = set(map(context.currency_called, self.texts))
        is_like = None not in codes or (is_headed_so and not any("." in text for text in self.texts))
        if not is_like or codes == {context.currency} or _OTHER_CURRENCY.search(self.key):
            return None
        return _Guess("currency", is_sure=is_headed_so and codes == {text.upper() for text in self.texts})

    def _as_amortisation(self) -> _Guess | None:
        if hints.guess_by_content(self.texts) == "amortisation" and not re.search("lang|nation", self.key):
            is_plain = len(self.words) > 1 or bool(re.search("amort|repay|principal", self.key))
            return _Guess("amortisation", is_sure=is_plain and self.words <= vocabulary.AMORTISATION_WORDS.keys())
        return _Guess("amortisation") if _AMORTISATION_CODE.fullmatch(self.key) else None

    def _as_book(self) -> _Guess | None:
        words, is_headed_so = self.words, bool(re.search("book|trading|banking", self.key))
        are_books = all(map(_BOOKS.fullmatch, words))
        if words & {"trading", "tradingbook", "heldfortrading"} and (is_headed_so or are_books):
            return _Guess("book", is_sure=are_books and (is_headed_so or "portfolio" in self.key))
        is_flag = _BOOK_CODE.search(self.key) and len(words) > 1 and words <= _FLAGS
        return _Guess("book") if is_flag else None

    def guess_by_figures(self, book: KnownColumns) -> _Guess | None:
        if not self.texts or _OF_THE_PAST.search(self.key) or "freq" in self.key:
            return None
        for likeness in LIKENESSES:
            # A column of ours settles what a loosely named one beside it is not.
            is_named = likeness.term in book.named
            if likeness.fits(self.key) and (likeness.content == "dates" or not is_named):
                rows = book.lacking(likeness.term, likeness.rows)
                if likeness.content == "dates" and likeness.rows != "floating":
                    rows = rows & ~book.matures_on(self.column)
                if _holds(likeness.content, sample(self.column.keep(rows)), self.context.as_of):
                    return _Guess(likeness.term, self._is_sure(likeness, rows, book))
        return _Guess("next_reset") if self._may_be_reset(book) else None

    def _is_sure(self, likeness: Likeness, rows: Mask, book: KnownColumns) -> bool:
        if likeness.term == "payment" and "monthly" in self.key and not book.pays_monthly(rows):
            return False
        if likeness.term == "cap" and not all(re.search("[1-9]", text) for text in self.texts):
            return False  # 0 may mean that there is none
        if likeness.term == "next_reset" and not re.search("next|fix|revers", self.key):
            as_of = self.context.as_of  # with a date gone by, it may be that of the last review
            return likeness.is_plain(self.key) and all(max(_days(text), default=as_of) >= as_of for text in self.texts)
        return likeness.is_plain(self.key)

    def _may_be_reset(self, book: KnownColumns) -> bool:
        """Floating rows with no reset date count as overnight, so any unexplained date to come on them is suspect."""
        if book.named.keys() & {"next_reset", "months_to_reset"} or _OTHER_DATES.search(self.key):
            return False
        as_of, texts = self.context.as_of, sample(self.column.keep(book.lacking("next_reset", "floating")))
        # 0s and 9s fill blanks. Amounts and codes spell a date here and there, and dates do so nearly throughout.
        if numbers := [text for text in self.texts if looks_like_number(text) and re.search("[1-8]", text)]:
            dates = [text for text in numbers if any(abs(day.year - as_of.year) <= _NEAR_YEARS for day in _days(text))]
            is_explained = _OTHER_NUMBERS.search(self.key) and not re.search("date|dt", self.key)
            if is_explained or len(dates) < 0.8 * len(numbers):
                return False
        return _holds("dates", texts, as_of)


def _holds(content: Content, texts: list[str], as_of: date) -> bool:
    if content == "dates":
        return any(day > as_of for text in texts for day in _days(text))
    is_figure = bool(texts) and all(map(looks_like_number, texts))
    return is_figure and (content == "rates" or any(re.search("[1-9]", text) for text in texts))


def _days(text: str) -> set[date]:
    return possible_days(text) | possible_days(with_slashes(text) or "")
