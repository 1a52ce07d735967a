"""`rules test` in a terminal."""

from rich.console import Console
from rich.text import Text

from policyengine.basics.text import counted
from policyengine.cli.terminal import plain, print_line, print_table
from policyengine.rule_tests.coverage import Coverage
from policyengine.rule_tests.running import FileOutcome, RuleTestsOutcome

_HEADINGS = {
    "limit": {"within": "Within", "boundary": "At the boundary", "breach": "In breach"},
    "requirement": {"met": "Met", "unmet": "Unmet"},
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
        if rows := [_row(each) for each in file.coverage if each.kind == kind]:
            print_table([kind.capitalize(), *headings.values()], rows, console, depth=1)
    console.print()


def _row(coverage: Coverage) -> list[Text]:
    marks = [
        plain("seen", "green") if outcome in coverage.seen else plain("NOT SEEN", "yellow")
        for outcome in _HEADINGS[coverage.kind]
    ]
    return [plain(coverage.rule), *marks]
