"""The report's bars and trend charts, as inline SVG."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby, pairwise

from markupsafe import Markup

from policyengine.basics.display import show, with_minus_sign
from policyengine.evaluation.result import Finding
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.reports.context import compact
from policyengine.reports.svg import ACCENT, FILLS, MUTED, TRACK, box, drawing, line, mark, text
from policyengine.reports.trends import Point, use_of, worst_first

#: The widths of a month's label and a day's, and the height of any label, in the drawing's units.
_MONTH_WIDTH, _DAY_WIDTH, _LABEL_HEIGHT = 52, 60, 10
#: With more dates than this, only breaches and the latest figure are marked, so that they stand out.
_MOST_MARKED_DATES = 40


def use_bar(finding: Finding) -> Markup:
    """Return a bar against a solid tick for the limit and a dotted one for the warning level.

    It is empty for a finding that uses no share of its limit.
    """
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
    """Return a bar to the left or right of zero, on a scale that several rows share."""
    lowest, highest = min(lowest, value, 0.0), max(highest, value, 0.0)
    step = 156 / ((highest - lowest) or 1.0)
    zero = 2 - lowest * step
    bar = box((zero + min(value, 0) * step, 2), abs(value) * step, 10, ACCENT if value > 0 else "#8fa6bd")
    return drawing("signed", (160, 14), [bar, line((zero, 0), (zero, 14))])


def sparkline(series: Sequence[Point]) -> Markup:
    """Return `trend_chart` without words, to fit in a line of text."""
    if not _can_plot([series]):
        return Markup()
    return drawing("spark", (72, 20), _Plot([series], (4, 68), (16, 4)).shapes(radius=1.5))


def trend_chart(series: Sequence[Point], currency: str, *others: Sequence[Point]) -> Markup:
    """Return a chart of a finding on a time axis, against the limit of each date. It is empty with under two figures.

    `others` are the series of further limits on the same figure and dates, which are drawn on the same chart.
    """
    limits = [series, *others]
    if not _can_plot(limits):
        return Markup()
    plot = _Plot(limits, (30, 252), (122, 20))
    shapes = [line((6, 134), (276, 134), TRACK), *plot.shapes(radius=3)]
    shapes += [*plot.date_labels(), *plot.figure_labels(currency), *plot.limit_labels(currency)]
    described = []
    for day, finding in series:
        finding = plot.measured.get(day, finding)
        figure = show(finding.value, finding.unit or "number", currency) if finding else "no figure"
        described.append(f"{day}: {figure}, {STATUS_WORDS[finding.status].lower() if finding else 'no finding'}")
    return drawing("trend", (360, 152), shapes, "; ".join(described))


def _measured(series: Sequence[Point]) -> dict[date, Finding]:
    return {day: finding for day, finding in series if finding and finding.headroom is not None}


def _can_plot(limits: Sequence[Sequence[Point]]) -> bool:
    return len({day for series in limits for day in _measured(series)}) > 1


def _brief(finding: Finding, figure: float, currency: str) -> str:
    shown = compact(figure) if finding.unit == "money" else finding.shown(figure, currency).replace(" years", "y")
    return with_minus_sign(shown)


class _Plot:
    """One figure over time, with one or more limits on it, scaled to a box."""

    def __init__(
        self, limits: Sequence[Sequence[Point]], sides: tuple[float, float], ends: tuple[float, float]
    ) -> None:
        self.days = [day for day, _ in limits[0]]
        self.limits = [measured for measured in map(_measured, limits) if measured]
        by_day = {day: [limit[day] for limit in self.limits if day in limit] for day in self.days}
        #: At each date with a figure, the finding of whichever limit it stands worst against.
        self.measured = {day: worst_first(findings)[0] for day, findings in by_day.items() if findings}
        levels = [
            level
            for limit in self.limits
            for finding in limit.values()
            for level in (finding.value or 0.0, *finding.bounds.values(), *finding.warn_at)
        ]
        # On too narrow a span, a small move would look large.
        self._span = max(max(levels) - min(levels), 0.25 * max(map(abs, levels))) or 1.0
        self._low = (max(levels) + min(levels) - self._span) / 2
        self._sides, self._ends = sides, ends
        self._is_one_a_month = len({(day.year, day.month) for day in self.days}) == len(self.days)

    def x(self, day: date) -> float:
        left, right = self._sides
        return left + (right - left) * ((day - self.days[0]) / (self.days[-1] - self.days[0]))

    def y(self, level: float | None) -> float:
        bottom, top = self._ends
        return bottom + (top - bottom) * ((level or 0.0) - self._low) / self._span

    def shapes(self, radius: float) -> list[str]:
        """Return the limits' lines, the figure's line and its marks, with breaches on top."""
        shapes = [shape for limit in self.limits for shape in self._limit_lines(limit, radius)]
        # The line breaks at a date with no figure.
        for has_figures, run in groupby(self.days, key=self.measured.__contains__):
            if has_figures:
                points = " ".join(f"{self.x(day):.1f},{self.y(self.measured[day].value):.1f}" for day in run)
                stroke = f'stroke="{ACCENT}" stroke-width="{radius * 0.6:.1f}"'
                shapes.append(f'<polyline points="{points}" fill="none" {stroke}/>')
        is_crowded = len(self.days) > _MOST_MARKED_DATES
        size = radius if len(self.days) <= _MOST_MARKED_DATES / 2 else radius * 0.75
        for day, finding in sorted(self.measured.items(), key=lambda point: point[1].status == "breach"):
            if not is_crowded or finding.status == "breach" or day == self.days[-1]:
                shapes.append(mark((self.x(day), self.y(finding.value)), size, finding.status))
        return shapes

    def _limit_lines(self, limit: dict[date, Finding], radius: float) -> Iterator[str]:
        """Yield a line for each stretch over which a level stood, reaching halfway to the dates on either side."""
        places = list(map(self.x, self.days))
        middles = [(left + right) / 2 for left, right in pairwise(places)]
        edges = [places[0] - radius * 8, *middles, places[-1] + radius * 8]
        levels = [
            (tuple(limit[day].bounds.values()), limit[day].warn_at) if day in limit else ((), ()) for day in self.days
        ]
        start = 0
        for (bounds, warnings), run in groupby(levels):
            end = start + len(list(run))
            left, right = edges[start], edges[end]
            for height in map(self.y, bounds):
                yield line((left, height), (right, height), width=radius / 2.5)
            for height in map(self.y, warnings if radius > 2 else ()):
                yield line((left, height), (right, height), MUTED, dashes="2 3")
            start = end

    def _spaced(self, days: Sequence[date]) -> list[date]:
        """Return those of the dates whose labels do not overlap, preferring them in the order given."""
        kept: list[date] = []
        width = _MONTH_WIDTH if self._is_one_a_month else _DAY_WIDTH
        for day in days:
            if all(abs(self.x(day) - self.x(other)) >= width for other in kept):
                kept.append(day)
        return kept

    def _labelled_days(self) -> list[date]:
        """Return the latest date, that of the worst breach, the first date, and as many others as there is room for."""
        breaches = {
            day: finding.headroom or 0.0 for day, finding in self.measured.items() if finding.status == "breach"
        }
        worst = sorted(breaches, key=breaches.__getitem__)[:1]
        return self._spaced([self.days[-1], *worst, self.days[0], *reversed(self.days)])

    def date_labels(self) -> Iterator[str]:
        for day in self._labelled_days():
            yield line((self.x(day), 134), (self.x(day), 137), MUTED)
            yield text((self.x(day), 147), f"{day:%b %Y}" if self._is_one_a_month else f"{day.day} {day:%b %y}", MUTED)

    def figure_labels(self, currency: str) -> Iterator[str]:
        for day in self._labelled_days():
            finding = self.measured.get(day)
            if finding is None or finding.value is None:
                yield text((self.x(day), 128), "no figure", halo=True)
                continue
            height = self.y(finding.value)
            bounds = [bound for limit in self.limits if day in limit for bound in limit[day].bounds.values()]
            is_under_a_limit = any(0 < height - self.y(bound) < 18 for bound in bounds)
            is_over_a_limit = any(0 < self.y(bound) - height < 18 for bound in bounds)
            place = self.x(day), height + (15 if is_under_a_limit and not is_over_a_limit else -8)
            yield text(place, _brief(finding, finding.value, currency), halo=True)

    def limit_labels(self, currency: str) -> Iterator[str]:
        """Yield a label for each limit, moved down where two would overlap, and for warning levels that have room."""
        latest = [limit[max(limit)] for limit in self.limits]
        is_mixed = len({finding.force == "board" for finding in latest}) > 1
        labels = set()
        for finding in latest:
            whose = ("Board" if finding.force == "board" else "Regulator") if is_mixed else "Limit"
            labels |= {(self.y(at), f"{whose} {_brief(finding, at, currency)}") for at in finding.bounds.values()}
        heights: list[float] = []
        for height, words in sorted(labels):
            heights.append(max(height, heights[-1] + _LABEL_HEIGHT) if heights else height)
            yield text((280, heights[-1] + 3), words, anchor="start")
        for finding in latest:
            for level in finding.warn_at:
                if all(abs(self.y(level) - height) > _LABEL_HEIGHT for height in heights):
                    heights.append(self.y(level))
                    yield text(
                        (280, heights[-1] + 3), f"Warning {_brief(finding, level, currency)}", MUTED, anchor="start"
                    )
