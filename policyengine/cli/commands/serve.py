"""`policyengine serve`."""

import importlib.util
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import in_words, without_controls
from policyengine.cli.options import LEDGER_VARIABLE, Exit

if TYPE_CHECKING:
    from policyengine.web.accounts import Accounts

_EXTRA = ("flask", "waitress", "argon2")
FOLDER = click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path)
ledger_option = click.option(
    "--ledger",
    metavar="FILE_OR_URL",
    envvar=LEDGER_VARIABLE,
    show_envvar=True,
    help="The ledger.  [default: FOLDER/ledger.db]",
)


def ledger_of(folder: Path, given: str | None) -> str:
    """Return the ledger that was given, or else the folder's own."""
    return given or str(folder / "ledger.db")


def a_name(context: click.Context, option: click.Parameter, name: str | None) -> str | None:
    """Return a person's name as it was given. One with no letter or digit is refused."""
    if name is not None and not any(map(str.isalnum, name)):
        raise click.BadParameter("expected a name")
    return name


def accounts_in(folder: Path) -> "Accounts":
    """Raises `InputError` if the workbench's libraries are not installed."""
    if not all(map(importlib.util.find_spec, _EXTRA)):
        raise InputError.at(Source("workbench"), "needs its extra: pip install 'irrbb-policyengine[web]'")
    from policyengine.web.accounts import Accounts

    return Accounts(folder)


@click.command("serve", short_help="Open the workbench in a browser.")
@click.argument("folder", type=FOLDER, default=".")
@ledger_option
@click.option(
    "--by", metavar="NAME", callback=a_name, help="Your name on the record, without accounts.  [default: your login]"
)
@click.option("--no-browser", is_flag=True, help="Only print the link.")
@click.option("--host", default="127.0.0.1", show_default=True, metavar="ADDRESS", help="Others need accounts.")
@click.option("--port", type=click.IntRange(0, 65535), metavar="PORT", help="[default: 8350, or any that is free]")
@click.option("--url", default="", metavar="URL", help="The address that a team types, such as a reverse proxy's.")
@click.option(
    "--largest-upload", type=click.IntRange(1), default=500, show_default=True, metavar="MB", help="In megabytes."
)
def command(
    folder: Path,
    ledger: str | None,
    by: str | None,
    no_browser: bool,
    host: str,
    port: int | None,
    url: str,
    largest_upload: int,
) -> Exit:
    """Open the bank in FOLDER, by default the current one. In an empty folder, it starts a new bank.

    It is for you alone, through a one-time link, until the folder has accounts: see `policyengine accounts`.
    """
    accounts = accounts_in(folder)
    from policyengine.ledger.access import name_or_login
    from policyengine.recordkeeping import Ledger
    from policyengine.web.server import listen
    from policyengine.web.state import Settings

    if by is not None and accounts.all():
        raise click.BadParameter("expected a name, and only where there are no accounts", param_hint="--by")
    ledger = ledger_of(folder, ledger)
    held = Ledger(ledger).institutions()  # so that a wrong one is refused here, and not on every page
    _warn_of_a_record_left_behind(folder, held)
    settings = Settings(
        folder=folder,
        ledger=ledger,
        url=url.removesuffix("/"),
        by=name_or_login(by),
        largest_upload=largest_upload * 10**6,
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


def _warn_of_a_record_left_behind(folder: Path, held: list[str]) -> None:
    """Warn if the ledger holds nothing while the folder's own holds a bank, which would then open empty."""
    from policyengine.recordkeeping import Ledger

    own = ledger_of(folder, None)
    left_behind = [] if held else Ledger(own).institutions()
    if left_behind:
        message = (
            f"Warning: that ledger is empty, while this folder's own holds the record of {in_words(left_behind)}. "
            f"Unless you mean to start afresh, copy it first: policyengine ledger copy --ledger {own} --to LEDGER"
        )
        click.echo(without_controls(message), err=True)
