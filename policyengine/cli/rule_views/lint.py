"""`rules lint` in a terminal."""

from rich.console import Console

from policyengine.authoring.linting.remarks import LintReport
from policyengine.basics.text import counted
from policyengine.cli.terminal import print_line, print_unwrapped


def print_lint(report: LintReport, console: Console) -> None:
    for each in report.problems:
        print_unwrapped(str(each), console, "red" if each.severity == "error" else "yellow")
    errors, warnings = report.count("error"), report.count("warning")
    found = f"{counted(errors, 'error')} and {counted(warnings, 'warning')}" if report.problems else "No problem"
    print_line(f"{found} in {counted(len(report.files), 'file')}.", console)
