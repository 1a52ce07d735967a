"""`policyengine serve`."""

import importlib.util
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import without_controls
from policyengine.cli.options import Exit

if TYPE_CHECKING:
    from policyengine.web.accounts import Accounts, Role

_EXTRA = ("flask", "waitress", "argon2")
_ROLE = click.Choice(["reader", "officer", "approver"])


@click.command("serve", short_help="Open the workbench in a browser.")
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path), default=".")
@click.option(
    "--ledger",
    metavar="FILE_OR_URL",
    envvar="POLICYENGINE_LEDGER",
    show_envvar=True,
    help="The ledger.  [default: FOLDER/ledger.db]",
)
@click.option("--by", metavar="NAME", help="Your name on the record, without accounts.  [default: your login]")
@click.option("--no-browser", is_flag=True, help="Only print the link.")
@click.option("--host", default="127.0.0.1", show_default=True, metavar="ADDRESS", help="Others need accounts.")
@click.option("--port", type=click.IntRange(0, 65535), metavar="PORT", help="[default: 8350, or any that is free]")
@click.option("--url", default="", metavar="URL", help="The address that a team types, such as a reverse proxy's.")
@click.option(
    "--largest-upload", type=click.IntRange(1), default=500, show_default=True, metavar="MB", help="In megabytes."
)
@click.option(
    "--grant",
    type=(str, _ROLE, str),
    metavar="NAME ROLE INSTITUTION",
    help="Make NAME a reader, officer or approver. For a new account, it asks for a password.",
)
@click.option("--revoke", type=(str, str), metavar="NAME INSTITUTION", help="Take a role away.")
@click.option("--set-password", metavar="NAME", help="Ask for a new password.")
@click.option("--remove-account", metavar="NAME", help="What they did stays on record.")
@click.option("--list-accounts", is_flag=True, help="Show each account and its roles.")
def command(
    folder: Path,
    ledger: str | None,
    by: str | None,
    no_browser: bool,
    host: str,
    port: int | None,
    url: str,
    largest_upload: int,
    **of_accounts: Any,
) -> Exit:
    """Open the bank in FOLDER, by default the current one. In an empty folder, it starts a new bank.

    It is for you alone, through a one-time link, until the folder has accounts. The options from --grant on manage
    those, and start no server.
    """
    if not all(map(importlib.util.find_spec, _EXTRA)):
        raise InputError.at(Source("serve"), "the workbench needs its extra: pip install 'irrbb-policyengine[web]'")
    from policyengine.ledger.access import name_or_login
    from policyengine.recordkeeping import Ledger
    from policyengine.web.accounts import Accounts
    from policyengine.web.server import listen
    from policyengine.web.state import Settings

    accounts = Accounts(folder := folder.resolve())
    if any(of_accounts.values()):
        _manage(accounts, **of_accounts)
        return Exit.CLEAR
    if by is not None and (accounts.all() or not any(map(str.isalnum, by))):
        raise click.BadParameter("expected a name, and only where there are no accounts", param_hint="--by")
    ledger = ledger or str(folder / "ledger.db")
    Ledger(ledger).institutions()  # so that a wrong one is refused here, and not on every page
    settings = Settings(
        folder,
        ledger,
        url.removesuffix("/"),
        name_or_login(by),
        largest_upload * 10**6,
        announce=lambda link: click.echo(f"Open this link, which works once:\n  {link}"),
    )
    server = listen(settings, accounts, host, port)
    click.echo(f"The workbench is at {server.workbench.settings.url}. Leave this window open; Ctrl+C stops it.")
    if url.startswith("http:"):
        click.echo("Passwords will cross the network unencrypted. Put a reverse proxy with TLS in front.", err=True)
    with suppress(KeyboardInterrupt):
        if not server.workbench.is_team and (link := server.workbench.announce_link()) and not no_browser:
            threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
        server.run()
    return Exit.CLEAR


def _manage(
    accounts: "Accounts",
    grant: "tuple[str, Role, str] | None",
    revoke: tuple[str, str] | None,
    set_password: str | None,
    remove_account: str | None,
    list_accounts: bool,
) -> None:
    """Every change ends with the list, to show what it did."""
    if grant:
        if accounts.named(grant[0]) is None:
            accounts.add(grant[0], _password(grant[0]))
        accounts.grant(*grant)
    if revoke:
        accounts.revoke(*revoke)
    if set_password:
        accounts.set_password(set_password, _password(accounts.existing(set_password).name))
    if remove_account:
        accounts.remove(remove_account)
    for account in accounts.all():
        roles = ", ".join(f"{role} at {institution}" for institution, role in account.roles.items())
        click.echo(without_controls(f"{account.name}: {roles or 'no role'}"))
    if not accounts.all():
        click.echo("There are no accounts, so the workbench is for one person on this computer.")


def _password(name: str) -> str:
    return str(click.prompt(f"Password for {without_controls(name)}", hide_input=True, confirmation_prompt=True))
