"""The first whole number at which something happens, on a path that may bend and turn back.

A search is a generator that yields the next number to try and is sent the outcome. Hundreds of searches can so take
their steps together, and have each step's trials worked out as one array.
"""

import math
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

#: A stretch this short is tried at every number.
_SHORT = 10

Key = TypeVar("Key")


class Probe(NamedTuple):
    reached: bool
    distance: float
    """How far from it, in any unit; negative beyond it."""


Search = Generator[int, Probe, int | None]


def first_reached(probe: Callable[[int], Probe], grid: Iterable[int], *, every_dip: bool = True) -> int | None:
    """Return the first number at which the probe is reached, or None. The search is `_along` the ascending grid."""
    searches = {0: _along(grid, every_dip=every_dip)}
    return _run_together(searches, lambda trials: [probe(number) for _, number in trials])[0]


def smallest_amounts(
    keys: Iterable[Key],
    probe: Callable[[Sequence[tuple[Key, float]]], Sequence[Probe]],
    most: float,
    halvings: int = 20,
) -> dict[Key, float]:
    """Return, for each key that has one, the least round amount up to `most` that is reached.

    A round amount has whole units, or four significant figures if that is coarser. `probe` is given many trials at
    once, each a key and an amount.
    """
    grid = sorted({0, *(_rank(most / 2**step) for step in range(halvings + 1))})
    ranks = _run_together(
        {key: _along(grid) for key in keys}, lambda trials: probe([(key, _amount(rank)) for key, rank in trials])
    )
    return {key: _amount(rank) for key, rank in ranks.items() if rank is not None}


def smallest_amount(probe: Callable[[float], Probe], most: float, halvings: int = 20) -> float | None:
    """Return what `smallest_amounts` does, for one search alone."""
    return smallest_amounts([0], lambda trials: [probe(amount) for _, amount in trials], most, halvings).get(0)


def _run_together(
    searches: Mapping[Key, Search], probe: Callable[[Sequence[tuple[Key, int]]], Sequence[Probe]]
) -> dict[Key, int | None]:
    """Return each search's answer. No trial is made twice."""
    answers: dict[Key, int | None] = dict.fromkeys(searches)
    tried: dict[Key, dict[int, Probe]] = {key: {} for key in searches}
    waiting = [(key, next(search)) for key, search in searches.items()]
    while waiting:
        trials, waiting = waiting, []
        for (key, number), outcome in zip(trials, probe(trials), strict=True):
            own = tried[key]
            own[number] = outcome
            try:
                while number in own:
                    number = searches[key].send(own[number])
                waiting.append((key, number))
            except StopIteration as end:
                answers[key] = end.value
    return answers


def _along(grid: Iterable[int], *, every_dip: bool = True) -> Search:
    """Walk the grid. Wherever the path comes nearer and then turns away, look between the points too.

    Without `every_dip`, a dip is passed over if it would have to be over twice as steep as its sides to be reached.
    """
    passed: list[tuple[int, float]] = []
    for point in grid:
        probe = yield point
        if probe.reached:
            return (yield from _first_between(passed[-1][0], point)) if passed else point
        passed.append((point, probe.distance))
        if len(passed) < 3:
            continue
        (start, before), (bottom, middle), (_, after) = passed[-3:]
        turns = middle < before and middle <= after and not math.isclose(middle, before, rel_tol=1e-9)
        steepest = max((before - middle) / (bottom - start), (after - middle) / (point - bottom))
        if turns and (every_dip or middle <= 2 * steepest * max(bottom - start, point - bottom)):
            inside = yield from _any_in_dip(start, point)
            if inside is not None:
                return (yield from _first_between(start, inside))
    return None


def _first_between(missed: int, reached: int) -> Search:
    """Close in on the crossing. Paths are mostly straight, so aim where a straight one would cross."""
    if reached - missed <= _SHORT:
        for number in range(missed + 1, reached):
            if (yield number).reached:
                return number
        return reached
    widths = [math.inf] * 3
    while reached - missed > 1:
        short, beyond = (yield missed).distance, (yield reached).distance
        width = reached - missed
        is_closing = 2 * width <= widths[-3]
        share = short / (short - beyond) if is_closing and -math.inf < beyond < 0 <= short < math.inf else 0.5
        middle = min(max(missed + math.ceil(share * width), missed + 1), reached - 1)
        missed, reached = (missed, middle) if (yield middle).reached else (middle, reached)
        widths.append(width)
    return reached


def _any_in_dip(low: int, high: int) -> Search:
    """Follow the slope down to the bottom."""
    while low < high:
        middle = (low + high) // 2
        here = yield middle
        if here.reached:
            return middle
        low, high = (middle + 1, high) if (yield middle + 1).distance < here.distance else (low, middle)
    return low if (yield low).reached else None


def _amount(rank: int) -> float:
    """Round amounts in order: 0, 1, … 9,999, 10,000, 10,010, … 99,990, 100,000, 100,100 and so on."""
    power, offset = divmod(rank - 1000, 9000)
    return float(rank if rank < 1000 else (1000 + offset) * 10**power)


def _rank(amount: float) -> int:
    if amount < 1000:
        return math.ceil(amount)
    power = int(math.log10(amount)) - 3
    return int(9000 * power + math.ceil(amount / 10**power))
