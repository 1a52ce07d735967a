"""Array types, the positions' columns as arrays, and work shared among cores."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from policyengine.basics.text import match_key

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]
Codes = NDArray[np.signedinteger[Any]]
Outcome = TypeVar("Outcome")

#: Rows are taken from the book this many at a time, so that working memory does not grow with it.
CHUNK_ROWS = 65_536
#: Beyond this, threads only queue for the interpreter.
MOST_THREADS = 4

BLANK_CODE, OTHER_CODE = -1, -2


def has_term(positions: pd.DataFrame, column: str) -> bool:
    """Whether the book has this column as figures or dates, and not as text of the user's own."""
    return column in positions and not isinstance(positions[column].dtype, pd.CategoricalDtype)


def numbers(positions: pd.DataFrame, column: str) -> Floats:
    """A column of money or rates, uncopied; NaN throughout if the book has no such column."""
    if column not in positions:
        return np.broadcast_to(np.nan, len(positions))
    return positions[column].to_numpy(dtype=np.float64)


def moments(positions: pd.DataFrame, column: str) -> NDArray[np.datetime64]:
    """A column of dates, uncopied; NaT throughout if the book has no such column."""
    if column not in positions:
        return np.broadcast_to(np.datetime64("NaT", "s"), len(positions))
    return positions[column].to_numpy(dtype="datetime64[s]")


def word_codes(positions: pd.DataFrame, column: str, words: Sequence[str]) -> Codes:
    """Each row's place in `words`, else `BLANK_CODE` or `OTHER_CODE`."""
    if column not in positions:
        return np.broadcast_to(np.int8(BLANK_CODE), len(positions))
    values = pd.Categorical(positions[column], copy=False)
    keys = [match_key(str(category)) for category in values.categories]
    if keys == list(words):
        return values.codes
    places = [words.index(key) if key in words else OTHER_CODE for key in keys]
    codes: NDArray[np.int8] = np.array([*places, BLANK_CODE], dtype=np.int8)[values.codes]
    return codes


def add_up(members: Integers, amounts: Floats, count: int) -> Floats:
    """The sum of the amounts of each of `count` members."""
    return np.bincount(members.ravel(), amounts.ravel(), count).astype(np.float64, copy=False)


def distinct(*columns: NDArray[Any]) -> tuple[Integers, Integers]:
    """Number the distinct combinations of these columns. Return each element's number, and an element with each."""
    key, size = np.zeros(len(columns[0]), dtype=np.intp), 1
    for column in columns:
        if not len(column) or (column == column[0]).all():
            continue
        if column.dtype.kind == "f":
            codes, values = pd.factorize(column, use_na_sentinel=False)
            options = len(values)
        else:
            codes = column.astype(np.intp) - int(column.min())
            options = int(codes.max()) + 1
        if size * options >= 2**62:
            key, values = pd.factorize(key)
            size = len(values)
        key, size = key * options + codes, size * options
    if size <= 4 * len(key):
        # Marking the keys that occur is quicker than hashing them.
        occurs = np.zeros(size, dtype=np.bool_)
        occurs[key] = True
        values = np.flatnonzero(occurs)
        number_of_key = np.empty(size, dtype=np.intp)
        number_of_key[values] = np.arange(len(values))
        numbers = number_of_key.take(key)
    else:
        numbers, values = pd.factorize(key)
    examples = np.empty(len(values), dtype=np.intp)
    examples[numbers] = np.arange(len(numbers))
    return numbers, examples


def in_order(keys: Integers) -> Integers:
    """Return the places that sort these small whole numbers, equal ones keeping their order."""
    # NumPy sorts narrow integers by radix, several times faster.
    return np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")


def rows_by_pool(pools: Integers) -> Integers:
    """Return the rows that have a pool, in order of pool, so that a chunk holds few pools, of like contracts."""
    rows = np.flatnonzero(pools >= 0)
    return rows[in_order(pools[rows])]


def chunks(row_count: int, size: int | None = None) -> list[slice]:
    """Return the slices that divide a book into chunks of this many rows, by default `CHUNK_ROWS`."""
    size = size or CHUNK_ROWS
    return [slice(first, min(first + size, row_count)) for first in range(0, row_count, size)]


def map_chunks(work: Callable[[slice], Outcome], row_count: int, size: int | None = None) -> Iterator[Outcome]:
    """The work done on each chunk of a book, in order, so that sums do not depend on the number of cores."""
    parts = chunks(row_count, size)
    threads = min(len(parts), os.cpu_count() or 1, MOST_THREADS)
    if threads < 2:
        yield from map(work, parts)
        return
    with ThreadPoolExecutor(threads) as executor:
        pending: deque[Future[Outcome]] = deque()
        for part in parts:
            pending.append(executor.submit(work, part))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
