"""`policyengine policy`."""

from datetime import date
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from policyengine.basics.dates import long_date
from policyengine.basics.text import sentence
from policyengine.cli.dates import date_option
from policyengine.cli.ledger.acts import reason_option
from policyengine.cli.ledger.options import by_option, evidence_option, table_formats, today_option, with_ledger
from policyengine.cli.ledger.printing import print_records
from policyengine.cli.options import ONE_PATH, PATH, format_option

if TYPE_CHECKING:
    from rich.console import Console

    from policyengine.governance.versions import PolicyVersion, TrialCheck
    from policyengine.recordkeeping import Ledger

_HEADINGS = {
    "limit": "Limits",
    "assumption": "Assumptions",
    "escalation": "Escalation",
    "control": "Controls on the data",
    "duty": "Duties",
    "other": "Other rules",
    "address": "Addresses",
    "wording": "Names, wording and unused figures",
}

version_argument = click.argument("policy_version", metavar="VERSION")


@click.group("policy", short_help="Propose, approve and read versions of the board's policy.")
def command() -> None:
    """Keep the board's policy in the ledger, so that each date is checked under the version approved for it."""


@command.command()
@click.argument("policy", metavar="FILE", type=ONE_PATH)
@with_ledger
@date_option("--effective", "The first reporting date that it is for.", required=True)
@click.option("--reason", metavar="TEXT", help="Why the policy should change.")
@by_option
@today_option
@format_option
def propose(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Propose FILE as a new version, and show what it changes."""
    _print_version(ledger.propose_policy(**given), output_format)


@command.command()
@version_argument
@with_ledger
@click.option("--minute", metavar="TEXT", help="The board's minute that approved it.")
@evidence_option
@by_option
@today_option
@format_option
def approve(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Approve a version that someone else proposed."""
    _print_version(ledger.approve_policy(**given), output_format, with_trial=False)


@command.command()
@version_argument
@with_ledger
@reason_option
@by_option
@today_option
@format_option
def decline(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Turn down a version, or take back your own."""
    _print_version(ledger.decline_policy(**given), output_format, with_trial=False)


@command.command("list")
@with_ledger
@today_option
@table_formats
def list_versions(ledger: "Ledger", today: date | None, output_format: str) -> None:
    """List every version, and say which is in force today."""
    from policyengine.governance.versions import PolicyVersion

    print_records("versions", ledger.list_policies(today=today), PolicyVersion, output_format)


@command.command()
@version_argument
@with_ledger
@click.option("--out", type=PATH, metavar="DIR", help="Also save its files in this new folder.")
@today_option
@format_option
def show(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Show who decided a version, and what it changes."""
    _print_version(ledger.show_policy(**given), output_format)
    if given["out"]:
        click.echo(f"Its files are in {given['out']}", err=True)


@command.command()
@version_argument
@with_ledger
@click.option("--out", type=PATH, metavar="FILE", required=True, help="A new .html or .pdf file.")
@today_option
def document(ledger: "Ledger", policy_version: str, out: Path, today: date | None) -> None:
    """Write a version as a board would adopt it."""
    click.echo(f"The policy is at {ledger.document_policy(policy_version, out, today=today)}")


def _print_version(version: "PolicyVersion", output_format: str, *, with_trial: bool = True) -> None:
    if output_format == "json":
        click.echo(version.model_dump_json(indent=2))
        return
    from policyengine.cli.terminal import console, print_heading, print_line, print_list, print_unwrapped
    from policyengine.reports.sections.policy import version_status

    screen, proposed, decision = console(), version.proposed, version.approved or version.declined
    print_line(f"{version.id}: {version.title}, of {version.institution_name}", screen, style="bold")
    because = f": {proposed.note}" if proposed.note else ""
    print_line(sentence(f"Proposed by {proposed.by} on {long_date(proposed.on)}{because}"), screen)
    print_line(version_status(version) + (" It is in force today." if version.in_force else ""), screen)
    if decision and decision.note:
        print_line(sentence(f"{'Minute' if version.approved else 'Reason'}: {decision.note}"), screen)
    for file in version.approved.evidence if version.approved else ():
        print_unwrapped(f"Evidence: {file.name} {file.sha256}", screen)
    since = version.compared_with or ("the latest check's policy" if version.trial else None)
    for topic, changes in groupby(version.changes, lambda change: change.topic):
        lines = [" ".join(filter(None, [change.explanation, change.detail])) for change in changes]
        print_list(_HEADINGS[topic] + (f", against {since}" if since else ""), lines, screen)
    if since and not version.changes:
        print_heading(f"No change was found from {since}.", screen)
    if version.trial and with_trial:
        _print_trial(version.trial, screen)
    print_list("Notes", version.notes, screen)
    if version.state == "proposed":
        click.echo(f"\nA second person approves it with: policyengine policy approve {version.id} --by NAME")


def _print_trial(trial: "TrialCheck", screen: "Console") -> None:
    from policyengine.cli.terminal import print_heading, print_line

    print_heading(f"What it would do to the check as of {long_date(trial.as_of)}", screen)
    for effect in trial.effects:
        print_line(effect.explanation, screen, bullet="- ")
    if trial.more:
        print_line(f"and {trial.more:,} more", screen, bullet="- ")
    if trial.note or not trial.effects:
        print_line(trial.note or "No finding would change.", screen)
