"""Writes what was inferred of a schedule's columns and lines into its layout."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from policyengine.inputs.formats.cells import cell_key, is_blank, quoted, tidy
from policyengine.inputs.formats.tables import Table
from policyengine.inputs.infer.draft import Draft
from policyengine.inputs.infer.gap.shapes import PrintedSchedule
from policyengine.inputs.layout import GapLayout
from policyengine.inputs.read.gap import GAP_NAMES
from policyengine.inputs.read.gap_figures import TOTAL, Entry, Figures
from policyengine.inputs.read.headings import find_columns, own_name, reference_to
from policyengine.inputs.read.rows import cells_of, is_filler, line_label

_PLACING = ("side", "currency")


def place_columns(schedule: PrintedSchedule, draft: Draft[GapLayout], meaning: Callable[[str], str]) -> None:
    """Name in the draft each column that holds no amounts, and translate the labels that need it."""
    table, layout = schedule.table, draft.layout
    named = {name: column for name, column in schedule.columns.items() if column.index is not None}
    if schedule.is_list:
        named["amount"] = schedule.amounts[0]
    codes = {GAP_NAMES.spelt(name): pairs for name, pairs in layout.values.items()}
    values = {name: pairs for name, pairs in codes.items() if name in schedule.columns}
    for name, column in named.items():
        if name not in values and own_name(column, table.place) in codes:
            values[name] = codes[own_name(column, table.place)]
    values["band"] = {label: meaning(label) for label in schedule.bands if meaning(label) != label}
    draft.update(
        columns={name: reference_to(column, table) for name, column in named.items()},
        keep=(),
        values={name: pairs for name, pairs in values.items() if pairs},
    )


def place_lines(schedule: PrintedSchedule, figures: Figures, draft: Draft[GapLayout], own_currency: str) -> None:
    """Give each item its side and currency in the draft, and set aside every other row and column of figures."""
    table, items = schedule.table, [item for item in figures.items if _cells_in_bands(item, figures)]
    is_by_column = "band" in schedule.columns and not schedule.is_list
    read = {line for item in items for line in _cells_in_bands(item, figures)}
    if is_by_column:
        listing = schedule.columns["band"]
        empty = (row for row in range(len(table)) if all(is_blank(column.at(row)) for column in schedule.amounts))
        read |= {int(table.lines[row]) for row in empty if tidy(listing.at(row)) in figures.bands}
        _refuse_mixed_roles(figures, items, read, draft)
    _set_rows_aside(schedule, figures, read, draft)
    for column in () if schedule.is_list else schedule.amounts:
        is_read = (
            any(item.line.column == column.index for item in items) if is_by_column else column.heading in figures.bands
        )
        if not is_read:
            draft.add("ignore", [reference_to(column, table)])
            draft.checked.append(reference_to(column, table))
    given = _without_placing(draft)
    placed = [{"side": item.side, "currency": item.currency} for item in items]
    for name in _PLACING:
        _settle_by_column(
            name,
            table,
            items,
            placed,
            draft,
            default=own_currency if name == "currency" else "net" if draft.layout.net else "",
        )
    if is_by_column:
        references = {column.index: reference_to(column, table) for column in schedule.amounts}
        by_column: dict[str, dict[str, str]] = defaultdict(dict)
        for item, values in zip(items, placed, strict=True):
            by_column[references[item.line.column]] |= values
        draft.update(items=dict(by_column), sections=given)
    else:
        draft.update(sections=given | _sections(items, placed))


def _cells_in_bands(item: Entry, figures: Figures) -> list[int]:
    """Return the line of each of an item's cells that is in one of the book's bands."""
    return [cell.source.line or 0 for cell in item.line.cells if cell.band in figures.bands]


def _refuse_mixed_roles(figures: Figures, items: Sequence[Entry], read: set[int], draft: Draft[GapLayout]) -> None:
    """A layout reads a column on every row that it reads, so the column cannot be an item on only some of them."""
    columns = {item.line.column for item in items}
    for entry in figures.entries:
        has_amounts = any(
            amount and cell.band != TOTAL and cell.source.line in read for cell, amount in entry.amounts.items()
        )
        if entry.role.kind != "item" and entry.line.column in columns and has_amounts:
            fault = "seems to be an item on some rows and a sum on others; say which it is in a strict layout"
            draft.problems.add(entry.line.source, f"{quoted(entry.line.label)} {fault}")
    draft.problems.raise_if_any()


def _set_rows_aside(schedule: PrintedSchedule, figures: Figures, read: set[int], draft: Draft[GapLayout]) -> None:
    table = schedule.table
    is_other = ~np.isin(table.lines, list(read))
    positions = [
        position
        for position, column in enumerate(table.columns)
        if any(column.index == amounts.index for amounts in schedule.amounts)
    ]
    sums = (entry for entry in figures.entries if entry.role.kind in ("total", "subtotal", "gap", "cumulative"))
    summing = {cell.source.line for entry in sums if entry.line.column is None for cell in entry.line.cells}
    summing |= {cell.source.line for item in figures.items for cell in item.line.cells if cell.band == TOTAL}
    skip, remarks = list[str](), list[str]()
    for line, cells in zip(table.lines[is_other].tolist(), cells_of(table, is_other), strict=True):
        if all(map(is_filler, cells)):
            continue
        has_amounts = not all(is_blank(cells[at]) or tidy(cells[at]) == table.columns[at].heading for at in positions)
        (skip if has_amounts else remarks).append(line_label(line))
        draft.checked.extend([line_label(line)] if has_amounts and line in summing else [])
    draft.add("skip", skip)
    draft.add("remarks", remarks)


def _without_placing(draft: Draft[GapLayout]) -> dict[str, dict[str, str]]:
    """Drop the user's ways of giving a side or currency, whose outcome is now known.

    Return what is left of sections.
    """
    layout = draft.layout

    def others(settings: Mapping[str, object]) -> dict[str, object]:
        return {name: value for name, value in settings.items() if GAP_NAMES.spelt(name) not in _PLACING}

    draft.update(
        constants=others(layout.constants),
        values=others(layout.values),
        only_for=others(layout.only_for),
        fill_down=tuple(others(dict.fromkeys(layout.fill_down))),
    )
    sections = {
        label: {name: str(text) for name, text in others(given).items()} for label, given in layout.sections.items()
    }
    return {label: given for label, given in sections.items() if given}


def _settle_by_column(
    name: str, table: Table, items: Sequence[Entry], placed: list[dict[str, str]], draft: Draft[GapLayout], default: str
) -> None:
    """Let a column or a constant give this value to as many items as it can, and take it out of their `placed`."""
    texts = [""] * len(items)
    if name in draft.layout.columns:
        (column,) = find_columns(table, draft.layout.columns[name])
        rows = np.searchsorted(table.lines, [item.line.cells[0].source.line or 0 for item in items])
        texts = ["" if is_blank(column.at(row)) else tidy(column.at(row)) for row in rows]
    meanings: dict[str, set[str]] = defaultdict(set)
    for text, values in zip(texts, placed, strict=True):
        meanings[cell_key(text)].add(values[name])
    settled = {key: found.pop() for key, found in meanings.items() if len(found) == 1 and key}
    codes = {text: settled.get(cell_key(text), "") for text in texts if text}
    codes = {text: word for text, word in codes.items() if cell_key(text) != cell_key(word)}
    draft.add("values", {name: codes} if codes else {})
    unsettled = [values for text, values in zip(texts, placed, strict=True) if cell_key(text) not in settled]
    needed = {values[name] for values in unsettled}
    is_constant = len(needed) == 1 and name not in draft.layout.columns
    if is_constant and needed != {default}:
        draft.add("constants", {name: min(needed)})
    for text, values in zip(texts, placed, strict=True):
        if cell_key(text) in settled or is_constant or needed == {default}:
            del values[name]


def _sections(items: Sequence[Entry], placed: Sequence[Mapping[str, str]]) -> dict[str, dict[str, str]]:
    """Return a section at each item whose side or currency is not that of the one above it."""
    sections, current = {}, dict[str, str]()
    for item, values in zip(items, placed, strict=True):
        if not values.items() <= current.items():
            sections[line_label(item.line.source.line)] = {
                name: text for name, text in values.items() if current.get(name) != text
            }
            current |= values
    return sections
