"""Subcommands for an auditor."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from policyengine.basics.text import counted, without_controls
from policyengine.cli.ledger.lists import events, rules
from policyengine.cli.ledger.options import with_ledger
from policyengine.cli.ledger.printing import print_text
from policyengine.cli.options import Exit, format_option, periods_argument, policy_argument

if TYPE_CHECKING:
    from policyengine.recordkeeping import Ledger

_MOST_SHOWN = 40


@click.command()
@with_ledger
@click.option("--head", metavar="HASH", help="The ledger head printed in an earlier report.")
@format_option
def verify(ledger: "Ledger", head: str | None, output_format: str) -> Exit:
    """Look for edited, removed or reordered events.

    Exits with 1 if it finds any.
    """
    found = ledger.verify(head)
    if output_format == "json":
        click.echo(found.model_dump_json(indent=2))
    elif found.faults:
        _tell(f"The ledger has been altered: {counted(len(found.faults), 'fault')}.", found.faults)
    else:
        cut = "Nothing up to the head given was cut." if head else "Only --head can show that its end was not cut."
        click.echo(f"The chain of {counted(found.events, 'event')} is whole. {cut}\nLedger head: {found.head}")
    return Exit.BREACH if found.faults else Exit.CLEAR


@click.command()
@policy_argument
@periods_argument
@with_ledger
@click.option("--version", type=int, help="Which version of a restated check.  [default: the latest]")
@format_option
def replay(ledger: "Ledger", policy: Path, periods: tuple[Path, ...], version: int | None, output_format: str) -> Exit:
    """Work recorded checks out again from their files.

    Exits with 1 if anything differs. `checks --format json` names the files.
    """
    replays = ledger.replay(policy, *periods, version=version)
    if output_format == "json":
        click.echo(json.dumps([each.model_dump(mode="json") for each in replays], indent=2))
    else:
        for each in replays:
            outcome = counted(len(each.differences), "difference") if each.differences else "the same files and figures"
            _tell(f"{each.as_of}: {outcome}.", each.differences)
    return Exit.BREACH if any(each.differences for each in replays) else Exit.CLEAR


@click.command()
@with_ledger
@click.option("--to", metavar="FILE_OR_URL", required=True, help="A new file, or a database that has no ledger.")
@format_option
def copy(ledger: "Ledger", to: str, output_format: str) -> None:
    """Copy the whole ledger to a new file or database.

    Every institution is copied, with the same hashes. A ledger that does not verify is refused.
    """
    from policyengine.ledger.store import locate

    copied = ledger.copy(to)
    if output_format == "json":
        click.echo(copied.model_dump_json(indent=2))
    else:
        click.echo(without_controls(f"Copied {counted(copied.events, 'event')} to {locate(to).name}."))
        click.echo(f"Ledger head: {copied.head}")


def _tell(heading: str, lines: Sequence[str]) -> None:
    more = [f"and {len(lines) - _MOST_SHOWN:,} more; --format json lists all"] * (len(lines) > _MOST_SHOWN)
    print_text("\n".join([heading, *(f"- {line}" for line in [*lines[:_MOST_SHOWN], *more])]))


COMMANDS = (verify, replay, events, rules, copy)
