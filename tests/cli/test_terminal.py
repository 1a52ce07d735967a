from io import StringIO

import pytest
from rich.console import Console

from policyengine.cli.terminal import print_list, print_table

HEADINGS = ("Status", "Rule", ">Value", ">Limit", "History", "~Action")
ROWS = [
    ("BREACH", "island-2027/authorised-counterparties", "EUR 1,250,000", "at most 0", "since 2026-06-30", "Sell them"),
    ("Within", "board/gap", "3%", "at most 15%", "", ""),
]


def printed(width, printing):
    console = Console(file=StringIO(), width=width)
    printing(console)
    return console.file.getvalue().splitlines()[1:]


def test_a_table_that_fits_has_a_line_for_each_row():
    lines = printed(80, lambda console: print_table(("Id", ">Adds"), [("资本", "5%")], console, ("Total", "100%")))
    assert lines == ["Id     Adds", "───────────", "资本     5%", "───────────", "Total  100%"]


def test_a_long_name_pushes_the_rest_of_its_row_down():
    assert printed(80, lambda console: print_table(HEADINGS, ROWS, console))[2:] == [
        "BREACH  island-2027/authorised-counterparties",
        "                                    EUR 1,250,000    at most 0  since 2026-06-30",
        "    Sell them",
        "Within  board/gap                              3%  at most 15%",
    ]


@pytest.mark.parametrize("width", range(41, 121, 6))
def test_at_any_width_no_cell_is_lost_or_cut(width):
    lines = printed(width, lambda console: print_table(HEADINGS, ROWS, console))
    assert max(map(len, lines)) <= width
    assert all(line == line.rstrip() for line in lines)
    assert " ".join(lines).partition("─ ")[2].split() == [word for row in ROWS for cell in row for word in cell.split()]


def test_a_list_hangs_under_its_dashes_and_obeys_no_markup():
    lines = printed(20, lambda console: print_list("Notes", ["[red]one two three four"], console))
    assert lines == ["Notes", "- [red]one two three", "  four"]
