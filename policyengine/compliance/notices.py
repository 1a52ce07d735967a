"""The words of a notice."""

from dataclasses import dataclass
from datetime import date

from policyengine.basics.dates import long_date
from policyengine.basics.text import counted, in_words, without_controls
from policyengine.compliance.deadlines import deadline
from policyengine.compliance.procedure import Procedure, StepTerms
from policyengine.evaluation.controls.records import failed_in_words
from policyengine.evaluation.responses import Action, Notice
from policyengine.evaluation.result import Finding, Result


@dataclass(frozen=True)
class Occasion:
    """What a step answers."""

    key: str
    finding: Finding
    headline: str
    """`Breach`, `Overdue action`."""
    opening: str | None = None
    """What is late, where the notice chases something."""


def compose(
    notice_id: str,
    to: tuple[str, ...],
    occasion: Occasion,
    step: StepTerms,
    action: Action | None,
    result: Result,
    procedure: Procedure,
    today: date,
) -> Notice:
    """Return the notice that a step gives to these roles. One for an outside authority is a draft."""
    finding, outside = occasion.finding, procedure.role(to[0]).outside
    due = deadline(today, step.within, procedure.working_days) if step.within else today
    lines = [
        f"To: {in_words(procedure.role(role).name for role in to)}",
        f"{result.institution_name}, as of {long_date(result.as_of)}",
        "",
        *([occasion.opening, ""] if occasion.opening else []),
        finding.explanation,
    ]
    if finding.headroom is not None and finding.headroom < 0:
        excess = finding.shown(-finding.headroom, result.currency).replace("%", " percentage points")
        lines.append(f"It is beyond the limit by {excess}.")
    if finding.since:
        again = "again " if finding.course == "recurring" else ""
        lines.append(f"In breach {again}since {long_date(finding.since)} (breach {finding.breach_id}).")
    if result.provisional:
        lines.append(f"The figures are provisional: the data {failed_in_words(result.controls)}.")
    if step.after:
        held = "It has been at its warning level or beyond" if step.when == "warning" else "This has been so"
        lines.append(f"{held} at {counted(step.after, 'quarter-end')}{' in a row' * (step.after > 1)}.")
    lines += ["", f"Rule: {finding.rule} ({finding.cite})"]
    if step.cite:
        lines.append(f"This notice is required by: {step.cite}")
    lines.append(f"To be delivered{'' if outside else ' and acknowledged'} by {long_date(due)}.")
    if action:
        by_when = f", by {long_date(action.due)}" if action.due else ""
        lines.append(f"Required of {procedure.role(action.owner).name}{by_when}: {action.title} (action {action.id})")
    if finding.remedies and not outside:
        lines += ["", "Remedies to consider:", *(f"- {remedy.title}" for remedy in finding.remedies)]
    subject = f"{occasion.headline}: {finding.heading}, {result.institution_name}, {result.as_of}"
    return Notice(
        id=notice_id,
        rule=finding.rule,
        scope=finding.scope,
        to=to,
        addresses=procedure.addresses(to),
        due=due,
        occasion=occasion.headline,
        subject=" ".join(without_controls(subject).split()),
        body="\n".join(map(without_controls, lines)),
        state="draft" if outside else "issued",
        raised_on=today,
        outside=outside,
    )
