"""Proposes the settings that would read an existing export. What only the user can know is asked, never guessed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Literal

from policyengine.basics.problems import Problems, Source
from policyengine.basics.text import in_words
from policyengine.inputs import columns, hints, vocabulary
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import cell_key, is_blank, is_total, quoted, tidy, word_key
from policyengine.inputs.formats.dates import parse_date, shown_order
from policyengine.inputs.formats.numbers import looks_like_number, shown_mark
from policyengine.inputs.formats.tables import Column, Table
from policyengine.inputs.layout import Layout
from policyengine.inputs.positions.contracts import REQUIRED
from policyengine.inputs.positions.known_columns import RESETS
from policyengine.inputs.rates.captions import holds_forward_rates, score_headings
from policyengine.inputs.read.bands import is_band_label
from policyengine.inputs.sources import Folder, kind_of
from policyengine.inputs.tables.column_reader import ColumnReader
from policyengine.inputs.tables.date_reader import DateReader
from policyengine.inputs.tables.headings import Headings
from policyengine.inputs.titles import scale_in_title

TableKind = Literal["positions", "gap", "curves"]

_MOST_CODES = 40
_PLACEHOLDER_YEARS = range(1950, 2150)


@dataclass(frozen=True)
class Proposal:
    """`settings` goes under the period's key `kind`, as it stands. The rest is for the user to settle."""

    kind: TableKind
    settings: dict[str, Any]
    guessed: tuple[str, ...] = ()
    """Those of `settings["columns"]` that rest on a likeness, and should be checked."""
    unplaced: tuple[str, ...] = ()
    """The file's headings that are none of our columns. They are kept for filters."""
    missing: tuple[str, ...] = ()
    """Columns that are needed and were not found."""
    assumed: tuple[str, ...] = ()
    """Columns that were not found, and whose default may not suit the file."""
    unknown_values: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For a column, the file's codes that need our word under `values`."""
    open_settings: tuple[str, ...] = ()
    """Those, such as `date_order`, that the questions ask for."""
    questions: tuple[str, ...] = ()
    """Whole sentences: all that stands between these settings and a file that is read."""


def propose_layout(path: Path) -> Proposal:
    """Raises `InputError` if the file cannot be opened as a table."""
    folder, here = Folder(path.parent), Source(str(path))
    context = ReadingContext(date.today(), "", fx=None)
    sheets = _filled_sheets(folder, path.name)
    layout = Layout(file=path.name, sheet=tuple(sheets[:1]))
    settings: dict[str, Any] = {"file": path.name} | ({"sheet": sheets[0]} if sheets else {})
    if kind_of(*folder.find(path.name, here)) == "json":
        return Proposal("positions", settings)  # a standard's records need no mapping
    table = folder.tables(_AnyHeadings(vocabulary.CURVE_HEADINGS, layout), here, context)[0]
    if scale := next(filter(None, (scale_in_title(title) for _, title in table.titles)), None):
        settings["scale"] = scale
    kind = _kind(table, layout)
    if kind != "curves" and len(sheets) > 1:
        del settings["sheet"]  # naming one would leave the rest of the book out unseen, where the reader asks
    return _for_positions(table, settings, context) if kind == "positions" else Proposal(kind, settings)


def _filled_sheets(folder: Folder, name: str) -> list[str]:
    """The names of those that could hold the table, the fullest first. None, for a file that is no workbook."""
    path, place = folder.find(name, Source(str(folder.path / name)))
    if kind_of(path, place) != "workbook":
        return []
    workbook = folder.workbook(path, place)
    rates = Headings(vocabulary.CURVE_HEADINGS, Layout(file=name))
    grids = [workbook.grid(sheet) for sheet in workbook.sheets if not sheet.is_hidden]
    grids = [grid for grid in grids if not (grid.is_empty or holds_forward_rates(grid, rates))]
    grids.sort(key=lambda grid: sum(bool(text) for row in grid.rows for text in row), reverse=True)
    return [grid.place.sheet or "" for grid in grids]


class _AnyHeadings(Headings):
    def score(self, row: Sequence[str]) -> float:
        """In an unknown layout, the headings are the first row that is full of words."""
        words = [text for text in row if not (is_blank(text) or looks_like_number(text))]
        if len(words) == sum(map(bool, row)):
            return len(words)
        return score_headings(Headings(self.known, self.layout), row)


def _kind(table: Table, layout: Layout) -> TableKind:
    row = [column.heading for column in table.columns]
    rates = Headings(vocabulary.CURVE_HEADINGS, layout)
    if not set(map(hints.guess_column, row)) & {"balance", "side", "category"}:
        names = set(map(rates.name, row))
        is_dated = "date" in names or word_key(row[0]) in ("years", "months")
        if score_headings(rates, row) >= 2 and (is_dated or {"tenor", "rate"} <= names):
            return "curves"
    if set(map(hints.guess_column, row)) & {"rate_type", "frequency"}:
        return "positions"
    cells = [*row, *(column.at(index) for column in table.columns for index in range(min(len(table), 200)))]
    return "gap" if sum(map(is_band_label, cells)) >= 2 else "positions"


def _for_positions(table: Table, settings: dict[str, Any], context: ReadingContext) -> Proposal:
    known = Headings(vocabulary.POSITION_HEADINGS, Layout(file=settings["file"]))
    named = known.columns(table, Problems())[0]
    sure = set(named)
    rest = [column for column in table.columns if column.heading and column not in named.values()]
    likenesses = [(hints.guess_by_content(_codes(column)), column) for column in rest]
    for name, column in likenesses + [(hints.guess_column(column.heading), column) for column in rest]:
        if name and name not in named and column not in named.values():
            named[name] = column
    named = dict(sorted(named.items(), key=lambda pair: pair[1].index or 0))
    values, unknown = _translations(named)
    dates = {name: named[name].encoded().texts() for name in columns.DATE_COLUMNS if name in named}
    order = next(filter(None, (shown_order(texts)[0] for texts in dates.values())), None)
    placeholders = list(
        dict.fromkeys(tidy(text) for texts in dates.values() for text in texts if _is_placeholder(text))
    )
    marks = (shown_mark(named[name].values, is_rate=name == "rate") for name in ("balance", "rate") if name in named)
    mark = next(filter(None, marks), None)
    found = {
        "columns": {name: each.heading for name, each in named.items() if word_key(each.heading) != word_key(name)},
        "values": values,
        "blank": placeholders,
        "date_order": order,
        "decimal": mark if mark == "comma" or table.place.separator not in (",", None) else None,
    }
    missing = [name for name in (*REQUIRED, *_needed_for_schedules(named, values)) if name not in named]
    questions = [
        f"No column was found for {name}; name it under `columns`, or give it under `constants`." for name in missing
    ]
    for name, codes in unknown.items():
        questions.append(f"Under `values`, give our word for the {name} codes {in_words(map(quoted, codes))}.")
    doubts = _doubts(table, named, known.layout, context)
    questions += [f"One {doubt}." for doubt in doubts.values()]
    return Proposal(
        "positions",
        settings | {key: value for key, value in found.items() if value},
        guessed=tuple(name for name in named if name not in sure),
        unplaced=tuple(column.heading for column in table.columns if column.heading and column not in named.values()),
        missing=tuple(missing),
        assumed=("amortisation",) if "amortisation" not in named and "frequency" in (*named, *missing) else (),
        unknown_values=unknown,
        open_settings=tuple(doubts),
        questions=tuple(questions),
    )


def _needed_for_schedules(named: dict[str, Column], values: dict[str, dict[str, str]]) -> list[str]:
    """The columns that fixed and resetting rows need, if the file may have any."""
    codes = _codes(named["rate_type"]) if "rate_type" in named else [""]
    kinds = {vocabulary.RATE_TYPE_WORDS.get(word_key(code)) or values.get("rate_type", {}).get(code) for code in codes}
    has_maturity = bool(named.keys() & {"maturity", "months_to_maturity", "original_months"})
    may_reset = "floating" in kinds and bool(named.keys() & RESETS)
    if "fixed" in kinds or (has_maturity and (None in kinds or may_reset)):
        return [*([] if has_maturity else ["maturity"]), "rate", "frequency"]
    return []


def _codes(column: Column) -> list[str]:
    """A column's distinct values, if they are few."""
    encoded = column.encoded()
    texts = map(tidy, encoded.texts() if len(encoded.values) <= _MOST_CODES else ())
    heading = cell_key(column.heading)
    return list(
        dict.fromkeys(text for text in texts if not (is_blank(text) or is_total(text) or cell_key(text) == heading))
    )


def _translations(named: dict[str, Column]) -> tuple[dict[str, dict[str, str]], dict[str, tuple[str, ...]]]:
    values, unknown = {}, {}
    for name in [name for name in (*columns.CHOICES, "frequency") if name in named]:
        codes = [code for code in _codes(named[name]) if re.search(r"\w", code) and not _is_our_word(name, code)]
        if guesses := {code: word for code in codes if (word := hints.guess_value(name, code))}:
            values[name] = guesses
        if rest := tuple(code for code in codes if code not in guesses):
            unknown[name] = rest
    return values, unknown


def _is_our_word(name: str, code: str) -> bool:
    if name == "frequency":
        return vocabulary.frequency_in_months(code) is not None
    return word_key(code) in vocabulary.CHOICE_WORDS[name]


def _is_placeholder(text: str) -> bool:
    for order in ("day_first", "month_first"):
        try:
            return (day := parse_date(text, order)) is not None and day.year not in _PLACEHOLDER_YEARS
        except ValueError:
            continue
    return False


def _doubts(table: Table, named: dict[str, Column], layout: Layout, context: ReadingContext) -> dict[str, str]:
    """What the readers would ask, by the setting that answers it."""
    reader = ColumnReader(table, named, layout, context, Problems())
    date_reader = DateReader(reader, columns.DATE_COLUMNS)
    for name in date_reader.names:
        date_reader.dates(name, is_past=name == "start")
    if "balance" in named:
        reader.mark("balance")
    if "rate" in named:
        reader.rates("rate")
    return reader.questions
