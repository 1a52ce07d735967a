"""`policyengine explain`."""

from pathlib import Path

import click

from policyengine.cli.explaining import give_explanation, question_options
from policyengine.cli.options import ONE_PATH, Exit, format_option, periods_argument, policy_argument


@click.command("explain", short_help="Show why a limit's figure is what it is, and why it moved.")
@click.argument("rule")
@policy_argument
@periods_argument
@question_options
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
    member: str | None,
    earlier_policy: Path | None,
    output_format: str,
) -> Exit:
    """Show RULE's formula with its numbers filled in, and the bands, categories and contracts that make it up.

    RULE is the id of a limit or of a measure. Given two periods, it also shows how much of the change came from the
    book, the curve, the assumptions and the capital. A group's figure is divided by member too.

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
        member=member,
    )
    return give_explanation(explanation, output_format)
