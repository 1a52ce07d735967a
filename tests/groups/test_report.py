"""A group's report: the grid, members' breaches, the eliminations, and the files of `--out`."""

import json
from datetime import date

import pytest

import policyengine
from policyengine.cli.root import main
from policyengine.reports.contents import report_of
from policyengine.reports.document import Points, Table, Verdict
from policyengine.reports.sections.members import BREACHES_TITLE, GRID_TITLE
from tests.groups.support import institution
from tests.groups.test_consolidation import BOOK
from tests.support import FIXTURES, check, finding

SAMPLE = [FIXTURES / "group" / name for name in ("policy.yaml", "2026-06-30", "2026-09-30")]


@pytest.fixture(scope="module")
def sample():
    return policyengine.check(*SAMPLE, today=date(2026, 10, 20))


def table(section, title):
    return next(block for block in section.blocks if isinstance(block, Table) and block.title == title)


def test_the_sample_passes_every_control_and_hides_a_breach_in_a_group_that_is_within(sample):
    levels = list(sample.with_all_members())
    assert [level.own_status for level in levels] == ["within", "warning", "breach", "within"]
    assert not any(level.cautions for level in levels)
    assert {edition for level in levels for edition in level.regimes} == {"eu-2024", "pra-2022"}


def test_page_one_leads_with_the_members_worst_first(sample):
    page = report_of(sample).sections[0]
    rows = table(page, GRID_TITLE).rows
    names = ["Aldermark Group", "Aldermark Mortgage Bank", "Aldermark Bank", "Aldermark UK"]
    assert [row.cells[0].text for row in rows] == names
    (broken,) = (cell for cell in rows[1].cells[2:] if cell.status == "breach")
    assert broken.value == finding(sample.members["mortgage-bank"], "board/outlier").value
    assert len(table(page, BREACHES_TITLE).rows) == 1
    assert isinstance(page.blocks[0], Verdict) and [count.number for count in page.blocks[0].counts] == [
        1,
        0,
        0,
        0,
        1,
        0,
    ]
    (motion,) = next(block.items for block in page.blocks if isinstance(block, Points) and block.numbered)
    assert "Aldermark Mortgage Bank" in motion


def test_the_eliminations_and_each_members_summary_follow_the_groups_pages(sample):
    sections = [section for section in report_of(sample).sections if not section.is_technical]
    eliminations, *summaries = sections[-4:]
    assert [row.cells[-1].value for row in eliminations.blocks[0].rows] == [200e6] * 4
    assert [section.sheet for section in summaries] == ["Aldermark Mortgage Bank", "Aldermark Bank", "Aldermark UK"]


def test_a_large_group_shows_its_worst_on_page_one_and_all_overleaf(tmp_path):
    names = [f"m{number}" for number in range(11)]
    for number, name in enumerate(names):
        institution(tmp_path, name, period=f"facts: {{tier1_capital: {700 - 60 * number}}}", positions=BOOK)
    institution(tmp_path, "inner", period="facts: {tier1_capital: 9000}", members=names[-2:])
    result = check(*institution(tmp_path, "top", period="facts: {tier1_capital: 9000}", members=[*names[:-2], "inner"]))
    sections = {section.sheet: section for section in report_of(result).sections}
    worst_first = [name.title() for name in reversed(names)]
    assert [row.cells[0].text for row in table(sections["Summary"], GRID_TITLE).rows] == ["Top", *worst_first[:8]]
    everyone = [row.cells[0].text for row in table(sections["Members"], GRID_TITLE).rows]
    assert [name for name in everyone if name != "Inner"] == ["Top", *worst_first] != everyone
    in_breach = sum(level.own_status == "breach" for level in result.with_all_members())
    assert len(table(sections["Members"], BREACHES_TITLE).rows) == in_breach > 3


def test_doubtful_data_at_a_member_is_never_green_even_if_the_group_accepts_it(tmp_path):
    institution(tmp_path, "bank", positions=f"{BOOK}\n3,asset,cash,EUR,5,3,non_interest,,,,,")
    result = check(*institution(tmp_path, "group", period="accepted: {members: It is small}", members=["bank"]))
    page = report_of(result).sections[0]
    assert (result.provisional, page.blocks[0].status) == (False, "warning")
    assert table(page, GRID_TITLE).rows[1].cells[1].status == "warning"


def test_out_writes_each_members_own_report_and_notices_and_clears_a_member_that_has_left(tmp_path, monkeypatch):
    monkeypatch.setattr("policyengine.reports.folder.pdf_bytes", lambda report: report.heading.encode())
    told = "roles: {alco: {name: ALCO, email: alco@example.org}}\nescalation: [{when: breach, notify: alco}]"
    institution(tmp_path, "a b", told, "facts: {tier1_capital: 100}", positions=BOOK)
    institution(tmp_path, "a_b", positions=BOOK)
    for name, own_id in (("a b", "first"), ("a_b", "second")):
        policy = tmp_path / name / "policy.yaml"
        policy.write_text(policy.read_text().replace(f"{name}-id", own_id))
    out = tmp_path / "out"

    def written(*members):
        main(["check", *map(str, institution(tmp_path, "group", members=members)), "--out", str(out)])
        return {path.parent.name: json.loads(path.read_text())["institution"] for path in out.glob("*/*/result.json")}

    assert written("a b", "a_b") == {"a_b": "first", "a_b_": "second"}
    assert (out / "members/a_b/report.pdf").read_text() == "A B"
    assert len(list(out.glob("members/a_b/notices/*.eml"))) == 1
    assert written("a_b") == {"a_b": "second"}
    assert not list(out.rglob("*.eml")) and not (out / "members/a_b_").exists()
