"""`rules impact` in a terminal."""

from rich.console import Console

from policyengine.cli.terminal import print_heading, print_line, print_list, print_table, shortened
from policyengine.impact.contents import document_of
from policyengine.impact.report import Impact
from policyengine.reports.document import Points, Table, Verdict

MOST_OF_ONE_KIND = 20

_WHERE_ALL_ARE = "; --out and --format json have them all."


def print_impact(impact: Impact, console: Console) -> None:
    document = document_of(impact)
    print_line(document.basis + (f", as of {document.as_of}" if document.as_of else ""), console, style="bold")
    for section in document.sections:
        for block in section.blocks:
            match block:
                case Verdict():
                    console.print()
                    print_line(block.sentence, console)
                case Table():
                    print_heading(block.title or section.title, console)
                    _print_table(block, console)
                case Points():
                    lines = shortened(block.items, _WHERE_ALL_ARE, MOST_OF_ONE_KIND)
                    print_list(block.title or section.title, lines, console)


def _print_table(table: Table, console: Console) -> None:
    headings = [f">{each.heading}" if each.kind == "figure" else each.heading for each in table.columns]
    print_table(headings, ([cell.text for cell in row.cells] for row in table.rows[:MOST_OF_ONE_KIND]), console)
    if len(table.rows) > MOST_OF_ONE_KIND:
        print_line(f"and {len(table.rows) - MOST_OF_ONE_KIND:,} more{_WHERE_ALL_ARE}", console)
