"""What a director can read without the rule files."""

import pytest

from policyengine.reports.contents import report_of
from tests.reports.samples import block, results, section, words
from tests.support import write, write_period, write_policy

REGIME = """
    format: 1
    id: code
    title: The code
    requirements: {gaps: {title: A gap limit, cite: Code 1, force: binding, any_of: gap}}
"""
POLICY = """
    facts: {capital: {title: Own funds, unit: money}}
    measures:
      ladder:
        title: Net position
        method: gap
        bands: [{label: A, up_to: 1y}, {label: B, up_to: 2y}, {label: C, up_to: 3y}, {label: D}]
    limits:
      each: {title: Each gap, value: ladder / capital, at_most: 90%}
      widest: {title: Widest gap, value: max(ladder over band) / capital, at_most: 50%}
"""
GAP = """side,category,Up to 1 year,1-2 years,2-3 years,Over 3 years
asset,Loans,110,30,50,20
asset,Bonds,,,30,
liability,Savings,100,,10,
"""


@pytest.fixture
def report(tmp_path):
    write(tmp_path / "code.yaml", REGIME)
    period = write_period(tmp_path, "facts: {capital: 100}", gap=GAP)
    return report_of(*results(write_policy(tmp_path, POLICY, "code.yaml"), period))


def test_page_one_says_what_drives_a_breach(report):
    assert block(report.sections[0], "What drives the figures").items == (
        "Widest gap (board's limit). Raised most by Loans and Bonds. Lowered most by Savings.",
    )


def test_every_name_in_a_formula_is_explained_with_its_highest_figures(report):
    (row,) = section(report, "Findings explained").blocks[-1].rows
    assert row.cells[1].details == (
        "Formula: max(ladder over band) / capital",
        "ladder, “Net position”: EUR 70 (C); EUR 30 (B); EUR 20 (D); and 2 more",
        "capital, “Own funds”: EUR 100",
    )


def test_bands_keep_their_order_and_limits_go_by_their_titles(report):
    limits = section(report, "Use of every limit")
    bands = [words(row)[0] for row in block(limits, "Board's limits").rows if row.kind == "part"]
    assert bands[:4] == ["A", "B", "C", "D"]
    (requirement,) = block(limits, "What the regulator asks of the policy").rows
    assert "“Each gap” and “Widest gap”" in words(requirement)[1]
