"""Each breach and warning: its figure, limit, headroom, trend, owner and deadline, and why it stands."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

from policyengine.basics.display import show, show_scope, with_scope
from policyengine.basics.text import counted, match_key
from policyengine.evaluation.escalation.identity import finding_key
from policyengine.evaluation.result import Finding, MeasureValue
from policyengine.evaluation.verdicts import headroom_of
from policyengine.metrics.figures import is_equal
from policyengine.reports.charts import sparkline
from policyengine.reports.context import FORCES, ReportContext, short_date, some_of, status_cell, ways_back
from policyengine.reports.document import Cell, Column, Row, Section, Table, figures, row, section
from policyengine.reports.trends import by_rule

#: What page one has room for. Beyond it, each rule gets one row; beyond that, the rest are named and tabled overleaf.
MOST_ON_PAGE_ONE = 6
MOST_OF_ONE_RULE = 8
MOST_OF_ONE_INPUT = 3

EXCEPTION_COLUMNS = (
    Column("Status", "short"),
    Column("Rule", share=2.0),
    *figures("Figure", "Limit", "Headroom"),
    Column("Trend", share=1.25),
    Column("Owner and deadline", share=1.3),
)


def exceptions(context: ReportContext) -> Section:
    """Page one's rows where it had to shorten them, and each finding's own sentence."""
    groups = exception_groups(context)
    attention = [*chain.from_iterable(groups), *(each for each in context.limits if each.status == "not_evaluated")]
    rows = []
    if len(groups) > MOST_ON_PAGE_ONE or any(len(each) > 1 for each in groups):
        for group in by_rule(chain.from_iterable(groups)):
            rows += [exception_row(context, [each]) for each in group[:MOST_OF_ONE_RULE]]
            if rest := group[MOST_OF_ONE_RULE:]:
                rows.append(row(f"{rest[0].title}: a further {tally(rest)}, listed in the workbook.", kind="heading"))
    accounts = [_account(context, each) for each in by_rule(attention)]
    return section(
        "Findings explained",
        "Explanations",
        Table(EXCEPTION_COLUMNS, tuple(rows), stacks=True),
        Table((Column("Status", "short"), Column("Why", share=2.4), Column("Source")), tuple(accounts), stacks=True),
    )


def exception_groups(context: ReportContext) -> list[list[Finding]]:
    found = [
        each
        for each in context.result.findings
        if each.status == "breach" or (each.status == "warning" and each.kind == "limit")
    ]
    ordered = sorted(found, key=lambda each: (each.status != "breach", [*FORCES].index(each.force)))
    groups = by_rule(ordered)
    if len(found) > MOST_ON_PAGE_ONE:
        return groups
    return sorted(([each] for group in groups for each in group), key=lambda each: each[0].status != "breach")


def tally(findings: Sequence[Finding]) -> str:
    words = {"breach": "breach", "warning": "warning", "not_evaluated": "unchecked figure"}
    numbers = {word: sum(each.status == status for each in findings) for status, word in words.items()}
    return ", ".join(counted(number, word) for word, number in numbers.items() if number)


def exception_row(context: ReportContext, group: Sequence[Finding]) -> Row:
    finding = group[0]
    name = Cell(finding.heading, (FORCES[finding.force],))
    if len(group) > 1:
        name = Cell(finding.title, (FORCES[finding.force], f"{tally(group)}; worst shown: {show_scope(finding.scope)}"))
    if finding.kind != "limit":
        name = Cell(f"Not met: {finding.title}", name.details)
        return row(status_cell(finding, *_course(context, finding)), name, "", "", "", "", _owner(context, finding))
    return row(
        status_cell(finding, *_course(context, finding)),
        name,
        context.value_of(finding),
        context.limit(finding),
        context.of_finding(finding, finding.headroom),
        _trend(context, finding),
        _owner(context, finding),
    )


def _course(context: ReportContext, finding: Finding) -> Iterator[str]:
    if finding.exception:
        yield f"Excepted to {finding.exception.shown_ceiling}"
        yield f"until {short_date(finding.exception.until)}"
    elif finding.status == "breach":
        yield {"continuing": "Continuing", "recurring": "New, a repeat"}.get(finding.course or "", "New")
        if finding.course == "continuing" and finding.since:
            yield f"since {short_date(finding.since)}"
    elif (finding.headroom or 0.0) < 0:
        yield "Beyond the limit,"
        yield "but no breach"
    elif finding.warn_at and (value := finding.value) is not None:
        level = min(finding.warn_at, key=lambda each: abs(each - value))
        yield f"Reached {context.of_finding(finding, level).text}"


def _trend(context: ReportContext, finding: Finding) -> Cell:
    previous = context.past.previous(finding)
    if previous is None or finding.headroom is None:
        return Cell(details=("No earlier figure" if previous is None else "No figure to compare",))
    day, before = previous
    room = before.headroom or 0.0
    if before.value is not None and any(each.rule == finding.rule for each in context.result.limit_changes):
        # A looser limit is no improvement, so the earlier figure is held against today's.
        room = headroom_of(before.value, finding.bounds)
    word = "Unchanged" if is_equal(room, finding.headroom) else "Worse" if finding.headroom < room else "Better"
    was = f"{context.of_finding(before, before.value).text} at {short_date(day)}"
    return Cell(word, (was,), chart=sparkline(context.past.series(finding)))


def _owner(context: ReportContext, finding: Finding) -> Cell:
    key = finding_key(finding.rule, finding.scope)
    if actions := [each for each in context.actions[key] if each.state != "closed"]:
        first = min(actions, key=lambda each: (each.due is None, each.due))
        when = f"by {short_date(first.due)}" if first.due else "No deadline set"
        more = (f"and {counted(len(actions) - 1, 'more action')}",) if len(actions) > 1 else ()
        return Cell(context.roles(first.owner), (f"OVERDUE: {when}" if first.state == "overdue" else when, *more))
    if notices := context.notices[key]:
        notice = min(notices, key=lambda each: each.due)
        told = f"has acknowledged {notice.id}" if notice.acknowledged else f"to be told by {short_date(notice.due)}"
        return Cell(context.roles(*notice.to), (told, "No action is open"))
    return Cell("No owner named")


def _account(context: ReportContext, group: Sequence[Finding]) -> Row:
    finding = group[0]
    details = [f"Formula: {finding.formula}", *_inputs(context, finding)] if len(finding.inputs) > 1 else []
    details += ways_back(finding.remedies)
    if len(group) > 1:
        details.append(f"This is the worst of {tally(group)} under this rule.")
    source = Cell(FORCES[finding.force], (finding.cite, finding.rule))
    return row(status_cell(finding), Cell(finding.explanation, tuple(details)), source)


def _inputs(context: ReportContext, finding: Finding) -> Iterator[str]:
    """A line for each name in the formula. One with many figures shows any that is missing, then the highest."""
    by_name: dict[str, list[MeasureValue]] = {}
    for each in sorted(finding.inputs, key=lambda each: -math.inf if each.value is None else -each.value):
        by_name.setdefault(each.name, []).append(each)
    for name in dict.fromkeys(each.name for each in finding.inputs):
        amounts = [with_scope(show(each.value, each.unit, context.currency), each.scope) for each in by_name[name]]
        word, title = name.rpartition("/")[2], by_name[name][0].title
        meaning = "" if match_key(title) == match_key(word) else f", “{title}”"
        yield f"{word}{meaning}: {some_of(amounts, MOST_OF_ONE_INPUT)}"
