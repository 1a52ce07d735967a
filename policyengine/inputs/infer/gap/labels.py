"""What the label of a printed schedule's line says that the line is."""

import re

from policyengine.inputs.formats.cells import cell_key, word_key

_QUALIFIERS = re.compile(
    r"\([^()]*\)|^\s*(?:[a-z]|[ivx]+|\d+)[.)]\s|\b(?:sub-?|grand )?totals?\b|\b(?:interest|rate|sensitive"
    r"|earning|bearing|repricing|all|of|the|on balance sheet|members|shareholders|stockholders|owners|effect|impact)\b"
)
_EQUITY = r"(?:equity|capital|surplus|reserves?|networth|ownfunds|retainedearnings|undividedearnings|sharecapital)"
_HEDGES = "(?:offbalancesheet|derivatives?|swaps?|hedges?|hedging)"
_OF_HEDGES = "(?:net|notional|amounts?|principal|financial|instruments?|items|contracts|positions?)"
_LEG = "(?:positions?|legs?|side(?:instruments)?)?"
_SIDES_NAMED = (
    (("asset",), "assets?|rsa|uses(?:funds)?"),
    (("liability",), "liabilit(?:y|ies)|rsl|funding|sources(?:funds)?"),
    (("liability", "equity"), f"liabilit(?:y|ies)(?:and)?{_EQUITY}|{_EQUITY}(?:and)?liabilit(?:y|ies)"),
    (("equity",), f"{_EQUITY}(?:(?:and)?{_EQUITY})*"),
    (("receive",), f"{_HEDGES}?(?:receive|long){_LEG}|offbalancesheetassets"),
    (("pay",), f"{_HEDGES}?(?:pay|short){_LEG}|offbalancesheetliabilities"),
    (("net",), f"{_OF_HEDGES}*{_HEDGES}+(?:{_OF_HEDGES}|gap|mismatch|exposure)*"),
)
# What a side's heading may say besides: a date, a unit, a currency.
_BESIDE_A_HEADING = re.compile(
    r"\b(?:as )?(?:at|of|on) (?=.*\d{4}).*|\b(?:financial|less|in|thousands|millions|continued)\b"
    r"|[$£€¥] ?(?:m|k|bn)\b|(?<!\d)000['’]?s?\b|(?-i:(?<![A-Z])(?!RS[AL]|AND|NET|OFF|GAP)[A-Z]{3}(?![A-Za-z]))",
    re.IGNORECASE,
)
_GAP = re.compile(
    r"(?:net|periodic|period|repricing|interestrate|interest|rate|sensitivity|incremental|marginal|total|simple|open"
    r"|(?:on)?balancesheet)*(?:gap|mismatch|net|position|difference|exposure)(?:position|amount)?"
    r"|(?:excess|surplus)?(?:of)?(?:assets|rsa)(?:less|minus|over)(?:liabilities|rsl)"
)
# These read as a gap only with their punctuation: without it they name a side, or both.
_SIGNED_GAP = re.compile(
    r"net (?:assets ?/ ?\(?liabilities|\(?liabilities\)? ?/ ?assets)\)?"
    r"|(?:surplus|excess) ?/ ?\(?(?:deficit|shortfall)\)?"
    r"|(?:assets|rsa) ?[-–−] ?(?:liabilities|rsl)"
)
_DERIVED = re.compile(
    r"\b(?:gap|mismatch|ratio|percentage|rsa ?(?:/|to) ?rsl|weight(?:ed|ing)?|midpoint)\b|(?<![\d ]) ?%|^%"
    r"|\bcum(?:ulative|\.)? ?(?:total|rate|assets|liabilities|rs[al])"
)
_PRODUCT = re.compile(
    r"\b(?:loans?|mortgages?|deposits?|bonds?|securities|advances|investments?|savings|lending|notes|certificates?"
    r"|placements|borrowings?|repos)\b"
)
_OF_A_PRODUCT = re.compile(r"\b(?:gap|mismatch)\b|% of|\bas (?:a )?(?:%|percent)|\bto\b.*ratio|weighted|/")
_PLAINLY_A_RATIO = re.compile(
    r"(?<![\d ]) ?% (?:of|to)\b|^%|\bas (?:a )?(?:%|percent)|rsa ?(?:/|to) ?rsl|\b(?:gap|mismatch)\b.*(?:ratio|%)"
)
_RATIO = re.compile(r"\b(?:ratio|percentage|weight(?:ed|ing)?|midpoint)\b|%|/")
_RATE = re.compile(
    r"(?:(?:weighted|average|avg\.?|effective|modified|interest|assets?|liability|swap) )*"
    r"(?:rates?|yield|cost(?: of funds)?|duration|life)"
)
_STATISTIC = re.compile(r"(?:policy |board )?(?:limits?|headroom)|(?:number|no\.?) of \w+|(?:balance )?check")
_MEMORANDUM = re.compile(r"\W*(?:of which|o/w|thereof|davon|memo(?:randum)?)\b|.*\(memo\)")
_UNDRAWN = re.compile(r"\b(?:commitments?|contingen\w+|undrawn|guarantees)\b")
_OTHER_FIGURE = re.compile(
    r"\b(?:limits?|maximum|minimum|tolerance|appetite|trigger|headroom|impact|sensitivity|nii|eve|factor|mid-?point"
    r"|expense|(?<!fixed )income|pipeline|undrawn|commitments?|letters of credit|capital base)\b|\d ?bps?\b|^days$"
)
_COMPARISON = re.compile(r"\b(?:prior|previous|last (?:month|quarter|year)|change|variance|forecast)\b")
_DATED_GAP = re.compile(r"\b(?:gap|mismatch)\b.*\b20\d\d\b")
_HEDGE = re.compile(
    r"\b(?:swaps?|hedg\w+|derivatives?|off[- ]balance|futures|forwards?|options?|fras?|irs|legs?|notional)\b"
    r"|^(?:receive|pay) (?:fixed|floating|variable)"
)
_FUNDING = re.compile(
    r"liab|deposit|saving|share|borrow|fund|financed|member|capital|equity|reserve|issued|due to|owed|creditor|debt"
)
_LEGS = {
    "receive": re.compile(r"receiv|\b(?:long|inflows?|assets?|claims)\b"),
    "pay": re.compile(r"\b(?:pay|paying|payable|paid|short|outflows?|liabilit(?:y|ies)|obligations)\b"),
}


def _words(label: str) -> str:
    return cell_key(label[:200]).replace("_", " ")


def _bare(label: str) -> str:
    return re.sub(r"\([^()]*\)", "", _words(label)).strip()


def sides_named(label: str) -> tuple[str, ...]:
    key = word_key(_QUALIFIERS.sub(" ", _words(label)))
    return next((sides for sides, pattern in _SIDES_NAMED if re.fullmatch(pattern, key)), ())


def sides_headed(heading: str) -> tuple[str, ...]:
    """For a line with no amounts, such as `Financial liabilities at 30 June 2026 (£000)`."""
    return sides_named(heading) or sides_named(_BESIDE_A_HEADING.sub(" ", heading[:200]))


def names_gap(label: str) -> bool:
    return bool(_GAP.fullmatch(word_key(_bare(label))) or _SIGNED_GAP.fullmatch(_words(label)))


def may_name_gap(label: str) -> bool:
    """Such a name could be an item's too, so it means the gap only where the line is on no side."""
    starts_so = re.match(r"(?:net|excess|surplus|deficit|deficiency|shortfall)\b|a ?[-–−] ?l$", _words(label))
    return bool(starts_so) and not (mentions_hedge(label) or names_other_figure(label))


def names_cumulative_gap(label: str) -> bool:
    rest, count = re.subn(r"^(?:cum(?:ulative|\.)?|running total$) ?", "", _words(label))
    return bool(count) and (not _bare(rest) or names_gap(rest))


def names_derived_figure(label: str) -> bool:
    """Beyond doubt, as `Gap as % of assets` and `Limit` do."""
    is_ratio = _PLAINLY_A_RATIO.search(_words(label)) and not mentions_product(label)
    return bool(is_ratio or _STATISTIC.fullmatch(_bare(label)))


def may_name_derived_figure(label: str) -> bool:
    """`Weighted position` does, and so does `High-ratio insured`. `High ratio mortgages` are principal."""
    words = _words(label)
    return bool(_DERIVED.search(words)) and not (mentions_product(label) and not _OF_A_PRODUCT.search(words))


def names_ratio(label: str) -> bool:
    return bool(_RATIO.search(_words(label))) and may_name_derived_figure(label)


def names_sum(label: str) -> bool:
    return bool(re.search(r"\b(?:net|total|gap|mismatch)\b", _words(label)))


def names_other_figure(label: str) -> bool:
    """A limit, a sensitivity or the like. A product's name may hold the same words."""
    return bool(_OTHER_FIGURE.search(_words(label)))


def names_comparison(label: str) -> bool:
    """Another date's figure, or the change since."""
    return bool(_COMPARISON.search(_words(label)) or _DATED_GAP.search(_words(label)))


def names_no_principal(label: str) -> bool:
    return names_other_figure(label) or names_comparison(label) or names_ratio(label)


def mentions_product(label: str) -> bool:
    return bool(_PRODUCT.search(_words(label)))


def mentions_hedge(label: str) -> bool:
    return bool(_HEDGE.search(_words(label)))


def mentions_funding(label: str) -> bool:
    return bool(_FUNDING.search(_words(label)))


def may_name_liability(label: str) -> bool:
    """`Deposits` may, and `Deposits with banks` does not."""
    return bool(re.search(r"\b(?:deposits|savings|borrowings|shares)$", _bare(label)))


def mentions_liabilities(label: str) -> bool:
    return "liabilit" in _words(label)


def names_rate(label: str) -> bool:
    return bool(_RATE.fullmatch(_bare(label)))


def is_memorandum(label: str) -> bool:
    """Its amounts are in another line already, or are not in the book."""
    is_a_part = re.match(r"\W*incl(?:uding)?\b", _words(label)) and not mentions_hedge(label)
    return bool(is_a_part or _MEMORANDUM.match(_words(label)))


def is_undrawn(label: str) -> bool:
    return bool(_UNDRAWN.search(_words(label)))


def leg_named(label: str) -> str | None:
    """`receive` or `pay`, for a line among derivatives that names only one."""
    named = [side for side, words in _LEGS.items() if words.search(_words(label))]
    return named[0] if len(named) == 1 else None
