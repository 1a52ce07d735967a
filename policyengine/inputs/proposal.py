"""Proposes a strict layout for an export, and shows the export as read. What only the user can know is asked."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.text import in_words
from policyengine.inputs.formats.cells import cell_key, quoted
from policyengine.inputs.formats.dates import date_in_title
from policyengine.inputs.formats.tables import Area, Grid, Outline, Table
from policyengine.inputs.infer import vocabulary
from policyengine.inputs.infer.curves import holds_forward_rates, infer_rates
from policyengine.inputs.infer.draft import Draft, InferenceContext
from policyengine.inputs.infer.gap.schedule import infer_gap
from policyengine.inputs.infer.headings import Headings, choose_sheets
from policyengine.inputs.infer.proposing import (
    Proposed,
    TableKind,
    kind_of_table,
    propose_for_positions,
    scale_stated,
    score_any_headings,
)
from policyengine.inputs.infer.saving import strict_layout, with_labels, with_sides_by_label
from policyengine.inputs.layout import AnyLayout, CurveLayout, GapLayout, Layout, PositionLayout, Selection
from policyengine.inputs.period import GapSchedule
from policyengine.inputs.read.gap import GAP_NAMES, read_gap
from policyengine.inputs.read.headings import SHEET_NAME, find_columns, own_name
from policyengine.inputs.read.quotes import CURVE_NAMES, read_quotes
from policyengine.inputs.read.rows import line_in
from policyengine.inputs.sources import Folder, kind_of
from policyengine.inputs.table_reading import outline_for, schedule_in

LAYOUTS: dict[TableKind, type[Layout]] = {"positions": PositionLayout, "gap": GapLayout, "curves": CurveLayout}
#: ISO 4217's code for no currency, which stands for the institution's where that is not known yet.
NO_CURRENCY = "XXX"
#: The settings that say where a table lies in its file.
PLACE_SETTINGS = ("sheet", "range", "heading_rows", "separator", "encoding")
#: Each try reads the whole schedule again.
_MOST_TOTALS_TRIED = 60
_SETTLE_A_SCHEDULE = (
    "The export need not be changed. In the layout, give the rows that start each side under `sections`, totals and "
    "gaps under `totals`, other rows of figures under `skip`, and our words for its bands under `values`, as in "
    "`band: {Corto: 0-1y}`."
)


def propose(
    path: Path,
    kind: TableKind | None = None,
    *,
    place: Layout | None = None,
    currency: str | None = None,
    as_of: date | None = None,
    wanted: Collection[str] = (),
) -> Proposed:
    """Return a layout for the file, or raise `InputError` if it cannot be opened as a table.

    Without `kind`, its headings decide what it holds. `place` has the settings that a person has given for where the
    table lies, such as its sheet, range or encoding. `wanted` names columns of the user's own that rules read.
    """
    folder, here = Folder(path.parent), Source(str(path))
    context = InferenceContext(as_of or date.today(), currency or NO_CURRENCY, fx=None)
    if kind_of(*folder.find(path.name, here)) == "json":  # a standard's records need no mapping
        return Proposed("positions", PositionLayout(file=path.name, strict=True), context)
    given = {name: getattr(place, name) for name in PLACE_SETTINGS} if place else {}
    sheets = [] if given.get("sheet") else _filled_sheets(folder, path.name)
    given["sheet"] = given.get("sheet") or tuple(sheets[:1])
    first = Layout(file=path.name).model_copy(update=given)
    # A range that a person gives starts with the headings.
    outline = Outline(any if first.range else score_any_headings, first.area, first.heading_rows)
    table = folder.tables(first, outline, here, context)[0]
    kind = kind or kind_of_table(table)
    titled = [day for _, title in table.titles for day in date_in_title(title)]
    context = replace(context, as_of=as_of or max(titled, default=context.as_of), notes=[])
    layout = LAYOUTS[kind](file=path.name).model_copy(update=given)
    proposed = Proposed(kind, layout, context, table)
    scale = scale_stated(table)
    if scale and kind != "curves":
        proposed.layout = layout.model_copy(update={"scale": scale})
        proposed.guesses.append(("scale",))
    if len(sheets) > 1:
        _choose_sheets(proposed, folder, sheets)
    if kind == "positions":
        propose_for_positions(proposed, table, wanted, is_dated=bool(as_of or titled))
    else:
        _for_small_tables(proposed, folder.grids(proposed.layout, outline_for(layout, context), here, context))
    labels = (*proposed.layout.totals, *proposed.layout.skip, *proposed.layout.remarks, *proposed.layout.sections)
    if by_line := in_words([label for label in labels if line_in(label)][:20]):
        proposed.doubts.append(f"No label tells these rows from others, so check them in each new export: {by_line}.")
    return proposed


def _filled_sheets(folder: Folder, name: str) -> list[str]:
    """Return the names of those that could hold the table, the fullest first; or none, if it is no workbook."""
    path, place = folder.find(name, Source(str(folder.path / name)))
    if kind_of(path, place) != "workbook":
        return []
    workbook = folder.workbook(path, place)
    rates = Headings(vocabulary.CURVE_HEADINGS, Layout(file=name))
    grids = [workbook.grid(sheet) for sheet in workbook.sheets if not sheet.is_hidden]
    grids = [grid for grid in grids if not (grid.is_empty or holds_forward_rates(grid, rates))]
    grids.sort(key=lambda grid: sum(bool(text) for row in grid.rows for text in row), reverse=True)
    return [grid.place.sheet or "" for grid in grids]


def _choose_sheets(proposed: Proposed, folder: Folder, sheets: Sequence[str]) -> None:
    """Naming only the fullest sheet could leave the rest of the book out unseen."""
    layout, context = proposed.layout, proposed.context
    workbook = folder.workbook(*folder.find(layout.file, Source(layout.file)))
    score = score_any_headings if proposed.kind == "positions" else outline_for(layout, context).score
    chosen = list(layout.sheet)
    try:
        grids = choose_sheets(workbook, score, context, by_currency=proposed.kind != "positions")
        chosen = [grid.place.sheet or "" for grid in grids]
    except InputError as error:
        if proposed.kind != "curves":
            proposed.ask(error.problems)
            proposed.blanks.append(("sheet",))
            return
    if proposed.kind != "positions":
        proposed.layout = layout.model_copy(update={"sheet": tuple(chosen)})
    if unread := [quoted(sheet) for sheet in sheets if sheet not in proposed.layout.sheet]:
        proposed.doubts.append(f"These sheets are not read: {in_words(unread)}.")


def _for_small_tables(proposed: Proposed, grids: Sequence[Grid]) -> None:
    """Complete the proposal for a gap schedule or rates. Where inference stops, the layout goes as far as it got."""
    layouts = []
    infer: Callable[..., Layout] = _for_gap if proposed.kind == "gap" else _for_curves
    for grid in grids:
        draft = Draft(proposed.layout)
        try:
            layouts.append(infer(grid, draft, proposed))
        except InputError as error:
            proposed.ask([*draft.problems.found, *error.problems])
            proposed.doubts += [_SETTLE_A_SCHEDULE] if proposed.kind == "gap" else []
            whole = replace(outline_for(draft.layout, proposed.context), is_ignored=lambda heading, letters: False)
            table = proposed.table = grid.within(draft.layout.area).table(whole)
            names = GAP_NAMES if proposed.kind == "gap" else CURVE_NAMES
            layout = strict_layout(draft.layout, table, names, _own_names(table))
            layouts.append(proposed.leave_open(with_labels(layout, table, names), draft))
    proposed.layout = layouts[0] if len(layouts) == 1 else _for_all_sheets(layouts, grids, proposed)


def _own_names(table: Table) -> list[str]:
    return [own_name(column, table.place) for column in table.columns]


def _for_gap(grid: Grid, draft: Draft[GapLayout], proposed: Proposed) -> Layout:
    """Return the schedule's layout. Each step towards one that will last is kept only if it reads the same amounts."""
    context = replace(proposed.context, notes=[], failures=[])
    table = proposed.table = infer_gap(grid, draft, context, is_one_of_several=len(draft.layout.sheet) > 1)
    expected = _amounts(read_gap(table, draft.layout, context))
    proposed.doubts += [failure.explanation for failure in context.failures if failure.control == "unread-rows"]

    def tried(candidate: GapLayout, otherwise: GapLayout) -> GapLayout:
        with suppress(InputError):
            if _amounts(schedule_in(grid, candidate, context)) == expected:
                return candidate
        return otherwise

    layout = strict_layout(draft.layout, table, GAP_NAMES, _own_names(table))
    layout = tried(layout, _with_range(layout, table, grid))
    for checked in (draft.checked, *([label] for label in draft.checked[:_MOST_TOTALS_TRIED])):
        if not set(checked) <= set(layout.totals):
            layout = tried(_as_totals(layout, checked), layout)
    layout = tried(with_sides_by_label(layout, table), layout)
    layout = tried(with_labels(layout, table, GAP_NAMES), layout)
    for label, given in layout.sections.items():
        if given.get("currency") == NO_CURRENCY:
            proposed.blanks.append(("sections", label, "currency"))
    remarks = [label for label in layout.remarks if cell_key(label) not in map(cell_key, layout.sections)]
    return layout.model_copy(update={"remarks": tuple(remarks)})


def _as_totals(layout: GapLayout, labels: Sequence[str]) -> GapLayout:
    """Return the layout with these rows and columns checked as totals, and no longer just left out."""
    settings = {
        "totals": tuple(dict.fromkeys([*layout.totals, *labels])),
        "skip": tuple(label for label in layout.skip if label not in labels),
        "ignore": tuple(heading for heading in layout.ignore if heading not in labels),
    }
    return layout.model_copy(update=settings)


def _amounts(schedule: GapSchedule) -> list[tuple[object, ...]]:
    rows = schedule.rows
    bands = [schedule.bands[band] for band in rows["band"]]
    return list(zip(rows["side"], rows["category"], rows["currency"], bands, rows["balance"], strict=True))


def _with_range(layout: AnyLayout, table: Table, grid: Grid) -> AnyLayout:
    area = layout.area or Area(max(table.heading_line, 1), None, 0, max(map(len, grid.rows)) - 1)
    return layout.model_copy(update={"range": str(area)})


def _for_curves(grid: Grid, draft: Draft[CurveLayout], proposed: Proposed) -> Layout:
    table, inspect = infer_rates(grid, draft, proposed.context)
    proposed.table, problems = table, Problems()
    with problems.gathering():
        read_quotes(table, draft.layout, proposed.context, draft.problems, inspect=inspect, doubted=draft.doubted)
    proposed.ask(problems.found)
    proposed.guesses += [("constants", "currency"), ("quoted_as",)]
    draft.update(quoted_as=draft.layout.quoted_as or "zero")
    layout = with_labels(strict_layout(draft.layout, table, CURVE_NAMES), table, CURVE_NAMES)
    if grid.table(outline_for(layout, proposed.context)).heading_line != table.heading_line:
        layout = _with_range(layout, table, grid)
    return proposed.leave_open(layout, draft)


def _for_all_sheets(layouts: Sequence[Layout], grids: Sequence[Grid], proposed: Proposed) -> Layout:
    """Return one layout for a workbook with a sheet for each currency, which each sheet's name then gives."""
    merged: dict[str, Any] = {}
    for name, first in layouts[0]:
        settings = [getattr(layout, name) for layout in layouts]
        if isinstance(first, tuple):
            merged[name] = tuple(dict.fromkeys(entry for setting in settings for entry in setting))
        elif isinstance(first, dict):
            merged[name] = {}
            for key, value in (pair for setting in settings for pair in setting.items()):
                merged[name][key] = _joined(merged[name].get(key, value), value)
        else:
            merged[name] = next(filter(None, settings), first)
    currencies = {grid.place.sheet or "": proposed.context.currency_of_sheet(grid.place) or "" for grid in grids}
    if "currency" not in merged["columns"] and not (proposed.table and find_columns(proposed.table, "currency")):
        merged["constants"].pop("currency", None)
        merged["columns"]["currency"] = SHEET_NAME
        merged["values"]["currency"] = currencies
    return layouts[0].model_copy(update=merged)


def _joined(one: Any, other: Any) -> Any:
    if isinstance(one, dict):
        return one | other
    if isinstance(one, Selection):
        return one.model_copy(update={"include": tuple(dict.fromkeys([*one.include, *other.include]))})
    return one
