"""The scale and the currency that a title or a heading states."""

import re
from collections.abc import Iterable, Sequence

from policyengine.inputs.tables.cells import tidy, word_key

_WELL_KNOWN = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNH CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES KRW KWD MKD MOP "
    "MXN MYR NGN NOK NZD PHP PKR PLN QAR RON RSD RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
_SIGN = r"(?:[$£€¥]|\b(?-i:[A-Z]{3})\b)"
_TIMES = rf"(?:(?:\bx|×) ?{_SIGN}?|\b(?:in|units?:?) (?:units of )?{_SIGN}?|\({_SIGN}) ?"
_ENDS = r"s?(?![,. ]?\d)"
_OTHER_SCALES = re.compile(
    r"\b(?:lakhs?|crores?|minor units)\b|(?:\bin |\(|balance |amount )(?:cents|pence)\b", re.IGNORECASE
)
_CURRENCY_NAMES = {
    "GBP": r"(?:pounds? )?sterling|(?:british )?pounds?",
    "EUR": "euros?",
    "USD": r"u\.?s\.? ?(?:dollars?|\$)",
    "CAD": r"canadian dollars?|(?:c|ca|cdn)\$",
    "AUD": r"australian dollars?|au?\$",
    "HKD": r"(?:hong kong|hk) ?(?:dollars?|\$)",
    "CHF": "swiss francs?",
    "JPY": "(?:japanese )?yen",
    "CNY": "renminbi|rmb",
}
_CURRENCY_SIGNS = {"US$": "USD", "HK$": "HKD", "€": "EUR"}
_REPORTING_DATE = re.compile(
    r"as(?:of|at)(?:date|dt)?|(?:report|reporting|business|snapshot|position|balance)(?:date|dt)"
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


def currency_in_title(title: str, own: str, others: Iterable[str]) -> str | None:
    """The one currency that it names. Most runs of three capitals are something else, so only known codes count."""
    found = set(re.findall(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])", title)) & {own, *others, *_WELL_KNOWN.split()}
    found = found or {code for sign, code in _CURRENCY_SIGNS.items() if sign in title and code != own}
    return found.pop() if len(found) == 1 else None


def names_reporting_date(heading: str) -> bool:
    return bool(_REPORTING_DATE.fullmatch(word_key(heading[:200])))


def currency_called(name: str) -> str | None:
    """The currency whose name in words is the whole of a heading or a sheet's name."""
    found = (code for code, words in _CURRENCY_NAMES.items() if re.fullmatch(rf"(?i)(?:{words})(?: book)?\W*", name))
    return next(found, None)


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
