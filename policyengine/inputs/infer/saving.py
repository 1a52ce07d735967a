"""Turns a layout that fits one file into a strict one that will fit the next export too.

Inference knows rows by their lines, which move from one period to the next. Here they get labels.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from policyengine.basics.problems import Problems
from policyengine.inputs.formats.cells import cell_key, is_blank, tidy
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Column, Mask, Table
from policyengine.inputs.infer.titles import MONTH
from policyengine.inputs.layout import AnyLayout, GapLayout, Layout, Selection
from policyengine.inputs.read.gap import GAP_NAMES
from policyengine.inputs.read.headings import Names, bind, find_columns, own_name, rows_of
from policyengine.inputs.read.rows import NO_LABEL, is_filler, label_positions, line_in

#: A column of the user's own with more distinct values than this holds names or figures, and not groups.
_MOST_GROUPS = 200
_BEFORE_A_NUMBER = re.compile(rf"(\D*?[^\W\d_]{{4}}\D*?) ?(?:\d|\b{MONTH}\W+\d)", re.IGNORECASE)
_ROW_SETTINGS = ("totals", "skip", "remarks")


def strict_layout(layout: AnyLayout, table: Table, names: Names, wanted: Collection[str] = ()) -> AnyLayout:
    """Return the layout as a strict one, with no setting that it can do without.

    A column of the user's own is kept if it groups rows or its name is `wanted`, and is otherwise ignored.
    """
    columns = {name: find_columns(table, reference)[0] for name, reference in layout.columns.items()}
    references = list(layout.columns.values())
    plain = {
        name
        for name, column in columns.items()
        if name == own_name(column, table.place) and references.count(layout.columns[name]) == 1
    }
    own = [reference for reference in layout.keep if reference not in references]
    own += [layout.columns[name] for name in layout.columns if name in plain and name not in names.all]
    kept = [reference for reference in own if _is_worth_keeping(find_columns(table, reference)[0], table, wanted)]
    mapped = {name: reference for name, reference in layout.columns.items() if name not in plain}
    ignored = [reference for reference in (*layout.ignore, *own) if reference not in (*kept, *mapped.values())]
    settings = {
        "strict": True,
        "columns": mapped,
        "keep": tuple(kept),
        "ignore": tuple(dict.fromkeys(ignored)),
        "decimal": _decimal(layout, table),
        "date_order": _date_order(layout),
    }
    return layout.model_copy(update=settings)


def _is_worth_keeping(column: Column, table: Table, wanted: Collection[str]) -> bool:
    encoded = column.encoded()
    if len(encoded.values) > _MOST_GROUPS:
        return own_name(column, table.place) in wanted
    filled = encoded.keep(~encoded.rows_where(is_blank))
    return own_name(column, table.place) in wanted or len(filled.values) < len(np.asarray(filled.codes))


def _decimal(layout: Layout, table: Table) -> Any:
    marks = set(layout.decimal.values()) if isinstance(layout.decimal, dict) else {layout.decimal}
    if len(marks) > 1:
        return layout.decimal
    return "comma" if "comma" in marks else None


def _date_order(layout: Layout) -> Any:
    if not isinstance(layout.date_order, dict):
        return layout.date_order
    forms = {name: orders for name, orders in layout.date_order.items() if orders}
    orders = {order for listed in forms.values() for order in listed}
    return forms if len(orders) > 1 else next(iter(orders), None)


def with_labels(layout: AnyLayout, table: Table, names: Names) -> AnyLayout:
    """Return the layout with a label for each row that it sets aside, where one tells it from those that are read."""
    ignored = {column for reference in layout.ignore for column in find_columns(table, reference)}
    seen = Table(table.place, tuple(column for column in table.columns if column not in ignored), table.lines)
    rows_by_setting = {setting: label_positions(table, getattr(layout, setting)) >= 0 for setting in _ROW_SETTINGS}
    is_read = rows_of(table, layout, names, (), Problems()).read
    is_passed_over = ~rows_of(seen, Layout(file=layout.file), names, (), Problems()).read
    settings = {}
    for setting in _ROW_SETTINGS:
        # A remark's label sets a row aside only if it has no amounts, so it may be an item's too.
        others = np.zeros(len(table), dtype=bool) if setting == "remarks" else is_read
        others = others | (rows_by_setting["totals"] & (setting == "skip"))
        labels: list[str] = []
        for label in getattr(layout, setting):
            row = _row_of(label, table)
            if row is None:
                labels.append(label)
            elif not (is_passed_over[row] or (labels and label_positions(seen, labels)[row] >= 0)):
                options = [*_labels_of(seen, row, is_remark=setting == "remarks"), NO_LABEL]
                labels.append(next((text for text in options if _tells_apart(text, row, others, seen)), label))
        settings[setting] = tuple(labels)
    return layout.model_copy(update=settings)


def _row_of(label: str, table: Table) -> int | None:
    line = line_in(label)
    return None if line is None else int(np.searchsorted(table.lines, line))


def _labels_of(table: Table, row: int, *, is_remark: bool) -> Iterator[str]:
    """Return the row's texts, with `*` for what will differ next time: a date, or any number in a remark."""
    for column in table.columns:
        text = tidy(column.at(row))
        if is_filler(text) or looks_like_number(text) or (text == column.heading and not is_remark):
            continue
        start = _BEFORE_A_NUMBER.match(text)
        if re.search(r"\d" if is_remark else r"\b20\d\d\b", text):
            yield f"{start[1]}*" if start else re.sub(r"\d[\d,.]*", "*", text)
        yield text


def _tells_apart(label: str, row: int, others: Mask, table: Table) -> bool:
    matches = label_positions(table, [label]) >= 0
    return bool(matches[row] and not (matches & others).any())


def with_sides_by_label(layout: GapLayout, table: Table) -> GapLayout:
    """Return the layout with its items' sides and currencies given by labels, so that a new item is asked about."""
    if not layout.sections:
        return layout
    is_item = rows_of(table, layout.model_copy(update={"sections": {}}), GAP_NAMES, (), Problems()).read
    placed = bind(table, layout, GAP_NAMES, Problems()).ours
    names = dict.fromkeys(name for given in layout.sections.values() for name in given)
    values = {name: [tidy(placed[name].at(row)) for row in range(len(table))] for name in names}
    category = layout.columns.get("category", "category")
    labels = [tidy(placed["category"].at(row)) if "category" in placed else "" for row in range(len(table))]
    items = np.flatnonzero(is_item).tolist()
    settings: dict[str, Any] = {}
    sides = {(cell_key(labels[row]), values["side"][row]) for row in items} if "side" in names else set()
    has_side_column = "side" in layout.columns or find_columns(table, "side")
    if sides and len(dict(sides)) == len(sides) and all(label for label, _ in sides) and not has_side_column:
        settings["columns"] = {**layout.columns, "category": category, "side": category}
        settings["values"] = {**layout.values, "side": {labels[row]: values["side"][row] for row in items}}
        del values["side"]
    elif "category" in placed and "side" in names:
        included = tuple(dict.fromkeys(labels[row] or NO_LABEL for row in items))
        settings["select"] = {category: Selection(include=included)}
    sections: dict[str, dict[str, str]] = defaultdict(dict)
    for label, given in layout.sections.items():
        for name in (name for name in given if name in values):
            row = _row_of(label, table) or 0
            sections[_section_label(row, values[name], items, table, is_nearest=name == "side") or label][name] = given[
                name
            ]
    return layout.model_copy(update=settings | {"sections": dict(sections)})


def _section_label(
    row: int, values: Sequence[str], items: Sequence[int], table: Table, *, is_nearest: bool
) -> str | None:
    """Return the text of a heading above this item, or else its own, that starts no section with another value."""
    above = range(max((item for item in items if item < row), default=-1) + 1, row)
    headings = [other for other in above if not any(looks_like_number(column.at(other)) for column in table.columns)]
    for candidate in [*(reversed(headings) if is_nearest else headings), row]:
        for label in _labels_of(table, candidate, is_remark=False):
            matches = np.flatnonzero(label_positions(table, [label]) >= 0)
            following = {items[position] for position in np.searchsorted(items, matches) if position < len(items)}
            if {values[item] for item in following} == {values[row]} and not is_blank(label):
                return label
    return None
