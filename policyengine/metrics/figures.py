"""A figure: a value for each scope, such as each currency and scenario."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from policyengine.basics.text import match_key

#: Figures this close, relative to their size, differ only by what floats make of them.
TOLERANCE = 1e-12

Scope = tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Unknown:
    """Stands where a value could not be worked out. The reason is a clause that says what would supply it."""

    reason: str


Value = float | Unknown


class NotEvaluableError(Exception):
    """A measure lacks an input. Only the limits that read it are affected."""


def is_equal(first: float, second: float) -> bool:
    return first == second or abs(first - second) <= TOLERANCE * min(abs(first), abs(second))


def zero_for(last_labels: Collection[str]) -> Callable[[Scope], Value]:
    """A scope with no rows comes to zero, provided that its last label, a band or scenario, is the measure's own."""
    return lambda scope: 0.0 if scope[-1] in last_labels else Unknown(f"its measures do not all have '{scope[-1]}'")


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
        """The value for these labels, of which it reads those that it varies by."""
        return self.at(tuple(labels[dimension] for dimension in self.dimensions))

    def labels(self, scope: Scope) -> dict[str, str]:
        return dict(zip(self.dimensions, scope, strict=True))

    @cached_property
    def _by_match_key(self) -> dict[Scope, Value]:
        return {tuple(map(match_key, scope)): value for scope, value in self.values.items()}
