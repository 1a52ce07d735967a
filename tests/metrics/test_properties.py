"""What must hold of a whole check on any book."""

import random
import re
from collections import defaultdict
from datetime import date

import pytest

from policyengine.cashflows import arrays, projection
from policyengine.evaluation.evaluator import findings_of
from policyengine.metrics.flows import ladder
from tests import support
from tests.metrics.harness import (
    CURVES,
    as_csv,
    calculator_of,
    close,
    derivative,
    fixed,
    managed,
    non_interest,
    random_rows,
    run,
    sign,
)

POLICY = """
    assumptions:
      prepayment: {mortgages: 12%}
      early_redemption: {term: 15%}
      deposits: {savings: {core: 70%, maturity: 3y, run_off: even}, current: {core: 50%, maturity: 7m}}
      pass_through: {savings: 60%}
      lag: {savings: 2m}
      volatility: 90bp
      equity_term: 4y
"""
MEASURES = """
    gap: {method: gap, bands: BANDS, behavioural: %(behavioural)s, by: %(by)s}
    gap_loss: {like: gap, method: gap_earnings_loss, horizon: 1y, scenarios: {it: {shift: 1%%, where: {index: prime}}}}
    banded: {like: gap, method: value_loss, scenarios: {up: 2%%, down: -4%%}, floor: 0%%, prepayment_multiplier: 1.2}
    exact: {like: banded, timing: exact_dates, with_equity: true, early_redemption_multiplier: 2}
    own: {like: exact, discount_at: own_yield}
    value: {like: gap, method: economic_value, non_interest: true}
    keys: {like: gap, method: pv01, tenors: [1y, 5y]}
    gain: {like: gap, method: embedded_gain}
    income: {method: earnings, horizon: 2y, per: year, behavioural: %(behavioural)s, by: %(by)s}
    income_loss: {like: income, method: earnings_loss, scenarios: {up: {shift: 2%%, ramp: 9m}, down: -2%%}}
    run_off: {like: income_loss, balance_sheet: run_off}
"""
SEEDS = pytest.mark.parametrize("seed", [1, 2])


def book(seed):
    pick = random.Random(seed).choice
    rows = [
        row
        | {"category": pick(["mortgages", "bonds"] if row["side"] == "asset" else ["term", "savings"])}
        | {"currency": pick(["EUR", "USD"]), "index": pick(["prime", None])}
        for row in random_rows(seed, 40)
    ]
    return [
        *rows,
        managed(balance=5e5),
        non_interest(side="liability", category="current", balance=2e5),
        non_interest(category="cash"),
        fixed(60, rate_type="floating", next_reset=date(2026, 12, 1), frequency=3, cap=0.06, floor=0.01, spread=0.01),
        derivative("swap", 48, rate=0.03, floating_rate=0.02, next_reset=date(2026, 12, 31)),
        derivative("future", 9, rate=0.03, start=date(2027, 3, 31)),
        derivative("floor", 48, strike=0.02, frequency=3),
        derivative("payer_swaption", 72, strike=0.03, expiry=date(2027, 9, 30)),
    ]


def figures(folder, rows, behavioural="true", by="[currency]", policy=POLICY):
    measures = MEASURES % {"behavioural": behavioural, "by": by}
    measured = run(folder, measures, rows, policy, "fx: {USD: 0.8}", CURVES + "USD,1Y,4\nUSD,9Y,5\n")
    records = [each for name in re.findall(r"(?m)^ +(\w+):", MEASURES) for each in measured.records(name).values()]
    found = {(each.name, *each.scope.items()): each for each in records}
    assert [each.reason for each in found.values() if each.value is None] == []
    return {key: each.value for key, each in found.items()}


@SEEDS
@pytest.mark.parametrize(
    "settings", ["", "behavioural: true, deposit_caps: {core_share: 40%}, liabilities_at: earliest"]
)
def test_principal_is_conserved(tmp_path, seed, settings):
    rows = [row for row in book(seed) if "instrument" not in row]
    measures = f"gap: {{method: gap, bands: BANDS, by: id, {settings}}}\nwhole: {{formula: sum(gap over band)}}"
    measured = run(tmp_path, measures, rows, POLICY, "fx: already_converted")
    assert measured.all("whole") == close({(f"P{at}",): sign(row) * row["balance"] for at, row in enumerate(rows)})


@SEEDS
def test_row_order_splitting_and_chunk_size_change_nothing(tmp_path, monkeypatch, seed):
    rows = book(seed)
    expected = figures(tmp_path, rows)
    parts = [
        row | {name: row[name] * share for name in ("balance", "payment") if name in row}
        for row in rows
        for share in (0.3, 0.7)
    ]
    random.Random(seed).shuffle(parts)
    monkeypatch.setattr(arrays, "CHUNK_ROWS", 37)
    monkeypatch.setattr(projection, "BLOCK_CELLS", 50)
    assert figures(tmp_path, parts) == close(expected, 1e-6)


@SEEDS
def test_a_book_and_its_mirror_cancel(tmp_path, seed):
    rows, other = book(seed), {"asset": "liability", "liability": "asset", "receive": "pay"}
    both = [*rows, *(row | {"side": other[row["side"]]} for row in rows)]
    found = figures(tmp_path, both, behavioural="false")
    assert len(found) > 50
    assert found == close(dict.fromkeys(found, 0), 1e-6)


@pytest.mark.parametrize("column", ["category", "id"])
def test_the_parts_add_up_to_the_whole(tmp_path, column):
    rows = [*book(3), non_interest(side="equity", category="capital")]
    added = defaultdict(float)
    for key, value in figures(tmp_path, rows, by=f"[currency, {column}]").items():
        added[tuple(part for part in key if part[0] != column)] += value
    assert added == close(figures(tmp_path, rows), 1e-6)


def test_a_regimes_measures_share_one_projection(tmp_path, monkeypatch):
    passes = []
    monkeypatch.setattr(
        ladder, "project", lambda *given, **named: passes.append(1) or projection.project(*given, **named)
    )
    policy = support.write_policy(tmp_path, "assumptions: {prepayment: {loans: 6%}}", "hkma-2018")
    period = support.write_period(
        tmp_path, "facts: {tier1_capital: 100}", positions=as_csv([fixed(60), managed()]), curves=CURVES
    )
    calculator = calculator_of(policy, period)
    assert findings_of(calculator)[0].status == "breach"
    for measure_id in calculator.rulebook.measures:
        calculator.figure(measure_id)
    assert len(passes) == 1
