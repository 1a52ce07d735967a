"""`rules test` in a terminal."""

from rich.console import Console
from rich.text import Text

from policyengine.basics.text import counted
from policyengine.cli.terminal import plain, print_line, print_table
from policyengine.rule_tests.coverage import NOT_APPLICABLE, Coverage
from policyengine.rule_tests.running import FileOutcome, RuleTestsOutcome

_HEADINGS = {
    "limit": {"within": "Within", "boundary": "At the boundary", "breach": "In breach"},
    "requirement": {"met": "Met", "unmet": "Unmet"},
    "control": {"passed": "Passed", "failed": "Failed"},
    "duty": {"applies": "Applies"},
}
_INHERITED = (
    "An inherited case expects the parent's figures. Where you meant to change them, write a case of the same name "
    "with the new ones, or list its name under `drops`."
)


def print_outcome(outcome: RuleTestsOutcome, console: Console) -> None:
    for file in outcome.files:
        _print_file(file, console)
    cases = [case for file in outcome.files for case in file.cases]
    failed = sum(not case.passed for case in cases)
    uncovered = sum(bool(each.missing) for file in outcome.files for each in file.coverage)
    summary = f"{counted(len(cases) - failed, 'case')} passed, {failed:,} failed" if cases else "no tests were found"
    if cases:
        summary += f"; {counted(uncovered, 'rule')} not fully covered" if uncovered else "; every rule is covered"
        if not outcome.passed and not failed and not uncovered:
            summary += "; a file or folder that was named has no tests"
    word, style = ("Passed", "green") if outcome.passed else ("FAILED", "bold red")
    print_line(f"{word}: {summary}.", console, style=style)


def _print_file(file: FileOutcome, console: Console) -> None:
    passed = sum(case.passed for case in file.cases)
    summary = file.reason or f"{passed:,} of {counted(len(file.cases), 'case')} passed"
    print_line(f"{file.name}: {summary}", console, style="bold")
    for case in file.cases:
        if not case.passed:
            print_line(f"FAILED{' (inherited)' if case.inherited else ''} {case.name}", console, 1, "bold red")
        for problem in case.problems:
            print_line(str(problem), console, depth=2)
    if any(case.inherited and not case.passed for case in file.cases):
        print_line(_INHERITED, console, depth=1)
    for kind, headings in _HEADINGS.items() if file.cases else ():
        _print_coverage(kind, headings, [rule for rule in file.coverage if rule.kind == kind], console)
    ratings = [rule for rule in file.coverage if rule.kind == "rating" and file.cases]
    if ratings:
        rows = [
            [plain(rule.rule), plain(", ".join(rule.seen), "green"), plain(", ".join(rule.missing), "yellow")]
            for rule in ratings
        ]
        print_table(
            ["Rating", "Grades seen", "NOT SEEN" if any(rule.missing for rule in ratings) else ""],
            rows,
            console,
            depth=1,
        )
    console.print()


def _print_coverage(kind: str, headings: dict[str, str], rules: list[Coverage], console: Console) -> None:
    if any(NOT_APPLICABLE in (*rule.seen, *rule.missing) for rule in rules):
        headings = headings | {NOT_APPLICABLE: "Does not apply"}
    if rules:
        rows = [[plain(rule.rule), *(_mark(rule, outcome) for outcome in headings)] for rule in rules]
        print_table([kind.capitalize(), *headings.values()], rows, console, depth=1)


def _mark(coverage: Coverage, outcome: str) -> Text:
    if outcome in coverage.seen:
        return plain("seen", "green")
    return plain("NOT SEEN" if outcome in coverage.missing else "", "yellow")
