"""Which version of the policy governed a check, who approved it, and what has changed since the last report."""

from collections.abc import Iterable

from policyengine.basics.dates import long_date
from policyengine.basics.text import capitalised, counted, with_full_stop
from policyengine.evaluation.policy_versions import PolicyChange
from policyengine.evaluation.result import Result
from policyengine.governance.versions import PolicyVersion
from policyengine.reports.context import ReportContext, some_of
from policyengine.reports.document import Cell, Column, Paragraph, Points, Section, Table, row, section

CHANGES_TITLE = "Changes to the policy since the last report"
NOT_ON_RECORD = "The policy's approval is not on record."


def approval_sentence(result: Result) -> str:
    """Return a sentence that names the governing version and who approved it, or says that there is none."""
    version = result.policy_version
    if version is None:
        return NOT_ON_RECORD
    approved = f"approved by {version.approved.by} on {long_date(version.approved.on)}"
    rewording = f", a rewording of {version.rewords}" if version.rewords else ""
    return f"The policy is version {version.id}{rewording}, {approved}."


def changes_in_brief(context: ReportContext) -> Paragraph | None:
    """Return page one's paragraph on changes of rule, with what is loosened first."""
    version = context.result.policy_version
    changes = [change for change in version.changes if change.is_rule] if version else []
    changes.sort(key=lambda change: change.change not in ("loosened", "dropped"))
    told = [change.explanation.removesuffix(".") for change in changes]
    return Paragraph(f"{some_of(told, 3)}.", CHANGES_TITLE) if told else None


def policy_in_force(context: ReportContext) -> Section:
    """Return the section on the governing version, which is empty if there is none."""
    version = context.result.policy_version
    if version is None:
        return section("The policy in force", "Policy")
    proposed, minute = version.proposed, version.approved.note
    because = f": {proposed.note}" if proposed.note else ""
    points = [
        f"{approval_sentence(context.result)} It has effect from {long_date(version.effective)}.",
        with_full_stop(f"Proposed by {proposed.by} on {long_date(proposed.on)}{because}"),
        *([with_full_stop(f"Minute: {minute}")] if minute else []),
    ]
    changes = changes_table(version.changes, CHANGES_TITLE) if version.changes else Paragraph("None.", CHANGES_TITLE)
    return section("The policy in force", "Policy", Points(tuple(points)), changes)


def version_status(version: PolicyVersion) -> str:
    """Return a sentence that says whether the version governs anything, and on whose word."""
    effective = long_date(version.effective)
    if version.declined:
        return f"Declined by {version.declined.by} on {long_date(version.declined.on)}. It governs nothing."
    if version.approved:
        return f"Approved by {version.approved.by} on {long_date(version.approved.on)}, with effect from {effective}."
    if version.state == "reworded":
        return (
            f"It keeps the rules of {version.same_rules_as}, so it needs no approval. It has effect from {effective}."
        )
    return f"Not yet approved. It governs nothing until a second person approves it, with effect from {effective}."


def changes_table(changes: Iterable[PolicyChange], title: str) -> Table:
    """Return a table of the changes of rule and of address, which only counts those of wording."""
    changes = list(changes)
    listed = [change for change in changes if change.topic != "wording"]
    rows = [
        row(
            Cell(capitalised(change.change), status="warning" if change.change in ("loosened", "dropped") else None),
            change.title,
            change.before or "",
            change.after or "",
        )
        for change in listed
    ]
    if reworded := len(changes) - len(listed):
        rows.append(row("Reworded", f"Names, wording or unused figures, in {counted(reworded, 'place')}", "", ""))
    columns = (Column("Change", "short"), Column("What", share=2), Column("Before"), Column("After"))
    return Table(columns, tuple(rows), title, stacks=True, whole=True)
