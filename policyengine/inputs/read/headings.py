"""Which of a table's columns is which under a layout, with the layout's codes, constants and sections applied."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from policyengine.basics.dates import long_date
from policyengine.basics.problems import InputError, Problems, suggestion
from policyengine.basics.text import in_words
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import TYPED, cell_key, is_blank, quoted, tidy, word_key
from policyengine.inputs.formats.dates import days_meant, is_near
from policyengine.inputs.formats.numbers import parse_numbers
from policyengine.inputs.formats.tables import (
    MANY_VALUES,
    Column,
    Grid,
    HeadingScore,
    Outline,
    Place,
    Table,
    column_index,
    text_array,
    too_many_cells,
)
from policyengine.inputs.group import INTRAGROUP
from policyengine.inputs.layout import GapLayout, Layout
from policyengine.inputs.read.rows import Choice, Rows, label_positions, sort_rows, value_positions

#: In place of a heading, this stands for a column in which every row has the name of its sheet.
SHEET_NAME = "(sheet)"
_MOSTLY_DISTINCT = ("id", "balance", "payment")


@dataclass(frozen=True)
class Names:
    """Our names for the columns of one kind of table."""

    all: Collection[str]
    reserved: Collection[str] = ()
    """A column of the user's own with one of these names gets `own` before it."""

    def spelt(self, written: str) -> str:
        """Return our spelling of a name in a layout, or the form in which a name of the user's own is compared."""
        key = word_key(written).replace("amortization", "amortisation")
        return next((name for name in self.all if word_key(name) == key), cell_key(written))


@dataclass
class Columns:
    """A table's columns by what its layout makes of them. Ignored ones are not among them."""

    ours: dict[str, Column] = field(default_factory=dict)
    renamed: dict[str, Column] = field(default_factory=dict)
    """Those that `columns` gives any other name, by that name as written."""
    kept: dict[str, Column] = field(default_factory=dict)
    """Those under `keep` or `select`, and constants of the user's own, by the name that filters know them by."""
    unplaced: list[Column] = field(default_factory=list)

    @property
    def named(self) -> dict[str, Column]:
        """Every column that has a name, ours or the user's."""
        return self.ours | {cell_key(name): column for name, column in self.renamed.items()} | self.kept


def find_columns(table: Table, reference: str) -> list[Column]:
    """Return the columns with this heading, or else the one that a reference such as `column D` stands for."""
    key = cell_key(reference)
    if key == SHEET_NAME and table.place.sheet:
        return [_constant(SHEET_NAME, table.place.sheet, table)]
    headed = [column for column in table.columns if cell_key(column.heading) == key]
    return headed or [column for column in table.columns if cell_key(_by_letter(column, table.place)) == key]


def _constant(heading: str, value: str, table: Table) -> Column:
    return Column(heading, None, text_array([value]), np.zeros(len(table), dtype=np.int8))


def reference_to(column: Column, table: Table) -> str:
    """Return what a layout calls this column: its heading, or its letters if that is blank or repeated."""
    is_unique = column.heading and len(find_columns(table, column.heading)) == 1
    return column.heading if is_unique else _by_letter(column, table.place)


def _by_letter(column: Column, place: Place) -> str:
    return f"column {place.letters(column.index or 0)}"


def own_name(column: Column, place: Place) -> str:
    """Return what filters call a column of the user's own. `file` and `line` already say where a row was read."""
    name = cell_key(column.heading or _by_letter(column, place))
    return f"own {name}" if name in ("file", "line") else name


def is_empty(column: Column) -> bool:
    """Return True if every cell of the column is blank."""
    return all(map(is_blank, column.encoded().texts()))


def outline_of(layout: Layout, score: HeadingScore, name_of: Mapping[str, str] | None = None) -> Outline:
    """Return what a file's format needs to know of a layout. `name_of` gives our name for other headings' keys."""
    needed = set(map(cell_key, [*layout.columns.values(), *layout.select]))
    ignored = set(map(cell_key, layout.ignore))
    names = {word_key(heading): word_key(name) for name, heading in layout.columns.items()}

    def is_ignored(heading: str, letters: str) -> bool:
        references = {cell_key(heading), f"column {letters.lower()}"}
        return bool(references & ignored) and not references & needed

    def is_distinct(heading: str) -> bool:
        key = word_key(heading[:200])
        return (names.get(key) or (name_of or {}).get(key, key)) in _MOSTLY_DISTINCT

    return Outline(score, layout.area, layout.heading_rows, is_ignored, is_distinct)


def exact_score(layout: Layout, names: Names, is_label: Callable[[str], object] = lambda text: False) -> HeadingScore:
    """Return a count of the cells in a row that are our names, headings which the layout lists, or bands or tenors."""
    items = layout.items if isinstance(layout, GapLayout) else {}
    known = set(
        map(cell_key, [*names.all, *layout.columns.values(), *layout.keep, *layout.ignore, *layout.select, *items])
    )
    return lambda row: len(known.intersection(map(cell_key, row))) + sum(bool(is_label(text)) for text in row if text)


def strict_table(grid: Grid, layout: Layout, score: HeadingScore) -> Table:
    """Return the table that a layout describes in a whole sheet or small file, or raise `InputError`."""
    if grid.is_empty:
        raise InputError.at(grid.place.at(), "is empty; expected a row of headings and the rows under it")
    table = grid.within(layout.area).table(outline_of(layout, score))
    refuse_overflow(grid, table, layout)
    return table


def refuse_overflow(grid: Grid, table: Table, layout: Layout) -> None:
    """Raise `InputError` for rows of a text file that are longer than its headings.

    An unquoted `2,500` pushes the rest of its row one column along, and may push only a blank off the end.
    """
    if not grid.place.separator:
        return
    by_line = dict(zip(grid.lines, grid.rows, strict=True))
    references = map(cell_key, [*layout.columns.values(), *layout.keep, *layout.ignore])
    lettered = [
        column_index(found[1].upper()) + 1
        for text in references
        if (found := re.fullmatch("column ([a-z]{1,3})", text))
    ]
    width = max([len(by_line[table.heading_line]), *lettered])
    rows = {line: by_line[line] for line in table.lines.tolist()}
    usual = max([min((len(row) for row in rows.values() if len(row) >= width), default=width), *lettered])
    problems = Problems()
    for line, row in rows.items():
        is_split = len(row) > usual and grid.place.separator == "," and re.search(r"\d,\d{3}\b", ",".join(row))
        if is_split or "".join(row[width:]).strip():
            problems.add(grid.place.at(line), too_many_cells(width))
    problems.raise_if_any()


def bind(table: Table, layout: Layout, names: Names, problems: Problems) -> Columns:
    """Return the table's columns under the layout's names, adding a problem for each heading that has gone."""
    columns = _placed(table, layout, names, problems)
    here = table.place.at(table.heading_line)
    for written, value in layout.constants.items():
        name = names.spelt(written)
        if name in columns.named:
            problems.add(here, f"{name} is both a column and under `constants`; remove the constant")
        (columns.ours if name in names.all else columns.kept)[name] = _constant(name, value, table)
    codes = {names.spelt(name): pairs for name, pairs in layout.values.items() if word_key(name) != "band"}
    sections = _section_columns(table, layout, names)
    present = [*columns.named, *sections, *(own_name(column, table.place) for column in columns.unplaced)]
    conditions = [name for rows in layout.only_for.values() for name in rows]
    settings = {"values": codes, "fill_down": layout.fill_down, "only_for": [*layout.only_for, *conditions]}
    for setting, listed in settings.items():
        for name in (name for name in map(names.spelt, listed) if name not in present):
            problems.add(here, f"`{setting}` lists '{name}', but there is no such column{suggestion(name, present)}")

    def completed(name: str, column: Column) -> Column:
        column = translated(column, codes.get(name, {}), layout.blank)
        if name in map(names.spelt, layout.fill_down):
            column = _filled_down(column)
        return _with_blanks_from(column, sections[name]) if name in sections else column

    for group in (columns.ours, columns.renamed, columns.kept):
        group.update({name: completed(cell_key(name), column) for name, column in group.items()})
    columns.unplaced = [completed(own_name(column, table.place), column) for column in columns.unplaced]
    for name in [name for name in sections if name not in columns.named]:
        (columns.ours if name in names.all else columns.kept)[name] = sections[name]
    _blank_other_rows(columns, layout, names)
    return columns


def _placed(table: Table, layout: Layout, names: Names, problems: Problems) -> Columns:
    columns, here = Columns(), table.place.at(table.heading_line)
    ignored = {column for reference in layout.ignore for column in find_columns(table, reference)}

    def only(reference: str, purpose: str) -> Column | None:
        found = find_columns(table, reference)
        if len(found) > 1:
            choices = in_words((f"`{_by_letter(column, table.place)}`" for column in found), "or")
            problems.add(here, f"two columns are headed {quoted(reference)}; rename one, or say {choices}")
        elif not found:
            near = suggestion(reference, (column.heading for column in table.columns if column.heading))
            problems.add(here, f"no column is headed '{reference}', which {purpose}{near}")
        return found[0] if found else None

    for written, reference in layout.columns.items():
        column, name = only(reference, f"`columns` gives for {written}"), names.spelt(written)
        if column and name in names.all:
            columns.ours[name] = column
        elif column:
            columns.renamed["own " + name if name in ("file", "line") else written] = column
    mapped = {*columns.ours.values(), *columns.renamed.values()}
    wanted = (name for name in layout.keep if cell_key(name) not in map(cell_key, layout.ignore))
    kept = [column for reference in wanted if (column := only(reference, "`keep` lists"))]
    selecting = [column for reference in layout.select for column in find_columns(table, reference)]
    for column in (column for column in table.columns if column not in (*mapped, *kept, *ignored)):
        name = cell_key(column.heading)
        if name in names.all and name not in map(names.spelt, layout.columns):
            columns.ours[name] = only(name, "is one of ours") or column
        elif column in selecting or (name == INTRAGROUP and name not in map(names.spelt, layout.columns)):
            kept.append(column)
        elif column.heading or not is_empty(column):
            columns.unplaced.append(column)
    for column in dict.fromkeys(kept):
        name = own_name(column, table.place)
        if name in names.reserved or (name in columns.named and name not in columns.kept):
            name = f"own {name}"
        if name in columns.kept:
            problems.add(here, f"two columns are headed {quoted(column.heading)}; rename one")
        columns.kept[name] = column
    return columns


def refuse_unplaced(table: Table, unplaced: Iterable[Column], problems: Problems, expected: str = "") -> None:
    """Add a problem for each column that the layout does not account for. `expected` says what else it could be."""
    for column in unplaced:
        problems.add(
            table.place.at(table.heading_line, column.index),
            f"the column {quoted(reference_to(column, table))} is not in the layout{expected}; give it one of our "
            "names under `columns`, or list it under `keep` or `ignore`",
        )


def refuse_missing(
    table: Table, layout: Layout, names: Names, columns: Columns, required: Iterable[str], problems: Problems
) -> None:
    """Add a problem if a column that every row needs is absent, listing the headings that were not read."""
    mapped = set(map(names.spelt, layout.columns))
    missing = [name for name in required if name not in columns.ours and name not in mapped]
    if missing:
        problems.add(
            table.place.at(table.heading_line),
            f"no column for {in_words(missing)}; name the heading under `columns`, or give every row one value under "
            f"`constants`{headings_not_read([*columns.unplaced, *columns.kept.values()])}",
        )


def refuse_other_dates(table: Table, column: Column, context: ReadingContext, problems: Problems) -> None:
    """Add a problem for each row whose `as_of` is not within a week of the period's date."""
    is_other = column.rows_where(lambda text: not (is_blank(text) or is_near(days_meant(tidy(text)), context.as_of)))
    remedy = "export it again for that date, correct the period's `as_of`, or choose the period's rows under `select`"
    fault = f"but the period is {long_date(context.as_of)}; {remedy}"
    table.refuse(problems, is_other, column, lambda row: f"as_of is {quoted(column.at(row))}, {fault}")


def headings_not_read(columns: Iterable[Column]) -> str:
    """Return the end of a message about a missing column, or nothing if every heading was read."""
    headings = [quoted(column.heading) for column in columns if column.heading and column.index is not None]
    return f" (headings not read: {in_words(headings[:60])})" if headings else ""


def rows_of(table: Table, layout: Layout, names: Names, amounts: Sequence[Column], problems: Problems) -> Rows:
    """Return the table's rows by what the layout makes of them. `amounts` are the columns that hold its figures."""
    choices = []
    mapped = {names.spelt(name): reference for name, reference in layout.columns.items()}
    for reference, selection in layout.select.items():
        found = find_columns(table, reference) or find_columns(table, mapped.get(names.spelt(reference), reference))
        if len(found) == 1:
            column = replace(found[0], heading=reference_to(found[0], table))
            is_filled_down = {names.spelt(name) for name in layout.fill_down} & {
                cell_key(reference),
                *(name for name in mapped if found == find_columns(table, mapped[name])),
            }
            choices.append(
                Choice(_filled_down(column) if is_filled_down else column, selection.include, selection.exclude)
            )
        else:
            near = suggestion(reference, (column.heading for column in table.columns if column.heading))
            fault = f"{'two columns are' if found else 'no column is'} headed '{reference}', which `select` lists"
            problems.add(table.place.at(table.heading_line), fault + ("; say which by its letter" if found else near))
    remarks = [*layout.remarks, *layout.sections]
    return sort_rows(
        table, amounts, totals=layout.totals, skip=layout.skip, remarks=remarks, choices=choices, problems=problems
    )


def translated(column: Column, codes: Mapping[str, str], blanks: Iterable[str]) -> Column:
    """Return the column with the file's own codes and placeholders replaced."""
    ours = {cell_key(blank): "" for blank in blanks} | {cell_key(code): word for code, word in codes.items()}
    if not ours:
        return column
    if not column.is_text and not codes:
        placeholders = parse_numbers(text_array(blanks), "point").values
        return replace(column, values=pc.if_else(pc.is_in(column.values, pa.array(placeholders)), None, column.values))
    values = _as_text(column)
    if len(values) <= MANY_VALUES:
        texts = values.to_pylist()
        # A placeholder date may come with a time of day.
        keys = (re.sub(r"[ t]00:00[:0.z]*$", "", key) if key not in ours else key for key in map(cell_key, texts))
        return replace(column, values=text_array(map(ours.get, keys, texts)))
    found = pc.index_in(pc.utf8_lower(pc.utf8_trim(values, f" \t\u00a0{TYPED}")), text_array(ours))
    return replace(column, values=pc.coalesce(pc.take(text_array(ours.values()), found), values))


def _as_text(column: Column) -> Any:
    """Return the values as text. A typed number is marked, so that its point stays a decimal point."""
    values = column.text_values()
    return values if column.is_text else pc.replace_substring_regex(values, r"^(.*\..*)$", TYPED + r"\1")


def _latest(positions: NDArray[Any]) -> NDArray[Any]:
    """Return the positions with each -1 replaced by the last one above it that is not."""
    rows = np.maximum.accumulate(np.where(positions >= 0, np.arange(len(positions)), 0))
    return np.asarray(positions[rows])


def _coded(column: Column) -> tuple[Any, NDArray[Any]]:
    """Return the column's distinct values with a blank after them, and each row's code, which is -1 for a blank."""
    encoded = column.encoded()
    codes = np.where(value_positions(encoded, [""]) >= 0, -1, np.asarray(encoded.codes)).astype(np.int32)
    return pa.concat_arrays([_as_text(encoded), text_array([""])]), codes


def _recoded(column: Column, values: Any, codes: NDArray[Any]) -> Column:
    """Return the column with these values and codes, and without values that no row has. -1 is the last value."""
    whole = replace(column, values=values, codes=codes % len(values))
    return whole.keep(np.ones(len(codes), dtype=bool))


def _filled_down(column: Column) -> Column:
    values, codes = _coded(column)
    return _recoded(column, values, _latest(codes))


def _with_blanks_from(column: Column, other: Column) -> Column:
    values, codes = _coded(column)
    others = len(values) + np.asarray(other.codes)
    return _recoded(column, pa.concat_arrays([values, other.values]), np.where(codes < 0, others, codes))


def _section_columns(table: Table, layout: Layout, names: Names) -> dict[str, Column]:
    """Return, for each column that `sections` gives values for, the value that holds on each row."""
    if not layout.sections:
        return {}
    sections = [{names.spelt(name): value for name, value in given.items()} for given in layout.sections.values()]
    starts, columns = label_positions(table, list(layout.sections)), {}
    for name in dict.fromkeys(name for section in sections for name in section):
        values = list(dict.fromkeys(section[name] for section in sections if name in section))
        codes = np.array([*(values.index(section[name]) if name in section else -1 for section in sections), -1])
        columns[name] = _recoded(Column(name, None, None), text_array([*values, ""]), _latest(codes[starts]))
    return columns


def _blank_other_rows(columns: Columns, layout: Layout, names: Names) -> None:
    """Blank each column under `only_for` on the rows that it does not hold for."""
    named = columns.named
    for written, conditions in layout.only_for.items():
        name = names.spelt(written)
        if name not in named or not named.keys() >= set(map(names.spelt, conditions)):
            continue
        values, codes = _coded(named[name])
        for other, wanted in conditions.items():
            codes[value_positions(named[names.spelt(other)].encoded(), wanted) < 0] = -1
        for group in (columns.ours, columns.renamed, columns.kept):
            group.update({key: _recoded(named[name], values, codes) for key in group if cell_key(key) == name})
