"""Columns that were not recognised, although what they hold would change the result.

One that can mean only one thing is read. Any other is asked about, and naming it in the layout is the answer. The rest
are left to the `unread-columns` control. Headings are compared by `word_key`.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Literal

import numpy as np

from policyengine.inputs.formats.cells import quoted, tidy, word_key
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Column, Mask, Table
from policyengine.inputs.infer import vocabulary
from policyengine.inputs.infer.currencies import heads_currencies
from policyengine.inputs.infer.draft import Draft, InferenceContext
from policyengine.inputs.infer.headings import Headings
from policyengine.inputs.infer.reset_columns import HiddenReset, KnownColumns, RowKind, days_in, sample
from policyengine.inputs.infer.titles import dates_fault, holds_reporting_dates
from policyengine.inputs.read.balances import currency_numbered
from policyengine.inputs.read.headings import Columns, reference_to

Content = Literal["dates", "amounts", "rates", "months"]


@dataclass(frozen=True)
class ColumnPattern:
    """A column is like `term` if its heading fits, and it holds `content` on those `rows` that lack the term.

    A heading that is all of `plain` can mean nothing else, so the column is read. One that has `possible` in it is
    asked about.
    """

    term: str
    content: Content
    rows: RowKind
    plain: str
    possible: str

    def is_plain(self, key: str) -> bool:
        return bool(self.plain and re.fullmatch(self.plain, key))

    def fits(self, key: str) -> bool:
        return self.is_plain(key) or bool(re.search(self.possible, key))


_DATE = "(?:date|dt)?"
_RATE = "(?:interest|int)?(?:rate)?"
_UNIT = "(?:pct|percent)?"
_RESET = (
    f"(?:next)?(?:interest|int|(?:interest|int)?rate)(?:review|reset|repricing|change|adjustment|fixing){_DATE}"
    f"|(?:nextfixing|nextrefix|refix){_DATE}"
)
_END_OF_FIX = (
    f"(?:fix|fixed)(?:rate)?(?:period|term)?(?:ends?|expiry|expires|until|to){_DATE}|(?:rate)?reversion{_DATE}"
    "|endoffix(?:ed)?(?:rate|period|term)?"
)
_REPRICES = "reset|repric|rprc|refix|rate(?:chg|change|adj|review)|zinsanpass"
_PAYMENT = "(?:payment|pmt|install?ment|repayment|pandi)(?:amount|amt)?"

_PATTERNS = (
    ColumnPattern("next_reset", "dates", "floating", f"{_RESET}|{_END_OF_FIX}", _REPRICES),
    ColumnPattern(
        "next_reset",
        "dates",
        "fixed",
        f"{_RESET}|{_END_OF_FIX}",
        f"{_REPRICES}|fix|rever[st]|teaser|promo|intro|rollover|zinsbind|renew|adjustment|svr"
        "|(?:rate|deal|product|benefit|incentive|offer|initial)(?:period|term)?(?:end|expir|guarant|matur)",
    ),
    ColumnPattern(
        "months_to_reset",
        "months",
        "floating",
        "(?:months|mths|days)(?:to|until)(?:next)?(?:rate)?(?:reset|reprice|repricing)",
        "(?:months|mths|days)(?:to|until).*(?:reset|repric|review|change)",
    ),
    ColumnPattern(
        "months_to_reset", "months", "fixed", "", "^(?=.*(?:months|mths|days))(?=.*(?:to|rem|left)).*(?:fix|revers)"
    ),
    ColumnPattern(
        "earliest",
        "dates",
        "liabilities",
        f"(?:earliest|firstpenaltyfree|penaltyfree)(?:withdrawal|redemption|repayment|access)?{_DATE}",
        "earliest|withdraw|penaltyfree|^(?:first|next)?(?:break|put)|^(?:first)?call|^notice",
    ),
    ColumnPattern(
        "payment",
        "amounts",
        "annuities",
        f"(?:monthly|regular|scheduled|sched|contractual|periodic|level|loan)?{_PAYMENT}|emi",
        f"^(?:next|current|curr|cur|total|quarterly|annual|mthly|mo){_PAYMENT}$|^{_PAYMENT}(?:due|permonth|monthly)$",
    ),
    ColumnPattern(
        "floor",
        "rates",
        "adjustable",
        f"(?:life|lifetime)?{_RATE}floor(?:rate)?{_UNIT}|min(?:imum)?(?:interest|int)?rate{_UNIT}",
        "(?:rate|coupon|index|loan).*floor|floor.*rate",
    ),
    ColumnPattern(
        "cap",
        "rates",
        "adjustable",
        f"{_RATE}(?:cap|ceiling)(?:rate)?{_UNIT}|max(?:imum)?(?:interest|int)?rate{_UNIT}",
        "^(?!.*(?:period|annual|capital)).*(?:(?:rate|coupon|life|lifetime)(?:cap|ceil)|ceil.*rate)",
    ),
    ColumnPattern(
        "spread",
        "rates",
        "floating",
        f"(?:rate|index|contractual|loan)(?:margin|spread){_UNIT}|(?:margin|spread)(?:over\\w+|rate|pct|percent)",
        "^(?:interest|int|interestrate|arm)(?:margin|spread)",
    ),
)


_VAGUE_AMOUNTS = ("amount", "principal", "notional", "notionalamount")
_OUTSTANDING = re.compile(r"(?:cur|curr|current|ledger|book|closing|ending|outstanding|unpaid)+(?:bal|princ).*|upb")
_OF_THE_PAST = re.compile("last|prev|prior|orig")
_WHOLE_BOOK_CURRENCY = re.compile("report|base|functional|group|presentation")
_OTHER_CURRENCY = re.compile("collateral|other|income|customer|borrower")
_BOOKS = re.compile("(?:trading|banking|nontrading)(?:book)?")
_AMORTISATION_CODE = re.compile(
    "amort.*(?:type|typ|code|cd|method|flag|ind|period|term|months|years)|amorti[sz]ing|tilgung.*"
    "|(?:is)?(?:interestonly|intonly|bullet)(?:flag|ind|indicator)?|io(?:flag|ind|indicator)|repay(?:ment)?(?:basis|code|cd)"
)
_HOW_REPAID = re.compile(
    "interestonly|repayment(?:mortgage|loan)?s?$|(?:capital|principal)(?:and|plus)interest|^[pc]andi$|annuit|amorti[sz]ing"
    "|^(?:bullet|linear|blended|levelpayment|(?:equal|fixed|constant)principal)$"
)
_NOT_REPAYMENT = re.compile("lang|nation|^fee|deprec|pension|vehicle|transaction|txn|activity")
#: A column of codes has no more distinct values than this.
_MOST_CODES = 40
#: The same book at two dates has nearly as many rows at each.
_LIKE_IN_SIZE = 0.7
_BOOK_CODE = re.compile("trading|^bankingbook|^book(?:type|code|cd|ind)")
_FLAGS = {"y", "n", "yes", "no", "true", "false", "t", "f", "b", "tb", "bb", "0", "1"}


@dataclass(frozen=True)
class _Guess:
    term: str
    is_sure: bool = False
    needs_restating: bool = False
    """Its values are not in a form that the term's column takes."""


def terms_among_others(
    table: Table, columns: Columns, headings: Headings, draft: Draft[Any], context: InferenceContext
) -> dict[str, Column]:
    """Return those of the unplaced columns that are read as ours, by our name, and add a problem for each in doubt."""
    named, others, problems = columns.named, columns.unplaced, draft.problems
    found: dict[str, Column] = {}
    is_chosen = "balance" in map(headings.our_name, headings.layout.columns)
    is_vague = not is_chosen and word_key(named["balance"].heading) in _VAGUE_AMOUNTS
    unmapped, has_ids = [_UnmappedColumn(column, context) for column in others], "id" in named
    for candidate in unmapped:
        heading, here = candidate.column.heading, table.place.at(table.heading_line, candidate.column.index)
        reference = reference_to(candidate.column, table)
        may_repeat = not has_ids or candidate.splits_evenly()
        if holds_reporting_dates(heading, candidate.texts, context.as_of, of_contracts=True, may_repeat=may_repeat):
            if fault := dates_fault(table.place, heading, candidate.texts, context, has_ids):
                problems.add(here, fault)
                draft.suspects[reference] = "as_of"
            elif "as_of" not in draft.layout.columns:
                draft.add("columns", {"as_of": reference})
        elif is_vague and _OUTSTANDING.fullmatch(candidate.key) and any(map(looks_like_number, candidate.texts)):
            both = f"{quoted(named['balance'].heading)} and {quoted(heading)}"
            problems.add(here, f"{both} could each be the balance; choose under `columns`")
            draft.suspects[reference] = None
    # Words come first, since the amortisation shows whether a payment matters.
    for guess_of in (_UnmappedColumn.guess_by_words, _UnmappedColumn.guess_by_figures):
        book = KnownColumns({**named, **found}, len(table))
        for candidate in unmapped:
            if not (guess := guess_of(candidate, book)):
                continue
            if guess.is_sure and guess.term not in (*named, *found):
                found[guess.term] = candidate.original
                context.note(table.place, f"{quoted(candidate.column.heading)} is read as the {guess.term}")
            else:
                here = table.place.at(table.heading_line, candidate.column.index)
                problems.add(here, _question(candidate.column, guess, {**named, **found}.get(guess.term)))
                is_usable = not guess.needs_restating and guess.term not in (*named, *found)
                draft.suspects[reference_to(candidate.column, table)] = guess.term if is_usable else None
    return found


def _question(column: Column, guess: _Guess, rival: Column | None) -> str:
    term = guess.term
    if guess.needs_restating:
        return (
            f"{quoted(column.heading)} seems to say when rates change, on rows that have no next_reset; if so, give "
            "them a next_reset or months_to_reset, and if not, give it a name of your own under `columns`"
        )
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
class _UnmappedColumn:
    original: Column
    context: InferenceContext

    @cached_property
    def column(self) -> Column:
        return self.original.encoded()

    @cached_property
    def key(self) -> str:
        return word_key(self.column.heading[:200])

    @cached_property
    def texts(self) -> list[str]:
        return sample(self.column)

    @cached_property
    def words(self) -> set[str]:
        return set(map(word_key, self.texts))

    def splits_evenly(self) -> bool:
        if len(self.column.values) > _MOST_CODES:
            return False
        counts = np.bincount(np.asarray(self.column.codes), minlength=len(self.column.values))
        filled = counts[[tidy(text) in self.texts for text in self.column.texts()]]
        return bool(len(filled) and filled.min() >= _LIKE_IN_SIZE * filled.max())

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
        speaks_of_currency = is_headed_so or bool(re.search("ccy|currency|crncy", self.key))
        numbered = {text: currency_numbered(text) for text in self.texts}
        if not (speaks_of_currency or set(numbered.values()) <= set(context.currencies)):
            numbered = {}
        codes = [context.currency_called(text) or numbered.get(text) for text in self.texts]
        if set(codes) == {context.currency} or (len(codes) == 1 and _WHOLE_BOOK_CURRENCY.search(self.key)):
            return None
        # The period gives a rate for it, and no other column says which rows are in it.
        is_expected = bool(set(codes) & set(context.currencies[1:])) and codes.count(None) <= len(codes) / 2
        are_codes = not any("." in text for text in self.texts)
        is_like = None not in codes or (
            are_codes and (is_headed_so or (speaks_of_currency and 1 < len(codes) <= _MOST_CODES))
        )
        if not (is_expected or (is_like and not _OTHER_CURRENCY.search(self.key))):
            return None
        return _Guess(
            "currency", is_sure=is_headed_so and codes == [numbered.get(text) or text.upper() for text in self.texts]
        )

    def _as_amortisation(self) -> _Guess | None:
        if _NOT_REPAYMENT.search(self.key):
            return None
        if vocabulary.guess_by_content(self.texts) == "amortisation":
            is_headed_so = bool(re.search("amort|repay|principal", self.key))
            if self.words == {"atmaturity"} and not is_headed_so:
                return None  # that is when the interest is paid
            is_plain = is_headed_so or len(self.words) > 1
            return _Guess("amortisation", is_sure=is_plain and self.words <= vocabulary.AMORTISATION_WORDS.keys())
        says_how = len(self.words) <= _MOST_CODES and any(map(_HOW_REPAID.search, self.words))
        return _Guess("amortisation") if says_how or _AMORTISATION_CODE.fullmatch(self.key) else None

    def _as_book(self) -> _Guess | None:
        words, is_headed_so = self.words, bool(re.search("book|trading|banking", self.key))
        are_books = all(map(_BOOKS.fullmatch, words))
        if words & {"trading", "tradingbook", "heldfortrading"} and (is_headed_so or are_books):
            return _Guess("book", is_sure=are_books and (is_headed_so or "portfolio" in self.key))
        is_flag = _BOOK_CODE.search(self.key) and len(words) > 1 and words <= _FLAGS
        return _Guess("book") if is_flag else None

    def guess_by_figures(self, book: KnownColumns) -> _Guess | None:
        if not self.texts or _OF_THE_PAST.search(self.key):
            return None
        for pattern in () if "freq" in self.key else _PATTERNS:
            # A column of ours settles what a loosely named one beside it is not.
            is_named = pattern.term in book.named
            if pattern.fits(self.key) and (pattern.content == "dates" or not is_named):
                rows = book.lacking(pattern.term, pattern.rows)
                if pattern.content == "dates" and pattern.rows != "floating":
                    rows = rows & ~book.matures_on(self.column)
                if _holds(pattern.content, sample(self.column.keep(rows)), self.context.as_of):
                    return _Guess(pattern.term, self._is_sure(pattern, rows, book))
        reset = HiddenReset(self.column, book, self.context.as_of)
        if reset.is_a_date():
            return _Guess("next_reset")
        return _Guess("next_reset", needs_restating=True) if reset.is_a_term() else None

    def _is_sure(self, pattern: ColumnPattern, rows: Mask, book: KnownColumns) -> bool:
        if pattern.term == "payment" and "monthly" in self.key and not book.pays_monthly(rows):
            return False
        if pattern.term == "next_reset" and not re.search("next|fix|revers", self.key):
            as_of = self.context.as_of  # with a date gone by, it may be that of the last review
            return pattern.is_plain(self.key) and all(max(days_in(text), default=as_of) >= as_of for text in self.texts)
        return pattern.is_plain(self.key)


def _holds(content: Content, texts: list[str], as_of: date) -> bool:
    if content == "dates":
        return any(day > as_of for text in texts for day in days_in(text))
    is_figure = bool(texts) and all(map(looks_like_number, texts))
    return is_figure and (content == "rates" or any(re.search("[1-9]", text) for text in texts))
