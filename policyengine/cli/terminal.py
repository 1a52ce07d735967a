"""Lines, lists and tables for a terminal of any width. Ids and figures are kept whole, so that they can be copied."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

from rich.console import Console
from rich.text import Text

from policyengine.basics.dates import long_date
from policyengine.basics.display import show_scope
from policyengine.basics.text import without_controls

MOST_OF_ONE_RULE = 12

_GAP = 2
_NARROWEST = 10


class _Console(Console):
    def on_broken_pipe(self) -> None:
        # Rich would exit with 1, which means a breach.
        raise BrokenPipeError


def console() -> Console:
    """Standard output, for results."""
    # Behind a pager, standard error still shows the terminal.
    has_terminal = sys.stdout.isatty() or sys.stderr.isatty()
    return _Console(highlight=False, emoji=False, width=None if has_terminal else 120)


def plain(text: str, style: str = "") -> Text:
    """Users' words with no power over the terminal: no markup, escape codes or line breaks."""
    return Text(without_controls(text), style)


def about(name: str, scope: Mapping[str, str]) -> str:
    return f"{name}, {show_scope(scope)}" if scope else name


def print_line(text: str, console: Console, depth: int = 0, style: str = "", bullet: str = "") -> None:
    """Wrapped lines keep the indent, and hang under the bullet."""
    _print(_wrapped(Text("  " * depth + bullet), plain(text, style), console), console)


def print_unwrapped(text: str, console: Console, style: str = "") -> None:
    """For a path, a hash or a `file:line`, which a person will paste or a program will look for."""
    _print([plain(text, style)], console)


def print_opening(institution_name: str, as_of: date, console: Console) -> None:
    print_line(f"{institution_name}, as of {long_date(as_of)}", console, style="bold")


def print_heading(heading: str, console: Console) -> None:
    console.print()
    print_line(heading, console, style="bold")


def shortened(lines: Sequence[str], ending: str = "", most: int = MOST_OF_ONE_RULE) -> list[str]:
    """The first few, and a count of the rest."""
    return [*lines] if len(lines) <= most else [*lines[:most], f"and {len(lines) - most:,} more{ending}"]


def print_list(heading: str, lines: Sequence[str], console: Console) -> None:
    if lines:
        print_heading(heading, console)
        _print((each for line in lines for each in _wrapped(Text("- "), plain(line), console)), console)


def print_table(
    headings: Sequence[str],
    rows: Iterable[Sequence[str | Text]],
    console: Console,
    total: Sequence[str] = (),
    depth: int = 0,
) -> None:
    """A heading that starts with `>` is over figures, which are set to the right. One with `~` is over sentences.

    In a table that is too wide, sentences go beneath their row. If that is not enough the widest columns of words are
    narrowed, and a cell that overruns its column pushes the rest of its row to the next line.
    """
    indent = Text("  " * depth)
    narrowed = Console(width=max(console.width - len(indent), _NARROWEST))
    _print([Text(), *(indent + line for line in _table_lines(headings, rows, total, narrowed))], console)


def _table_lines(
    headings: Sequence[str], rows: Iterable[Sequence[str | Text]], total: Sequence[str], console: Console
) -> list[Text]:
    cells = [[cell if isinstance(cell, Text) else plain(cell) for cell in row] for row in (*rows, total) if row]
    titles = [plain(heading.lstrip(">~"), "bold") for heading in headings]
    widths = {at: max(row[at].cell_len for row in (titles, *cells)) for at in range(len(headings))}
    widths = {at: width for at, width in widths.items() if width}
    beneath = [at for at in widths if headings[at].startswith("~") and _span(widths) > console.width]
    widths = {at: width for at, width in widths.items() if at not in beneath}
    figures = {at for at in widths if headings[at].startswith(">")}
    for at in sorted(widths.keys() - figures, key=lambda at: -widths[at]):
        if (excess := _span(widths) - console.width) > 0:
            widths[at] = min(widths[at], max(widths[at] - excess, _NARROWEST))

    def lines_of(row: Sequence[Text]) -> Iterator[Text]:
        yield from _row_lines(row, widths, figures, console)
        for at in beneath if row is not titles else ():
            yield from _wrapped(Text(" " * 4), row[at], console) if row[at] else ()

    rule = [Text("─" * (console.width if beneath else min(_span(widths), console.width)))]
    body = [[*lines_of(row)] for row in cells]
    if total:
        body.insert(-1, rule)
    return [*lines_of(titles), *rule, *(line for lines in body for line in lines)]


def _span(widths: Mapping[int, int]) -> int:
    return sum(widths.values()) + _GAP * (len(widths) - 1)


def _row_lines(row: Sequence[Text], widths: Mapping[int, int], figures: set[int], console: Console) -> Iterator[Text]:
    line, edge = Text(), 0
    for at, width in widths.items():
        cell = row[at]
        start = edge + (width - cell.cell_len if at in figures else 0)
        edge += width + _GAP
        if not cell:
            continue
        if line and line.cell_len + _GAP > start:
            yield line
            line = Text()
        if start + cell.cell_len <= console.width:
            line = Text.assemble(line, " " * (start - line.cell_len), cell)
        else:
            yield from [line] if line else ()
            *full, line = _wrapped(Text(" " * min(start, max(console.width - cell.cell_len, 4))), cell, console)
            yield from full
    yield line


def _wrapped(lead: Text, text: Text, console: Console) -> Iterator[Text]:
    """The lines after the first hang under it."""
    for index, line in enumerate(text.wrap(console, max(console.width - lead.cell_len, _NARROWEST), overflow="fold")):
        line.rstrip()
        yield Text.assemble(" " * lead.cell_len if index else lead, line)


def _print(lines: Iterable[Text], console: Console) -> None:
    console.print(Text("\n").join(lines), soft_wrap=True)
