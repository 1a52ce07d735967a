"""`rules diff` in a terminal."""

from collections import Counter
from itertools import groupby

from rich.console import Console

from policyengine.authoring.differences.comparing import Difference, Differences
from policyengine.basics.text import in_words
from policyengine.cli.terminal import print_heading, print_line

_EFFECTS = {
    "tighter": "Tighter",
    "looser": "Looser",
    "changed": "Changed: neither tighter nor looser, or only data can tell",
    "reworded": "Reworded",
}


def print_differences(report: Differences, console: Console) -> None:
    count = Counter(each.effect for each in report.differences)
    summary = in_words(f"{number:,} {effect}" for effect, number in count.items()) or "no difference"
    print_line(f"From {report.old} to {report.new}: {summary}.", console, style="bold")
    for effect, differences in groupby(report.differences, lambda each: each.effect):
        print_heading(_EFFECTS[effect], console)
        for (table, limits), rows in groupby(differences, lambda each: (each.table, each.limits)):
            _print_alike(list(rows), table, in_words(rule.partition("/")[2] for rule in limits), console)


def _print_alike(differences: list[Difference], table: str, limits: str, console: Console) -> None:
    """The rows of one of a measure's tables go under its name."""
    if table and len(differences) > 1:
        print_line(f"{table} (it bears on {limits}):" if limits else f"{table}:", console, bullet="- ")
        for each in differences:
            print_line(each.explanation.removeprefix(f"{table}, "), console, depth=1, bullet="- ")
    else:
        for each in differences:
            print_line(each.explanation + (f" It bears on {limits}." if limits else ""), console, bullet="- ")
