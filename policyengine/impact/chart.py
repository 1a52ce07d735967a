"""A rule's chart: a mark for each institution, in a row for each edition."""

import math
from collections.abc import Callable, Iterator, Sequence

from markupsafe import Markup

from policyengine.evaluation.result import Finding
from policyengine.impact.report import InstitutionImpact, Spread
from policyengine.impact.summaries import Values
from policyengine.reports.svg import MUTED, TRACK, box, drawing, line, mark, text, with_tip

_LEFT, _RIGHT, _ROW_HEIGHT = 70, 660, 80
_SCATTER = 40  # the height that a row's marks are spread over
_GOLDEN = 0.618034  # scatters evenly, and the same way every time
_FARTHEST = 3  # interquartile ranges; one wild value must not squeeze the rest into a corner


def spread_chart(editions: Sequence[Values]) -> Markup:
    """Empty where there is nothing to draw, or the editions' figures cannot share an axis."""
    if len({(each.spread.unit, each.spread.currency) for each in editions}) != 1:
        return Markup()
    reach = [edge for each in editions for edge in (*_reach(each.spread), *_common_limits(each.findings))]
    ticks = _ticks(min(reach), max(reach))

    def across(value: float) -> float:
        share = (value - ticks[0]) / (ticks[-1] - ticks[0])
        return _LEFT + (_RIGHT - _LEFT) * min(max(share, 0), 1)

    bottom, shapes = _ROW_HEIGHT * len(editions), []
    for tick in ticks:
        shapes.append(line((across(tick), 18), (across(tick), bottom), TRACK))
        shapes.append(text((across(tick), bottom + 13), editions[-1].spread.shown(tick), MUTED))
    for index, each in enumerate(editions):
        shapes += _row(each, across, middle=_ROW_HEIGHT * (index + 0.6))
    values = [finding.value or 0.0 for each in editions for _, finding in each.findings]
    if beyond := sum(not ticks[0] <= value <= ticks[-1] for value in values):
        words = f"Values beyond the axis ({beyond:,}) are drawn at its end."
        shapes.append(text((_LEFT, bottom + 27), words, MUTED, anchor="start"))
    return drawing("spread", (_RIGHT + 40, bottom + 32), shapes, "Each institution's value under each edition")


def _row(values: Values, across: Callable[[float], float], middle: float) -> Iterator[str]:
    spread = values.spread
    lower, median, upper = map(across, (spread.lower_quartile, spread.median, spread.upper_quartile))
    yield text((0, middle + 3), values.edition, anchor="start")
    yield box((lower, middle - 25), upper - lower, 50, TRACK)
    yield line((median, middle - 25), (median, middle + 25), MUTED, width=1.5)
    radius = 3 if spread.count < 200 else 1.5
    for rank, (institution, finding) in enumerate(sorted(values.findings, key=lambda pair: pair[1].value or 0.0)):
        place = across(finding.value or 0.0), middle + _SCATTER * ((0.5 + rank * _GOLDEN) % 1 - 0.5)
        tip = f"{institution.institution_name}. {institution.standing(finding)}"
        yield with_tip(mark(place, radius, finding.status), tip)
    for bound, words in _common_limits(values.findings).items():
        yield line((across(bound), middle - 29), (across(bound), middle + 29), width=1.2, dashes="4 2")
        yield text((across(bound), middle - 33), words, halo=True)


def _common_limits(findings: Sequence[tuple[InstitutionImpact, Finding]]) -> dict[float, str]:
    """A line is drawn only where every mark is held to it."""
    institution, first = findings[0]
    return {
        bound: f"{word.replace('_', ' ')} {first.shown(bound, institution.currency or '')}"
        for word, bound in first.bounds.items()
        if all(finding.bounds.get(word) == bound for _, finding in findings)
    }


def _reach(spread: Spread) -> tuple[float, float]:
    margin = _FARTHEST * (spread.upper_quartile - spread.lower_quartile) or math.inf
    return max(spread.lowest, spread.lower_quartile - margin), min(spread.highest, spread.upper_quartile + margin)


def _ticks(low: float, high: float) -> list[float]:
    """Round figures that enclose both."""
    rough = (high - low or abs(high) or 1.0) / 6
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * each for each in (1, 2, 5, 10, 20) if power * each >= rough)
    first, last = math.floor(low / step), math.ceil(high / step)
    return [step * each for each in range(first, max(last, first + 1) + 1)]
