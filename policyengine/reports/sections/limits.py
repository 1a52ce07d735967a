"""Every limit's use, its trend, and the categories that drive it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from policyengine.basics.display import show_scope
from policyengine.basics.text import capitalised, in_words
from policyengine.evaluation.background.records import Drivers
from policyengine.evaluation.escalation.identity import finding_key
from policyengine.evaluation.result import Finding
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.reports.charts import signed_bar, trend_chart, use_bar
from policyengine.reports.context import FORCES, ReportContext, short_date, status_cell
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
from policyengine.reports.svg import MARKS
from policyengine.reports.trends import by_rule, use_of, worst_first

#: A rule with more findings than this shows only its worst few.
MOST_SHOWN_WHOLE = 14
WORST_FEW = 5
MOST_CHARTS = 6
MOST_DATES_TABLED = 5
#: A move of this share of a limit from one check to the next is pointed out.
LARGE_MOVE = 0.1

_KEY = "The solid tick is the limit, and a dotted one the warning level. Over 100% is beyond the limit."


def use_of_limits(context: ReportContext) -> Section:
    applying = [each for each in context.limits if each.status != "not_applicable"]
    tables = [
        use_table(context, by_rule(each for each in applying if each.force == force), f"{name}s", with_force=False)
        for force, name in FORCES.items()
    ]
    tables = [each for each in tables if each.rows]
    requirements = [
        row(
            status_cell(each),
            Cell(each.title, (_by_title(context, each.explanation.removeprefix(f"{each.title}. ")),)),
            Cell(FORCES[each.force], (each.cite,)),
        )
        for each in context.result.findings
        if each.kind == "requirement" and each.status != "not_applicable"
    ]
    columns = (Column("Status", "short"), Column("Requirement", share=2), Column("Source"))
    exempt = [each.explanation for each in context.result.findings if each.status == "not_applicable"]
    return section(
        "Use of every limit",
        "Limits",
        Paragraph(_KEY, explains_charts=True) if tables else None,
        *tables,
        Table(columns, tuple(requirements), "What the regulator asks of the policy", stacks=True),
        Points(tuple(dict.fromkeys(exempt)), "Rules that do not apply"),
    )


def _by_title(context: ReportContext, text: str) -> str:
    """A director knows the board's limits by their titles, and not by their ids."""
    titles = {each.rule: f"“{each.title}”" for each in context.limits}
    return re.sub(r"\bboard/[\w.-]*\w", lambda found: titles.get(found[0], found[0]), text)


def use_table(
    context: ReportContext, groups: Sequence[Sequence[Finding]], title: str, *, with_force: bool = True
) -> Table:
    rows = []
    for group in groups:
        first = group[0]
        details = [] if first.force == "board" else [first.cite]
        if len(group) == 1:
            source = [FORCES[first.force]] if with_force else details
            rows.append(_use_row(context, first, Cell(first.heading, tuple(source))))
            continue
        # The result keeps bands and scenarios in their own order, within each status.
        in_order = (each for each in context.limits if each.rule == first.rule and each in group)
        shown = list(in_order) if len(group) <= MOST_SHOWN_WHOLE else group[:WORST_FEW]
        if len(shown) < len(group):
            statuses = Counter(STATUS_WORDS[each.status].lower() for each in group)
            tally = ", ".join(f"{word} {number:,}" for word, number in statuses.items())
            details.append(f"The worst {len(shown)} of {len(group):,} ({tally}). The workbook lists all.")
        rows.append(row(Cell(first.title, tuple(details)), kind="heading"))
        rows += [replace(_use_row(context, each, Cell(show_scope(each.scope))), kind="part") for each in shown]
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
    if not context.past.results:
        return section("Trends", "Trends", Paragraph("No earlier period was checked, so there is no trend to show."))
    worst = worst_first(group[0] for group in by_rule(context.limits))
    series = [(each, context.past.series(each)[::-1][:MOST_DATES_TABLED]) for each in worst]
    rows = [
        row(
            Cell(each.heading, (FORCES[each.force],)),
            context.limit(each),
            *(context.value_of(at) if at else Cell("no finding") for _, at in points),
        )
        for each, points in series
        if any(at and at.value is not None for _, at in points)
    ]
    days = [short_date(day) for day, _ in series[0][1]] if series else []
    return section(
        "Trends",
        "Trends",
        Points(tuple(_large_moves(context)), "Large moves since the last check"),
        trend_charts(context, worst, MOST_CHARTS),
        Table((Column("Rule"), *figures("Limit now", *days)), tuple(rows), "Each rule's tightest figure, latest first"),
    )


def trend_charts(context: ReportContext, findings: Sequence[Finding], most: int) -> Charts:
    """Of the first of these findings whose figure has moved."""
    cells = []
    for finding in findings:
        series = context.past.series(finding)
        has_moved = len({round(each.value, 10) for _, each in series if each and each.value is not None}) > 1
        if has_moved and (chart := trend_chart(series, context.currency)):
            cells.append(Cell(finding.heading, (FORCES[finding.force],), chart=chart))
    return Charts(tuple(cells[:most]), f"{MARKS} Scales differ.")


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
            was, now_is = (context.of_finding(each, each.value).text for each in (earlier, finding))
            limits = [each.shown_limit(context.currency) for each in (earlier, finding)]
            changed = f"changed from {limits[0]} to" if limits[0] != limits[1] else "is"
            yield (
                f"{finding.heading} went from {was} at {short_date(day)} to {now_is}. "
                f"The {FORCES[finding.force].lower()} {changed} {limits[1]}."
            )


def drivers(context: ReportContext) -> Section:
    tables = [_drivers_table(context, each) for each in context.background.drivers]
    return section("Main drivers", "Drivers", *tables, context.omission("drivers", "The drivers"))


def _drivers_table(context: ReportContext, drivers: Drivers) -> Table | None:
    if (finding := context.findings.get(finding_key(drivers.rule, drivers.scope))) is None:
        return None
    amounts = [each.amount for each in drivers.categories]
    rows = [
        row(
            capitalised(each.category),
            context.figure(each.amount, finding.unit or "number", basis_points=finding.basis_points),
            Cell(chart=signed_bar(each.amount, min(amounts), max(amounts))),
        )
        for each in drivers.categories
    ]
    total = context.figure(finding.value, finding.unit or "number", basis_points=finding.basis_points)
    rows.append(row("Total", total, "", kind="total"))
    columns = (Column("Category"), *figures("Contribution"), Column("", "chart"))
    return Table(columns, tuple(rows), finding.heading, lead=moved_by(drivers), scaled=finding.unit == "money")


def moved_by(drivers: Drivers) -> str:
    named = [each for each in drivers.categories if not each.is_rest]
    raising = [each.category for each in named if each.amount > 0][:2]
    lowering = [each.category for each in named if each.amount < 0][:2]
    sides = (("Raised", raising), ("Lowered", lowering))
    return " ".join(f"{verb} most by {in_words(names)}." for verb, names in sides if names)
