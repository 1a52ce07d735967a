"""Drafts a board's plan for returning within a limit. It holds what is on record, and invents nothing."""

from collections.abc import Iterator

from policyengine.basics.dates import long_date
from policyengine.compliance.history import quarter_ends
from policyengine.compliance.identity import FindingIndex
from policyengine.evaluation.responses import Action
from policyengine.evaluation.result import Result
from policyengine.ledger import queries
from policyengine.ledger.events import ActionRaised, ActionUpdated
from policyengine.ledger.institution import InstitutionLedger

_QUARTERS_SHOWN = 8
_LACKING = "[Not yet recorded.]"


def draft_plan(ledger: InstitutionLedger, action: Action) -> str:
    """Return the plan for an action as plain text, marking what nobody has recorded."""
    causes = {event.subject: event.cause for event in ledger.events(ActionRaised)}
    key, member, procedure = causes[action.id].finding, action.member, ledger.procedure()
    # For a member that has left, the last check that had it.
    holders = (ledger.about(ledger.check(day), member) for day in reversed(ledger.dates()))
    holder, check = next(filter(None, holders), (None, None))
    if holder is None or check is None:
        raise ledger.refusal(f"no check that stands has the member that {action.id} is about, so there is no plan")
    latest = holder.result(check)
    finding = FindingIndex(latest).find(key)
    review = holder.review(latest.as_of)
    breach = review.breaches.get(key) if review else None
    alike = [item for item, cause in causes.items() if (cause.finding, cause.member) == (key, member)]
    related = queries.actions(ledger, alike).values()
    current = [
        other.id
        for other in related
        if other.id == action.id or not other.closed or (breach and other.raised_on >= breach.since)
    ]
    limit = [f"{finding.title} ({finding.cite})" if finding else f"{action.rule} ({action.cite})"]
    limit += [f"As of {long_date(latest.as_of)}: {finding.explanation}"] if finding else []
    if breach:
        ended = f", and no longer as of {long_date(breach.cured_on)}" if breach.cured_on else ""
        limit.append(f"In breach from {long_date(breach.since)}{ended} (breach {breach.breach_id}).")
    days = {latest.as_of, *quarter_ends(latest.as_of, procedure.year_end, _QUARTERS_SHOWN)}
    by_when = f", by {long_date(action.due)}" if action.due else ""
    sections = {
        "The limit": limit,
        "The figures": list(_figures(holder.measured_on(days), key)),
        "Root cause": [action.root_cause or _LACKING],
        "Steps to be taken": [action.plan or _LACKING],
        "Remedies to consider": [] if action.plan else [f"- {remedy.title}" for remedy in action.remedies],
        "Steps taken so far": list(_steps_taken(ledger, current)),
        "Responsible": [f"{procedure.role(action.owner).name}{by_when}: {action.title} (action {action.id})"],
    }
    heading = [
        f"Plan to return within the limit: {finding.heading if finding else action.rule}",
        f"{latest.institution_name}, {long_date(ledger.today)}",
        f"Under: {action.cite}",
    ]
    parts = [[f"{title}:", *lines] for title, lines in sections.items() if lines]
    return "\n\n".join("\n".join(lines) for lines in [heading, *parts])


def _steps_taken(ledger: InstitutionLedger, actions: list[str]) -> Iterator[str]:
    for event in sorted(ledger.events(ActionUpdated, about=actions), key=lambda event: event.on):
        said = [*event.steps_taken(), *(f"[{file.name}]" for file in event.evidence)]
        if said:
            yield f"- {event.on}, {event.by}: {' '.join(said)}"


def _figures(results: list[Result], key: str) -> Iterator[str]:
    for result in results:
        finding = FindingIndex(result).find(key)
        if finding:
            against = f" against {finding.shown_limit(result.currency)}" if finding.bounds else ""
            status = finding.status.replace("_", " ") + (", provisional" if result.provisional else "")
            yield f"- {result.as_of}: {finding.shown(finding.value, result.currency)}{against} ({status})"
