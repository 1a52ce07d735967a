"""Operators on single values, which may be unknown, infinite, or a ratio over a negative amount."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Self

from policyengine.metrics.figures import Unknown, Value, is_equal

_ORDERINGS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


class OverNegative(float):
    """A ratio whose denominator, such as capital, is below zero: its sign says the opposite of what it seems to."""

    is_excess: bool
    """Whether the numerator was positive, as with a loss over negative capital, which exceeds any limit."""

    def __new__(cls, value: float, is_excess: bool) -> Self:
        ratio = super().__new__(cls, value)
        ratio.is_excess = is_excess
        return ratio


def finite(value: Value | None) -> float | None:
    """The value as a result can carry it."""
    return float(value) if isinstance(value, float) and math.isfinite(value) else None


def apply(symbol: str, operands: Sequence[Value]) -> Value:
    """Conditions are 1 and 0."""
    unknown = next((each for each in operands if isinstance(each, Unknown)), None)
    known = [each for each in operands if not isinstance(each, Unknown)]
    if symbol == "otherwise":
        reasons = dict.fromkeys(each.reason for each in operands if isinstance(each, Unknown))
        return known[0] if known else Unknown(". Failing that, ".join(reasons))
    if symbol == "if":
        return operands[0] if isinstance(operands[0], Unknown) else operands[1 if operands[0] else 2]
    if symbol in ("and", "or"):
        deciding = float(symbol == "or")
        return deciding if deciding in known else unknown or 1 - deciding
    if unknown:
        return unknown
    if symbol in _ORDERINGS:
        return compare(symbol, *known)
    value = _calculate(symbol, known)
    if math.isnan(value):
        return Unknown("it divides zero by zero, which gives no figure")
    if suspects := [each for each in known if isinstance(each, OverNegative)]:
        return OverNegative(value, any(each.is_excess for each in suspects))
    return value


def divide_by_base(amount: Value, base: Value) -> Value:
    """Division by something such as capital, against which the amount is measured."""
    ratio = apply("/", (amount, base))
    if isinstance(ratio, float) and isinstance(amount, float) and isinstance(base, float) and base < 0:
        is_excess = amount > 0 or (isinstance(ratio, OverNegative) and ratio.is_excess)
        return OverNegative(ratio, is_excess)
    return ratio


def compare(symbol: str, first: float, second: float) -> Value:
    sides = []
    for side in (first, second):
        if isinstance(side, OverNegative) and not side.is_excess:
            return Unknown("it is a ratio over a negative amount, which has no meaning; check that amount's sign")
        sides.append(math.inf if isinstance(side, OverNegative) else side)
    first, second = sides
    return float(_ORDERINGS[symbol](first, first if is_equal(first, second) else second))


def _calculate(symbol: str, operands: list[float]) -> float:
    match symbol, operands:
        case "+" | "sum", _:
            return _sum(operands)
        case "-", [first, second]:
            return _sum([first, -second])
        case "*", [first, second]:
            return first * second + 0.0
        case "/", [first, second]:
            return first / second + 0.0 if second else first * math.inf
        case "average", _:
            return _sum(operands) / len(operands)
        case "count", _:
            return float(sum(operands))
        case "min" | "max", _:
            return float(min(operands) if symbol == "min" else max(operands))
        case "abs", [only]:
            return abs(only)
        case "negative", [only]:
            return 0.0 - only
        case "not", [only]:
            return float(not only)
    raise AssertionError(f"the parser let {symbol} through")


def _sum(terms: list[float]) -> float:
    largest = max(map(abs, terms), default=0.0)
    if not 1e-300 < largest < 1e300:
        return float(sum(terms))
    total = math.fsum(terms)
    # What is left after terms cancel holds no more than their 15 good digits: 1000000.3 - 1000000 is 0.3.
    return round(total, 14 - math.floor(math.log10(largest))) + 0.0 if abs(total) < largest / 10 else total
