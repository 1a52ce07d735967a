"""`rules impact` in a terminal."""

from collections import Counter

from rich.console import Console

from policyengine.authoring.impact import wording
from policyengine.authoring.impact.report import OUTCOME_WORDS, Impact
from policyengine.cli.terminal import print_line, print_list, print_table, shortened

MOST_OF_ONE_KIND = 20

_WHERE_ALL_ARE = "--out and --format json have them all"


def print_impact(impact: Impact, console: Console) -> None:
    print_line(f"{impact.draft.id} beside {impact.current.id}. {wording.dates(impact)}", console, style="bold")
    print_line(wording.verdict(impact), console)
    if impact.rules:
        counts = [(rule.rule, *(f"{number:,}" for number in rule.outcomes.values())) for rule in impact.rules]
        print_table(("Rule", *(f">{words}" for words in OUTCOME_WORDS.values())), counts, console)
    spreads = [
        (rule.rule, edition, *wording.spread_cells(spread))
        for rule in impact.rules
        for edition, spread in (("Current", rule.current), ("Draft", rule.draft))
        if spread
    ]
    if spreads:
        print_table(
            ("Spread of values", "Edition", *(f">{each}" for each in wording.SPREAD_HEADINGS)), spreads, console
        )
    _print_affected(impact, console)
    lists = {
        "Not evaluated": [f"{wording.few(names)}, on {why}" for why, names in wording.unevaluated(impact).items()],
        "Could not be read": [problem for each in impact.institutions for problem in each.problems],
        "Notes": [f"{wording.few(names)}: {note}" for note, names in wording.shared_notes(impact).items()],
    }
    for heading, lines in lists.items():
        print_list(heading, shortened(lines, f"; {_WHERE_ALL_ARE}.", MOST_OF_ONE_KIND), console)


def _print_affected(impact: Impact, console: Console) -> None:
    rows, seen = [], Counter[str]()
    for each, rule in wording.affected(impact):
        seen[outcome := OUTCOME_WORDS[rule.outcome]] += 1
        if seen[outcome] <= MOST_OF_ONE_KIND:
            standings = (wording.standing(finding, each.currency) for finding in (rule.current, rule.draft))
            rows.append((outcome, each.name, rule.rule, *standings))
    if rows:
        print_table(("Outcome", "Institution", "Rule", "Current", "Draft"), rows, console)
    for outcome, number in seen.items():
        if number > MOST_OF_ONE_KIND:
            print_line(f"{outcome}: {number - MOST_OF_ONE_KIND:,} more; {_WHERE_ALL_ARE}.", console)
