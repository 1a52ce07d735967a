"""A cell is text, whatever kind of file held it."""

import math
import re
import unicodedata
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache

from policyengine.basics.text import match_key

#: Starts the text of a cell that its file typed as a number, whose point is a decimal point whatever its neighbours
#: use. The character has no width, and `tidy` removes it.
TYPED = "\u2060"
UNCALCULATED = "#UNCALCULATED"
ZERO_OR_TEXT = "#ZERO_OR_TEXT!"

BLANK_WORDS = frozenset({"", "null", "n/a", "n.a.", "nan", "nat", "<na>", "(null)", "(blank)", "\\n"})
#: These are blank where a number, a date or one of our words is due. Elsewhere they may be someone's own code.
NO_FIGURE_WORDS = BLANK_WORDS | {"na", "none", "nd", "."}
ERROR_PATTERN = r"^\s*(#[\pL/0_]+[!?]|#N/[AVD]|#NV|#UNCALCULATED|#{3,}|Err:\d{3})\s*$"
TOTAL_PATTERN = (
    r"^\W*((grand|sub|overall)[ -]?)?(totals?|totaal|totale|totaux|sum|summe|gesamt|gesamtsumme|zwischensumme)\b"
    r"|\b(sub-?)?totals?\W*$|^\W*(合計|合计|總計|总计|小計|小计|итого|вкупно)"
)
DASH = re.compile(r"[-–—−]+|-0-|nil", re.IGNORECASE)

_ERROR = re.compile(ERROR_PATTERN.replace(r"\pL", r"\w"))
_TOTAL = re.compile(TOTAL_PATTERN, re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff\u00ad\x1a\0"))
_KEPT_AS_TEXT = re.compile(r'="(.*)"|\'([-+\d][^\']*)')
# The same headings and labels are looked at over and over, while a separator and a row of headings are sought.
_remembered = lru_cache(maxsize=4096)


@_remembered
def tidy(text: str) -> str:
    """Without padding, invisible characters, or the marks by which an export keeps a cell as text."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = " ".join(text.split())
    if text[:1] in ("=", "'") and (kept := _KEPT_AS_TEXT.fullmatch(text)):
        return (kept[1] or kept[2] or "").strip()
    return text


@_remembered
def cell_key(text: str) -> str:
    return match_key(tidy(text))


@_remembered
def word_key(text: str) -> str:
    """The form in which headings and our own words are compared: `Rate Type`, `rate_type` and `RateType` agree."""
    letters = unicodedata.normalize("NFKD", tidy(text).casefold().replace("&", "and"))
    return "".join(filter(str.isalnum, letters))


def is_blank(text: str) -> bool:
    return cell_key(text) in BLANK_WORDS


def is_error(text: str) -> bool:
    return bool(_ERROR.match(text))


@_remembered
def is_total(text: str) -> bool:
    label = tidy(text).replace("_", " ")
    return bool(_TOTAL.search(label)) and "total return" not in label.casefold()


def quoted(text: str) -> str:
    """A cell as a message shows it: short, and with nothing that a terminal would act on."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in tidy(text[:200]))
    return f"'{shown[:57]}…'" if len(shown) > 60 else f"'{shown}'"


def error_fault(text: str) -> str:
    if text == UNCALCULATED:
        return "holds a formula that was never calculated; open the workbook, let it calculate and save it"
    if text == ZERO_OR_TEXT:
        return "holds a formula whose blank or text LibreOffice stores as 0 in .xls; save the workbook as .xlsx or .ods"
    return f"holds the spreadsheet error {tidy(text)}; correct the cell, or list it under `blank` if it means no value"


def cell_text(value: object, *, is_percent: bool = False) -> str:
    """The text for a value that its file has typed."""
    if isinstance(value, str):
        return value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float | Decimal):
        if is_percent:
            return f"{TYPED}{Decimal(str(value)).scaleb(2):f}%"
        return str(int(value)) if -1e18 < value < 1e18 and value == int(value) else f"{TYPED}{value}"
    if isinstance(value, datetime):
        return value.date().isoformat()
    return value.isoformat() if isinstance(value, date) else str(value)
