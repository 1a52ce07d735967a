"""Subcommands that add to the ledger. Their options are the arguments of `Ledger`'s methods."""

from datetime import date
from typing import TYPE_CHECKING, Any

import click

from policyengine.cli.dates import Command, date_option
from policyengine.cli.ledger.options import (
    by_option,
    evidence_option,
    note_option,
    runner_option,
    scope_option,
    table_formats,
    today_option,
    with_ledger,
)
from policyengine.cli.ledger.printing import print_records, print_rows
from policyengine.cli.ledger.recording import record
from policyengine.cli.options import Exit, format_option

if TYPE_CHECKING:
    from pydantic import BaseModel

    from policyengine.evaluation.responses import LimitException
    from policyengine.recordkeeping import Ledger

_SAVE = "policyengine ledger show-notice {id} --out {id}.eml"
_APPROVE = "policyengine ledger approve-exception {id} --by NAME"

reason_option = click.option("--reason", metavar="TEXT", required=True, help="Why.")


def by_a_person(function: Command) -> Command:
    return with_ledger(by_option(today_option(table_formats(function))))


def _done(kind: str, record: "BaseModel", output_format: str, what_next: str = "") -> None:
    print_records(kind, [record], type(record), output_format)
    if what_next and output_format == "text":
        click.echo(f"\n{what_next}")


def _shortfall(ledger: "Ledger", exception: "LimitException", today: date | None) -> str:
    from policyengine.compliance.exceptions import shortfall

    warning = shortfall(exception, ledger.report(today=today))
    return f"{warning}\n" if warning else ""


@click.command()
@click.argument("notice")
@by_a_person
@note_option
@click.option("--by-hand", is_flag=True, help="It was delivered some other way, and need not be sent.")
def acknowledge(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Record that a notice was received."""
    notice = ledger.acknowledge(**given)
    to_send = (
        "It has not been sent to every address, so it stays in the outbox. Run `policyengine ledger send`;\n"
        "or, if it was delivered some other way, acknowledge it again with --by-hand."
    )
    _done("notices", notice, output_format, to_send if notice.is_waiting else "")


@click.command()
@click.argument("notice")
@by_a_person
@click.option("--plan-of", metavar="ACTION", help="Send this action's plan with it, as `draft-plan` shows it.")
@note_option
def release(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Release a draft notice to an outside authority."""
    notice = ledger.release(**given)
    to_send = f"It is not sent yet. Run `policyengine ledger send`, or save it with\n  {_SAVE.format(id=notice.id)}"
    _done("notices", notice, output_format, to_send)


@click.command()
@click.argument("rule")
@by_a_person
@scope_option
@click.option("--title", metavar="TEXT", required=True, help="What is to be done.")
@click.option("--owner", metavar="ROLE", required=True, help="Who answers for it.")
@date_option("--due", "By when.", required=True)
def open_action(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Add a corrective action for a finding.

    RULE is a rule's id or a breach's.
    """
    _done("actions", ledger.open_action(**given), output_format)


@click.command()
@click.argument("action")
@by_a_person
@click.option("--note", metavar="TEXT", help="What has been done.")
@click.option("--root-cause", metavar="TEXT", help="Why the limit was passed.")
@click.option("--plan", metavar="TEXT", help="The steps to be taken.")
@click.option("--owner", metavar="ROLE", help="Pass it to another role.")
@date_option("--due", "Move its due date. Needs --note.")
@evidence_option
def update_action(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Record an action's cause, plan, progress or evidence."""
    _done("actions", ledger.update_action(**given), output_format)


@click.command()
@click.argument("action")
@by_a_person
@click.option("--reason", metavar="TEXT", help="Needed unless a later check is within the limit.")
@note_option
def close_action(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Close an action that others have worked on."""
    _done("actions", ledger.close_action(**given), output_format)


@click.command()
@click.argument("rule")
@by_a_person
@scope_option
@click.option("--ceiling", metavar="FIGURE", required=True, help="The furthest it may go, with its unit: 18%.")
@date_option("--until", "The last day that it covers.", required=True)
@reason_option
def request_exception(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Ask for an exception to one of the board's limits.

    RULE is a rule's id or a breach's.
    """
    request = ledger.request_exception(**given)
    to_approve = f"It covers nothing until another person runs\n  {_APPROVE.format(id=request.id)}"
    _done("exceptions", request, output_format, _shortfall(ledger, request, given["today"]) + to_approve)


@click.command()
@click.argument("exception")
@by_a_person
@note_option
def approve_exception(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Approve another person's request."""
    approved = ledger.approve_exception(**given)
    _done("exceptions", approved, output_format, _shortfall(ledger, approved, given["today"]).rstrip())


@click.command()
@click.argument("exception")
@by_a_person
@reason_option
def decline_exception(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Turn down a request."""
    _done("exceptions", ledger.decline_exception(**given), output_format)


@click.command()
@click.argument("exception")
@by_a_person
@reason_option
def withdraw_exception(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Take back a request, or end an exception early."""
    _done("exceptions", ledger.withdraw_exception(**given), output_format)


@click.command()
@click.argument("duty")
@by_a_person
@click.option("--note", metavar="TEXT", required=True, help="What was done.")
@date_option("--period-end", "The period that it was done for.  [default: the oldest outstanding]")
@evidence_option
def attest(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Record that a duty was done."""
    _done("duties", ledger.attest(**given), output_format)


@click.command()
@by_a_person
@date_option("--as-of", "Its reporting date.", required=True)
@reason_option
def withdraw_check(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Withdraw a check recorded under a wrong date.

    It stays on view, and the next reports tell of it. One that found a breach needs a second person.
    """
    _done("checks", ledger.withdraw_check(**given), output_format)


@click.command()
@with_ledger
@runner_option
@today_option
@table_formats
def follow_up(ledger: "Ledger", by: str | None, today: date | None, output_format: str) -> None:
    """Escalate what has become overdue. Run it daily."""
    rows = [each.model_dump(mode="json") for each in ledger.follow_up(by=by, today=today)]
    fields = ["id", "state", "due", "rule", "scope", "to", "subject", "owner", "title"]
    print_rows("escalations", [{name: row.get(name) for name in fields} for row in rows], fields, output_format)


@click.command()
@with_ledger
@runner_option
@today_option
@table_formats
def send(ledger: "Ledger", by: str | None, today: date | None, output_format: str) -> Exit:
    """Send the outbox by e-mail.

    The server is given by POLICYENGINE_SMTP_HOST, _PORT, _FROM, _USER and _PASSWORD. Exits with 1 if a notice
    is left in the outbox.
    """
    from policyengine.evaluation.responses import Notice

    tried = ledger.send(by=by, today=today)
    print_records("outbox", tried, Notice, output_format)
    return Exit.BREACH if any(notice.is_waiting for notice in tried) else Exit.CLEAR


@click.command()
@click.argument("address")
def send_test(address: str) -> None:
    """Try the mail settings with a test message."""
    from policyengine.ledger.mail import MailServer, send_test_message

    send_test_message(MailServer.from_environment(), address)
    click.echo("The mail server accepted the test message. See that it arrives.")


@click.command()
@with_ledger
@date_option("--as-of", "Its reporting date.  [default: the latest that awaits this]")
@note_option
@by_option
@today_option
@format_option
def confirm_controls(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Confirm a check's accepted controls or partial book.

    Under an approved policy, they let no cure through until someone who did not record the check has confirmed them.
    """
    from policyengine.cli.results import give_result

    result = ledger.confirm_controls(**given)
    click.echo(f"The check as of {result.as_of} is confirmed.", err=True)
    give_result(result, (), output_format, None)


@click.command("join-group")
@click.argument("group")
@with_ledger
@note_option
@by_option
@today_option
@table_formats
def join_group(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Let a group read this institution's record.

    GROUP is its id. It can then take the institution's periods as recorded.
    """
    joined = ledger.join_group(**given)
    print_records("groups", [joined], type(joined), output_format)


@click.command("leave-group")
@click.argument("group")
@with_ledger
@reason_option
@by_option
@today_option
@table_formats
def leave_group(ledger: "Ledger", output_format: str, **given: Any) -> None:
    """Stop a group from reading this institution's record."""
    left = ledger.leave_group(**given)
    print_records("groups", [left], type(left), output_format)


COMMANDS = (
    record,
    confirm_controls,
    follow_up,
    send,
    send_test,
    acknowledge,
    release,
    open_action,
    update_action,
    close_action,
    request_exception,
    approve_exception,
    decline_exception,
    withdraw_exception,
    attest,
    withdraw_check,
    join_group,
    leave_group,
)
