"""The gap ladder, and value and earnings by scenario and currency."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate

from policyengine.basics.display import show_scope
from policyengine.evaluation.report_data import GapLadder
from policyengine.reports.charts import signed_bar
from policyengine.reports.context import ReportContext, is_board
from policyengine.reports.document import Block, Cell, Column, Paragraph, Row, Section, Table, figures, row, section
from policyengine.reports.sections.grids import Line, grid, lines_of, reasons, title_of

MOST_CURRENCIES = 6
MOST_WITH_BARS = 5
#: Beyond so many tables for one risk, those that a schedule holds are left to it.
MOST_REPEATED = 2


def gap_ladder(context: ReportContext) -> Section:
    """Return the section with principal by repricing band, in all currencies and in each."""
    if (ladder := context.report_data.ladder) is None:
        return section("Gap ladder", "Gap ladder", context.omission("ladder", "The ladder"))
    terms = "the policy's assumptions on behaviour" if ladder.behavioural else "contractual terms"
    if ladder.behavioural and context.report_data.prescribed:
        terms = f"the behaviour that “{ladder.basis}” assumes"
    sentences = [
        f"Principal by the band in which it reprices, on {terms}.",
        "A positive gap means that more assets than liabilities reprice.",
        *([f"It holds only the positions that count towards “{ladder.basis}”."] if ladder.partial else []),
    ]
    by_size = sorted(ladder.net.items(), key=lambda item: -sum(map(abs, item[1])))
    lines = [
        Line(currency, {}, dict(zip(ladder.bands, map(context.money, net), strict=True)), context.money(sum(net)))
        for currency, net in by_size
    ]
    by_currency = grid(lines, "band", "Gap by currency", turned=True if len(lines) <= MOST_CURRENCIES else None)
    return section(
        "Gap ladder",
        "Gap ladder",
        Paragraph(" ".join(sentences)),
        _ladder_table(context, ladder),
        by_currency if len(lines) > 1 else None,
    )


def _ladder_table(context: ReportContext, ladder: GapLadder) -> Table:
    net = [sum(amounts) for amounts in zip(*ladder.net.values(), strict=True)]
    sides = {"Assets": ladder.assets, "Liabilities and equity": ladder.liabilities}
    known = {name: amounts for name, amounts in sides.items() if amounts is not None}
    rows = [
        row(
            band,
            *(context.money(amounts[index]) for amounts in known.values()),
            context.money(gap),
            context.money(running),
            Cell(chart=signed_bar(gap, min(net), max(net))),
        )
        for index, (band, gap, running) in enumerate(zip(ladder.bands, net, accumulate(net), strict=True))
    ]
    rows.append(
        row("Total", *(context.money(sum(amounts)) for amounts in (*known.values(), net)), "", "", kind="total")
    )
    columns = (Column("Band"), *figures(*known, "Gap", "Cumulative"), Column("Bars: Gap", "chart"))
    note = "Derivatives' legs count with the side that they resemble." if context.report_data.derivatives else ""
    return Table(columns, tuple(rows), "All currencies", note, scaled=True)


def scenarios(context: ReportContext) -> Section:
    """Return the section with each measure of economic value (EVE) or earnings (NII), by scenario and currency."""
    blocks = [block for risk in ("value", "earnings") for block in _of_risk(context, risk)]
    key = Paragraph("Where a figure is a loss, a positive amount is lost and a negative one gained.")
    are_all_shown = sum(len(_sharing_tables(context, risk)) for risk in ("value", "earnings")) == len(blocks)
    more = None if are_all_shown else Paragraph("Further scenarios are in the schedules.")
    return section("Value and earnings by scenario", "Scenarios", key if blocks else None, *blocks, more)


def _of_risk(context: ReportContext, risk: str) -> Iterator[Block]:
    scheduled = {name for layout in context.report_data.schedules for name in layout.measures}
    for place, names in enumerate(_sharing_tables(context, risk)):
        if place >= MOST_REPEATED and scheduled.issuperset(names):
            continue
        values = [measure for name in names for measure in context.measures[name]]
        title = title_of(values[0])
        owner = names[0].partition("/")[0]
        if is_board(owner):
            title += ", as the board measures it" if context.result.regimes else ""
        elif len(context.result.regimes) > 1:
            title += f" ({context.result.regimes.get(owner, owner)})"
        if all(measure.value is None for measure in values):
            yield Paragraph(f"No figure: {context.because(values[0].reason or '')}", title)
            continue
        lines = [
            Line(show_scope(line.scope) or (line.title if len(names) > 1 else "Amount"), {}, line.cells)
            for name in names
            for line in lines_of(context, context.measures[name], "scenario")
        ]
        table = grid(lines, "scenario", title, " ".join(reasons(context, values)), turned=len(lines) <= MOST_CURRENCIES)
        total_column = len(lines) if len(names) > 1 else None
        yield _with_bars(table, total_column) if len(lines) <= MOST_WITH_BARS else table


def _sharing_tables(context: ReportContext, risk: str) -> list[list[str]]:
    """Return the measures of each table. One by scenario alone shares the table of the measure that it adds up."""
    tables: dict[str, list[str]] = {}
    for name, exposure in context.report_data.exposures.items():
        if exposure.risk == risk and (values := context.measures[name]):
            if exposure.rests_on in tables and [*values[0].scope] == ["scenario"]:
                tables[exposure.rests_on].append(name)
            else:
                tables[name] = [name]
    return list(tables.values())


def _with_bars(table: Table, place: int | None) -> Table:
    """Return the table with bars for one column, by default that with the most at stake.

    No total is drawn, since how currencies add up is for the rules to say.
    """
    places = range(1, len(table.columns))
    place = place or max(places, key=lambda at: sum(abs(_amount(table_row.cells[at])) for table_row in table.rows))
    amounts = [_amount(table_row.cells[place]) for table_row in table.rows]
    rows = [
        Row((*table_row.cells, Cell(chart=signed_bar(amount, min(amounts), max(amounts)))))
        for table_row, amount in zip(table.rows, amounts, strict=True)
    ]
    bars = Column("" if place == places[-1] else f"Bars: {table.columns[place].heading}", "chart")
    return replace(table, columns=(*table.columns, bars), rows=tuple(rows))


def _amount(cell: Cell) -> float:
    return cell.value if isinstance(cell.value, float) else 0.0
