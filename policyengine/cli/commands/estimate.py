"""`policyengine estimate`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from policyengine.basics.problems import InputError, Source
from policyengine.cli.dates import date_option
from policyengine.cli.options import ONE_PATH, PATH, Exit, format_option, policy_argument

if TYPE_CHECKING:
    from policyengine.planning.estimates.records import Estimates


@click.command("estimate", short_help="Estimate the behavioural assumptions from history, beside the policy's.")
@policy_argument
@click.argument("history", type=ONE_PATH, required=False)
@click.option("--ledger", metavar="FILE_OR_URL", help="Use the periods that this ledger keeps, in place of HISTORY.")
@click.option("--rates", type=ONE_PATH, multiple=True, metavar="FILE", help="Past market rates. Repeat for a currency.")
@click.option("--rates-as", type=click.Choice(["percent", "fraction"]), help="How HISTORY writes rates with no sign.")
@click.option("--tenor", default="3m", show_default=True, help="Of the market rate that managed rates follow.")
@click.option("--deposits", multiple=True, metavar="CATEGORY", help="Has no maturity, though the policy does not say.")
@date_option("--since", "Leave out the months before this date's.")
@date_option("--until", "Leave out the months after this date's.")
@click.option("--draft", type=PATH, metavar="FILE", help="Write the policy with the changes to this new file.")
@click.option("--out", type=PATH, metavar="DIR", help="Write the estimates to this folder as a page, a PDF and JSON.")
@format_option
def command(
    policy: Path,
    history: Path | None,
    ledger: str | None,
    rates: tuple[Path, ...],
    rates_as: str | None,
    tenor: str,
    deposits: tuple[str, ...],
    since: date | None,
    until: date | None,
    draft: Path | None,
    out: Path | None,
    output_format: str,
) -> Exit:
    """Estimate core deposits, run-off, pass-through, lag, prepayment and early redemption from HISTORY.

    HISTORY is a table of monthly totals by category, or a YAML layout that names one. POLICY is never changed.

    \b
    Exit codes:
      0  there is at least one estimate, whether or not it contradicts the policy
      2  bad input or usage
      3  the history supports no estimate
      4  an internal fault
    """
    if (history is None) == (ledger is None):
        raise click.UsageError("Give either a table of monthly totals after the policy, or --ledger.")
    from policyengine import service

    table = {"file": history, "rates_as": rates_as} if history and rates_as else history
    estimates = service.estimate(
        policy, table, ledger=ledger, rates=rates, tenor=tenor, deposits=deposits, since=since, until=until
    )
    if draft and estimates.changes:
        _write_draft(policy, estimates, draft)
    if output_format == "json":
        click.echo(estimates.to_json())
    else:
        _print(estimates)
    if out:
        from policyengine.reports.estimates import write_estimates

        click.echo(f"The estimates and their charts are at {write_estimates(estimates, out, date.today())}", err=True)
    if draft and estimates.changes:
        click.echo(f"The draft is at {draft}. Read it, then propose it with `policyengine policy propose`.", err=True)
    elif draft:
        click.echo("No draft was written, since there is nothing to change.", err=True)
    return Exit.CLEAR if any(found.value is not None for found in estimates.estimates) else Exit.NOT_EVALUATED


def _write_draft(policy: Path, estimates: "Estimates", path: Path) -> None:
    from policyengine.editing.estimates import draft_policy

    content = draft_policy(policy, estimates)
    try:
        with path.open("xb") as stream:
            stream.write(content)
    except FileExistsError:
        raise InputError.at(Source(str(path)), "exists already; name a new file for the draft") from None
    except OSError as error:
        raise InputError.at(Source(str(path)), f"cannot be written ({error.strerror}); name another") from error


def _print(estimates: "Estimates") -> None:
    from policyengine.cli.terminal import console, print_heading, print_line, print_list, print_table
    from policyengine.planning.estimates.records import METHODS, TITLES
    from policyengine.reports.estimates import basis_of, without_estimates

    screen = console()
    print_line(f"{estimates.institution_name}. {basis_of(estimates)}", screen)
    print_line(estimates.sentence, screen, style="bold")
    for name in dict.fromkeys(map(estimates.name_of, estimates.estimates)):
        own = [found for found in estimates.estimates if estimates.name_of(found) == name]
        rows = [
            (
                found.title,
                found.shown(found.value),
                found.shown_range,
                found.shown_policy,
                "outside the range" if found.is_contradicted else "",
            )
            for found in own
            if found.value is not None
        ]
        print_heading(name, screen)
        if rows:
            print_table(("Assumption", ">Estimate", ">95% range", ">Policy", ""), rows, screen)
        for reason in without_estimates(own):
            print_line(reason, screen, bullet="No estimate. ")
    print_list("A draft (--draft FILE) changes", [change.in_words for change in estimates.changes], screen)
    used = dict.fromkeys(found.assumption for found in estimates.estimates if found.value is not None)
    print_list("Methods", [f"{TITLES[assumption]}. {METHODS[assumption]}." for assumption in used], screen)
    print_list("Notes", estimates.notes, screen)
