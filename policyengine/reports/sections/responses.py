"""What people say and do: commentary, corrective actions, notices, exceptions and duties."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from policyengine.basics.display import show_scope
from policyengine.basics.text import capitalised, in_words
from policyengine.evaluation.responses import Action, DutyDate, Entry, LimitException, Notice, Signature
from policyengine.evaluation.status import Status
from policyengine.reports.context import ReportContext, date_cell, remedy_lines, short_date
from policyengine.reports.document import Cell, Column, Paragraph, Row, Section, Table, row, section

CLOSED_TITLE = "Actions closed since the last report"
ENDED_TITLE = "Exceptions ended since the last report"
MOST_OF_ONE_RULE = 5

Response = TypeVar("Response", Action, Notice)

_TONES: dict[str, Status] = {
    "overdue": "breach",
    "draft": "warning",
    "unattested": "warning",
    "requested": "warning",
    "done": "within",
    "acknowledged": "within",
}
_EVERY = {"month": "Monthly", "quarter": "Quarterly", "half-year": "Half-yearly", "year": "Yearly"}


def commentary(context: ReportContext) -> Section:
    """Return the section with management's commentary and opinion, word for word."""
    said = {"Commentary": context.result.commentary, "Opinion": context.result.opinion}
    blocks = [
        Paragraph(words or "Management gave none for this period.", title, quoted=bool(words))
        for title, words in said.items()
    ]
    neither = [Paragraph("Management gave no commentary or opinion for this period.")]
    return section("From management", "Management", *(blocks if any(said.values()) else neither))


def corrective_actions(context: ReportContext) -> Section:
    """Return the section on actions, both open and lately closed, and on notices and exceptions."""
    result = context.result
    number, state, due = Column("No.", "short"), Column("State", "short"), Column("Due", "short")
    action_columns = (number, Column("Action", share=3), Column("Owner"), due, state)
    notice_columns = (number, Column("About", share=2), Column("To"), due, state)
    exception_columns = (number, Column("Rule"), Column("Ceiling", "short"), Column("Until", "short"), state)
    exceptions = tuple(_exception_row(context, exception) for exception in result.exceptions)
    ended = tuple(_exception_row(context, exception) for exception in result.exceptions_ended)
    closed_ids = {action.id for action in result.actions_closed}
    standing = [action for action in result.actions if action.id not in closed_ids]
    closed = tuple(_action_row(context, action) for action in result.actions_closed)
    to_close = tuple(_summarised(context, result.actions_to_close, _action_row))
    return section(
        "Corrective actions and notices",
        "Responses",
        Table(action_columns, tuple(_summarised(context, standing, _action_row)), "Actions", stacks=True)
        if standing
        else Paragraph("No corrective action is open for these findings."),
        Table(action_columns, to_close, "Actions that no finding now calls for, still to be closed", stacks=True),
        Table(action_columns, closed, CLOSED_TITLE, stacks=True),
        Table(notice_columns, tuple(_summarised(context, result.notices, _notice_row)), "Notices", stacks=True),
        Table(exception_columns, exceptions, "Exceptions to the board's limits", stacks=True),
        Table(exception_columns, ended, ENDED_TITLE, stacks=True),
    )


def _summarised(
    context: ReportContext, responses: Sequence[Response], row_of: Callable[[ReportContext, Response], Row]
) -> Iterator[Row]:
    seen: Counter[str] = Counter()
    for response in sorted(responses, key=lambda response: response.state != "overdue"):
        seen[response.rule] += 1
        if seen[response.rule] <= MOST_OF_ONE_RULE:
            yield row_of(context, response)
    for rule, number in seen.items():
        if number > MOST_OF_ONE_RULE:
            more = f"{context.about(rule, {})}: {number - MOST_OF_ONE_RULE:,} more, listed in the workbook."
            yield row(more, kind="heading")


def _state(state: str) -> Cell:
    return Cell(capitalised(state), status=_TONES.get(state, "not_applicable"))


def _signed(verb: str, signature: Signature | None) -> list[str]:
    if signature is None:
        return []
    files = [file.name for file in signature.evidence] if isinstance(signature, Entry) else []
    line = f"{verb} by {signature.by}, {short_date(signature.on)}{f': {signature.note}' if signature.note else ''}"
    return [line, *([f"Evidence: {', '.join(files)}"] if files else [])]


def _action_row(context: ReportContext, action: Action) -> Row:
    details = [
        context.about(action.rule, action.scope),
        *_listed(action),
        *([f"Cause: {action.root_cause}"] if action.root_cause else []),
        *([f"Plan: {action.plan}"] if action.plan else []),
        *remedy_lines(() if action.closed else action.remedies),
        *_signed("Last updated", action.updates[-1] if action.updates else None),
        *_signed("Closed", action.closed),
        *([f"First due on {short_date(action.first_due)}"] if action.first_due else []),
    ]
    due = date_cell(action.due, otherwise="Not set")
    return row(action.id, Cell(action.title, tuple(details)), context.roles(action.owner), due, _state(action.state))


def _listed(item: Action | Notice) -> list[str]:
    """Return a line that names the first few of the findings that share a notice or action."""
    if item.offenders is None:
        return []
    names = [show_scope(scope) for scope in item.offenders.at(range(min(item.offenders.count, 3))).scopes()]
    rest = item.offenders.count - len(names)
    return [f"For {in_words([*names, f'{rest:,} more, listed with this report'] if rest else names)}"]


def _notice_row(context: ReportContext, notice: Notice) -> Row:
    details = [
        *_listed(notice),
        *_signed("Released", notice.released),
        *_signed("Acknowledged", notice.acknowledged),
        *([capitalised(notice.delivery)] if notice.send_failure or notice.awaits_sending else []),
    ]
    about = Cell(context.about(notice.rule, notice.scope), tuple(details))
    return row(notice.id, about, context.roles(*notice.to), date_cell(notice.due), _state(notice.state))


def _exception_row(context: ReportContext, exception: LimitException) -> Row:
    details = (
        *_signed("Requested", exception.requested),
        *_signed("Approved", exception.approved),
        *_signed(capitalised(exception.state), exception.ended),
    )
    about = Cell(context.about(exception.rule, exception.scope), details)
    return row(exception.id, about, exception.shown_ceiling, date_cell(exception.until), _state(exception.state))


def duties(context: ReportContext) -> Section:
    """Return the section on duties, with overdue ones first."""
    order = ("overdue", "unattested", "due", "done")
    dates = sorted(context.result.duties, key=lambda duty: (order.index(duty.state), duty.due is None, duty.due))
    columns = (
        Column("Duty", share=3),
        Column("Owner"),
        *(Column(heading, "short") for heading in ("How often", "Due", "State")),
    )
    note = "" if context.result.provenance.ledger_head else "No ledger was read, so nothing shows as done or overdue."
    rows = tuple(_duty_row(context, duty) for duty in dates)
    return section("Duties and reviews", "Duties", Table(columns, rows, note=note, stacks=True))


def _duty_row(context: ReportContext, duty: DutyDate) -> Row:
    period = (f"to {short_date(duty.period_end)}",) if duty.period_end else ()
    return row(
        Cell(duty.title, (duty.cite, *_signed("Attested", duty.attested))),
        context.roles(duty.owner) if duty.owner else "Not named",
        Cell(_EVERY.get(duty.every or "", "As it arises"), period),
        date_cell(duty.due),
        _state(duty.state),
    )
