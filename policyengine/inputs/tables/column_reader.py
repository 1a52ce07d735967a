"""Gives a table's columns their types, naming every cell that has none."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from policyengine.basics.problems import Problems
from policyengine.inputs.columns import MONEY_COLUMNS, RATE_COLUMNS
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats import cells
from policyengine.inputs.formats.cells import cell_key, error_fault, is_error, quoted, tidy
from policyengine.inputs.formats.numbers import (
    BASIS_POINTS,
    WHICH_MARK,
    Mark,
    Numbers,
    holds,
    likely_mark,
    number_fault,
    parse_numbers,
    shown_mark,
)
from policyengine.inputs.formats.tables import MANY_VALUES, Column, Floats, Mask, Table, as_mask, code_type, text_array
from policyengine.inputs.layout import Layout

#: Rates that are all under this could be fractions as well as percentages.
LEAST_SURE_PERCENT = 0.25
_HIGHEST_RATE = 10.0


class ColumnReader:
    """Reads columns by our names for them. A cell that was refused reads as blank, and is marked in `refused`."""

    def __init__(
        self, table: Table, named: Mapping[str, Column], layout: Layout, context: ReadingContext, problems: Problems
    ) -> None:
        self.table, self.layout, self.context, self.problems = table, layout, context, problems
        self.named = named
        self.refused: dict[str, Mask] = {}
        self.questions: dict[str, str] = {}
        """The first doubt that each setting would settle."""
        self._has_judged_rates = False

    def refuse(self, name: str, rows: Mask, fault: str | Callable[[str], str]) -> None:
        """`fault` continues a sentence that starts with the column's name. A cell is refused only once."""
        if not rows.any():
            return
        earlier = self.refused.get(name, np.False_)
        self.refused[name] = rows | earlier
        column = self.named.get(name)
        heading = column.heading if column else name
        title = name if cells.word_key(heading) == cells.word_key(name) else f"{name} ({quoted(heading)})"

        def told(row: int) -> str:
            return f"{title} {fault if isinstance(fault, str) else fault(column.at(row) if column else '')}"

        self.table.refuse(self.problems, rows & ~earlier, column, told)

    def refuse_cells(self, name: str, rows: Mask, fault: str) -> None:
        """As `refuse`, but quoting each cell: `fault` continues `balance is '12x'`, from its own comma or semicolon."""
        self.refuse(name, rows, lambda text: f"is {quoted(text)}{fault}")

    def ask(self, name: str, example: str, doubt: str, setting: str) -> None:
        """One message, at the first cell that shows it, for a doubt about the whole column."""
        rows, fault = self.named[name].rows_where(lambda text: text == example), f"is {quoted(example)}, {doubt}"
        self.refuse(name, np.arange(len(rows)) == rows.argmax(), fault)
        self.refused[name] = np.ones(len(rows), dtype=bool)
        self.questions.setdefault(setting, f"{name} {fault}")

    @cached_property
    def _marks(self) -> dict[str, Mark | None]:
        """Every column of figures is a witness for one whose own values prove nothing."""
        present = self.named.keys() & {*MONEY_COLUMNS, *RATE_COLUMNS}
        return {name: shown_mark(self.named[name].values, is_rate=name in RATE_COLUMNS) for name in present}

    def mark(self, name: str) -> Mark:
        if mark := self.layout.decimal_of(name) or self._marks.get(name):
            return mark
        others = {mark for mark in self._marks.values() if mark}
        if len(others) == 1:
            return others.pop()
        mark, doubtful = likely_mark(self.named[name].values, self.table.place.separator)
        if doubtful:
            self.ask(name, doubtful, WHICH_MARK, "decimal")
        return mark

    def numbers(self, name: str) -> Numbers:
        """For each of the column's values, not yet for each row."""
        column, mark = self.named[name], self.mark(name)
        numbers = parse_numbers(column.values, mark)
        if numbers.unreadable.any():
            self.refuse(name, column.by_row(numbers.unreadable), lambda text: number_fault(text, mark))
        return numbers

    def amounts(self, name: str) -> tuple[Floats, bool]:
        """The numbers, and whether they were written plainly."""
        column, numbers = self.named[name], self.numbers(name)
        if numbers.per_whole is not None:
            rows = column.by_row(numbers.per_whole > 0)
            self.refuse_cells(name, rows, ", a rate; expected an amount")
        return column.by_row(numbers.values), numbers.is_plain

    def rates(self, name: str, *, most: float = 1.0, may_ask: bool = True) -> Floats:
        """As fractions. Beyond `most`, a figure with no unit was probably written in another one."""
        column, numbers = self.named[name], self.numbers(name)
        per_whole = np.zeros(len(numbers.values)) if numbers.per_whole is None else numbers.per_whole
        bare = per_whole == 0
        in_basis_points = BASIS_POINTS.search(column.heading)
        sizes = np.abs(numbers.values, where=bare, out=np.zeros(len(bare)))
        if may_ask and not (self.layout.rates_as or in_basis_points or self._has_judged_rates):
            largest = np.nanmax(sizes, initial=0)
            self._has_judged_rates = largest > 0
            if 0 < largest < LEAST_SURE_PERCENT:
                doubt = (
                    f"and no rate without a % sign is higher, so it could mean {largest:g}% or {largest * 100:g}%; "
                    "say `rates_as: percent` or `rates_as: fraction`"
                )
                self.ask(name, column.texts()[int(np.nanargmax(sizes))], doubt, "rates_as")
        default = 10_000 if in_basis_points else 1 if self.layout.rates_as == "fraction" else 100
        rates = numbers.values / np.where(bare, default, per_whole)
        is_vouched_for = self.layout.rates_as == "percent" and most == 1
        ceiling = _HIGHEST_RATE if is_vouched_for else np.where(bare, most, 1.0)
        if (unlikely := (rates > ceiling) | (rates <= -1)).any():
            expected = "expected one such as 4.5% or 450bp (`rates_as: percent` allows up to 1,000%)"
            self.refuse_cells(name, column.by_row(unlikely), f", which is no likely rate; {expected}")
        return column.by_row(rates)

    def choices(self, name: str, choose: Callable[[str], int | None], expected: Callable[[str], str]) -> NDArray[Any]:
        """The code that `choose` gives each cell, or -1 if it is blank."""
        if name not in self.named:
            return np.full(len(self.table), -1, dtype=np.int16)
        column = self.named[name].encoded()
        codes = [-1 if _says_nothing(text) else choose(tidy(text)) for text in column.texts()]
        if None in codes:
            rows = column.by_row(np.array([code is None for code in codes]))
            self.refuse(name, rows, lambda text: error_fault(text) if is_error(text) else expected(text))
        return column.by_row(np.array([-1 if code is None else code for code in codes], dtype=np.int16))

    def labels(self, name: str, spell: Callable[[str], str] = str) -> "pd.Categorical[str]":
        """Text, in which spellings that differ only in case or padding are one, and a blank is missing."""
        column = self.named[name].encoded()
        values = column.text_values()
        self._refuse_errors(name, column, values)
        if len(values) > MANY_VALUES:
            spellings = pc.utf8_trim_whitespace(values)
            keys = pc.utf8_lower(spellings)
        else:
            texts = [spell(tidy(text)) for text in column.texts()]
            spellings, keys = text_array(texts), text_array(map(cell_key, texts))
        filled = pc.invert(pc.is_in(keys, text_array(cells.BLANK_WORDS)))
        groups = pc.dictionary_encode(keys.filter(filled)).indices.to_numpy()
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))
        codes = np.full(len(values), -1, dtype=code_type(len(firsts)))
        codes[as_mask(filled)] = groups
        return categorical(column.by_row(codes), pd.array(spellings.filter(filled).take(firsts), dtype="str"))

    def identifiers(self, name: str) -> Any:
        """An Arrow array of text, with a value for each row."""
        column = self.named[name]
        values = column.text_values()
        if holds(values, " ", "\t", "\u00a0", cells.TYPED):
            values = pc.utf8_trim(values, f" \t\u00a0{cells.TYPED}")
        self._refuse_errors(name, column, values)
        blank = as_mask(pc.is_in(values, text_array(["", "NULL", "null", "N/A", "n/a"])))
        self.refuse(name, column.by_row(blank), "is blank; expected one that no other row has")
        return values if column.codes is None else values.take(column.codes)

    def _refuse_errors(self, name: str, column: Column, values: Any) -> None:
        if holds(values, "#", ":"):
            self.refuse(
                name, column.by_row(as_mask(pc.match_substring_regex(values, cells.ERROR_PATTERN))), error_fault
            )


def _says_nothing(text: str) -> bool:
    return cell_key(text) in cells.NO_FIGURE_WORDS or bool(cells.DASH.fullmatch(tidy(text)))


def categorical(codes: NDArray[Any], categories: Any) -> "pd.Categorical[str]":
    dtype: Any = pd.CategoricalDtype(pd.Index(categories, dtype="str"))
    labels: Any = pd.Categorical.from_codes(codes, dtype=dtype, validate=False)
    return cast("pd.Categorical[str]", labels)
