"""The outlook: when each limit warns or breaks on a business plan, and the balance sheet and income behind that."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from policyengine.basics.dates import long_date
from policyengine.basics.display import show, show_scope
from policyengine.basics.text import capitalised, counted, in_words
from policyengine.evaluation.result import Finding
from policyengine.evaluation.status import STATUS_WORDS, Status, worst
from policyengine.planning.forecast import Forecast, LimitPath, LimitPoint, Outlook
from policyengine.planning.wording import month_of
from policyengine.reports.charts import trend_chart
from policyengine.reports.context import FORCES, ReportContext, date_cell, short_date, some_of
from policyengine.reports.document import (
    Block,
    Cell,
    Charts,
    Column,
    Count,
    Paragraph,
    Points,
    Report,
    Row,
    Section,
    Table,
    Verdict,
    figures,
    row,
    section,
)
from policyengine.reports.sections.verdict import verdict_sentence, verdict_tone
from policyengine.reports.svg import MARKS
from policyengine.reports.trends import use_of

PATHS_TITLE = "Each limit along the plan"
TODAY_TITLE = "The position today"

_MOST_ON_PAGE_ONE = 8
_MOST_CHARTS = 24
_MOST_CAUTIONS = 4
_CHART_KEY = f"The first point is today. A solid line is the limit, and a dotted one the warning level. {MARKS}"
_SIDES = {
    "asset": "Assets",
    "liability": "Liabilities",
    "equity": "Equity",
    "receive": "Derivatives that receive, at notional",
    "pay": "Derivatives that pay, at notional",
}


def with_outlook(report: Report, context: ReportContext) -> Report:
    """Return a forecast's report with the outlook as page one, and that of any other result as it is."""
    forecast = context.result
    if not isinstance(forecast, Forecast):
        return report
    summary, *rest = report.sections
    # The report has one verdict, so that today's good news is never shown in green beside a breach to come.
    today = (Paragraph(block.sentence) if isinstance(block, Verdict) else block for block in summary.blocks)
    first, *later = outlook_sections(context, forecast)
    sections = (first, section(TODAY_TITLE, "Today", *today), *later, *rest)
    return replace(report, title="Interest rate risk: outlook and exception report", sections=sections)


def outlook_sections(context: ReportContext, forecast: Forecast) -> list[Section]:
    """Return the outlook's page one, and then the sections that support it."""
    outlook = forecast.outlook
    sections = (
        _page_one(context, forecast),
        _plans_compared(context, forecast),
        section(
            PATHS_TITLE, "Outlook limits", _charts(context, outlook.limits, _MOST_CHARTS), _by_date(context, outlook)
        ),
        section(
            "Projected balance sheet and interest income",
            "Outlook balance sheet",
            _income(context, outlook),
            _balance_sheet(context, outlook),
        ),
        section("What the plan says, and what was assumed", "Outlook plan", *_premises(context, forecast)),
    )
    return [part for part in sections if part.blocks]


def outlook_verdict(forecast: Forecast) -> Verdict:
    """Return the answer. Its colour is that of the worst date under any plan."""
    outlook = forecast.outlook
    sentences = [outlook.sentence]
    for status, words in (("breach", "A limit is reached"), ("not_evaluated", "A limit could not be projected")):
        if others := [f"“{other.plan}”" for other in forecast.other_plans if other.status == status != outlook.status]:
            sentences.append(f"{words} on {in_words(others)}.")
    standings = [_standing(path) for path in outlook.limits]
    today = sum(path.breaks_on == forecast.as_of for path in outlook.limits)
    counts = (
        Count("In breach today", today, "breach"),
        Count("Reached later", standings.count("breach") - today, "breach"),
        Count("Not projected", standings.count("not_evaluated"), "not_evaluated"),
        Count("Warn only", standings.count("warning"), "warning"),
    )
    return Verdict(" ".join(sentences), verdict_tone(forecast), counts)


def _page_one(context: ReportContext, forecast: Forecast) -> Section:
    outlook = forecast.outlook
    limits = _most_pressing_first(outlook.limits)
    flagged = sum(_standing(path) != "within" for path in limits)
    shown = limits[: max(flagged, _MOST_ON_PAGE_ONE)]
    rest = len(limits) - len(shown)
    note = f"Under “{PATHS_TITLE}”: {counted(rest, 'more limit')} with no warning or breach." if rest else ""
    cautions = [context.plain(caution) for caution in (*outlook.cautions, *forecast.cautions)]
    if len(cautions) > _MOST_CAUTIONS:
        cautions[_MOST_CAUTIONS:] = [f"The notes hold {len(cautions) - _MOST_CAUTIONS:,} more of this kind."]
    growth = outlook.fastest_growth
    page = section(
        "Outlook",
        "Outlook",
        outlook_verdict(forecast),
        Points(tuple(cautions), "Read this with care"),
        replace(_first_dates(context, outlook, shown), note=note),
        Points(tuple(_not_projected(context, outlook)), "What could not be projected"),
        _charts(context, _distinct(limits), 2),
        Paragraph(context.plain(growth.sentence), "The fastest growth") if growth else None,
        Paragraph(some_of(outlook.premises, 8, " "), f"The plan: {outlook.plan}"),
        Paragraph(verdict_sentence(forecast), f"At {long_date(forecast.as_of)}"),
    )
    return replace(page, crowded=len(shown) + len(cautions) > 6)


def _standing(path: LimitPath) -> Status:
    return worst(point.status for point in path.points)


def _most_pressing_first(limits: Sequence[LimitPath]) -> list[LimitPath]:
    """Return those that warn or break in the forecast's order, and then the others by how much of them is used."""

    def most_used(path: LimitPath) -> float:
        return max(use_of(_finding(path, point)) or 0.0 for point in path.points)

    return sorted(limits, key=lambda path: (1, -most_used(path)) if _standing(path) == "within" else (0, 0.0))


def _distinct(limits: Sequence[LimitPath]) -> list[LimitPath]:
    """Return the first limit on each figure, as the regulator's and the board's are often on the same one."""
    by_figures: dict[tuple[float | None, ...], LimitPath] = {}
    for path in limits:
        by_figures.setdefault(tuple(point.value for point in path.points), path)
    return list(by_figures.values())


def _finding(path: LimitPath, point: LimitPoint) -> Finding:
    """Return a point as a finding, so that it is shown and drawn as today's are."""
    own = path.model_dump(include={"rule", "title", "force", "kind", "lineage", "unit", "basis_points"})
    return Finding(**own, **point.model_dump(exclude={"as_of", "bounds"}), **point.bounds, cite="", explanation="")


def _name(path: LimitPath) -> Cell:
    return Cell(path.title, (", at ".join(filter(None, [FORCES[path.force], path.member])),))


def _figure(context: ReportContext, path: LimitPath, day: date) -> Cell:
    """Return a limit's worst figure on a date, with its status unless that is within the limit."""
    point = next((point for point in path.points if point.as_of == day), None)
    if point is None or point.status == "not_applicable":
        return Cell("Does not apply")
    if point.value is None and point.grade is None:
        return Cell(STATUS_WORDS[point.status])
    figure = context.value_of(_finding(path, point))
    if point.status == "within":
        return figure
    remarks = (*figure.details, STATUS_WORDS[point.status], show_scope(point.scope))
    return replace(figure, details=tuple(filter(None, remarks)))


def _when(day: date | None, today: date, status: Status) -> Cell:
    if day is None:
        return Cell()
    word = "Warns" if status == "warning" else "Breach"
    return Cell(f"{word} {'today' if day == today else short_date(day)}", value=day, status=status)


def _breaks(path: LimitPath, today: date) -> Cell:
    """Return when a limit is first in breach. A date that could not be checked never passes for a clear one."""
    if path.not_evaluated_on and not path.breaks_on:
        return Cell("Not known", status="not_evaluated")
    until = (f"Until {short_date(path.cured_on)}",) if path.cured_on else ()
    return replace(_when(path.breaks_on, today, "breach"), details=until)


def _last_limit(context: ReportContext, path: LimitPath) -> Cell:
    bounded = [point for point in path.points if point.bounds]
    if not bounded:
        return Cell()
    limit = context.limit(_finding(path, bounded[-1]))
    return limit if bounded[0].bounds == bounded[-1].bounds else replace(limit, details=("At the end",))


def _first_dates(context: ReportContext, outlook: Outlook, limits: Sequence[LimitPath]) -> Table:
    today, end = outlook.dates[0], outlook.dates[-1]
    rows = tuple(
        row(
            _name(path),
            _when(path.early_warning_on, today, "warning"),
            _breaks(path, today),
            _figure(context, path, today),
            _figure(context, path, end),
            _last_limit(context, path),
        )
        for path in limits
    )
    dates = (Column("First warning", "short"), Column("First breach", "short"))
    columns = (Column("Rule"), *dates, *figures("Today", short_date(end), "Limit"))
    return Table(columns, rows, "When each limit warns or breaks", stacks=True, whole=True)


def _not_projected(context: ReportContext, outlook: Outlook) -> Iterator[str]:
    by_reason: dict[str, list[str]] = {}
    for path in outlook.limits:
        if point := next((point for point in path.points if point.status == "not_evaluated"), None):
            name = f"{path.title}{f' at {path.member}' if path.member else ''}, from {short_date(point.as_of)}"
            by_reason.setdefault(point.reason or "it could not be checked", []).append(name)
    for reason, names in by_reason.items():
        yield f"{some_of(names, 3)}. {capitalised(context.because(reason))}"


def _course(path: LimitPath) -> str:
    """Return a limit's first dates in a few words, for a chart's caption."""
    today = path.points[0].as_of
    days = {
        "warns": path.early_warning_on,
        "in breach": path.breaks_on,
        "unknown": path.not_evaluated_on,
        "back inside": path.cured_on,
    }
    phrases = [f"{words} {'today' if day == today else f'from {month_of(day)}'}" for words, day in days.items() if day]
    return capitalised(", ".join(phrases)) or "Within the limit throughout"


def _charts(context: ReportContext, limits: Sequence[LimitPath], most: int) -> Charts:
    cells: list[Cell] = []
    for path in _most_pressing_first(limits):
        series = [(point.as_of, _finding(path, point)) for point in path.points]
        if len(cells) < most and (chart := trend_chart(series, context.currency)):
            name = _name(path)
            cells.append(Cell(name.text, (f"{name.details[0]}. {_course(path)}.",), chart=chart))
    return Charts(tuple(cells), _CHART_KEY)


def _date_columns(days: Sequence[date]) -> tuple[Column, ...]:
    return figures("Today", *(f"{day:%b %Y}" for day in days[1:]))


def _by_date(context: ReportContext, outlook: Outlook) -> Table:
    rows = tuple(
        row(_name(path), *(_figure(context, path, day) for day in outlook.dates))
        for path in _most_pressing_first(outlook.limits)
    )
    return Table((Column("Rule"), *_date_columns(outlook.dates)), rows, "Each rule's worst figure", whole=True)


def _balance_sheet(context: ReportContext, outlook: Outlook) -> Table:
    rows: list[Row] = []
    for side, heading in _SIDES.items():
        lines = sorted(
            (line for line in outlook.balance_sheet if line.side == side), key=lambda line: -line.balances[0]
        )
        if lines:
            totals = map(sum, zip(*(line.balances for line in lines), strict=True))
            rows.append(row(heading, *map(context.money, totals), kind="total"))
            rows += [row(capitalised(line.category), *map(context.money, line.balances), kind="part") for line in lines]
    return Table((Column("Category"), *_date_columns(outlook.dates)), tuple(rows), "Balance sheet", scaled=True)


def _income(context: ReportContext, outlook: Outlook) -> Table:
    def amounts(*quarter: float) -> Iterator[Cell]:
        return map(context.money, quarter)

    quarters = [(own.interest_income, own.interest_expense, own.net_interest) for own in outlook.income]
    rows = [
        row(date_cell(own.as_of), *amounts(*quarter)) for own, quarter in zip(outlook.income, quarters, strict=True)
    ]
    if quarters:
        rows.append(row("The whole plan", *amounts(*map(sum, zip(*quarters, strict=True))), kind="total"))
    columns = (Column("Quarter to"), *figures("Interest income", "Interest expense", "Net interest income"))
    note = (
        "A quarter's interest is the average of what the book yields at its start and at its end. "
        "Interest income includes the net interest on derivatives."
    )
    return Table(columns, tuple(rows), "Interest income", note, scaled=True)


def _premises(context: ReportContext, forecast: Forecast) -> Iterator[Block]:
    for outlook in forecast.outlooks:
        yield Points(outlook.premises, f"The plan: {outlook.plan}")
    notes = [(outlook.plan, (*outlook.cautions, *outlook.notes)) for outlook in forecast.outlooks]
    for_all = [note for note in notes[0][1] if all(note in others for _, others in notes)]
    own = [f"On “{plan}”. {note}" for plan, its_notes in notes for note in its_notes if note not in for_all]
    method = (
        "Contracts pay to schedule, prepay at the policy's rates, and reset. At each quarter-end every category is "
        "brought up to its target by business written that day: on the plan's terms, or else like what ran off."
    )
    assumed = [
        *([method] if forecast.outlook.income else []),
        "Each date is checked under the rules and limits then in force. Exchange rates stay as they are today, profit "
        "is not added to capital, and management takes no action beyond the plan.",
        *map(context.plain, [*for_all, *own]),
    ]
    yield Points(tuple(assumed), "What was assumed")


def _plans_compared(context: ReportContext, forecast: Forecast) -> Section:
    outlooks = forecast.outlooks if forecast.other_plans else ()
    answers = tuple(
        row(
            outlook.plan,
            Cell(STATUS_WORDS[outlook.status], status=_tone(outlook, forecast)),
            Cell(outlook.sentence, (context.plain(outlook.fastest_growth.sentence),) if outlook.fastest_growth else ()),
        )
        for outlook in outlooks
    )
    columns = (Column("Plan"), Column("At worst", "short"), Column("Outlook", share=2.5))
    return section(
        "Plans compared",
        "Plans compared",
        Table(columns, answers, stacks=True),
        _limits_compared(context, outlooks),
        _sizes_compared(context, outlooks),
    )


def _tone(outlook: Outlook, forecast: Forecast) -> Status:
    return worst([outlook.status, "warning"]) if forecast.provisional else outlook.status


def _limits_compared(context: ReportContext, outlooks: Sequence[Outlook]) -> Table:
    by_limit: dict[tuple[str | None, str], dict[int, LimitPath]] = {}
    for place, outlook in enumerate(outlooks):
        for path in outlook.limits:
            by_limit.setdefault((path.member, path.lineage), {})[place] = path

    def outcome(path: LimitPath | None, outlook: Outlook) -> Cell:
        if path is None:
            return Cell("Does not apply")
        end = _figure(context, path, outlook.dates[-1])
        return Cell(end.text, (_course(path),), end.value, end.unit)

    rows = []
    for paths in by_limit.values():
        first = next(iter(paths.values()))
        outcomes = (outcome(paths.get(place), outlook) for place, outlook in enumerate(outlooks))
        rows.append(row(_name(first), _last_limit(context, first), *outcomes))
    columns = (Column("Rule"), *figures("Limit", *(outlook.plan for outlook in outlooks)))
    return Table(columns, tuple(rows), "Each limit at the end of each plan", whole=True)


def _sizes_compared(context: ReportContext, outlooks: Sequence[Outlook]) -> Table:
    def assets(outlook: Outlook) -> Cell:
        return context.money(sum(line.balances[-1] for line in outlook.balance_sheet if line.side == "asset"))

    rows = []
    if any(outlook.balance_sheet for outlook in outlooks):
        rows.append(row("The plan ends on", *(date_cell(outlook.dates[-1]) for outlook in outlooks)))
        rows.append(row("Assets at the end", *map(assets, outlooks)))
    if outlooks and all(outlook.income for outlook in outlooks):
        # Plans of different lengths are compared over the quarters that all of them have.
        quarters = min(len(outlook.income) for outlook in outlooks)
        earned = (sum(own.net_interest for own in outlook.income[:quarters]) for outlook in outlooks)
        rows.append(
            row(f"Net interest income to {short_date(outlooks[0].dates[quarters])}", *map(context.money, earned))
        )
    if found := [outlook.fastest_growth for outlook in outlooks if outlook.fastest_growth]:
        rates = ("None" if own.growth is None else show(own.growth, "ratio", "") for own in found)
        rows.append(row("Fastest yearly growth within every limit", *rates))
    columns = (Column(""), *figures(*(outlook.plan for outlook in outlooks)))
    return Table(columns, tuple(rows), "Size and income", scaled=True)
