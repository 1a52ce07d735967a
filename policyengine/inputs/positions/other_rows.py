"""The lines of a printed report that are not contracts: totals, remarks and repeated headings."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from policyengine.basics.problems import Source
from policyengine.inputs.formats.cells import (
    BLANK_WORDS,
    DASH,
    TOTAL_PATTERN,
    is_blank,
    is_total,
    tidy,
    word_key,
)
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Column, Mask, Table, as_mask, text_array
from policyengine.inputs.titles import is_units_row
from policyengine.inputs.vocabulary import SIDE_WORDS

_MOST_ODD_ROWS = 100_000
_STATISTIC = re.compile(
    r"(?:weighted |w\.? ?)?(?:average|avg)|count|min(?:imum)?|max(?:imum)?|(?:carried|brought) forward"
)


@dataclass(frozen=True)
class TotalRow:
    label: str
    amount: str
    line: int
    source: Source
    names_a_part: bool
    """Its row has more words than `Total`, so it may be that of one side, category or currency."""


@dataclass(frozen=True)
class SortedRows:
    is_contract: Mask | None = None
    """None if every row is."""
    totals: list[TotalRow] = field(default_factory=list)
    remarks: dict[int, str] = field(default_factory=dict)
    """By line."""


def sort_rows(table: Table, named: Mapping[str, Column]) -> SortedRows:
    in_file = {name: column for name, column in named.items() if column.index is not None}
    if not (odd := _odd_rows(table, in_file)).any():
        return SortedRows()
    is_contract, totals, remarks = ~odd, [], {}
    headings = [column.heading for column in table.columns]
    balance, identifier = (in_file[name].index if name in in_file else None for name in ("balance", "id"))
    for row, cells in zip(np.flatnonzero(odd).tolist(), _cells(table, odd), strict=True):
        filled = [tidy(text) for text in cells if not (is_blank(text) or DASH.fullmatch(text) or set(text) <= {*"=_"})]
        if not filled or list(map(tidy, cells)) == headings:
            continue
        line, amount = int(table.lines[row]), "" if balance is None else cells[balance]
        label = next(filter(is_total, filled), "")
        has_id = identifier is not None and not (is_blank(cells[identifier]) or is_total(cells[identifier]))
        if row == 0 and not has_id and is_units_row(cells):
            remarks[line] = " ".join(filled)
        elif looks_like_number(amount) and not has_id and (label or (identifier is not None and len(filled) == 1)):
            words = " ".join(text for text in filled if not looks_like_number(text))
            names_a_part = word_key(words) not in ("", "total", "totals", "grandtotal")
            totals.append(TotalRow(label, amount, line, table.source(row, in_file["balance"]), names_a_part))
        elif _is_statistic(filled) or (not looks_like_number(amount) and _is_remark(filled, table)):
            remarks[line] = " ".join(filled)
        else:
            is_contract[row] = True
    return SortedRows(None if is_contract.all() else is_contract, totals, remarks)


def _odd_rows(table: Table, in_file: Mapping[str, Column]) -> Mask:
    """Those that may be no contracts, narrowed by the cheapest columns first, so that a clean book costs little."""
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


def _cells(table: Table, rows: Mask) -> Iterator[tuple[str, ...]]:
    columns = [column.keep(rows) for column in table.columns]
    return zip(*(column.by_row(np.array(column.texts(), dtype=object)) for column in columns), strict=True)


def _is_statistic(filled: list[str]) -> bool:
    return bool(_STATISTIC.fullmatch(filled[0].casefold().rstrip(":"))) and all(map(looks_like_number, filled[1:]))


def _is_remark(filled: list[str], table: Table) -> bool:
    """A footer or a section's heading. A lone code could be what is left of a contract's row, so it is not one."""
    first = filled[0]
    if len(table.columns) < 4:  # where a name with no amount is all that a bad row would show
        return len(filled) == 1 and len(first.split()) > 3
    if any(word_key(text) in SIDE_WORDS for text in filled[1:]):
        return False
    if len(filled) == 1 and (word_key(first) in SIDE_WORDS or first.isalpha() or first.startswith("#")):
        return True
    is_prose = " " in first and sum(map(str.isalpha, first)) > 3
    return (is_prose or is_total(first)) and len(filled) <= (2 if table.place.separator else 1)
