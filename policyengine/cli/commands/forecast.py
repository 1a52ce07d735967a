"""`policyengine forecast`."""

from datetime import date
from pathlib import Path

import click

from policyengine.cli.dates import date_option
from policyengine.cli.ledger.recording import fail_on_option
from policyengine.cli.options import (
    ONE_PATH,
    Exit,
    format_option,
    out_option,
    periods_argument,
    policy_argument,
)

#: What `--fastest-growth` holds when it names no category.
_AS_PLANNED = "*"


@click.command("forecast", short_help="Roll the book through a business plan, and see when each limit is reached.")
@policy_argument
@periods_argument
@click.option("--plan", "plans", type=ONE_PATH, multiple=True, required=True, metavar="FILE", help="Repeat to compare.")
@click.option(
    "--fastest-growth",
    is_flag=False,
    flag_value=_AS_PLANNED,
    metavar="[CATEGORY]",
    help="Find the fastest growth within every limit: of CATEGORY, or of those that the plan grows. Put it last.",
)
@format_option
@out_option
@date_option("--today", "The day that today's deadlines count from.  [default: today]")
@fail_on_option
def command(
    policy: Path,
    periods: tuple[Path, ...],
    plans: tuple[Path, ...],
    fastest_growth: str | None,
    output_format: str,
    out: Path | None,
    today: date | None,
    fail_on: tuple[str, ...],
) -> Exit:
    """Check the latest PERIOD, and then every limit at each quarter-end of the plan. Nothing is recorded.

    \b
    Exit codes, for the worst of today and every date of every plan:
      0  nothing is breached
      1  a breach
      2  bad input or usage
      3  no breach found, but a limit could not be evaluated
      4  an internal fault
    """
    from policyengine import service
    from policyengine.loading import read_inputs

    growing = fastest_growth == _AS_PLANNED or fastest_growth or False
    inputs = read_inputs(policy, periods)
    forecast, history = service.forecast_periods(inputs, plans, today=today, fastest_growth=growing)
    if out:
        from policyengine.reports.folder import write_folder

        click.echo(f"The report is at {write_folder(forecast, history, out)}", err=True)
    if output_format == "json":
        click.echo(forecast.to_json())
    else:
        from policyengine.cli.forecast_text import print_forecast
        from policyengine.cli.terminal import console

        print_forecast(forecast, console())
    has_warning = any(path.warns_on for outlook in forecast.outlooks for path in outlook.limits)
    has_caution = any(checked.cautions for checked in forecast.with_all_members())
    return Exit.of_findings(forecast.status, fail_on, has_warning=has_warning, has_caution=has_caution)
