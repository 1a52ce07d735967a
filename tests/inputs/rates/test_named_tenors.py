"""Headings that name their rate beside its tenor, and tables that hold other figures too."""

from math import log

import pytest

CURVES = "curves: rates.csv"


def wide(*headings):
    return f"Date,{','.join(headings)}\n2026-09-30,4,5\n"


@pytest.mark.parametrize("form", ["SONIA {}", "{} (%)", "GBP OIS {}", "{} Gilt", "zero_{}"])
def test_a_tenor_is_found_beside_a_name_or_a_unit(read, form):
    curve = read(CURVES, rates=wide(form.format("3 month"), form.format("5Y"))).curves["GBP"]
    assert (curve.tenors.tolist(), curve.rates.tolist()) == ([0.25, 5], [0.04, 0.05])


def test_market_quotes_are_not_taken_for_zero_rates_unsaid(read):
    period = read(CURVES, rates=wide("Euribor 3 month", "Euribor 12 month"))
    assert list(period.curves) == ["EUR"]
    assert any("'euribor' rates are read as continuously compounded" in note for note in period.notes)
    assert not any("market quotes" in note for note in read("curves: {file: rates.csv, quoted_as: annual}").notes)


def test_one_currencys_rates_used_for_another_are_a_caution(read):
    assert (
        "seem to be for USD"
        in read("curves: {GBP: rates.csv}", rates=wide("SOFR 1Y", "SOFR 5Y")).failures[0].explanation
    )


@pytest.mark.parametrize(
    ("content", "first_rate"),
    [
        (wide("Swap 3M", "Swap 5Y"), 2 * log(1.02)),
        ("tenor,rate\n3M,4\n5Y,5\nGilt par yields\n", 2 * log(1.02)),
        ("Zero rates (annually compounded)\ntenor,rate\n3M,4\n5Y,5\n", log(1.04)),
        ("tenor,rate\n3M,4\n5Y,5\nBonds are held at par\n", 0.04),
    ],
)
def test_the_file_may_say_how_its_rates_are_quoted(read, content, first_rate):
    assert read(CURVES, rates=content).curves["GBP"].rates[0] == pytest.approx(first_rate)


@pytest.mark.parametrize(
    "headings", [("SONIA 1Y", "Gilt 5Y"), ("1Y", "Change 1D"), ("Forward 1Y", "Forward 5Y"), ("Real 1Y", "Real 5Y")]
)
def test_other_curves_and_figures_are_not_read_as_the_curve(refusal, headings):
    assert "rates.csv" in refusal(CURVES, rates=wide(*headings))


def test_columns_may_give_a_heading_for_a_tenor(read):
    period = read("curves: {file: rates.csv, columns: {1Y: SVEN01, 5Y: SVEN05}}", rates=wide("SVEN01", "SVEN05"))
    assert period.curves["GBP"].tenors.tolist() == [1, 5]


@pytest.mark.parametrize("title", ["", "Spot and forward rates\n"])
def test_forward_rates_beside_spot_rates_are_left(read, refusal, title):
    content = f"{title}Tenor,Spot rate,Forward rate\n1Y,4,4.5\n5Y,5,6\n"
    assert read(CURVES, rates=content).curves["GBP"].rates.tolist() == [0.04, 0.05]
    assert "holds forward rates" in refusal("curves: {file: rates.csv, columns: {rate: Forward rate}}")
