"""Estimating assumptions in the workbench, and putting them into the editor's draft."""

import pytest
import yaml

from benchmarks.histories import Behaviour, history_of
from tests.planning.test_estimates import MARKET, rates_of
from tests.web.support import BANK, add_auditor, link, words

TOTALS = history_of(MARKET, 60, Behaviour(), seed=0, noise=0).to_csv(index=False)
FILES = {"history": [("totals.csv", TOTALS)], "rates": [("rates.csv", rates_of(MARKET).to_csv(index=False))]}


def asked(visitor, **fields):
    return visitor.submit(visitor.get(f"{BANK}/estimates"), "/estimates", **FILES | fields)


def test_the_ticked_estimates_go_into_the_draft_and_nothing_is_recorded(team):
    officer, before = team.visitor("Officer"), team.ledger.events()
    answer = asked(officer)
    assert "Mortgages: prepayment in a year from 0% by default to 9%" in words(answer)
    assert answer.text.count("<svg") >= 17
    assert officer.get(link(answer, "estimates.json")).json["changes"][0]["assumption"] == "core"
    assert "Prepayment in a year" in officer.get(link(answer, "estimates.html")).text
    review = officer.submit(answer, "/draft", **{"change-5": None})
    assert review.request.path.endswith("/policy/draft")
    assumed = yaml.safe_load(officer.get(f"{BANK}/policy/draft/files").data)["assumptions"]
    assert (assumed["prepayment"], assumed["deposits"]["savings"]["maturity"]) == ({"mortgages": "9%"}, "50m")
    assert "early_redemption" not in assumed
    assert (team.ledger.events(), team.uploads()) == (before, [])


@pytest.mark.parametrize(("name", "may_draft"), [("Reader", False), ("Auditor", False), ("Approver", True)])
def test_everyone_may_estimate_but_not_everyone_may_draft(team, name, may_draft):
    add_auditor(team)
    visitor = team.visitor(name)
    answer = asked(visitor)
    assert "9%" in words(answer)
    assert ("Put these into the draft" in words(answer)) == may_draft
    sent = visitor.post(f"{answer.request.path}/draft", follow=False, **{"change-0": "yes", "change-1": "yes"})
    assert sent.status_code == (303 if may_draft else 403)
    assert team.visitor("Outsider").get(answer.request.path).status_code == 404


def test_the_core_of_a_new_deposit_cannot_go_in_without_its_life(team):
    officer = team.visitor("Officer")
    refused = officer.submit(asked(officer), "/draft", **{"change-1": None})
    assert refused.status_code == 422 and "maturity" in words(refused)


def test_a_bad_table_is_named_by_its_own_name_and_line(team):
    officer = team.visitor("Officer")
    refused = asked(officer, history=[("totals.csv", "date,category,balance\nsoon,<i>a</i>,1\n")], tenor="1y")
    assert "totals.csv" in words(refused) and "soon" in words(refused) and str(team.folder) not in refused.text
    assert 'value="1y"' in refused.text
    assert asked(officer, history=[]).status_code == 422
    assert team.uploads() == []


def test_a_layout_cannot_lead_outside_the_upload(team):
    refused = asked(team.visitor("Reader"), history=[("layout.yaml", f"file: {team.folder / 'policy.yaml'}")])
    assert "outside the folder" in words(refused)


def test_recorded_periods_with_no_book_give_no_estimate(team):
    answer = asked(team.visitor("Reader"), source="ledger", history=[], rates=[])
    assert "no balances to estimate from" in words(answer)
