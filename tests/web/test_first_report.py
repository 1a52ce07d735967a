"""A credit union's way from an empty folder to its first findings, with a board that limits only some shocks."""

from datetime import date
from pathlib import Path

import pytest

from policyengine import Ledger
from policyengine.inputs.formats.dates import date_fault
from policyengine.starter.layout_names import layout_names
from tests.web.mapping_support import answer, new_bank, totals
from tests.web.support import TODAY, Site, link, words
from tests.web.test_editor import NEW, change, invalid_fields, send, tree_at

SHOCKS = [f"{way}_{size}00bp" for way in ("down", "up") for size in (1, 2, 3, 4)]
BOOK = """id,side,category,balance,rate,rate_type,maturity,frequency,amortisation
1,asset,Home loans,600000,5,fixed,2036-06-30,monthly,annuity
2,asset,Cash,400000,4,managed,,,
3,liability,Regular shares,900000,0.5,managed,,,
4,equity,Net worth,100000,,non_interest,,,
"""
PERIOD = "as_of: 2026-06-30\npositions: book.csv\ncurves: curves.csv\n"
CURVE = "currency,tenor,rate\nUSD,1y,4%\nUSD,10y,4%\n"
ONLY_UP_300 = {f"nev-change/at_most/scenario/{shock}": "" for shock in SHOCKS if shock != "up_300bp"}


@pytest.fixture
def officer(tmp_path):
    return Site(tmp_path.resolve()).visitor("Owner")


def limits_page(officer):
    about = {"institution/name": "North Bank", "institution/currency": "USD", "regime": "ncua-2022"}
    return send(officer, officer.get("/"), about, "/start/new")


def approved(officer):
    page = send(officer, officer.get(NEW), address="/propose")
    return send(officer, page, {"second_person": "Chair", "in_person": "yes"}, "/approve")


def test_one_form_and_one_approval_lead_from_the_first_preview_to_a_check_with_nothing_unevaluated(officer):
    send(officer, limits_page(officer), ONLY_UP_300)
    approved(officer)
    preview = officer.post(
        "/at/north-bank/uploads", period=[("book.csv", BOOK), ("period.yaml", PERIOD), ("curves.csv", CURVE)]
    )
    deposit = "assumptions/deposits/Regular%20shares"
    answers = {"classes/non_maturity_shares/Regular%20shares": "yes", "no_negative_rates": "yes"}
    answers |= {f"{deposit}/core": "70%", f"{deposit}/maturity": "4y"}
    assert send(officer, officer.get(link(preview, "/draft/book")), answers).status_code == 200
    assert tree_at(officer, NEW)["assumptions"] == {
        "deposits": {"Regular shares": {"core": "70%", "maturity": "4y"}},
        "rate_floor": {"Regular shares": "0%"},
    }
    share = {"title": "Mortgages", "categories/Home%20loans": "yes", "at_most": "45%"}
    assert change(officer, "limits", "+share", share, NEW).status_code == 200
    preview = officer.get(link(approved(officer), preview.request.path))
    assert "Describe your book" not in words(preview)
    send(officer, preview, address="/record")
    findings = Ledger(officer.site.folder / "ledger.db", "north-bank").report(today=TODAY).findings
    assert [finding.rule for finding in findings if finding.status == "not_evaluated"] == []
    assert [finding.scope for finding in findings if finding.rule == "board/nev-change"] == [{"scenario": "up_300bp"}]
    (mortgages,) = (finding for finding in findings if finding.rule == "board/mortgages-share")
    assert (mortgages.status, mortgages.value) == ("breach", pytest.approx(0.6))


def test_the_board_reads_which_shocks_it_limits(officer):
    send(officer, limits_page(officer), ONLY_UP_300)
    version = approved(officer)
    assert "At most 40% for up 300bp" in words(version)
    assert "the scenario is not down 400bp, down 300bp" in words(officer.get(link(version, "document.html")))


def test_a_cleared_row_can_be_given_a_limit_again(officer):
    send(officer, limits_page(officer), ONLY_UP_300)
    half = change(officer, "limits", "nev-change", {"at_most/scenario/up_400bp": "50%"}, NEW)
    assert invalid_fields(half) == ["warn_at/scenario/up_400bp"]
    both = {"at_most/scenario/up_400bp": "50%", "warn_at/scenario/up_400bp": "45%"}
    change(officer, "limits", "nev-change", both, NEW)
    limit = tree_at(officer, NEW)["limits"]["nev-change"]
    assert limit["at_most"] == {"scenario": {"up_300bp": "40%", "up_400bp": "50%"}}
    assert [shock for shock in SHOCKS if shock not in limit["only_where"]] == ["up_300bp", "up_400bp"]


def test_a_row_with_a_bound_and_no_warning_level_or_no_unit_is_refused_beside_its_box(officer):
    page = send(officer, limits_page(officer), {"nev-change/warn_at/scenario/up_300bp": ""})
    assert invalid_fields(page) == ["nev-change/warn_at/scenario/up_300bp"]
    page = send(officer, officer.get(page.request.path), {"nev-change/at_most/scenario/up_300bp": "36"})
    assert invalid_fields(page) == ["nev-change/at_most/scenario/up_300bp"]


def test_a_total_stays_one_when_the_column_that_names_it_comes_to_be_read(tmp_path):
    _, owner = new_bank(tmp_path)
    rows = "".join(f"9128X{number}Q,Bonds,100,managed,2\n" for number in range(40))
    page = owner.upload(("bonds.csv", f"CUSIP,Category,Balance,Rate type,Rate\n{rows}Total,,4000,,\n"))
    page = answer(owner, page, {"What CUSIP is": "ours:id", "Side (asset or liability)": "value:asset"})
    assert totals(page)[0][1:3] == ("40", "4,000")


def test_a_column_that_is_filled_only_far_down_is_not_called_empty(tmp_path):
    _, owner = new_bank(tmp_path)
    rows = ["Savings,100,"] * 300 + ["Certificates,100,2031-05-17"] + ["Savings,100,"] * 300
    assert "2031-05-17" in words(owner.upload(("shares.csv", "\n".join(["Product,Balance,Maturity", *rows]))))


@pytest.mark.parametrize("text", ["Jan-18", "2018-01", "Q1 2018"])
def test_nobody_is_told_to_treat_a_month_as_a_placeholder_for_no_date(text):
    assert "names no day" in date_fault(text, None)
    assert "`blank`" not in date_fault(text, None)
    assert "`blank`" in date_fault("unknown", None)


@pytest.mark.parametrize(
    ("stem", "name"),
    [
        ("LOANS_Q3", "LOANS"),
        ("loans sept", "loans"),
        ("loans-Sep26", "loans"),
        ("loans_Q1", "loans_Q1"),
        ("may", "may"),
    ],
)
def test_the_reporting_dates_own_month_or_quarter_is_no_part_of_an_exports_name(stem, name):
    assert layout_names([Path(f"{stem}.csv")], date(2026, 9, 30)) == {Path(f"{stem}.csv"): name}
