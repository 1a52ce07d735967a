"""Concentration: the largest depositors, borrowers or anything else that a column names."""

from collections.abc import Iterator
from functools import reduce
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, model_validator

from policyengine.basics.models import Words
from policyengine.basics.text import in_words, match_key, repeated
from policyengine.cashflows.arrays import Floats, Mask
from policyengine.cashflows.derivatives import is_derivative
from policyengine.metrics.balance_sheet.holdings import HoldingsMethod, lacking
from policyengine.metrics.figures import Figure, Scope, Unknown, Value
from policyengine.metrics.method import Context
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.pools import totals_by
from policyengine.metrics.scopes import BLANK, Labels, joint_codes

Codes = NDArray[np.int64]


class _Unplaced(NamedTuple):
    """A name that the book puts in several groups, with the chosen rows that bear it."""

    name: str
    rows: Codes
    reason: Unknown


class Largest(HoldingsMethod):
    """The balance of each of the largest few by some column, in money, largest first. It varies by that column."""

    method: Literal["largest"]
    of: Words | tuple[Words, ...] = Field(min_length=1)
    """The column that tells them apart, such as `counterparty`. Of several, such as `[group, counterparty]`, each row
    takes the first that is filled, and the figure varies by the last."""
    count: int = Field(ge=1)
    """How many to keep."""
    connected: bool | None = None
    """With several columns, a counterparty counts whole with the group that any of its rows gives. `false` takes each
    row on its own, as for a guarantor of only some loans."""

    adds_up = False
    risks = ("concentration",)

    @model_validator(mode="after")
    def _each_column_once(self) -> Self:
        if twice := repeated(self.columns, column_key):
            raise ValueError(f"'{twice[0]}' is under `of` twice; keep one")
        return self

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that may name a row's holder, in the order in which they are tried."""
        return (self.of,) if isinstance(self.of, str) else self.of

    @property
    def holder(self) -> str:
        """The dimension whose labels are the holders."""
        return self.columns[-1]

    def columns_read(self) -> tuple[str, ...]:
        return (*self.by, *self.columns)

    def ranking(self) -> tuple[str, int]:
        return self.holder, self.count

    def dimensions(self) -> tuple[str, ...]:
        return (*self.by, self.holder)

    def compute(self, context: Context) -> Figure:
        book, selection = context.book, self.select(context)
        mixed = self.mixed_sides(context, selection)
        scope_of_row, balances = selection.scope_of_row(), book.rows["balance"].to_numpy()
        column, unplaced = self._holders(context, scope_of_row >= 0, (scope_of_row >= 0) & (balances != 0))
        is_blank, named_by = column.isna().to_numpy(), in_words(self.columns, "or")
        # They could all be one holder's, or belong to any that is listed.
        unnamed = lacking(book, scope_of_row, is_blank & (balances != 0), named_by)
        if unnamed:
            context.caveat(f"Some rows have no {named_by}, so any of those listed may hold more.")
        rows = (scope_of_row >= 0) & ~is_blank
        if self.of == "id" and not context.period.gap and len(selection.scopes) == 1:
            # Each row but a derivative's leg is its own holder, so millions of ids need not be compared.
            legs = is_derivative(book.rows)
            rows &= legs | (balances >= self._least_kept(balances[rows & ~legs]))
        holders = Labels.of_column(column.array[rows])
        places = scope_of_row[rows]
        key, size = joint_codes([(places, len(selection.scopes)), (holders.codes, len(holders.names))], len(places))
        example = np.full(size, -1, dtype=np.int32)
        example[key] = np.arange(len(key), dtype=np.int32)
        amounts, example = totals_by(key, balances[rows], size)[example >= 0], example[example >= 0]
        # Codes ascend by scope, so each scope's holders stand together.
        edges = np.searchsorted(places[example], np.arange(len(selection.scopes) + 1))
        values: dict[Scope, Value] = {}
        for place, scope in enumerate(selection.scopes):
            own = slice(edges[place], edges[place + 1])
            for name, amount in self._leaders(amounts[own], holders[example[own]]):
                values[(*scope, name)] = mixed.get(place, amount)
            if place in unnamed:
                values[(*scope, BLANK)] = unnamed[place]
        for holder in unplaced:
            for place in np.unique(scope_of_row[holder.rows]):
                values[(*selection.scopes[place], holder.name)] = holder.reason
        return Figure(self.dimensions(), values)

    def _holders(self, context: Context, chosen: Mask, held: Mask) -> tuple[pd.Series, list[_Unplaced]]:
        """Return each chosen row's holder, and the names on the `held` rows that cannot be placed in one group."""
        book = context.book
        if len(self.columns) == 1:
            return book.labels(self.holder), []
        is_connected = self.connected is not False
        # A row that is not chosen may be the only one that gives a counterparty's group.
        columns, names = _coded_names([book.labels(name) for name in self.columns], chosen | is_connected)
        holders = reduce(lambda first, later: np.where(first >= 0, first, later), columns)
        unplaced = []
        if is_connected:
            tops, is_unclear = _groups(columns, len(names))
            written, holders = holders, np.append(tops, -1)[holders]
            moved = held & (holders != written)
            if moved.any():
                context.caveat(
                    f"The amounts at {book.lines_of(moved)} count with the {self.columns[0]} that other rows give."
                )
            for code, rows in _rows_by_name(np.vstack([columns, holders]), is_unclear):
                reason = (
                    f"{names[code]} has more than one {self.columns[0]}, or is inside its own, at "
                    f"{book.lines_of(rows)}; give it the same one on every row"
                )
                unplaced.append(_Unplaced(names[code], rows[held[rows]], Unknown(reason)))
        return pd.Series(pd.Categorical.from_codes(np.where(chosen, holders, -1), pd.Index(names))), unplaced

    def _least_kept(self, amounts: Floats) -> float:
        return float(np.partition(amounts, -self.count)[-self.count]) if len(amounts) > self.count else -np.inf

    def _leaders(self, amounts: Floats, holders: Labels) -> list[tuple[str, float]]:
        """Ties go by name, so that the order of the rows decides nothing."""
        kept = amounts >= self._least_kept(amounts)
        leaders = zip(holders[kept].texts(), amounts[kept].tolist(), strict=True)
        return sorted(leaders, key=lambda leader: (-leader[1], leader[0]))[: self.count]


def _coded_names(columns: list[pd.Series], read: Mask) -> tuple[Codes, list[str]]:
    """Return a line of codes for each column, with -1 for a blank, and the name that each code stands for.

    A name has one code in whichever column, and in whichever case.
    """
    coded = np.full((len(columns), len(read)), -1)
    places: dict[str, int] = {}
    spellings: dict[str, str] = {}
    for line, column in zip(coded, columns, strict=True):
        codes, distinct = pd.factorize(column[read])
        keys = [match_key(label) for label in map(str, distinct)]
        spellings = dict(zip(keys, map(str, distinct), strict=True)) | spellings
        line[read] = np.array([*(places.setdefault(key, len(places)) for key in keys), -1])[codes]
    return coded, [spellings[key] for key in places]


def _groups(columns: Codes, count: int) -> tuple[Codes, Mask]:
    """Return the topmost group of each name, and which names have no one group. Each of those is its own top."""
    members, groups, above = [], [], columns[0]
    for column in columns[1:]:
        is_link = (above >= 0) & (column >= 0) & (above != column)
        members.append(column[is_link])
        groups.append(above[is_link])
        above = np.where(column >= 0, column, above)
    member, group = np.concatenate(members), np.concatenate(groups)
    parents = np.arange(count)
    parents[member] = group
    tops = _tops(parents)
    is_unclear = np.zeros(count, dtype=bool)
    is_unclear[member[tops[member] != tops[group]]] = True
    # Groups that are inside one another have no top, and a search that starts at one of them ends at another.
    is_unclear[tops[parents[tops] != tops]] = True
    return _tops(np.where(is_unclear, np.arange(count), parents)), is_unclear


def _rows_by_name(columns: Codes, is_wanted: Mask) -> Iterator[tuple[int, Codes]]:
    """Yield the code of each wanted name, with the rows that have it in any column."""
    lines, rows = np.nonzero(np.append(is_wanted, False)[columns])
    for code, own in pd.Series(rows).groupby(columns[lines, rows]):
        yield int(str(code)), np.unique(own)


def _tops(parents: Codes) -> Codes:
    """Return where each chain of parents ends. Every pass doubles the steps that are taken."""
    for _ in range(len(parents).bit_length()):
        parents = parents[parents]
    return parents
