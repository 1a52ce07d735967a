"""Every built-in method, by the name that rule files call it."""

from collections.abc import Iterator, Mapping
from pkgutil import resolve_name

from policyengine.metrics.method import Method

_CLASSES = {
    "balance": "balance_sheet.balance:Balance",
    "band_figure": "band_figure:BandFigure",
    "currency_position": "balance_sheet.net_positions:CurrencyPosition",
    "deposit_assumption": "balance_sheet.deposit_assumption:DepositStatistic",
    "derivative_notional": "balance_sheet.inventory:DerivativeNotional",
    "duration": "eve.sensitivity:Duration",
    "earnings": "nii.by_simulation:Earnings",
    "earnings_loss": "nii.by_simulation:EarningsLoss",
    "economic_value": "eve.economic_value:EconomicValue",
    "embedded_gain": "eve.economic_value:EmbeddedGain",
    "gap": "gap:Gap",
    "gap_earnings_loss": "nii.from_gap:GapEarningsLoss",
    "historical_shock": "value_at_risk.shock_size:HistoricalShock",
    "largest": "balance_sheet.largest:Largest",
    "pv01": "eve.sensitivity:Pv01",
    "row_count": "balance_sheet.rows:RowCount",
    "row_figure": "balance_sheet.rows:RowFigure",
    "value_at_risk": "value_at_risk.method:ValueAtRisk",
    "value_loss": "eve.economic_value:ValueLoss",
}


class _Methods(Mapping[str, type[Method]]):
    """Imports a method only when a rule file uses it."""

    def __getitem__(self, name: str) -> type[Method]:
        method: type[Method] = resolve_name(f"policyengine.metrics.{_CLASSES[name]}")
        return method

    def __iter__(self) -> Iterator[str]:
        return iter(_CLASSES)

    def __len__(self) -> int:
        return len(_CLASSES)


def built_in_methods() -> Mapping[str, type[Method]]:
    return _Methods()
