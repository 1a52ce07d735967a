"""Each breach and warning: its figure, limit, headroom, trend, owner and deadline, and why it stands."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain

from policyengine.basics.display import show, show_scope, with_minus_sign, with_scope
from policyengine.basics.text import capitalised, counted
from policyengine.compliance.identity import finding_key
from policyengine.evaluation.result import Finding, MeasureValue
from policyengine.evaluation.verdicts import DECLINED, headroom_of
from policyengine.metrics.figures import is_equal
from policyengine.reports.charts import sparkline
from policyengine.reports.context import FORCES, ReportContext, remedy_lines, short_date, status_cell
from policyengine.reports.document import Cell, Column, Row, Section, Table, figures, row, section
from policyengine.reports.sections.ratings import movement_cell
from policyengine.reports.trends import by_rule

#: What page one has room for. Beyond it, each rule gets one row; beyond that, the rest are named and tabled overleaf.
MOST_ON_PAGE_ONE = 6
MOST_OF_ONE_RULE = 8

EXCEPTION_COLUMNS = (
    Column("Status", "short"),
    Column("Rule", share=2.0),
    *figures("Figure", "Limit", "Headroom"),
    Column("Trend", share=1.25),
    Column("Owner and deadline", share=1.3),
)


def exceptions(context: ReportContext) -> Section:
    """Return the section with each rule's worst finding in a sentence, and the rows that page one had to shorten."""
    groups = exception_groups(context)
    unchecked = [finding for finding in context.limits_and_ratings if finding.status == "not_evaluated"]
    rows = []
    if len(groups) > MOST_ON_PAGE_ONE or any(len(group) > 1 for group in groups):
        for group in by_rule(chain.from_iterable(groups)):
            rows += [exception_row(context, [finding]) for finding in group[:MOST_OF_ONE_RULE]]
            if rest := group[MOST_OF_ONE_RULE:]:
                rows.append(row(f"{rest[0].title}: a further {tally(rest)}, listed in the workbook.", kind="heading"))
    explanations = [_explanation_row(context, group) for group in by_rule(chain(*groups, unchecked))]
    columns = (Column("Status", "short"), Column("Why", share=2.4), Column("Source"))
    return section(
        "Findings explained",
        "Explanations",
        Table(EXCEPTION_COLUMNS, tuple(rows), stacks=True),
        Table(columns, tuple(explanations), note="The technical appendix has each figure's formula.", stacks=True),
    )


def exception_groups(context: ReportContext) -> list[list[Finding]]:
    """Return the findings behind each row of page one: one to a row if all fit, and otherwise a rule to a row."""
    found = [
        finding
        for finding in context.result.findings
        if finding.status == "breach" or (finding.status == "warning" and finding.kind in ("limit", "rating"))
    ]
    groups = by_rule(sorted(found, key=lambda finding: (finding.status != "breach", [*FORCES].index(finding.force))))
    if len(found) > MOST_ON_PAGE_ONE:
        return groups
    return sorted(([finding] for finding in chain(*groups)), key=lambda group: group[0].status != "breach")


def tally(findings: Sequence[Finding]) -> str:
    """Return the findings counted by status: `2 breaches, 1 warning`."""
    words = {"breach": "breach", "warning": "warning", "not_evaluated": "unchecked figure"}
    numbers = {word: sum(finding.status == status for finding in findings) for status, word in words.items()}
    return ", ".join(counted(number, word) for word, number in numbers.items() if number)


def exception_row(context: ReportContext, group: Sequence[Finding]) -> Row:
    """Return the row for the first of a rule's findings, which are worst first."""
    finding = group[0]
    name = Cell(finding.heading, (FORCES[finding.force],))
    if len(group) > 1:
        name = Cell(finding.title, (FORCES[finding.force], f"{tally(group)}; worst shown: {show_scope(finding.scope)}"))
    if finding.kind == "rating":
        rating = context.ratings.get(finding_key(finding.rule, finding.scope))
        headroom = "" if finding.headroom is None else context.of_finding(finding, finding.headroom)
        cells = (
            context.value_of(finding),
            context.limit(finding),
            headroom,
            movement_cell(context, rating) if rating else "",
        )
        return row(status_cell(finding, *_course(context, finding)), name, *cells, _owner(context, finding))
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
    elif finding.status == "warning" and (finding.headroom is None or finding.headroom < 0) and finding.bounds:
        yield "Beyond the limit,"
        yield "which the board" if DECLINED in finding.explanation else "but a condition"
        yield "has declined" if DECLINED in finding.explanation else "of the rule allows it"
    elif finding.status in ("warning", "within") and finding.warn_at and finding.value is not None:
        value = finding.value
        level = context.of_finding(finding, min(finding.warn_at, key=lambda level: abs(level - value))).text
        yield "Has reached the" if finding.status == "warning" else "Short of the"
        yield f"{level} warning level"


def _trend(context: ReportContext, finding: Finding) -> Cell:
    previous = context.past.previous(finding)
    if previous is None or finding.headroom is None:
        return Cell(details=("No earlier figure" if previous is None else "No figure to compare",))
    day, before = previous
    room = before.headroom or 0.0
    if before.value is not None and any(change.rule == finding.rule for change in context.result.limit_changes):
        # A looser limit is no improvement, so the earlier figure is held against today's.
        room = headroom_of(before.value, finding.bounds)
    word = "Unchanged" if is_equal(room, finding.headroom) else "Worse" if finding.headroom < room else "Better"
    was = f"{context.of_finding(before, before.value).text} at {short_date(day)}"
    return Cell(word, (was,), chart=sparkline(context.past.series(finding)))


def _owner(context: ReportContext, finding: Finding) -> Cell:
    key = finding_key(finding.rule, finding.scope)
    if actions := [action for action in context.actions[key] if action.state != "closed"]:
        first = min(actions, key=lambda action: action.due or date.max)
        when = f"by {short_date(first.due)}" if first.due else "No deadline set"
        more = (f"and {counted(len(actions) - 1, 'more action')}",) if len(actions) > 1 else ()
        return Cell(context.roles(first.owner), (f"OVERDUE: {when}" if first.state == "overdue" else when, *more))
    if notices := context.notices[key]:
        notice = min(notices, key=lambda notice: notice.due)
        told = "has acknowledged it" if notice.acknowledged else f"to be told by {short_date(notice.due)}"
        return Cell(context.roles(*notice.to), (told, "No action is open"))
    return Cell("No owner named")


def _explanation_row(context: ReportContext, group: Sequence[Finding]) -> Row:
    finding = group[0]
    details = [*_made_from(context, finding), *remedy_lines(finding.remedies)]
    if len(group) > 1:
        details.append(f"This is the worst of {tally(group)} under this rule.")
    source = Cell(FORCES[finding.force], (finding.cite,))
    return row(status_cell(finding), Cell(context.plain(finding.explanation), tuple(details)), source)


def _made_from(context: ReportContext, finding: Finding) -> Iterator[str]:
    """Yield, by their titles, the figures that a finding is worked out from, if there are several."""
    by_title: dict[str, list[MeasureValue]] = {}
    for figure in finding.inputs:
        by_title.setdefault(figure.title, []).append(figure)
    for title, (first, *rest) in by_title.items() if len(finding.inputs) > 1 else ():
        if not rest:
            amount = with_minus_sign(show(first.value, first.unit, context.currency))
            yield f"{with_scope(capitalised(title), first.scope)}: {amount}"
        elif values := [figure.value for figure in (first, *rest) if figure.value is not None]:
            low, high = (with_minus_sign(show(end, first.unit, context.currency)) for end in (min(values), max(values)))
            yield f"{capitalised(title)}: {len(values):,} figures, from {low} to {high}"
