"""Rows of the book gathered into pools that are alike in every column that a measure reads."""

from collections.abc import Hashable, Iterator, Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from policyengine.cashflows.arrays import CHUNK_ROWS, Codes, Floats, Integers, Mask
from policyengine.inputs.group import MEMBER_CATEGORY
from policyengine.metrics.scopes import Labels, Scope, Scopes, joint_codes

#: A pool's label under this name: `flows`, `option`, or `unknown` for an instrument that cannot be valued.
VALUED_BY = " valued by"
INFLOW_SIDES = ("asset", "receive")


class _Texts(Mapping[str, NDArray[np.object_]]):
    """Writes out a column's labels the first time that they are asked for."""

    def __init__(self, coded: Mapping[str, Labels]) -> None:
        self._coded = coded
        self._written: dict[str, NDArray[np.object_]] = {}

    def __getitem__(self, name: str) -> NDArray[np.object_]:
        if name not in self._written:
            self._written[name] = self._coded[name].texts()
        return self._written[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._coded)

    def __len__(self) -> int:
        return len(self._coded)


@dataclass(frozen=True, eq=False)
class Pools:
    """Groups of rows that a method can treat as one. Every array but `of_row` has an entry for each pool."""

    coded: Mapping[str, Labels]
    """Each pool's label, by column."""
    balance: Floats
    of_row: NDArray[np.int32]
    """Each row's pool, or -1 for a row in none."""

    def __len__(self) -> int:
        return len(self.balance)

    @cached_property
    def labels(self) -> Mapping[str, NDArray[np.object_]]:
        """The labels as strings, which are slow to compare. There may be a pool for each contract."""
        return _Texts(self.coded)

    @cached_property
    def sign(self) -> Floats:
        """+1 for assets and receive legs, -1 for the rest."""
        return np.where(self.having("side", *INFLOW_SIDES), 1.0, -1.0)

    @cached_property
    def is_option(self) -> Mask:
        """Stand-alone options, whose notional is never paid."""
        return self.having(VALUED_BY, "option")

    @cached_property
    def is_insensitive(self) -> Mask:
        """Equity, and contracts that bear no interest."""
        bears_none = self.having("rate_type", "non_interest") & self.having(VALUED_BY, "flows")
        return self.having("side", "equity") | bears_none

    @cached_property
    def has_flows(self) -> Mask:
        return ~self.is_insensitive & self.having(VALUED_BY, "flows")

    def of_rows_in(self, kept: Mask) -> Integers:
        """Return each row's pool, or -1 if that is not among those kept."""
        return np.append(np.where(kept, np.arange(len(self)), -1), -1)[self.of_row]

    def having(self, column: str, *words: str) -> Mask:
        """Return which pools have any of these words. None has in a column that the book lacks."""
        if column == "category" and MEMBER_CATEGORY in self.coded:
            return self.coded[column].among(words) | self.coded[MEMBER_CATEGORY].among(words)
        return self.coded[column].among(words) if column in self.coded else np.zeros(len(self), dtype=bool)

    def by_category(self, assumed: Mapping[str, float]) -> Floats:
        """Return each pool's figure from a policy's assumption, or zero."""
        figures = self.coded["category"].looked_up(assumed)
        if MEMBER_CATEGORY not in self.coded:
            return figures
        of_member = self.coded[MEMBER_CATEGORY]
        return np.where(of_member.among(assumed), of_member.looked_up(assumed), figures)


def pooled(columns: Mapping[str, pd.Series], balance: Floats, chosen: Mask | None) -> Pools:
    """Return the chosen rows (all, if None) pooled by these columns."""
    rows = slice(None) if chosen is None else np.flatnonzero(chosen)
    coded = {name: Labels.of_column(column.array[rows]) for name, column in columns.items()}
    amounts = balance[rows]
    key, size = joint_codes([(labels.codes, len(labels.names)) for labels in coded.values()], len(amounts))
    # Any row will do to stand for its pool.
    example = np.full(size, -1, dtype=np.int32)
    example[key] = np.arange(len(amounts), dtype=np.int32)
    used = example >= 0
    of_row = (np.cumsum(used, dtype=np.int32) - 1)[key]
    del key
    totals = totals_by(of_row, amounts, int(used.sum()))
    if chosen is not None:
        of_chosen, of_row = of_row, np.full(len(balance), -1, dtype=np.int32)
        of_row[rows] = of_chosen
    example = example[used]
    return Pools({name: labels[example] for name, labels in coded.items()}, totals, of_row)


def totals_by(codes: Codes, amounts: NDArray[Any], size: int) -> Floats:
    """Return the sum of the amounts under each of `size` codes, leaving out those coded -1."""
    totals = np.zeros(size + 1)
    # In parts, because counting makes a wide copy of what it is given.
    step = max(size, CHUNK_ROWS)
    for first in range(0, len(codes), step):
        totals += np.bincount(codes[first : first + step] + 1, amounts[first : first + step], size + 1)
    return totals[1:]


@dataclass(frozen=True, eq=False)
class Selection:
    """The pools that a measure's `where` chose, each placed in one scope of its `by`."""

    pools: Pools
    chosen: Mask
    scope_labels: Sequence[Labels]
    """Each pool's label in each dimension."""

    def narrowed(self, kept: Mask) -> "Selection":
        return Selection(self.pools, self.chosen & kept, self.scope_labels)

    def in_currency(self, currency: str) -> Mask:
        """Return the chosen pools that are in this currency."""
        return self.chosen & self.pools.coded["currency"].equal_to(currency)

    @property
    def currencies(self) -> list[str]:
        return self.pools.coded["currency"][self.chosen].distinct()

    @property
    def categories(self) -> list[str]:
        """Those of the chosen pools. In a group, one that members treat differently is named with its member."""
        coded = self.pools.coded
        return sorted(coded[MEMBER_CATEGORY if MEMBER_CATEGORY in coded else "category"][self.chosen].distinct())

    def totals(self, amounts: Floats) -> Floats:
        """Return the chosen pools' amounts added up by scope. The first axis goes from the pool to the scope."""
        count, columns = len(self.scopes), amounts.reshape(len(amounts), int(np.prod(amounts.shape[1:])))
        totals = np.empty((count, columns.shape[1]))
        for at, column in enumerate(columns.T):
            totals[:, at] = totals_by(self.scope_of_pool, column, count)
        return totals.reshape(count, *amounts.shape[1:])

    def total(self, amounts: Floats) -> dict[Scope, Floats]:
        """Return the same by scope, where scopes are few."""
        return dict(zip(self.scopes, self.totals(amounts), strict=True))

    def row_mask(self) -> Mask:
        """Return which rows of the book were chosen."""
        return np.append(self.chosen, False)[self.pools.of_row]

    def scope_of_row(self) -> NDArray[np.int32]:
        """Return each row's place in `scopes`, or -1."""
        return np.append(self.scope_of_pool, np.int32(-1))[self.pools.of_row]

    @property
    def scopes(self) -> Scopes:
        """Those that have a chosen pool. With no `by` there is always the one."""
        return self._scopes[0]

    @property
    def scope_of_pool(self) -> NDArray[np.int32]:
        """Each pool's place in `scopes`, or -1."""
        return self._scopes[1]

    @cached_property
    def _scopes(self) -> tuple[Scopes, NDArray[np.int32]]:
        chosen, places = np.flatnonzero(self.chosen), np.full(len(self.pools), -1, dtype=np.int32)
        scopes, places[chosen] = Scopes.grouping([labels[chosen] for labels in self.scope_labels], len(chosen))
        return scopes, places


class PoolTables:
    """Keeps costly tables with a line for each pool, so that a changed assumption costs only the pools that it reaches.

    A table's key holds the pools and all else that the whole table depends on. Its settings have a line for each pool,
    with everything that can differ from one pool to the next, such as the rate of prepayment.
    """

    def __init__(self, cache: MutableMapping[Any, Any]) -> None:
        self._cache = cache

    def recall(self, key: Hashable, settings: Floats, wanted: Mask, shape: Sequence[int] = ()) -> tuple[Floats, Mask]:
        """Return a new table with the wanted lines that are known, and which wanted pools are still to be worked out.

        `shape` is that of one line. Every other line is zero.
        """
        table, missing = np.zeros((len(wanted), *shape)), wanted.copy()
        for kept_settings, known, kept in self._cache.get(("table", key), ()):
            usable = missing & known & (kept_settings == settings).reshape(len(wanted), -1).all(axis=1)
            table[usable] = kept[usable]
            missing &= ~usable
        return table, missing

    def keep(self, key: Hashable, settings: Floats, known: Mask, table: Floats) -> None:
        """Keep the lines of the `known` pools. The table must not be changed afterwards."""
        if known.any():
            self._cache["table", key] = (*self._cache.get(("table", key), ()), (settings, known, table))
