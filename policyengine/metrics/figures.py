"""A figure: a value for each scope, such as each currency and scenario."""

import math
from collections.abc import Callable, Collection, ItemsView, Iterator, Mapping, ValuesView
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from policyengine.basics.text import match_key
from policyengine.cashflows.arrays import Floats, Integers
from policyengine.metrics.scopes import Labels, Scopes
from policyengine.metrics.scopes import Scope as Scope

#: A figure with more scopes than this is held as arrays.
MOST_LISTED_SCOPES = 2_000
#: Figures this close, relative to their size, differ only by what floats make of them.
TOLERANCE = 1e-12


@dataclass(frozen=True, slots=True)
class Unknown:
    """Stands where a value could not be worked out. The reason is a clause that says what would supply it."""

    reason: str


Value = float | Unknown


class NotEvaluableError(Exception):
    """A measure lacks an input. Only the limits that read it are affected."""


def is_equal(first: float, second: float) -> bool:
    """Return True if two figures differ only by what floats make of them."""
    return first == second or abs(first - second) <= TOLERANCE * min(abs(first), abs(second))


def zero_for(last_labels: Collection[str]) -> Callable[[Scope], Value]:
    """Return the value for a scope with no rows: zero if its last label, a band or scenario, is one of these."""
    return lambda scope: 0.0 if scope[-1] in last_labels else Unknown(f"its measures do not all have '{scope[-1]}'")


class ValueArray(Mapping[Scope, Value]):
    """A figure's values as arrays. It reads as a mapping does, but slowly, so busy code uses the arrays themselves."""

    #: Searching the arrays this often costs about as much as building a dictionary.
    _MOST_SEARCHES = 100

    def __init__(self, scopes: Scopes, numbers: Floats, unknown: Mapping[int, Unknown]) -> None:
        """`unknown` has the reasons that stand in place of numbers, by the scope's place."""
        self.scopes, self.numbers, self.unknown = scopes, numbers, unknown
        if unknown:
            self.numbers = numbers.copy()
            self.numbers[list(unknown)] = 0.0
        self._searches = 0

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[Scope]:
        return iter(self.scopes)

    def __getitem__(self, scope: Scope) -> Value:
        self._searches += 1
        if self._searches > self._MOST_SEARCHES:
            return self._listed[scope]
        place = self.scopes.place_of(scope)
        if place is None:
            raise KeyError(scope)
        return self.unknown.get(place, float(self.numbers[place]))

    def items(self) -> ItemsView[Scope, Value]:
        return self._listed.items()

    def values(self) -> ValuesView[Value]:
        return self._listed.values()

    def at(self, places: Integers) -> dict[Scope, Value]:
        """Return the values at these places, by scope."""
        numbers = self.numbers[places].tolist()
        values = map(self.unknown.get, places.tolist(), numbers) if self.unknown else numbers
        return dict(zip(self.scopes.at(places), values, strict=True))

    @cached_property
    def _listed(self) -> dict[Scope, Value]:
        return self.at(np.arange(len(self)))


def by_scope(scopes: Scopes, numbers: Floats, unknown: Mapping[int, Unknown] | None = None) -> Mapping[Scope, Value]:
    """Return a figure's values from a number for each scope, and any reasons that stand in their place."""
    values = ValueArray(scopes, numbers + 0.0, unknown or {})
    return values if len(values) > MOST_LISTED_SCOPES else dict(values.items())


@dataclass(frozen=True, eq=False)
class Figure:
    """Money is in whole units of the institution's currency, ratios are fractions, time is in years."""

    dimensions: tuple[str, ...]
    values: Mapping[Scope, Value]
    elsewhere: Callable[[Scope], Value] | None = None
    """The value at a scope that is not listed. Without it, that value is unknown."""
    is_table: bool = False
    """A table answers for other figures' scopes and adds none of its own."""
    failure: Unknown | None = None
    """Set when not even the scopes are known."""

    @classmethod
    def single(cls, value: Value) -> "Figure":
        return cls((), {(): value})

    @classmethod
    def failed(cls, dimensions: tuple[str, ...], unknown: Unknown) -> "Figure":
        return cls(dimensions, {}, failure=unknown) if dimensions else cls.single(unknown)

    @cached_property
    def array(self) -> ValueArray:
        """The values as arrays, however they were given."""
        if isinstance(self.values, ValueArray):
            return self.values
        values = list(self.values.values())
        numbers = np.array([0.0 if isinstance(value, Unknown) else value for value in values], dtype=float)
        unknown = {place: value for place, value in enumerate(values) if isinstance(value, Unknown)}
        return ValueArray(Scopes.listing(self.values, len(self.dimensions)), numbers, unknown)

    @property
    def is_long(self) -> bool:
        """True if it is held as arrays. Its numbers are then all finite."""
        return isinstance(self.values, ValueArray)

    @property
    def first_scope(self) -> Scope:
        return self.array.scopes[0] if self.is_long else next(iter(self.values))

    @property
    def is_finite(self) -> bool:
        """True unless some number is infinite or NaN."""
        if isinstance(self.values, ValueArray):
            return bool(np.isfinite(self.values.numbers).all())
        return all(isinstance(value, Unknown) or math.isfinite(value) for value in self.values.values())

    def at(self, scope: Scope) -> Value:
        value = self.values.get(scope)
        if value is None:
            value = self.failure or self._by_match_key.get(tuple(map(match_key, scope)))
        if value is not None:
            return value
        return self.elsewhere(scope) if self.elsewhere else Unknown(f"there is no figure for {', '.join(scope)}")

    def listed_at(self, scope: Scope) -> Value | None:
        """Return the value at a scope that it lists, or None for any other."""
        return self.values[scope] if scope in self.values else self._by_match_key.get(tuple(map(match_key, scope)))

    def labelled(self, labels: Mapping[str, str]) -> Value:
        """Return the value for these labels, of which it reads those that it varies by."""
        return self.at(tuple(labels[dimension] for dimension in self.dimensions))

    def labels_in(self, dimension: str) -> Labels:
        """Return each scope's label in one dimension."""
        return self.array.scopes.columns[self.dimensions.index(dimension)]

    def labels(self, scope: Scope) -> dict[str, str]:
        return dict(zip(self.dimensions, scope, strict=True))

    @cached_property
    def _by_match_key(self) -> dict[Scope, Value]:
        return {tuple(map(match_key, scope)): value for scope, value in self.values.items()}
