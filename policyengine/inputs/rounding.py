"""Printed totals against the rounded amounts behind them."""

import math
from collections.abc import Iterable

import numpy as np


def agrees(stated: float, found: float, parts: int, step: float) -> bool:
    """Whether a printed total is the sum of so many parts, each of them rounded to this step."""
    rounding = step * min((parts + 1) / 2, 2 * math.sqrt(parts)) if parts > 1 else step / 2
    return abs(stated - found) <= rounding + 1e-11 * abs(stated)


def rounding_step(amounts: Iterable[float]) -> float:
    """The last digit that these amounts show."""
    shown = np.nan_to_num(np.fromiter(amounts, dtype=np.float64))
    return next((step for step in (1.0, 0.1) if np.allclose(shown / step, np.round(shown / step), 0, 1e-6)), 0.01)


def figure(amount: float) -> str:
    """To the cent, as a message shows it."""
    return f"{amount:,.2f}".removesuffix(".00")
