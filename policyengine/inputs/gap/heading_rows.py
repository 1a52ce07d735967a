"""The rows that head a printed schedule, and the width that they set."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest

from policyengine.basics.problems import Problems
from policyengine.inputs.formats.cells import tidy
from policyengine.inputs.formats.tables import Grid, HeadingScore, too_many_cells
from policyengine.inputs.gap.labels import sides_headed
from policyengine.inputs.titles import is_units_row


def with_joined_headings(grid: Grid, heading_row: int, is_band: Callable[[str], bool], score: HeadingScore) -> Grid:
    """A printed heading may run over two rows: `1 to 3` above `months`, or `Non-interest` above `bearing`."""
    rows = list(grid.rows)
    for other in (heading_row + 1, heading_row - 1):
        if 0 <= other < len(rows) and sum(map(bool, rows[other])) > 1 and not _gives_money(rows[other]):
            upper, lower = rows[min(other, heading_row)], rows[max(other, heading_row)]
            pairs = list(zip_longest(upper, lower, fillvalue=""))
            joined = [tidy(above if above == below else f"{above} {below}") for above, below in pairs]
            split_bands = sum(all(pair) and is_band(text) for pair, text in zip(pairs, joined, strict=True))
            if split_bands > 1 and score(joined) >= score(rows[heading_row]):
                rows[heading_row], rows[other] = joined, []
                break
    return replace(grid, rows=rows)


def take_units(grid: Grid, heading_row: int) -> tuple[Grid, str]:
    """The grid without any row of units under its headings, and that row's text. `Assets (£000)` is no such row."""
    rows = list(grid.rows)
    below = rows[heading_row + 1] if heading_row + 1 < len(rows) else []
    if not is_units_row(below) or tidy(below[0]).isalpha() or any(map(sides_headed, below)):
        return grid, ""
    rows[heading_row + 1] = []
    return replace(grid, rows=rows), tidy(" ".join(dict.fromkeys(below)))


def _gives_money(row: Sequence[str]) -> bool:
    return is_units_row(row) and not any(re.search("day|month|year", text, re.IGNORECASE) for text in row)


def refuse_overflow(grid: Grid, heading_row: int, problems: Problems) -> None:
    """An unquoted `2,500` pushes the rest of its row one band along, and may push only a blank off the end."""
    width = len(grid.rows[heading_row])
    rows = list(zip(grid.rows, grid.lines, strict=True))[heading_row + 1 :]
    usual = min((len(row) for row, _ in rows if len(row) >= width), default=width)
    for row, line in rows if grid.place.separator else ():
        is_split = len(row) > usual and grid.place.separator == "," and re.search(r"\d,\d{3}\b", ",".join(row))
        if is_split or "".join(row[width:]).strip():
            problems.add(grid.place.at(line), too_many_cells(width))
