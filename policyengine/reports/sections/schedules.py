"""The schedules that the rule files lay out, such as a regulator's own forms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from policyengine.basics.text import capitalised
from policyengine.evaluation.report_data import ScheduleLayout, Working
from policyengine.reports.context import FORCES, ReportContext, status_cell
from policyengine.reports.document import Cell, Paragraph, Points, Section, Table, section
from policyengine.reports.sections.grids import Line, grid, lines_of, reasons, side_by_side
from policyengine.reports.sections.limits import use_table
from policyengine.reports.trends import by_rule


def schedules(context: ReportContext) -> Iterator[Section]:
    """Yield a section for each schedule that has figures, then one that names those with none."""
    empty = []
    for layout in context.report_data.schedules:
        values = [measure for name in layout.measures for measure in context.measures[name]]
        if all(measure.value is None for measure in values):
            why = next(
                (measure.reason for measure in values if measure.reason), "nothing in this period falls under it"
            )
            empty.append(f"{layout.title}{f' ({layout.cite})' if layout.cite else ''}: {context.because(why)}")
            continue
        # A measure that failed as a whole has no scope, and is told of below the tables.
        apart = [
            measure
            for measure in values
            if layout.across not in measure.scope and (measure.scope or measure.value is not None)
        ]
        yield section(
            f"Schedule: {layout.title}",
            f"Schedule {layout.id.rpartition('/')[2].replace('_', '-')}",
            Paragraph(f"Source: {layout.cite}.") if layout.cite else None,
            *_grids(context, layout),
            *side_by_side(context, apart),
            _limits(context, layout),
            Points(tuple(reasons(context, values)), "Figures that are missing"),
        )
    yield section("Schedules with no figures", "Empty schedules", Points(tuple(empty)))


def _limits(context: ReportContext, layout: ScheduleLayout) -> Table:
    own = [
        finding for finding in context.limits if finding.rule in layout.limits and finding.status != "not_applicable"
    ]
    return use_table(context, by_rule(finding for finding in own if not finding.scope), "")


def _grids(context: ReportContext, layout: ScheduleLayout) -> Iterator[Table]:
    if not (across := layout.across):
        return
    lines = [line for name in layout.measures for line in _lines(context, layout, name, across)]
    measured = [line for line in lines if line.scope]
    currencies = list(dict.fromkeys(line.scope.get("currency") for line in measured))
    if across == "band" and measured and all(line.scope.keys() == {"currency"} for line in measured):
        # A ladder is read a currency at a time.
        for currency in currencies:
            own = [replace(line, scope={}) for line in lines if line.scope.get("currency", currency) == currency]
            yield grid(own, across, capitalised(currency or ""))
    elif lines:
        yield grid([*lines, *_limit_lines(context, layout, across)], across)


def _lines(context: ReportContext, layout: ScheduleLayout, name: str, across: str) -> Iterator[Line]:
    workings = [working for working in layout.workings if working.measure == name]
    yield from (_working_line(context, working) for working in workings)
    has_parts = any(working.kind == "part" for working in workings)
    for line in lines_of(context, context.measures[name], across):
        total = _total(context, [*line.cells.values()]) if name in layout.totalled else None
        yield replace(line, total=total, kind="total" if has_parts else "plain")


def _working_line(context: ReportContext, working: Working) -> Line:
    cells = {label: context.figure(value, working.unit) for label, value in working.values.items()}
    total = None if working.kind == "weight" else _total(context, [*cells.values()])
    return Line(working.title, {}, cells, total, "part" if working.kind == "part" else "plain")


def _total(context: ReportContext, cells: Sequence[Cell]) -> Cell:
    amounts = [cell.value for cell in cells if isinstance(cell.value, float)]
    return context.money(sum(amounts) if len(amounts) == len(cells) else None)


def _limit_lines(context: ReportContext, layout: ScheduleLayout, across: str) -> Iterator[Line]:
    for group in by_rule(
        finding for finding in context.limits if finding.rule in layout.limits and [*finding.scope] == [across]
    ):
        bounds = {finding.scope[across]: context.limit(finding) for finding in group}
        words = {cell.prefix for cell in bounds.values()}
        title = (
            FORCES[group[0].force]
            if len(layout.limits) == 1
            else f"{group[0].title} ({FORCES[group[0].force].lower()})"
        )
        if len(words) == 1 and (word := words.pop()):
            title += f": {word}"
            bounds = {
                label: replace(cell, text=cell.text.removeprefix(f"{word} "), prefix="")
                for label, cell in bounds.items()
            }
        yield Line(title, {}, bounds)
        yield Line("Status", {}, {finding.scope[across]: status_cell(finding) for finding in group})
