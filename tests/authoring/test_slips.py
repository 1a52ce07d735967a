"""Slips of sign, unit and spelling, after which a limit would still pass."""

from pathlib import Path

import pytest

from tests.support import write_policy

HIT = "measures: {hit: {method: value_loss, %s}}\nlimits: {hit: {value: hit, at_most: EUR 5}}"
UP = "scenarios: {up: 2%}"
LIMIT = """facts: {capital: {unit: money}}
measures: {hit: {method: value_loss, by: currency, scenarios: {up: 2%%}}, share: {formula: hit / capital}}
limits: {hit: {%s}}"""


def said(run, body):
    write_policy(Path(), body, "")
    done = run("rules", "lint", "policy.yaml", "--format", "json")
    assert done.code == 0, done.out
    return [each["message"] for each in done.json["problems"]]


@pytest.mark.parametrize(
    "body",
    [
        HIT % f"{UP}, where: {{currency: [USD, ERU]}}",
        HIT % f"{UP}, where: {{Currency: {{not: ERU}}}}",
        HIT % f"{UP}, shock_sizes: {{ERU: {{parallel: 2%}}}}",
        HIT % f"{UP}, immaterial: {{under: 5%, never: [ERU]}}",
        HIT % "scenarios: {up: {shift: {currency: {ERU: 3%, otherwise: 2%}}}}",
        HIT % UP + "\nassumptions: {shock_sizes: {ERU: {parallel: 2%}}}",
        HIT % UP + "\nassumptions: {volatility: {ERU: 90bp, otherwise: 1%}}",
        LIMIT % "value: share, at_most: {currency: {ERU: 3%, otherwise: 9%}}",
        LIMIT % "value: 'pick(share, currency = ERU)', at_most: 3%",
        LIMIT % "value: hit, at_most: ERU 5",
    ],
)
def test_a_code_that_is_no_currency(run, body):
    assert said(run, body) == ["'ERU' is no known currency code; did you mean EUR?"]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (HIT % "scenarios: {up: 2%, down: {shift: 200bp}}", "the scenarios 'up' and 'down' are the same"),
        (
            HIT % "scenarios: {a: {tenors: {1y: 1%, 5y: 2%}}, b: {tenors: {5y: 2%, 12m: 1%}}}",
            "'a' and 'b' are the same",
        ),
        (HIT % "scenarios: {down: -2bp}", "down: -2bp is too small a move to test anything; if -2% is meant"),
        (HIT % "scenarios: {up: 0.02%}", "if 2% is meant"),
        (HIT % "scenarios: {up: 200%}", "200% is a move of 20,000bp"),
        (HIT % "scenarios: {up: {shift: {currency: {USD: 3bp, otherwise: 2%}}}}", "if 3% is meant"),
        (HIT % "scenarios: {twist: {tenors: {1y: -1bp, 10y: 2bp}}}", "if 2% is meant"),
        (HIT % UP + "\nassumptions: {shock_sizes: {EUR: {parallel: 2bp}}}", "parallel: 2bp is too small"),
        (LIMIT % "value: share, at_least: -10%", "no loss can breach 'at least -10%'; write `at_most: 10%`"),
        (LIMIT % "value: max(sum(hit over currency) over scenario), above: EUR -5", "write `at_most: EUR 5`"),
    ],
)
def test_a_slip_of_sign_or_unit(run, body, words):
    (message,) = said(run, body)
    assert words in message


@pytest.mark.parametrize(
    "body",
    [
        HIT % f"{UP}, where: {{currency: [usd, CNH, (blank)], category: ERU}}",
        HIT % "scenarios: {up: 10bp, down: -10bp, still: 0bp, twist: {tenors: {1y: -1%, 3y: 2bp, 10y: 1%}}}",
        LIMIT % "value: -share, at_least: -10%",
        LIMIT % "value: (capital - hit) / capital - 1, at_least: -10%",
        LIMIT % "value: share, at_least: -10%, at_most: 10%",
    ],
)
def test_what_may_be_meant_passes(run, body):
    assert said(run, body) == []
