"""Subcommands that only read."""

import json
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import click

from policyengine.basics.problems import InputError, Source
from policyengine.cli.dates import date_option
from policyengine.cli.forecasting import fastest_growth_option, give_forecast, plans_option
from policyengine.cli.ledger.options import (
    all_option,
    as_of_option,
    given_access,
    table_formats,
    today_option,
    version_option,
    with_ledger,
)
from policyengine.cli.ledger.printing import print_exactly, print_records, print_rows, print_text
from policyengine.cli.ledger.recording import fail_on_option
from policyengine.cli.options import PATH, Exit, format_option, out_option

if TYPE_CHECKING:
    from email.message import EmailMessage

    from policyengine.recordkeeping import Ledger


@click.command()
@with_ledger
@table_formats
def institutions(ledger: "Ledger", output_format: str) -> None:
    """List the institutions in the ledger."""
    print_rows("institutions", [{"id": each} for each in ledger.institutions()], ["id"], output_format)


@click.command()
@with_ledger
@table_formats
def checks(ledger: "Ledger", output_format: str) -> None:
    """List the recorded checks, restated and withdrawn ones too."""
    from policyengine.ledger.institution import RecordedCheck
    from policyengine.ledger.queries import dates_in_breach

    found = ledger.checks()
    rows = [check.model_dump(mode="json") for check in found]
    if output_format == "text":
        held_open = dates_in_breach({check.as_of for check in found}, ledger.breaches())
        latest = {check.as_of: check.version for check in found}
        for check, row in zip(found, rows, strict=True):
            row["held_open"] = check.as_of in held_open and check.version == latest[check.as_of]
    print_rows("checks", rows, list(RecordedCheck.model_fields), output_format)


@click.command()
@with_ledger
@all_option
@table_formats
def breaches(ledger: "Ledger", everything: bool, output_format: str) -> None:
    """List the open breaches."""
    from policyengine.ledger.queries import RecordedBreach

    found = [each for each in ledger.breaches() if everything or each.state == "open"]
    print_records("breaches", found, RecordedBreach, output_format)


@click.command()
@with_ledger
@all_option
@today_option
@table_formats
def notices(ledger: "Ledger", everything: bool, today: date | None, output_format: str) -> None:
    """List the notices not yet acknowledged, or not yet sent."""
    from policyengine.evaluation.responses import Notice

    found = [
        notice
        for notice in ledger.notices(today=today)
        if everything or notice.is_waiting or notice.state not in ("acknowledged", "void")
    ]
    print_records("notices", found, Notice, output_format)


@click.command()
@with_ledger
@today_option
@table_formats
def outbox(ledger: "Ledger", today: date | None, output_format: str) -> None:
    """List the notices waiting to be sent."""
    from policyengine.evaluation.responses import Notice

    print_records("outbox", ledger.outbox(today=today), Notice, output_format)


@click.command()
@with_ledger
@all_option
@today_option
@table_formats
def actions(ledger: "Ledger", everything: bool, today: date | None, output_format: str) -> None:
    """List the corrective actions not yet closed."""
    from policyengine.evaluation.responses import Action

    found = [each for each in ledger.actions(today=today) if everything or not each.closed]
    print_records("actions", found, Action, output_format)


@click.command()
@with_ledger
@all_option
@today_option
@table_formats
def exceptions(ledger: "Ledger", everything: bool, today: date | None, output_format: str) -> None:
    """List the exceptions requested or in force."""
    from policyengine.evaluation.responses import LimitException

    found = [each for each in ledger.exceptions(today=today) if everything or each.state in ("requested", "approved")]
    print_records("exceptions", found, LimitException, output_format)


@click.command()
@with_ledger
@date_option("--until", "List every period due by this date.")
@today_option
@table_formats
def duties(ledger: "Ledger", until: date | None, today: date | None, output_format: str) -> None:
    """List the duties: done, due and overdue."""
    from policyengine.evaluation.responses import DutyDate

    print_records("duties", ledger.duties(today=today, until=until), DutyDate, output_format)


@click.command()
@with_ledger
@date_option("--until", "The last due date to include.  [default: a year ahead]")
@today_option
def calendar(ledger: "Ledger", until: date | None, today: date | None) -> None:
    """Give the duties as an .ics file, for a calendar program."""
    print_exactly(ledger.calendar(today=today, until=until))


@click.command()
@click.argument("subject", required=False)
@with_ledger
@click.option("--by", metavar="NAME", help="Only what this person did.")
@click.option("--kind", metavar="KIND", help="Such as notice_sent, or its first word: check, policy, role and so on.")
@date_option("--since", "The first day.")
@date_option("--until", "The last day.")
@click.option("--containing", metavar="WORDS", help="Only events that have all of these words.")
@table_formats
def events(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """List the audit trail.

    SUBJECT, a reporting date or an id such as A-1, narrows it.
    """
    from policyengine.ledger.trail import Event

    print_records("events", ledger.events(**given), Event, output_format)


@click.command()
@with_ledger
@as_of_option
@version_option
@today_option
@format_option
@out_option
def report(
    ledger: "Ledger", as_of: date | None, version: int | None, today: date | None, output_format: str, out: Path | None
) -> Exit:
    """Give a recorded date's result, or write its report.

    The exit codes are those of `check`.
    """
    from policyengine.cli.results import give_result
    from policyengine.ledger.reporting import history

    result = ledger.report(as_of, today=today, version=version)
    give_result(result, history(given_access(), result.as_of, version) if out else [], output_format, out)
    return Exit.of_status(result.status)


@click.command()
@click.argument("notice")
@with_ledger
@click.option("--out", type=PATH, metavar="FILE", help="Save it as an .eml file.")
def show_notice(ledger: "Ledger", notice: str, out: Path | None) -> None:
    """Show a notice's text, or save it as e-mail."""
    from policyengine.ledger.mail import notice_message

    message = notice_message(ledger.report(), ledger.show_notice(notice))
    text = cast("EmailMessage", message.get_body())
    if out:
        _save(out, bytes(message))
    else:
        print_text(f"{message['Subject']}\n\n{text.get_content()}")


@click.command()
@click.argument("action")
@with_ledger
@today_option
def draft_plan(ledger: "Ledger", action: str, today: date | None) -> None:
    """Draft the board's plan from an action's record."""
    print_text(ledger.draft_plan(action, today=today))


@click.command()
@click.argument("sha256")
@with_ledger
@click.option("--out", type=PATH, metavar="FILE", required=True, help="Where to save it.")
def evidence(ledger: "Ledger", sha256: str, out: Path) -> None:
    """Save a file that was given as evidence."""
    _save(out, ledger.evidence(sha256))


@click.command()
@with_ledger
@as_of_option
def rules(ledger: "Ledger", as_of: date | None) -> None:
    """Give the rules of a recorded check, as JSON."""
    click.echo(json.dumps(ledger.rules(as_of), indent=2))


@click.command()
@with_ledger
@as_of_option
@today_option
@table_formats
def members(ledger: "Ledger", as_of: date | None, today: date | None, output_format: str) -> None:
    """List a group's members, and which have recorded a date."""
    from policyengine.ledger.membership import GroupMember

    print_records("members", ledger.members(as_of, today=today), GroupMember, output_format)


@click.command()
@with_ledger
@today_option
@table_formats
def groups(ledger: "Ledger", today: date | None, output_format: str) -> None:
    """List the groups that it has joined, or that list it."""
    from policyengine.ledger.membership import Membership

    print_records("groups", ledger.groups(today=today), Membership, output_format)


def _save(path: Path, content: bytes) -> None:
    try:
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise InputError.at(Source(str(path)), f"cannot be written ({error.strerror}); choose another name") from None


@click.command()
@with_ledger
@as_of_option
@plans_option
@fastest_growth_option
@format_option
@out_option
@today_option
@fail_on_option
def forecast(
    ledger: "Ledger",
    plans: tuple[Path, ...],
    output_format: str,
    out: Path | None,
    fail_on: tuple[str, ...],
    **given: Any,
) -> Exit:
    """Roll a recorded check through a business plan.

    This is `policyengine forecast`, from the files that the ledger keeps. Nothing is recorded.
    """
    from policyengine.ledger.reporting import history

    answer = ledger.forecast(plans, **given)
    return give_forecast(answer, history(given_access(), answer.as_of) if out else (), output_format, out, fail_on)


COMMANDS = (
    report,
    forecast,
    breaches,
    notices,
    outbox,
    actions,
    exceptions,
    duties,
    calendar,
    checks,
    institutions,
    members,
    groups,
    show_notice,
    draft_plan,
    evidence,
)
