"""The currency that a title, a heading or a cell stands for."""

import re
from collections.abc import Collection

from policyengine.inputs.formats.cells import tidy, word_key
from policyengine.inputs.read.balances import POUNDS

_WELL_KNOWN = frozenset(
    re.findall(
        r"\w+",
        "AED ARS AUD BGN BRL CAD CHF CLP CNH CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES KRW KWD MKD "
        "MOP MXN MYR NGN NOK NZD PHP PKR PLN QAR RON RSD RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR",
    )
)
_NAMES = {
    "GBP": r"(?:pounds? )?sterling|(?:british )?pounds?|stg",
    "EUR": "euros?|€",
    "USD": r"(?:u\.?s\.?|united states) ?(?:dollars?|\$)|\$ ?us",
    "CAD": r"canadian dollars?|(?:c|ca|can|cdn) ?\$",
    "AUD": r"australian dollars?|au?\$",
    "NZD": r"(?:new zealand|nz) ?(?:dollars?|\$)",
    "SGD": r"singapore dollars?|sg?\$",
    "HKD": r"(?:hong kong|hk) ?(?:dollars?|\$)",
    "CHF": "swiss francs?",
    "JPY": "(?:japanese )?yen",
    "CNY": "renminbi|rmb",
}
_SIGNS = {"US$": "USD", "HK$": "HKD", "€": "EUR"}
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "BMD", "BSD", "BBD", "KYD", "JMD", "TTD", "XCD", "FJD")
_SHARED_NAMES = {r"\$|dollars?": _DOLLARS, "£": POUNDS, "¥": ("JPY", "CNY", "CNH")}
_HOME = re.compile(r"(?:domestic|local|home|national) currency|lcy")
_UNSPECIFIED = re.compile(
    r"(?:all )?(?:foreign|other|other foreign|minor|major|remaining|hard|non ?\w+) (?:currenc(?:y|ies)|ccys?)"
    r"|foreign|fcy|fx"
    r"|fremdw[aä]hrung(?:en)?|devises|\w*\$|[£¥]|(?:\w+ )?(?:dollars?|francs?|kron[aeo]r?|pesos?|rupees?|yuan)"
)
_AROUND_A_NAME = re.compile(
    r"['’]?000['’]?s?\b|(?<=[$£€¥]) ?(?:mm?|k|bn)\b|\b(?:thousands|millions|billions|amounts|figures|in|of|book|ladder"
    r"|schedule|gap|report|repricing|analysis|denominated|business|positions?|total|assets|liabilities|continued)\b"
    r"|^(?:currency|ccy)\b|[*'’]"
)
_AROUND_A_TITLE = re.compile(
    r"\b(?:interest|rate|risk|sensitivity|statement|balance|sheet|portfolio|maturity|profile|table|mismatch|matching"
    r"|only|for|the|all|and|currency|balances|items|exposures?|irrbb|banking|expressed|stated|are|million|thousand)\b"
    r"|\b(?:as )?(?:at|of|on) .*\d{4}|\b(?:q[1-4]|20\d\d)\b",
    re.IGNORECASE,
)
_A_CURRENCY = r"(?:(?-i:[A-Z]{3})\b|US\$|HK\$|€)"
_ASIDES = re.compile(
    rf"\b(?:(?:ex|in)cl(?:\.|ud\w+)?|except|other than|hedged (?:with|by)|exchange rates?(?: used)?)\W+(?:the |all )?"
    rf"{_A_CURRENCY}(?:[\d.= ]*(?:,|/|and|=)[\d. ]*{_A_CURRENCY})*"
    rf"|(?:{_A_CURRENCY} ?/ ?)?{_A_CURRENCY}(?: (?:exchange )?rate)?[ :=]+\d\.\d+(?![\d.%]| ?(?:m|bn|[mb]illion)\b)"
    rf"|{_A_CURRENCY}(?: \w+){{0,3}} (?:separately|elsewhere|excluded)\b",
    re.IGNORECASE,
)
_CONVERTED = re.compile(r"(?<!not )\b(?:converted|translated)\b|\b(?:eq|eqv|equiv)\b", re.IGNORECASE)
_HEADING = re.compile(
    r"(?:iso|account|acct|contract|deal|loan|position|transaction|txn|trade)?"
    r"(?:ccy|currency|curr|crncy|denomination|denom|wahrung|waehrung|whg|valuta|devise|moneda|moeda|divisa|waluta|fx)"
    r"(?:code|cd|id|iso|name|key)?|iso|iso4217"
)


def codes_in(text: str, ours: Collection[str]) -> set[str]:
    """Most runs of three capitals are something else, so only the period's own codes and well-known ones count."""
    return {code for code in re.findall(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])", text) if code in {*ours, *_WELL_KNOWN}}


def currency_in_title(title: str, own: str, others: Collection[str]) -> str | None:
    """The one currency that it names by a code or a sign."""
    found = codes_in(title, (own, *others)) or {code for sign, code in _SIGNS.items() if sign in title and code != own}
    return found.pop() if len(found) == 1 else None


def currency_called(text: str, own: str, others: Collection[str]) -> str | None:
    """The currency whose code, name or sign is all that the text says, but for words such as `book` and `'000`."""
    name = _bare(text)
    if name.upper() in {own, *others, *_WELL_KNOWN} or _HOME.fullmatch(name):
        return (name.upper() if len(name) == 3 and name != "lcy" else own) or None
    for words, sharing in _SHARED_NAMES.items():
        if re.fullmatch(words, name):
            held = [own] if own in sharing else [code for code in others if code in sharing]
            return held[0] if len(held) == 1 else "GBP" if name == "£" else None
    return next((code for code, words in _NAMES.items() if re.fullmatch(words, name)), None)


def currency_of_heading(heading: str, own: str, others: Collection[str]) -> str | None:
    """As in `Gap report - Euro`. In `USD book (GBP equivalent)`, the institution's own is only the amounts' unit."""
    heading = without_asides(heading)
    found = codes_in(heading, (own, *others))
    found = found or {code for part in _parts(heading) if (code := currency_called(part, own, others))}
    if len(found) > 1 and re.search(rf"equivalent|\bin {own}|{own} ?(?:['’]?000|eq)|£|€|\$", heading):
        found -= {own}
    return found.pop() if len(found) == 1 else None


def without_asides(title: str) -> str:
    """Without any currency that is plainly not the rows', as in `Excludes USD book` and `Exchange rate: USD 1.33`."""
    return _ASIDES.sub(" ", title[:300])


def declares(title: str, currency: str, own: str, others: Collection[str]) -> bool:
    """Whether it gives the rows this currency, as `Gap report - USD` does and `Funded by USD loans` does not."""
    parts = [*_parts(title), *re.split(r"(?i)\bin\b", title[:300])]
    names = (name for part in parts for name in (part, _AROUND_A_TITLE.sub(" ", part)))
    return any(currency_called(name, own, others) == currency for name in names)


def says_converted(title: str) -> bool:
    return bool(_CONVERTED.search(title[:300]))


def currencies_of_item(label: str, own: str, others: Collection[str]) -> set[str]:
    """Those in a name such as `Loans (USD)` or `Euro deposits`."""
    words = label[:200].split()
    names = [*_parts(label), " ".join(words[:1]), " ".join(words[:2])]
    called = {code for name in names if len(_bare(name)) != 3 and (code := currency_called(name, own, others))}
    return codes_in(label, (own, *others)) or called


def is_unspecified_currency(heading: str, own: str, others: Collection[str]) -> bool:
    """Whether it speaks of a currency without saying which: `Other currencies`, or `$` where no dollar is known."""
    unknown = (part for part in _parts(heading) if not currency_called(part, own, others))
    return any(_UNSPECIFIED.fullmatch(_bare(part)) for part in unknown)


def heads_currencies(heading: str) -> bool:
    """Whether a column's heading means the row's own currency, and no other."""
    return bool(_HEADING.fullmatch(word_key(heading[:200])))


def _parts(heading: str) -> list[str]:
    return re.split(r" [-–—] |[:,;|()\[\]]", heading[:300])


def _bare(text: str) -> str:
    words = re.sub(r"[-_:()]", " ", tidy(text[:200]).casefold())
    return " ".join(_AROUND_A_NAME.sub(" ", words).split())
