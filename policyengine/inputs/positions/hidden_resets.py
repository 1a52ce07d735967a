"""Whether a column, whatever its heading, holds what could be the day on which a row's rate changes.

The values decide. A heading can only explain them, so one that we have never met is asked about.
"""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from policyengine.inputs.formats.cells import word_key
from policyengine.inputs.formats.dates import possible_days, with_slashes
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Column
from policyengine.inputs.positions.known_columns import RESETS, KnownColumns, sample, share_of
from policyengine.inputs.rates.captions import unit_of
from policyengine.inputs.read.bands import is_band_label, parse_tenor
from policyengine.inputs.reporting_dates import days_meant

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
    return days_meant(text) | possible_days(with_slashes(text) or "")


@dataclass(frozen=True)
class HiddenReset:
    """`column` is encoded."""

    column: Column
    book: KnownColumns
    as_of: date

    @cached_property
    def key(self) -> str:
        return word_key(self.column.heading[:200])

    def is_a_date(self) -> bool:
        is_explained = _OTHER_DATES.search(self.key) and not _OF_THE_RATE.search(self.key)
        if is_explained or "freq" in self.key or not self._holds_dates() or self._is_a_stamp():
            return False
        return self._dates_floating_rows() or self._ends_a_fix()

    def is_a_term(self) -> bool:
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
