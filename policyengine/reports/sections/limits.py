"""Every limit's use, its trend, and the categories that drive it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from policyengine.basics.display import show_scope
from policyengine.basics.text import capitalised, in_words
from policyengine.compliance.identity import finding_key
from policyengine.evaluation.report_data import Drivers
from policyengine.evaluation.result import Finding
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.reports.charts import signed_bar, trend_chart, use_bar
from policyengine.reports.context import FORCES, NO_FIGURE, ReportContext, date_cell, short_date, status_cell
from policyengine.reports.document import (
    Cell,
    Charts,
    Column,
    Paragraph,
    Points,
    Row,
    Section,
    Table,
    figures,
    row,
    section,
)
from policyengine.reports.sections.ratings import grades_over_time
from policyengine.reports.svg import MARKS
from policyengine.reports.trends import Point, by_rule, show_same_figure, use_of, worst_first

#: A rule with more findings than this shows only its worst few.
MOST_SHOWN_WHOLE = 14
WORST_FEW = 5
MOST_CHARTS = 6
MOST_DATES_TABLED = 5
#: A move of this share of a limit from one check to the next is pointed out.
LARGE_MOVE = 0.1

_KEY = "The solid tick is the limit, and a dotted one the warning level. Over 100% is beyond the limit."


def use_of_limits(context: ReportContext) -> Section:
    """Return the section with a bar for every limit, then what the regulator asks of the policy."""
    applying = [finding for finding in context.limits if finding.status != "not_applicable"]
    tables = [
        use_table(
            context, by_rule(finding for finding in applying if finding.force == force), f"{name}s", with_force=False
        )
        for force, name in FORCES.items()
    ]
    tables = [table for table in tables if table.rows]
    requirements = [
        row(
            status_cell(finding),
            Cell(finding.title, (context.plain(finding.explanation.removeprefix(f"{finding.title}. ")),)),
            Cell(FORCES[finding.force], (finding.cite,)),
        )
        for finding in context.result.findings
        if finding.kind == "requirement" and finding.status != "not_applicable"
    ]
    columns = (Column("Status", "short"), Column("Requirement", share=2), Column("Source"))
    return section(
        "Use of every limit",
        "Limits",
        Paragraph(_KEY, explains_charts=True) if tables else None,
        *tables,
        Table(columns, tuple(requirements), "What the regulator asks of the policy", stacks=True),
        Points(tuple(context.not_applying), "Rules that do not apply"),
    )


def use_table(
    context: ReportContext, groups: Sequence[Sequence[Finding]], title: str, *, with_force: bool = True
) -> Table:
    """Return a table of how much of its limit each finding uses. Each group is one rule's findings, worst first."""
    rows = []
    for group in groups:
        first = group[0]
        details = [] if first.force == "board" else [first.cite]
        if len(group) == 1:
            source = [FORCES[first.force]] if with_force else details
            rows.append(_use_row(context, first, Cell(first.heading, tuple(source))))
            continue
        # The result keeps bands and scenarios in their own order, within each status.
        in_order = (finding for finding in context.limits if finding.rule == first.rule and finding in group)
        shown = list(in_order) if len(group) <= MOST_SHOWN_WHOLE else group[:WORST_FEW]
        if len(shown) < len(group):
            statuses = Counter(STATUS_WORDS[finding.status].lower() for finding in group)
            tally = ", ".join(f"{word} {number:,}" for word, number in statuses.items())
            details.append(f"The worst {len(shown)} of {len(group):,} ({tally}). The workbook lists all.")
        rows.append(row(Cell(first.title, tuple(details)), kind="heading"))
        rows += [replace(_use_row(context, finding, Cell(show_scope(finding.scope))), kind="part") for finding in shown]
    columns = (Column("Rule"), Column("Status", "short"), *figures("Figure", "Limit", "Used"), Column("", "chart"))
    return Table(columns, tuple(rows), title, stacks=True)


def _use_row(context: ReportContext, finding: Finding, name: Cell) -> Row:
    figure, bar = context.value_of(finding), Cell(chart=use_bar(finding))
    return row(name, status_cell(finding), figure, context.limit(finding), _used(finding), bar)


def _used(finding: Finding) -> Cell:
    if (use := use_of(finding)) is None:
        return Cell()
    text = f"{use:,.0%}"
    # Rounding must not carry a figure on to its limit.
    if text == "100%" and finding.headroom != 0:
        text = ">100%" if use > 1 else "<100%"
    return Cell(text, value=use, unit="ratio")


def trends(context: ReportContext) -> Section:
    """Return the section that follows each limit's worst case over the earlier checks, and lists their breaches."""
    if not context.past.results:
        return section("Trends", "Trends", Paragraph("No earlier period was checked, so there is no trend to show."))
    worst = worst_first(group[0] for group in by_rule(context.limits))
    return section(
        "Trends",
        "Trends",
        Points(tuple(_large_moves(context)), "Large moves since the last check"),
        trend_charts(context, worst, MOST_CHARTS),
        _earlier_breaches(context),
        _latest_figures(context, worst),
        grades_over_time(context),
    )


def _latest_figures(context: ReportContext, worst: Sequence[Finding]) -> Table:
    rows, days = [], []
    for finding in worst:
        points = context.past.rule_series(finding)[::-1][:MOST_DATES_TABLED]
        days = [short_date(day) for day, _ in points]
        if any(found and found.value is not None for _, found in points):
            is_one_scope = _has_one_scope(points)
            name = Cell(finding.heading if is_one_scope else finding.title, (FORCES[finding.force],))
            cells = [_past_figure(context, found, with_scope=not is_one_scope) for _, found in points]
            rows.append(row(name, context.limit(finding), *cells))
    return Table((Column("Rule"), *figures("Limit now", *days)), tuple(rows), "Each rule's worst figure, latest first")


def _past_figure(context: ReportContext, finding: Finding | None, *, with_scope: bool) -> Cell:
    if finding is None:
        return Cell("no finding")
    cell = context.value_of(finding)
    details = [
        STATUS_WORDS[finding.status] if finding.status != "within" else "",
        capitalised(show_scope(finding.scope)) if with_scope else "",
    ]
    status = finding.status if finding.status == "breach" else None
    return replace(cell, details=(*filter(None, details), *cell.details), status=status)


def _has_one_scope(series: Sequence[Point]) -> bool:
    return len({finding_key("", finding.scope) for _, finding in series if finding}) == 1


def _earlier_breaches(context: ReportContext) -> Table:
    rows = [
        row(
            Cell(breach.worst.heading, (FORCES[breach.worst.force],)),
            date_cell(breach.days[0]),
            date_cell(breach.days[-1]),
            context.value_of(breach.worst)
            if breach.worst.grade
            else context.of_finding(breach.worst, breach.worst.value),
            context.limit(breach.worst),
            date_cell(breach.worst_day),
        )
        for breach in context.past.breaches()
    ]
    days = (Column("First seen", "short"), Column("Last seen", "short"))
    columns = (Column("Rule"), *days, *figures("Worst shown", "Limit then"), Column("On", "short"))
    note = "The dates and figures are those of the checks in these trends."
    return Table(columns, tuple(rows), "Breaches at earlier checks", note, stacks=True)


def trend_charts(context: ReportContext, worst: Sequence[Finding], most: int) -> Charts:
    """Return charts of the first `most` figures that have moved, given the worst finding of each rule.

    Limits on the same figure share a chart.
    """
    groups: list[list[tuple[Finding, list[Point]]]] = []
    for finding in worst:
        series = context.past.rule_series(finding)
        shared = next((group for group in groups if all(show_same_figure(series, other) for _, other in group)), None)
        values = {round(found.value, 10) for _, found in series if found and found.value is not None}
        if shared is not None:
            shared.append((finding, series))
        elif len(values) > 1 and len(groups) < most:
            groups.append([(finding, series)])
    cells = []
    for (finding, series), *others in groups:
        limits = [finding, *(other for other, _ in others)]
        details = ["; ".join(f"{FORCES[limit.force]}: {context.limit(limit).text or NO_FIGURE}" for limit in limits)]
        is_one_scope = _has_one_scope(series)
        if not is_one_scope:
            details.append(
                f"The worst case at each date{f'; now {show_scope(finding.scope)}' if finding.scope else ''}"
            )
        chart = trend_chart(series, context.currency, *(points for _, points in others))
        if chart:
            cells.append(Cell(finding.heading if is_one_scope else finding.title, tuple(details), chart=chart))
    return Charts(tuple(cells), f"{MARKS} Scales differ.")


def _large_moves(context: ReportContext) -> Iterator[str]:
    for group in by_rule(context.limits):
        moves = []
        for finding in group:
            if previous := context.past.previous(finding):
                now, before = use_of(finding), use_of(previous[1])
                if now is not None and before is not None and abs(now - before) >= LARGE_MOVE:
                    moves.append((abs(now - before), finding, *previous))
        if moves:
            _, finding, day, earlier = max(moves, key=lambda move: move[0])
            was, now_is = (context.of_finding(checked, checked.value).text for checked in (earlier, finding))
            limits = [checked.shown_limit(context.currency) for checked in (earlier, finding)]
            changed = f"changed from {limits[0]} to" if limits[0] != limits[1] else "is"
            yield (
                f"{finding.heading} went from {was} at {short_date(day)} to {now_is}. "
                f"The {FORCES[finding.force].lower()} {changed} {limits[1]}."
            )


def drivers(context: ReportContext) -> Section:
    """Return the section on what each category adds to the worst findings."""
    tables = [_drivers_table(context, parts) for parts in context.report_data.drivers]
    return section("Main drivers", "Drivers", *tables, context.omission("drivers", "The drivers"))


def _drivers_table(context: ReportContext, drivers: Drivers) -> Table | None:
    if (finding := context.findings.get(finding_key(drivers.rule, drivers.scope))) is None:
        return None
    amounts = [driver.amount for driver in drivers.categories]
    rows = [
        row(
            capitalised(driver.category),
            context.figure(driver.amount, finding.unit or "number", basis_points=finding.basis_points),
            Cell(chart=signed_bar(driver.amount, min(amounts), max(amounts))),
        )
        for driver in drivers.categories
    ]
    total = context.figure(finding.value, finding.unit or "number", basis_points=finding.basis_points)
    rows.append(row("Total", total, "", kind="total"))
    columns = (Column("Category"), *figures("Contribution"), Column("", "chart"))
    return Table(columns, tuple(rows), finding.heading, lead=moved_by(drivers), scaled=finding.unit == "money")


def moved_by(drivers: Drivers) -> str:
    """Return, in two sentences, the categories that raise and lower a figure most."""
    named = [driver for driver in drivers.categories if not driver.is_rest]
    raising = [driver.category for driver in named if driver.amount > 0][:2]
    lowering = [driver.category for driver in named if driver.amount < 0][:2]
    sides = (("Raised", raising), ("Lowered", lowering))
    return " ".join(f"{verb} most by {in_words(names)}." for verb, names in sides if names)
