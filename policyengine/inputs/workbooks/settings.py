"""One workbook that holds a whole period: its settings and its tables are sheets."""

import re
from collections.abc import Iterator
from typing import Any

from policyengine.basics.documents import Fields, fields_at, items_at, text_at
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.text import in_words
from policyengine.inputs.period_file import TABLES, PeriodFile
from policyengine.inputs.tables.cells import cell_key, error_fault, is_error, quoted, tidy, word_key
from policyengine.inputs.tables.forms import Grid
from policyengine.inputs.workbooks.opening import Workbook

GUIDE_SHEET = "guide"
_SETTINGS_SHEETS = ("period", "facts", "fx", "reported")
_BOOKS = {"positions", "gap"}
_HEADINGS = {"setting", "name", "key", "fact", "currency", "measure"}
_KEYS = {word_key(key): key for key in PeriodFile.model_fields} | {"reportingdate": "as_of"}


def read_settings(workbook: Workbook, problems: Problems) -> tuple[Fields, list[str]]:
    """The tree that a `period.yaml` would give, and notes."""
    grids = [workbook.grid(sheet) for sheet in workbook.sheets if word_key(sheet.name) in _SETTINGS_SHEETS]
    period = next((grid for grid in grids if _name(grid) == "period"), None)
    if period is None:
        raise InputError.at(
            workbook.place.at(),
            "has no sheet named 'period'; add one that gives as_of, or name this file in a period.yaml",
        )
    tree = fields_at((), period.place.at())
    for grid in grids:
        if _name(grid) == "reported":
            _add_reported(tree, grid, problems)
            continue
        for key, value, source in _pairs(grid, problems):
            first, *rest = map(str.strip, key.split(".")) if _name(grid) == "period" else (_name(grid), key)
            _put(tree, [_KEYS.get(word_key(first), first), *rest], text_at(value, source), source, problems)
    read = {*_SETTINGS_SHEETS, GUIDE_SHEET, *_add_tables(tree, workbook)}
    unread = [quoted(each.name) for each in workbook.sheets if not (word_key(each.name) in read or each.is_hidden)]
    return tree, [f"{workbook.place.name}: sheets not read: {in_words(unread)}."] if unread else []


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
    rows = [row for row in grid.rows if sum(map(bool, row)) > 1]
    return any(re.search(r"\d|^#", text) for row in rows[1:] for text in row[1:]) or len(rows) > 50


def _pairs(grid: Grid, problems: Problems) -> Iterator[tuple[str, str, Source]]:
    """A name in the first column and its value in the second. Further columns are for remarks."""
    for line, row in zip(grid.lines, grid.rows, strict=True):
        key, value, source = tidy(row[0]) if row else "", row[1] if len(row) > 1 else "", grid.place.at(line, 1)
        if word_key(key) == "asof" and not tidy(value):
            yield key, "", source  # so that the fault is told at its cell
        if not tidy(value) or (word_key(key) in _HEADINGS and not re.search(r"\d", value)):
            continue
        if is_error(value):
            problems.add(source, f"{key} {error_fault(value)}")
        elif not key:
            problems.add(source, f"{quoted(value)} has no name beside it; expected one in the first column")
        else:
            yield key, value.strip() if "\n" in value else tidy(value), source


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
