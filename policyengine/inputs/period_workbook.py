"""One workbook that holds a whole period: its settings and its tables are sheets."""

import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.text import in_words
from policyengine.basics.trees import Fields, fields_at, items_at, text_at
from policyengine.inputs.formats.cells import cell_key, error_fault, is_error, quoted, tidy, word_key
from policyengine.inputs.formats.dates import serial_date
from policyengine.inputs.formats.tables import HEADINGS_WITHIN, Grid
from policyengine.inputs.formats.workbooks import Workbook
from policyengine.inputs.infer.titles import is_units_row, scale_in_title
from policyengine.inputs.period_file import TABLES, PeriodFile

GUIDE_SHEET = "guide"
LONGEST_SHEET_NAME = 31
_SETTINGS_SHEETS = ("period", "facts", "fx", "reported")
_BOOKS = {"positions", "gap"}
_NAMES = {"setting", "name", "key", "fact", "currency", "measure"}
_VALUES = {"value", "rate"}
_KEYS = {word_key(key): key for key in PeriodFile.model_fields} | {"reportingdate": "as_of"}


def read_settings(workbook: Workbook, problems: Problems) -> tuple[Fields, list[str], Workbook | None]:
    """The tree that a `period.yaml` would give, notes, and any sheets that it leaves unread."""
    grids = [workbook.grid(sheet) for sheet in workbook.sheets if word_key(sheet.name) in _SETTINGS_SHEETS]
    period = next((grid for grid in grids if _name(grid) == "period"), None)
    if period is None:
        raise InputError.at(
            workbook.place.at(),
            "has no sheet named 'period'; add one that gives as_of, or name this file in a period.yaml",
        )
    tree = fields_at((), period.place.at())
    notes: list[str] = []
    for grid in grids:
        grid.report_far_cells(lambda place, text: notes.append(f"{place.title}: {text}."))
        if _name(grid) == "reported":
            _add_reported(tree, grid, problems)
            continue
        for key, value, source in _pairs(grid, problems):
            first, *rest = map(str.strip, key.split(".")) if _name(grid) == "period" else (_name(grid), key)
            _put(tree, [_KEYS.get(word_key(first), first), *rest], text_at(value, source), source, problems)
    for grid in (grid for grid in grids if _name(grid) == "facts"):
        _check_scale_of_facts(grid, str(tree.get("scale", "units")), problems)
    read = {*_SETTINGS_SHEETS, GUIDE_SHEET, *_add_tables(tree, workbook), *_point_datasets(tree, workbook)}
    unread = [sheet for sheet in workbook.sheets if not (word_key(sheet.name) in read or sheet.is_hidden)]
    spare = workbook.only(unread) if unread else None
    return tree, [*notes, *filter(None, [sheets_not_read(spare)])], spare


def sheet_is_named(sheet: str, dataset: str) -> bool:
    """Return whether a sheet has a dataset's name, or as much of it as a sheet's name can hold."""
    return word_key(sheet) in (word_key(dataset), word_key(dataset[:LONGEST_SHEET_NAME]))


def sheets_not_read(spare: Workbook | None, datasets: Collection[str] = ()) -> str | None:
    """Return the note on a workbook's spare sheets, other than those of these datasets; or None if there are none."""
    names = [sheet.name for sheet in spare.sheets] if spare else []
    unread = [quoted(name) for name in names if not any(sheet_is_named(name, dataset) for dataset in datasets)]
    return f"{spare.place.name}: sheets not read: {in_words(unread)}." if spare and unread else None


def _point_datasets(tree: Fields, workbook: Workbook) -> Iterator[str]:
    """Point each dataset that has settings and no file at its sheet here, and yield the keys of those sheets."""
    datasets = tree.get("datasets")
    for name, settings in datasets.items() if isinstance(datasets, Fields) else ():
        if isinstance(settings, Fields) and "file" not in settings:
            settings[text_at("file", settings.source)] = text_at(workbook.place.name, settings.source)
            sheet = text_at(name[:LONGEST_SHEET_NAME], settings.source)
            yield word_key(str(settings.setdefault(text_at("sheet", settings.source), sheet)))


def _name(grid: Grid) -> str:
    return word_key(grid.place.sheet or "")


def _add_tables(tree: Fields, workbook: Workbook) -> set[str]:
    """Points each table's key at its sheets, unless the period names a file. Returns the keys of the sheets taken."""
    grids = {
        key: [workbook.grid(sheet) for sheet in workbook.sheets if word_key(sheet.name).startswith(word_key(key))]
        for key in TABLES
    }
    has_book = any(_has_rows(grid) for key in _BOOKS for grid in grids[key])
    taken, here = set(), tree.source
    for key in TABLES:
        settings = tree.get(key, fields_at((), here))
        if not isinstance(settings, Fields) or "file" in settings:
            continue
        if "sheet" in settings:
            taken.add(word_key(str(settings["sheet"])))
        else:
            taken.update(map(_name, grids[key]))
            # A sheet left as the template made it is not part of the period, unless that would leave no book.
            is_only_book = key in _BOOKS and not has_book and not (_BOOKS - {key}) & tree.keys()
            names = [grid.place.sheet or "" for grid in grids[key] if is_only_book or _has_rows(grid)]
            if not names:
                tree.pop(key, None)
                continue
            settings[text_at("sheet", here)] = items_at((text_at(name, here) for name in names), here)
        settings[text_at("file", here)] = text_at(workbook.place.name, here)
        tree[text_at(key, here)] = settings
    return taken


def _has_rows(grid: Grid) -> bool:
    """Whether any row below the first that is full enough to be headings holds a figure."""
    rows = list(islice((row for row in grid.rows if sum(map(bool, row)) > 1), 51))
    return any(re.search(r"\d|^#", text) for row in rows[1:] for text in row[1:]) or len(rows) > 50


def _name_and_value_columns(grid: Grid) -> tuple[int, int]:
    """Those that the headings show, else the first that holds anything and the next. Others are for remarks."""
    for row in grid.rows[:HEADINGS_WITHIN]:
        keys = list(map(word_key, row))
        names, values = ([index for index, key in enumerate(keys) if key in words] for words in (_NAMES, _VALUES))
        if names and values:
            return names[0], values[0]
    first = min((index for row in grid.rows for index, text in enumerate(row) if tidy(text)), default=0)
    return first, first + 1


def _pairs(grid: Grid, problems: Problems) -> Iterator[tuple[str, str, Source]]:
    """Each name with its value, and the value's cell."""
    columns = _name_and_value_columns(grid)
    for line, row in zip(grid.lines, grid.rows, strict=True):
        name, value = (row[index] if index < len(row) else "" for index in columns)
        name, source = tidy(name), grid.place.at(line, columns[1])
        if _KEYS.get(word_key(name)) == "as_of":  # even if blank, so that the fault is told at its cell
            day = serial_date(value, counts_from_1904=grid.place.counts_from_1904)
            yield name, day.isoformat() if day else tidy(value), source
        elif not tidy(value) or _is_heading(name, value):
            continue
        elif is_error(value):
            problems.add(source, f"{name} {error_fault(value)}")
        elif not name:
            problems.add(source, f"{quoted(value)} has no name beside it; expected one in the first column")
        else:
            yield name, value.strip() if "\n" in value else tidy(value), source


def _is_heading(name: str, value: str) -> bool:
    if word_key(name) in _NAMES:
        return not re.search("[1-9]", value)
    # Under a name, even a dash is that fact's value.
    return is_units_row([name, value]) and not re.search(r"[^\W\d]{2}", name)


def _check_scale_of_facts(grid: Grid, scale: str, problems: Problems) -> None:
    """A title, or the heading over the figures, must not contradict the period."""
    columns = _name_and_value_columns(grid)
    for line, row in zip(grid.lines, grid.rows, strict=True):
        name, value = (tidy(row[index]) if index < len(row) else "" for index in columns)
        caption = f"{name} {value}" if not value or _is_heading(name, value) else ""
        if (said := scale_in_title(caption)) and said.removesuffix("s") != word_key(scale).removesuffix("s"):
            problems.add(
                grid.place.at(line, columns[0]),
                f"{quoted(caption)} says that facts are in {said}, but the period is in {scale}; which is right? "
                "Correct the `scale` on the period sheet, which covers the book too, or restate the facts",
            )


def _put(tree: Fields, path: list[str], value: Any, source: Source, problems: Problems) -> None:
    for step in path[:-1]:
        tree = tree.setdefault(text_at(step, source), fields_at((), source))
        if not isinstance(tree, Fields):
            problems.add(source, f"'{step}' is given both as one value and in parts; keep one")
            return
    if path[-1] in tree:
        problems.add(source, f"'{'.'.join(path)}' is given twice; keep one")
    tree[text_at(path[-1], source)] = value


def _add_reported(tree: Fields, grid: Grid, problems: Problems) -> None:
    """Columns `measure` and `value`, and one for each dimension."""
    best, heading_row = grid.find_headings(lambda row: {"measure", "value"} <= set(map(cell_key, row)))
    if not best:
        problems.add(grid.place.at(), "expected the headings `measure` and `value`, and one for each dimension")
        return
    headings = list(map(cell_key, grid.rows[heading_row]))
    figures: dict[str, Any] = {}
    for line, row in zip(grid.lines[heading_row + 1 :], grid.rows[heading_row + 1 :], strict=True):
        source = grid.place.at(line, headings.index("value"))
        cells = {name: tidy(text) for name, text in zip(headings, row, strict=False) if name and tidy(text)}
        if "value" in cells:
            listed = figures.setdefault(cells.pop("measure", ""), items_at((), source))
            listed.append(
                fields_at(((text_at(name, source), text_at(text, source)) for name, text in cells.items()), source)
            )
    for measure, listed in figures.items():
        _put(tree, ["reported", measure], listed, listed.source, problems)
