"""Bands and tenors as people write them: `Sight to one month`, `30-60`, `O/N – 3M`, `Over 5 years`, `10 Yr`."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from typing import Literal

from policyengine.basics.bands import Band
from policyengine.inputs.formats.cells import quoted, tidy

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


class BandError(ValueError):
    """`faults` says, for each label that cannot be read, what is wrong and what was expected."""

    def __init__(self, faults: dict[str, str]) -> None:
        super().__init__("; ".join(faults.values()))
        self.faults = faults


def parse_bands(labels: Iterable[str]) -> dict[str, Band]:
    """The band of each of one schedule's labels, given in the schedule's order; or `BandError`."""
    shapes = {label: shape_of(label) for label in labels}
    faults = {label: not_a_band(label) for label, shape in shapes.items() if shape is None}
    terms = {label: shape for label, shape in shapes.items() if shape and shape.kind == "term"}
    for label, shape in zip(list(terms), _with_units(list(terms.values())), strict=True):
        terms[label] = shape
        if shape.lacks_unit:
            faults[label] = (
                f"the band {quoted(label)} has no unit, and its neighbours show none; add days, months or years"
            )
        elif shape.edges[0] >= shape.edges[1] and not (shape.lower == shape.upper and shape.upper):
            faults[label] = f"the band {quoted(label)} ends before it starts; expected one such as '6 months-1 year'"
    if faults:
        raise BandError(faults)
    ends = sorted({0.0, *(shape.edges[1] for shape in terms.values())})
    # In `1-3 months, 4-6 months` no band starts where another ends. Where one does, a hole is a band left out.
    meeting = {shape.lower_unit for shape in terms.values() if shape.lower and shape.edges[0] in ends[1:]}
    edges = {label: (_lower_edge(shape, ends, meeting), shape.edges[1]) for label, shape in terms.items()}
    if "m" not in meeting:
        edges |= {label: (0.0, edges[label][1]) for label in _first_months(terms, ends)}
    distinct = {terms[label]: pair for label, pair in edges.items()}.values()
    if any(max(one[0], other[0]) < min(one[1], other[1]) - 1e-9 for one, other in combinations(distinct, 2)):
        up_to = {label: shape.edges[1] for label, shape in terms.items() if shape.lower is None}
        edges |= {label: (0.0, upper) for label, upper in up_to.items() if math.isfinite(upper)}
    return {
        label: Band(tidy(label), *edges.get(label, (0.0, 0.0)), shape.kind) for label, shape in shapes.items() if shape
    }


def _first_months(terms: Mapping[str, Shape], ends: Sequence[float]) -> list[str]:
    """Before `4-6 months`, and with no shorter band, `1-3 months` counts from the first month and not from its end."""
    starts = {shape.lower: label for label, shape in terms.items() if shape.lower_unit == "m"}
    first = starts.get(1)
    return [first] if first and terms[first].edges[1] == ends[1] and ends[1] + 1 in starts else []


def _with_units(shapes: list[Shape]) -> list[Shape]:
    """A bare `30-60` takes the unit in which it meets a neighbour, else the one that both neighbours use."""
    for must_meet in (True, False):
        for index in [*range(len(shapes)), *reversed(range(len(shapes)))]:
            if shapes[index].lacks_unit:
                before = [shape for shape in shapes[:index][-1:] if not shape.lacks_unit]
                after = [shape for shape in shapes[index + 1 :][:1] if not shape.lacks_unit]
                units = {shape.upper_unit for shape in before} | {shape.lower_unit for shape in after}
                if must_meet:
                    units = {unit for unit in "dmy" if _meets(shapes[index].in_unit(unit), before, after)}
                if len(units) == 1 and (unit := units.pop()):
                    shapes[index] = shapes[index].in_unit(unit)
    return shapes


def _meets(shape: Shape, before: Sequence[Shape], after: Sequence[Shape]) -> bool:
    pairs = [*((other, shape) for other in before), *((shape, other) for other in after)]
    return any(late.lower and math.isclose(early.edges[1], late.edges[0]) for early, late in pairs)


def _lower_edge(shape: Shape, ends: Sequence[float], meeting: set[str | None]) -> float:
    lower, upper = shape.edges
    if shape.lower is None or shape.lower == shape.upper:
        return max(end for end in ends if end < upper)
    if shape.lower_unit == "d" and shape.lower <= 2:
        return 0.0  # the band after overnight
    if any(math.isclose(lower, end) for end in ends):
        return lower
    # `31-60 days` and `4-6 months` count inclusively, from where the band before them ends.
    one_less = months_in(max(shape.lower - 1, 0), shape.lower_unit or "m")
    follows_a_band = one_less > 0 and any(math.isclose(one_less, end) for end in ends)
    if shape.lower_unit == "d":
        return one_less if follows_a_band or one_less % 1 == 0 else lower
    is_usual = shape.lower_unit == "w" or (shape.lower_unit == "m" and shape.lower % 3 == 1)
    return one_less if follows_a_band and (is_usual or (not meeting and len(ends) > 4) or _is_wide(shape)) else lower


def _is_wide(shape: Shape) -> bool:
    """`6-10 years` after a band that ends at five: no schedule leaves out one year there."""
    return shape.lower_unit == "y" and shape.lower is not None and shape.lower > 5 and shape.lower % 5 == 1


def in_order(bands: Iterable[Band]) -> tuple[Band, ...]:
    """Overnight first, then by edges, non-interest last."""
    kinds = ("overnight", "term", "non_interest")
    return tuple(sorted(bands, key=lambda band: (kinds.index(band.kind), band.lower, band.upper)))
