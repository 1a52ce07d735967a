"""The technical appendix: each rule's id, citation, formula and inputs, and the engine's messages in full."""

import math
from collections.abc import Iterator, Sequence

from policyengine.basics.display import show, with_scope
from policyengine.basics.text import match_key, with_full_stop
from policyengine.evaluation.result import Finding, MeasureValue, Rating
from policyengine.reports.context import FORCES, ReportContext, some_of, status_cell
from policyengine.reports.document import APPENDIX, Cell, Column, Paragraph, Points, Row, Section, Table, row, section
from policyengine.reports.sections.ratings import grade_cell, ratings_by_rule, whose
from policyengine.reports.trends import by_rule

MOST_OF_ONE_INPUT = 3


def workings(context: ReportContext) -> Section:
    """Return the section that shows how the worst finding of every limit is worked out."""
    groups = by_rule(finding for finding in context.limits if finding.status != "not_applicable")
    columns = (Column("Status", "short"), Column("Working", share=2.4), Column("Rule and source"))
    introduction = (
        "From here on, the report is for officers, auditors and supervisors. "
        "It names rules, measures and settings as the rule files do."
    )
    return section(
        f"{APPENDIX}: how each figure is worked out",
        "Workings",
        Paragraph(introduction),
        Table(columns, (*(_working_row(context, group) for group in groups), *_rating_rows(context)), stacks=True),
        Points(tuple(reworded_messages(context)), "Messages in full"),
    )


def reworded_messages(context: ReportContext) -> list[str]:
    """Return, as the engine gave them, the messages that the director's pages put in other words."""
    result = context.result
    # A failed control's message is also among the notes. It is given once, with the name by which it is accepted.
    failures = {control.explanation: control.name for control in result.controls if control.status != "passed"}
    # Each reason is given once, after the first thing that it keeps from having a figure.
    owners = {reason: part for part, reason in context.report_data.omitted.items()}
    owners |= {measure.reason: measure.name for measure in reversed(result.measures) if measure.reason}
    owners |= {finding.reason: finding.rule for finding in reversed(result.findings) if finding.reason}
    return [
        *(f"Control `{name}`: {message}" for message, name in failures.items()),
        *(note for note in result.notes if note not in failures and context.plain(note) != note),
        *(f"`{name}`: {with_full_stop(reason)}" for reason, name in owners.items() if context.plain(reason) != reason),
    ]


def _working_row(context: ReportContext, group: Sequence[Finding]) -> Row:
    finding = group[0]
    details = [f"Formula: {finding.formula}", *input_lines(context, finding)] if finding.formula else []
    if len(group) > 1:
        details.append(f"This is the worst of {len(group):,} findings under this rule. The workbook lists all.")
    source = Cell(finding.rule, (FORCES[finding.force], finding.cite))
    return row(status_cell(finding), Cell(finding.explanation, tuple(details)), source)


def _rating_rows(context: ReportContext) -> Iterator[Row]:
    for worst, *_ in ratings_by_rule(context.result.ratings):
        details = [f"Formula: {worst.formula}", *input_lines(context, worst)] if worst.formula else []
        details += [f"{grade}: when {condition}" for grade, condition in worst.conditions.items()]
        details += [f"Made of: {', '.join(worst.made_of)}"] if worst.made_of else []
        source = Cell(worst.rule, (whose(worst), worst.cite))
        yield row(grade_cell(context, worst), Cell(worst.explanation, tuple(details)), source)


def input_lines(context: ReportContext, finding: Finding | Rating) -> Iterator[str]:
    """Yield a line for each name in the formula. One with many figures shows any that is missing, then the highest."""
    by_name: dict[str, list[MeasureValue]] = {figure.name: [] for figure in finding.inputs}
    for figure in sorted(finding.inputs, key=lambda figure: -math.inf if figure.value is None else -figure.value):
        by_name[figure.name].append(figure)
    for name, figures in by_name.items():
        amounts = [with_scope(show(figure.value, figure.unit, context.currency), figure.scope) for figure in figures]
        word, title = name.rpartition("/")[2], figures[0].title
        meaning = "" if match_key(title) == match_key(word) else f", “{title}”"
        yield f"{word}{meaning}: {some_of(amounts, MOST_OF_ONE_INPUT)}"
