"""What a director can read without the rule files."""

import re

import pytest

from policyengine.reports.contents import report_of
from policyengine.reports.context import ReportContext
from policyengine.reports.folder import report_html
from tests.reports.samples import RATIO_LIMIT, Page, block, losses, results, section, words
from tests.support import FIXTURES, ROOT, write, write_period, write_policy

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
    (explained,) = section(report, "Findings explained").blocks[-1].rows
    assert explained.cells[1].details == ("Net position: 5 figures, from EUR 0 to EUR 70", "Own funds: EUR 100")
    row, _ = section(report, "Technical appendix: how each figure is worked out").blocks[1].rows
    assert row.cells[2].text == "board/widest"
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


#: A key with an underscore, a setting, an id with its owner, an edition's id, or a formula.
CODE = re.compile(r"\w_\w|`|\bboard/|\b[a-z]+-(?:19|20)\d\d\b|-\d+/[a-z]|Formula:| / | over [a-z]+\)")


def codes_before_the_appendix(result, history=()):
    html = report_html(result, history)
    text = Page(html[html.index("<body>") : html.index('class="technical"')].replace("<", " <")).text
    return [text[max(code.start() - 40, 0) : code.end() + 40] for code in CODE.finditer(text)]


@pytest.mark.parametrize("name", ["eba", "hkma", "iom", "nbrm", "ontario"])
@pytest.mark.parametrize("has_data", [True, False])
def test_a_director_sees_no_code_and_the_appendix_has_every_limit(tmp_path, name, has_data):
    periods = sorted((FIXTURES / f"sample-{name}").iterdir())
    if not has_data:
        periods = [write_period(tmp_path, as_of=periods[-1].name)]
    result, history = results(ROOT / "policies" / f"{name}.yaml", *periods)
    assert codes_before_the_appendix(result, history) == []
    appendix = Page(report_html(result, history).partition('class="technical"')[2]).text
    for finding in result.findings:
        if finding.kind == "limit" and finding.status != "not_applicable":
            assert all(part in appendix for part in (finding.rule, finding.cite, finding.formula))


def test_a_condition_that_spares_a_breach_is_read_out(tmp_path):
    result, _ = losses(tmp_path, 12, policy=RATIO_LIMIT.replace("warn_at: 8%", "unless: capital >= 5 * loss"))
    (row,) = section(report_of(result), "Findings explained").blocks[-1].rows
    assert row.cells[1].text.endswith("this is no breach, because “Capital” is at least 5 times “loss”.")
    assert "capital >= 5 * loss holds" in Page(report_html(result)).text


@pytest.mark.parametrize(
    ("message", "plain"),
    [
        (
            "the period does not give tier1 (Tier 1 (net)); add it under `facts`",
            "the period does not give “Tier 1 (net)”",
        ),
        ("the period does not give own_funds; is 'funds' meant for it?", "the period does not give “own funds”."),
        (
            "the period has no curve for USD; add one under `curves`. It was 5%.",
            "the period has no curve for USD. It was 5%.",
        ),
        ("the scenario 'parallel_up' needs `equity_term`", "the scenario 'parallel up' needs “equity term”"),
        ("It was replaced on 2026-01-01 by code-2026.", "It was replaced on 2026-01-01 by a later edition."),
        ("No result for board/loss.", "No result for “Loss to capital”."),
        (
            "loan_book.csv: 3 rows were left out; see a_b@example.org",
            "loan_book.csv: 3 rows were left out; see a_b@example.org",
        ),
        (
            "Since then, the limit has changed from (at most 10%) to (at most max(loss, capital)).",
            "Since then, the limit has changed from (at most 10%) to (a level that a formula sets).",
        ),
    ],
)
def test_a_message_keeps_its_facts_and_loses_its_codes(tmp_path, message, plain):
    assert ReportContext(*losses(tmp_path, 5)).plain(message) == plain
