"""Band labels as people write them: `Sight to one month`, `30-60`, `O/N – 3M`, `Over 5 years`."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from policyengine.inputs.tables.cells import quoted, tidy

_UNITS = {
    **dict.fromkeys(("d", "day", "days", "dy", "dys"), "d"),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), "w"),
    **dict.fromkeys(("m", "mo", "mos", "mon", "mth", "mths", "mnth", "mnths", "month", "months"), "m"),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years"), "y"),
}
_COUNTING = "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen"
_NUMBER_WORDS = {word: number for number, word in enumerate(_COUNTING.split())}
_NUMBER_WORDS |= {"eighteen": 18, "twenty": 20, "thirty": 30, "forty": 40, "sixty": 60, "ninety": 90, "a": 1}
_OVERNIGHT = (
    r"(?:variable|floating|managed)(?: rates?)?|over ?night|o/n|(?:repayable )?(?:on )?demand"
    r"|(?:at |on )?(?:sight|call)|immediate(?:ly)?|next day"
)
_NON_INTEREST = re.compile(
    r"(?:non|not|no) ?(?:interest|int|rate|interest rate)?(?: ?(?:bearing|sensitive|earning|repricing|rate))+"
    r"(?:/bearing| items| funds)?|(?:non|no) ?interest|nib|nis|(?:rate )?insensitive|interest free"
    r"|not (?:subject|exposed|sensitive) to interest rates?(?: risk)?"
)
_BELOW = r"up ?to(?: and including)?|under|less than|within|below|not? (?:more|later) than|not over|until|<=?|≤|to"
_ABOVE = r"over|more than|greater than|later than|longer than|above|after|beyond|exceeding|>=?|≥"
_UNIT = "|".join(sorted(_UNITS, key=len, reverse=True))
_TERM = rf"(\d{{1,5}}(?:\.\d{{1,8}})?) ?({_UNIT})?"
_RANGE = re.compile(
    rf"(?:(?:{_ABOVE}|from|between) ?)?{_TERM} ?(?:-|through|and|< ?[xt] ?(?:<=?|≤)"
    rf"|(?:(?:-|,|to|and|but) ?)?(?:{_BELOW})) ?{_TERM}"
)
_UP_TO = re.compile(rf"(?:(?:{_BELOW}) ?)?{_TERM}(?: (?:or|and) (?:less|under|below))?")
_OPEN = re.compile(
    rf"(?:{_ABOVE}|\+) ?{_TERM}"
    rf"|{_TERM} ?(?:\+|plus|(?:and|or) (?:over|more|above|longer|beyond|later|greater)) ?({_UNIT})?"
)
_FOOTNOTE_MARKS = re.compile("[¹²³⁴⁵⁶⁷⁸⁹†‡]")
# A number that keeps bands in order, a verb, a footnote's mark, or the unit of the amounts under the label.
_ORNAMENTS = re.compile(
    r"^(?:\(?(?:\d\d?|[a-z])(?:[.):]| -) |(?:due|maturing|matures|repricing|reprices)(?: in)? "
    r"|[tx] ?(?=[<>≤≥]))"
    r"| ?\((?:\d|[a-z])\)$"
    r"| \(?(?:[A-Z]{0,2}[$£€¥]|(?-i:[A-Z]{3}) ?(?=['’0]))?(?:['’]?000s?|(?<=[$£€¥])(?:m|k|bn)?)\)?$",
    re.IGNORECASE,
)
_A_DAY = 12 / 365


@dataclass(frozen=True)
class Shape:
    """A label as written. `lower` is None for `up to`; a unit is None where the label leaves it out."""

    kind: Literal["overnight", "term", "non_interest"] = "term"
    lower: float | None = 0.0
    lower_unit: str | None = None
    upper: float = 0.0
    upper_unit: str | None = None

    @property
    def lacks_unit(self) -> bool:
        return self.kind == "term" and not self.upper_unit

    def in_unit(self, unit: str) -> "Shape":
        return replace(self, lower_unit=unit, upper_unit=unit)

    @property
    def edges(self) -> tuple[float, float]:
        return months_in(self.lower or 0, self.lower_unit or "m"), months_in(self.upper, self.upper_unit or "m")


def months_in(count: float, unit: str) -> float:
    """Days and weeks that people use for whole months and years, such as 90 days and 52 weeks, are those months."""
    if unit == "w":
        return count / 13 * 3 if count % 13 == 0 else count * 7 * _A_DAY
    if unit == "d" and math.isfinite(count):
        for days, months in ((365, 12), (30, 1), (91, 3)):
            if count % days == 0:
                return count / days * months
    return count * {"d": _A_DAY, "m": 1, "y": 12}[unit]


def _words(label: str) -> str:
    text = unicodedata.normalize("NFKC", tidy(label[:120])).casefold().replace("&", " and ")
    text = re.sub(r"(?:(?<=\d)|(?<=\d[dwmy]))_(?=\d)", "-", text).replace("_", " ")
    text = re.sub("[‐‑‒–—−~]", "-", text).replace("1⁄2", ".5")
    text = re.sub(r"(?<=\d),(?=\d{3}\b)|(?<!\d)\.(?!\d)|[()*:]", "", text)
    text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    text = re.sub(r"\b(?:(twenty|thirty|forty)[- ](?=(?:one|two|four|five|six|eight)\b))?([a-z]+)\b", _in_digits, text)
    return " ".join(re.sub(rf"(?<=\d)-(?=(?:{_UNIT})\b)", " ", text).split())


def _in_digits(words: re.Match[str]) -> str:
    return str(_NUMBER_WORDS[words[2]] + _NUMBER_WORDS.get(words[1], 0)) if words[2] in _NUMBER_WORDS else words[0]


@lru_cache(maxsize=4096)
def shape_of(label: str) -> Shape | None:
    label = _FOOTNOTE_MARKS.sub("", tidy(label[:120]))
    if interval := re.fullmatch(r"[(\[\]]([^,;]+)[,;]([^,;]+)\]", label):
        label = f"{interval[1]} to {interval[2]}"
    return _plain_shape(_words(label)) or _plain_shape(_words(_ORNAMENTS.sub("", label)))


def _plain_shape(text: str) -> Shape | None:
    if text == "thereafter":
        return Shape("term", None, "y", math.inf, "y")
    if nth := re.fullmatch(r"(month|year)s? ([1-9]\d?)(?: ?(?:-|to) ?(\d\d?))?", text):
        return Shape("term", float(nth[2]) - 1, nth[1][0], float(nth[3] or nth[2]), nth[1][0])
    if _NON_INTEREST.fullmatch(" ".join(text.replace("-", " ").split())):
        return Shape("non_interest")
    if re.fullmatch(
        rf"(?:{_OVERNIGHT})(?: ?(?:/|and|or|,) ?(?:{_OVERNIGHT}))*|on|(?:(?:{_BELOW}) ?)?1 ?d(?:ay)?", text
    ):
        return Shape("overnight")
    text = re.sub(rf"^((?:{_ABOVE}|from) ?)?(?:{_OVERNIGHT}|on\b)", "0 d", text)
    if parts := _RANGE.fullmatch(text):
        lower, lower_unit, upper, upper_unit = parts.groups()
        last_unit = _UNITS.get(upper_unit) or (_UNITS.get(lower_unit) if float(lower) else None)
        return Shape("term", float(lower), _UNITS.get(lower_unit, last_unit), float(upper), last_unit)
    if parts := _OPEN.fullmatch(text):
        unit = _UNITS.get(parts[2] or parts[4] or parts[5])
        return Shape("term", float(parts[1] or parts[3]), unit, math.inf, unit)
    if (parts := _UP_TO.fullmatch(text)) and text != parts[1]:  # a bare number is an amount
        return Shape("term", None, _UNITS.get(parts[2]), float(parts[1]), _UNITS.get(parts[2]))
    return None


def is_band_label(label: str) -> bool:
    return not label.isdigit() and shape_of(label) is not None  # most cells are amounts


def not_a_band(label: str) -> str:
    became_date = re.fullmatch(r"\d{4}-\d\d-\d\d|\d\d?-[A-Za-z]{3}|[A-Za-z]{3}-\d\d", tidy(label))
    hint = " (a spreadsheet may have turned it into a date)" if became_date else ""
    return (
        f"cannot read {quoted(label)} as a band{hint}; expected one such as 'Overnight', '1-3 months', 'Over 5 years' "
        "or 'Non-interest bearing' (`values: {band: …}` translates labels)"
    )


def parse_tenor(text: str, unit: str | None = None) -> float | None:
    """A point in time such as `3M`, `10 Yr` or `O/N`, in years. A bare number needs `unit`."""
    words = _words(text)
    if re.fullmatch("over ?night|o/n|on", words):
        return 1 / 365
    if days := {"t/n": 2, "tn": 2, "s/n": 3, "sn": 3}.get(words):
        return days / 365
    if mixed := re.fullmatch(r"(\d{1,3}) ?y ?(\d\d?) ?m", words):
        return int(mixed[1]) + int(mixed[2]) / 12
    parts = re.fullmatch(rf"(\d{{1,5}}(?:\.\d{{1,20}})?|\.\d{{1,20}}) ?({_UNIT})?", words)
    if parts and (unit := _UNITS.get(parts[2], unit)):
        return months_in(float(parts[1]), unit) / 12
    return None
