"""Rows of the book gathered into pools that are alike in every column that a measure reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from policyengine.basics.text import match_key
from policyengine.cashflows.arrays import CHUNK_ROWS, Codes, Floats, Integers, Mask
from policyengine.metrics.figures import Scope

BLANK = "(blank)"
#: A pool's label under this name: `flows`, `option`, or `unknown` for an instrument that cannot be valued.
VALUED_BY = " valued by"
INFLOW_SIDES = ("asset", "receive")

Labels = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Pools:
    """Every array but `of_row` has an entry for each pool."""

    labels: Mapping[str, Labels]
    balance: Floats
    of_row: NDArray[np.int32]
    """Each row's pool, or -1 for a row in none."""

    def __len__(self) -> int:
        return len(self.balance)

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
        """Each row's pool, or -1 if that is not among those kept."""
        return np.append(np.where(kept, np.arange(len(self)), -1), -1)[self.of_row]

    def having(self, column: str, *words: str) -> Mask:
        """No pool has a word in a column that the book lacks, as a gap schedule lacks `rate_type`."""
        if column not in self.labels:
            return np.zeros(len(self), dtype=bool)
        wanted = set(map(match_key, words))
        labels = self.labels[column]
        matching = {label for label in set(labels) if match_key(label) in wanted}
        return np.fromiter(map(matching.__contains__, labels), dtype=bool, count=len(labels))

    def by_category(self, assumed: Mapping[str, float]) -> Floats:
        """Each pool's figure from a policy's assumption, or zero."""
        figures = {match_key(category): figure for category, figure in assumed.items()}
        found = {label: figures.get(match_key(label), 0.0) for label in set(self.labels["category"])}
        return np.array([found[label] for label in self.labels["category"]], dtype=float)


def pooled(columns: Mapping[str, pd.Series], balance: Floats, chosen: Mask | None) -> Pools:
    """Pools the chosen rows (all, if None) by these columns."""
    rows = slice(None) if chosen is None else chosen
    coded = {name: coded_values(column.array[rows]) for name, column in columns.items()}
    count = len(balance) if chosen is None else int(chosen.sum())
    key, size = joint_codes([(codes, len(distinct) + 1) for codes, distinct in coded.values()], count)
    # Any row will do to stand for its pool.
    example = np.full(size, -1, dtype=np.int32)
    example[key] = np.arange(count, dtype=np.int32)
    used = example >= 0
    of_row = (np.cumsum(used, dtype=np.int32) - 1)[key]
    del key
    if chosen is not None:
        of_chosen, of_row = of_row, np.full(len(balance), -1, dtype=np.int32)
        of_row[chosen] = of_chosen
    labels = {name: labels_of(codes[example[used]], distinct) for name, (codes, distinct) in coded.items()}
    return Pools(labels, totals_by(of_row, balance, int(used.sum())), of_row)


def coded_values(values: ExtensionArray) -> tuple[Codes, pd.Index]:
    """Each value's place among the distinct ones. A blank's place is one past the last."""
    if isinstance(values, pd.Categorical):
        codes, distinct = values.codes, values.categories
    else:
        codes, found = values.factorize()
        codes, distinct = codes.astype(np.int32), pd.Index(found)
    return (np.where(codes < 0, len(distinct), codes) if codes.min(initial=0) < 0 else codes), distinct


def labels_of(codes: Codes, distinct: pd.Index) -> Labels:
    used, places = np.unique(codes, return_inverse=True)
    named = distinct[used[used < len(distinct)]].astype(str).to_numpy(dtype=object)
    labels: Labels = np.append(named, BLANK)[places]
    return labels


def joint_codes(columns: Sequence[tuple[Codes, int]], count: int) -> tuple[Codes, int]:
    """A code for each of `count` rows that tells apart every combination of these, and how many codes there may be."""
    key: Codes = np.zeros(count, dtype=np.int32)
    size = 1
    for codes, options in columns:
        size *= options
        key = key.astype(np.int32 if size < 2**31 else np.int64, copy=False)
        key *= options
        key += codes
        if size > max(2 * count, 2**16):
            key, distinct = pd.factorize(key, sort=True)
            size = len(distinct)
    return key, size


def totals_by(codes: Codes, amounts: NDArray[Any], size: int) -> Floats:
    """The sum of the amounts under each of `size` codes, leaving out those coded -1."""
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

    def narrowed(self, kept: Mask) -> "Selection":
        return Selection(self.pools, self.chosen & kept, self.scope_labels)

    def in_currency(self, currency: str) -> Mask:
        """The chosen pools that are in it."""
        own: Mask = self.chosen & (self.pools.labels["currency"] == currency)
        return own

    @property
    def currencies(self) -> list[str]:
        return list(dict.fromkeys(self.pools.labels["currency"][self.chosen]))

    @property
    def categories(self) -> list[str]:
        return sorted(set(self.pools.labels["category"][self.chosen]))

    def total(self, amounts: Floats) -> dict[Scope, Floats]:
        """Adds up the chosen pools' amounts, whose first axis is the pool, for each scope."""
        totals = np.zeros((len(self.scopes), *amounts.shape[1:]))
        np.add.at(totals, self.scope_of_pool[self.chosen], amounts[self.chosen])
        return dict(zip(self.scopes, totals, strict=True))

    def row_mask(self) -> Mask:
        """Which rows of the book were chosen."""
        return np.append(self.chosen, False)[self.pools.of_row]

    def scope_of_row(self) -> NDArray[np.int32]:
        """Each row's place in `scopes`, or -1."""
        return np.append(self.scope_of_pool, np.int32(-1))[self.pools.of_row]

    @property
    def scopes(self) -> list[Scope]:
        """Those that have a chosen pool. With no `by` there is always the one."""
        return self._scopes[0]

    @property
    def scope_of_pool(self) -> NDArray[np.int32]:
        """Each pool's place in `scopes`, or -1."""
        return self._scopes[1]

    @cached_property
    def _scopes(self) -> tuple[list[Scope], NDArray[np.int32]]:
        places = self.chosen.astype(np.int32) - 1
        if not self.scope_labels:
            return [()], places
        numbers: dict[Scope, int] = {}
        scopes = zip(*(labels[self.chosen] for labels in self.scope_labels), strict=True)
        places[self.chosen] = [numbers.setdefault(scope, len(numbers)) for scope in scopes]
        return list(numbers), places
