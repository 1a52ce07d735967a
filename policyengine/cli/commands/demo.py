"""`policyengine demo`."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from policyengine.basics.dates import long_date
from policyengine.basics.text import in_words
from policyengine.cli.options import PATH, Exit

if TYPE_CHECKING:
    from policyengine.demo.bank import DemoBank
    from policyengine.evaluation.result import Result


@click.command("demo", short_help="Write a fictional bank into a folder and check it.")
@click.argument("folder", type=PATH, required=False)
def command(folder: Path | None) -> Exit:
    """Write a fictional bank's policy and five quarters into FOLDER, record them, and write the board's report.

    Nothing is overwritten: FOLDER must be new or empty. By default it is demo-bank, or the next free name.
    """
    from policyengine.cli.result_text import print_result
    from policyengine.cli.terminal import console
    from policyengine.demo.bank import write_bank
    from policyengine.demo.year import record_quarters
    from policyengine.reports.folder import write_folder

    bank = write_bank(folder)
    *history, result = quarters = record_quarters(bank)
    report = write_folder(result, history, bank.folder / "report")
    print_result(result, console())
    _print_story(quarters)
    _print_outlook(bank, result, history)
    _print_contradictions(bank, result)
    options = ("--ledger", bank.ledger, "--today", result.checked_on, "--out", report.parent)
    click.echo(f"\nThe board's report is at {report}")
    click.echo(f"To run the check again:\n  {_command_line('check', bank.policy, bank.periods[-1], *options)}")
    click.echo(f"To open this bank in your browser:\n  {_command_line('serve', bank.folder)}")
    click.echo(f"Its record stops on {long_date(result.checked_on)}, so what fell due later shows there as overdue.")
    return Exit.CLEAR


def _print_story(quarters: Sequence["Result"]) -> None:
    """The latest quarter's worst finding in each quarter, and who was told."""
    from policyengine.evaluation.status import STATUS_WORDS

    breach = quarters[-1].findings[0]
    click.echo(f"\nHow {breach.rule} came to this:")
    for quarter in quarters:
        then = next(each for each in quarter.findings if each.lineage == breach.lineage)
        raised = [each for each in quarter.notices if each.rule == then.rule and each.raised_on == quarter.checked_on]
        told = in_words(dict.fromkeys(quarter.roles[role] for notice in raised for role in notice.to))
        figure = then.shown(then.value, quarter.currency)
        click.echo(f"  {quarter.as_of}  {figure:>7}  {STATUS_WORDS[then.status]:8} {told and f'told: {told}'}".rstrip())


def _print_outlook(bank: "DemoBank", result: "Result", history: Sequence["Result"]) -> None:
    """Print where the bank's budget would lead, and write the report with that outlook."""
    from policyengine.demo.outlook import forecast_budget
    from policyengine.reports.folder import write_folder

    plan, forecast = forecast_budget(bank, result, history)
    click.echo(f"\nThe outlook on “{forecast.outlook.plan}”:\n  {forecast.outlook.sentence}")
    click.echo(f"The report with the outlook is at {write_folder(forecast, history, bank.folder / 'outlook')}")
    click.echo(f"To forecast again:\n  {_command_line('forecast', bank.policy, bank.periods[-1], '--plan', plan)}")


def _print_contradictions(bank: "DemoBank", result: "Result") -> None:
    """Print what the bank's own history would change in its policy, and write the estimates beside the report."""
    from policyengine import service
    from policyengine.reports.estimates import write_estimates

    estimates = service.estimate(bank.policy, bank.history, rates=bank.market_rates)
    page = write_estimates(estimates, bank.folder / "estimates", result.checked_on)
    click.echo(f"\n{estimates.sentence} A draft of the policy would change:")
    for change in estimates.changes:
        click.echo(f"  {change.in_words}")
    click.echo(f"The estimates and their charts are at {page}")
    click.echo(
        f"To estimate again:\n  {_command_line('estimate', bank.policy, bank.history, '--rates', bank.market_rates)}"
    )


def _command_line(*arguments: object) -> str:
    """A command as this user would have to type it."""
    is_script = Path(sys.argv[0]).stem == "policyengine"
    program = [sys.argv[0]] if is_script else [sys.executable, "-m", "policyengine"]
    words = [*(["policyengine"] if shutil.which("policyengine") else program), *map(str, arguments)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
