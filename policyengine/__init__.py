"""Checks a bank's interest rate risk against its regulator's and its board's limits.

The names in `__all__` are the whole public interface. Every submodule is private, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from policyengine.basics.version import __version__

if TYPE_CHECKING:
    from policyengine.basics.problems import InputError, LedgerWarning
    from policyengine.editing.estimates import draft_policy
    from policyengine.evaluation.result import Result
    from policyengine.inputs.frames import PeriodData
    from policyengine.recordkeeping import Ledger
    from policyengine.service import check, estimate, explain, forecast, what_if
    from policyengine.starter.exports import propose_layout

# Imported on first use, so that `policyengine --help` does not wait for pandas.
_HOMES = {
    "InputError": "basics.problems",
    "Ledger": "recordkeeping",
    "LedgerWarning": "basics.problems",
    "PeriodData": "inputs.frames",
    "Result": "evaluation.result",
    "check": "service",
    "draft_policy": "editing.estimates",
    "estimate": "service",
    "explain": "service",
    "forecast": "service",
    "propose_layout": "starter.exports",
    "what_if": "service",
}

__all__ = [
    "InputError",
    "Ledger",
    "LedgerWarning",
    "PeriodData",
    "Result",
    "__version__",
    "check",
    "draft_policy",
    "estimate",
    "explain",
    "forecast",
    "propose_layout",
    "what_if",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'policyengine' has no attribute '{name}'")
    return getattr(import_module(f"policyengine.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
