"""A gap schedule's table and its layout, to a `GapSchedule`."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from policyengine.basics.bands import Band
from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.basics.text import in_words, match_key
from policyengine.inputs import limits
from policyengine.inputs.columns import SIDES
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import cell_key, error_fault, is_blank, is_error, quoted, tidy, word_key
from policyengine.inputs.formats.numbers import money_sign
from policyengine.inputs.formats.tables import Column, Place, Table, code_type, in_line_order, lines_in_words
from policyengine.inputs.layout import GapLayout, Layout
from policyengine.inputs.period import GapSchedule
from policyengine.inputs.read.balances import OTHER_SIDE, sign_fits
from policyengine.inputs.read.bands import BandError, in_order, is_band_label, parse_bands
from policyengine.inputs.read.book import concatenate
from policyengine.inputs.read.gap_figures import (
    TOTAL,
    Cell,
    Entry,
    Figures,
    Line,
    Role,
    check_totals,
    read_entries,
    with_totals_placed,
)
from policyengine.inputs.read.headings import (
    Columns,
    Names,
    bind,
    find_columns,
    headings_not_read,
    refuse_other_dates,
    refuse_unplaced,
    rows_of,
)
from policyengine.inputs.read.rows import Rows, is_no_amount, only_rows
from policyengine.inputs.read.totals import note_rows_set_aside
from policyengine.inputs.read.values import ColumnReader, categorical

GAP_NAMES = Names(
    ("side", "category", "currency", "band", "amount", "id", "as_of", "reason", "approver"),
    reserved=("balance", "band", "side", "category", "currency"),
)
#: A `net` item is on the side that its sign shows.
_SIDES = (*SIDES, "net")
#: Our own headings for columns of amounts, where bands run down the side.
_SIDE_HEADINGS = {"assets": "asset", "liabilities": "liability", "equity": "equity"}
TOO_MANY_ROWS = f"has over {limits.GAP_ROWS:,} rows; if it lists contracts, put it under `positions`"
NO_SCHEDULE = "holds no gap schedule; expected a column for each band, or `band` and `amount` columns"
NO_AMOUNTS = "has no amounts; expected the book's principal in each band"
_NUMBER_TYPES = {"band": np.int64, "balance": np.float64, "line": np.int32}

#: Looks over the figures, and the rows that were set aside. It may only add problems.
Inspection = Callable[[Figures, Rows], None]


@dataclass(frozen=True, eq=False)
class _Amounts:
    """A column of amounts, which stands for a band, for an item, or in a list for neither."""

    column: Column
    band: str | None = None
    item: Mapping[str, str] | None = None
    is_total: bool = False


def band_meaning(layout: Layout, label: str) -> str:
    """Return the label that the layout's `values` give in place of this one, or else this one."""
    renamed = next((pairs for name, pairs in layout.values.items() if word_key(name) == "band"), {})
    return next((ours for theirs, ours in renamed.items() if cell_key(theirs) == cell_key(label)), label)


def read_gap(
    table: Table,
    layout: GapLayout,
    context: ReadingContext,
    *,
    inspect: Inspection | None = None,
    adjusting: Sequence[Band] | None = None,
) -> GapSchedule:
    """Return the table's schedule, or raise `InputError`. For adjustments, `adjusting` holds the book's own bands."""
    problems = Problems()
    if len(table) > limits.GAP_ROWS:
        raise InputError.at(table.place.at(), TOO_MANY_ROWS)
    bound = bind(table, layout, GAP_NAMES, problems)
    amounts = _columns_of_amounts(table, bound, layout, problems)
    problems.raise_if_any()
    figures_in = [part.column for part in amounts if not part.is_total]
    rows = rows_of(table, layout, GAP_NAMES, figures_in, problems)
    note_rows_set_aside(rows, ColumnReader(table, bound.ours, layout, context, problems), figures_in)
    if "as_of" in bound.ours and layout.strict:
        refuse_other_dates(only_rows(table, rows.read), bound.ours.pop("as_of").keep(rows.read), context, problems)
    lines, labels = _lines(table, bound, amounts, rows, layout, problems)
    bands = read_bands(labels, lambda label: band_meaning(layout, label), adjusting or (), problems)
    figures = Figures(_entries(lines, layout, context, problems), bands)
    if problems.found:
        raise InputError(in_line_order(problems))
    if adjusting is not None:
        _check_approvals(figures, problems)
    elif any(amount for item in figures.items for amount in item.by_band.values()):
        figures = figures if layout.negative_balances in ("other_side", "positive") else figures.with_signs_found()
        _refuse_negatives(figures, layout, problems)
    else:
        raise InputError.at(table.place.at(table.heading_line), NO_AMOUNTS)
    check_totals(with_totals_placed(figures), problems)
    if inspect:
        inspect(figures, rows)
    problems.raise_if_any()
    if figures.turned:
        turned = in_words(sorted(figures.turned))
        context.note(table.place, f"its {turned} amounts are shown negative, and are read as positive")
    if totals := [quoted(entry.line.label or "Total") for entry in figures.entries if entry.role.kind == "total"]:
        context.note(table.place, f"checked and not added: {in_words(dict.fromkeys(totals))}")
    _note_words_for_blanks(figures, table.place, context)
    is_net = layout.net is not None and any(item.side == "net" for item in figures.items)
    return GapSchedule(_rows(figures, table.place, layout, context), figures.ordered_bands, is_net=is_net)


def _note_words_for_blanks(figures: Figures, place: Place, context: ReadingContext) -> None:
    """Note the items' cells that say `N/A` or the like, since the program that wrote one may have lost an amount."""
    cells = [cell for item in figures.items for cell in item.line.cells if tidy(cell.text) and cell not in item.amounts]
    if cells:
        words = in_words(dict.fromkeys(quoted(cell.text) for cell in cells))
        lines = lines_in_words(np.unique([cell.source.line or 0 for cell in cells]), 10)
        context.note(place, f"read as no amount: {words}, on {lines}")


def _columns_of_amounts(table: Table, bound: Columns, layout: GapLayout, problems: Problems) -> list[_Amounts]:
    """Return the columns of amounts, taking them from `bound`, and add a problem for any column that is left over."""
    totals = {column.index for reference in layout.totals for column in find_columns(table, reference)}
    items = {column.index: given for name, given in layout.items.items() for column in find_columns(table, name)}
    here, amounts, unplaced = table.place.at(table.heading_line), [], []
    for name in (name for name in layout.items if not find_columns(table, name)):
        problems.add(here, f"no column is headed '{name}', which `items` lists")
    is_down = "band" in bound.ours
    if is_down and "amount" in bound.ours:
        amounts.append(_Amounts(bound.ours.pop("amount")))
    for name in [name for name in bound.renamed if layout.strict and not is_down and is_band_label(name)]:
        amounts.append(_Amounts(bound.renamed.pop(name), band=name))
    for column in bound.unplaced:
        side = _SIDE_HEADINGS.get(cell_key(column.heading))
        if column.index in totals:
            amounts.append(
                _Amounts(column, item={}, is_total=True) if is_down else _Amounts(column, TOTAL, is_total=True)
            )
        elif is_down and (column.index in items or side):
            given = items.get(column.index, {"side": side or ""})
            amounts.append(_Amounts(column, item={GAP_NAMES.spelt(name): text for name, text in given.items()}))
        elif not is_down and is_band_label(band_meaning(layout, column.heading)):
            amounts.append(_Amounts(column, band=column.heading))
        else:
            unplaced.append(column)
    refuse_unplaced(table, unplaced, problems, " or under `items`" if is_down else ", and is not a band")
    if "amount" in bound.ours:
        problems.add(here, "there is an amount but no band; name the column of bands under `columns`, or ignore it")
    elif all(part.is_total for part in amounts):
        problems.add(here, NO_SCHEDULE + headings_not_read([*unplaced, *bound.kept.values()]))
    return sorted(amounts, key=lambda part: part.column.index or 0)


def _lines(
    table: Table, bound: Columns, amounts: Sequence[_Amounts], rows: Rows, layout: GapLayout, problems: Problems
) -> tuple[list[tuple[Line, bool]], dict[str, Source]]:
    """Return each line with whether it is a total, and where each band's label first stands."""
    details, labels, lines = bound.named, dict[str, Source](), []
    listing = details.pop("band", None)
    for part in (part for part in amounts if part.band and not part.is_total):
        source = table.place.at(table.heading_line, part.column.index)
        if cell_key(part.band or "") in map(cell_key, labels):
            problems.add(source, f"two columns are headed {quoted(part.column.heading)}; keep one")
        labels[part.band or ""] = source
    for row in np.flatnonzero(rows.read | rows.totals).tolist():
        label, is_total = tidy(listing.at(row)) if listing else "", bool(rows.totals[row])
        if listing and not is_total:
            labels.setdefault(label, table.source(row, listing))
        elif listing and not is_band_label(band_meaning(layout, label)):
            label = TOTAL
        cells = [Cell(part.band or label, part.column.at(row), table.source(row, part.column)) for part in amounts]
        if not is_total and all(is_blank(cell.text) for cell in cells):
            _check_row_with_no_amounts(table, row, cells, amounts[0], details, layout, problems)
        lines.append((line_of(table, row, details, tuple(cells)), is_total))
    is_by_item = any(part.item is not None for part in amounts)
    return _by_item(lines, table, amounts, problems) if is_by_item else lines, labels


def _check_row_with_no_amounts(
    table: Table,
    row: int,
    cells: Sequence[Cell],
    amounts: _Amounts,
    details: Mapping[str, Column],
    layout: GapLayout,
    problems: Problems,
) -> None:
    """It could be the heading of another side or currency, whose rows must not be added to those above it."""
    line = line_of(table, row, {name: column for name, column in details.items() if column.index is not None}, ())
    if amounts.band is None and amounts.item is None:
        problems.add(cells[0].source, "amount is blank; expected a figure, or 0")
    elif amounts.band and layout.strict and not (layout.select or ("side" in line.details and not layout.sections)):
        fault = "has no amounts; if it heads other rows, list it under `sections`, and if not, under `remarks`"
        problems.add(line.source, f"{quoted(line.label or ' '.join(line.details.values()))} {fault}")


def line_of(table: Table, row: int, details: Mapping[str, Column], cells: tuple[Cell, ...]) -> Line:
    """Return a row as a line, labelled by its category."""
    texts = {name: tidy(column.at(row)) for name, column in details.items()}
    texts = {name: text for name, text in texts.items() if not is_blank(text)}
    return Line(texts.pop("category", ""), cells, table.source(row), texts)


def _by_item(
    rows: Sequence[tuple[Line, bool]], table: Table, amounts: Sequence[_Amounts], problems: Problems
) -> list[tuple[Line, bool]]:
    """Return, from a line for each band, one for each column of amounts within each category and currency."""
    groups: dict[tuple[tuple[str, str], ...], list[Line]] = defaultdict(list)
    for row, is_total in rows:
        if is_total and row.cells[0].band != TOTAL:
            problems.add(row.source, "a row under `totals` must add up every band; list this one under `skip`")
        group = groups[(*row.details.items(), *([("category", row.label)] if row.label else []))]
        has_amounts = not all(is_no_amount(cell.text) for cell in row.cells)
        if has_amounts and any(earlier.cells[0].band == row.cells[0].band != TOTAL for earlier in group):
            problems.add(
                row.source, f"{quoted(row.cells[0].band)} is listed twice; remove one, or add a `currency` column"
            )
        group.extend([row] if has_amounts or not all(is_blank(cell.text) for cell in row.cells) else [])
    lines = []
    for shared, group in groups.items():
        for position, part in enumerate(amounts):
            cells, here = (
                tuple(row.cells[position] for row in group),
                table.place.at(table.heading_line, part.column.index),
            )
            lines.append((Line(part.column.heading, cells, here, {**(part.item or {}), **dict(shared)}), part.is_total))
    return lines


def read_bands(
    labels: Mapping[str, Source], meaning: Callable[[str], str], book: Sequence[Band], problems: Problems
) -> dict[str, Band]:
    """Return the band of each label, or none if any cannot be read. Those that `book` has keep their meaning there."""
    if len(labels) > limits.BANDS:
        place = next(iter(labels.values())).file
        raise InputError.at(Source(place), f"has over {limits.BANDS:,} bands; is it a gap schedule?")
    known = {match_key(band.label): band for band in book}
    meant = {label: known[match_key(label)] for label in map(meaning, labels) if match_key(label) in known}
    try:
        meant |= parse_bands(label for label in map(meaning, labels) if label not in meant)
    except BandError as error:
        for label, source in labels.items():
            if fault := error.faults.get(meaning(label)):
                problems.add(source, fault)
        return {}
    return {label: replace(meant[meaning(label)], label=label) for label in labels}


def _entries(
    lines: Sequence[tuple[Line, bool]], layout: GapLayout, context: ReadingContext, problems: Problems
) -> list[Entry]:
    """Return the lines with their sides, currencies and amounts. A total with no currency is for all of them."""
    roles = [Role("total") if is_total else _item(line, layout, problems) for line, is_total in lines]
    entries = read_entries([line for line, _ in lines], roles, layout.decimal_of("amount") or "point", problems)
    for index, entry in enumerate(entries):
        default = context.currency if entry.role.kind == "item" else ""
        entries[index] = replace(entry, currency=entry.line.currency or default)
        for text in filter(is_error, (entry.line.label, *entry.line.details.values())):
            problems.add(entry.line.source, f"a cell {error_fault(text)}")
    check_currencies([entry for entry in entries if entry.role.kind == "item"], context, problems)
    return entries


def _item(line: Line, layout: GapLayout, problems: Problems) -> Role:
    written = line.details.get("side", "net" if layout.net else "")
    if word_key(written) in _SIDES:
        return Role("item", (word_key(written),))
    if written:
        fault = f"side cannot be {quoted(written)}{suggestion(written[:60], _SIDES)} (`values` translates codes)"
        problems.add(line.source, fault)
    elif not all(is_blank(cell.text) for cell in line.cells):
        problems.add(
            line.source,
            f"nothing shows which side {quoted(line.label) if line.label else 'this amount'} is on; give it one by a "
            "`side` column, `constants` or `sections`, or if it is no item, list it under `totals` or `skip`",
        )
    return Role("remark")


def check_currencies(items: Sequence[Entry], context: ReadingContext, problems: Problems) -> None:
    """Add a problem for each currency that is no code or has no rate, and each amount that bears another's sign."""
    told = set()
    for item in items:
        line, currency = item.line, item.currency
        if currency not in told:
            told.add(currency)
            if not re.fullmatch("[A-Z]{3}", currency):
                problems.add(line.source, f"currency is {quoted(currency)}; expected a code such as EUR")
            elif context.exchange_rate(currency) is None:
                problems.add(line.source, context.no_exchange_rate(currency))
        for cell in item.amounts if context.fx is not None else ():
            sign = money_sign(cell.text)
            if sign and not sign_fits(sign, currency):
                problems.add(cell.source, f"{quoted(cell.text)} is not in {currency}; give the row its `currency`")


def _refuse_negatives(figures: Figures, layout: GapLayout, problems: Problems) -> None:
    for item in () if layout.negative_balances else figures.items:
        if item.side != "equity":
            refuse_negative_amounts(item, figures, problems)


def refuse_negative_amounts(item: Entry, figures: Figures, problems: Problems) -> None:
    """Add a problem for each of an item's amounts that reprices and stands against the sign of its side."""
    for cell, side, amount in signed_amounts(item, figures.turned, None):
        if amount < 0 and cell.band not in figures.insensitive:
            remedy = "correct it, move it to the other side, or say what it means under `negative_balances`"
            problems.add(cell.source, f"{quoted(cell.text)} is against the sign of the other {side} amounts; {remedy}")


def _check_approvals(figures: Figures, problems: Problems) -> None:
    for item in figures.items:
        if not item.line.details.keys() >= {"reason", "approver"}:
            problems.add(item.line.source, "the reason or the approver is missing; every adjustment needs both")


def _rows(figures: Figures, place: Place, layout: GapLayout, context: ReadingContext) -> pd.DataFrame:
    """Return a row for each amount that is not zero, in whole units of the institution's currency."""
    records: list[dict[str, Any]] = []
    for item in figures.items:
        details, factor = item.line.details, context.scale_of(layout) * (context.exchange_rate(item.currency) or 1.0)
        for cell, side, amount in signed_amounts(item, figures.turned, layout.net):
            if amount < 0 and side != "equity" and layout.negative_balances in ("other_side", "positive"):
                side, amount = OTHER_SIDE[side] if layout.negative_balances == "other_side" else side, -amount
            record = {
                "side": SIDES.index(side),
                "category": details.get("category") or item.line.label or side,
                "currency": item.currency,
                "band": figures.labels.index(cell.band),
                "balance": amount * factor,
                "line": cell.source.line,
            }
            records.append({**details, **record})
    frame: dict[str, Any] = {"side": categorical(np.array([each["side"] for each in records], dtype=np.int8), SIDES)}
    for name in ["category", "currency", *_NUMBER_TYPES, *(name for record in records for name in record)]:
        if name not in frame:
            values = [record.get(name) for record in records]
            frame[name] = np.array(values, dtype=_NUMBER_TYPES[name]) if name in _NUMBER_TYPES else _labels(values)
    return pd.DataFrame(frame | {"file": categorical(np.zeros(len(records), dtype=np.int8), [place.label])})


def signed_amounts(item: Entry, turned: frozenset[str], net: str | None) -> Iterator[tuple[Cell, str, float]]:
    """Return each cell with its side and amount. A net amount goes by its sign, and is a derivative's without `net`."""
    for cell, written in item.amounts.items():
        if cell.band == TOTAL or not written:
            continue
        if item.side == "net":
            is_short = (written < 0) != (net == "liabilities_minus_assets")
            yield cell, (("asset", "liability") if net else ("receive", "pay"))[is_short], abs(written)
        else:
            yield cell, item.side, -written if item.side in turned else written


def _labels(texts: list[str | None]) -> "pd.Categorical[str]":
    """Return labels in which spellings that differ only in case or padding are one, under the first of them."""
    spellings: dict[str, str] = {}
    for text in filter(None, texts):
        spellings.setdefault(match_key(text), text)
    codes = {key: code for code, key in enumerate(spellings)}
    coded = np.array([codes[match_key(text)] if text else -1 for text in texts], dtype=code_type(len(codes)))
    return categorical(coded, list(spellings.values()))


def refuse_repeated_cells(schedules: Sequence[GapSchedule], problems: Problems) -> None:
    """Add a problem where a file is listed twice, and both of its layouts read the same amount onto the same side."""
    seen: set[tuple[object, ...]] = set()
    for schedule in schedules if len(schedules) > 1 else ():
        rows = schedule.rows
        labels = [schedule.bands[band].label for band in rows["band"]]
        cells = list(zip(rows["file"], rows["line"], labels, rows["side"], rows["balance"], strict=True))
        if again := next((cell for cell in cells if cell in seen), None):
            fault = "is read under two layouts, and would be counted twice; choose each one's rows under `select`"
            problems.add(Source(again[0], int(again[1])), f"the amount in {quoted(again[2])} {fault}")
        seen.update(cells)


def join_schedules(schedules: Sequence[GapSchedule], layouts: Sequence[GapLayout]) -> GapSchedule:
    """Return one schedule from several. Labels that mean the same band are one band, under the first of them."""
    first: dict[Band, Band] = {}
    for band in (band for schedule in schedules for band in schedule.bands):
        first.setdefault(replace(band, label=""), band)
    bands = in_order(first.values())
    frames = []
    for schedule in schedules:
        moved = np.array([bands.index(first[replace(band, label="")]) for band in schedule.bands], dtype=np.int64)
        frames.append(schedule.rows.assign(band=moved[schedule.rows["band"].to_numpy()]))
    ends = next((layout.last_band_ends for layout in layouts if layout.last_band_ends is not None), None)
    return GapSchedule(
        concatenate(frames),
        bands,
        spread_wide_bands=any(layout.spread_wide_bands for layout in layouts),
        last_band_ends=None if ends is None else ends * 12,
        is_net=any(schedule.is_net for schedule in schedules),
    )
