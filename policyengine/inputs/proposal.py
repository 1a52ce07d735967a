"""Proposes a strict layout for an export, and shows the export as read. What only the user can know is asked."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from policyengine.basics.problems import InputError, Problem, Problems, Source
from policyengine.basics.text import in_words
from policyengine.inputs import columns
from policyengine.inputs.formats.cells import cell_key, is_blank, is_total, quoted, tidy, word_key
from policyengine.inputs.formats.dates import date_in_title, days_meant, parse_date
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Area, Column, Grid, Outline, Table
from policyengine.inputs.infer import vocabulary
from policyengine.inputs.infer.curves import holds_forward_rates, infer_rates, score_headings
from policyengine.inputs.infer.draft import Draft, InferenceContext
from policyengine.inputs.infer.gap.schedule import infer_gap
from policyengine.inputs.infer.headings import Headings, choose_sheets
from policyengine.inputs.infer.positions import infer_columns, infer_rows_and_notation
from policyengine.inputs.infer.reset_columns import RESETS, sample
from policyengine.inputs.infer.saving import strict_layout, with_labels, with_sides_by_label
from policyengine.inputs.infer.titles import scale_in_title
from policyengine.inputs.layout import CurveLayout, GapLayout, Layout, PositionLayout
from policyengine.inputs.read.bands import is_band_label
from policyengine.inputs.read.gap import GAP_NAMES, read_gap
from policyengine.inputs.read.headings import SHEET_NAME, bind, find_columns, reference_to
from policyengine.inputs.read.positions import POSITION_NAMES, REQUIRED, TERM_COLUMNS
from policyengine.inputs.read.quotes import CURVE_NAMES
from policyengine.inputs.read.rows import line_in
from policyengine.inputs.sources import Folder, kind_of
from policyengine.inputs.table_reading import outline_for, schedule_in

TableKind = Literal["positions", "gap", "curves"]
LAYOUTS: dict[TableKind, type[Layout]] = {"positions": PositionLayout, "gap": GapLayout, "curves": CurveLayout}
#: ISO 4217's code for no currency, which stands for the institution's where that is not known yet.
NO_CURRENCY = "XXX"

_MOST_CODES = 40
_PLACEHOLDER_YEARS = range(1950, 2150)
#: These let inference go on without a column. They are in no proposal.
_STAND_INS = {"side": "asset", "category": "all", "rate_type": "managed"}


@dataclass
class Proposed:
    """A strict layout for one file, with what stands between it and a person's confirmation."""

    kind: TableKind
    layout: Layout
    context: InferenceContext
    table: Table | None = None
    """The file's first table, with no column ignored."""
    guesses: list[tuple[str, ...]] = field(default_factory=list)
    """The paths of settings that rest on a likeness, such as `columns`, `balance`."""
    blanks: list[tuple[str, ...]] = field(default_factory=list)
    """The paths of settings that the user must fill in."""
    options: dict[tuple[str, ...], str | None] = field(default_factory=dict)
    """Settings that are offered and switched off, each with any usual value."""
    doubts: list[str] = field(default_factory=list)
    """Whole sentences on what is in force and should be checked."""
    questions: list[str] = field(default_factory=list)
    """Whole sentences on what must be settled before the file is read."""

    def ask(self, problems: Collection[Problem]) -> None:
        """Add a question for each problem."""
        for problem in problems:
            place = problem.source.cell or (problem.source.line and f"Line {problem.source.line}") or "The file"
            question = f"{place}: {problem.message}" + ("" if problem.message.endswith(("?", ".")) else ".")
            self.questions += [] if question in self.questions else [question]


def propose(
    path: Path,
    kind: TableKind | None = None,
    *,
    sheet: str | None = None,
    currency: str | None = None,
    as_of: date | None = None,
    wanted: Collection[str] = (),
) -> Proposed:
    """Return a layout for the file, or raise `InputError` if it cannot be opened as a table.

    Without `kind`, its headings decide what it holds. `wanted` names columns of the user's own that rules read.
    """
    folder, here = Folder(path.parent), Source(str(path))
    context = InferenceContext(as_of or date.today(), currency or NO_CURRENCY, fx=None)
    if kind_of(*folder.find(path.name, here)) == "json":  # a standard's records need no mapping
        return Proposed("positions", PositionLayout(file=path.name, strict=True), context)
    sheets = [sheet] if sheet else _filled_sheets(folder, path.name)
    first = Layout(file=path.name, sheet=tuple(sheets[:1]))
    table = folder.tables(first, Outline(_any_headings), here, context)[0]
    kind = kind or _kind(table)
    titled = [day for _, title in table.titles for day in date_in_title(title)]
    context = replace(context, as_of=as_of or max(titled, default=context.as_of), notes=[])
    layout = LAYOUTS[kind](file=path.name, sheet=first.sheet)
    proposed = Proposed(kind, layout, context, table)
    captions = [*(title for _, title in table.titles), *(column.heading for column in table.columns)]
    captions += [column.at(0) for column in table.columns if len(table) and not re.search("[1-9]", column.at(0))]
    if kind != "curves" and (scale := next(filter(None, map(scale_in_title, captions)), None)):
        proposed.layout = layout.model_copy(update={"scale": scale})
        proposed.guesses.append(("scale",))
    if len(sheets) > 1:
        _choose_sheets(proposed, folder, sheets)
    if kind == "positions":
        _for_positions(proposed, table, wanted, is_dated=bool(as_of or titled))
    else:
        _for_small_tables(proposed, folder.grids(proposed.layout, outline_for(layout, context), here, context), wanted)
    if by_line := [
        label
        for name in ("totals", "skip", "remarks", "sections")
        for label in getattr(proposed.layout, name)
        if line_in(label)
    ]:
        proposed.doubts.append(
            f"No label tells these rows from others, so check them in each new export: {in_words(by_line[:20])}."
        )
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
    score = _any_headings if proposed.kind == "positions" else outline_for(layout, context).score
    try:
        chosen = [
            grid.place.sheet or ""
            for grid in choose_sheets(workbook, score, context, by_currency=proposed.kind != "positions")
        ]
    except InputError as error:
        chosen = list(layout.sheet)
        if proposed.kind != "curves":
            proposed.ask(error.problems)
            proposed.blanks.append(("sheet",))
            return
    if proposed.kind != "positions":
        proposed.layout = layout.model_copy(update={"sheet": tuple(chosen)})
    if unread := [quoted(sheet) for sheet in sheets if sheet not in proposed.layout.sheet]:
        proposed.doubts.append(f"These sheets are not read: {in_words(unread)}.")


def _any_headings(row: Sequence[str]) -> float:
    """In an unknown layout, the headings are the first row that is full of words."""
    words = [text for text in row if not (is_blank(text) or looks_like_number(text))]
    if len(words) == sum(map(bool, row)):
        return len(words)
    return score_headings(Headings(vocabulary.CURVE_HEADINGS, Layout(file="any")), row)


def _kind(table: Table) -> TableKind:
    row = [column.heading for column in table.columns]
    rates, resembled = Headings(vocabulary.CURVE_HEADINGS, Layout(file="any")), set(map(vocabulary.guess_column, row))
    if not resembled & {"balance", "side", "category"}:
        names = set(map(rates.name, row))
        is_dated = "date" in names or word_key(row[0] if row else "") in ("years", "months")
        if score_headings(rates, row) >= 2 and (is_dated or {"tenor", "rate"} <= names):
            return "curves"
    if resembled & {"rate_type", "frequency"}:
        return "positions"
    cells = [*row, *(column.at(index) for column in table.columns for index in range(min(len(table), 200)))]
    return "gap" if sum(map(is_band_label, cells)) >= 2 else "positions"


def _for_positions(proposed: Proposed, table: Table, wanted: Collection[str], *, is_dated: bool) -> None:
    start = _with_likenesses(proposed, table)
    missing = [name for name in REQUIRED if name not in bind(table, start, POSITION_NAMES, Problems()).ours]
    stand_ins = {name: _STAND_INS[name] for name in missing if name in _STAND_INS}
    draft = Draft(start.model_copy(update={"constants": start.constants | stand_ins}))
    infer_columns(table, draft, proposed.context)
    guessed = {term: heading for heading, term in draft.suspects.items() if term and term not in draft.layout.columns}
    if "as_of" in guessed and not is_dated:
        days = [day for text in sample(find_columns(table, guessed["as_of"])[0]) for day in days_meant(text)]
        proposed.context = replace(proposed.context, as_of=max(days, default=proposed.context.as_of))
    if guessed:
        proposed.guesses += [("columns", term) for term in guessed]
        given = {"columns": start.columns | guessed, "constants": start.constants | stand_ins}
        draft = Draft(start.model_copy(update=given))
        infer_columns(table, draft, proposed.context)
    if "balance" not in missing:
        infer_rows_and_notation(table, draft, proposed.context)
    else:
        draft.add(
            "keep",
            [reference_to(column, table) for column in bind(table, draft.layout, POSITION_NAMES, Problems()).unplaced],
        )
    proposed.ask(draft.problems.found)
    draft.update(constants=start.constants)
    layout = with_labels(strict_layout(draft.layout, table, POSITION_NAMES, wanted), table, POSITION_NAMES)
    proposed.layout = _left_open(layout, draft, proposed)
    _ask_for_terms(proposed, table, missing)
    unread = [*proposed.layout.keep, *proposed.layout.ignore]
    if unread:
        proposed.doubts.append(
            f"These columns change no figure: {in_words(map(quoted, unread))}. If one holds a term of the contracts, "
            "give it our name under `columns`; if one shows closed accounts, choose rows by it under `select`."
        )


def _left_open(layout: Layout, draft: Draft[Any], proposed: Proposed) -> Layout:
    """Return the layout without the settings and columns that inference had to ask about."""
    proposed.blanks += [(setting,) for setting in sorted(draft.open_settings)]
    settings: dict[str, Any] = dict.fromkeys(draft.open_settings)
    for name in ("keep", "ignore"):
        settings[name] = tuple(reference for reference in getattr(layout, name) if reference not in draft.suspects)
    settings["columns"] = {
        name: reference for name, reference in layout.columns.items() if reference not in draft.suspects
    }
    return layout.model_copy(update=settings)


def _with_likenesses(proposed: Proposed, table: Table) -> Layout:
    """Return the layout with every heading, code and placeholder that resembles one of ours."""
    draft = Draft(proposed.layout)
    found = Headings(vocabulary.POSITION_HEADINGS, draft.layout).columns(table, draft)
    named, mapping = (
        found.ours,
        {name: text for name, text in draft.layout.columns.items() if text not in draft.suspects},
    )
    rest = [column for column in found.unplaced if column.heading and reference_to(column, table) not in draft.suspects]
    likenesses = [(vocabulary.guess_by_content(_codes(column)), column) for column in rest]
    for name, column in likenesses + [(vocabulary.guess_column(column.heading), column) for column in rest]:
        if name and name not in named and column not in named.values():
            named[name], mapping[name] = column, reference_to(column, table)
            proposed.guesses.append(("columns", name))
    loose = (name for name, column in named.items() if word_key(column.heading) not in vocabulary.POSITION_HEADINGS)
    proposed.guesses += [("columns", name) for name in loose]
    values = {}
    for name in (name for name in (*columns.CHOICES, "frequency") if name in named):
        codes = [code for code in _codes(named[name]) if re.search(r"\w", code) and not _is_known(name, code)]
        values[name] = {code: word for code in codes if (word := vocabulary.guess_value(name, code))}
        proposed.guesses += [("values", name, code) for code in values[name]]
        if unknown := [code for code in codes if code not in values[name]]:
            proposed.options |= {("values", name, code): None for code in unknown}
            proposed.questions.append(
                f"Under `values`, give our word for the {name} codes {in_words(map(quoted, unknown))}."
            )
    dates = (text for name in columns.DATE_COLUMNS if name in named for text in named[name].encoded().texts())
    texts = [
        named["balance"].heading if "balance" in named else "",
        table.place.sheet or "",
        *(title for _, title in table.titles),
    ]
    currency = next(filter(None, map(proposed.context.currency_in, texts)), None) if "currency" not in named else None
    proposed.guesses += [("constants", "currency")] if currency else []
    settings = {
        "columns": dict(sorted(mapping.items(), key=lambda pair: named[pair[0]].index or 0)),
        "values": {name: codes for name, codes in values.items() if codes},
        "blank": tuple(dict.fromkeys(tidy(text) for text in dates if _is_placeholder(text))),
        "constants": {"currency": currency} if currency else {},
    }
    return proposed.layout.model_copy(update=settings)


def _codes(column: Column) -> list[str]:
    """Return a column's distinct values, if they are few."""
    encoded = column.encoded()
    texts = map(tidy, encoded.texts() if len(encoded.values) <= _MOST_CODES else ())
    heading = cell_key(column.heading)
    return list(
        dict.fromkeys(text for text in texts if not (is_blank(text) or is_total(text) or cell_key(text) == heading))
    )


def _is_known(name: str, code: str) -> bool:
    return (
        vocabulary.frequency_in_months(code) is not None
        if name == "frequency"
        else bool(vocabulary.speller(name)(code))
    )


def _is_placeholder(text: str) -> bool:
    for order in ("day_first", "month_first"):
        with suppress(ValueError):
            day = parse_date(text, order)
            return day is not None and day.year not in _PLACEHOLDER_YEARS
    return False


def _ask_for_terms(proposed: Proposed, table: Table, missing: Sequence[str]) -> None:
    """Ask for the columns that the file's kinds of contract will need, and offer the settings that they may."""
    named = bind(table, proposed.layout, POSITION_NAMES, Problems()).ours
    kinds = {word_key(code) for code in _codes(named["rate_type"])} if "rate_type" in named else {""}
    has_maturity = any(TERM_COLUMNS.get(name, (name,))[0] == "maturity" for name in named)
    may_be_scheduled = kinds - {"floating", "managed", "noninterest"} or ("floating" in kinds and named.keys() & RESETS)
    needed = list(missing)
    if "fixed" in kinds or (has_maturity and may_be_scheduled):
        needed += [
            name
            for name in ("maturity", "rate", "frequency")
            if name not in named and not (name == "maturity" and has_maturity)
        ]
        if "amortisation" not in named:
            proposed.options["constants", "amortisation"] = None
            proposed.doubts.append("With no amortisation, every contract is taken to repay at maturity.")
    for name in needed:
        proposed.questions.append(
            f"No column was found for {name}; name it under `columns`, or give it under `constants`."
        )
        proposed.blanks.append(("columns" if name in ("balance", "maturity") else "constants", name))
    if kinds - {"fixed", "managed", "noninterest"}:
        has_reset = [~named[name].rows_where(is_blank) for name in named.keys() & RESETS]
        is_floating = (
            named["rate_type"].rows_where(lambda text: word_key(text) == "floating")
            if "rate_type" in named
            else np.True_
        )
        if not has_reset or (is_floating & ~np.logical_or.reduce(has_reset)).any():
            proposed.options["floating_without_reset",] = "overnight"


def _for_small_tables(proposed: Proposed, grids: Sequence[Grid], wanted: Collection[str]) -> None:
    layouts = []
    for grid in grids:
        draft = Draft(proposed.layout)
        infer: Callable[..., Layout] = _for_gap if proposed.kind == "gap" else _for_curves
        try:
            layouts.append(infer(grid, draft, proposed, wanted))
        except InputError as error:
            proposed.ask([*draft.problems.found, *error.problems])
            table = grid.within(draft.layout.area).table(outline_for(draft.layout, proposed.context))
            names = GAP_NAMES if proposed.kind == "gap" else CURVE_NAMES
            layouts.append(_left_open(strict_layout(draft.layout, table, names, wanted), draft, proposed))
            proposed.table = table
    proposed.layout = layouts[0] if len(layouts) == 1 else _for_all_sheets(layouts, grids, proposed)


def _for_gap(grid: Grid, draft: Draft[GapLayout], proposed: Proposed, wanted: Collection[str]) -> Layout:
    context = replace(proposed.context, notes=[], failures=[])
    table = infer_gap(grid, draft, context, is_one_of_several=len(draft.layout.sheet) > 1)
    proposed.table = table
    expected = _amounts(read_gap(table, draft.layout, context))
    proposed.doubts += [failure.explanation for failure in context.failures if failure.control == "unread-rows"]

    def reads_alike(layout: GapLayout) -> bool:
        with suppress(InputError):
            return _amounts(schedule_in(grid, layout, replace(context, notes=[], failures=[]))) == expected
        return False

    layout = strict_layout(draft.layout, table, GAP_NAMES, wanted)
    layout = layout if reads_alike(layout) else _with_range(layout, table, grid)
    for checked in ([draft.checked] if draft.checked else []) + [[label] for label in draft.checked[:60]]:
        moved = {
            "totals": tuple(dict.fromkeys([*layout.totals, *checked])),
            "skip": tuple(label for label in layout.skip if label not in checked),
            "ignore": tuple(heading for heading in layout.ignore if heading not in checked),
        }
        if moved["totals"] != layout.totals and reads_alike(layout.model_copy(update=moved)):
            layout = layout.model_copy(update=moved)
    for lasting in (partial(with_sides_by_label, table=table), partial(with_labels, table=table, names=GAP_NAMES)):
        layout = candidate if reads_alike(candidate := lasting(layout)) else layout
    headings = set(map(cell_key, layout.sections))
    for label, given in layout.sections.items():
        proposed.blanks += [("sections", label, "currency")] if given.get("currency") == NO_CURRENCY else []
    return layout.model_copy(
        update={"remarks": tuple(label for label in layout.remarks if cell_key(label) not in headings)}
    )


def _amounts(schedule: Any) -> list[tuple[Any, ...]]:
    rows = schedule.rows
    bands = [schedule.bands[band] for band in rows["band"]]
    return list(zip(rows["side"], rows["category"], rows["currency"], bands, rows["balance"], strict=True))


def _with_range(layout: Any, table: Table, grid: Grid) -> Any:
    area = layout.area or Area(max(table.heading_line, 1), None, 0, max(map(len, grid.rows)) - 1)
    return layout.model_copy(update={"range": str(area)})


def _for_curves(grid: Grid, draft: Draft[CurveLayout], proposed: Proposed, wanted: Collection[str]) -> Layout:
    table = proposed.table = infer_rates(grid, draft, proposed.context)[0]
    proposed.ask(draft.problems.found)
    layout = with_labels(strict_layout(draft.layout, table, CURVE_NAMES), table, CURVE_NAMES)
    found = grid.table(outline_for(layout, proposed.context))
    proposed.guesses += [("constants", "currency"), ("quoted_as",)]
    layout = layout.model_copy(update={"quoted_as": layout.quoted_as or "zero"})
    return _left_open(
        layout if found.heading_line == table.heading_line else _with_range(layout, table, grid), draft, proposed
    )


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
    if hasattr(one, "include"):
        return one.model_copy(update={"include": tuple(dict.fromkeys([*one.include, *other.include]))})
    return one
