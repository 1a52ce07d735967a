"""What the headings and titles of a table of rates say about it."""

import re
from collections.abc import Sequence

from policyengine.inputs.formats.cells import tidy, word_key
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import HEADINGS_WITHIN, Column, Grid
from policyengine.inputs.read.bands import parse_tenor
from policyengine.inputs.tables.headings import Headings

# Series of constant-maturity yields, which are par yields; and series keys that say spot, par or forward.
_CONSTANT_MATURITY = re.compile(
    r"(?:DGS|GS|WGS|BC_|RIFLGFC(?P<before>[MY]))(?P<count>\d+)(?:(?P<after>MO|MONTH|YR|YEAR)|_N\.B)?"
)
SERIES_KEY = re.compile(r"(?:^|\.)(SR|PY|IF)_((?:\d+Y)?(?:\d+M)?)\)?$")
SPOT_SERIES, PAR_SERIES, FORWARD_SERIES = "SR", "PY", "IF"
_PAR_HEADING = re.compile(r"[\d.]+ (?:Mo|Month|Yr)", re.IGNORECASE)
UNIT_HEADINGS = {"years": "y", "months": "m", "days": "d"}
OTHER_FIGURES = re.compile(
    r"\b(?:(forward|real|inflation)(?: spot| yield)? (?:curve|rates?)|(discount) factors?)\b", re.IGNORECASE
)
_FORWARD = re.compile(r"\bforward (curve|rates?)\b", re.IGNORECASE)
_RATE_UNIT = re.compile(r"[(\[] ?(?:in )?(?:%|percent|bps?)(?: ?p\.?a\.?)? ?[)\]]|%$", re.IGNORECASE)
_NAMED_TENOR = re.compile(r"([^\d]*?)(?<![\w.])(\d[\d.]*[- ]?[a-z]+|o/n|overnight)\b([^\d]*)")
#: Beside a tenor, these make it a band or the tenor of some other figure than a rate.
_NO_RATE = re.compile(
    r"\b(?:forwards?|fwd|fra|real|inflation|rpi|cpi|tips|linked|breakeven|spreads?|basis(?! points)|changes?|chg"
    r"|shock\w*|vol\w*|swaptions?|caps?|discount factors?|df|prices?|ago|prior|prev\w*"
    r"|over|under|up|to|than|within)\b",
    re.IGNORECASE,
)
_BENCHMARKS = {
    "GBP": "sonia|gilts?",
    "EUR": "euribor|e?str|bunds?",
    "USD": "sofr",
    "CAD": "corra",
    "HKD": "hibor|honia",
    "CHF": "saron",
    "JPY": "tona",
}


def tenor_of(text: str, unit: str | None = None) -> float | None:
    text = tidy(text)
    if series := _CONSTANT_MATURITY.fullmatch(text.upper()):
        return int(series["count"]) / (12 if (series["before"] or series["after"] or "Y").startswith("M") else 1)
    key = SERIES_KEY.search(text)
    tenor = parse_tenor(key[2] if key else text, unit)
    return parse_tenor(_tenor_and_name(text)[0], unit) if tenor is None else tenor


def rate_named_by(text: str) -> str:
    """What stands beside the tenor in `SONIA 1Y` or `3 month Euribor (%)`, in lower case."""
    is_plain = parse_tenor(text) is not None or SERIES_KEY.search(text)
    return "" if is_plain else _tenor_and_name(text)[1]


def _tenor_and_name(text: str) -> tuple[str, str]:
    bare = _RATE_UNIT.sub("", tidy(text[:200])).replace("_", " ").casefold().strip()
    parts = _NAMED_TENOR.fullmatch(bare)
    if not parts or parse_tenor(bare) is not None or re.search("[<>+]", bare):
        return bare, ""
    name = " ".join(re.findall(r"[^\W\d]+", f"{parts[1]} {parts[3]}"))
    return (parts[2].replace("-", " "), name) if name and not _NO_RATE.search(name) else (bare, "")


def currency_of_benchmark(name: str) -> str | None:
    return next((code for code, names in _BENCHMARKS.items() if re.search(rf"\b(?:{names})\b", name)), None)


def names_constant_maturity(text: str) -> bool:
    return bool(_PAR_HEADING.fullmatch(text) or _CONSTANT_MATURITY.fullmatch(text.upper()))


def unit_of(heading: str) -> str | None:
    return next((unit for word, unit in UNIT_HEADINGS.items() if word in heading.lower()), None)


def score_headings(headings: Headings, row: Sequence[str]) -> float:
    filled = [text for text in row if tidy(text)]
    if len(filled) < 2:
        return 0
    if word_key(filled[0]) in UNIT_HEADINGS and all(map(looks_like_number, filled[1:])):
        return len(filled) + (word_key(filled[0]) == "months")  # months are exact where years are rounded
    if any(map(looks_like_number, filled)) and not headings.name(filled[0]):
        return 0
    return headings.score(filled) + sum(tenor_of(text) is not None for text in filled)


def holds_forward_rates(grid: Grid, headings: Headings) -> bool:
    """A column of them beside the rates that are wanted does not count, nor does a title over both."""
    rates = (text for row in grid.rows[:HEADINGS_WITHIN] for text in row if headings.name(text) == "rate")
    if re.search("spot|zero", next(rates, ""), re.IGNORECASE):
        return False
    rows = (row for row in grid.rows[:3] if "rate" not in map(headings.name, row))
    return any(_FORWARD.search(text) for row in rows for text in row[:3])


def quoting_in(captions: Sequence[str], footnotes: Sequence[str]) -> str | None:
    """The `quoted_as` that they state. A footnote may speak of anything, so it must be plainer than a title."""
    titles, words = (" ".join(texts).replace("_", " ").casefold() for texts in (captions, [*captions, *footnotes]))
    is_par = re.search(r"\bpar\b", titles) or re.search(r"\bpar (?:yield|rate|curve)|\bswap (?:rates?|curve)\b", words)
    if is_par and not re.search("zero|spot", words):
        return "par"
    is_annual = re.search(r"(?<!semi.)\bannual(?:ly)? compound|compound(?:ed|ing):? (?:annual|yearly)", words)
    return "annual" if is_annual and "continuous" not in words else None


def currency_of(column: Column) -> str | None:
    code = re.fullmatch(r"([A-Za-z]{3})(?: ?\((?:%|bps?)\))?", column.heading)
    return code[1].upper() if code and code[1].lower() not in ("bid", "ask", "low") else None
