"""Estimated assumptions as a document, with their charts."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from markupsafe import Markup

from policyengine.basics.dates import long_date
from policyengine.basics.display import show, with_minus_sign
from policyengine.basics.log import LOGGER
from policyengine.basics.text import capitalised, sentence
from policyengine.planning.estimates.records import METHODS, TITLES, Estimate, Estimates, HistoryChart
from policyengine.reports.context import compact
from policyengine.reports.document import (
    Cell,
    Charts,
    Column,
    Paragraph,
    Points,
    Report,
    Row,
    Section,
    Table,
    figures,
    row,
    section,
)
from policyengine.reports.owned_files import replace_files
from policyengine.reports.page import html_text
from policyengine.reports.pdf import PdfError, pdf_bytes
from policyengine.reports.svg import ACCENT, COLOURS, INK, MUTED, TRACK, box, drawing, line, mark, text

KEY_TO_RANGES = (
    "The band is the range, which should hold the true figure 95 times in 100. The dot is the estimate, and the "
    "upright line the policy's figure."
)
_MANIFEST = ".policyengine-estimates.json"
_BAND = "#b9cadb"
#: The colour and dashes of a chart's lines, in their order.
_STROKES = ((ACCENT, "none"), (MUTED, "2 2"), (COLOURS["warning"], "6 3"))


def estimates_document(estimates: Estimates, today: date) -> Report:
    """Return the answer and the draft's changes, then each category's estimates and charts, then the methods."""
    used = dict.fromkeys(estimate.assumption for estimate in estimates.estimates)
    methods = tuple(row(TITLES[assumption], METHODS[assumption]) for assumption in used)
    sections = (
        section(
            "Summary",
            "Summary",
            Paragraph(estimates.sentence),
            Points(tuple(estimates.contradictions), "Where the policy lies outside the range"),
            Points(tuple(change.in_words for change in estimates.changes), "What a draft of the policy would change"),
        ),
        *_category_sections(estimates),
        section(
            "Methods and notes",
            "Methods",
            Table((Column("Estimate"), Column("Method", share=3)), methods, note=KEY_TO_RANGES),
            Points(estimates.notes, "Notes"),
            Table((Column("File"), Column("SHA-256", share=3)), tuple(row(*file) for file in estimates.files.items())),
        ),
    )
    return Report(
        title="Assumptions estimated from history",
        heading=estimates.institution_name,
        as_of=long_date(estimates.last_date),
        checked_on=today,
        basis=f"{basis_of(estimates)} Nothing in the policy changes until a draft is proposed and approved.",
        sections=sections,
    )


def basis_of(estimates: Estimates) -> str:
    """Return a sentence that gives the history's dates and the market rate."""
    months = estimates.market_tenor * 12
    tenor = f"{months:.3g}-month" if months < 24 else f"{estimates.market_tenor:.3g}-year"
    span = f"From {estimates.first_date:%B %Y} to {estimates.last_date:%B %Y}"
    return f"{span}, against the {tenor if months >= 0.5 else 'shortest'} market rate."


def _category_sections(estimates: Estimates) -> Iterator[Section]:
    """Yield a section for each category and currency: a table, and the charts of its history."""
    columns = (Column("Assumption", share=2), *figures("Estimate", "Range", "Policy"), Column("", "chart"))
    for name in dict.fromkeys(map(estimates.name_of, estimates.estimates)):
        own = [estimate for estimate in estimates.estimates if estimates.name_of(estimate) == name]
        rows = tuple(_row(estimate) for estimate in own if estimate.value is not None)
        charts = [chart for chart in estimates.charts if estimates.name_of(chart) == name]
        yield section(
            name,
            name,
            Table(columns, rows, stacks=True, whole=True),
            Points(tuple(without_estimates(own)), "No estimate"),
            Charts(tuple(Cell(chart.title, chart=history_chart(chart)) for chart in charts)),
        )


def without_estimates(estimates: Sequence[Estimate]) -> list[str]:
    """Return a sentence for each reason why some of these have no figure, naming them."""
    titles: dict[str, list[str]] = {}
    for estimate in estimates:
        # A direction that fails just as both together do adds nothing.
        if estimate.reason and TITLES[estimate.assumption].lower() not in titles.setdefault(estimate.reason, []):
            titles[estimate.reason].append(estimate.title.lower())
    return [sentence(f"{', '.join(names)}: {reason.replace('`', '')}") for reason, names in titles.items()]


def _row(estimate: Estimate) -> Row:
    remarks = ("By default",) if estimate.is_default else ()
    policy = Cell(estimate.shown(estimate.policy), remarks)
    if estimate.is_contradicted:
        policy = Cell(policy.text, (*remarks, "Outside the range"), status="warning")
    shown = map(with_minus_sign, (estimate.shown(estimate.value), estimate.shown_range))
    title, chart = capitalised(estimate.title), Cell(chart=range_bar(estimate))
    return row(title, *shown, policy, chart, kind="part" if estimate.direction else "plain")


def range_bar(estimate: Estimate) -> Markup:
    """Return an estimate within its range, against the policy's figure, on a scale from zero."""
    assert estimate.value is not None and estimate.low is not None and estimate.high is not None
    levels = [0.0, estimate.low, estimate.high, estimate.policy or 0.0]
    least, span = min(levels), max(levels) - min(levels) or 1.0

    def across(level: float) -> float:
        return 5 + 150 * (level - least) / span

    shapes = [line((5, 9), (155, 9), TRACK, width=2)]
    shapes.append(box((across(estimate.low), 4), across(estimate.high) - across(estimate.low), 10, _BAND))
    if estimate.policy is not None:
        colour = COLOURS["warning"] if estimate.is_contradicted else INK
        shapes.append(line((across(estimate.policy), 0), (across(estimate.policy), 18), colour, width=2))
    return drawing("use", (160, 18), [*shapes, mark((across(estimate.value), 9), 3, "within")])


def history_chart(chart: HistoryChart) -> Markup:
    """Return a chart of each line against time, on a scale that includes zero, with a key above it."""
    levels = [0.0, *(level for levels in chart.lines.values() for level in levels)]
    least, most = min(levels), max(levels)
    days = max((chart.dates[-1] - chart.dates[0]).days, 1)
    across = [44 + 292 * (day - chart.dates[0]).days / days for day in chart.dates]

    def height(level: float) -> float:
        return 130 - 106 * (level - least) / (most - least or 1.0)

    def label(level: float) -> str:
        return with_minus_sign(compact(level) if chart.unit == "money" else show(round(level, 3), "ratio", ""))

    shapes = []
    for level in dict.fromkeys((least, (least + most) / 2, most)):
        shapes.append(line((44, height(level)), (336, height(level)), TRACK))
        shapes.append(text((40, height(level) + 3), label(level), MUTED, anchor="end"))
    for place in dict.fromkeys((0, len(across) // 2, len(across) - 1)):
        shapes.append(text((across[place], 146), f"{chart.dates[place]:%b %Y}", MUTED))
    for place, ((name, own), (colour, dashes)) in enumerate(zip(chart.lines.items(), _STROKES, strict=False)):
        points = " ".join(f"{x:.1f},{height(level):.1f}" for x, level in zip(across, own, strict=True))
        stroke = f'stroke="{colour}" stroke-width="1.4" stroke-dasharray="{dashes}"'
        left = 44 + 98 * place
        shapes.append(f'<polyline points="{points}" fill="none" {stroke}/>')
        shapes.append(line((left, 8), (left + 16, 8), colour, width=1.4, dashes=dashes))
        shapes.append(text((left + 20, 11), name, anchor="start"))
    described = "; ".join(f"{name} from {label(own[0])} to {label(own[-1])}" for name, own in chart.lines.items())
    return drawing("trend", (360, 152), shapes, described)


def write_estimates(estimates: Estimates, folder: Path, today: date) -> Path:
    """Write the page, the PDF and the JSON, and return the page's path. No file that is not ours is overwritten."""
    document = estimates_document(estimates, today)
    contents = {"estimates.json": estimates.to_json().encode(), "estimates.html": html_text(document).encode()}
    try:
        contents["estimates.pdf"] = pdf_bytes(document)
    except PdfError as reason:
        LOGGER.warning("There is no estimates.pdf, because %s.", reason)
    replace_files(folder, contents, _MANIFEST)
    return folder / "estimates.html"
