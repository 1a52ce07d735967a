"""`policyengine check`."""

import os
from datetime import date
from pathlib import Path

import click

from policyengine.basics.text import in_words, without_controls
from policyengine.cli.dates import date_option
from policyengine.cli.options import LEDGER_VARIABLE, Exit, format_option, out_option, periods_argument, policy_argument


@click.command("check", short_help="Check periods against a policy and its regimes.")
@policy_argument
@periods_argument
@format_option
@out_option
@date_option("--today", "The day that deadlines count from.  [default: today]")
@click.option(
    "--fail-on",
    type=click.Choice(["warning", "caution"]),
    multiple=True,
    help="Exit with 1 on a warning too; or with 3 on a caution, such as a failed control. It can be given twice.",
)
@click.option("--ledger", metavar="FILE_OR_URL", help="Take history from this ledger, and record the check in it.")
@click.option("--dry-run", is_flag=True, help="Read the ledger, and record nothing.")
@click.option("--restate", metavar="REASON", help="Replace the figures of a recorded date. The old ones are kept.")
@click.option("--by", metavar="NAME", help="Who is recording it.  [default: the login name]")
def command(
    policy: Path,
    periods: tuple[Path, ...],
    output_format: str,
    out: Path | None,
    today: date | None,
    fail_on: tuple[str, ...],
    ledger: str | None,
    dry_run: bool,
    restate: str | None,
    by: str | None,
) -> Exit:
    """Check the latest PERIOD against POLICY and its regimes. Earlier periods are its history.

    \b
    Exit codes:
      0  nothing is breached
      1  a breach
      2  bad input or usage
      3  no breach found, but a limit could not be evaluated
      4  an internal fault
    """
    if ledger is None and (dry_run or restate is not None or by is not None):
        raise click.UsageError("--dry-run, --restate and --by are for a ledger; give --ledger too.")
    from policyengine import service
    from policyengine.cli.progress import reading_progress
    from policyengine.cli.results import give_result
    from policyengine.loading import read_inputs

    with reading_progress() as progress:
        inputs = read_inputs(policy, periods, progress=progress)
    if ledger is None:
        checked = service.check_periods(inputs, today)
        if os.environ.get(LEDGER_VARIABLE):
            click.echo(f"Nothing was recorded: `check` does not use {LEDGER_VARIABLE}, so give --ledger.", err=True)
    else:
        from policyengine.cli.ledger.hints import with_hints
        from policyengine.ledger.access import Access

        access = Access(ledger)
        with with_hints():
            checked = service.record(
                access, inputs, by=by, today=today, restate=restate, dry_run=dry_run, with_history=out is not None
            )
        dates = in_words(map(str, checked.dates))
        told = (
            f"Recorded {dates} in {access.store.source}."
            if dates
            else f"{access.store.source} already has these figures."
        )
        click.echo("A dry run: nothing was recorded." if dry_run else without_controls(told), err=True)
    result = checked.result
    give_result(result, checked.history, output_format, out)
    has_warning = any(finding.status == "warning" for finding in result.findings)
    return Exit.of_findings(result.status, fail_on, has_warning=has_warning, has_caution=bool(result.cautions))
