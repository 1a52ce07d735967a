"""What the label of a printed schedule's line says that the line is."""

import re

from policyengine.inputs.tables.cells import cell_key, word_key

_QUALIFIERS = re.compile(
    r"\([^()]*\)|^\s*(?:[a-z]|[ivx]+|\d+)[.)]\s|\b(?:sub-?|grand )?totals?\b|\b(?:interest|rate|sensitive"
    r"|earning|bearing|repricing|all|of|the|on balance sheet|members|shareholders|stockholders|owners|effect|impact)\b"
)
_EQUITY = r"(?:equity|capital|surplus|reserves?|networth|ownfunds|retainedearnings|undividedearnings|sharecapital)"
_SIDES_NAMED = (
    (("asset",), "assets?|rsa|uses(?:funds)?"),
    (("liability",), "liabilit(?:y|ies)|rsl|funding|sources(?:funds)?"),
    (("liability", "equity"), f"liabilit(?:y|ies)(?:and)?{_EQUITY}|{_EQUITY}(?:and)?liabilit(?:y|ies)"),
    (("equity",), f"{_EQUITY}(?:(?:and)?{_EQUITY})*"),
    (("receive",), "(?:offbalancesheet|derivatives?|swaps?)?(?:receive|long|receivelegs?)(?:positions?)?"),
    (("pay",), "(?:offbalancesheet|derivatives?|swaps?)?(?:pay|short|paylegs?)(?:positions?)?"),
    (("net",), "(?:net)?(?:offbalancesheet|derivatives|swaps|hedges)(?:items|positions?)?(?:net)?"),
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
    r"\b(?:loans?|mortgages?|deposits?|bonds?|securities|advances|investments?|savings|lending|notes|certificates?)\b"
)
_OF_A_PRODUCT = re.compile(
    r"(?:gap|mismatch)(?! loans| financ)|% of|\bas (?:a )?(?:%|percent)|\bto\b.*ratio|weighted|/"
)
_RATE = re.compile(
    r"(?:(?:weighted|average|avg\.?|effective|modified|interest|assets?|liability) )*"
    r"(?:rates?|yield|cost(?: of funds)?|duration|life)"
)
_STATISTIC = re.compile(r"(?:policy |board )?(?:limits?|headroom)|(?:number|no\.?) of \w+|(?:balance )?check")
_MEMORANDUM = re.compile(r"\W*(?:of which|o/w|thereof|memo(?:randum)?)\b")
_UNDRAWN = re.compile(r"\b(?:commitments?|contingen\w+|undrawn|guarantees)\b")


def _words(label: str) -> str:
    return cell_key(label[:200]).replace("_", " ")


def _bare(label: str) -> str:
    return re.sub(r"\([^()]*\)", "", _words(label)).strip()


def sides_named(label: str) -> tuple[str, ...]:
    key = word_key(_QUALIFIERS.sub(" ", _words(label)))
    return next((sides for sides, pattern in _SIDES_NAMED if re.fullmatch(pattern, key)), ())


def names_gap(label: str) -> bool:
    return bool(_GAP.fullmatch(word_key(_bare(label))) or _SIGNED_GAP.fullmatch(_words(label)))


def may_name_gap(label: str) -> bool:
    """Such a name could be an item's too, so it means the gap only where the line is on no side."""
    return bool(re.match(r"(?:net|excess|surplus|deficit|deficiency|shortfall)\b|a ?[-–−] ?l$", _words(label)))


def names_cumulative_gap(label: str) -> bool:
    rest, count = re.subn(r"^cum(?:ulative|\.)? ?", "", _words(label))
    return bool(count) and (not _bare(rest) or names_gap(rest))


def names_derived_figure(label: str) -> bool:
    """`High ratio mortgages` are principal, whatever else their name holds."""
    words = _words(label)
    is_product = _PRODUCT.search(words) and not _OF_A_PRODUCT.search(words)
    return bool((_DERIVED.search(words) and not is_product) or _STATISTIC.fullmatch(_bare(label)))


def names_rate(label: str) -> bool:
    return bool(_RATE.fullmatch(_bare(label)))


def is_memorandum(label: str) -> bool:
    """Its amounts are in another line already, or are not in the book."""
    return bool(_MEMORANDUM.match(_words(label)))


def is_undrawn(label: str) -> bool:
    return bool(_UNDRAWN.search(_words(label)))


def names_paid_leg(label: str) -> bool:
    words = _words(label)
    return bool(re.search(r"\b(?:pay|paying|payable|paid|short)\b", words)) and not re.search(r"receiv|\blong\b", words)
