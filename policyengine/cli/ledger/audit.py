"""Subcommands for an auditor."""

import json
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from policyengine.basics.text import counted, without_controls
from policyengine.cli.dates import date_option
from policyengine.cli.explaining import give_explanation, question_options
from policyengine.cli.ledger.hints import with_hints
from policyengine.cli.ledger.lists import events, rules
from policyengine.cli.ledger.options import as_of_option, today_option, version_option, with_ledger
from policyengine.cli.ledger.printing import print_text
from policyengine.cli.options import (
    LEDGER_VARIABLE,
    ONE_PATH,
    PATH,
    Exit,
    format_option,
)
from policyengine.cli.patterns import all_paths

if TYPE_CHECKING:
    from policyengine.recordkeeping import Ledger

_MOST_SHOWN = 40


@click.command()
@click.argument("bundle", type=PATH, required=False)
@click.option("--ledger", metavar="FILE_OR_URL", envvar=LEDGER_VARIABLE, show_envvar=True, help="The ledger.")
@click.option("--institution", metavar="ID", help="Not needed: the whole ledger is verified.")
@click.option("--head", metavar="HASH", help="The ledger head printed in an earlier report.")
@format_option
def verify(
    bundle: Path | None, ledger: str | None, institution: str | None, head: str | None, output_format: str
) -> Exit:
    """Look for edited, removed or reordered events.

    Given a BUNDLE in place of a ledger, it also looks for altered, missing and added files. Exits with 1 if it finds
    any.
    """
    from policyengine.recordkeeping import Ledger

    location = bundle or ledger
    if location is None:
        raise click.UsageError("Missing option '--ledger'; give that, or a bundle.")
    with with_hints():
        found = Ledger(location, institution).verify(head)
    if output_format == "json":
        click.echo(found.model_dump_json(indent=2))
    elif found.faults:
        what = "ledger" if found.files is None else "bundle"
        _tell(f"The {what} has been altered: {counted(len(found.faults), 'fault')}.", found.faults)
    else:
        cut = "Nothing up to the head given was cut." if head else "Only --head can show that its end was not cut."
        files = [] if found.files is None else [f"The bundle's {counted(found.files, 'file')} match their hashes."]
        whole = f"The chain of {counted(found.events, 'event')} is whole. {cut}"
        click.echo("\n".join([*files, whole, *found.notes, f"Ledger head: {found.head}"]))
    return Exit.BREACH if found.faults else Exit.CLEAR


@click.command()
@click.argument("policy", type=ONE_PATH, required=False)
@click.argument("periods", metavar="[PERIOD]...", type=PATH, nargs=-1, callback=all_paths)
@with_ledger
@as_of_option
@version_option
@format_option
def replay(
    ledger: "Ledger",
    policy: Path | None,
    periods: tuple[Path, ...],
    as_of: date | None,
    version: int | None,
    output_format: str,
) -> Exit:
    """Work a recorded check out again.

    It uses the files that the ledger keeps, unless you give a POLICY and periods to compare with the record. Exits
    with 1 if anything differs.
    """
    if policy and (not periods or policy.is_dir()):
        raise click.UsageError("Give the policy's file and then the period, or neither to use the ledger's own copies.")
    replays = ledger.replay(policy, *periods, version=version, as_of=as_of)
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


@click.command()
@click.argument("rule")
@with_ledger
@as_of_option
@question_options
@format_option
def explain(ledger: "Ledger", output_format: str, **given: Any) -> Exit:
    """Show why a recorded figure was what it was.

    This is `policyengine explain`, from the files that the ledger keeps.
    """
    return give_explanation(ledger.explain(**given), output_format)


@click.command()
@with_ledger
@as_of_option
@version_option
@click.option("--out", type=PATH, metavar="DIR", required=True, help="A new folder.")
def inputs(ledger: "Ledger", **given: Any) -> None:
    """Save the files that a check read."""
    print_text("\n".join(map(str, ledger.inputs(**given))))


@click.command()
@with_ledger
@click.option("--out", type=PATH, metavar="FILE.zip", required=True, help="A new file.")
@date_option("--since", "The first reporting date to cover.")
@date_option("--until", "The last reporting date to cover.")
@today_option
@format_option
def bundle(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Write the record as a zip file for an examiner."""
    made = ledger.bundle(**given)
    if output_format == "json":
        click.echo(made.model_dump_json(indent=2))
    else:
        print_text(
            f"The bundle is at {given['out']}. Unpack it, and open index.html.\n"
            f"Give the examiner its SHA-256 separately: {made.sha256}"
        )


def _tell(heading: str, lines: Sequence[str]) -> None:
    more = [f"and {len(lines) - _MOST_SHOWN:,} more; --format json lists all"] * (len(lines) > _MOST_SHOWN)
    print_text("\n".join([heading, *(f"- {line}" for line in [*lines[:_MOST_SHOWN], *more])]))


COMMANDS = (verify, replay, explain, inputs, bundle, events, rules, copy)
