"""`policyengine accounts`."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import in_words, without_controls
from policyengine.cli.commands.serve import FOLDER, a_name, accounts_in, ledger_of, ledger_option

if TYPE_CHECKING:
    from policyengine.web.accounts import AccountRole, Accounts

_by_option = click.option(
    "--by", metavar="NAME", callback=a_name, help="Who is doing this, for the audit trail.  [default: your login]"
)


@click.group("accounts", short_help="Say who may use the workbench, and in what role.")
def command() -> None:
    """Manage the accounts of the workbench in FOLDER. Each subcommand ends by listing them."""


@command.command("list")
@click.argument("folder", type=FOLDER)
def list_accounts(folder: Path) -> None:
    """List each account and its roles."""
    _print(accounts_in(folder))


@command.command("grant")
@click.argument("folder", type=FOLDER)
@click.argument("name")
@click.argument("role", type=click.Choice(["reader", "auditor", "officer", "approver"]))
@click.argument("institution", required=False)
@click.option("--new", "is_new", is_flag=True, help="Make an account although NAME resembles another's.")
@_by_option
@ledger_option
def grant(
    folder: Path,
    name: str,
    role: "AccountRole",
    institution: str | None,
    is_new: bool,
    by: str | None,
    ledger: str | None,
) -> None:
    """Give NAME a role at an institution.

    INSTITUTION is its id, and may be left out where there is only one. If NAME has no account, this asks for a
    password and makes one.
    """
    accounts, known = accounts_in(folder), _institutions(folder, ledger)
    others = f"Known here: {in_words(known)}." if known else "None is known here yet."
    if institution is None and len(known) != 1:
        raise click.UsageError(without_controls(f"Give the institution's id. {others}"))
    institution = known[0] if institution is None else institution
    if accounts.named(name) is None:
        alike = in_words(f"'{other}'" for other in accounts.resembling(name))
        if alike and not is_new:
            message = f"'{name}' has no account, but resembles {alike}; correct it, or add --new for another person"
            raise InputError.at(Source("accounts"), message)
        click.echo(without_controls(f"{name} has no account yet, so this makes one."), err=True)
        accounts.add(name, _password(name))
    accounts.grant(name, role, institution, by)
    _put_on_record(accounts, ledger_of(folder, ledger), [institution])
    _print(accounts)
    if institution not in known:
        warning = (
            f"Warning: no institution has the id '{institution}', so the role opens nothing until one does. {others} "
            "If it is mistyped, use `accounts revoke` and grant it again."
        )
        click.echo(without_controls(warning), err=True)


@command.command("revoke")
@click.argument("folder", type=FOLDER)
@click.argument("name")
@click.argument("institution")
@_by_option
@ledger_option
def revoke(folder: Path, name: str, institution: str, by: str | None, ledger: str | None) -> None:
    """Take away NAME's role at an institution."""
    accounts = accounts_in(folder)
    accounts.revoke(name, institution, by)
    _put_on_record(accounts, ledger_of(folder, ledger), [institution])
    _print(accounts)


@command.command("set-password")
@click.argument("folder", type=FOLDER)
@click.argument("name")
def set_password(folder: Path, name: str) -> None:
    """Ask for NAME's new password, and lift any lock on the name."""
    accounts = accounts_in(folder)
    accounts.set_password(name, _password(accounts.existing(name).name))
    _print(accounts)


@command.command("remove")
@click.argument("folder", type=FOLDER)
@click.argument("name")
@_by_option
@ledger_option
def remove(folder: Path, name: str, by: str | None, ledger: str | None) -> None:
    """Remove NAME's account. What they did stays on record."""
    accounts = accounts_in(folder)
    held_at = list(accounts.existing(name).roles)
    for institution in held_at:
        accounts.revoke(name, institution, by)
    _put_on_record(accounts, ledger_of(folder, ledger), held_at)
    accounts.remove(name)
    _print(accounts)


def _put_on_record(accounts: "Accounts", ledger: str, institutions: Iterable[str]) -> None:
    """Record the changes. A role is taken away even if the ledger cannot be written."""
    from policyengine.recordkeeping import Ledger

    try:
        for institution in set(institutions).intersection(Ledger(ledger).institutions()):
            accounts.put_on_record(ledger, institution, date.today())
    except InputError as error:
        warning = f"Warning: the change holds, and the workbench will put it on record when it can. {error}"
        click.echo(without_controls(warning), err=True)


def _institutions(folder: Path, ledger: str | None) -> list[str]:
    """Return the ids in the folder's policy and in the ledger that `serve` would open."""
    from policyengine.recordkeeping import Ledger
    from policyengine.web.archive import Archive

    own = Archive(folder).own_policy()
    known = {own[0]} if own else set()
    with suppress(InputError):  # a ledger that cannot be read is `serve`'s to refuse
        known.update(Ledger(ledger_of(folder, ledger)).institutions())
    return sorted(known)


def _password(name: str) -> str:
    return str(click.prompt(f"Password for {without_controls(name)}", hide_input=True, confirmation_prompt=True))


def _print(accounts: "Accounts") -> None:
    listed = accounts.all()
    for account in listed:
        roles = ", ".join(f"{role} at {institution}" for institution, role in account.roles.items())
        click.echo(without_controls(f"{account.name}: {roles or 'no role'}"))
    if not listed:
        click.echo("There are no accounts, so the workbench is for one person on this computer.")
