"""`policyengine rules`."""

import os
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from policyengine.basics.text import without_controls
from policyengine.cli.dates import date_option
from policyengine.cli.options import ONE_PATH, PATH, Exit, format_option
from policyengine.cli.patterns import expand, one_name

if TYPE_CHECKING:
    from rich.console import Console

    from policyengine.evaluation.records import Record

MOST_PROCESSES = 4  # each holds one institution's book

Answer = TypeVar("Answer", bound="Record")


@click.group("rules", short_help="Read, check, test and compare regimes and policies.")
def command() -> None:
    """Tools for those who write or adapt a rule file: a regulator's regime or a board's policy."""


def _tell(answer: Answer, output_format: str, view: Callable[[Answer, "Console"], None]) -> None:
    from policyengine.cli.terminal import console

    if output_format == "json":
        click.echo(answer.model_dump_json(indent=2))
    else:
        view(answer, console())


@command.command("list", short_help="List the editions that ship with the engine.")
@format_option
def list_shipped(output_format: str) -> Exit:
    """List the editions that ship with the engine. A policy names one, or its family, under `regimes`."""
    from policyengine.authoring.listing import list_editions
    from policyengine.cli.rule_views.editions import print_editions

    _tell(list_editions(), output_format, print_editions)
    return Exit.CLEAR


@command.command("show", short_help="Read an edition or a policy as a rulebook.")
@click.argument("name", metavar="RULES", callback=one_name)
@date_option("--as-of", "The date whose editions and bounds are shown.  [default: today]")
@format_option
def show(name: str, as_of: date | None, output_format: str) -> Exit:
    """Print RULES, an edition or a file, in sentences, with all that it inherits and the data that it needs."""
    from policyengine.authoring.showing.rulebook import outline_of
    from policyengine.cli.rule_views.outline import print_outline

    _tell(outline_of(name, as_of or date.today()), output_format, print_outline)
    return Exit.CLEAR


@command.command("lint", short_help="Find faults in rule files, with no data.")
@click.argument("names", metavar="[RULES]...", nargs=-1)
@date_option("--today", "The day that review dates are held against.  [default: today]")
@click.option(
    "--fail-on",
    type=click.Choice(["warning", "caution"]),
    help="Exit on a warning too: with 1, or for `caution` with 3.",
)
@format_option
def run_lint(names: tuple[str, ...], today: date | None, fail_on: str | None, output_format: str) -> Exit:
    """Find what is wrong or doubtful in regimes and policies.

    RULES are editions, files or folders; by default this folder. Exits with 1 on an error, and with 2 if there is no
    rule file to read.
    """
    from policyengine.authoring.linting.running import lint
    from policyengine.cli.rule_views.lint import print_lint

    report = lint(expand(names) or ["."], today or date.today())
    _tell(report, output_format, print_lint)
    status, remarked = "breach" if report.count("error") else "within", bool(report.problems)
    return Exit.of_findings(status, [fail_on] if fail_on else [], has_warning=remarked, has_caution=remarked)


@command.command("test", short_help="Run the cases that stand beside rule files.")
@click.argument("names", metavar="[RULES]...", nargs=-1)
@click.option("--require-coverage", is_flag=True, help="Fail unless every limit and requirement is fully covered.")
@format_option
def run_tests(names: tuple[str, ...], require_coverage: bool, output_format: str) -> Exit:
    """Run the cases in NAME.test.yaml against NAME.yaml.

    RULES are editions, files or folders; by default this folder. Exits with 1 if a case fails or there are no tests,
    and with 2 if a file cannot be read.
    """
    from policyengine.cli.rule_views.rule_tests import print_outcome
    from policyengine.rule_tests.running import run_rule_tests

    outcome = run_rule_tests(expand(names) or ["."], require_coverage=require_coverage)
    _tell(outcome, output_format, print_outcome)
    return Exit.CLEAR if outcome.passed else Exit.BREACH


@command.command("diff", short_help="Say what changed between two editions or two policies.")
@click.argument("old", callback=one_name)
@click.argument("new", callback=one_name)
@format_option
def diff(old: str, new: str, output_format: str) -> Exit:
    """Say in words what changed from OLD to NEW, and whether it is tighter or looser. Each is an edition or a file."""
    from policyengine.authoring.differences.comparing import compare
    from policyengine.cli.rule_views.differences import print_differences

    _tell(compare(old, new, date.today()), output_format, print_differences)
    return Exit.CLEAR


@command.command("impact", short_help="Try a draft beside the current edition on many institutions.")
@click.argument("current", callback=one_name)
@click.argument("draft", callback=one_name)
@click.argument("folder", type=ONE_PATH)
@date_option("--as-of", "The reporting date to use.  [default: each institution's latest]")
@date_option("--bounds-on", "Try the bounds that stand on this day.  [default: the reporting date]")
@click.option("--currency", metavar="CODE", help="The currency of institutions that have no policy.yaml.")
@click.option("--out", type=PATH, metavar="DIR", help="Write impact.html, impact.csv and impact.json to this folder.")
@format_option
def impact(
    current: str,
    draft: str,
    folder: Path,
    as_of: date | None,
    bounds_on: date | None,
    currency: str | None,
    out: Path | None,
    output_format: str,
) -> Exit:
    """Find who would newly breach, and who would be cured, if DRAFT replaced CURRENT.

    FOLDER has a folder for each institution, with its policy.yaml and its periods. Exits with 3 if some institution
    could not be read or evaluated; the rest are still reported.
    """
    from policyengine.cli.rule_views.impact import print_impact
    from policyengine.impact.outputs import write_outputs
    from policyengine.impact.study import study

    processes = min(os.cpu_count() or 1, MOST_PROCESSES)
    report = study(
        current, draft, folder, as_of=as_of, bounds_on=bounds_on, currency=currency, leave_out=out, processes=processes
    )
    if out:
        click.echo(without_controls(f"The page is at {write_outputs(report, out)}"), err=True)
    _tell(report, output_format, print_impact)
    return Exit.CLEAR if report.is_complete else Exit.NOT_EVALUATED
