"""The scale that a title or a heading states."""

import re
from collections.abc import Sequence

from policyengine.inputs.formats.cells import tidy

_SIGN = r"(?:[$£€¥]|\b(?-i:[A-Z]{3})\b)"
_TIMES = rf"(?:(?:\bx|×) ?{_SIGN}?|\b(?:in|units?:?) (?:units of )?{_SIGN}?|\({_SIGN}) ?"
_ENDS = r"s?(?![,. ]?\d)"
_OTHER_SCALES = re.compile(
    r"\b(?:lakhs?|crores?|minor units)\b|(?:\bin |\(|balance |amount )(?:cents|pence)\b", re.IGNORECASE
)
_SCALE_WORDS = {
    "billions": rf"\bbillions\b|(?:\bin |\(|{_SIGN} ?)(?:billion|bn|bil)\b(?! ?\d)|[$£€¥] ?b\b",
    "millions": rf"\bmillions\b|\bmillionen\b|\bmillones\b|(?:\bin |\(|{_SIGN} ?)(?:million|mill?|mn|mm|mio|mln)\b"
    rf"|{_SIGN} ?['’]?mm?\b|\b(?-i:M(?:EUR|USD|GBP|CHF|SEK|NOK|DKK))\b|(?<![\d,.])000,000"
    rf"|{_TIMES}1[,. ]?000[,. ]?000{_ENDS}",
    "thousands": rf"\bthousands\b|(?:\bin |\(|{_SIGN} ?)(?:thousand|thous|ths|k)\b"
    r"|\btausend\b|\btsd\b|\bmilliers\b|\ben miles\b"
    rf"|{_TIMES}1[,. ]?000{_ENDS}"
    r"|(?<![\w,./:#-])['’]?000(?:['’]?s)?(?![\w,.])"
    rf"|\b(?-i:[A-Z]{{3}})['’]?000\b|{_SIGN} ?k\b|\bk[$£€]|\b(?-i:[TkK](?:EUR|USD|GBP|CHF|SEK|NOK|DKK))\b",
}


def is_units_row(row: Sequence[str]) -> bool:
    """A row under the headings that gives only their units: `£000`, `%`, `(days)`."""
    filled = [text for text in map(tidy, row) if text]
    unit = r"\(\D+\)|\[\D+\]|(?:in )?(?:[-%$£€¥]|[A-Z]{3}|percent|% p\.?a\.?)"
    return bool(filled) and all(re.fullmatch(unit, text) or _is_only_scale(text) for text in filled)


def _is_only_scale(text: str) -> bool:
    return bool(scale_in_title(text)) and not re.search(r"[1-9]", text) and len(text) < 20


def scale_in_title(title: str) -> str | None:
    words = title[:300].replace("_", " ")
    return next((name for name, pattern in _SCALE_WORDS.items() if re.search(pattern, words, re.IGNORECASE)), None)


def unread_scale_in_title(title: str) -> str | None:
    """The words for a scale that we do not have, such as cents."""
    found = _OTHER_SCALES.search(title[:300].replace("_", " "))
    return found[0].strip("(") if found else None
