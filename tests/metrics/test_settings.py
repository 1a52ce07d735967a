"""A setting that a method accepts must do something, and one that could not is refused."""

from datetime import date
from functools import cache

import pytest

from policyengine.metrics.registry import built_in_methods
from tests import support
from tests.metrics.harness import (
    CURVES,
    as_csv,
    calculator_of,
    derivative,
    fixed,
    managed,
    non_interest,
    policy_with,
    refusal,
)
from tests.metrics.value_at_risk import histories

POLICY = """
    classes: {shares: [savings]}
    assumptions:
      deposits: {savings: {core: 60%, maturity: 3y}, current: {core: 90%, maturity: 6m}}
      prepayment: {loans: 10%}
      refinancing: {loans: {term: 5y, margin: 2%, prepayment: {0%: 5%, 2%: 40%}}}
      early_redemption: {term: 20%}
      pass_through: {savings: 50%}
      equity_term: 5y
"""
BOOK = [
    fixed(60, balance=9000.0, frequency=6, market_yield=0.04),
    fixed(9, currency="USD", category="bonds"),
    fixed(9, currency="JPY", category="bonds", balance=10.0),
    fixed(48, side="liability", category="term", earliest=date(2026, 12, 1)),
    managed(),
    fixed(60, category="trackers", rate_type="floating", next_reset=date(2026, 12, 31), frequency=3),
    managed(category="current", currency="USD", balance=100.0),
    derivative("cap", 36, strike=0.03, volatility=0.01),
    derivative("floor", 36, strike=0.01, volatility=0.01, currency="JPY", balance=1.0, category="yen hedges"),
    non_interest(category="cash"),
    non_interest(side="equity", category="capital"),
]

SHOCKS = {"scenarios": "{up: 2%, down: -2%}"}
#: The least that each method needs. The yen has no curve, so most leave it out.
BEHAVIOURAL = {"behavioural": "true", "by": "currency", "immaterial": "{under: 5%}"}
ON_PATHS = BEHAVIOURAL | {"volatility": "90bp", "mean_reversion": "3%", "paths": "50"}
PLAIN = {
    "balance": {"by": "side"},
    "band_figure": {"of": "time_to_horizon", "horizon": "1y", "default_bands": "BANDS"},
    "currency_position": {},
    "deposit_assumption": {"of": "core_share"},
    "derivative_notional": {},
    "duration": BEHAVIOURAL,
    "earnings": BEHAVIOURAL | {"horizon": "1y", "balance_sheet": "run_off"},
    "earnings_loss": BEHAVIOURAL | SHOCKS | {"horizon": "2y"},
    "economic_value": BEHAVIOURAL,
    "embedded_gain": BEHAVIOURAL,
    "gap": {"behavioural": "true", "by": "currency", "default_bands": "BANDS"},
    "gap_earnings_loss": BEHAVIOURAL | SHOCKS | {"horizon": "1y", "default_bands": "BANDS", "floor": "-5%"},
    "historical_shock": {"percentiles": "95%", "window": "6m", "holding_days": "10"},
    "largest": {"of": "category", "count": "1", "by": "side"},
    "option_adjusted_convexity": ON_PATHS,
    "option_adjusted_duration": ON_PATHS,
    "option_adjusted_loss": ON_PATHS | SHOCKS,
    "option_adjusted_value": ON_PATHS,
    "pv01": BEHAVIOURAL,
    "row_count": {},
    "row_figure": {"of": "balance", "take": "smallest"},
    "value_at_risk": BEHAVIOURAL
    | {"approach": "monte_carlo", "confidence": "60%", "holding_days": "10", "window": "6m", "simulations": "50"}
    | {"default_bands": "BANDS", "where": "{side: [asset, liability]}"},
    "value_loss": BEHAVIOURAL | SHOCKS,
}
OTHER_BANDS = "[{label: near, up_to: 2m}, {label: middle, up_to: 2y}, {label: far, midpoint: 9y}]"
#: For each setting, or a method's own sense of it: another value, and what else it needs. None takes a setting out.
CHANGES = {
    "where": ("{category: {not: [savings, bonds, hedges, loans]}}", {}),
    "by": ("[side, category]", {}),
    "leave_out": ("{column: category, values: [savings, bonds, hedges, loans]}", {}),
    "behavioural": ("false", {}),
    "deposit_caps": ("{core_share: 10%}", {}),
    "prescribed": ("{deposits: {core: 10%, maturity: 3m}}", {}),
    "prices": ("{shares: {scenario: {base: 99%, otherwise: 90%}}}", {}),
    "at": ("maturity", {}),
    "currency_groups": ("{share_of: {side: asset}, stand_alone: {above: 50%}}", {}),
    "immaterial": (None, {}),
    "minimum_tenors": ("9", {}),
    "bands": (OTHER_BANDS, {"default_bands": None}),
    "default_bands": (OTHER_BANDS, {}),
    "liabilities_at": ("earliest", {}),
    "timing": ("exact_dates", {"bands": "BANDS"}),
    "discount_at": ("own_yield", {}),
    "compounding": ("annual", {"discount_at": "own_yield"}),
    "of": ("flows", {}),
    "non_interest": ("true", {}),
    "with_equity": ("true", {}),
    "scenarios": ("{up: 3%, down: -3%}", {}),
    "shock_sizes": ("{EUR: {parallel: 1%}}", {"scenarios": "{up: {parallel: 1}}"}),
    "floor": ("1%", {}),
    "prepayment_multiplier": ("2", {}),
    "early_redemption_multiplier": ("2", {}),
    "volatility_multiplier": ("2", {}),
    "horizon": ("3y", {}),
    "per": ("quarter", {}),
    "balance_sheet": ("run_off", {"balance_sheet": "constant"}),
    "growth": ("9%", {"balance_sheet": "growing", "growth": "1%"}),
    "funded_by": ("savings", {"balance_sheet": "growing", "growth": "9%"}),
    "base_rates": ("forwards", {}),
    "beta_adjusted": ("true", {}),
    "kind": ("macaulay", {"of": "flows"}),
    "shift": ("3%", {}),
    "tenors": ("1y", {}),
    "approach": ("historical", {"simulations": None}),
    "confidence": ("70%", {}),
    "holding_days": ("20", {}),
    "window": ("3m", {}),
    "simulations": ("60", {}),
    "seed": ("1", {}),
    "volatility": ("120bp", {}),
    "mean_reversion": ("10%", {}),
    "paths": ("100", {}),
    "standard_error": ("true", {}),
    "percentiles": ("80%", {}),
    "net": ("true", {}),
    "count": ("2", {}),
    "take": ("largest", {}),
    "weighted": ("true", {"default_bands": None, "bands": "[{label: all, weight: 1%}]", "weighted": "false"}),
    "band_figure.of": ("midpoint", {}),
    "gap.of": ("assets", {}),
    "gap.non_interest": ("false", {}),
    "deposit_assumption.of": ("core_maturity", {}),
    "largest.by": ("[side, currency]", {}),
    "largest.of": ("currency", {}),
    "row_figure.of": ("rate", {"take": "largest", "where": "{category: loans}"}),
    "row_figure.where": ("{side: liability}", {}),
    "row_figure.leave_out": ("{column: category, values: yen hedges}", {}),
}
#: Those that tell a reader about the measure; those for a gap schedule, which have their own tests; and one refused.
NOT_TRIED = {"method", "title", "cite", "note", "earnings_loss.gap_fallback", "earnings_loss.bands"}
NOT_TRIED |= {"earnings.deposit_caps", "earnings.prescribed"}
NOT_TRIED |= {"largest.connected"}  # it needs a book with groups of counterparties, and has its own tests


def written(method, settings):
    return f"{{method: {method}, {', '.join(f'{name}: {value}' for name, value in settings.items() if value)}}}"


def test_every_setting_changes_its_methods_figure_or_notes(tmp_path):
    names, pairs = {}, {}
    for method, model in built_in_methods().items():
        # A back-test needs two periods, so its settings are tried in test_backtests.py.
        # A spread needs a book with prices, and shares its settings with the other option-adjusted methods.
        for setting in () if method.endswith(("_backtest", "_spread")) else model.model_fields:
            if NOT_TRIED.isdisjoint({setting, f"{method}.{setting}"}):
                value, needed = CHANGES.get(f"{method}.{setting}") or CHANGES[setting]
                before = PLAIN[method] | needed
                both = written(method, before), written(method, before | {setting: value})
                pairs[method, setting] = [names.setdefault(each, f"measure_{len(names)}") for each in both]
    policy = policy_with(tmp_path, "\n".join(f"{name}: {text}" for text, name in names.items()), POLICY)
    period = support.write_period(
        tmp_path,
        "fx: {USD: 1, JPY: 1}\nrate_history: {EUR: history.csv, USD: history.csv}",
        positions=as_csv(BOOK),
        curves=CURVES + "USD,1Y,4\n",
    )
    (period / "history.csv").write_text(histories.as_csv(histories.walk(1, days=200)))
    calculator = calculator_of(policy, period)

    @cache
    def outcome(name):
        figure, context = calculator.method(calculator.rulebook.measures[f"board/{name}"].settings)
        known = {scope: round(value, 6) for scope, value in figure.values.items() if isinstance(value, float)}
        return (known, len(figure.values)), set(context.notes)

    idle = []
    for (method, setting), (before, after) in pairs.items():
        part = 1 if setting == "minimum_tenors" else 0
        if not outcome(after)[0][0] or outcome(before)[part] == outcome(after)[part]:
            idle.append((method, setting))
    assert idle == []


RISK = "method: value_at_risk, confidence: 99%, holding_days: 1, window: 1y"
LOSS = "method: value_loss, scenarios: {up: 1%}"
GROUPS = "method: gap, by: currency, currency_groups: {share_of: {side: asset}, stand_alone: %s}"
WEIGHTS = "bands: [{label: all, weight: 1%}]"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (f"{LOSS}, non_interest: true", "unknown key 'non_interest'"),
        (f"{LOSS}, {WEIGHTS}", "unknown key 'weight'"),
        (f"method: gap, {WEIGHTS}", "add `weighted: true`"),
        (f"{RISK}, approach: historical, seed: 1", "take `seed` out"),
        ("method: earnings, horizon: 1y, behavioural: true, deposit_caps: {core_share: 9%}", "has no effect"),
        ("method: earnings, horizon: 0", "too short"),
        ("method: gap_earnings_loss, horizon: 0m, scenarios: {up: 1%}", "too short"),
        (GROUPS % "{above: 25}", "a range of shares"),
        (GROUPS % "{}", "a range of shares"),
        ("method: balance, where: {remaining_term: {above: 5y, at_most: 1y}}", "no figure lies between 5y and 1y"),
        ("method: balance, where: {remaining_term: {at_least: 1y, below: 12m}}", "no figure lies between"),
        ("method: value_loss, scenarios: {it: {tenors: {12m: 1%, 1y: 2%}}}", "two of its keys mean the same"),
        (f"{LOSS}, floor: {{12m: 1%, 1y: 2%}}", "two of its keys mean the same"),
        (f"{LOSS}, shock_sizes: {{eur: {{parallel: 1%}}, EUR: {{parallel: 2%}}}}", "two of its keys mean the same"),
    ],
)
def test_a_setting_that_would_be_ignored_or_misread_is_refused(tmp_path, settings, words):
    assert words in refusal(tmp_path, f"{{{settings}}}")
