"""Whether a column, whatever its heading, holds what could be the day on which a row's rate changes."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from policyengine.inputs.formats.cells import DASH, is_blank, is_total, tidy, word_key
from policyengine.inputs.formats.dates import days_meant, possible_days, with_slashes
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Column, Mask
from policyengine.inputs.infer import vocabulary
from policyengine.inputs.infer.curves import unit_of
from policyengine.inputs.read.bands import is_band_label, parse_tenor

RowKind = Literal["fixed", "floating", "managed", "adjustable", "annuities", "assets", "liabilities", "derivatives"]

RESETS = {"next_reset", "months_to_reset", "years_to_reset"}
_SAMPLE = 200
_ROWS_BY_WORD: dict[RowKind, tuple[str, tuple[str, ...]]] = {
    "fixed": ("rate_type", ("fixed",)),
    "floating": ("rate_type", ("floating",)),
    "adjustable": ("rate_type", ("floating", "managed")),
    "managed": ("rate_type", ("managed",)),
    "annuities": ("amortisation", ("annuity",)),
    "assets": ("side", ("asset",)),
    "liabilities": ("side", ("liability",)),
    "derivatives": ("side", ("receive", "pay")),
}


class KnownColumns:
    """A table's rows by what its recognised columns say of them, before any column has its type."""

    def __init__(self, named: Mapping[str, Column], size: int) -> None:
        self.named, self.size = named, size
        self._kinds: dict[RowKind, Mask] = {}
        self._known: dict[tuple[RowKind, str], Mask] = {}

    def being(self, rows: RowKind) -> Mask:
        """Return the rows of one kind."""
        if rows not in self._kinds:
            name, words = _ROWS_BY_WORD[rows]
            chosen = np.zeros(self.size, dtype=bool)
            if name in self.named:
                meanings = vocabulary.CHOICE_WORDS[name]
                chosen = self.named[name].rows_where(lambda text: meanings.get(word_key(text)) in words)
            self._kinds[rows] = chosen
        return self._kinds[rows]

    def lacking(self, term: str, rows: RowKind) -> Mask:
        """Return the rows of one kind that have no value for a term."""
        if rows == "annuities" and "amortisation" not in self.named:
            rows = "assets"  # any of them may be one
        if (rows, term) not in self._known:
            chosen = self.being(rows)
            for given in self.named.keys() & (RESETS if "reset" in term else {term}):
                chosen = chosen & self.named[given].rows_where(_is_empty)
            self._known[rows, term] = chosen
        return self._known[rows, term]

    def with_maturities(self, column: Column, rows: Mask) -> list[tuple[str, str]]:
        """Return some of its distinct values on those rows, each with the maturity of a row that has it."""
        found = np.flatnonzero(rows)
        firsts = found[np.unique(np.asarray(column.codes)[found], return_index=True)[1]]
        maturity = self.named.get("maturity")
        return [(tidy(column.at(row)), maturity.at(row) if maturity else "") for row in _spread(firsts)]

    def matures_on(self, dates: Column) -> Mask:
        """Return the rows on which a date only repeats the maturity, and so changes nothing."""
        if "maturity" not in self.named:
            return np.zeros(self.size, dtype=bool)
        maturity = self.named["maturity"].encoded()
        places = pc.index_in(dates.text_values(), maturity.text_values()).fill_null(-1).to_numpy()
        return np.asarray(dates.by_row(places) == maturity.codes)

    def pays_monthly(self, rows: Mask) -> bool:
        """Return True unless some of these rows pay at another frequency."""
        texts = sample(self.named["frequency"].keep(rows)) if "frequency" in self.named else []
        return all(vocabulary.frequency_in_months(text) == 1 for text in texts)


def sample(column: Column) -> list[str]:
    """Return some of its distinct values, so that rows far down a book count as much as the first."""
    values = column.encoded().values[:_SAMPLE].to_pylist()
    texts = (tidy(str(value)) for value in values if value is not None)
    return [text for text in texts if not (_is_empty(text) or text == column.heading or is_total(text))]


def share_of(column: Column, rows: Mask, test: Callable[[str], object]) -> float:
    """Return the share of a sample of those rows whose cell passes the test; 0 if there are none."""
    passes = [bool(test(tidy(column.at(row)))) for row in _spread(np.flatnonzero(rows))]
    return sum(passes) / max(len(passes), 1)


def _spread(rows: NDArray[np.intp]) -> list[int]:
    return list(rows[:: len(rows) // _SAMPLE + 1].tolist())


def _is_empty(text: str) -> bool:
    return is_blank(text) or bool(DASH.fullmatch(tidy(text)))


_NEAR_YEARS = 40
_YEAR = timedelta(days=366)
#: A file is made within this time of its reporting date.
_RUN_WITHIN = timedelta(days=45)
#: A fixed period with no unit is in years up to this, and in months beyond.
_LONGEST_FIX_YEARS = 30
_MOST = 0.5
_OF_THE_RATE = re.compile("(?:^|next|nxt|current|int|interest)rate|couponend")
_OTHER_DATES = re.compile(
    "pay|pmt|instal|coupon|due|statement|bill|insur|valuation|apprais|kyc|aml|card|licen|passport|audit|contact"
    "|(?:credit|annual|risk|rating|limit|facility|covenant|customer|account|file|collateral|security).*(?:review|expir)"
    "|^id(?:doc|exp|valid)|identi|visa|permit|^tax|fiscal|covenant|escrow|flood|birth|retire|debit|^nextdd"
    "|^run|extract|export|^load|timestamp|^print|generated|refresh"
)
_OTHER_NUMBERS = re.compile(
    "zip|post|branch|code|customer|member|account|acct|bal|amount|amt|value|limit|income|price|(?:id|no|nbr|num|number)$"
)
_RECURS = re.compile("next|nxt|review|anniv|capitali|divid|interest")
_ENDS = re.compile("end|expir|exp|until|thru")
_RESETS = re.compile("reset|repric|rpr|refix|rate(?:chg|change|adj|review)|fixing")
_NOT_A_TIME = re.compile(
    "count|times|numberof|flag|ind$|cap|floor|limit|margin|spread|index|type|code|amount|amt|bal|rate$|pct|lag|dayof|day$"
)
_OTHER_TERMS = re.compile("notice|matur|rem|term|age|arrear|pay|pmt|statement|interest|compound")
_FIXED_PERIOD = re.compile("(?:fix|teaser|intro|initial|deal|product).*(?:term|period|years|yrs|months|mths)")


def days_in(text: str) -> set[date]:
    """Return every day that a cell could mean, in any order and with or without its slashes."""
    return days_meant(text) | possible_days(with_slashes(text) or "")


@dataclass(frozen=True)
class HiddenReset:
    """An encoded column under suspicion. Its values decide, and a heading can only explain them away."""

    column: Column
    book: KnownColumns
    as_of: date

    @cached_property
    def key(self) -> str:
        return word_key(self.column.heading[:200])

    def is_a_date(self) -> bool:
        """Return True if it could hold the reset dates of rows that have none."""
        is_explained = _OTHER_DATES.search(self.key) and not _OF_THE_RATE.search(self.key)
        if is_explained or "freq" in self.key or not self._holds_dates() or self._is_a_stamp():
            return False
        return self._dates_floating_rows() or self._ends_a_fix()

    def is_a_term(self) -> bool:
        """Return True if it could hold the time to such resets."""
        return self._times_floating_rows() or self._is_shorter_fix()

    def _is_to_come(self, text: str) -> bool:
        return any(day > self.as_of for day in days_in(text))

    def _holds_dates(self) -> bool:
        """0s and 9s fill blanks. Amounts and codes spell a date here and there, and dates do so nearly throughout."""
        texts = sample(self.column)
        if numbers := [text for text in texts if looks_like_number(text) and re.search("[1-8]", text)]:
            near = [
                text for text in numbers if any(abs(day.year - self.as_of.year) <= _NEAR_YEARS for day in days_in(text))
            ]
            is_explained = _OTHER_NUMBERS.search(self.key) and not re.search("date|dt", self.key)
            return not is_explained and len(near) >= 0.8 * len(numbers)
        return any(map(days_in, texts))

    def _is_a_stamp(self) -> bool:
        """One date on every row, fixed ones too, is the file's own."""
        if len(self.column.values) > 1 or not self.book.being("fixed").any():
            return False
        is_soon = any(day <= self.as_of + _RUN_WITHIN for day in days_in(self.column.at(0)))
        return is_soon or bool(self.book.being("managed").any())

    def _dates_floating_rows(self) -> bool:
        """Those with no reset date count as overnight, so any unexplained date to come on them is suspect."""
        if self.book.named.keys() & RESETS:
            return False
        return any(map(self._is_to_come, sample(self.column.keep(self.book.being("floating")))))

    def _ends_a_fix(self) -> bool:
        """It falls before the maturity on fixed rows, and rows with no fix to end mostly lack it."""
        rows = self.book.lacking("next_reset", "fixed") & ~self.book.matures_on(self.column)
        pairs = self.book.with_maturities(self.column, rows)
        early = {text: day for text, maturity in pairs for day in self._before(days_in(text), days_in(maturity))}
        is_ending = bool(_ENDS.search(self.key.replace("dividend", "")))
        if not early or (_RECURS.search(self.key) and not is_ending and max(early.values()) <= self.as_of + _YEAR):
            return False
        if all(re.fullmatch(r"\d{5,6}(?:[.,]\d+)?", text) for text in early) and not re.search("date|dt|end", self.key):
            return False  # amounts and codes are as often of this size as a spreadsheet's days are
        # A tracker's deal ends as a fix does, so floating rows show less than managed ones.
        managed = self.book.being("managed")
        unfixed = managed if managed.any() or is_ending else self.book.being("floating")
        return share_of(self.column, unfixed, self._is_to_come) < _MOST

    def _before(self, days: set[date], maturities: set[date]) -> list[date]:
        latest = max(maturities, default=date.max)
        return [] if days & maturities else sorted((day for day in days if self.as_of < day < latest), reverse=True)

    def _times_floating_rows(self) -> bool:
        """A heading that speaks of resets, or bands and tenors that floating rows have and fixed ones lack."""
        floating, fixed = self.book.being("floating"), self.book.being("fixed")
        if self.book.named.keys() & RESETS or _NOT_A_TIME.search(self.key):
            return False
        texts = sample(self.column.keep(floating))
        if _RESETS.search(self.key):
            return any(map(self._is_later_than_overnight, texts))
        if _OTHER_TERMS.search(self.key) or not (texts and fixed.any()):
            return False
        return all(map(_is_period, texts)) and not share_of(self.column, fixed, _is_period)

    def _is_later_than_overnight(self, text: str) -> bool:
        if days_in(text):
            return self._is_to_come(text)
        return bool(re.search("[1-9]|month|quarter|annual|year", text.lower())) and parse_tenor(text) != 1 / 365

    def _is_shorter_fix(self) -> bool:
        """A fixed period that is shorter than what is left to maturity."""
        if not _FIXED_PERIOD.search(self.key):
            return False
        for text, maturity in self.book.with_maturities(self.column, self.book.lacking("next_reset", "fixed")):
            is_years = text.isdecimal() and len(text) < 3 and int(text) <= _LONGEST_FIX_YEARS
            years = parse_tenor(text, unit_of(self.key) or ("y" if is_years else "m"))
            left = min(days_in(maturity), default=self.as_of) - self.as_of
            if years and _YEAR * (years + 0.25) < left:
                return True
        return False


def _is_period(text: str) -> bool:
    return not looks_like_number(text) and (parse_tenor(text) is not None or is_band_label(text))
