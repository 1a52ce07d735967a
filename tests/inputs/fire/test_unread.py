"""Fields that would change cash flows and are not read, and what a layout can say of them."""

import json

import pytest

from policyengine.inputs.read.fire import contracts, unread
from policyengine.inputs.read.fire.records import minor_digits
from tests.inputs.fire.records import ACCOUNT, BOND, FIXED_LOAN, LEG, LOAN

SWAP = LEG | {"id": "S", "leg_type": "fixed", "position": "long"}
SWAPTION = SWAP | {"type": "swaption", "leg_type": "call", "strike": 3, "last_exercise_date": "2027-02-15"}
AT_MATURITY = BOND | {"interest_repayment_frequency": None}
REVERTING = FIXED_LOAN | {"reversion_date": "2028-03-31"}


@pytest.mark.parametrize(
    ("kind", "record", "field", "harmless", "telling"),
    [
        ("derivative", SWAP, "call_dates", ["2026-03-31", "2030-02-15"], ["2026-03-31", "2028-09-30"]),
        ("security", BOND, "call_dates", [], ["soon"]),
        ("security", BOND, "maturity_date", "2031-09-30", "2041-09-30"),
        ("security", BOND, "status", "paid_up", "refinanced"),
        ("security", BOND, "repayment_type", "other", "sequential"),
        ("security", BOND, "repayment_frequency", "at_maturity", "quarterly"),
        ("security", BOND, "first_principal_date", "2031-09-30", "2026-03-31"),
        ("security", BOND, "last_payment_date", "2031-10-02", "2029-09-30"),
        ("security", BOND, "bs_recognition", "totally_kept", "totally_removed"),
        ("security", AT_MATURITY, "next_payment_date", "2031-09-30", "2027-03-31"),
        ("security", AT_MATURITY, "prev_payment_date", "2025-09-30", "2026-03-31"),
        ("account", ACCOUNT, "rollover_date", "2026-03-31", "2027-03-31"),
        ("account", ACCOUNT, "behavioral_end_date", None, "2030-03-31"),
        ("loan", FIXED_LOAN, "first_payment_date", "2026-10-31", "2027-06-30"),
        ("loan", FIXED_LOAN, "repayment_type", "french", "option_arm"),
        ("loan", FIXED_LOAN, "interest_repayment_frequency", "monthly", "annually"),
        ("loan", FIXED_LOAN, "int_reset_freq", 0, 12),
        ("loan", FIXED_LOAN, "min_principal_repayment", 0, 5000),
        ("loan", FIXED_LOAN, "arrears_balance", 0, 5000),
        ("loan", FIXED_LOAN, "arrears_arrangement", "none", "principal_defer"),
        ("loan", FIXED_LOAN, "accrual_status", "accrual", "non_accrual"),
        ("loan", FIXED_LOAN, "movement", "acquired", "sold"),
        ("loan", FIXED_LOAN, "participation_int", 1, 0.4),
        ("loan", FIXED_LOAN, "servicing_currency_code", "GBP", "CHF"),
        ("loan", FIXED_LOAN, "next_reset_date", None, "2027-03-31"),
        ("loan", FIXED_LOAN, "balloon_amount", None, 5000),
        ("loan", REVERTING, "reversion_rate", 4, 7.5),
        ("derivative", SWAP, "break_dates", ["2030-02-15"], ["2028-02-15"]),
        ("derivative", SWAP, "next_exercise_date", None, "2028-02-15"),
        ("derivative", SWAP | {"leg_type": "floating"}, "underlying_index_tenor", "6m", "120m"),
        ("derivative", SWAPTION, "underlying_strike", 3, 4),
    ],
)
def test_a_field_is_unread_only_with_a_value_that_would_change_flows(translate, kind, record, field, harmless, telling):
    assert translate(**{kind: [record | {field: harmless}]}).unread == []
    data = {kind: [record | {field: telling}]}
    assert translate(**data).unread == [field]
    assert translate({"ignore": [field.upper()]}, **data).unread == []
    assert translate({"keep": [field]}, **data).unread == []


@pytest.mark.parametrize(
    ("flow", "is_unread"),
    [
        ({"balance": 3040, "purpose": "interest", "forward_rate": 3}, False),
        ({"balance": 4500, "purpose": "interest"}, True),
        ({"forward_rate": 4.5}, True),
        ({"balance": 4500, "payment_date": "2026-02-15"}, False),
        ({"purpose": "principal", "payment_date": "2030-02-15"}, False),
        ({"purpose": "principal"}, True),
        ({"derivative_id": "another"}, True),
    ],
)
def test_a_legs_listed_flows_must_be_those_of_its_terms(translate, flow, is_unread):
    flows = [{"derivative_id": "S", "payment_date": "2028-02-15"} | flow]
    assert translate(derivative=[SWAP], derivative_cash_flow=flows).unread == ["derivative_cash_flow"] * is_unread


def test_a_loans_listed_flows_are_unread(translate):
    data = {"loan": [LOAN], "loan_cash_flow": [{"loan_id": "L1", "payment_date": "2027-01-31", "amount": 100}]}
    assert translate(**data).unread == ["loan_cash_flow"]
    assert translate({"ignore": "loan_cash_flow"}, **data).unread == []


def test_an_ignored_field_is_never_read(translate):
    found = translate({"ignore": ["customer_id", "spread"]}, loan=[LOAN | {"customer_id": "Ames", "spread": "wide"}])
    assert not found.columns.keys() & {"counterparty", "spread"}


def test_kept_and_selected_fields_are_columns(translate):
    layout = {"keep": ["Secured", "ledger_code", "fees"], "select": {"source": {"include": "core"}}}
    found = translate(layout, loan=[LOAN | {"secured": True, "ledger_code": 410, "source": "core"}]).columns
    assert [found[name] for name in ("Secured", "ledger_code", "fees", "source")] == [["true"], ["410"], [""], ["core"]]


def test_a_record_that_select_excludes_needs_nothing_else_to_be_right(translate):
    faults = [{"rate": None}, {"end_date": "soon"}, {"arrears_balance": 5}, {"on_balance_sheet": False}]
    loans = [LOAN | {"id": f"X{number}", "source": "test"} | fault for number, fault in enumerate(faults)]
    found = translate({"select": {"source": {"include": "core", "exclude": "test"}}}, loan=[LOAN, *loans])
    assert found.columns["source"] == ["", *["test"] * 4]
    assert not found.unread


@pytest.fixture
def schemas(outside_data):
    return {path.stem: json.loads(path.read_text()) for path in (outside_data / "fire" / "schemas").glob("*.json")}


def test_the_published_examples_have_no_unread_field(translate, outside_data):
    for path in (outside_data / "fire").glob("*.json"):
        assert translate({"missing_rate": "0%"}, **json.loads(path.read_text())["data"]).unread == [], path.name


@pytest.mark.parametrize(
    ("kind", "record"),
    [
        ("loan", LOAN),
        ("account", ACCOUNT),
        ("security", BOND | {"repayment_frequency": "annually"}),
        ("derivative", SWAPTION),
    ],
)
def test_every_field_of_the_schemas_is_accounted_for(translate, schemas, kind, record):
    """A field that is neither tested nor without bearing must be one that is read, and so never unread when fitting."""
    fields = schemas[kind]["properties"]
    for name in fields.keys() - unread.NO_BEARING - unread.TESTS.keys() - record.keys():
        about = schemas["common"].get(fields[name].get("$ref", "").rpartition("/")[2], fields[name])
        is_date = about.get("format") == "date-time"
        value = (
            "2040-03-31" if is_date else about["enum"][0] if "enum" in about else {"string": "x"}.get(about["type"], 0)
        )
        assert name not in translate({"missing_rate": "0%"}, **{kind: [record | {name: value}]}).unread


def test_our_fields_and_words_are_the_schemas(schemas):
    common = schemas.pop("common")
    fields = [pair for schema in schemas.values() for pair in schema["properties"].items()]

    def words(field):
        return {word for name, about in fields if name == field for word in about.get("enum", [])}

    assert unread.NO_BEARING | unread.TESTS.keys() <= {name for name, _ in fields}
    assert words("repayment_frequency") == words("interest_repayment_frequency") == contracts.FREQUENCIES.keys()
    assert words("rate_type") == contracts.RATE_TYPES.keys()
    assert contracts.AMORTISATIONS.keys() <= words("repayment_type")
    assert set(contracts.ENDED) <= words("status")
    assert contracts.DAY_COUNTS.keys() == set(common["day_count_convention"]["enum"])
    withdrawn = {"ANG", "BGN", "CUC", "HRK", "SLL", "USS"}  # each had a hundred minor units
    without = {code for code in common["currency_code"]["enum"] if minor_digits(code) is None}
    assert all(code.startswith("X") for code in without - withdrawn)
