"""The words of a notice."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice

from policyengine.basics.dates import long_date
from policyengine.basics.display import show_scope
from policyengine.basics.text import counted, in_words, without_controls
from policyengine.compliance.deadlines import deadline
from policyengine.compliance.identity import together_key
from policyengine.compliance.procedure import Procedure, StepTerms
from policyengine.evaluation.controls.records import failed_in_words
from policyengine.evaluation.findings import offenders_sentence
from policyengine.evaluation.responses import Action, Notice, Offenders
from policyengine.evaluation.result import Finding, Result

_MOST_NAMED = 10


@dataclass(frozen=True)
class Occasion:
    """What a step answers."""

    key: str
    finding: Finding
    headline: str
    """`Breach`, `Overdue action`."""
    opening: str | None = None
    """What is late, where the notice chases something; or which notices told of the rule's other findings."""
    offenders: Offenders | None = None
    """For a step with `together`, the findings that it answers."""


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
    if occasion.offenders:
        lines += _first_of(occasion.offenders, finding, result.currency)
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
    lines += ["", f"Rule: {finding.title} ({finding.cite})"]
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
        offenders=occasion.offenders,
    )


def shared_occasion(occasion: Occasion, offenders: Offenders, told_before: Sequence[str]) -> Occasion:
    """Return the occasion for these findings taken together, from that of one of them.

    `told_before` has the ids of the notices that stand for the rule's other findings.
    """
    finding = occasion.finding
    explanation = offenders_sentence(finding.title, offenders)
    shared = finding.model_copy(update={"scope": {}, "explanation": explanation, "headroom": None, "since": None})
    opening = f"These are in addition to those listed in {in_words(told_before)}." if told_before else None
    return Occasion(together_key(finding.lineage), shared, occasion.headline, opening, offenders)


def _first_of(offenders: Offenders, finding: Finding, currency: str) -> list[str]:
    """Return a line for each of the worst few."""
    lines = []
    for scope, value, limit in zip(
        islice(offenders.scopes(), _MOST_NAMED), offenders.value, offenders.limit, strict=False
    ):
        figure = "no figure" if value is None else finding.shown(value, currency)
        lines.append(f"- {show_scope(scope)}: {figure}" + (f" (limit: {limit})" if limit else ""))
    rest = f"And {offenders.count - len(lines):,} more. " if offenders.count > len(lines) else ""
    return [*lines, f"{rest}The full list is attached."]
