import io
from datetime import date

import pandas as pd
import pytest

from policyengine.basics.problems import InputError
from policyengine.inputs.frames import PeriodData, concatenate_positions, period_from_data, read_positions
from tests.inputs.samples import BOOK, HEADINGS, ROWS, assert_is_the_book

AS_OF = date(2026, 9, 30)


def book(**options):
    return pd.read_csv(io.StringIO(BOOK), **options)


@pytest.mark.parametrize(
    "frame",
    [
        book(),
        book(dtype=str),
        book(parse_dates=["maturity"], index_col="id"),
        book(dtype={"side": "category", "rate": "float32"}).astype({"balance": "Float64"}),
        book().astype(object).replace({1500000.0: "1,500,000"}),
        book(parse_dates=["maturity"]).assign(maturity=lambda rows: rows["maturity"].dt.tz_localize("Asia/Hong_Kong")),
    ],
)
def test_a_frame_or_its_parquet_file_gives_the_book(read, folder, frame):
    assert_is_the_book(period_from_data(PeriodData(AS_OF, positions=frame), "GBP").positions)
    if frame["balance"].dtype != object:
        frame.to_parquet(folder / "book.parquet")
        assert_is_the_book(read("positions: book.parquet").positions)


def test_frames_get_the_checks_that_files_do():
    fractions = pd.DataFrame(ROWS, columns=HEADINGS.split(","))
    with pytest.raises(InputError, match=r"positions:1: rate .*rates_as"):
        period_from_data(PeriodData(AS_OF, positions=fractions), "GBP")
    data = PeriodData(AS_OF, positions=fractions, layouts={"positions": {"rates_as": "fraction"}})
    assert_is_the_book(period_from_data(data, "GBP").positions)
    for data, told in (
        (PeriodData(AS_OF, positions=book().assign(balance=[1, None, 1, 1])), "positions:2: balance is blank"),
        (PeriodData(AS_OF, positions=pd.DataFrame()), "no column for"),
        (PeriodData(AS_OF, positions="book.csv"), "expected a pandas DataFrame"),
        (PeriodData(AS_OF, facts={"capital": float("nan")}), "capital"),
    ):
        with pytest.raises(InputError, match=told):
            period_from_data(data, "GBP")


def test_a_schedule_curves_and_facts():
    data = PeriodData(
        pd.Timestamp(AS_OF),
        facts={"capital": 1.5, "target": "12%"},
        gap=pd.DataFrame({"side": ["asset", "liability"], "0-1y": [1.125, None], "1-2y": [2, 3]}),
        curves={"USD": pd.DataFrame({"1Y": [3.125], "2Y": [4.0]}, index=pd.to_datetime([AS_OF]))},
        scale="thousands",
    )
    period = period_from_data(data, "GBP")
    assert period.gap.rows["balance"].tolist() == [1125, 2000, 3000]
    assert period.curves["USD"].rates.tolist() == [0.03125, 0.04]
    assert [fact.quantity.value for fact in period.facts.values()] == [1.5, 0.12]


def test_hashes_follow_the_content():
    def hashes(frame, capital):
        return period_from_data(PeriodData(AS_OF, {"capital": capital}, frame), "GBP").files

    assert hashes(book(), 1) == hashes(book(), 1)
    assert hashes(book(), 1) != hashes(book(), 2)
    assert hashes(book(), 1) != hashes(book().replace({4.5: 4.6}), 1)


def test_more_contracts_under_a_periods_terms(read, folder):
    period = read("positions: book.csv\nscale: thousands\nfx: {USD: 0.75}", book=BOOK)
    (folder / "deal.csv").write_text(
        "id,side,category,currency,balance,rate_type,cap\nN,asset,MORTGAGES,USD,4,managed,9\n"
    )
    more, _ = read_positions(folder / "deal.csv", period)
    joined = concatenate_positions([period.positions, more])
    assert joined.loc[4, ["category", "balance", "cap"]].tolist() == ["mortgages", 3000, 0.09]
    assert joined.dtypes.drop("cap").astype(str).equals(period.positions.dtypes.astype(str))
    with pytest.raises(InputError, match="duplicate"):
        concatenate_positions([period.positions, read_positions(book(), period)[0]])
