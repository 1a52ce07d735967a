"""The report's bars and trends."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import groupby

from markupsafe import Markup

from policyengine.basics.display import show
from policyengine.evaluation.result import Finding
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.reports.context import compact
from policyengine.reports.svg import ACCENT, FILLS, MUTED, TRACK, box, drawing, line, mark, text
from policyengine.reports.trends import Point, use_of

_MOST_LABELLED_DATES = 5

#: From a date's place in the series, or from a figure, to a place in the drawing.
Scale = Callable[[float], float]


def use_bar(finding: Finding) -> Markup:
    """A bar against a solid tick for the limit and a dotted one for the warning level. Empty if it has no share."""
    if (use := use_of(finding)) is None:
        return Markup()
    limit, end = 120.0, 152.0
    fill = FILLS.get(finding.status, ACCENT)
    shapes = [box((0, 4), limit, 10, TRACK), box((0, 4), min(use * limit, end), 10, fill)]
    if use * limit > end:
        shapes.append(f'<path d="M{end + 1} 2l7 7l-7 7z" fill="{fill}"/>')
    for level in finding.warn_at:
        if (share := use_of(finding, level)) is not None and share < 1:
            shapes.append(line((share * limit, 0), (share * limit, 18), dashes="2 2"))
    shapes.append(line((limit, 0), (limit, 18), width=2))
    return drawing("use", (160, 18), shapes, f"{use:.0%} of the limit is used")


def signed_bar(value: float, lowest: float, highest: float) -> Markup:
    """A bar to the left or right of zero, on a scale that several rows share."""
    lowest, highest = min(lowest, value, 0.0), max(highest, value, 0.0)
    step = 156 / ((highest - lowest) or 1.0)
    zero = 2 - lowest * step
    bar = box((zero + min(value, 0) * step, 2), abs(value) * step, 10, ACCENT if value > 0 else "#8fa6bd")
    return drawing("signed", (160, 14), [bar, line((zero, 0), (zero, 14))])


def sparkline(series: Sequence[Point]) -> Markup:
    """`trend_chart` without words, to fit in a line of text."""
    if len(_measured(series)) < 2:
        return Markup()
    return drawing("spark", (72, 20), _plot(series, *_scales(series, (4, 68), (16, 4)), radius=1.5))


def trend_chart(series: Sequence[Point], currency: str) -> Markup:
    """A finding at each date, oldest first, against the limit of that date. Empty with under two figures."""
    if len(measured := _measured(series)) < 2:
        return Markup()
    across, up = _scales(series, (30, 252), (122, 20))
    latest = measured[max(measured)]
    shapes = [line((6, 134), (276, 134), TRACK), *_plot(series, across, up, radius=3)]
    shapes += _date_labels(series, across, up, currency)
    for bound in latest.bounds.values():
        shapes.append(text((280, up(bound) + 3), f"Limit {_brief(latest, bound, currency)}", anchor="start"))
    for level in latest.warn_at:
        if all(abs(up(level) - up(bound)) > 10 for bound in latest.bounds.values()):
            shapes.append(text((280, up(level) + 3), f"Warn {_brief(latest, level, currency)}", MUTED, anchor="start"))
    described = []
    for index, (day, each) in enumerate(series):
        figure = show(measured[index].value if index in measured else None, latest.unit or "number", currency)
        described.append(f"{day}: {figure}, {STATUS_WORDS[each.status].lower() if each else 'no finding'}")
    return drawing("trend", (345, 152), shapes, "; ".join(described))


def _measured(series: Sequence[Point]) -> dict[int, Finding]:
    """The findings that can be plotted, by their place in the series."""
    return {index: each for index, (_, each) in enumerate(series) if each and each.headroom is not None}


def _brief(finding: Finding, figure: float, currency: str) -> str:
    return compact(figure) if finding.unit == "money" else finding.shown(figure, currency).replace(" years", "y")


def _date_labels(series: Sequence[Point], across: Scale, up: Scale, currency: str) -> Iterator[str]:
    """A date under the axis and a figure by its point, counting back from the latest."""
    measured, step = _measured(series), math.ceil(len(series) / _MOST_LABELLED_DATES)
    for index in range(len(series) - 1, -1, -step):
        yield text((across(index), 147), _month(series[index][0], series), MUTED)
        if (each := measured.get(index)) is None or each.value is None:
            yield text((across(index), 128), "no figure", halo=True)
            continue
        height = up(each.value)
        is_under_a_limit = any(0 < height - up(bound) < 18 for bound in each.bounds.values())
        place = across(index), height + (15 if is_under_a_limit else -8)
        yield text(place, _brief(each, each.value, currency), halo=True)


def _scales(series: Sequence[Point], sides: tuple[float, float], ends: tuple[float, float]) -> tuple[Scale, Scale]:
    measured = _measured(series).values()
    levels = [level for each in measured for level in (each.value or 0.0, *each.bounds.values(), *each.warn_at)]
    # On too narrow a span, a small move would look large.
    span = max(max(levels) - min(levels), 0.25 * max(map(abs, levels))) or 1.0
    low = (max(levels) + min(levels) - span) / 2
    return (
        lambda index: sides[0] + (sides[1] - sides[0]) * index / (len(series) - 1),
        lambda level: ends[0] + (ends[1] - ends[0]) * (level - low) / span,
    )


def _plot(series: Sequence[Point], across: Scale, up: Scale, radius: float) -> list[str]:
    limits, lines, marks = [], [], []
    reach = min((across(1) - across(0)) / 2, radius * 8)
    measured = _measured(series)
    for index, each in measured.items():
        left = max(across(index - 0.5), across(0) - reach)
        right = min(across(index + 0.5), across(len(series) - 1) + reach)
        limits += [line((left, up(bound)), (right, up(bound)), width=radius / 2.5) for bound in each.bounds.values()]
        if radius > 2:
            limits += [line((left, up(level)), (right, up(level)), MUTED, dashes="2 3") for level in each.warn_at]
        marks.append(mark((across(index), up(each.value or 0.0)), radius, each.status))
    # The line breaks at a date with no figure.
    for has_figures, run in groupby(range(len(series)), key=measured.__contains__):
        if has_figures:
            points = " ".join(f"{across(index):.1f},{up(measured[index].value or 0.0):.1f}" for index in run)
            stroke = f'stroke="{ACCENT}" stroke-width="{radius * 0.6:.1f}"'
            lines.append(f'<polyline points="{points}" fill="none" {stroke}/>')
    return [*limits, *lines, *marks]


def _month(day: date, series: Sequence[Point]) -> str:
    one_a_month = len({(each.year, each.month) for each, _ in series}) == len(series)
    return f"{day:%b %Y}" if one_a_month else f"{day.day} {day:%b}"
