import math

import pytest

from tests.metrics.harness import (
    CURVES,
    calculator_of,
    close,
    fixed,
    flows,
    non_interest,
    policy_with,
    refusal,
    run,
    worth,
    zero_rate,
)
from tests.support import write_period

#: It pays once, at the midpoint of 3.5 years, so its loss tells the move at that tenor.
ZERO = fixed(42, rate=0.0)
LOSS = "loss: {method: value_loss, by: currency, bands: [{label: a, up_to: 7y}, {label: b}], scenarios: %s}"
HISTORY = "date,1Y,6Y,10Y\n2022-01-03,1,2,2\n2022-06-01,9,9,9\n2022-12-30,4,3,\n"


def move_of(measured, scenario="it", currency="EUR", rate=None):
    base = 1000 * math.exp(-(zero_rate(3.5) if rate is None else rate) * 3.5)
    return -math.log(1 - measured("loss", currency, scenario) / base) / 3.5 * 1e4


def test_the_six_shapes(tmp_path):
    sizes = "shock_sizes: {EUR: {parallel: 1%, short: 1%, long: 1%}}"
    measured = run(tmp_path, LOSS % f"{{table: six-shocks}}, {sizes}", [ZERO])
    expected = {
        "parallel_up": 100,
        "parallel_down": -100,
        "steepener": 25.4,
        "flattener": -1.6,
        "short_up": 41.7,
        "short_down": -41.7,
    }
    assert {name: round(move_of(measured, name), 1) for name in expected} == expected


@pytest.mark.parametrize(
    ("scenario", "basis_points"),
    [
        ("{it: base + 1%}", 250),
        ("{it: {tenors: {1y: 0%, 6y: 1%}}}", 50),
        ("{it: {shift: 10bp, tenors: {5y: {currency: {USD: 9%, otherwise: 1%}}}}}", 110),
        ("{it: {shift: -5%, largest_fall: base}}", -150),
        ("{it: {shift: -5%, largest_fall: -base}}", 0),
        ("{it: {shift: 5%, largest_fall: base}}", 500),
        ("{it: {replay: {from: 2022-01-03, to: 2023-01-01}}}", 200),
        ("{it: -5%}, floor: -1%", -370),
        ("{it: -5%}, floor: {0y: -150bp, 50y: 0bp}", -270 - 139.5),
        ("{it: -5%}, floor: 4%", 0),
        ("{it: 1%}, floor: 4%", 100),
    ],
)
def test_each_kind_of_move(tmp_path, scenario, basis_points):
    policy, facts = "facts: {base: {unit: ratio}}", "facts: {base: 1.5%}"
    measured = run(tmp_path, LOSS % scenario, [ZERO], policy, facts, rate_history=HISTORY)
    assert move_of(measured) == close(basis_points)
    assert measured.noted("already under the floor") == ("floor: 4%" in scenario)
    assert measured.noted("The floor limits") == ("floor" in scenario and basis_points <= 0)
    assert measured.noted("rates of 30 December 2022") == ("replay" in scenario)


def test_a_replay_needs_both_days(tmp_path):
    measures = LOSS % "{it: {replay: {from: 2022-01-03, to: 2022-08-01}}}"
    assert "nothing on 2022-08-01" in run(tmp_path, measures, [ZERO], rate_history=HISTORY).reason("loss")
    assert "no rate history" in run(tmp_path, measures, [ZERO]).reason("loss")


def test_a_policy_supplies_only_the_sizes_that_the_measure_lacks(tmp_path):
    policy = "assumptions: {shock_sizes: {EUR: {parallel: 1bp}, USD: {parallel: 3%}}}"
    measures = LOSS % "{it: {parallel: 1}}, shock_sizes: {EUR: {parallel: 2%}}"
    given = {"rows": [ZERO, ZERO | {"currency": "USD"}], "settings": "fx: {USD: 1}", "curves": CURVES + "USD,1Y,4\n"}
    measured = run(tmp_path, measures, policy=policy, **given)
    assert [move_of(measured), move_of(measured, currency="USD", rate=0.04)] == close([200, 300])
    assert measured.noted("sizes for USD are the policy's own")
    assert "no parallel shock size for USD" in run(tmp_path, measures, **given).reason("loss")


@pytest.mark.parametrize(
    ("settings", "foreign", "left_out"),
    [
        ("", 1, False),
        (", immaterial: {under: 5%}", 49, True),
        (", immaterial: {under: 5%}", 50, False),
        (", immaterial: {under: 5%, never: USD}", 1, False),
        (", immaterial: {under: 5%, coverage: 96%}", 49, False),
        (", immaterial: {under: 5%}, where: {currency: USD}", 1, False),
    ],
)
def test_a_currency_with_no_curve_is_left_out_only_if_immaterial(tmp_path, settings, foreign, left_out):
    rows = [
        ZERO | {"balance": 1000 - foreign},
        ZERO | {"balance": foreign, "currency": "USD"},
        non_interest(currency="JPY"),
    ]
    measured = run(tmp_path, LOSS % ("{it: 1%}" + settings), rows, settings="fx: already_converted")
    assert measured.noted("USD is left out as immaterial") == left_out
    assert [scope for scope, value in measured.all("loss").items() if value is None] == [("USD", "it")] * (not left_out)


def test_a_currency_may_be_material_on_one_side_alone(tmp_path):
    rows = [
        ZERO,
        ZERO | {"side": "liability", "balance": 90},
        ZERO | {"side": "liability", "balance": 10, "currency": "USD"},
    ]
    for of, left_out in (("both_sides", True), ("either_side", False)):
        measures = LOSS % f"{{it: 1%}}, immaterial: {{under: 5%, of: {of}}}"
        assert run(tmp_path, measures, rows, settings="fx: {USD: 1}").noted("left out") == left_out


@pytest.mark.parametrize(
    ("method", "scenario", "words"),
    [
        ("value_loss", "{shift: 1%, ramp: 1y}", "`ramp`, which only earnings"),
        ("value_loss", "{shift: 1%, except: {side: asset}}", "`except`"),
        ("value_loss", "{assumptions: {prepayment: {loans: 1%}}}", "behavioural: true"),
        ("value_loss", "{short: 1}", "need `decay`"),
        ("value_loss", "{shift: 1%, decay: 4y}", "`decay` shapes only"),
        ("value_loss", "{largest_fall: 1%}", "changes nothing"),
        ("value_loss", "{replay: {from: 2022-01-03, to: 2021-01-01}}", "before"),
        ("gap_earnings_loss, horizon: 1y", "{shift: 1%, assumptions: {lag: {loans: 1m}}}", "`lag`"),
        ("gap_earnings_loss, horizon: 1y", "{shift: 1%, assumptions: {pass_through: {loans: 1%}}}", "beta_adjusted"),
    ],
)
def test_what_a_method_cannot_honour_is_refused(tmp_path, method, scenario, words):
    assert words in refusal(tmp_path, f"{{method: {method}, scenarios: {{it: {scenario}}}}}")


@pytest.mark.parametrize(
    ("measure", "covered"),
    [
        ("gap, bands: BANDS", "gap"),
        ("gap, bands: BANDS, where: {rate_type: fixed}", "gap fixed_floating"),
        ("gap, bands: BANDS, by: index", "gap basis"),
        ("value_loss, scenarios: {up: 1%}", "value scenarios"),
        (
            "value_loss, of: options, scenarios: {it: {tenors: {1y: 0%, 5y: 1%}}}",
            "options scenarios non_parallel_scenarios",
        ),
        ("earnings_loss, horizon: 1y, scenarios: {it: {shift: 1%, where: {index: prime}}}", "earnings scenarios basis"),
    ],
)
def test_a_limit_meets_the_requirements_that_its_measure_covers(tmp_path, measure, covered):
    policy = policy_with(tmp_path, f"it: {{method: {measure}}}", "limits: {it: {title: It, value: it, at_most: EUR 1}}")
    (rule,) = calculator_of(policy, write_period(tmp_path)).rulebook.limits
    assert rule.covers == set(covered.split())


@pytest.mark.parametrize(
    ("measures_own", "policys", "size"),
    [
        ("{EUR: {parallel: 1%}, otherwise: {parallel: 3%}}", "{}", 0.01),
        ("{USD: {parallel: 1%}, otherwise: {parallel: 3%}}", "{EUR: {parallel: 2%}}", 0.03),
        ("{USD: {parallel: 1%}}", "{otherwise: {parallel: 4%}}", 0.04),
    ],
)
def test_an_unlisted_currency_takes_the_sizes_under_otherwise(tmp_path, measures_own, policys, size):
    measure = f"loss: {{method: value_loss, shock_sizes: {measures_own}, scenarios: {{up: {{parallel: 1}}}}}}"
    measured = run(tmp_path, measure, [fixed(60)], f"assumptions: {{shock_sizes: {policys}}}")
    assert measured("loss", "up") == close(worth(flows(fixed(60))) - worth(flows(fixed(60)), move=lambda _: size))


@pytest.mark.parametrize(
    ("measures_own", "policys"),
    [
        ("{ERU: {parallel: 3%}, otherwise: {parallel: 1%}}", "{}"),
        ("{USD: {parallel: 1%}}", "{ERU: {parallel: 3%}, otherwise: {parallel: 1%}}"),
    ],
)
def test_a_misspelt_currency_does_not_hand_the_real_one_to_otherwise(tmp_path, measures_own, policys):
    measure = f"loss: {{method: value_loss, shock_sizes: {measures_own}, scenarios: {{up: {{parallel: 1}}}}}}"
    measured = run(tmp_path, measure, [fixed(60)], f"assumptions: {{shock_sizes: {policys}}}")
    assert "'ERU'" in measured.reason("loss")
