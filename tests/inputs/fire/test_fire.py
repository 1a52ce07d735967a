import json
import re
from pathlib import Path

import pytest

from policyengine.inputs.read.fire import balance_sheet
from policyengine.inputs.read.fire import derivatives as fire_derivatives
from policyengine.inputs.read.fire import records as fire_records
from tests.inputs.samples import BOOK, days

DAY = "2026-09-30T00:00:00Z"
LOAN = {
    **{"id": "L1", "date": DAY, "asset_liability": "asset", "type": "mortgage", "balance": 12345678, "spread": 150},
    **{"currency_code": "GBP", "rate": 0.2, "rate_type": "tracker", "end_date": "2040-03-31T00:00:00Z"},
    **{"next_repricing_date": "2026-12-31T00:00:00Z", "repayment_type": "repayment", "repayment_frequency": "monthly"},
}
LEG = {"date": DAY, "type": "vanilla_swap", "notional_amount": 100000, "end_date": "2030-02-15T00:00:00Z", "rate": 3}


@pytest.fixture
def write(folder):
    return lambda **data: (folder / "fire.json").write_text(json.dumps({"data": data}, indent=1))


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


def test_our_fields_and_words_are_the_schemas(outside_data):
    schemas = {path.stem: json.loads(path.read_text()) for path in (outside_data / "fire" / "schemas").glob("*.json")}
    common = schemas.pop("common")
    fields = [pair for schema in schemas.values() for pair in schema["properties"].items()]

    def words(field):
        return {word for name, about in fields if name == field for word in about.get("enum", [])}

    assert words("repayment_frequency") == words("interest_repayment_frequency") == balance_sheet.FREQUENCIES.keys()
    assert words("rate_type") == balance_sheet.RATE_TYPES.keys()
    assert balance_sheet.AMORTISATIONS.keys() <= words("repayment_type")
    assert fire_records.DAY_COUNTS.keys() <= set(common["day_count_convention"]["enum"])
    source = "".join(Path(module.__file__).read_text() for module in (fire_records, balance_sheet, fire_derivatives))
    calls = re.findall(r"record\.(?:text|word|cents|day)\(([^()]*)\)|record\.figure\([^,]*,([^()]*)\)", source)
    assert set(re.findall(r'"(\w+)"', str(calls))) <= {name for name, _ in fields}
