"""Recording periods in a ledger, for `check --ledger` and `ledger record`."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from policyengine.basics.text import in_words, without_controls
from policyengine.cli.dates import Command, date_option
from policyengine.cli.ledger.options import given_access, runner_option, with_ledger
from policyengine.cli.options import PATH, Exit, format_option, out_option
from policyengine.cli.patterns import all_paths

if TYPE_CHECKING:
    from policyengine.evaluation.evaluator import CheckInput
    from policyengine.ledger.access import Access
    from policyengine.recordkeeping import Ledger
    from policyengine.service import Checked

fail_on_option = click.option(
    "--fail-on",
    type=click.Choice(["warning", "caution"]),
    multiple=True,
    help="Exit with 1 on a warning too; or with 3 on a caution, such as a failed control. It can be given twice.",
)


def recording_options(function: Command) -> Command:
    """Add --dry-run and --restate."""
    replacing = "Replace the figures of a recorded date. The old ones are kept."
    function = click.option("--restate", metavar="REASON", help=replacing)(function)
    return click.option("--dry-run", is_flag=True, help="Read the ledger, and record nothing.")(function)


def recorded(
    access: "Access",
    inputs: Sequence["CheckInput"],
    *,
    by: str | None,
    today: date | None,
    restate: str | None,
    dry_run: bool,
    out: Path | None,
) -> "Checked":
    """Return the outcome of recording these periods, after telling the user what was recorded."""
    from policyengine import service

    checked = service.record(
        access, inputs, by=by, today=today, restate=restate, dry_run=dry_run, with_history=out is not None
    )
    dates, ledger = in_words(map(str, checked.dates)), access.store.source
    told = f"Recorded {dates} in {ledger}." if dates else f"{ledger} already has these figures."
    if inputs[-1].members:
        members = in_words(checked.member_dates)
        told += f" Members recorded: {members}." if members else " No member had anything new to record."
    click.echo("A dry run: nothing was recorded." if dry_run else without_controls(told), err=True)
    return checked


def give_outcome(checked: "Checked", output_format: str, out: Path | None, fail_on: Sequence[str]) -> Exit:
    """Give the user the result, and return the exit code for it."""
    from policyengine.cli.results import give_result

    result = checked.result
    give_result(result, checked.history, output_format, out)
    results = list(result.with_all_members())
    has_warning = any(finding.status == "warning" for checked in results for finding in checked.findings)
    has_caution = any(checked.cautions for checked in results)
    return Exit.of_findings(result.status, fail_on, has_warning=has_warning, has_caution=has_caution)


@click.command(short_help="Check periods under the policy in force, and record them.")
@click.argument("periods", metavar="PERIOD...", type=PATH, nargs=-1, required=True, callback=all_paths)
@with_ledger
@format_option
@out_option
@date_option("--today", "The day that deadlines count from.  [default: today]")
@fail_on_option
@recording_options
@runner_option
def record(
    ledger: "Ledger",
    periods: tuple[Path, ...],
    output_format: str,
    out: Path | None,
    today: date | None,
    fail_on: tuple[str, ...],
    dry_run: bool,
    restate: str | None,
    by: str | None,
) -> Exit:
    """Check each PERIOD under the version of the policy in force on its date, and record it.

    The result is the latest period's, and the exit codes are those of `policyengine check`.
    """
    from policyengine import service
    from policyengine.cli.progress import reading_progress

    access = given_access()
    with reading_progress() as progress:
        inputs = service.read_governed(access, periods, progress=progress)
    checked = recorded(access, inputs, by=by, today=today, restate=restate, dry_run=dry_run, out=out)
    return give_outcome(checked, output_format, out, fail_on)
