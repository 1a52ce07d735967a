"""A director's home page, and who a decision is recorded under."""

import re
from datetime import date

import pytest

from policyengine.reports.context import ReportContext
from policyengine.reports.sections.decisions import decisions
from tests.web.support import BANK, POLICY, TODAY, forms_in, link, period, words

UNTIL = {"ceiling": "20%", "until": date(2026, 9, 30), "reason": "<i>A swap</i> is coming."}


def put_before_the_board(site, by):
    site.ledger.request_exception("value-loss", by=by, today=TODAY, **UNTIL)
    site.ledger.propose_policy(site.folder / "policy.yaml", effective=date(2027, 1, 1), by=by, today=TODAY)
    site.ledger.update_action("A-1", plan="Pay fixed.", by=by, today=TODAY)


@pytest.mark.parametrize(("name", "verb"), [("Reader", "Read"), ("Approver", "Decide")])
def test_a_directors_home_leads_with_the_reports_motions_in_words(team, name, verb):
    put_before_the_board(team, "Officer")
    page = team.visitor(name).get(f"{BANK}/")
    assert re.findall(r"<h2[^>]*>(.*?)</h2>", page.text)[0] == "Decisions before the board"
    motions = decisions(ReportContext(team.ledger.report(today=TODAY), ())).items
    assert len(motions) == 3 and all(" ".join(motion.split()) in words(page) for motion in motions)
    assert f'/exceptions/E-1">{verb} exception E-1' in page.text and f"{verb} version P-1" in words(page)
    assert not re.search(r"\w_\w|board/|value-loss", words(page).partition("Technical detail")[0])
    assert "<i>" not in page.text


def test_an_officer_has_tasks_first_and_the_boards_page_in_the_menu(team):
    officer = team.visitor("Officer")
    home = officer.get(f"{BANK}/")
    assert re.findall(r"<h2[^>]*>(.*?)</h2>", home.text)[0] == "What needs attention"
    assert "Decisions before the board" in words(officer.get(link(home, "/board")))


def test_a_proposed_version_is_put_with_what_it_changes(team):
    for limit, effective in (("15%", date(2026, 1, 1)), ("19%", date(2027, 1, 1))):
        (team.folder / "policy.yaml").write_text(POLICY.replace("15%", limit), encoding="utf-8")
        version = team.ledger.propose_policy(
            team.folder / "policy.yaml", effective=effective, by="Officer", today=TODAY
        )
        if version.id == "P-1":
            team.ledger.approve_policy("P-1", by="Approver", today=TODAY)
    assert "loosened, from at most 15% to at most 19%" in words(team.visitor("Reader").get(f"{BANK}/"))


def test_with_nothing_to_decide_the_board_is_told_so(team):
    officer = team.visitor("Officer")
    officer.record(officer.upload(period(loss=14)))
    team.ledger.release("N-3", by="Approver", today=TODAY)
    assert "There is nothing to decide" in words(team.visitor("Reader").get(f"{BANK}/"))


def test_a_refusal_names_a_rule_by_its_title(team):
    put_before_the_board(team, "Officer")
    refused = words(team.visitor("Approver").post(f"{BANK}/actions/A-1/close"))
    assert "found “Loss of value as a share of capital” back within" in refused


def test_working_alone_every_decision_has_a_field_for_the_second_person(laptop):
    put_before_the_board(laptop, "Owner")
    owner, urls, decided = laptop.visitor("Owner"), laptop.app.url_map.bind("localhost"), set()
    for path in ("exceptions/E-1", "actions/A-1", "notices/N-3", "checks/2026-06-30", "policy/versions/P-1"):
        for address, method, fields in forms_in(owner.get(f"{BANK}/{path}")):
            endpoint, _ = urls.match(address, method.upper())
            if vars(laptop.app.view_functions[endpoint])["need"] == "approver":
                assert "second_person" in fields, endpoint
                decided.add(endpoint)
    assert {"exceptions.decline", "policy.decline", "notices.release"} <= decided


def test_working_alone_the_chairs_decisions_are_recorded_as_the_chairs(laptop):
    put_before_the_board(laptop, "Owner")
    owner, chair = laptop.visitor("Owner"), {"second_person": "Chair", "in_person": "yes"}
    assert owner.post(f"{BANK}/exceptions/E-1/decline", **chair).status_code == 422  # the remark is no reason
    for path in ("exceptions/E-1/decline", "policy/versions/P-1/decline", "notices/N-3/release"):
        owner.post(f"{BANK}/{path}", reason="Decided.", note="Decided.", **chair)
        event = laptop.ledger.events(path.split("/")[-2])[-1]
        assert (event.by, event.note) == ("Chair", "Decided. Name given without a password, at the computer of Owner.")
