import json

import pytest

from policyengine.inputs.read.fire.contracts import DAY_COUNTS
from tests.inputs.fire.records import ACCOUNT, BOND, DAY, FIXED_LOAN, LEG, LOAN
from tests.inputs.samples import BOOK, days


def test_cents_basis_points_and_percent(read, write):
    bond = {"id": "B", "date": DAY, "asset_liability": "asset", "balance": 10100, "accrued_interest": 100}
    write(
        loan=[LOAN, LOAN | {"id": "L2", "on_balance_sheet": False}],
        account=[{"id": "A", "date": DAY, "asset_liability": "liability", "type": "savings", "balance": 30000}],
        security=[
            bond | {"rate": 4, "end_date": "2030-01-31T00:00:00Z", "interest_repayment_frequency": "semi_annually"}
        ],
    )
    period = read("positions: {file: fire.json, off_balance_sheet: left_out}\nscale: thousands")
    positions = period.positions
    assert positions["balance"].tolist() == [123456.78, 300, 100]
    assert positions.loc[0, ["rate", "spread", "amortisation"]].tolist() == [0.002, 0.015, "annuity"]
    assert positions["rate_type"].tolist() == ["floating", "managed", "fixed"]
    assert positions["frequency"].tolist() == [1, -1, 6]
    assert "left out: 'L2' (GBP 123,456.78)" in " ".join(period.notes)


def test_derivatives(read, write):
    write(
        derivative=[
            LEG | {"id": "fixed", "leg_type": "fixed", "position": "long"},
            LEG | {"id": "floating", "leg_type": "floating", "position": "short", "underlying_index_tenor": "3m"},
            LEG | {"id": "fra", "type": "fra", "leg_type": "indexed", "position": "long", "start_date": "2029-08-15"},
            LEG | {"id": "cds", "type": "cds", "asset_class": "cr", "position": "long"},
        ],
        derivative_cash_flow=[
            {"derivative_id": "fixed", "payment_date": "2028-02-15T00:00:00Z", "notional_amount": 100000},
            {"derivative_id": "fixed", "payment_date": "2030-02-15T00:00:00Z", "notional_amount": 30000},
        ],
    )
    positions = read("positions: fire.json").positions
    assert positions["side"].tolist() == ["receive", "receive", "pay", "pay", "receive"]
    assert positions["balance"].tolist() == [700, 300, 1000, 1000, 1000]
    assert positions["instrument"].tolist() == ["swap", "swap", "swap", "fra", "cr cds"]
    assert (days(positions["maturity"])[0], days(positions["next_reset"])[2]) == ("2028-02-15", "2026-11-15")


@pytest.mark.parametrize(
    ("data", "told"),
    [
        (
            {"loan": [LOAN | {"balance": 1234.56}]},
            "fire.json:5: loan 'L1': balance is 1234.56; expected a whole number",
        ),
        ({"loan": [LOAN | {"balance": None}]}, "'L1': balance is blank"),
        ({"loan": [LOAN | {"end_date": "soon"}]}, "end_date is not a date"),
        ({"loan": [LOAN, 7]}, "loan number 2 has no id"),
        ({"loan": [LOAN | {"rate": None}]}, "fire.json:5: 'L1' (GBP 123,456.78): a fixed or resetting contract"),
        ({"loan": [LOAN | {"rate": None, "rate_type": "fixed"}]}, "`missing_rate: 0%`"),
        ({"loan": [LOAN, LOAN | {"id": "L2", "on_balance_sheet": False}]}, "`off_balance_sheet: left_out`"),
        ({"loan": [LOAN, LOAN | {"id": "L2", "status": "committed"}]}, "'L2' (GBP 123,456.78): off the balance"),
        ({"loan": [LOAN], "deposit": [LOAN]}, "the list 'deposit' holds balances"),
        ({"derivative": [LEG | {"id": "S", "position": "long", "underlying_index_tenor": "x"}]}, "tenor is 'x'"),
        ({"customer": [{"id": "C"}]}, "holds no contracts"),
        (
            {"loan": [LOAN], "derivative": [LEG | {"id": "S", "leg_type": "fixed", "position": "long", "rate": 0.01}]},
            "rates_as",
        ),
    ],
)
def test_refusals(refusal, write, data, told):
    write(**data)
    assert told in refusal("positions: fire.json")


def test_a_missing_rate_is_the_one_declared_and_only_where_one_is_needed(read, write):
    write(Loan=[LOAN, LOAN | {"id": "L2", "rate": None}, {"id": "L3", "balance": 100}])
    period = read("positions: {file: fire.json, missing_rate: 4.1%}")
    assert period.positions["rate"].fillna(-1).tolist() == pytest.approx([0.002, 0.041, -1])
    assert "fire.json: no rate, so taken at the `missing_rate` of 4.1%: 'L2' (GBP 123,456.78)." in period.notes


@pytest.mark.parametrize("setting", ["missing_rate: 0%", "off_balance_sheet: left_out"])
def test_its_settings_are_refused_for_other_files(refusal, setting):
    assert "is not FIRE's JSON" in refusal(f"positions: {{file: book.csv, {setting}}}", book=BOOK)


@pytest.mark.parametrize(("tenor", "months"), [("1d", 1), ("91d", 3), ("182d", 6), ("6M", 6), ("1y", 12)])
def test_the_standards_words_in_any_case(read, write, tenor, months):
    leg = LEG | {"id": "S", "leg_type": "Floating", "position": "LONG", "underlying_index_tenor": tenor}
    write(loan=[LOAN | {"repayment_type": "Repayment"}], derivative=[leg])
    positions = read("positions: fire.json").positions
    assert (positions["amortisation"][0], positions["frequency"][1]) == ("annuity", months)


@pytest.mark.parametrize("written", ["2040-03-30T19:00:00-05:00", "2040-03-31T00:00:00+02:00", "2040-03-31T23:00:00Z"])
def test_a_day_stays_that_day_in_another_zone(read, write, written):
    write(loan=[LOAN | {"end_date": written}])
    assert days(read("positions: fire.json").positions["maturity"]) == ["2040-03-31"]


def test_every_published_example_is_read(read, outside_data):
    examples = sorted((outside_data / "fire").glob("*.json"))
    assert examples
    for path in examples:
        data = json.loads(path.read_text())["data"]
        records = [each for kind in ("loan", "account", "security", "derivative") for each in data.get(kind, [])]
        period = read(
            f"positions: {{file: {path}, rates_as: fraction, missing_rate: 0%}}\nfx: already_converted",
            as_of=records[0]["date"][:10],
        )
        cents = sum(record.get("balance", record.get("notional_amount")) for record in records)
        assert period.positions["balance"].sum() == pytest.approx(cents / 100), path.name


@pytest.mark.parametrize(
    ("currency", "whole_units"),
    # ISO 4217 gives the Iraqi dinar three places and the Serbian two, where CLDR shows none.
    [("JPY", 5e6), ("KWD", 5e3), ("IQD", 5e3), ("RSD", 5e4), ("CLF", 500), ("CNH", 5e4), ("usd", 5e4)],
)
def test_minor_units_are_the_currencys(read, write, currency, whole_units):
    amounts = {"currency_code": currency, "balance": 5_000_000}
    leg = LEG | {"id": "S", "leg_type": "fixed", "position": "long", "currency_code": currency}
    flows = [("2028-02-15", 5_000_000), ("2030-02-15", 1_000_000)]
    write(
        loan=[LOAN | amounts],
        derivative=[leg | {"notional_amount": 5_000_000}],
        derivative_cash_flow=[
            {"derivative_id": "S", "payment_date": day, "notional_amount": size} for day, size in flows
        ],
    )
    period = read(f"positions: fire.json\nfx: {{{currency.upper()}: 2}}")
    assert period.positions["balance"].tolist() == pytest.approx([2 * whole_units * share for share in (1, 0.8, 0.2)])
    assert "minor unit" not in " ".join(period.notes)


@pytest.mark.parametrize(
    ("code", "settings", "balance"),
    [
        (None, "positions: fire.json", 50),
        (None, "positions: {file: fire.json, constants: {currency: JPY}}\nfx: {JPY: 1}", 5000),
        ("YEN", "positions: {file: fire.json, values: {currency: {YEN: JPY}}}\nfx: {JPY: 1}", 5000),
        ("JPY", "positions: fire.json\nfx: already_converted", 50),
    ],
)
def test_minor_units_are_those_of_the_currency_that_the_amount_is_in(read, write, code, settings, balance):
    write(loan=[LOAN | {"currency_code": code, "balance": 5000}])
    assert read(settings).positions["balance"].tolist() == [balance]


def test_a_currency_with_no_minor_unit_is_noted(read, write):
    write(loan=[LOAN | {"currency_code": "XDR", "balance": 5000}])
    period = read("positions: fire.json\nfx: {XDR: 1}")
    assert period.positions["balance"].tolist() == [50]
    assert "no minor unit for 'XDR'" in " ".join(period.notes)


@pytest.mark.parametrize(
    ("kind", "record", "principal"),
    [
        ("security", BOND | {"notional_amount": 100000, "accrued_interest": 900}, 1000),
        ("security", BOND | {"notional_amount": 100000, "balance": 0}, 1000),
        ("security", BOND | {"notional_amount": 100000, "balance": -78000}, -1000),
        ("security", BOND | {"notional_amount": 0, "accrued_interest": 1000}, 770),
        ("security", BOND | {"balance": -78000, "accrued_interest": 1000}, -770),
        ("security", BOND | {"balance": -78000, "accrued_interest": -1000, "sft_type": "rev_repo"}, 770),
        ("security", {"id": "E", "asset_liability": "asset", "balance": 78000, "notional_amount": 100}, 780),
        ("loan", LOAN | {"balance": 78000, "notional_amount": 100000, "accrued_interest_balance": 900}, 780),
        ("account", ACCOUNT | {"balance": 78000, "accrued_interest": 900}, 780),
        ("derivative", LEG | {"id": "S", "leg_type": "fixed", "position": "long", "balance": 900}, 1000),
    ],
)
def test_the_principal_is_as_each_schema_defines_it(read, write, kind, record, principal):
    write(**{kind: [record]})
    assert read("positions: fire.json").positions["balance"].tolist() == [principal]


def test_ended_records_are_left_out_with_their_count_and_amount(read, write):
    write(
        loan=[
            LOAN,
            LOAN | {"id": "L2", "status": "cancelled", "balance": 100, "on_balance_sheet": False},
            LOAN | {"id": "L3", "status": "Closed", "balance": 2000, "rate": None, "end_date": "unknown"},
            LOAN | {"id": "L4", "status": "closed", "status_date": "2026-10-05T00:00:00Z"},
            LOAN | {"id": "L5", "status": "defaulted"},
        ],
        account=[ACCOUNT | {"status": "cancelled"}, ACCOUNT | {"id": "A2", "status": "cancelled_payout_agreed"}],
        security=[BOND | {"status": "redeemed", "currency_code": "JPY"}],
    )
    period = read("positions: fire.json")
    assert period.positions["id"].tolist() == ["L1", "L4", "L5", "A2"]
    (note,) = [note for note in period.notes if "left out" in note]
    assert "4 records" in note
    assert "GBP 321 and JPY 78,000" in note


@pytest.mark.parametrize(
    "data",
    [
        {"account": [ACCOUNT | {"status": "cancelled", "end_date": "2026-12-31"}]},
        {"loans": [LOAN | {"id": "A1", "balance": None, "notional_amount": 100}]},
    ],
)
def test_an_amount_that_may_be_wrong_fails_a_control(translate, data):
    (failure,) = translate(loan=[LOAN], **data).context.failures
    assert failure.control == "terms"


@pytest.mark.parametrize(
    ("terms", "amortisation", "until"),
    [
        ({"interest_only_end_date": "2028-03-31"}, "annuity", "2028-03-31"),
        ({"interest_only_end_date": "2028-03-31", "repayment_type": "interest_only"}, "annuity", "2028-03-31"),
        ({"interest_only_end_date": "2028-03-31", "repayment_type": "combined"}, "annuity", "2028-03-31"),
        ({"interest_only_end_date": "2028-03-31", "repayment_type": "fixed"}, "linear", "2028-03-31"),
        ({"interest_only_end_date": "2028-03-31", "repayment_frequency": "at_maturity"}, "bullet", None),
        ({"interest_only_end_date": "2025-03-31"}, "annuity", None),
        ({"interest_only_end_date": "2040-03-31"}, "bullet", None),
        ({"first_principal_date": "2028-04-30"}, "annuity", "2028-04-29"),
    ],
)
def test_an_interest_only_period(translate, terms, amortisation, until):
    found = translate(loan=[FIXED_LOAN | terms])
    assert found.columns["amortisation"] == [amortisation]
    assert found.columns.get("interest_only_until", [None]) == [until]
    assert not found.unread


def test_an_interest_only_period_reaches_the_book_as_a_date(read, write):
    write(loan=[FIXED_LOAN | {"interest_only_end_date": "2028-03-31"}])
    assert days(read("positions: fire.json").positions["interest_only_until"]) == ["2028-03-31"]


@pytest.mark.parametrize(
    ("terms", "reset"),
    [
        ({"int_reset_freq": 60}, "2030-01-15"),
        ({"int_reset_freq": 12, "rate_type": "variable"}, "2027-01-15"),
        ({"int_reset_freq": 12, "rate_type": None}, "2027-01-15"),
        ({"int_reset_freq": 2, "interest_repayment_frequency": "quarterly"}, "2027-01-15"),
        ({"int_reset_freq": 12, "start_date": "2025-09-30"}, "2027-09-30"),
        ({"int_reset_freq": 12, "start_date": "2027-02-10"}, "2028-02-10"),
        ({"int_reset_freq": 12, "start_date": None}, "2027-03-31"),
        ({"int_reset_freq": 600}, "2040-03-31"),
        ({"int_reset_freq": 1, "interest_repayment_frequency": "weekly"}, "2026-10-07"),  # both are Wednesdays
        ({"int_reset_freq": 1, "interest_repayment_frequency": "daily"}, None),
        ({"int_reset_freq": 12, "next_repricing_date": "2026-11-01"}, "2026-11-01"),
        ({"int_reset_freq": 6, "rate_type": "combined", "reversion_date": "2029-05-01"}, "2029-05-01"),
        ({"int_reset_freq": 6, "rate_type": "combined", "reversion_date": "2026-05-01"}, "2026-11-01"),
        ({"rate_type": "fixed", "reversion_date": "2027-05-01", "next_repricing_date": "2040-03-31"}, "2027-05-01"),
    ],
)
def test_the_next_reset(translate, terms, reset):
    found = translate(loan=[LOAN | {"next_repricing_date": None, "start_date": "2025-01-15"} | terms])
    assert found.columns.get("next_reset", [None]) == [reset]
    assert found.columns["rate_type"] != ["managed"]


def test_a_floating_rate_note_is_not_taken_as_fixed(translate):
    assert translate(security=[BOND | {"type": "frn"}]).columns["rate_type"] == ["floating"]


@pytest.mark.parametrize("written", DAY_COUNTS)
def test_every_day_count_is_read(read, write, written):
    write(loan=[LOAN | {"day_count_convention": written}])
    assert read("positions: fire.json").positions["day_count"][0] == written.removeprefix("std_").replace("_", "/")


def test_legs_with_one_id_each_follow_their_own_cash_flows(read, write):
    flow = {"derivative_id": "S", "leg": "receive", "notional_amount": 100000}
    write(
        derivative=[
            LEG | {"id": "S", "leg_type": "fixed", "position": "long"},
            LEG | {"id": "S", "leg_type": "floating", "position": "short"},
        ],
        derivative_cash_flow=[flow | {"payment_date": day} for day in ("2029-02-15", "2029-08-17", "2030-02-15")],
    )
    assert read("positions: fire.json").positions["frequency"].tolist() == [6, 12]


def test_a_fault_has_its_own_records_line_whatever_the_order_of_the_lists(refusal, folder):
    account, loan = (json.dumps(record | {"id": "é"}) for record in (ACCOUNT, LOAN | {"balance": 0.5}))
    (folder / "fire.json").write_text(f'{{"account": [\n{account}],\n"loan": [\n{loan}]}}')
    assert "fire.json:4: loan 'é'" in refusal("positions: fire.json")
