"""What the headings and titles of a table of rates say about it."""

import re
from collections.abc import Sequence

from policyengine.inputs.band_labels import parse_tenor
from policyengine.inputs.tables.cells import tidy, word_key
from policyengine.inputs.tables.forms import Column, Grid
from policyengine.inputs.tables.headings import Headings
from policyengine.inputs.tables.numbers import looks_like_number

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


def tenor_of(text: str, unit: str | None = None) -> float | None:
    text = tidy(text)
    if series := _CONSTANT_MATURITY.fullmatch(text.upper()):
        return int(series["count"]) / (12 if (series["before"] or series["after"] or "Y").startswith("M") else 1)
    key = SERIES_KEY.search(text)
    return parse_tenor(key[2] if key else text, unit)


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


def holds_forward_rates(grid: Grid) -> bool:
    return any(re.search(r"\bforward (curve|rates?)\b", text, re.I) for row in grid.rows[:3] for text in row[:3])


def says_par(captions: list[str]) -> bool:
    words = " ".join(captions).replace("_", " ").casefold()
    return bool(re.search(r"\bpar\b|\bswap rates?\b", words)) and not re.search("zero|spot", words)


def currency_of(column: Column) -> str | None:
    code = re.fullmatch(r"([A-Za-z]{3})(?: ?\((?:%|bps?)\))?", column.heading)
    return code[1].upper() if code and code[1].lower() not in ("bid", "ask", "low") else None
