"""`rules diff` in a terminal."""

from collections import Counter
from itertools import groupby

from rich.console import Console

from policyengine.authoring.differences.comparing import Difference, Differences
from policyengine.authoring.wording import spoken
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
        for _, rows in groupby(differences, _setting):
            _print_setting(list(rows), console)


def _is_row(difference: Difference) -> bool:
    return difference.path[0] == "measures" and len(difference.path) > 3


def _setting(difference: Difference) -> object:
    """The rows of one of a measure's tables belong together."""
    return (difference.path[:3], difference.limits) if _is_row(difference) else difference


def _print_setting(rows: list[Difference], console: Console) -> None:
    limits = in_words(rule.partition("/")[2] for rule in rows[0].limits)
    shared = rows[0].explanation.partition(f", {spoken(rows[0].path[3])}")[0] if _is_row(rows[0]) and rows[1:] else ""
    if shared and all(each.explanation.startswith(f"{shared}, ") for each in rows):
        print_line(shared + (f" (it bears on {limits}):" if limits else ":"), console, bullet="- ")
        for each in rows:
            print_line(each.explanation.removeprefix(f"{shared}, "), console, depth=1, bullet="- ")
    else:
        for each in rows:
            print_line(each.explanation + (f" It bears on {limits}." if limits else ""), console, bullet="- ")
