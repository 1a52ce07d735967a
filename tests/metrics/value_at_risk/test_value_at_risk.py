import math
import statistics

import pytest
import QuantLib as ql

from tests.metrics.harness import run
from tests.metrics.value_at_risk.histories import as_csv, at_tenor, changes, findings, percentile, walk
from tests.support import problems, write_period, write_policy

HISTORIES = {"EUR": walk(1), "USD": walk(2, size=0.08)}
RATES = {"EUR": 0.03, "USD": 0.04}
CURVES = "currency,tenor,rate\nEUR,1Y,3\nEUR,10Y,3\nUSD,1Y,4\nUSD,10Y,4\n"
HEAD = "id,side,category,currency,balance,rate,rate_type,maturity,frequency,instrument,strike,volatility,expiry\n"
BOOK = f"""{HEAD}\
A,asset,bonds,EUR,1000,5,fixed,2029-09-30,annual,,,,
B,asset,bonds,EUR,500,0,fixed,2041-09-30,annual,,,,
C,liability,notes,USD,1600,0,fixed,2033-09-30,annual,,,,
E,equity,capital,EUR,700,,,,,,,,
"""
#: The book's flows in euros, by the midpoint of their band.
FLOWS = {"EUR": {0.875: 50, 1.75: 50, 2.5: 1050, 12.5: 500}, "USD": {6.5: -800}}
SETTINGS = "method: value_at_risk, confidence: 99%, holding_days: 10, window: 1y, bands: {table: basel-bands}"


def at_risk(folder, approach, histories=HISTORIES, **tables):
    tables = {"curves": CURVES} | (tables or {"positions": BOOK})
    return findings(folder, f"{SETTINGS}, approach: {approach}", histories, **tables)


def losses(flows, linear=False, histories=HISTORIES):
    def loss(currency, daily):
        values = {years: amount * math.exp(-RATES[currency] * years) for years, amount in flows[currency].items()}
        moved = {years: at_tenor(daily, years) * math.sqrt(10) * years for years in values}
        return sum(value * (moved[years] if linear else 1 - math.exp(-moved[years])) for years, value in values.items())

    each = [[loss(currency, daily) for daily in changes(histories[currency])] for currency in flows]
    return list(map(sum, zip(*each, strict=True)))


def test_historical(tmp_path):
    assert at_risk(tmp_path, "historical")[""].value == pytest.approx(percentile(losses(FLOWS), 0.99), rel=1e-9)


def test_variance_covariance(tmp_path):
    expected = 2.326347874 * statistics.stdev(losses(FLOWS, linear=True))
    assert at_risk(tmp_path, "variance_covariance")[""].value == pytest.approx(expected, rel=1e-9)


def test_monte_carlo_repeats_with_its_seed_and_nears_the_normal_figure(tmp_path):
    first, again, other = (
        at_risk(tmp_path, f"monte_carlo, simulations: 100000, seed: {seed}")[""].value for seed in (1, 1, 2)
    )
    assert first == again != other
    assert [first, other] == pytest.approx([2.326 * statistics.stdev(losses(FLOWS, linear=True))] * 2, rel=0.03)


def test_each_scope_stands_alone_and_fails_alone(tmp_path):
    found = at_risk(tmp_path, "historical, by: currency", {"EUR": HISTORIES["EUR"]})
    assert found["EUR"].value == pytest.approx(percentile(losses({"EUR": FLOWS["EUR"]}), 0.99))
    assert "no rate history for USD" in found["USD"].reason
    assert at_risk(tmp_path, "historical", {"EUR": HISTORIES["EUR"]})[""].status == "not_evaluated"


def test_an_immaterial_currency_may_lack_a_history(tmp_path):
    book, only_euros = BOOK.replace("1600", "16"), {"EUR": HISTORIES["EUR"]}
    found = at_risk(tmp_path, "historical, immaterial: {under: 5%}", only_euros, positions=book)
    assert found[""].value == pytest.approx(percentile(losses({"EUR": FLOWS["EUR"]}), 0.99))
    alone = at_risk(tmp_path, "historical, immaterial: {under: 5%}, where: {currency: USD}", only_euros, positions=book)
    assert alone[""].status == "not_evaluated"


def test_currencies_move_over_the_days_that_they_share(tmp_path):
    shared = {name: {day: rates for day, rates in each.items() if day.day != 11} for name, each in HISTORIES.items()}
    found = at_risk(tmp_path, "historical", HISTORIES | {"USD": shared["USD"]})
    assert found[""].value == pytest.approx(percentile(losses(FLOWS, histories=shared), 0.99))


@pytest.mark.parametrize("approach", ["historical", "variance_covariance", "monte_carlo"])
def test_a_book_and_its_mirror_risk_nothing_and_a_short_history_says_nothing(tmp_path, approach):
    mirror = BOOK.replace("asset", "X").replace("liability", "asset").replace("X", "liability").splitlines()[1:4]
    found = at_risk(tmp_path, approach, positions=BOOK + "".join(f"M{row}\n" for row in mirror))
    assert found[""].value == pytest.approx(0, abs=1e-9)
    assert "too short" in at_risk(tmp_path, approach, HISTORIES | {"USD": walk(2, days=300)})[""].reason


def test_a_gap_schedule(tmp_path):
    found = at_risk(
        tmp_path, "historical", gap="side,category,2-3 years,4-5 years\nasset,loans,100,0\nliability,notes,0,90\n"
    )
    assert found[""].value == pytest.approx(percentile(losses({"EUR": {2.5: 100, 4.5: -90}}), 0.99))
    assert "principal only" in found[""].explanation


def test_a_written_swaption_is_valued_in_full(tmp_path):
    def worth(daily):
        # Expiry and the swap's two payments, in days over 365.
        times = (365 / 365, 731 / 365, 1096 / 365)
        start, first, last = (math.exp(-(0.03 + at_tenor(daily, t) * math.sqrt(10)) * t) for t in times)
        return -1e5 * ql.bachelierBlackFormula(
            ql.Option.Call, 0.035, (start - last) / (first + last), 0.004, first + last
        )

    book = BOOK + "O,pay,options,EUR,100000,,,2029-09-30,annual,payer_swaption,3.5,0.4,2027-09-30\n"
    on_option = [worth([0, 0, 0]) - worth(daily) for daily in changes(HISTORIES["EUR"])]
    expected = percentile(list(map(sum, zip(losses(FLOWS), on_option, strict=True))), 0.99)
    assert at_risk(tmp_path, "historical", positions=book)[""].value == pytest.approx(expected, rel=1e-9)
    assert "not linear" in at_risk(tmp_path, "variance_covariance", positions=book)[""].reason
    assert (
        "csv:6 has no volatility" in at_risk(tmp_path, "historical", positions=book.replace(",0.4,", ",,"))[""].reason
    )
    assert (
        "is unknown" in at_risk(tmp_path, "historical", positions=book.replace("payer_swaption", "collar"))[""].reason
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [(("99%", "1%"), "above 50%"), (("1y", "10d"), "3m or more"), (("99%", "99.99%"), "100,000 `simulations`")],
)
def test_settings_that_could_only_mislead_are_refused(tmp_path, change, message):
    measure = f"{SETTINGS}, approach: monte_carlo".replace(*change)
    body = f"measures:\n  x: {{{measure}}}\nlimits:\n  a: {{title: A, value: x, at_least: 0}}\n"
    assert message in problems(write_policy(tmp_path, body), write_period(tmp_path))[0]


def test_an_open_band_is_valued_to_where_the_period_says_that_it_ends(tmp_path):
    measure = "x: {method: value_at_risk, approach: historical, confidence: 99%, holding_days: 10, window: 1y}"
    found = run(
        tmp_path,
        measure,
        settings="gap: {file: gap.csv, last_band_ends: 9y}",
        curves=CURVES,
        gap="side,category,Up to 1 year,Over 1 year\nasset,loans,0,100",
        rate_history=as_csv(HISTORIES["EUR"]),
    )
    assert found("x") == pytest.approx(percentile(losses({"EUR": {5: 100}}), 0.99), rel=1e-9)
