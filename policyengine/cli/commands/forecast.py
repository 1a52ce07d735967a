"""`policyengine forecast`."""

from datetime import date
from pathlib import Path

import click

from policyengine.cli.dates import date_option
from policyengine.cli.forecasting import fastest_growth_option, give_forecast, plans_option
from policyengine.cli.ledger.recording import fail_on_option
from policyengine.cli.options import Exit, format_option, out_option, periods_argument, policy_argument


@click.command("forecast", short_help="Roll the book through a business plan, and see when each limit is reached.")
@policy_argument
@periods_argument
@plans_option
@fastest_growth_option
@format_option
@out_option
@date_option("--today", "The day that today's deadlines count from.  [default: today]")
@fail_on_option
def command(
    policy: Path,
    periods: tuple[Path, ...],
    plans: tuple[Path, ...],
    fastest_growth: bool | str,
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

    inputs = read_inputs(policy, periods)
    forecast, history = service.forecast_periods(
        inputs, plans, today=today, fastest_growth=fastest_growth, for_report=bool(out)
    )
    return give_forecast(forecast, history, output_format, out, fail_on)
