"""The part of the mapping form about a table's totals, notes and headings of sections."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from policyengine.basics.problems import Problems
from policyengine.inputs.formats.cells import cell_key, is_total, tidy
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Column, Mask, Table
from policyengine.inputs.layout import Layout
from policyengine.inputs.read.headings import find_columns, outline_of, rows_of
from policyengine.inputs.read.rows import NO_LABEL, is_filler, label_positions, line_label
from policyengine.mapping import words
from policyengine.mapping.columns import ColumnLine, Subject, Writing
from policyengine.mapping.fields import Field, Option, options_of

_MOST_ODD_ROWS = 40
_MOST_ROWS_OFFERED = 80
_ROLES = {
    "": "Read it",
    "totals": "A total: check it, never add it",
    "remarks": "A note with no amounts",
    "skip": "Leave its figures out",
}


def rows_read(table: Table, subject: Subject, layout: Layout | None = None) -> Mask:
    """Return the rows that the layout reads, as far as that can be told before it is complete."""
    layout = layout or subject.layout
    return rows_of(_as_seen(table, layout), layout, subject.holding.names, _amounts(table, subject), Problems()).read


def _as_seen(table: Table, layout: Layout) -> Table:
    """Return the table without the columns that the layout ignores, whose text is no label for a row."""
    is_ignored = outline_of(layout, len).is_ignored
    columns = (
        column for column in table.columns if not is_ignored(column.heading, table.place.letters(column.index or 0))
    )
    return replace(table, columns=tuple(columns) or table.columns)


def with_total_in_sight(layout: Layout, table: Table) -> Layout:
    """Return the layout with a total known by its own word, once the column that holds the word is no longer ignored.

    While that column was ignored, the row had no text and was known as `(blank)`.
    """
    seen = _as_seen(table, layout)
    if NO_LABEL not in layout.totals or not len(table) or (label_positions(seen, [NO_LABEL]) >= 0).any():
        return layout
    texts = (tidy(column.at(len(table) - 1)) for column in seen.columns)
    word = next(filter(is_total, texts), NO_LABEL)
    return layout.model_copy(update={"totals": tuple(word if label == NO_LABEL else label for label in layout.totals)})


def _amounts(table: Table, subject: Subject) -> list[Column]:
    layout, shape = subject.layout, subject.holding.shape
    if shape == "positions":
        return find_columns(table, layout.columns.get("balance", "balance"))
    if subject.holding.table:
        names = map(cell_key, subject.holding.table.dataset.columns)
        return [column for name in names for column in find_columns(table, layout.columns.get(name, name))]
    described = {column for reference in layout.ignore for column in find_columns(table, reference)}
    for name in subject.holding.columns.keys() - {"amount", "rate", "figure"}:
        described.update(find_columns(table, layout.columns.get(name, name)))
    return [column for column in table.columns if column not in described]


def with_amounts(table: Table, subject: Subject) -> Mask:
    """Return the rows that have a figure. Before the balance is known, that is all of them."""
    amounts = _amounts(table, subject)
    if not amounts:
        return np.ones(len(table), dtype=bool)
    has_digit = (column.by_row(_has_digit(column)) for column in amounts)
    return np.asarray(np.logical_or.reduce(list(has_digit)))


def _has_digit(column: Column) -> Mask:
    return np.asarray(pc.match_substring_regex(column.text_values(), r"\d"), dtype=bool)


@dataclass
class RowLine:
    """A row's label, and what becomes of the rows that have it."""

    label: Field
    role: Field
    details: dict[str, Field]
    """For a heading, the values that the rows under it take besides their side."""
    shown: str = ""
    """The first such row, with its line."""
    rows: int = 0

    def write(self, writing: Writing) -> None:
        """Add the label under the setting that its role stands for."""
        label, (role, _, side) = writing.answers.of(self.label), writing.answers.of(self.role).partition(":")
        if role and not label and not self.label.value:
            writing.answers.refuse(self.label, "type the text of one of the row's cells, or such as “line 12”")
        elif role == "sections" and label:
            values = {"side": side} | {name: writing.answers.of(asked) for name, asked in self.details.items()}
            if not any(values.values()):
                writing.answers.refuse(self.role, "say what the rows under this heading are, or call it a note")
            writing.put((role, label), {name: value for name, value in values.items() if value})
        elif role and label:
            writing.add(role, label)


def row_line(
    subject: Subject, number: int, label: str, role: str = "", section: Mapping[str, str] | None = None
) -> RowLine:
    """Return the line for one label. `section` is what the rows under it take, if it is a heading."""
    holding, name = subject.holding, f"row.{number}"
    options = [option for option in options_of(_ROLES) if option.value != "totals" or holding.shape != "curves"]
    sides = holding.words_for("side")
    options += options_of(
        {side: f"From this row down: {title.lower()}" for side, title in sides.items()}, "sections:", "Starts a section"
    )
    options.append(Option("sections", "From this row down: a currency or category", "Starts a section"))
    values = {holding.names.spelt(column): value for column, value in (section or {}).items()}
    side = values.pop("side", "")
    details = {
        column: Field(f"{name}.{index}", f"{words.title_of(column)} of the rows under it", values.get(column, ""))
        for index, column in enumerate(dict.fromkeys(["currency", *(["category"] if sides else []), *values]))
    }
    line = RowLine(
        Field(f"{name}.label", "Row's label", label),
        Field(
            f"{name}.role",
            f"What the row {label} is" if label else "What that row is",
            f"{role}:{side}" if side else role,
            options,
        ),
        details,
    )
    for table in subject.tables if label else ():
        found = np.flatnonzero(label_positions(_as_seen(table, subject.layout), [label]) >= 0)
        line.rows += len(found)
        if len(found) and not line.shown:
            cells = (tidy(column.at(found[0])) for column in table.columns)
            line.shown = f"Line {table.lines[found[0]]}: {' · '.join(filter(None, cells))}"[:90]
    return line


def listed_rows(subject: Subject, columns: Sequence[ColumnLine]) -> list[RowLine]:
    """Return a line for each label that the layout lists, but for those that only name a column of totals."""
    layout, lines = subject.layout, list[RowLine]()
    totalling = {cell_key(line.reference) for line in columns if line.meaning.value == "totals"}
    for label, section in layout.sections.items():
        lines.append(row_line(subject, len(lines), label, "sections", section))
    for role in ("totals", "remarks", "skip"):
        for label in getattr(layout, role):
            line = row_line(subject, len(lines), label, role)
            lines += [] if role == "totals" and cell_key(label) in totalling and not line.rows else [line]
    return lines


def labels_to_offer(subject: Subject, faulty_lines: Collection[int]) -> tuple[list[str], list[str]]:
    """Return the labels of rows that are read and look like totals or notes, and in a short table the others'."""
    likely, others = dict[str, None](), dict[str, None]()
    for table in subject.tables:
        is_read, has_amounts = rows_read(table, subject), with_amounts(table, subject)
        rows = np.flatnonzero(is_read)
        is_short = subject.holding.shape != "positions" and len(rows) <= _MOST_ROWS_OFFERED
        faulty = rows[np.isin(table.lines[rows], list(faulty_lines))][:_MOST_ODD_ROWS]
        odd = [*np.flatnonzero(is_read & ~has_amounts)[:_MOST_ODD_ROWS], *faulty, *rows[-5:]]
        widths = [sum(not is_filler(column.at(row)) for column in table.columns) for row in rows[:50]]
        seen = _as_seen(table, subject.layout).columns
        for row in sorted({*odd, *(rows if is_short else ())}):
            cells = [tidy(column.at(row)) for column in table.columns if not is_filler(column.at(row))]
            texts = [tidy(column.at(row)) for column in seen]
            texts = [text for text in texts if not (is_filler(text) or looks_like_number(text))]
            label = next(filter(is_total, texts), texts[0] if texts else line_label(int(table.lines[row])))
            is_sparse = len(cells) * 2 <= np.median(widths)
            is_note = not has_amounts[row] and (is_short or is_sparse)
            if is_total(label) or is_note or (is_sparse and row in faulty):
                likely[label] = None
            elif is_short:
                others[label] = None
    return list(likely), [label for label in others if label not in likely]
