"""Operations on whole figures: pairing their scopes, and collapsing a dimension."""

from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from functools import reduce
from operator import itemgetter
from typing import Any

import numpy as np

from policyengine.basics.problems import suggestion
from policyengine.basics.text import match_key
from policyengine.evaluation.calculation.arithmetic import apply
from policyengine.metrics.figures import Figure, Scope, Unknown, Value, ValueArray
from policyengine.metrics.scopes import Scopes

_ON_ARRAYS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "negative": np.negative,
}


def combined(figures: Sequence[Figure], operation: Callable[[list[Value]], Value], symbol: str = "") -> Figure:
    """Return the operation's value in every scope that any of the figures has.

    `symbol` names the operation, so that a long figure can be worked on as an array.
    """
    dimensions = tuple(dict.fromkeys(dimension for figure in figures for dimension in figure.dimensions))
    if failure := next((figure.failure for figure in figures if figure.failure), None):
        return Figure.failed(dimensions, failure)
    readers = [(figure.at, projection(dimensions, figure.dimensions)) for figure in figures]

    def value_at(scope: Scope) -> Value:
        return operation([at(own_scope(scope)) for at, own_scope in readers])

    if not dimensions:
        return Figure.single(value_at(()))
    varying = [figure for figure in figures if figure.dimensions]
    if len(varying) == 1 and varying[0].is_long and symbol in _ON_ARRAYS:
        values = _on_arrays(symbol, figures, varying[0].array, operation)
        if values is not None:
            return Figure(dimensions, values, value_at)
    leading = [figure for figure in varying if not figure.is_table]
    # A table supplies the labels of any dimension that no other figure has.
    led = {dimension for figure in leading for dimension in figure.dimensions}
    scopes = _joined_scopes(
        dimensions, [*leading, *(each for each in varying if not led.issuperset(each.dimensions))], led
    )
    return Figure(dimensions, {scope: value_at(scope) for scope in scopes}, value_at, is_table=not leading)


def _on_arrays(
    symbol: str, figures: Sequence[Figure], long: ValueArray, operation: Callable[[list[Value]], Value]
) -> ValueArray | None:
    """Return the operation on one long figure and single numbers, or None if a result needs more than a plain float."""
    singles = [figure.at(()) for figure in figures if not figure.dimensions]
    if not all(type(value) is float for value in singles):
        return None
    operands: list[Any] = [long.numbers if figure.dimensions else figure.at(()) for figure in figures]
    if symbol == "/" and np.any(operands[1] <= 0):
        return None
    with np.errstate(all="ignore"):
        function = _ON_ARRAYS[symbol]
        numbers = (reduce(function, operands) if len(operands) > 1 else function(operands[0])) + 0.0
    if not np.isfinite(numbers).all():
        return None
    if symbol in ("+", "-"):
        # Terms that all but cancel are rounded as they are in a short figure.
        for place in np.flatnonzero(np.abs(numbers) < np.abs(long.numbers) / 5).tolist():
            numbers[place] = operation([float(term[place]) if np.ndim(term) else term for term in operands])
    return ValueArray(long.scopes, numbers, long.unknown)


def projection(dimensions: tuple[str, ...], wanted: tuple[str, ...]) -> Callable[[Scope], Scope]:
    """Takes a scope in `dimensions` to the one in `wanted`."""
    positions = [dimensions.index(dimension) for dimension in wanted]
    if len(positions) > 1:
        return itemgetter(*positions)
    return itemgetter(slice(positions[0], positions[0] + 1) if positions else slice(0))


def _joined_scopes(dimensions: tuple[str, ...], figures: list[Figure], led: set[str]) -> list[Scope]:
    """An outer join, so that no figure's scope is lost for want of a partner."""
    have: tuple[str, ...] = ()
    scopes: list[Scope] = [()]
    for figure in figures:
        own = tuple(each for each in figure.dimensions if not (figure.is_table and each in led))
        theirs = _distinct(map(projection(figure.dimensions, own), figure.values))
        if not have:
            have, scopes = own, theirs
        elif (own, theirs) != (have, scopes):
            have, scopes = _joined(have, scopes, own, theirs)
    return list(map(projection(have, dimensions), scopes))


def _joined(
    left: tuple[str, ...], left_scopes: list[Scope], right: tuple[str, ...], right_scopes: list[Scope]
) -> tuple[tuple[str, ...], list[Scope]]:
    shared = tuple(each for each in left if each in right)
    left_only, right_only = (tuple(each for each in side if each not in shared) for side in (left, right))
    labels: dict[Scope, Scope] = {}
    rests: list[dict[Scope, list[Scope]]] = [{}, {}]
    for side, only, scopes, rest in (
        (left, left_only, left_scopes, rests[0]),
        (right, right_only, right_scopes, rests[1]),
    ):
        shared_part, own_part = projection(side, shared), projection(side, only)
        for scope in scopes:
            key = tuple(map(match_key, shared_part(scope)))
            labels.setdefault(key, shared_part(scope))
            rest.setdefault(key, []).append(own_part(scope))
    every_left, every_right = (
        _distinct(part for parts in rest.values() for part in parts) if only else [()]
        for rest, only in zip(rests, (left_only, right_only), strict=True)
    )
    joined = [
        (*shared_labels, *from_left, *from_right)
        for key, shared_labels in labels.items()
        for from_left in rests[0].get(key, every_left)
        for from_right in rests[1].get(key, every_right)
    ]
    return (*shared, *left_only, *right_only), _distinct(joined)


def _distinct(scopes: Iterable[Scope]) -> list[Scope]:
    return list(dict.fromkeys(scopes))


def across(function: str, figure: Figure, over: tuple[str, ...]) -> Figure:
    """`sum(x over currency)` and its kin."""
    kept = tuple(dimension for dimension in figure.dimensions if dimension not in over)
    if figure.failure:
        return Figure.failed(figure.dimensions if function == "cumulative" else kept, figure.failure)
    kept_part = projection(figure.dimensions, kept)
    if function == "cumulative":
        running: dict[Scope, Value] = {}
        totals = {}
        for scope, value in figure.values.items():
            totals[scope] = running[kept_part(scope)] = apply("+", [running.get(kept_part(scope), 0.0), value])
        return Figure(figure.dimensions, totals)
    groups = _grouped(figure, kept)
    of_nothing = 0.0 if function in ("sum", "count") else Unknown(f"there is no {over[0]} to take the {function} over")
    if not kept and not groups:
        return Figure.single(of_nothing)
    # A sum may be missing a scope for want of rows, or for want of a scenario or band. Only the first comes to zero.
    example = figure.labels(figure.first_scope) if figure.values else dict.fromkeys(over, "")

    def elsewhere(scope: Scope) -> Value:
        value = figure.labelled(example | dict(zip(kept, scope, strict=True)))
        return (
            value if isinstance(value, Unknown) or value == 0 else Unknown(f"there is no figure for {', '.join(scope)}")
        )

    return Figure(
        kept, {scope: apply(function, values) for scope, values in groups.items()}, elsewhere, figure.is_table
    )


def _grouped(figure: Figure, kept: tuple[str, ...]) -> dict[Scope, list[Value]]:
    """Return the figure's values for each scope of the kept dimensions."""
    groups: dict[Scope, list[Value]] = {}
    if not figure.is_long or figure.array.unknown:
        kept_part = projection(figure.dimensions, kept)
        for scope, value in figure.values.items():
            groups.setdefault(kept_part(scope), []).append(value)
        return groups
    array = figure.array
    scopes, places = Scopes.grouping([figure.labels_in(name) for name in kept], len(array))
    numbers, ends = array.numbers[np.argsort(places, kind="stable")].tolist(), np.cumsum(np.bincount(places)).tolist()
    return {scope: numbers[start:end] for scope, start, end in zip(scopes, [0, *ends], ends, strict=False)}


def picked(figure: Figure, dimension: str, label: str) -> Figure:
    kept = tuple(each for each in figure.dimensions if each != dimension)
    position = figure.dimensions.index(dimension)
    present = dict.fromkeys(scope[position] for scope in figure.values)
    found = next((each for each in present if match_key(each) == match_key(label)), label if figure.is_table else None)
    if found is None:
        return Figure.failed(
            kept, figure.failure or Unknown(f"there is no {dimension} '{label}'{suggestion(label, present)}")
        )

    def value_at(scope: Scope) -> Value:
        return figure.at((*scope[:position], found, *scope[position:]))

    scopes = _distinct(map(projection(figure.dimensions, kept), figure.values)) if kept else [()]
    return Figure(kept, {scope: value_at(scope) for scope in scopes}, value_at, figure.is_table and bool(kept))


def looked_up(dimension: str, entries: dict[str, Figure], otherwise: Figure | None) -> Figure:
    """A table whose rows are figures."""
    rows = {match_key(label): figure for label, figure in entries.items()}
    inner = [*entries.values(), *([otherwise] if otherwise else [])]
    dimensions = tuple(dict.fromkeys((dimension, *(each for figure in inner for each in figure.dimensions))))

    def value_at(scope: Scope) -> Value:
        if (row := rows.get(match_key(scope[0]), otherwise)) is None:
            near = suggestion(scope[0], get_close_matches(scope[0], entries, cutoff=0.8))
            remedy = near or "; add one, or `otherwise`"
            return Unknown(f"the rules' table has no entry for the {dimension} '{scope[0]}'{remedy}")
        return row.labelled(dict(zip(dimensions, scope, strict=True)))

    listed = combined([Figure((dimension,), {(label,): 0.0 for label in entries}), *inner], lambda _: 0.0)
    if listed.failure:
        return listed
    return Figure(dimensions, {scope: value_at(scope) for scope in listed.values}, value_at, is_table=True)
