"""What `explain` and `ledger explain` share."""

from typing import TYPE_CHECKING

import click

from policyengine.cli.dates import Command
from policyengine.cli.options import Exit
from policyengine.cli.pairs import pairs

if TYPE_CHECKING:
    from policyengine.explanations.explanation import Explanation

_OPTIONS = (
    click.option(
        "--scope",
        multiple=True,
        callback=pairs,
        metavar="NAME=LABEL",
        help="Such as currency=USD.  [default: the worst]",
    ),
    click.option(
        "--breakdown", multiple=True, metavar="COLUMN", help="Split it this way.  [default: currency, band, category]"
    ),
    click.option("--member", metavar="NAME", help="In a group, explain this member's own rule."),
    click.option("--contract", "contracts", multiple=True, metavar="ID", help="Show what this contract adds."),
    click.option(
        "--largest",
        type=click.IntRange(min=0),
        default=10,
        show_default=True,
        metavar="N",
        help="How many contracts to list.",
    ),
)


def question_options(function: Command) -> Command:
    """Add the options that choose a finding and how to split it."""
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def give_explanation(explanation: "Explanation", output_format: str) -> Exit:
    """Give the user an explanation, and return the exit code for its finding."""
    if output_format == "json":
        click.echo(explanation.to_json())
    else:
        from policyengine.cli.analysis_text.explanation import print_explanation
        from policyengine.cli.terminal import console

        print_explanation(explanation, console())
    if explanation.finding:
        return Exit.of_status(explanation.finding.status)
    return Exit.NOT_EVALUATED if explanation.reason else Exit.CLEAR
