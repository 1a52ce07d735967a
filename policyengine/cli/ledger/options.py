"""Options that the ledger's subcommands share."""

from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from policyengine.basics.problems import InputError, Source
from policyengine.cli.dates import Command, date_option
from policyengine.cli.ledger.hints import showing_cautions, with_hints
from policyengine.cli.options import LEDGER_VARIABLE, PATH, Exit, formats
from policyengine.cli.pairs import pairs

if TYPE_CHECKING:
    from policyengine.ledger.access import Access


def with_ledger(function: Command) -> Command:
    """Adds --ledger and --institution, and passes the `Ledger` first."""

    @click.option(
        "--ledger",
        metavar="FILE_OR_URL",
        required=True,
        envvar=LEDGER_VARIABLE,
        show_envvar=True,
        help="The ledger.",
    )
    @click.option("--institution", metavar="ID", help="Needed where the ledger holds several.")
    @wraps(function)
    def opening(ledger: str, institution: str | None, **others: Any) -> Any:
        from policyengine.recordkeeping import Ledger

        with with_hints(), showing_cautions() as cautions:
            outcome = function(Ledger(ledger, institution), **others)
        # A verdict drawn from part of the record must not pass for a clear one.
        return Exit.NOT_EVALUATED if cautions and outcome is Exit.CLEAR else outcome

    return opening


def given_access() -> "Access":
    """To the ledger of the running command, for what `Ledger` does not offer."""
    from policyengine.ledger.access import Access, everyone

    given = click.get_current_context().params
    return Access(given["ledger"], given["institution"], everyone)


def _evidence(context: click.Context, option: click.Parameter, paths: tuple[Path, ...]) -> dict[str, bytes]:
    from policyengine.ledger.acts import LARGEST_EVIDENCE

    files = {}
    for path in paths:
        try:
            with path.open("rb") as file:
                files[str(path)] = file.read(LARGEST_EVIDENCE + 1)
        except OSError as error:
            raise InputError.at(Source(str(path)), f"cannot be read ({error.strerror}); check the name") from None
    return files


by_option = click.option("--by", metavar="NAME", required=True, help="The person doing this.")
runner_option = click.option("--by", metavar="NAME", help="Who is running this.  [default: the login name]")
table_formats = formats("csv")
today_option = date_option("--today", "The day to take as today.")
as_of_option = date_option("--as-of", "The reporting date.  [default: the latest]")
version_option = click.option("--version", type=int, help="Which version of a restated check.  [default: the latest]")
note_option = click.option("--note", metavar="TEXT", help="Kept with it.")
all_option = click.option("--all", "everything", is_flag=True, help="Include those that are done with.")
scope_option = click.option(
    "--scope", metavar="NAME=LABEL", multiple=True, callback=pairs, help="Which of the rule's findings."
)
evidence_option = click.option(
    "--evidence", type=PATH, metavar="FILE", multiple=True, callback=_evidence, help="A file for the ledger to keep."
)
