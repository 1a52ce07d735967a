"""`policyengine explain`."""

from pathlib import Path

import click

from policyengine.cli.options import ONE_PATH, Exit, format_option, periods_argument, policy_argument
from policyengine.cli.pairs import pairs


@click.command("explain", short_help="Show why a limit's figure is what it is, and why it moved.")
@click.argument("rule")
@policy_argument
@periods_argument
@click.option(
    "--scope", multiple=True, callback=pairs, metavar="NAME=LABEL", help="Such as currency=USD.  [default: the worst]"
)
@click.option(
    "--breakdown", multiple=True, metavar="COLUMN", help="Split it this way.  [default: currency, band, category]"
)
@click.option("--contract", "contracts", multiple=True, metavar="ID", help="Show what this contract adds.")
@click.option(
    "--largest",
    type=click.IntRange(min=0),
    default=10,
    show_default=True,
    metavar="N",
    help="How many contracts to list.",
)
@click.option("--earlier-policy", type=ONE_PATH, metavar="FILE", help="The policy that stood in the earlier period.")
@format_option
def command(
    rule: str,
    policy: Path,
    periods: tuple[Path, ...],
    scope: dict[str, str],
    breakdown: tuple[str, ...],
    contracts: tuple[str, ...],
    largest: int,
    earlier_policy: Path | None,
    output_format: str,
) -> Exit:
    """Show RULE's formula with its numbers filled in, and the bands, categories and contracts that make it up.

    RULE is the id of a limit or of a measure. Given two periods, it also shows how much of the change came from the
    book, the curve, the assumptions and the capital.

    \b
    Exit codes:
      0  explained, and not a breach
      1  explained, and a breach
      2  bad input or usage
      3  there is no figure to explain
      4  an internal fault
    """
    from policyengine.service import explain

    explanation = explain(
        policy,
        *periods,
        rule=rule,
        scope=scope,
        breakdown=breakdown,
        contracts=contracts,
        largest=largest,
        earlier_policy=earlier_policy,
    )
    if output_format == "json":
        click.echo(explanation.to_json())
    else:
        from policyengine.cli.analysis_text.explanation import print_explanation
        from policyengine.cli.terminal import console

        print_explanation(explanation, console())
    if explanation.finding:
        return Exit.of_status(explanation.finding.status)
    return Exit.NOT_EVALUATED if explanation.reason else Exit.CLEAR
