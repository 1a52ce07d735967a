"""Curves under a strict layout."""

import pytest

SHAPES = {
    "a list": ("tenor,rate\n6M,4\n5Y,4.5\n", ""),
    "a row for each date": ("date,6M,5Y\n2026-09-29,1,1\n2026-09-30,4,4.5\n", ""),
    "named series": (
        "Day,A,B,C\n30/09/2026,4,4.5,x\n",
        "columns: {date: Day, 6M: A, 5Y: B}, ignore: C, date_order: day_first",
    ),
    "bare tenors": ("T,rate\n0.5,400\n5,450\n", "columns: {tenor: T}, units: {tenor: years, rate: basis_points}"),
    "a column for each currency": ("tenor,Sterling,Euro\n6M,4,2\n5Y,4.5,2\n", "columns: {GBP: Sterling, EUR: Euro}"),
    "a column for each date": ("tenor,2026-06-30,2026-09-30\n6M,1,4\n5Y,1,4.5\n", ""),
    "one curve among others": (
        "Name,tenor,rate\nOIS,6M,4\nOIS,5Y,4.5\nGilt,5Y,n/q\n",
        "select: {Name: {include: OIS, exclude: Gilt}}",
    ),
    "under a legend": ("Forward rates are FW\n\ntenor,rate,FW\n6M,4,9\n5Y,4.5,9\nSource: Bank\n", "range: 'A3:B5'"),
}


def strict(settings=""):
    return f"curves: {{file: rates.csv, strict: true, {settings}}}"


@pytest.mark.parametrize(("table", "settings"), SHAPES.values(), ids=SHAPES)
def test_each_shape_gives_the_same_curve(read, table, settings):
    period = read(strict(settings), rates=table)
    curve = period.curves["GBP"]
    assert (curve.tenors.tolist(), curve.rates.tolist()) == ([0.5, 5], pytest.approx([0.04, 0.045]))
    assert (period.unread_columns, period.failures) == ((), ())


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("tenor,Yield\n6M,4\n", "the column 'Yield' is not in the layout"),
        ("date,SONIA 1Y\n2026-09-30,4\n", "the column 'SONIA 1Y' is not in the layout"),
        ("tenor,rate\n0.5,4\n", "rates.csv:2: tenor is '0.5'"),
        ("date,1Y\n30/09/2026,4\n", "rates.csv:2: date is '30/09/2026'"),
        ("date,1 Mo,10 Yr\n2026-09-30,4,4\n", "say `quoted_as: par`"),
    ],
)
def test_nothing_is_guessed(refusal, table, words):
    assert words in refusal(strict(), rates=table)


def test_a_column_that_is_not_read_is_reported_to_the_controls(read):
    table = "tenor,rate,Basis\n6M,4,ACT\n5Y,4.5,ACT\n"
    assert [column.heading for column in read("curves: rates.csv", rates=table).unread_columns] == ["Basis"]
    assert read("curves: {file: rates.csv, ignore: Basis}", rates=table).unread_columns == ()
