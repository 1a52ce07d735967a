"""What `forecast` and `ledger forecast` share: their options, and how the answer is given."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from policyengine.cli.options import ONE_PATH, Exit

if TYPE_CHECKING:
    from policyengine.evaluation.result import Result
    from policyengine.planning.forecast import Forecast

#: What `--fastest-growth` holds when it names no category.
_AS_PLANNED = "*"

plans_option = click.option(
    "--plan", "plans", type=ONE_PATH, multiple=True, required=True, metavar="FILE", help="Repeat to compare."
)
fastest_growth_option = click.option(
    "--fastest-growth",
    is_flag=False,
    flag_value=_AS_PLANNED,
    metavar="[CATEGORY]",
    callback=lambda context, option, asked: asked == _AS_PLANNED or asked or False,
    help="Find the fastest growth within every limit: of CATEGORY, or of those that the plan grows. Put it last.",
)


def give_forecast(
    forecast: "Forecast", history: Sequence["Result"], output_format: str, out: Path | None, fail_on: tuple[str, ...]
) -> Exit:
    """Print the forecast, write its report into any folder `out`, and return the exit code for its worst date."""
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
