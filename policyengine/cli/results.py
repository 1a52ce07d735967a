"""Gives the user a result."""

from collections.abc import Sequence
from pathlib import Path

import click

from policyengine.evaluation.result import Result


def give_result(result: Result, history: Sequence[Result], output_format: str, out: Path | None) -> None:
    if out:
        from policyengine.reports.folder import write_folder

        click.echo(f"The report is at {write_folder(result, history, out)}", err=True)
    if output_format == "json":
        click.echo(result.to_json())
    else:
        from policyengine.cli.result_text import print_result
        from policyengine.cli.terminal import console

        print_result(result, console())
