"""The layout of a table of rates, from a plain list or a publisher's export."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policyengine.basics.problems import InputError, Problems
from policyengine.basics.text import in_words
from policyengine.inputs.formats.cells import is_error, quoted, tidy, word_key
from policyengine.inputs.formats.dates import possible_days
from policyengine.inputs.formats.numbers import BASIS_POINTS, looks_like_number
from policyengine.inputs.formats.tables import HEADINGS_WITHIN, Column, Floats, Grid, Table, lines_in_words
from policyengine.inputs.infer.draft import Draft, InferenceContext
from policyengine.inputs.infer.headings import Headings
from policyengine.inputs.infer.notation import LEAST_SURE_PERCENT, Notation, note_slight_rates
from policyengine.inputs.infer.titles import is_units_row, note_other_titles
from policyengine.inputs.infer.vocabulary import CURVE_HEADINGS
from policyengine.inputs.layout import CurveLayout, Selection
from policyengine.inputs.read.bands import parse_tenor
from policyengine.inputs.read.headings import Columns, is_empty, outline_of, reference_to
from policyengine.inputs.read.quotes import EXPECTED, Inspection, heading_dates, rate_columns, stacked
from policyengine.inputs.read.rows import cells_of, line_label, only_rows
from policyengine.inputs.read.values import ColumnReader

#: Their curves have lain under a quarter of one percent for years on end, at times with no rate below zero.
_LONG_NEAR_ZERO = ("JPY", "CHF")
_FORWARD_RATES = "holds forward rates; expected spot rates or par yields"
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


def _plain_tenor(text: str, unit: str | None = None) -> str | None:
    """Return the tenor in a heading such as `DGS10` or `SONIA 1Y` as the readers take it, or None if it has none."""
    text = tidy(text)
    if series := _CONSTANT_MATURITY.fullmatch(text.upper()):
        return f"{int(series['count'])}{(series['before'] or series['after'] or 'Y')[0]}"
    key = SERIES_KEY.search(text)
    forms = (key[2] if key else text, _tenor_and_name(text)[0].upper())
    return next((form for form in forms if parse_tenor(form, unit) is not None), None)


def rate_named_by(text: str) -> str:
    """Return what stands beside the tenor in `SONIA 1Y` or `3 month Euribor (%)`, in lower case."""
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
    """Return `d`, `m` or `y` if the heading says days, months or years."""
    return next((unit for word, unit in UNIT_HEADINGS.items() if word in heading.lower()), None)


def score_headings(headings: Headings, row: Sequence[str]) -> float:
    """Return how much a row looks like the headings of a table of rates."""
    filled = [text for text in row if tidy(text)]
    if len(filled) < 2:
        return 0
    if word_key(filled[0]) in UNIT_HEADINGS and all(map(looks_like_number, filled[1:])):
        return len(filled) + (word_key(filled[0]) == "months")  # months are exact where years are rounded
    if any(map(looks_like_number, filled)) and not headings.name(filled[0]):
        return 0
    return headings.score(filled) + sum(_plain_tenor(text) is not None for text in filled)


def holds_forward_rates(grid: Grid, headings: Headings) -> bool:
    """Return True if a title says so. A column of them beside the rates that are wanted does not count."""
    rates = (text for row in grid.rows[:HEADINGS_WITHIN] for text in row if headings.name(text) == "rate")
    if re.search("spot|zero", next(rates, ""), re.IGNORECASE):
        return False
    rows = (row for row in grid.rows[:3] if "rate" not in map(headings.name, row))
    return any(_FORWARD.search(text) for row in rows for text in row[:3])


def quoting_in(captions: Sequence[str], footnotes: Sequence[str]) -> str | None:
    """Return the `quoted_as` that they state. A footnote may speak of anything, so it must be plainer than a title."""
    titles, words = (" ".join(texts).replace("_", " ").casefold() for texts in (captions, [*captions, *footnotes]))
    is_par = re.search(r"\bpar\b", titles) or re.search(r"\bpar (?:yield|rate|curve)|\bswap (?:rates?|curve)\b", words)
    if is_par and not re.search("zero|spot", words):
        return "par"
    is_annual = re.search(r"(?<!semi.)\bannual(?:ly)? compound|compound(?:ed|ing):? (?:annual|yearly)", words)
    return "annual" if is_annual and "continuous" not in words else None


def currency_of(column: Column) -> str | None:
    code = re.fullmatch(r"([A-Za-z]{3})(?: ?\((?:%|bps?)\))?", column.heading)
    return code[1].upper() if code and code[1].lower() not in ("bid", "ask", "low") else None


def infer_rates(
    grid: Grid, draft: Draft[CurveLayout], context: InferenceContext, *, wanted: str = "", is_history: bool = False
) -> tuple[Table, Inspection | None]:
    """Complete the draft, and return its table with the check to make on its rates; or raise `InputError`.

    `wanted` is the currency that the period lists the file under, if any.
    """
    headings, problems = Headings(CURVE_HEADINGS, draft.layout), draft.problems
    grid = grid.within(draft.layout.area)
    outline = outline_of(draft.layout, partial(score_headings, headings))
    if outline.heading_rows == 1 and not grid.find_headings(outline.score)[0]:
        raise InputError.at(grid.place.at(), f"holds no rates; {EXPECTED}")
    if holds_forward_rates(grid, headings):
        raise InputError.at(grid.place.at(grid.lines[0]), _FORWARD_RATES)
    whole = grid.table(outline)
    table, remarks = _without_remarks(headings.chosen_rows(whole), draft, context)
    found = headings.columns(table, draft)
    _refuse_other_figures(table, found.ours.get("rate"))
    problems.raise_if_any()
    rates, unit = _columns_of_rates(table, found, headings, draft)
    named = found.ours
    keys = named["tenor"].encoded().texts() if "tenor" in named else [column.heading for column in rates]
    mapped = (column.heading for name, column in found.renamed.items() if _plain_tenor(name))
    name = _one_rate_named(table, keys, problems) or next(map(rate_named_by, mapped), "")
    series = _one_series(table, keys)
    is_constant_maturity = "date" in named and all(map(names_constant_maturity, keys))
    is_published = bool(is_constant_maturity or series or (unit and "tenor" not in named))
    _place_columns(table, found, rates, unit, series, draft)
    if not is_published:
        unread = [column for column in found.unplaced if column.index not in {rate.index for rate in rates}]
        headings.report_unread(table, {}, [column for column in unread if column not in named.values()], context)
    may_be_fractions = _infer_notation(whole, rates, draft, context, is_constant_maturity, is_published)

    captions = [rates[0].heading, name.upper(), *(title for _, title in table.titles)]
    if series or is_constant_maturity:
        quoted_as = "par" if is_constant_maturity or series == PAR_SERIES else None
    else:
        quoted_as = quoting_in([*captions, re.sub(r"\b(?:swaps?|irs)\b", "par", name)], list(remarks.values()))
    if not (is_history or draft.layout.quoted_as):
        _set_quoting(table, quoted_as, "" if re.search("zero|spot", name) else name, draft, context)
    is_by_column = "tenor" in named and "rate" not in named
    if "date" not in named and not (is_by_column and not currency_of(rates[0])):
        note_other_titles(table.place, [*table.titles, *remarks.items()], context)
    if "currency" not in named and not (is_by_column and currency_of(rates[0])):
        said = next(filter(None, map(context.currency_in, captions)), None) or currency_of_benchmark(name)
        implied = said or ("USD" if is_constant_maturity else "EUR" if series else None)
        _set_currency(table, wanted, implied, draft, context)
    return whole, _check_each_currency if may_be_fractions else None


def inspect_rates(reader: ColumnReader, rates: Floats, currencies: NDArray[Any]) -> None:
    """Note each currency whose rates a strict layout takes for percentages, although they could be fractions."""
    for currency in dict.fromkeys(currencies):
        note_slight_rates(reader, rates[currencies == currency])


def refuse_unstated_quoting(table: Table, layout: CurveLayout) -> None:
    """Raise `InputError` if a strict layout would take an export that is known to hold par yields for zero rates."""
    headings = [column.heading for column in table.columns]
    tenors = [heading for heading in headings if _plain_tenor(heading)]
    texts = [*headings, *(text for column in table.columns for text in column.texts()[:100])]
    series = {key[1] for text in texts if (key := SERIES_KEY.search(tidy(text)))}
    if not layout.quoted_as and (series == {PAR_SERIES} or (tenors and all(map(names_constant_maturity, tenors)))):
        fault = (
            "has the headings of an export of par yields; say `quoted_as: par`, or if they are not, `quoted_as: zero`"
        )
        raise InputError.at(table.place.at(table.heading_line), fault)


def _columns_of_rates(
    table: Table, found: Columns, headings: Headings, draft: Draft[CurveLayout]
) -> tuple[list[Column], str | None]:
    """Return the columns of rates, and the unit that the corner gives to bare tenors among the headings."""
    named = found.ours
    mapped = [_headed_by(name, column) for name, column in found.renamed.items() if _plain_tenor(name)]
    others = sorted([*found.unplaced, *mapped], key=lambda column: column.index or 0)
    if "currency" in named and is_empty(named["currency"]):
        draft.add("ignore", [reference_to(named.pop("currency"), table)])
    corner = table.columns[0]
    unit = (draft.layout.unit_of("tenor") or "")[:1] or UNIT_HEADINGS.get(word_key(corner.heading))
    rates = [column for column in others if "rate" not in named and _plain_tenor(column.heading, unit)]
    if not rates:
        return _rates_beside_tenors(table, named, others), unit
    if "tenor" in named:
        draft.add("ignore", [reference_to(named.pop("tenor"), table)])
    is_free = headings.name(corner.heading) != "currency" and corner.index not in {
        kept.index for kept in found.kept.values()
    }
    if "date" not in named and rates[0].index != corner.index and is_free:
        named["date"] = corner
    numbers = [column for column in others if column not in rates and column.index != corner.index]
    _refuse_other_numbers(table, numbers, draft.problems)
    return rates, unit


def _headed_by(tenor: str, column: Column) -> Column:
    """Return a column that `columns` gives for a tenor, under that tenor."""
    return replace(column, heading=f"{tenor} (bp)" if BASIS_POINTS.search(column.heading) else tenor)


def _one_series(table: Table, keys: Sequence[str]) -> str | None:
    """Return the kind of a publisher's series that is read, which is the spot rates if there are several."""
    series = {key[1] for text in keys if (key := SERIES_KEY.search(tidy(text)))}
    if series == {FORWARD_SERIES}:
        raise InputError.at(table.place.at(table.heading_line), _FORWARD_RATES)
    return next((kind for kind in (SPOT_SERIES, PAR_SERIES) if kind in series), None)


def _is_other_series(text: str, series: str | None) -> bool:
    key = SERIES_KEY.search(tidy(text))
    return bool(key and key[1] != series)


def _place_columns(
    table: Table,
    found: Columns,
    rates: Sequence[Column],
    unit: str | None,
    series: str | None,
    draft: Draft[CurveLayout],
) -> None:
    """Account for every column in the draft, with each tenor as the readers take it."""
    references = {column.index: reference_to(column, table) for column in table.columns}
    mapping = {name: references[column.index] for name, column in found.ours.items() if column.index is not None}
    read = {column.index for column in found.ours.values()}
    listing = found.ours.get("tenor")
    for column in rates if "rate" not in found.ours else ():
        name = currency_of(column) if listing else _plain_tenor(column.heading, unit)
        if _is_other_series(column.heading, series):
            continue
        if name in mapping:
            here = table.place.at(table.heading_line, column.index)
            if column.texts() != next(other for other in rates if references[other.index] == mapping[name]).texts():
                draft.problems.add(here, f"{quoted(column.heading)} gives second, different rates for {name}; keep one")
            continue
        read.add(column.index)
        is_plain = not listing and name == references[column.index]
        if name and not is_plain:
            mapping[name] = references[column.index]
    draft.update(columns=mapping, keep=())
    draft.add("ignore", [reference for index, reference in references.items() if index not in read])
    if listing:
        texts = list(map(tidy, listing.encoded().texts()))
        unit = (draft.layout.unit_of("tenor") or "")[:1] or unit_of(listing.heading)
        # Bare numbers are years where a fraction among them shows it. Whole numbers could as well be months.
        unit = unit or ("y" if any(re.fullmatch(r"\d*[.,]\d*[1-9]\d*", text) for text in texts) else None)
        plain = {text: tenor for text in texts if (tenor := _plain_tenor(text, unit)) and tenor != text}
        given = {code: _plain_tenor(word, unit) or word for code, word in draft.layout.values.get("tenor", {}).items()}
        draft.add("values", {"tenor": plain | given} if plain else {})
        if others := [text for text in texts if _is_other_series(text, series)]:
            chosen = Selection(include=tuple(text for text in texts if text not in others), exclude=tuple(others))
            draft.add("select", {references[listing.index]: chosen})
    if unit:
        draft.add("units", {"tenor": next(word for word, letter in UNIT_HEADINGS.items() if letter == unit)})


def _infer_notation(
    table: Table,
    rates: Sequence[Column],
    draft: Draft[CurveLayout],
    context: InferenceContext,
    is_constant_maturity: bool,
    is_published: bool,
) -> bool:
    """Set how rates and dates are written. Return True if one currency's rates could yet be fractions."""
    layout = draft.layout
    reader, chosen = rate_columns(table, layout, replace(context, notes=[]), Problems())
    reader.context, reader.problems = context, draft.problems
    in_basis_points = all(BASIS_POINTS.search(column.heading) for column in rates) or any(
        re.search(rf"(?:\bin |\(){BASIS_POINTS.pattern}", title, re.IGNORECASE) for _, title in table.titles
    )
    if in_basis_points and not (layout.rates_as or layout.unit_of("rate")):
        draft.add("units", {"rate": "basis_points"})
    has_dates_across = "tenor" in reader.named and "rate" not in reader.named and not currency_of(chosen[0])
    dates = Notation(heading_dates(reader, chosen) if has_dates_across else reader, draft)
    dates.date_orders(["date"], past=["date"], usual_order="month_first" if is_constant_maturity else None)
    notation = Notation(stacked(reader, chosen), draft)
    notation.decimal_marks((), ["rate"])
    if not is_published:
        notation.rate_units(["rate"])
    return not (is_published or layout.rates_as or draft.layout.unit_of("rate"))


def _set_quoting(
    table: Table, shown: str | None, market_rate: str, draft: Draft[CurveLayout], context: InferenceContext
) -> None:
    if shown:
        draft.update(quoted_as=shown)
        kind = "par yields" if shown == "par" else "annually compounded rates"
        context.note(table.place, f"this export holds {kind}, and is read as such (`quoted_as` says otherwise)")
    elif market_rate:
        context.note(
            table.place,
            f"its {quoted(market_rate)} rates are read as continuously compounded zero rates, which market quotes "
            "seldom are; say `quoted_as: par` for swap rates and bond yields, `annual` for money-market rates, or "
            "else `zero`",
        )


def _set_currency(
    table: Table, wanted: str, implied: str | None, draft: Draft[CurveLayout], context: InferenceContext
) -> None:
    place = table.place
    on_sheet = context.currency_of_sheet(place)
    if wanted and on_sheet not in (None, wanted):
        raise InputError.at(place.at(), f"is named for {on_sheet} but listed under {wanted}; choose a `sheet`")
    currency = wanted or on_sheet or implied or context.currency
    if not (wanted or on_sheet):
        context.note(place, f"it names no currency, and its rates are taken to be for {currency}")
    elif implied not in (None, currency):
        context.fail(
            "curve", f"{currency} currency", place, f"its rates seem to be for {implied}, and are used for {currency}"
        )
    if on_sheet or implied:
        draft.add("constants", {"currency": currency})


def _check_each_currency(reader: ColumnReader, rates: Floats, currencies: NDArray[Any]) -> None:
    """One currency's rates may have been pasted in as fractions, beside another's in percent."""
    if len(codes := dict.fromkeys(currencies)) < 2:
        return
    is_bare = ~np.isnan(rates) & ~reader.named["rate"].rows_where(lambda text: re.search("%|bp", text, re.IGNORECASE))
    for currency in codes:
        rows = is_bare & (currencies == currency)
        largest = np.abs(rates[rows]).max(initial=0) * 100
        if not 0 < largest < LEAST_SURE_PERCENT:
            continue
        doubt = f"no {currency} rate is over {largest:g}"
        if currency in _LONG_NEAR_ZERO or (rates[rows] < 0).any():
            reader.context.note(reader.table.place, f"{doubt}, and they are read as percent, like the others")
        else:
            reader.refuse_cells(
                "rate",
                np.arange(len(rows)) == rows.argmax(),
                f", and {doubt}, which could mean {largest:g}% or {largest * 100:g}%; write every currency's in "
                "percent, or if they already are, say `rates_as: percent`",
            )


def _one_rate_named(table: Table, tenors: list[str], problems: Problems) -> str:
    """Return the name that stands beside every tenor, if any. Those of two curves must not be joined into one."""
    examples = {rate_named_by(text): text for text in tenors if _plain_tenor(text)}
    if len(examples) > 1:
        problems.add(
            table.place.at(table.heading_line),
            f"{in_words(map(quoted, list(examples.values())[:5]))} may be rates of different curves; keep one curve's, "
            "or if they are one, give each by its tenor alone",
        )
    return next(iter(examples), "")


def _refuse_other_figures(table: Table, rates: Column | None) -> None:
    heading = rates.heading if rates else ""
    if re.search("forward|fwd", heading, re.IGNORECASE):
        raise InputError.at(table.place.at(table.heading_line), _FORWARD_RATES)
    is_spot = re.search("spot|zero", heading, re.IGNORECASE)
    for line, title in table.titles:
        other = OTHER_FIGURES.search(title)
        if other and is_spot and (other[1] or "forward").lower() == "forward":
            continue  # those are in another column
        if other and not re.search("zero|nominal", title, re.IGNORECASE):
            what = "discount factors" if other[2] else f"{other[1].lower()} rates"
            raise InputError.at(table.place.at(line), f"holds {what}; expected nominal spot rates or par yields")


def _refuse_other_numbers(table: Table, others: list[Column], problems: Problems) -> None:
    """Among columns headed by tenors, any other that holds numbers is one whose heading is mistyped."""
    for column in others:
        if any(map(looks_like_number, column.texts())):
            here = table.place.at(table.heading_line, column.index)
            problems.add(here, f"cannot read {quoted(column.heading)} as a tenor; expected one such as 3M or 10Y")


def _rates_beside_tenors(table: Table, named: dict[str, Column], others: list[Column]) -> list[Column]:
    """Return one column of rates, or one for each currency, or one for each date."""
    rates = [named["rate"]] if "rate" in named else [column for column in others if currency_of(column)]
    rates = rates or [column for column in others if "date" not in named and possible_days(column.heading)]
    if "tenor" not in named or not rates:
        raise InputError.at(table.place.at(table.heading_line), f"the headings are not those of rates; {EXPECTED}")
    return rates


def _without_remarks(
    table: Table, draft: Draft[CurveLayout], context: InferenceContext
) -> tuple[Table, dict[int, str]]:
    """Return the table without blank rows, footnotes and any second row of tenors; and its footnotes by line."""
    is_rates, remarks, skipped = np.zeros(len(table), dtype=bool), {}, []
    has_rates = False
    headings = tuple(column.heading for column in table.columns)
    for row, (cells, line) in enumerate(zip(cells_of(table, ~is_rates), table.lines.tolist(), strict=True)):
        filled = [text for text in cells if text.strip()]
        if not filled or tuple(map(tidy, cells)) == headings:
            continue
        is_units = not has_rates and is_units_row(cells) and not tidy(cells[0])
        # Published workbooks have a row with one error cell under their headings.
        if is_units or filled[0].strip(" :").lower() in UNIT_HEADINGS or (len(filled) == 1 and is_error(filled[0])):
            skipped.append(line)
        elif len(filled) <= 2 and not any(map(looks_like_number, filled)) and re.search(r"[^\W\d]{4}.* |^#", filled[0]):
            remarks[line] = " ".join(filled)
        else:
            is_rates[row] = has_rates = True
    draft.add("skip", map(line_label, sorted([*skipped, *remarks])))
    if remarks:
        context.note(table.place, f"{lines_in_words(list(remarks), 10)}: text with no rate")
    return only_rows(table, is_rates), remarks
