"""The lines of a printed report that are not contracts: totals, remarks and repeated headings."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import (
    BLANK_WORDS,
    TOTAL_PATTERN,
    is_blank,
    is_total,
    tidy,
    word_key,
)
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Column, Mask, Table, as_mask, lines_in_words, text_array
from policyengine.inputs.infer.gap import labels
from policyengine.inputs.infer.titles import is_units_row
from policyengine.inputs.infer.vocabulary import SIDE_WORDS
from policyengine.inputs.layout import ContractLayout, GapLayout, Layout
from policyengine.inputs.read.rows import cells_of, is_filler, is_no_amount

_MOST_ODD_ROWS = 100_000
_STATISTIC = re.compile(
    r"(?:weighted |w\.? ?)?(?:average|avg)|count|min(?:imum)?|max(?:imum)?|(?:carried|brought) forward"
)


@dataclass(frozen=True)
class OtherRows:
    """The lines of a table that are not contracts."""

    totals: list[int] = field(default_factory=list)
    remarks: dict[int, str] = field(default_factory=dict)
    """The text of each, by line."""
    statistics: list[int] = field(default_factory=list)
    """Those of the remarks that have a figure under the balance, such as an average."""


def other_rows(table: Table, named: Mapping[str, Column]) -> OtherRows:
    """Return the lines that look like totals or remarks. Any other is a contract, however odd."""
    in_file = {name: column for name, column in named.items() if column.index is not None}
    odd, found = _odd_rows(table, in_file), OtherRows()
    headings = [column.heading for column in table.columns]
    indices = [column.index for column in table.columns]
    balance, identifier = (
        indices.index(in_file[name].index) if name in in_file else None for name in ("balance", "id")
    )
    for row, cells in zip(np.flatnonzero(odd).tolist(), cells_of(table, odd), strict=True):
        filled = [tidy(text) for text in cells if not is_filler(text)]
        if not filled or list(map(tidy, cells)) == headings:
            continue
        line, amount = int(table.lines[row]), "" if balance is None else cells[balance]
        has_id = identifier is not None and not (is_blank(cells[identifier]) or is_total(cells[identifier]))
        is_like_a_total = any(map(is_total, filled)) or (identifier is not None and len(filled) == 1)
        is_units = row == 0 and not has_id and is_units_row(cells)
        if looks_like_number(amount) and not has_id and is_like_a_total and not is_units:
            found.totals.append(line)
        elif is_units or _is_statistic(filled) or (not looks_like_number(amount) and _is_remark(filled, table)):
            found.remarks[line] = " ".join(filled)
            found.statistics.extend([line] if not is_no_amount(amount) else [])
    return found


def doubt_surroundings(table: Table, layout: Layout, context: ReadingContext) -> None:
    """Note the rows of a file that lie outside its table, and fail a control if the next looks like one of its own."""
    place, cells = table.place, table.surroundings.next_row
    if layout.strict and table.titles and not layout.range:
        context.note(
            place, f"{lines_in_words([line for line, _ in table.titles], 10)}: above the headings, so not read"
        )
    if not table.surroundings.has_rows_below:
        return
    last = {column.index or 0: column.at(len(table) - 1) for column in table.columns} if len(table) else {}
    below = {index: cells[index] if index < len(cells) else "" for index in last}
    always_filled = [column.index or 0 for column in table.columns if not column.rows_where(is_blank).any()]
    is_alike = (
        all(
            not is_blank(below[index]) and looks_like_number(below[index]) == looks_like_number(last[index])
            for index in always_filled
        )
        if last
        else False
    )
    is_sum = any(is_total(text) or labels.names_gap(text) or labels.may_name_derived_figure(text) for text in cells)
    is_continued = (
        is_alike
        and any(map(looks_like_number, cells))
        and not is_sum
        and isinstance(layout, ContractLayout | GapLayout)
    )
    told = f"the rows below the range {layout.range} are not read"
    doubt = ", although the next is like the table's own; extend `range`, and set aside any such row under `skip`"
    context.note_or_fail("unread-rows", "range", place, told + doubt * is_continued, fails=is_continued)


def _odd_rows(table: Table, in_file: Mapping[str, Column]) -> Mask:
    """Return those that may be no contracts. The cheapest columns go first, so that a clean book costs little."""
    odd = np.ones(len(table), dtype=bool)
    for name in ("maturity", "frequency", "rate_type", "id"):
        if name in in_file and odd.any():
            column = in_file[name] if odd.all() else in_file[name].keep(odd)
            heading = "".join(letter if letter.isalnum() else "." for letter in column.heading)
            pattern = rf"{TOTAL_PATTERN}|^\W*$|^\s*{heading}\s*$"
            if column.index == 0:  # a remark may stand in the first column, whichever that is
                pattern += r"|\S\s+\S|^\D*$" if name == "id" else r"|\S\s+\S"
            odd[odd] = _blank_or(column, pattern)
    if "balance" in in_file and odd.sum() > _MOST_ODD_ROWS:
        labelled = [_blank_or(in_file["balance"], r"^\D*$")]
        labelled += [column.rows_where(is_total) for column in table.columns if column.codes is not None]
        labelled += [_blank_or(in_file["id"], TOTAL_PATTERN)] if "id" in in_file else []
        odd &= np.logical_or.reduce(labelled)
    return odd


def _blank_or(column: Column, pattern: str) -> Mask:
    values = column.text_values()
    found = pc.match_substring_regex(values, pattern, ignore_case=True)
    blank = pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(values)), text_array(BLANK_WORDS))
    return column.by_row(as_mask(pc.or_(found, blank)))


def _is_statistic(filled: list[str]) -> bool:
    return bool(_STATISTIC.fullmatch(filled[0].casefold().rstrip(":"))) and all(map(looks_like_number, filled[1:]))


def _is_remark(filled: list[str], table: Table) -> bool:
    """Return True for a footer or a section's heading. A lone code could be what is left of a contract's row."""
    first = filled[0]
    if len(table.columns) < 4:  # where a name with no amount is all that a bad row would show
        return len(filled) == 1 and len(first.split()) > 3
    if any(word_key(text) in SIDE_WORDS for text in filled[1:]):
        return False
    if len(filled) == 1 and (word_key(first) in SIDE_WORDS or first.isalpha() or first.startswith("#")):
        return True
    is_prose = " " in first and sum(map(str.isalpha, first)) > 3
    return (is_prose or is_total(first)) and len(filled) <= (2 if table.place.separator else 1)
