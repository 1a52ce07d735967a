"""Figures as people read them."""

import math
from collections.abc import Iterable, Mapping

from policyengine.basics.quantities import UnitName

_MOST_DECIMALS = 13


def show(
    value: float | None, unit: UnitName, currency: str, *, basis_points: bool = False, apart_from: Iterable[float] = ()
) -> str:
    """With enough digits to tell the value from each of `apart_from`."""
    if value is None or not math.isfinite(value):
        return "no figure"
    factor, decimals = {"ratio": (1e4, 1) if basis_points else (100, 2), "money": (1, 0)}.get(unit, (1, 2))
    if unit == "money" and abs(value) < 100:
        decimals = 2
    others = [other * factor for other in apart_from if not math.isclose(other, value, rel_tol=1e-12)]
    while decimals < _MOST_DECIMALS and any(
        round(value * factor, decimals) == round(each, decimals) for each in others
    ):
        decimals += 1
    digits = f"{round(value * factor, decimals) + 0.0:,.{decimals}f}"
    digits = digits.rstrip("0").rstrip(".") if decimals else digits
    match unit:
        case "ratio":
            return digits + ("bp" if basis_points else "%")
        case "years":
            return digits + (" year" if digits == "1" else " years")
        case "money":
            return f"{currency} {digits}"
    return digits


def show_scope(scope: Mapping[str, str]) -> str:
    """`EUR, retail`. The labels speak for themselves."""
    return ", ".join(
        label.replace("_", " ") if name in ("scenario", "segment") else label for name, label in scope.items()
    )


def with_scope(name: str, scope: Mapping[str, str]) -> str:
    """`Value loss (EUR, retail)`."""
    return f"{name} ({show_scope(scope)})" if scope else name


def with_minus_sign(figure: str) -> str:
    """For a page, where a hyphen is too short to see."""
    return figure.replace("-", "−")
