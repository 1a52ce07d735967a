"""Curves as market data terminals write them."""

import math

import pytest

CURVES = "curves: curve.csv"


@pytest.mark.parametrize(
    "content",
    [
        "Tenor,Bid,Ask,Mid\n3M,4,4.2,4.1\n1Y,3.9,4.1,4\n",
        "Term (days),Rate\n90,4.1\n365,4\n",
        "Tenor,Rate (bp)\n3M,410\n1Y,400\n",
        "Rates in basis points\nDate,3M,1Y\n2026-09-30,410,400\n",
        "Tenor,30/06/2026,30/09/2026\n3M,4.3,4.1\n1Y,4.2,4\n",
        "tenor,rate,currency\n3M,4.1,\n1Y,4,\n",
        "Bootstrapped from par swap rates\nTenor,Zero rate\n3M,4.1\n1Y,4\n",
    ],
)
def test_it_is_the_clean_curve(read, content):
    ((currency, curve),) = read(CURVES, curve=content).curves.items()
    assert (currency, curve.tenors.tolist()) == ("GBP", [0.25, 1])
    assert curve.rates.tolist() == pytest.approx([0.041, 0.04])


def test_a_title_gives_the_currency_and_a_heading_the_quotation(read):
    curve = read(CURVES, curve="USD government curve\nTenor,Par yield\n6M,4\n1Y,4\n").curves["USD"]
    assert curve.rates.tolist() == pytest.approx([2 * math.log(1.02)] * 2)


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("Valuation Date,Tenor,Rate\n2026-06-30,3M,4.1\n", "is stale"),
        ("Date,3M,1Y\n2026-10-01,4.1,4\n", "starts too late"),
        ("Date,3M,1Y\n2026-09-29,4.1,4\n2026-09-30,0,0\n", "say `blank: 0`"),
        ("Par Real Yield Curve Rates\nDate,5 YR,7 YR\n09/30/2026,1.5,1.6\n", "holds real rates"),
        ("Discount factors\nTenor,Value\n1Y,0.96\n", "holds discount factors"),
        ("Tenor,Bid,Ask\n3M,4.1,4.2\n", "not those of rates"),
    ],
)
def test_what_is_no_curve_for_the_day(refusal, content, told):
    assert told in refusal(CURVES, curve=content)


def test_zeros_that_mean_no_rate(read):
    period = read("curves: {file: curve.csv, blank: 0}", curve="Date,3M,1Y\n2026-09-29,4.1,4\n2026-09-30,0,0\n")
    assert period.curves["GBP"].rates.tolist() == pytest.approx([0.041, 0.04])


def test_a_tenor_with_no_rates_is_noted(read):
    assert "curve.csv: columns with no rates: '5Y'." in read(CURVES, curve="Date,3M,1Y,5Y\n2026-09-30,4.1,4,\n").notes
