"""Option-adjusted figures against QuantLib, our fixed flows, and a simulation that follows each loan on each path."""

import math
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

from policyengine.basics.dates import add_months
from policyengine.cashflows import arrays, refinancing
from policyengine.cashflows.hull_white import HullWhite, Paths
from tests.metrics.harness import (
    AS_OF,
    RATES,
    TENORS,
    close,
    derivative,
    exact,
    fixed,
    flows,
    managed,
    non_interest,
    random_rows,
    refusal,
    run,
    worth,
)

MODEL = "volatility: 100bp, mean_reversion: 3%"
VALUE = f"value: {{method: option_adjusted_value, {MODEL}, by: id}}\n"
LOSS = "loss: {like: value, method: option_adjusted_loss, scenarios: {up: 2%, down: -2%}}\n"
SPREAD = "spread: {like: value, method: option_adjusted_spread}\n"
INCENTIVES, SPEEDS = (-0.01, 0.0, 0.02), (0.03, 0.06, 0.4)
REFINANCING = "assumptions: {refinancing: {loans: {term: 10y, margin: 1.5%, prepayment: {-1%: 3%, 0%: 6%, 2%: 40%}}}}\n"
TODAY = ql.Date.from_date(AS_OF)


def curve(years):
    return np.interp(years, TENORS, RATES)


def mortgage(months, **terms):
    return fixed(months, **{"frequency": 1, "amortisation": "annuity"} | terms)


def listed(*days):
    return ";".join(map(str, days))


def noted(measured, words):
    """A result leaves out figures by contract, and their notes with them."""
    return any(words in note for note in measured.calculator.notes)


def yearly(first, last):
    return [add_months(AS_OF, 12 * year) for year in range(first, last + 1)]


# The model


def test_paths_reprice_the_curve_and_quantlibs_options_on_bonds():
    paths = Paths(HullWhite(0.03, 0.01), 120, 20_000, seed=1)
    discounts = paths.weights * np.exp(-curve(paths.years) * paths.years)[:, None]
    assert discounts.mean(axis=1) == pytest.approx(np.exp(-curve(paths.years) * paths.years), rel=1e-12)
    # That much is by construction. A 10-year bond bought on each path after 5 years must also cost today's price.
    bonds = np.exp(-10 * paths.zero_rates(curve, 10)[60])
    assert (discounts[60] * bonds).mean() == pytest.approx(math.exp(-curve(15) * 15), rel=5e-4)
    theirs = ql.HullWhite(quantlib_curve(), 0.03, 0.01).discountBondOption(ql.Option.Call, 0.72, 5, 15)
    assert (discounts[60] * np.maximum(bonds - 0.72, 0)).mean() == pytest.approx(theirs, rel=0.02)


def test_a_book_with_no_option_on_rates_has_its_fixed_value_and_no_error(tmp_path):
    rows = [*random_rows(3, 60), managed(), derivative("cap", 36, strike=0.03), non_interest(side="equity")]
    policy = "assumptions: {volatility: 80bp, prepayment: {loans: 9%}, deposits: {savings: {core: 60%, maturity: 3y}}}"
    measures = f"""{VALUE}{LOSS}error: {{like: loss, standard_error: true}}
fixed: {{method: value_loss, behavioural: true, by: id, scenarios: {{up: 2%, down: -2%}}}}"""
    measured = run(tmp_path, measures, rows, policy)
    assert measured.all("loss") == close(measured.all("fixed"))
    assert set(measured.all("error").values()) == {0}


@pytest.mark.parametrize(("volatility", "speeds"), [("0%", "{-9%: 1%, -8%: 12%}"), ("100bp", "{0%: 12%}")])
def test_with_no_volatility_or_no_response_it_equals_the_fixed_flows(tmp_path, volatility, speeds):
    rows = [row | {"rate": abs(row["rate"] or 0)} for row in random_rows(5, 150)]
    policy = f"""assumptions:
      volatility: 80bp
      prepayment: {{loans: 12%}}
      early_redemption: {{loans: 10%}}
      refinancing: {{loans: {{term: 5y, margin: 1%, prepayment: {speeds}}}}}"""
    model = f"volatility: {volatility}, mean_reversion: 0%, paths: 50"
    measures = f"""value: {{method: option_adjusted_value, {model}, by: id}}
{LOSS}fixed: {{method: economic_value, behavioural: true, by: id}}
fixed_loss: {{like: fixed, method: value_loss, scenarios: {{up: 2%, down: -2%}}}}"""
    measured = run(tmp_path, measures, rows, policy)
    assert measured.all("value") == close(measured.all("fixed"), 1e-6)
    assert measured.all("loss") == close(measured.all("fixed_loss"), 1e-6)
    assert noted(measured, "On 50 paths from seed 0")


# Calls and puts


def quantlib_curve(shift=0.0):
    days = np.array(sorted({0, 60 * 365, *(int(years * 365) + step for years in TENORS for step in (0, 1))}))
    dates, rates = [TODAY + day for day in days.tolist()], (curve(days / 365) + shift).tolist()
    ql.Settings.instance().evaluationDate = TODAY
    return ql.YieldTermStructureHandle(ql.ZeroCurve(dates, rates, ql.Actual365Fixed()))


def quantlib_bond(row, rights, shift=0.0, steps=240):
    """`rights` has the kind, day and clean price of each."""
    dates = [row["maturity"]]
    while dates[-1] > AS_OF:
        dates.append(add_months(row["maturity"], -row["frequency"] * len(dates)))
    schedule, exercises = ql.Schedule([ql.Date.from_date(day) for day in dates[::-1]]), ql.CallabilitySchedule()
    for kind, day, price in rights:
        exercises.append(ql.Callability(ql.BondPrice(price, ql.BondPrice.Clean), kind, ql.Date.from_date(day)))
    bond = ql.CallableFixedRateBond(
        0, row["balance"], schedule, [row["rate"]], ql.Actual365Fixed(), ql.Unadjusted, 100, schedule[0], exercises
    )
    bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(ql.HullWhite(quantlib_curve(shift), 0.03, 0.01), steps))
    return bond


def calls(days, prices=(100,) * 999):
    return [(ql.Callability.Call, day, price) for day, price in zip(days, prices, strict=False)]


def puts(days, price=100):
    return [(ql.Callability.Put, day, price) for day in days]


BOND = fixed(120, rate=0.035, day_count="act/365")
BETWEEN_COUPONS = [date(2028, 1, 17), date(2030, 5, 2), date(2033, 12, 12)]
SOON = AS_OF + timedelta(12)
BONDS = {
    "at par": (BOND | {"call_dates": listed(*yearly(2, 9))}, calls(yearly(2, 9))),
    "falling prices": (
        BOND | {"call_dates": listed(*yearly(3, 5)), "call_price": "103;101.5;100"},
        calls(yearly(3, 5), (103, 101.5, 100)),
    ),
    "between coupons": (BOND | {"call_dates": listed(*BETWEEN_COUPONS)}, calls(BETWEEN_COUPONS)),
    "soon": (BOND | {"rate": 0.031, "call_dates": SOON}, calls([SOON])),
    "passed": (BOND | {"call_dates": listed(*yearly(-2, 1))}, calls(yearly(1, 1))),
    "putable": (BOND | {"rate": 0.03, "put_dates": listed(*yearly(1, 9)), "put_price": 99}, puts(yearly(1, 9), 99)),
    "both": (
        BOND | {"call_dates": listed(*yearly(3, 9)), "call_price": 102, "put_dates": listed(*yearly(5, 6))},
        calls(yearly(3, 9), (102,) * 7) + puts(yearly(5, 6)),
    ),
    "long": (
        BOND | {"maturity": date(2056, 3, 15), "frequency": 6, "rate": 0.045, "call_dates": listed(*yearly(5, 25))},
        calls(yearly(5, 25)),
    ),
}


def test_callable_and_putable_bonds_agree_with_quantlibs_tree(tmp_path):
    measured = run(tmp_path, VALUE + LOSS, [row | {"id": name} for name, (row, _) in BONDS.items()])
    for name, (row, rights) in BONDS.items():
        # Its steps are even, so a call in a few days needs many.
        steps = 1000 if name == "soon" else 240
        for scenario, shift in ((None, 0.0), ("up", 0.02), ("down", -0.02))[: 1 if name == "soon" else 3]:
            ours = measured("value", name) - (measured("loss", name, scenario) if scenario else 0)
            assert ours == pytest.approx(quantlib_bond(row, rights, shift, steps).NPV(), rel=1e-3), (name, scenario)
    assert noted(measured, "with no error from sampling")


def test_a_bond_callable_on_any_day_agrees_with_one_callable_twice_a_month(tmp_path):
    row = BOND | {"maturity": date(2032, 9, 30), "callable_from": date(2028, 9, 30)}
    days = [day for month in range(24, 72) for day in (add_months(AS_OF, month), add_months(date(2026, 10, 15), month))]
    assert run(tmp_path, VALUE, [row])("value", "P0") == pytest.approx(quantlib_bond(row, calls(days)).NPV(), rel=5e-4)


def test_the_borrower_holds_a_call_and_the_lender_a_put_on_either_side(tmp_path):
    rights = [{}, {"callable_from": date(2028, 1, 1)}, {"putable_from": date(2028, 1, 1)}]
    rows = [BOND | right | {"side": side} for side in ("asset", "liability") for right in rights]
    measured = run(tmp_path, VALUE, rows)
    plain, called, put, *owed = (measured("value", f"P{at}") for at in range(6))
    assert called < plain < put
    assert owed == close([-plain, -called, -put])


def test_with_no_volatility_a_call_is_used_on_its_best_day(tmp_path):
    call = date(2029, 2, 11)
    loan = mortgage(120, rate=0.09, frequency=3)
    floater = fixed(96, rate=0.05, next_reset=date(2027, 9, 30), spread=0.02)
    rows = [row | {"call_dates": call, "call_price": 101} for row in (loan, floater)]
    measured = run(tmp_path, VALUE.replace("100bp", "0%"), rows, "assumptions: {prepayment: {loans: 10%}}")

    paid = [flow for flow in flows(loan, 0.1) if flow[0] <= call]
    owed = 1000 - sum(principal for _, principal, _ in paid)
    accrued = owed * 0.09 / 4 * (call - date(2028, 12, 31)).days / 90
    assert measured("value", "P0") == close(worth([*paid, (call, owed * 1.01, accrued)]))
    # It is worth par at its reset. The call then costs the premium, and ends the margin.
    paid = [flow for flow in flows(floater, 0.1) if flow[0] <= call]
    accrued = 900 * 0.02 * (call - date(2028, 9, 30)).days / 365
    assert measured("value", "P1") == close(worth([*paid, (call, 9, accrued)]))


def test_duration_and_convexity_are_those_of_quantlibs_prices(tmp_path):
    row, rights = BONDS["at par"]
    kinds = "".join(f"{kind}: {{like: value, method: option_adjusted_{kind}}}\n" for kind in ("duration", "convexity"))
    measured = run(tmp_path, VALUE + kinds, [row])
    down, base, up = (quantlib_bond(row, rights, shift).NPV() for shift in (-0.01, 0, 0.01))
    assert measured("duration", "P0") == pytest.approx((down - up) / 0.02 / base, abs=0.02)
    assert measured("convexity", "P0") == pytest.approx((down + up - 2 * base) / 1e-4 / base, abs=4)
    assert measured("convexity", "P0") < 0


def test_other_measures_note_that_they_take_a_callable_row_to_maturity(tmp_path):
    rows = [BOND, BONDS["at par"][0], BOND | {"call_dates": AS_OF}]
    measured = run(tmp_path, "plain: {method: economic_value, by: id}", rows)
    assert measured("plain", "P1") == close(measured("plain", "P0"))
    assert noted(measured, "run such rows to maturity (positions.csv:3).")
    assert not run(tmp_path, VALUE.replace(", by: id", ""), rows).noted("run such rows to maturity")


# Spreads


def test_a_spread_is_the_shift_at_which_quantlib_gives_the_price(tmp_path):
    row = BOND | {"maturity": date(2036, 2, 10), "rate": 0.05, "call_dates": listed(*BETWEEN_COUPONS)}
    bond = quantlib_bond(row, calls(BETWEEN_COUPONS), shift=0.015)
    rows = [row | {"clean_price": bond.cleanPrice()}, row | {"dirty_price": bond.dirtyPrice()}]
    measured = run(tmp_path, VALUE + LOSS + SPREAD, rows)
    for name in ("P0", "P1"):
        assert measured("spread", name) == pytest.approx(0.015, abs=1e-4)
        assert measured("value", name) == close(bond.dirtyPrice() * 10, 1e-6)
        shocked = quantlib_bond(row, calls(BETWEEN_COUPONS), shift=0.035).NPV()
        assert measured("value", name) - measured("loss", name, "up") == pytest.approx(shocked, rel=1e-3)


def test_a_plain_bond_has_its_z_spread_and_a_floater_at_par_its_margin(tmp_path):
    bond = fixed(84, dirty_price=worth(flows(fixed(84)), move=lambda _: 0.12) / 10)
    floater = fixed(60, rate_type="floating", rate=0.035, spread=0.015, frequency=3, next_reset=date(2026, 12, 31))
    measured = run(tmp_path, VALUE + SPREAD, [bond, floater | {"clean_price": 100}])
    assert measured("spread", "P0") == close(0.12)
    assert measured("spread", "P1") == pytest.approx(0.015, abs=5e-5)


def test_a_row_without_a_price_or_with_an_impossible_one_has_no_spread(tmp_path):
    measured = run(tmp_path, VALUE + SPREAD, [BOND | {"clean_price": 99}, BOND])
    assert measured("spread", "P0") > 0
    assert "positions.csv:3" in measured.reason("spread")
    measured = run(tmp_path, VALUE, [BOND, BOND | {"callable_from": AS_OF, "clean_price": 104}])
    assert "gives the price at positions.csv:3" in measured.reason("value")


# Refinancing


def followed(row, shift=0.0, count=16_000, spread=0.0):
    """Return a loan's value from a simulation of its own, in which the short rate takes three steps a month."""
    a, sigma, step = 0.03, 0.01, 1 / 36
    random = np.random.default_rng(7)
    contractual = sorted(flows(row))

    def log_discount(years):
        return -(curve(years) + shift) * years

    def variance(years):
        faded = 2 / a * math.exp(-a * years) - math.exp(-2 * a * years) / (2 * a) - 3 / (2 * a)
        return sigma**2 / a**2 * (years + faded)

    x, integral, value, surviving = np.zeros(count), np.zeros(count), np.zeros(count), np.ones(count)
    owed, paid = row["balance"], set()
    for before, (day, principal, interest) in pairwise([(AS_OF,), *contractual]):
        years, steps = exact(day), math.ceil((exact(day) - exact(before[0])) / step)
        for length in [(years - exact(before[0])) / max(steps, 1)] * steps:
            draws = random.standard_normal(count // 2)
            moved = x - a * x * length + sigma * math.sqrt(length) * np.concatenate([draws, -draws])
            x, integral = moved, integral + (x + moved) / 2 * length
        discount = np.exp(log_discount(years) - variance(years) / 2 - integral - spread * years)
        value += surviving * (principal + interest) * discount
        owed -= principal
        if day not in paid:
            convexity = (variance(10) - variance(years + 10) + variance(years)) / 2
            log_bond = log_discount(years + 10) - log_discount(years) + convexity - (1 - math.exp(-10 * a)) / a * x
            speed = np.interp(row["rate"] + log_bond / 10 - 0.015, INCENTIVES, SPEEDS)
            left = surviving * (1 - speed) ** (row["frequency"] / 12)
            value += (surviving - left) * owed * discount
            surviving = left
        paid.add(day)
    return value.mean()


LOANS = [
    mortgage(240, rate=0.0483),
    mortgage(0, rate=0.0561, maturity=date(2041, 4, 9), frequency=3, amortisation="linear"),
    fixed(0, rate=0.044, maturity=date(2038, 2, 20)),
]


def test_loans_agree_with_a_simulation_of_each_one(tmp_path):
    measured = run(tmp_path, VALUE.replace("by: id", "by: id, paths: 10000") + LOSS, LOANS, REFINANCING)
    for at, row in enumerate(LOANS):
        assert measured("value", f"P{at}") == pytest.approx(followed(row), rel=8e-4)
    shocked = measured("value", "P0") - measured("loss", "P0", "down")
    assert shocked == pytest.approx(followed(LOANS[0], -0.02), rel=8e-4)


def test_a_margin_after_a_reset_is_paid_on_what_survived_on_the_path(tmp_path):
    row = fixed(240, rate=0.05, next_reset=date(2031, 9, 30), spread=0.03)
    measured = run(tmp_path, VALUE.replace("by: id", "paths: 10000"), [row], REFINANCING)
    assert measured("value") == pytest.approx(followed_to_a_reset(row), rel=1e-3)


def followed_to_a_reset(row):
    """Return the value of that loan, with each year's flow discounted along its own path."""
    paths = Paths(HullWhite(0.03, 0.01), 240, 40_000, seed=9)
    speeds = np.interp(row["rate"] - paths.zero_rates(curve, 10)[12:61:12] - 0.015, INCENTIVES, SPEEDS)
    surviving = np.vstack([np.ones(40_000), np.cumprod(1 - speeds, axis=0)])
    value = 0.0
    for year, day in enumerate(yearly(1, 20), 1):
        amount = 0.03 * surviving[5] if year > 5 else surviving[year - 1] * 1.05 - surviving[year] * (year < 5)
        value += (amount * paths.weights[12 * year]).mean() * worth([(day, 1000, 0)])
    return value


def test_pooling_by_rate_moves_a_loan_by_under_a_basis_point(tmp_path, monkeypatch):
    rows = [mortgage(360, rate=rate + 0.000625) for rate in (0.03, 0.045, 0.05, 0.065)]
    pooled = run(tmp_path, VALUE, rows, REFINANCING).all("value")
    monkeypatch.setattr(refinancing, "RATE_STEP", 0.000625)  # every rate is now simulated as it is
    alone = run(tmp_path, VALUE, rows, REFINANCING).all("value")
    assert pooled != alone
    assert pooled == pytest.approx(alone, rel=1e-4)


@pytest.mark.parametrize("price", [None, 98])
def test_the_standard_error_is_the_scatter_among_seeds(tmp_path, price):
    methods = ["loss, scenarios: {up: 2%}", "duration", "spread" if price else "value"]
    measures = "".join(
        f"m{at}_{seed}: {{method: option_adjusted_{method}, {MODEL}, paths: 100, seed: {seed}}}\n"
        f"e{at}_{seed}: {{like: m{at}_{seed}, standard_error: true}}\n"
        for at, method in enumerate(methods)
        for seed in range(24)
    )
    measured = run(tmp_path, measures, [fixed(96, rate=0.05, clean_price=price)], REFINANCING)
    for at in range(len(methods)):
        figures, errors = (
            [*(next(iter(measured.all(f"{kind}{at}_{seed}").values())) for seed in range(24))] for kind in "me"
        )
        assert np.mean(errors) == pytest.approx(np.std(figures, ddof=1), rel=0.35)


def test_a_loans_spread_gives_its_price_in_a_simulation_of_its_own(tmp_path):
    row = LOANS[0] | {"dirty_price": 97}
    measured = run(tmp_path, VALUE.replace("by: id", "paths: 10000") + SPREAD, [row], REFINANCING)
    assert measured("value") == close(970, 1e-6)
    assert followed(row, spread=measured("spread")) == pytest.approx(970, rel=8e-4)


def test_figures_depend_on_neither_threads_nor_grouping_nor_other_rows(tmp_path, monkeypatch):
    rows = [*LOANS, *(mortgage(100 + at, rate=0.03 + at / 900) for at in range(20))]
    rows += [row | {"category": "bonds"} for row, _ in BONDS.values()]
    measures = f"{VALUE}whole: {{method: option_adjusted_value, {MODEL}}}\none: {{like: whole, where: {{id: P1}}}}"
    measured = run(tmp_path, measures, rows, REFINANCING)
    assert sum(measured.all("value").values()) == close(measured("whole"))
    assert measured("one") == close(measured("value", "P1"))
    monkeypatch.setattr(arrays, "MOST_THREADS", 1)
    assert run(tmp_path, measures, rows, REFINANCING)("whole") == measured("whole")


def test_a_finding_tells_its_standard_error(tmp_path):
    measures = f"loss: {{method: option_adjusted_loss, {MODEL}, seed: 4, scenarios: {{up: 2%}}}}\n"
    limit = "limits: {loss: {title: Loss, value: loss / total_assets, at_most: 5%}}"
    measured = run(tmp_path, measures + "error: {like: loss, standard_error: true}", LOANS, REFINANCING + limit)
    (finding,) = (finding for finding in measured.result.findings if finding.rule == "board/loss")
    assert finding.status == "breach"
    assert f"1,000 paths from seed 4, its standard error is EUR {measured('error', 'up'):.2f}." in finding.explanation


# What cannot be valued


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (mortgage(120, call_dates=date(2030, 1, 1)), "prepays by `refinancing` too"),
        (BOND | {"category": "notes", "callable_from": SOON, "next_reset": SOON, "floor": 0.0}, "a cap or a floor"),
        (derivative("swap", 60, rate=0.03, rate_type="fixed", callable_from=SOON), "as a swaption"),
        (mortgage(120, next_reset=date(2030, 1, 1), cap=0.07), "has no volatility"),
        (derivative("cap", 36, strike=0.03), "has no volatility"),
        (derivative("weather", 36, rate_type="fixed"), "unknown"),
        (BOND | {"call_dates": "yes"}, "'call_dates' was kept as your own"),
        (mortgage(120, currency="USD"), "no curve for USD"),
    ],
)
def test_a_row_that_cannot_be_valued_leaves_the_whole_unknown(tmp_path, row, words):
    measures = f"value: {{method: option_adjusted_value, {MODEL}, paths: 50}}"
    assert words in run(tmp_path, measures, [LOANS[0], row], REFINANCING, "fx: {USD: 1}").reason("value")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("volatility: 1%", "mean_reversion"),
        ("mean_reversion: 1%", "volatility"),
        (f"{MODEL}, paths: 1001", "50"),
    ],
)
def test_the_model_has_no_silent_default(tmp_path, settings, words):
    assert words in refusal(tmp_path, f"{{method: option_adjusted_value, {settings}}}")


def test_a_lognormal_volatility_is_not_taken_for_a_normal_one(tmp_path):
    assert "normal volatility" in run(tmp_path, VALUE.replace("100bp", "20%"), LOANS, REFINANCING).reason("value")


def test_on_random_contracts_a_call_never_worth_using_and_a_fair_price_change_nothing(tmp_path):
    rows = [row for row in random_rows(8, 200) if row["side"] in ("asset", "liability") and row.get("maturity")]
    rows = [row | {"cap": None, "floor": None} for row in rows if (row.get("start") or AS_OF) < row["maturity"] > AS_OF]
    policy, plain = (
        "assumptions: {prepayment: {loans: 12%}}",
        "value: {method: economic_value, behavioural: true, by: id}",
    )
    expected = run(tmp_path, plain, rows, policy).all("value")
    for at, row in enumerate(rows):
        price = abs(expected[f"P{at}",]) / row["balance"] * 100
        row |= {"callable_from": row.get("start") or AS_OF, "call_price": 999} if at % 3 else {}
        row |= {"dirty_price": price} if at % 2 and 50 < price < 200 else {}
    measured = run(tmp_path, VALUE + SPREAD, rows, policy)
    assert measured.all("value") == pytest.approx(expected, rel=1e-8)
    spreads = [spread for spread in measured.all("spread").values() if spread is not None]
    assert len(spreads) > 20
    assert spreads == pytest.approx([0] * len(spreads), abs=1e-7)
