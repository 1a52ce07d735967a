"""Numbers as people and their programs write them. The decimal mark is decided for a whole column."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from policyengine.inputs.formats.cells import DASH, NO_FIGURE_WORDS, TYPED, error_fault, is_error, quoted, tidy
from policyengine.inputs.formats.tables import Floats, Mask, as_mask

Mark = Literal["point", "comma"]

BASIS_POINTS = re.compile(r"(?<![a-z])(?:bps?|basis points)\b", re.IGNORECASE)
WHICH_MARK = (
    "and no number in the file shows whether that mark is a decimal or groups thousands; "
    "say `decimal: point` or `decimal: comma`"
)

_SAMPLE = 500
_MONEY_SIGN = r"(?:[A-Z]{0,3}[$£€¥₹₩₺₽₪₱฿₦]|[A-Z]{3}|kr\.?|zł|Kč|Fr\.)"
_NUMBER = re.compile(
    rf"(?P<before>[-+( ]*)(?P<money>{_MONEY_SIGN})?(?P<between>[-+( ]*)"
    r"(?P<digits>\d(?:[\d.,' ]*[\d.])?|[.,]\d+|-)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf"(?P<closing> ?\))? ?(?:(?P<unit>%|(?i:bps?))(?: ?p\.?a\.?)?|(?P<money_after>{_MONEY_SIGN}))?"
    r"(?P<after>[-) ]*)"
)
# Groups of three, or of two before the last as in India.
_DIGITS: dict[Mark, str] = {
    "point": r"(?:\d+|[1-9]\d{0,2}(?:[,' ]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?|\.\d+",
    "comma": r"(?:\d+|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,\d+)?|,\d+",
}
_IS_DIGITS = {mark: re.compile(pattern).fullmatch for mark, pattern in _DIGITS.items()}
_EITHER_WAY = r"(^|[^\d.,' ]) *[1-9]\d{0,2}[.,]\d{3} *($|[^\d.,' eE])"
_SIGNS = str.maketrans({"−": "-", "–": "-", "—": "-", "‐": "-", "’": "'", "٫": ".", "٬": ",", "٪": "%"})


@dataclass(frozen=True, eq=False)
class Numbers:
    """For each value: its number (NaN if blank or unreadable), and how it was marked."""

    values: Floats
    unreadable: Mask
    per_whole: NDArray[np.int16] | None = None
    """100 for a percent sign, 10,000 for basis points, else 0. None when no value has a unit."""
    is_plain: bool = True
    """No value has a sign of money or any other ornament."""


def _parts(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(_normal(text)) if len(text) < 200 else None


def _normal(text: str) -> str:
    text = tidy(text)
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_SIGNS)


def looks_like_number(text: str) -> bool:
    return bool(_marks_that_fit(text))


def money_sign(text: str) -> str | None:
    return (parts["money"] or parts["money_after"]) if (parts := _parts(text)) else None


def parse_number(text: str, mark: Mark) -> tuple[float, int]:
    """The number (NaN if blank) and its unit's parts per whole, or `ValueError`. A dash is zero."""
    normal = _normal(text)
    if normal.casefold() in NO_FIGURE_WORDS:
        return math.nan, 0
    if DASH.fullmatch(normal):
        return 0.0, 0
    mark = "point" if text.startswith(TYPED) else mark
    if not (parts := _parts(text)):
        raise ValueError(text)
    signs = "".join(parts[name] or "" for name in ("before", "between", "closing", "after")).replace(" ", "")
    digits = "0" if parts["digits"] == "-" else parts["digits"]
    if signs not in ("", "+", "-", "()") or not _IS_DIGITS[mark](digits):
        raise ValueError(text)
    digits = re.sub("[,' ]", "", digits) if mark == "point" else re.sub("[.' ]", "", digits).replace(",", ".")
    number = float(digits + (parts["exponent"] or ""))
    if not math.isfinite(number):
        raise ValueError(text)
    per_whole = 0 if not parts["unit"] else 100 if parts["unit"] == "%" else 10_000
    return -number if signs in ("-", "()") else number, per_whole


def number_fault(text: str, mark: Mark) -> str:
    if is_error(text):
        return error_fault(text)
    if _marks_that_fit(text) == ["comma" if mark == "point" else "point"]:
        return f"is {quoted(text)}, but the column is read with a decimal {mark}; write it so, or set `decimal`"
    return f"is {quoted(text)}; expected a number such as {'1234.5' if mark == 'point' else '1234,5'}"


def _marks_that_fit(text: str) -> list[Mark]:
    parts = _parts(text)
    return [mark for mark, fits in _IS_DIGITS.items() if parts and fits(parts["digits"])]


def shown_mark(values: Any, *, is_rate: bool = False) -> Mark | None:
    """The decimal mark that these values prove. No rate runs to thousands, so there any mark is the decimal one."""
    if pa.types.is_floating(values.type):
        return None

    def vote(texts: Iterable[str]) -> Mark | None:
        fits = (_marks_that_fit(text) for text in texts if not text.startswith(TYPED))
        votes = Counter(marks[0] for marks in fits if len(marks) == 1)
        return votes.most_common(1)[0][0] if votes else None

    if mark := vote(values[:_SAMPLE].to_pylist()):
        return mark
    marked = values.filter(pc.match_substring_regex(values, rf"^[^{TYPED}]*\d[.,]\d"))
    if mark := vote(marked.filter(pc.invert(pc.match_substring_regex(marked, _EITHER_WAY)))[:_SAMPLE].to_pylist()):
        return mark
    if is_rate and len(marked):
        return "comma" if "," in marked[0].as_py() else "point"
    return None


def likely_mark(values: Any, separator: str | None) -> tuple[Mark, str | None]:
    """For values that prove no mark: the one to use, and any value that leaves it in doubt."""
    if separator == "," or pa.types.is_floating(values.type):
        return "point", None
    doubtful = values.filter(pc.match_substring_regex(values, _EITHER_WAY))[:_SAMPLE].to_pylist()
    doubtful = [text for text in doubtful if not text.startswith(TYPED) and looks_like_number(text)]
    # Whatever writes 500 with no decimals does not pad 1.5 to 1.500, so beside it that mark groups thousands.
    padded = [text for text in doubtful if re.search(r"[.,]\d\d0", text)]
    if padded and pc.any(pc.match_substring_regex(values, r"^\D*[1-9]\d{0,2}\D*$")).as_py():
        return "point" if "," in padded[0] else "comma", None
    return "point", next(iter(doubtful), None)


def parse_numbers(values: Any, mark: Mark) -> Numbers:
    """Read an Arrow array, a chunk at a time, so that an odd value slows only its own chunk."""
    numbers, unreadable = np.empty(len(values)), np.zeros(len(values), dtype=bool)
    per_whole, is_plain, done = np.zeros(len(values), dtype=np.int16), True, 0
    for chunk in _chunks(values):
        part, here = _parse_chunk(chunk, mark), slice(done, done := done + len(chunk))
        numbers[here], unreadable[here], is_plain = part.values, part.unreadable, is_plain and part.is_plain
        if part.per_whole is not None:
            per_whole[here] = part.per_whole
    return Numbers(numbers, unreadable, per_whole if per_whole.any() else None, is_plain)


def _parse_chunk(values: Any, mark: Mark) -> Numbers:
    """The usual forms are read in bulk, and only the rest one at a time."""
    if pa.types.is_floating(values.type):
        typed = np.array(values, dtype=np.float64)
        return Numbers(np.where(np.isinf(typed), np.nan, typed), np.isinf(typed))
    if (numbers := _plain_numbers(values, mark)) is not None:
        return Numbers(numbers, np.zeros(len(values), dtype=bool))
    if holds(values, TYPED) and (numbers := _typed_numbers(values)) is not None:
        return Numbers(numbers, np.zeros(len(values), dtype=bool), is_plain=False)
    for space in "\u00a0\u202f":
        values = pc.replace_substring(values, space, " ") if holds(values, space) else values
    amount = rf" *(?:[$£€] *(?:{_DIGITS[mark]})|(?:{_DIGITS[mark]}) *[$£€]?) *"
    usual = as_mask(pc.match_substring_regex(values, rf"^ *(?:-?{amount}|\({amount}\) *)$"))
    digits = values if usual.all() else values.filter(usual)
    for ornament in ("," if mark == "point" else ".", *" '$£€()"):
        if holds(digits, ornament):
            digits = pc.replace_substring(digits, ornament, "-" if ornament == "(" else "")
    numbers = np.full(len(values), np.nan)
    numbers[usual] = pc.cast(pc.replace_substring(digits, ",", ".") if mark == "comma" else digits, pa.float64())
    unreadable, per_whole = np.isinf(numbers), np.zeros(len(values), dtype=np.int16)
    numbers[unreadable] = np.nan
    others = ~usual & as_mask(pc.not_equal(values, ""))
    for index, text in zip(np.flatnonzero(others), values.filter(others).to_pylist(), strict=True):
        try:
            numbers[index], per_whole[index] = parse_number(text, mark)
        except ValueError:
            unreadable[index] = True
    return Numbers(numbers, unreadable, per_whole, is_plain=False)


def with_ledger_signs(values: Any) -> Any | None:
    """With `CR` as a minus sign and `DR` as none. None if there is no credit, as a debit may then be the odd one."""
    if pa.types.is_floating(values.type) or not holds(values, "C"):
        return None
    signed = pc.replace_substring_regex(values, r"^\s*([^-+(]*\d) *C[Rr]\.?\s*$", r"-\1")
    if signed.equals(values):
        return None
    return pc.replace_substring_regex(signed, r"^\s*([^-+(]*\d) *D[Rr]\.?\s*$", r"\1")


def holds(values: Any, *parts: str) -> bool:
    """Whether any of these may stand in an Arrow array: a search of its bytes, far quicker than of each value."""
    contents = (chunk.buffers()[2].to_pybytes() for chunk in _chunks(values) if chunk.buffers()[2])
    return any(part.encode() in content for content in contents for part in parts)


def _chunks(values: Any) -> list[Any]:
    return list(values.chunks) if isinstance(values, pa.ChunkedArray) else [values]


def _typed_numbers(values: Any) -> Floats | None:
    """Return a workbook's numbers, which no decimal mark affects, or None if any value is something else."""
    if not pc.all(pc.match_substring_regex(values, rf"^(?:{TYPED}-?\d+\.\d+(?:e-\d\d)?|-?\d{{1,30}}|)$")).as_py():
        return None
    return _plain_numbers(pc.utf8_ltrim(values, TYPED), "point")


def _plain_numbers(values: Any, mark: Mark) -> Floats | None:
    if holds(values, "." if mark == "comma" else ","):
        return None
    digits = pc.replace_substring(values, ",", ".") if mark == "comma" else values
    empty = pc.equal(pc.binary_length(digits), 0)
    if pc.any(empty).as_py():
        digits = pc.if_else(empty, pa.scalar(None, digits.type), digits)
    with suppress(pa.ArrowInvalid):
        pc.cast(digits[:_SAMPLE], pa.float64())  # failing is slow, so fail early
        numbers: Floats = np.asarray(pc.cast(digits, pa.float64()))
        return None if np.isinf(numbers).any() else numbers
    return None
