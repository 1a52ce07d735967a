"""`policyengine init`."""

import shlex
from datetime import date
from pathlib import Path
from typing import Literal

import click

from policyengine.basics.text import without_controls
from policyengine.cli.dates import date_option
from policyengine.cli.options import ONE_PATH, PATH, Exit, currency_option
from policyengine.cli.patterns import all_paths


@click.command("init", short_help="Write a policy and a period to fill in.")
@click.argument("folder", type=PATH, required=False)
@click.option("--regime", "regimes", multiple=True, metavar="NAME", help="An edition, a family or a path. Repeatable.")
@click.option("--name", help="The institution's name.")
@currency_option
@click.option("--policy", type=ONE_PATH, metavar="FILE", help="Write only a period, for this existing policy.")
@date_option("--as-of", "The reporting date.")
@click.option("--book", type=click.Choice(["positions", "gap"]), help="Contracts (the default) or a gap schedule.")
@click.option("--workbook", is_flag=True, help="Write the period as one workbook, not a folder.")
@click.option(
    "--from",
    "exports",
    type=PATH,
    multiple=True,
    metavar="FILE",
    callback=all_paths,
    help="An export to map. Repeatable.",
)
@click.option(
    "--positions",
    type=PATH,
    multiple=True,
    metavar="FILE",
    callback=all_paths,
    help="As --from, for an export of contracts.",
)
@click.option(
    "--gap", type=PATH, multiple=True, metavar="FILE", callback=all_paths, help="As --from, for a gap schedule."
)
@click.option(
    "--curves", type=PATH, multiple=True, metavar="FILE", callback=all_paths, help="As --from, for interest rates."
)
def command(
    folder: Path | None,
    regimes: tuple[str, ...],
    name: str | None,
    currency: str | None,
    policy: Path | None,
    as_of: date | None,
    book: Literal["positions", "gap"] | None,
    workbook: bool,
    exports: tuple[Path, ...],
    positions: tuple[Path, ...],
    gap: tuple[Path, ...],
    curves: tuple[Path, ...],
) -> Exit:
    """Write a commented policy and a period into FOLDER, holding just what the regimes need.

    Nothing is overwritten. FOLDER is by default the current one, or with --policy the policy's.
    `policyengine rules list` shows the regimes.

    \b
    Examples:
      policyengine init my-bank --regime NAME --workbook
      policyengine init my-bank --regime NAME --from loans.csv
      policyengine init --policy my-bank/policy.yaml --as-of 2026-12-31
    """
    from policyengine.cli.terminal import console, print_line
    from policyengine.inputs.infer.proposing import TableKind
    from policyengine.starter.policy import InstitutionDetails
    from policyengine.starter.writing import PeriodChoices, plan_period, plan_policy, write

    if policy and (regimes or name or currency):
        raise click.UsageError("With --policy, the regimes, name and currency are the policy's; leave them out.")
    by_kind: dict[TableKind | None, tuple[Path, ...]] = {
        "positions": positions,
        "gap": gap,
        "curves": curves,
        None: exports,
    }
    choices = PeriodChoices(book, as_of, workbook, [(path, kind) for kind, paths in by_kind.items() for path in paths])
    if policy:
        plan = plan_period(folder or policy.parent, policy, choices)
    else:
        plan = plan_policy(folder or Path(), regimes, InstitutionDetails(name, currency), choices)
    write(plan)
    lines = ["Written:", *(f"  {path}" for path in plan.files), *([""] if plan.remarks else []), *plan.remarks]
    if not (policy or regimes):
        lines.append("No --regime was given, so the policy holds only the board's own limits.")
    check = shlex.join(["policyengine", "check", str(plan.policy), str(plan.period)])
    screen = console()
    for line in [*lines, "", "Fill them in, then run this. It names whatever is still missing."]:
        print_line(line.removeprefix("  "), screen, depth=int(line.startswith("  ")))
    click.echo(without_controls(f"  {check}"))
    return Exit.CLEAR
