"""`policyengine accounts`."""

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from policyengine.basics.problems import InputError
from policyengine.basics.text import in_words, without_controls
from policyengine.cli.commands.serve import FOLDER, accounts_in
from policyengine.cli.options import LEDGER_VARIABLE

if TYPE_CHECKING:
    from policyengine.web.accounts import AccountRole, Accounts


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
@click.argument("role", type=click.Choice(["reader", "officer", "approver"]))
@click.argument("institution")
def grant(folder: Path, name: str, role: "AccountRole", institution: str) -> None:
    """Give NAME a role at an institution.

    INSTITUTION is its id. If NAME has no account, this asks for a password and makes one.
    """
    accounts = accounts_in(folder)
    if accounts.named(name) is None:
        accounts.add(name, _password(name))
    accounts.grant(name, role, institution)
    _print(accounts)
    if institution not in (known := _institutions(folder)):
        others = f"Known here: {in_words(known)}." if known else "None is known here yet."
        warning = (
            f"Warning: no institution has the id '{institution}', so the role opens nothing until one does. {others} "
            "If it is mistyped, use `accounts revoke` and grant it again."
        )
        click.echo(without_controls(warning), err=True)


@command.command("revoke")
@click.argument("folder", type=FOLDER)
@click.argument("name")
@click.argument("institution")
def revoke(folder: Path, name: str, institution: str) -> None:
    """Take away NAME's role at an institution."""
    accounts = accounts_in(folder)
    accounts.revoke(name, institution)
    _print(accounts)


@command.command("set-password")
@click.argument("folder", type=FOLDER)
@click.argument("name")
def set_password(folder: Path, name: str) -> None:
    """Ask for NAME's new password."""
    accounts = accounts_in(folder)
    accounts.set_password(name, _password(accounts.existing(name).name))
    _print(accounts)


@command.command("remove")
@click.argument("folder", type=FOLDER)
@click.argument("name")
def remove(folder: Path, name: str) -> None:
    """Remove NAME's account. What they did stays on record."""
    accounts = accounts_in(folder)
    accounts.remove(name)
    _print(accounts)


def _institutions(folder: Path) -> list[str]:
    """The ids in the folder's policy and in the ledger that `serve` would open."""
    from policyengine.recordkeeping import Ledger
    from policyengine.web.archive import Archive

    known = {own[0]} if (own := Archive(folder).own_policy()) else set()
    with suppress(InputError):  # a ledger that cannot be read is `serve`'s to refuse
        known.update(Ledger(os.environ.get(LEDGER_VARIABLE) or folder / "ledger.db").institutions())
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
