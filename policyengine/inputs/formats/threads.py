"""Spreads work on a large table over the processor's cores. Arrow and NumPy let other threads run meanwhile."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

THREADS = min(os.cpu_count() or 1, 4)

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")


def in_parallel(work: Callable[[_Task], _Outcome], tasks: Iterable[_Task]) -> Iterator[_Outcome]:
    """Yield the outcome of each task, in order, with only a few tasks in memory at once."""
    remaining = iter(tasks)
    first_two = list(islice(remaining, 2))
    if len(first_two) < 2:
        yield from map(work, first_two)
        return
    with ThreadPoolExecutor(THREADS) as pool:
        waiting: deque[Future[_Outcome]] = deque()
        for task in chain(first_two, remaining):
            try:
                waiting.append(pool.submit(work, task))
            except RuntimeError as error:  # there was no room for a thread's stack
                raise MemoryError from error
            if len(waiting) > THREADS + 1:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
