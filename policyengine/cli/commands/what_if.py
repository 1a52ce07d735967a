"""`policyengine what-if`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from policyengine.cli.options import ONE_PATH, PATH, Exit, format_option, periods_argument, policy_argument
from policyengine.cli.pairs import pairs
from policyengine.cli.patterns import all_paths

if TYPE_CHECKING:
    from policyengine.explanations.what_if import WhatIf

#: What `--cure` holds when it names no rule. No id can be this.
_EVERY_BREACH = "*"


def _shifts(context: click.Context, option: click.Parameter, written: tuple[str, ...]) -> str | dict[str, str]:
    if len(written) > 1 and not all("=" in each for each in written):
        raise click.BadParameter("give one size for every curve, or CURRENCY=SIZE for each")
    return written[0] if written and "=" not in written[0] else pairs(context, option, written)


def _deals(context: click.Context, option: click.Parameter, written: tuple[str, ...]) -> list[dict[str, str]]:
    return [pairs(context, option, tuple(filter(str.strip, deal.split(";")))) for deal in written]


def _cure(context: click.Context, option: click.Parameter, rule: str | None) -> str | None:
    if rule and rule.lower().endswith((".yaml", ".yml")):
        raise click.UsageError("--cure takes the word after it for a rule; put it after the policy and the periods.")
    return rule


@click.command("what-if", short_help="Try a change, find a cure, or find the shock that breaks a limit.")
@policy_argument
@periods_argument
@click.option("--member", metavar="NAME", help="In a group, the member to change, cure or stress.")
@click.option(
    "--add",
    type=PATH,
    multiple=True,
    callback=all_paths,
    metavar="FILE",
    help="Add the contracts in this positions file.",
)
@click.option(
    "--deal",
    "deals",
    multiple=True,
    callback=_deals,
    metavar="TERMS",
    help='Add a swap, loan or deposit, such as "kind=swap; fixed=pay; amount=5,000,000; term=5y".',
)
@click.option("--remove", multiple=True, metavar="ID", help="Remove this contract.")
@click.option("--remove-category", "remove_categories", multiple=True, metavar="NAME", help="Remove all its rows.")
@click.option("--fact", "facts", multiple=True, callback=pairs, metavar="NAME=VALUE", help="In the period's scale.")
@click.option(
    "--assumption",
    "assumptions",
    multiple=True,
    callback=pairs,
    metavar="PATH=VALUE",
    help="Such as deposits.savings.core=50%.",
)
@click.option("--curves-from", type=ONE_PATH, metavar="PERIOD", help="Use this other period's curves.")
@click.option(
    "--shift", multiple=True, callback=_shifts, metavar="[CURRENCY=]SIZE", help="Move the curves, as by 100bp."
)
@click.option(
    "--cure",
    is_flag=False,
    callback=_cure,
    flag_value=_EVERY_BREACH,
    metavar="[RULE]",
    help="Find the smallest swap or added capital that ends each breach, or RULE's. Put it after the periods.",
)
@click.option("--tenor", metavar="TERM", help="With --cure, try only swaps of this term.")
@click.option("--reverse-stress", is_flag=True, help="Find the smallest parallel shock at which each limit breaks.")
@click.option("--up-to", metavar="SIZE", help="With --reverse-stress, the largest shock to try.  [default: 1000bp]")
@click.option(
    "--fail-on",
    type=click.Choice(["warning", "worsening", "caution"]),
    multiple=True,
    help="Exit with 1 on a warning too; or only if the change opens or deepens a breach; or with 3 on a caution.",
)
@format_option
def command(
    policy: Path,
    periods: tuple[Path, ...],
    cure: str | None,
    fail_on: tuple[str, ...],
    output_format: str,
    **asked: Any,
) -> Exit:
    """Change the latest PERIOD, and see every limit before and after. Nothing is recorded.

    Options that change something can be repeated and combined. Cures and reverse stress start from the changed period.
    In a group, every member's limits count as well as those on the consolidated book.

    \b
    Exit codes, for the period after the changes:
      0  no limit is breached
      1  a breach
      2  bad input or usage, such as an id that matches nothing
      3  no breach found, but a limit could not be evaluated
      4  an internal fault
    """
    if not cure and not any(given for name, given in asked.items() if name != "member"):
        raise click.UsageError("Nothing is asked. Give a change such as --add FILE, or --cure or --reverse-stress.")
    from policyengine.service import what_if

    answer = what_if(policy, *periods, cure=cure == _EVERY_BREACH or cure or False, **asked)
    if output_format == "json":
        click.echo(answer.to_json())
    else:
        from policyengine.cli.analysis_text.what_if import print_what_if
        from policyengine.cli.terminal import console

        print_what_if(answer, console())
    return _exit_code(answer, fail_on)


def _exit_code(answer: "WhatIf", fail_on: tuple[str, ...]) -> Exit:
    status, levels = answer.status, list(answer.with_all_members())
    limits = [change for level in levels for change in level.limits]
    if "worsening" in fail_on:
        doubtful = {change.latest.status for change in limits if change.effect == "unknown"}
        status = "not_evaluated" if doubtful & {"not_evaluated", "breach"} else "within"
        if any(change.adds_to_a_breach for change in limits):
            status = "breach"
    has_warning = any(finding.status == "warning" for level in levels for finding in level.findings_after)
    return Exit.of_findings(
        status, fail_on, has_warning=has_warning, has_caution=any(level.cautions for level in levels)
    )
