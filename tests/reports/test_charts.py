from datetime import date
from xml.etree import ElementTree

import pytest

from policyengine.evaluation.result import Finding
from policyengine.reports.charts import trend_chart, use_bar
from policyengine.reports.trends import use_of


def found(value, status="within", **bounds):
    named = {"rule": "board/a", "lineage": "board/a", "title": "A", "force": "board", "cite": "", "explanation": ""}
    return Finding(**named, status=status, value=value, unit="ratio", headroom=None if value is None else 0.0, **bounds)


def shapes(svg, tag):
    return ElementTree.fromstring(svg).findall(f"{{*}}{tag}")


@pytest.mark.parametrize(
    ("value", "bounds", "use"),
    [
        (15, {"at_most": 20}, 0.75),
        (-5, {"at_most": 20}, 0),
        (20, {"at_least": 10}, 0.5),
        (5, {"above": 10}, 2),
        (-6, {"at_least": -10}, 0.6),
        (-5, {"at_least": -10, "at_most": 20}, 0.5),
        (130, {"at_least": 80, "at_most": 120}, 1.5),
        (1, {"at_most": 0}, None),
        (-1, {"at_least": 10}, None),
        (None, {"at_most": 10}, None),
    ],
)
def test_use_of_a_limit(value, bounds, use):
    assert use_of(found(value, **bounds)) == use


def test_a_bar_is_as_long_as_its_use_and_stays_in_its_box():
    track, bar = shapes(use_bar(found(0.15, at_most=0.2)), "rect")
    assert float(bar.get("width")) == 0.75 * float(track.get("width"))
    far_over = use_bar(found(9, "breach", at_most=0.2))
    assert float(shapes(far_over, "rect")[1].get("width")) < float(ElementTree.fromstring(far_over).get("width"))


def test_a_trend_breaks_where_there_is_no_figure_and_marks_a_breach_by_shape():
    points = [found(0.05, at_most=0.1), found(0.06, at_most=0.1), None, found(0.12, "breach", at_most=0.1)]
    svg = trend_chart([(date(2026, month, 28), each) for month, each in enumerate(points, 1)], "EUR")
    assert [len(each.get("points").split()) for each in shapes(svg, "polyline")] == [2, 1]
    assert (len(shapes(svg, "circle")), len(shapes(svg, "rect"))) == (2, 1)
    assert {"no figure", "12%", "Limit 10%"} <= {each.text for each in shapes(svg, "text")}
    assert "style" not in svg
