"""What the mapping screen calls our columns, their words and a layout's settings."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from policyengine.basics.problems import Problem, Source
from policyengine.basics.text import capitalised, in_words, sentence
from policyengine.inputs.formats.tables import lines_in_words

#: Our columns of a table of contracts, in the groups that the screen offers them in.
CONTRACT_COLUMNS = {
    "The contract": {
        "id": "Reference",
        "side": "Side (asset or liability)",
        "category": "Category (product)",
        "currency": "Currency",
        "balance": "Balance",
        "rate": "Interest rate",
        "rate_type": "Rate type (fixed or floating)",
        "maturity": "Maturity date",
        "next_reset": "Next reset date",
        "frequency": "Payment frequency",
        "amortisation": "Repayment type",
    },
    "Further terms": {
        "start": "Start date",
        "payment": "Instalment",
        "balloon": "Balloon",
        "interest_only_until": "Interest only until",
        "earliest": "First withdrawal without penalty",
        "spread": "Margin over the index",
        "index": "Index name",
        "index_rate": "Index rate",
        "cap": "Rate cap",
        "floor": "Rate floor",
        "day_count": "Day count",
        "market_yield": "Market yield",
    },
    "Calls, puts and prices": {
        "call_dates": "Call dates",
        "callable_from": "Callable on any day from",
        "call_price": "Call price",
        "put_dates": "Put dates",
        "putable_from": "Putable on any day from",
        "put_price": "Put price",
        "clean_price": "Market price without accrued interest",
        "dirty_price": "Market price with accrued interest",
    },
    "Terms in place of dates": {
        "months_to_maturity": "Months to maturity",
        "years_to_maturity": "Years to maturity",
        "original_months": "Original term in months",
        "months_to_reset": "Months to next reset",
        "years_to_reset": "Years to next reset",
    },
    "Derivatives": {
        "instrument": "Instrument",
        "floating_rate": "Floating leg's rate",
        "floating_frequency": "Floating leg's frequency",
        "other_currency": "Other leg's currency",
        "other_balance": "Other leg's amount",
        "strike": "Strike",
        "expiry": "Expiry date",
        "volatility": "Volatility",
        "purpose": "Purpose",
    },
    "Other": {
        "as_of": "Reporting date",
        "counterparty": "Counterparty",
        "intragroup": "Intragroup (the member that the row is with)",
        "book": "Book (banking or trading)",
        "reason": "Reason for an adjustment",
        "approver": "Approver of an adjustment",
    },
}
_CONTRACTS = {name: title for group in CONTRACT_COLUMNS.values() for name, title in group.items()}
GAP_COLUMNS = {
    **{name: _CONTRACTS[name] for name in ("side", "category", "currency")},
    "band": "Repricing band of each row",
    "amount": "Amount of each row",
    **{name: _CONTRACTS[name] for name in ("id", "as_of", "intragroup", "reason", "approver")},
}
RATE_COLUMNS = {"date": "Date", "currency": "Currency", "tenor": "Tenor of each row", "rate": "Rate of each row"}
VENDOR_COLUMNS = {"label": "Labels of the rows", "figure": "The only figure", "currency": "Currency"}

SIDES = {
    "asset": "Asset",
    "liability": "Liability",
    "equity": "Equity",
    "receive": "Derivative: leg received",
    "pay": "Derivative: leg paid",
}
GAP_SIDES = SIDES | {"net": "Net position"}
_FREQUENCIES = {
    "monthly": "Monthly",
    "2M": "Every 2 months",
    "quarterly": "Quarterly",
    "4M": "Every 4 months",
    "semiannual": "Half-yearly",
    "annual": "Yearly",
    "at_maturity": "At maturity",
}
#: For each column that takes our own words, those words.
WORDS: Mapping[str, Mapping[str, str]] = {
    "side": SIDES,
    "rate_type": {
        "fixed": "Fixed",
        "floating": "Floating: follows an index",
        "managed": "Managed: we set it",
        "non_interest": "No interest",
    },
    "amortisation": {
        "bullet": "Bullet: all at maturity",
        "annuity": "Annuity: level instalments",
        "linear": "Linear: equal principal",
    },
    "frequency": _FREQUENCIES,
    "floating_frequency": _FREQUENCIES,
    "day_count": {name: name.upper() for name in ("30/360", "30e/360", "act/360", "act/365", "act/act", "30/365")},
    "instrument": {
        "swap": "Swap",
        "fra": "Forward rate agreement",
        "future": "Future",
        "fx_forward": "Currency forward",
        "cap": "Cap",
        "floor": "Floor",
        "payer_swaption": "Payer swaption",
        "receiver_swaption": "Receiver swaption",
    },
}

SCALES = {
    "units": "Whole units",
    "thousands": "Thousands",
    "millions": "Millions",
    "billions": "Billions",
    "cents": "Cents or pence",
    "lakhs": "Lakhs",
    "crores": "Crores",
}
DATE_ORDERS = {
    "day_first": "Day first, as 30/06/2036",
    "month_first": "Month first, as 06/30/2036",
    "year_first": "Year first, as 36/06/30",
    "day_number": "A spreadsheet's day numbers, as 49856",
}
DECIMAL_MARKS = {"point": "Point, as 1,234.50", "comma": "Comma, as 1.234,50"}
RATE_UNITS = {"percent": "Percent, as 4.5", "fraction": "Fractions, as 0.045", "basis_points": "Basis points, as 450"}
TERM_UNITS = {"days": "Days", "months": "Months", "years": "Years"}

#: For each setting with a list of its own: its label, what leaving it out means, and its choices.
CHOICE_SETTINGS: Mapping[str, tuple[str, str, Mapping[str, str]]] = {
    "scale": ("Amounts are in", "Whole units", SCALES | {"units": "Whole units, whatever the titles say"}),
    "decimal": ("Decimal mark", "Point", DECIMAL_MARKS),
    "date_order": ("Dates", "As 2036-06-30 or 30 June 2036", DATE_ORDERS),
    "rates_as": ("Rates are in", "Percent", {name: RATE_UNITS[name] for name in ("percent", "fraction")}),
    "rates_per": ("Rates are for", "A year", {"month": "A month"}),
    "negative_balances": (
        "Negative amounts",
        "Refused, but for the usual signs",
        {"deducted": "Deducted", "other_side": "Moved to the other side", "positive": "Read as positive"},
    ),
    "floating_without_reset": ("Floating rows with no reset date", "Refused", {"overnight": "They reprice daily"}),
    "quoted_as": (
        "Rates are quoted as",
        "Zero rates",
        {"zero": "Zero rates, compounded continuously", "annual": "Zero rates, compounded yearly", "par": "Par yields"},
    ),
    "net": (
        "A schedule of net positions",
        "It gives both sides",
        {"assets_minus_liabilities": "Assets less liabilities", "liabilities_minus_assets": "Liabilities less assets"},
    ),
    "spread_wide_bands": ("Bands wider than a rule's", "Not evaluated", {"true": "Spread evenly over time"}),
    "as": (
        "The figures are",
        "Choose…",
        {"level": "Levels, beside a base case", "change": "Changes: a gain is positive", "loss": "Losses, positive"},
    ),
    "off_balance_sheet": ("Records off the balance sheet", "Refused", {"left_out": "Left out"}),
}
#: For each setting that is typed: its label and a hint.
TEXT_SETTINGS = {
    "range": ("Where the table is", "Such as A3:J40, or A3:J to the end. If blank, the headings are looked for."),
    "separator": ("Separator", "Only if it is not a comma, semicolon, tab or bar."),
    "encoding": ("Encoding", "Only if letters look wrong. Such as cp1250 or shift_jis."),
    "last_band_ends": ("The last band ends at", "Such as 30y. Only for spreading or valuing an open band."),
    "missing_rate": ("Rate of records that give none", "Such as 0%."),
}

_PLACES: Mapping[str, str] = {
    **dict.fromkeys(("columns", "keep", "ignore", "items", "labels", "base"), "Columns"),
    **dict.fromkeys(("totals", "skip", "remarks", "sections"), "Totals, headings and notes"),
    **dict.fromkeys(("units", "implied_decimals", "fill_down", "only_for"), "Column by column"),
    **dict.fromkeys(("positions", "gap", "curves", "rate_history"), "This table holds"),
    **{name: entry[0] for name, entry in CHOICE_SETTINGS.items()},
    **{name: entry[0] for name, entry in TEXT_SETTINGS.items()},
    "constants": "What the file has no column for",
    "values": "Codes",
    "select": "Which rows count",
    "include": "Counted",
    "exclude": "Left out",
    "blank": "Placeholders",
    "sheet": "Sheets",
    "heading_rows": "Rows of headings",
    "row": "The row to read",
    "across": "The columns stand for",
    "as_of": "Reporting date",
    "fx": "Exchange rates",
}
PARTIAL_BOOK = "The book is not the whole balance sheet"
CONVERTED = "The files' amounts are converted already"
_TICKS = {"`partial_book: true`": PARTIAL_BOOK, "`fx: already_converted`": CONVERTED}
_DESCRIBED = {
    "keep": "Kept for filters",
    "ignore": "Ignored",
    "totals": "Totals",
    "skip": "Rows left out",
    "remarks": "Notes",
    "sections": "Headings of sections",
    "items": "Items",
    "labels": "Labels",
    "base": "Base case",
    "scope": "The whole row is for",
    "units": "Units",
    "implied_decimals": "Decimals with no mark",
    "fill_down": "A blank repeats the cell above",
    "only_for": "Holds only for some rows",
}
_HOLDS = {
    "positions": "Contracts, a row for each",
    "gap": "A gap schedule",
    "curves": "The yield curve",
    "rate_history": "Past interest rates",
    "rates": "The yield curve and past rates",
    "adjustments": "Adjustments to the contracts",
    "gap_adjustments": "Adjustments to the gap schedule",
    "reported": "A vendor's figures",
    "dataset": "A table that the policy reads",
    "nothing": "A sheet that is left out",
}
_SETTING = re.compile(r"(?:\bsay |\bset )?`([a-z_]+)(?::\s*([^`]*))?`")
_COLUMN_NAME = re.compile(rf"(?<![\w'`])({'|'.join(name for name in _CONTRACTS if '_' in name)})\b(?!['`])")


def title_of(name: str) -> str:
    """Return what the screen calls one of our columns, or a column of the user's own."""
    return (RATE_COLUMNS | GAP_COLUMNS | VENDOR_COLUMNS | _CONTRACTS).get(name, capitalised(name.replace("_", " ")))


def settings_named(message: str) -> list[str]:
    """Return the settings that one of the reader's messages gives as its remedy."""
    return [found[1] for found in _SETTING.finditer(message)]


def on_the_screen(message: str) -> str:
    """Return one of the reader's messages with the screen's own labels in place of a layout file's settings."""

    def labelled(found: re.Match[str]) -> str:
        name, value, has_verb = found[1], found[2], not found[0].startswith("`")
        if found[0].endswith(tuple(_TICKS)):
            return ("tick " if has_verb else "") + f"“{_TICKS[found[0][found[0].index('`') :]]}”"
        if name not in _PLACES:
            labels = (choices[name] for _, _, choices in CHOICE_SETTINGS.values() if name in choices)
            return f"“{next(labels, title_of(name))}”"
        choices = CHOICE_SETTINGS[name][2] if name in CHOICE_SETTINGS else {}
        if value in choices:
            return ("set " if has_verb else "") + f"“{_PLACES[name]}” to “{choices[value]}”"
        return ("use " if has_verb else "") + f"“{_PLACES[name]}”"

    worded = _COLUMN_NAME.sub(lambda found: title_of(found[1]).partition(" (")[0].lower(), message)
    worded = re.sub(r"(“[^”]+”)(?:,? (?:or|and) (?:list it )?(?:under )?\1)+", r"\1", _SETTING.sub(labelled, worded))
    return re.sub(r"(“[^”]+” to )(“[^”]+” or )(?:set )?\1", r"\1\2", worded).replace("`", "")


def reworded(problem: Problem) -> Problem:
    """Return the problem in the screen's words."""
    return Problem(problem.source, on_the_screen(problem.message))


def told(problem: Problem, others: Sequence[Source] = ()) -> str:
    """Return a problem as a sentence after its line or cell, with the lines of `others` that are like it."""
    source = problem.source
    place = source.cell if source.file and source.cell else f"Line {source.line}" if source.line else ""
    message = sentence(on_the_screen(problem.message if place or not source.file else f"the file {problem.message}"))
    lines = [other.line for other in others if other.line and other.line != source.line]
    more = f" The same goes for {lines_in_words(lines, 8)}." if lines else ""
    return f"{place}: {message}{more}" if place else message


def holding_title(holds: str) -> str:
    """Return what a kept layout's table holds, in words that need no policy."""
    kind, _, name = holds.partition(":")
    return _HOLDS.get(kind, kind) + (f": {name.rpartition('/')[2].replace('_', ' ')}" if name else "")


def described(settings: Mapping[str, Any]) -> dict[str, list[str]]:
    """Return a layout's settings in the screen's words: under each of its headings, a phrase for each."""
    parts: dict[str, list[str]] = {}
    for name, given in settings.items():
        if name != "strict":
            parts.setdefault(_DESCRIBED.get(name) or _PLACES.get(name, name), []).extend(_phrases(name, given))
    return parts


def _phrases(setting: str, given: Any) -> list[str]:
    if setting == "columns":
        return [f"{heading} is “{title_of(name)}”" for name, heading in given.items()]
    if setting == "values":
        return [
            f"{title_of(name)}: {code or 'empty'} is “{_word(name, word)}”"
            for name, codes in given.items()
            for code, word in codes.items()
        ]
    if setting == "constants":
        return [f"{title_of(name)}: always “{_word(name, word)}”" for name, word in given.items()]
    if setting == "select":
        sides = ((heading, side, listed) for heading, chosen in given.items() for side, listed in chosen.items())
        return [f"{_PLACES[side]}: {heading} is {in_words(listed, 'or')}" for heading, side, listed in sides]
    if isinstance(given, dict):
        inner_setting = setting if setting in CHOICE_SETTINGS else ""
        return [f"{name}: {', '.join(_phrases(inner_setting, inner))}" for name, inner in given.items()]
    choices = CHOICE_SETTINGS[setting][2] if setting in CHOICE_SETTINGS else {}
    return [choices.get(str(entry).lower(), str(entry)) for entry in (given if isinstance(given, list) else [given])]


def _word(name: str, word: str) -> str:
    return WORDS.get(name, {}).get(word, word or "no value")
