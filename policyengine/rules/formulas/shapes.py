"""Checks a formula's units and dimensions before any data is read."""

from collections.abc import Callable, Iterable

from policyengine.basics.problems import suggestion
from policyengine.basics.quantities import EXAMPLES
from policyengine.rules.formulas.expressions import (
    Across,
    Constant,
    Expression,
    Lookup,
    Name,
    Operation,
    Pick,
    Previous,
)
from policyengine.rules.formulas.units import CONDITION, NUMBER, RATIO, UNITS, YEARS, ZERO, Shape, Unit

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


def shape_of(expression: Expression, shape_of_name: Callable[[str], Shape]) -> Shape:
    """Raises `ValueError` where units or dimensions do not fit."""
    match expression:
        case Constant(quantity):
            return Shape(ZERO if quantity.unit == "number" and quantity.value == 0 else UNITS[quantity.unit])
        case Name(word):
            return shape_of_name(word)
        case Previous(operand):
            return shape_of(operand, shape_of_name)
        case Pick(operand, dimension):
            return _without(shape_of(operand, shape_of_name), (dimension,))
        case Across():
            return _across(expression, shape_of(expression.operand, shape_of_name))
        case Lookup(dimension, entries, otherwise):
            rows = [entry for _, entry in entries] + ([otherwise] if otherwise else [])
            shapes = [shape_of(row, shape_of_name) for row in rows]
            unit = _common_unit([shape.unit for shape in shapes], "list together")
            own = () if expression.question else (dimension,)
            return Shape(unit, _all_dimensions([Shape(unit, own), *shapes]))
        case Operation(_, operands):
            shapes = [shape_of(operand, shape_of_name) for operand in operands]
            return Shape(_operation_unit(expression, [shape.unit for shape in shapes]), _all_dimensions(shapes))


def require_unit(text: str, found: Unit, expected: Unit) -> None:
    if found == expected or (found == ZERO and expected != CONDITION):
        return
    remedy = EXAMPLES[expected.name] if expected.name else "a comparison, such as loss > 0"
    if {found, expected} == {RATIO, YEARS}:
        remedy += ". A duration times a shock is a ratio once it is divided by 1y"
    raise ValueError(f"'{text}' {'has no unit' if found == NUMBER else f'is {found}'}; expected {remedy}")


def _all_dimensions(shapes: Iterable[Shape]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(dimension for shape in shapes for dimension in shape.dimensions))


def _without(shape: Shape, dimensions: tuple[str, ...]) -> Shape:
    for dimension in dimensions:
        if dimension not in shape.dimensions:
            remedy = suggestion(dimension, shape.dimensions) or f"; add `by: {dimension}` to the measure"
            raise ValueError(f"the figure does not vary by '{dimension}'{remedy}")
    return Shape(shape.unit, tuple(each for each in shape.dimensions if each not in dimensions))


def _across(across: Across, inner: Shape) -> Shape:
    rest = _without(inner, across.dimensions)
    if across.function == "count":
        _require_conditions([inner.unit], "count")
        return Shape(NUMBER, rest.dimensions)
    _require_figures([inner.unit], across.function)
    if across.function != "cumulative":
        return rest
    if len(across.dimensions) > 1:
        raise ValueError("cumulative runs along one dimension; expected cumulative(x over band)")
    return inner


def _operation_unit(operation: Operation, units: list[Unit]) -> Unit:
    operator = operation.operator
    if operator in ("and", "or", "not"):
        _require_conditions(units, operator)
        return CONDITION
    if operator == "if":
        _require_conditions(units[:1], operator)
        return _common_unit(units[1:], "choose between")
    if operator == "otherwise":
        return _common_unit(units, "choose between")
    _require_figures(units, operator)
    if operator in ("*", "/"):
        return units[0].times(units[1], 1 if operator == "*" else -1)
    if operator in ("+", "-"):
        # `1 - share` is everyday writing, and cannot be mistaken for 1%.
        if RATIO in units and any(
            isinstance(each, Constant) and each.quantity.text == "1" for each in operation.operands
        ):
            return RATIO
        return _common_unit(units, "add or subtract")
    unit = _common_unit(units, "compare")
    return CONDITION if operator in COMPARISONS else unit


def _common_unit(units: list[Unit], verb: str) -> Unit:
    first, *others = list(dict.fromkeys(unit for unit in units if unit != ZERO)) or [ZERO]
    if others:
        remedy = "give the number its unit, such as 12%, 3y or EUR 1,000" if NUMBER in units else "use one unit"
        raise ValueError(f"cannot {verb} {first} and {others[0]}; {remedy}")
    return first


def _require_conditions(units: list[Unit], word: str) -> None:
    if any(unit != CONDITION for unit in units):
        raise ValueError(f"'{word}' works on conditions; expected a comparison, such as loss > 0")


def _require_figures(units: list[Unit], word: str) -> None:
    if CONDITION in units:
        raise ValueError(f"'{word}' works on figures, and was given a condition; write `a if condition else b`")
