"""The first whole number at which something happens, on a path that may bend and turn back."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

#: A stretch this short is tried at every number.
_SHORT = 10


class Probe(NamedTuple):
    reached: bool
    distance: float
    """How far from it, in any unit."""


def first_reached(probe: Callable[[int], Probe], grid: Iterable[int]) -> int | None:
    """Walks the ascending grid. Wherever the path comes nearer and then turns away, it looks between the points too."""
    probe = cache(probe)
    passed: list[int] = []
    for point in grid:
        if probe(point).reached:
            return _first_between(probe, passed[-1], point) if passed else point
        if len(passed) > 1:
            before, middle, after = (probe(each).distance for each in (*passed[-2:], point))
            turns = middle < before and middle <= after and not math.isclose(middle, before, rel_tol=1e-9)
            if turns and (inside := _any_in_dip(probe, passed[-2], point)) is not None:
                return _first_between(probe, passed[-2], inside)
        passed.append(point)
    return None


def _first_between(probe: Callable[[int], Probe], missed: int, reached: int) -> int:
    while reached - missed > _SHORT:
        middle = (missed + reached) // 2
        missed, reached = (missed, middle) if probe(middle).reached else (middle, reached)
    return next(each for each in range(missed + 1, reached + 1) if probe(each).reached)


def _any_in_dip(probe: Callable[[int], Probe], low: int, high: int) -> int | None:
    """Follows the slope down to the bottom."""
    while low < high:
        middle = (low + high) // 2
        if probe(middle).reached:
            return middle
        low, high = (middle + 1, high) if probe(middle + 1).distance < probe(middle).distance else (low, middle)
    return low if probe(low).reached else None


def smallest_amount(probe: Callable[[float], Probe], most: float, halvings: int = 20) -> float | None:
    """The least round amount up to `most` that is reached: whole units, or four significant figures if coarser."""
    steps = (most / 2**step for step in range(halvings + 1))
    found = first_reached(lambda rank: probe(_amount(rank)), sorted({0, *map(_rank, steps)}))
    return None if found is None else _amount(found)


def _amount(rank: int) -> float:
    """Round amounts in order: 0, 1, … 9,999, 10,000, 10,010, … 99,990, 100,000, 100,100 and so on."""
    power, offset = divmod(rank - 1000, 9000)
    return float(rank if rank < 1000 else (1000 + offset) * 10**power)


def _rank(amount: float) -> int:
    if amount < 1000:
        return math.ceil(amount)
    power = int(math.log10(amount)) - 3
    return int(9000 * power + math.ceil(amount / 10**power))
