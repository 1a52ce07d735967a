"""`policyengine check`."""

import os
from datetime import date
from pathlib import Path

import click

from policyengine.cli.dates import date_option
from policyengine.cli.ledger.recording import fail_on_option, give_outcome, recorded, recording_options
from policyengine.cli.options import LEDGER_VARIABLE, Exit, format_option, out_option, periods_argument, policy_argument


@click.command("check", short_help="Check periods against a policy and its regimes.")
@policy_argument
@periods_argument
@format_option
@out_option
@date_option("--today", "The day that deadlines count from.  [default: today]")
@fail_on_option
@click.option("--ledger", metavar="FILE_OR_URL", help="Take history from this ledger, and record the check in it.")
@recording_options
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
    from policyengine.loading import read_inputs

    if ledger is None:
        with reading_progress() as progress:
            inputs = read_inputs(policy, periods, progress=progress)
        checked = service.check_periods(inputs, today, for_report=out is not None)
        if os.environ.get(LEDGER_VARIABLE):
            click.echo(f"Nothing was recorded: `check` does not use {LEDGER_VARIABLE}, so give --ledger.", err=True)
    else:
        from policyengine.cli.ledger.hints import with_hints
        from policyengine.ledger.access import Access, everyone

        with with_hints():
            access = Access(ledger, acts_for=everyone)
            with reading_progress() as progress:
                inputs = service.read_for_ledger(access, policy, periods, progress=progress)
            checked = recorded(access, inputs, by=by, today=today, restate=restate, dry_run=dry_run, out=out)
    return give_outcome(checked, output_format, out, fail_on)
