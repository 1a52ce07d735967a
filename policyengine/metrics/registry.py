"""Every built-in method, by the name that rule files call it."""

from collections.abc import Iterator, Mapping
from importlib import import_module

from policyengine.metrics.method import Method

#: Where each class is. A leading dot stands for this package.
CLASSES = {
    "assumption_backtest": ".backtests.assumptions:AssumptionBackTest",
    "balance": ".balance_sheet.balances:Balance",
    "band_figure": ".band_figure:BandFigure",
    "currency_position": ".balance_sheet.balances:CurrencyPosition",
    "deposit_assumption": ".balance_sheet.balances:DepositStatistic",
    "derivative_notional": ".balance_sheet.derivatives:DerivativeNotional",
    "duration": ".eve.sensitivity:Duration",
    "earnings": ".nii.by_simulation:Earnings",
    "earnings_loss": ".nii.by_simulation:EarningsLoss",
    "economic_value": ".eve.economic_value:EconomicValue",
    "embedded_gain": ".eve.economic_value:EmbeddedGain",
    "gap": ".gap:Gap",
    "gap_earnings_loss": ".nii.from_gap:GapEarningsLoss",
    "historical_shock": ".value_at_risk.shock_size:HistoricalShock",
    "income_backtest": ".backtests.income:IncomeBackTest",
    "largest": ".balance_sheet.largest:Largest",
    "option_adjusted_convexity": ".eve.option_adjusted:OptionAdjustedConvexity",
    "option_adjusted_duration": ".eve.option_adjusted:OptionAdjustedDuration",
    "option_adjusted_loss": ".eve.option_adjusted:OptionAdjustedLoss",
    "option_adjusted_spread": ".eve.option_adjusted:OptionAdjustedSpread",
    "option_adjusted_value": ".eve.option_adjusted:OptionAdjustedValue",
    "pv01": ".eve.sensitivity:Pv01",
    "row_count": ".balance_sheet.rows:RowCount",
    "row_figure": ".balance_sheet.rows:RowFigure",
    "value_at_risk": ".value_at_risk.method:ValueAtRisk",
    "value_loss": ".eve.economic_value:ValueLoss",
}


class _Methods(Mapping[str, type[Method]]):
    """Imports a method only when a rule file uses it."""

    def __getitem__(self, name: str) -> type[Method]:
        module, _, class_name = CLASSES[name].partition(":")
        method: type[Method] = getattr(import_module(module, __package__), class_name)
        return method

    def __iter__(self) -> Iterator[str]:
        return iter(CLASSES)

    def __len__(self) -> int:
        return len(CLASSES)


def built_in_methods() -> Mapping[str, type[Method]]:
    """Return the methods' classes by name."""
    return _Methods()
