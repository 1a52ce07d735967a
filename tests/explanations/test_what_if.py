from math import log

import pandas as pd
import pytest
from pytest import approx

from policyengine import InputError, PeriodData, what_if
from tests.explanations.small_bank import GAP, POSITIONS, book_loss, deal, period, policy, unit_loss
from tests.support import write

LOAN = "N1,asset,Loans,EUR,50000,0,fixed,2031-09-30,,annual,bullet"
DEPOSITS = "assumptions: {deposits: {Deposits: {core: 50%, maturity: 1y}}}"


def only(answer):
    (change,) = answer.limits
    return change


@pytest.mark.parametrize("gap", [None, GAP])
def test_an_added_loan_breaks_the_limit(tmp_path, gap):
    files = policy(tmp_path), period(tmp_path, capital=500_000, gap=gap)
    answer = what_if(*files, add=deal(tmp_path, LOAN))
    assert (answer.status_before, answer.status, only(answer).effect) == ("within", "breach", "breaks")
    assert only(answer).before.value == approx(book_loss() / 500_000)
    assert only(answer).after.value == approx(book_loss(long=950_000) / 500_000)
    assert any("carry no rate risk" in note for note in answer.notes)


def test_a_frame_can_replace_a_contract_under_its_own_id(tmp_path):
    frame = pd.read_csv(deal(tmp_path, LOAN.replace("N1", "L1")))
    change = only(what_if(policy(tmp_path), period(tmp_path), add=frame, remove="L1"))
    assert (change.effect, change.after.value) == ("cures", approx(book_loss(long=350_000) / 200_000))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"remove": ["B1"]}, book_loss(long=600_000) / 200_000),
        ({"remove_categories": " BONDS"}, book_loss(long=600_000) / 200_000),
        ({"facts": {"capital": 400_000}}, book_loss() / 400_000),
        ({"shift": "100bp"}, book_loss(rate=0.04) / 200_000),
        ({"shift": {"eur": "-1%"}}, book_loss(rate=0.02) / 200_000),
        (
            {"assumptions": {"deposits.deposits.core": "100%", "deposits.deposits.maturity": "5y"}},
            (100_000 * unit_loss(5) + 100_000 * unit_loss(1)) / 200_000,
        ),
    ],
)
def test_each_kind_of_change(tmp_path, changes, expected):
    assert only(what_if(policy(tmp_path), period(tmp_path), **changes)).after.value == approx(expected)


def test_one_setting_of_an_assumption_changes_alone(tmp_path):
    change = only(
        what_if(policy(tmp_path, more=DEPOSITS), period(tmp_path), assumptions={"deposits.deposits.core": "75%"})
    )
    assert change.after.value - change.before.value == approx(unit_loss(0.25) - unit_loss(1))


@pytest.mark.parametrize(("quoted_as", "zero_rate"), [("zero", 0.05), ("annual", log(1.05)), ("par", 2 * log(1.025))])
def test_other_curves_are_read_as_their_period_quotes_them(tmp_path, quoted_as, zero_rate):
    write(tmp_path / "other.csv", "currency,tenor,rate\nEUR,1y,5\nEUR,9y,5\n")
    other = write(tmp_path / "other.yaml", f"as_of: 2026-09-30\ncurves: {{file: other.csv, quoted_as: {quoted_as}}}")
    change = only(what_if(policy(tmp_path), period(tmp_path), curves_from=other))
    assert change.after.value == approx(book_loss(rate=zero_rate) / 200_000)


def test_an_earlier_period_lends_its_curves_and_not_its_book(tmp_path):
    earlier = period(tmp_path, capital=1, rate=1, as_of="2025-09-30", gap=GAP.replace("600000", "5"))
    change = only(what_if(policy(tmp_path), period(tmp_path), curves_from=earlier))
    assert change.after.value == approx(book_loss(rate=0.01) / 200_000)


def test_rates_that_do_not_say_how_they_are_quoted_are_refused(tmp_path):
    rates = write(tmp_path / "other.csv", "currency,tenor,rate\nEUR,1y,5\n")
    with pytest.raises(InputError, match="quoted_as"):
        what_if(policy(tmp_path), period(tmp_path), curves_from=rates)


def test_total_assets_given_as_a_fact_follow_the_book(tmp_path):
    limit = "  mix: {value: loans / total_assets, at_most: 90%}\n"
    folder = period(tmp_path, capital=None, settings="facts: {total_assets: 1000000}")
    assert only(what_if(policy(tmp_path, limit), folder, remove="B1")).after.value == approx(1)


def test_a_reported_figure_passes_no_deal(tmp_path):
    reported = "reported: {loss: [{scenario: up, value: 1}, {scenario: down, value: 1}]}"
    files = policy(tmp_path), period(tmp_path, settings=reported)
    answer = what_if(*files, add=deal(tmp_path, LOAN))
    assert (answer.status_before, answer.status, only(answer).effect) == ("within", "not_evaluated", "unknown")
    assert what_if(*files, facts={"capital": 100}).status == "within"


def test_a_reported_figure_in_a_bound_passes_no_deal_either(tmp_path):
    limit = "  it: {value: capital, at_least: max(loss over scenario)}\n"
    reported = "reported: {loss: [{scenario: up, value: 1}, {scenario: down, value: 1}]}"
    answer = what_if(policy(tmp_path, limit), period(tmp_path, settings=reported), add=deal(tmp_path, LOAN))
    assert (answer.status_before, answer.status) == ("within", "not_evaluated")


@pytest.mark.parametrize(("capital", "effect"), [(200_000, "deepens"), (900_000, "worsens")])
def test_less_headroom_deepens_only_a_breach(tmp_path, capital, effect):
    assert only(what_if(policy(tmp_path), period(tmp_path, capital), remove="D1")).effect == effect


def test_a_category_is_removed_however_its_rows_spell_it(tmp_path):
    files = policy(tmp_path), period(tmp_path, rows=POSITIONS.replace("L2,asset,loans", "L2,asset,LOANS"))
    assert what_if(*files, remove_categories="loans").changes == ("Removed 2 contracts: EUR 700,000 of assets.",)


def test_a_limit_on_each_contract_shows_the_new_offender(tmp_path):
    measures = "  size: {method: balance, where: {category: loans}, by: id}\n"
    files = policy(tmp_path, "  each: {value: size, at_most: EUR 600000}\n", measures), period(tmp_path)
    change = only(what_if(*files, add=deal(tmp_path, LOAN.replace("50000", "600001"))))
    assert (change.scope, change.effect) == ({"id": "N1"}, "breaks")


def test_a_change_that_moves_nothing_says_so(tmp_path):
    assert "The changes move no limit." in what_if(policy(tmp_path), period(tmp_path), remove="E1").notes


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"remove": "l1"}, "no contract has the id 'l1'; did you mean 'L1'"),
        ({"remove_categories": "lons"}, "did you mean 'loans'"),
        ({"remove": ["L1", "L2", "B1", "D1", "E1"]}, "nothing would be left"),
        ({"facts": {"capitol": 1}}, "did you mean 'capital'"),
        ({"facts": {"capital": "5%"}}, "wrong unit"),
        ({"facts": {"capital": "nan"}}, "cannot read"),
        ({"assumptions": {"prepayment.mortgages": "5%"}}, "no row has the category 'mortgages'"),
        ({"assumptions": {"prepay.loans": "5%"}}, "did you mean 'prepayment'"),
        ({"assumptions": {"prepayment": "5%"}}, "names no category"),
        ({"assumptions": {"prepayment.loans": "5"}}, "has no unit"),
        ({"assumptions": {"deposits.deposits.cor": "5%"}}, "did you mean 'core'"),
        ({"assumptions": {"deposits.deposits.core": "150%"}}, "is not a share"),
        ({"assumptions": {"deposits.bonds.core": "50%"}}, "needs `maturity`"),
        ({"assumptions": {"early_redemption.deposits": "5%"}}, "contradict"),
        ({"curves_from": PeriodData("2026-09-30", {"capital": 1})}, "has no curve for a currency of the book"),
        ({"shift": "100"}, "has no unit"),
        ({"shift": {"JPY": "1%"}}, "no curve for 'JPY'"),
    ],
)
def test_a_change_that_is_wrong_or_matches_nothing_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        what_if(policy(tmp_path, more=DEPOSITS), period(tmp_path), **changes)


def test_every_fault_is_told_at_once(tmp_path):
    added = deal(tmp_path, LOAN.replace("N1", "L2"))
    with pytest.raises(InputError) as refusal:
        what_if(policy(tmp_path), period(tmp_path), add=added, remove=["X", "Y"], facts={"z": 1})
    assert len(refusal.value.problems) == 4


def test_a_contract_beyond_a_schedule_s_bands_is_refused(tmp_path):
    gap = "side,category,Up to 6 months,6 to 24 months\nasset,loans,1,1\n"
    with pytest.raises(InputError, match=r"deal\.csv:2: 'N1' reprices where the gap schedule has no band"):
        what_if(policy(tmp_path), period(tmp_path, gap=gap), add=deal(tmp_path, LOAN))
