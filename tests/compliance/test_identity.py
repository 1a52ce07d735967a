"""A finding is followed from check to check, and one that has gone is not always cured."""

import pytest

import policyengine
from policyengine.compliance.exceptions import shortfall
from tests.ledger.support import JUNE, MARCH, Bank, day, refused, told
from tests.support import TODAY, write_period

STEPS = """
escalation:
  - {when: breach, notify: alco, action: {title: Reduce it, owner: treasurer}}
  - {when: breach, after: 2 quarters, notify: board}
"""
GAP = "measures: {gap: {method: gap, non_interest: false}}\nlimits: {gap: {value: abs(gap), at_most: EUR 100}}"
PARTIAL, SHRUNK = "partial_book: true\n", "accepted: {change: So small a book moves a lot.}"
BANDS = {"0-3 months": 10, "3-12 months": 10, "Over 1 year": 200}


@pytest.fixture(params=["plain", "ledger"])
def bank(request, tmp_path):
    return Bank(tmp_path, str(tmp_path / "ledger.db") if request.param == "ledger" else None)


def checked(bank, rules, kind, *tables):
    bank.adopt(STEPS, rules)
    periods = [
        write_period(bank.folder, settings, as_of, **{kind: table})
        for as_of, settings, table in zip((MARCH, JUNE), (PARTIAL, PARTIAL + SHRUNK), tables, strict=False)
    ]
    return policyengine.check(bank.policy, *periods, ledger=bank.location, today=TODAY)


def schedule(bands):
    return f"side,category,{','.join(bands)}\nasset,loans,{','.join(map(str, bands.values()))}\n"


def deposits(**balances):
    rows = "".join(f"{name},liability,deposits,{balance},managed,{name}\n" for name, balance in balances.items())
    return f"id,side,category,balance,rate_type,counterparty\n{rows}"


@pytest.mark.parametrize("label", ["> 1 year", "12m+"])
def test_a_band_is_known_by_its_edges(bank, label):
    retyped = {"Up to 3 months": 10, "3m - 1y": 10, label: 200}
    result = checked(bank, GAP, "gap", schedule(BANDS), schedule(retyped))
    breach = result.findings[0]
    assert (breach.scope, breach.since, result.cured) == ({"band": label}, day(MARCH), ())
    assert told(result) == ["alco", "board"]


def test_an_exception_outlasts_a_retyped_label(tmp_path):
    bank, acting = Bank(tmp_path, str(tmp_path / "ledger.db")), {"today": TODAY}
    checked(bank, GAP, "gap", schedule(BANDS))
    terms = {"scope": {"band": "Over 1 year"}, "ceiling": "EUR 300", "until": day("2026-12-31"), "reason": "A swap"}
    bank.ledger.request_exception("gap", by="Treasurer", **terms, **acting)
    bank.ledger.approve_exception("E-1", by="Chair", **acting)
    result = checked(bank, GAP, "gap", schedule(BANDS), schedule(BANDS).replace("Over", ">"))
    assert result.findings[0].exception.id == "E-1"
    assert result.exceptions[0].scope == result.findings[0].scope == {"band": "> 1 year"}


def test_a_request_below_the_figure_is_known_for_that_under_a_retyped_label(tmp_path):
    bank = Bank(tmp_path, str(tmp_path / "ledger.db"))
    checked(bank, GAP, "gap", schedule(BANDS))
    terms = {"scope": {"band": "Over 1 year"}, "ceiling": "EUR 150", "until": day("2026-12-31"), "reason": "A swap"}
    request = bank.ledger.request_exception("gap", by="Treasurer", today=TODAY, **terms)
    result = checked(bank, GAP, "gap", schedule(BANDS), schedule(BANDS).replace("Over", ">"))
    assert "would not cover it" in shortfall(request, result)


def test_redrawing_the_bands_cures_nothing(bank):
    redrawn = {"0-3 months": 10, "3-12 months": 10, "1-5 years": 100, "Over 5 years": 100}
    checked(bank, GAP, "gap", schedule(BANDS))
    result = checked(bank, GAP, "gap", schedule(BANDS), schedule(redrawn))
    assert (result.status, result.cured) == ("within", ())
    assert result.cautions[0].endswith("It is not counted as cured: the time bands have been redrawn.")
    if bank.ledger:
        assert [each.state for each in bank.ledger.breaches()] == ["limit_changed"]
        bank.ledger.update_action("A-1", note="Split the band", by="Treasurer", today=TODAY)
        with refused("give a reason"):
            bank.ledger.close_action("A-1", by="Auditor", today=TODAY)


def test_a_band_that_is_left_out_and_not_replaced_is_cured(bank):
    result = checked(bank, GAP, "gap", schedule(BANDS), schedule({"0-3 months": 10, "3-12 months": 10}))
    assert [each.scope for each in result.cured] == [{"band": "Over 1 year"}]


@pytest.mark.parametrize("column", ["counterparty", "id"])
@pytest.mark.parametrize(
    ("count", "june", "is_cured"),
    [
        (1, {"x": 350, "y": 400}, False),
        (1, {"x": 50, "y": 90}, True),
        (1, {"x": 50, "y": 100}, True),
        (2, {"y": 400}, True),
        (2, {"x": 50, "y": 400, "z": 90}, True),
    ],
)
def test_a_name_that_leaves_the_list_is_cured_only_if_it_must_be_within(bank, column, count, june, is_cured):
    rules = f"measures: {{top: {{method: largest, of: {column}, count: {count}}}}}\n"
    rules += "limits: {top: {value: top, at_most: EUR 100}}"
    result = checked(bank, rules, "positions", deposits(x=300, y=20), deposits(**june))
    assert [each.scope for each in result.cured] == [{column: "x"}] * is_cured
    assert any("Top (x)" in each and "stays open" in each for each in result.cautions) != is_cured


def test_a_name_with_a_limit_of_its_own_is_not_cured_by_anothers_being_within(bank):
    rules = "measures: {top: {method: largest, of: counterparty, count: 1}}\n"
    rules += "limits: {top: {value: top, at_most: {counterparty: {y: EUR 500, otherwise: EUR 100}}}}"
    assert checked(bank, rules, "positions", deposits(x=300, y=20), deposits(x=350, y=400)).cured == ()


def test_a_holder_who_has_left_the_book_is_cured(bank):
    rules = "measures: {held: {method: balance, by: counterparty}}\nlimits: {held: {value: held, at_most: EUR 100}}"
    result = checked(bank, rules, "positions", deposits(x=300, y=20), deposits(y=400))
    assert ([each.scope for each in result.cured], result.cautions) == ([{"counterparty": "x"}], ())
