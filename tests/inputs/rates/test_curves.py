import math

import numpy as np
import pytest

CURVES = "curves: rates.csv"
LONG = "currency,tenor,rate\nGBP,1Y,3.2\nGBP,3M,3.4\nGBP,10Y,4\n"
DATED = "Date,3M,1Y,10Y\n2026-10-01,9,9,9\n2026-09-30,,,\n2026-09-28,3.4,3.2,4\n2026-09-25,1,1,1\n"
PAR = "Date,1 Mo,6 Mo,1 Yr,2 Yr\n9/30/26,3,4,5,6\n1/2/90,,7,7,7\n"


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        LONG.replace(",", ";").replace(".", ","),
        "Sterling curve\nTerm,Zero rate (%)\n3 months,3.4%\n12M,3.2%\n10 years,4%\nSource: the treasury system\n",
        "years,rate\n0.25,3.4\n1,3.2\n10,4\n",
        "tenor,GBP,EUR\n3M,3.4,2\n1Y,3.2,2\n10Y,4,2\n",
        "currency,3M,1Y,10Y\nGBP,3.4,3.2,4\n",
        DATED,
        "years:,0.25,1,10\n\n30 Sep 26,3.4,3.2,4\n",
        "CURRENCY,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\nGBP,SR_3M,2026-09-30,3.4\nGBP,SR_1Y,2026-09-30,3.2\n"
        "GBP,IF_1Y,2026-09-30,9\nGBP,SR_10Y,2026-09-30,4\n",
    ],
)
def test_every_form_gives_the_same_curve(read, content):
    curve = read(CURVES, rates=content).curves["GBP"]
    assert curve.tenors.tolist() == [0.25, 1, 10]
    assert curve.rates.tolist() == pytest.approx([0.034, 0.032, 0.04])


def test_an_earlier_day_is_used_with_a_note(read):
    assert "those of 28 September 2026 are used" in " ".join(read(CURVES, rates=DATED).notes)


def test_annual_rates(read):
    curve = read("curves: {file: rates.csv, quoted_as: annual}", rates=LONG).curves["GBP"]
    assert math.exp(curve.rates[1]) == pytest.approx(1.032)


def test_a_par_export_is_known_and_its_bonds_price_at_par(read):
    period = read(CURVES, rates=PAR)
    curve = period.curves["USD"]
    assert "par yields" in " ".join(period.notes)
    assert (curve.quoted_tenors, curve.rates[0]) == (4, pytest.approx(2 * math.log(1.015)))
    for years, coupon in ((0.5, 0.04), (1, 0.05), (1.5, 0.055), (2, 0.06)):
        times = np.arange(0.5, years + 0.1, 0.5)
        factors = np.exp(-curve.rates_at(times) * times)
        assert factors.sum() * coupon / 2 + factors[-1] == pytest.approx(1, abs=1e-12)


def test_a_par_export_of_a_months_first_days_is_month_first(read):
    period = read(CURVES, as_of="2026-10-02", rates="Date,1 Mo,3 Mo\n10/02/2026,4,4\n10/01/2026,3,3\n")
    assert period.curves["USD"].rates[0] == pytest.approx(2 * math.log(1.02))


def test_a_tenor_missing_on_the_day_is_noted(read):
    assert "lacks the rates at 10 years" in " ".join(read(CURVES, rates=DATED.replace("3.2,4", "3.2,")).notes)


def test_a_history_from_a_file_for_each_tenor(read):
    history = read(
        "rate_history: {USD: [ten.csv, short.csv]}",
        ten="observation_date,DGS10\n2026-09-29,4.1\n2026-09-28,4\n2026-09-30,.\n",
        short="DATE,DGS3MO\n2026-09-28,0.1\n",
    ).rate_history["USD"]
    assert (history.columns.tolist(), history.index.day.tolist()) == ([0.25, 10], [28, 29])
    assert history[10].tolist() == pytest.approx([0.04, 0.041])


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("Date,1Y,2Y\n2026-09-22,3,3\n", "stale"),
        ("Date,1Y,2Y\n2026-10-01,3,3\n", "2026-10-01"),
        (LONG + "GBP,12M,3.3\n", ":5: a second, different GBP rate"),
        (LONG + "GBP,5Y,\n", ":5: rate is blank"),
        (LONG + "GBP,5,3\n", ":5: tenor is '5'"),
        (LONG + "GBP,five-ish years,tbc\n", "rates.csv:5"),
        ("tenor,rate\n1Y,0.03\n", "rates_as"),
        ("Date,1Y,Long\n2026-09-30,3,3\n", "cannot read 'Long' as a tenor"),
        ("Instantaneous forward curve\n" + LONG, "forward rates"),
        ("currency,tenor,rate\n", "no rates"),
        ("", "holds no rates"),
    ],
)
def test_refusals(refusal, content, told):
    assert told in refusal(CURVES, rates=content)


@pytest.mark.parametrize(
    ("name", "as_of", "tenors", "ten_years"),
    [
        ("us-treasury-par.csv", "1990-01-02", 9, 0.0794),
        ("fred-dgs10.csv", "2024-04-20", 1, 0.0464),
        ("ecb-spot.csv", "2026-08-12", 10, 0.031654173208),
    ],
)
def test_publishers_exports(read, outside_data, name, as_of, tenors, ten_years):
    file = outside_data / "curves" / name
    period = read(f"curves: {file}\nrate_history: {file}", as_of=as_of)
    ((currency, curve),) = period.curves.items()
    assert (currency, curve.quoted_tenors) == ("EUR" if "ecb" in name else "USD", tenors)
    assert period.rate_history[currency].loc[:as_of, 10].iloc[-1] == pytest.approx(ten_years)


def test_a_publishers_workbook(read, outside_data):
    file = outside_data / "curves" / "bank-of-england-nominal.xlsx"
    curve = read(f"curves: {{file: {file}, sheet: 4. spot curve}}", as_of="2026-05-04").curves["GBP"]
    assert (curve.tenors[0], curve.rates[0]) == (0.5, pytest.approx(0.03928755951159123))


def test_par_yields_are_not_joined_to_rates_of_another_kind_unasked(refusal):
    files = {"short": "tenor,rate\n3M,4\n", "long": "DATE,DGS10\n2026-09-30,4.2\n"}
    assert "give each one `quoted_as`" in refusal("curves: {USD: [short.csv, long.csv]}", **files)


def test_a_list_by_years_is_asked_about_fractions_as_any_other_is(refusal):
    assert "`rates_as: fraction`" in refusal("curves: curve.csv", curve="years,rate\n1,0.04\n2,0.045\n")


def beside_dollars(currency, short, long):
    return f"currency,tenor,rate\n{currency},1Y,{short}\n{currency},10Y,{long}\nUSD,1Y,4\nUSD,10Y,4.5\n"


@pytest.mark.parametrize("currency", ["GBP", "EUR"])
def test_one_currency_that_may_be_in_fractions_is_asked_about(read, refusal, currency):
    assert "could mean 0.04% or 4%" in refusal("curves: rates.csv", rates=beside_dollars(currency, 0.03, 0.04))
    curves = read("curves: {file: rates.csv, rates_as: percent}").curves
    assert curves[currency].rates.tolist() == pytest.approx([0.0003, 0.0004])


@pytest.mark.parametrize(("currency", "short"), [("JPY", 0.03), ("EUR", -0.1)])
def test_a_curve_that_is_likely_to_be_so_low_is_noted(read, currency, short):
    period = read("curves: rates.csv", rates=beside_dollars(currency, short, 0.2))
    assert period.curves[currency].rates.tolist() == pytest.approx([short / 100, 0.002])
    assert f"no {currency} rate is over 0.2" in " ".join(period.notes)


def test_a_percent_sign_leaves_no_doubt(read):
    assert not read("curves: rates.csv", rates=beside_dollars("GBP", "0.03%", "0.04%")).notes


@pytest.mark.parametrize("headings", ["NEW_DATE,BC_6MONTH,BC_10YEAR", "Time Period,RIFLGFCM06_N.B,RIFLGFCY10_N.B"])
def test_other_names_of_constant_maturities_are_par_yields(read, headings):
    curve = read("curves: rates.csv", rates=f"{headings}\n2026-09-30,4,4\n").curves["USD"]
    assert curve.tenors[[0, -1]].tolist() == [0.5, 10]
    assert curve.rates[-1] == pytest.approx(0.0396052546)  # 2·ln(1.02)
