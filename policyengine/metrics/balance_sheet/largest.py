"""Concentration: the largest depositors, borrowers or anything else that a column names."""

from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from policyengine.basics.models import Words
from policyengine.basics.text import in_words, match_key, repeated
from policyengine.cashflows.arrays import Floats, Mask
from policyengine.cashflows.derivatives import is_derivative
from policyengine.metrics.balance_sheet.holdings import HoldingsMethod, lacking
from policyengine.metrics.figures import Figure, Scope, Value
from policyengine.metrics.method import Context
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.pools import totals_by
from policyengine.metrics.scopes import BLANK, Labels, joint_codes


class Largest(HoldingsMethod):
    """The balance of each of the largest few by some column, in money, largest first. It varies by that column."""

    method: Literal["largest"]
    of: Words | tuple[Words, ...] = Field(min_length=1)
    """The column that tells them apart, such as `counterparty`. Of several, such as `[group, counterparty]`, each row
    takes the first that is filled, and the figure varies by the last."""
    count: int = Field(ge=1)
    """How many to keep."""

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
        column = book.labels(self.holder) if len(self.columns) == 1 else self._first_filled(context, scope_of_row >= 0)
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
        return Figure(self.dimensions(), values)

    def _first_filled(self, context: Context, chosen: Mask) -> pd.Series:
        """Return each chosen row's holder. A name is one holder in whichever column, and in whichever case."""
        book, holders = context.book, np.full(len(chosen), -1)
        places: dict[str, int] = {}
        spellings: dict[str, str] = {}
        for name in self.columns:
            codes, distinct = pd.factorize(book.labels(name)[chosen])  # a blank has the code -1
            keys = [match_key(label) for label in map(str, distinct)]
            spellings = dict(zip(keys, map(str, distinct), strict=True)) | spellings
            own = np.full(len(chosen), -1)
            own[chosen] = np.array([*(places.setdefault(key, len(places)) for key in keys), -1])[codes]
            is_placed = holders >= 0
            left_alone = ~is_placed & (own >= 0) & np.isin(own, own[is_placed & (holders != own)])
            if left_alone.any():
                context.caveat(
                    f"A {name} that counts under another name elsewhere stands alone at {book.lines_of(left_alone)}, "
                    f"for want of a {self.columns[0]}, so those listed may hold more."
                )
            holders = np.where(is_placed, holders, own)
        return pd.Series(pd.Categorical.from_codes(holders, pd.Index([spellings[key] for key in places])))

    def _least_kept(self, amounts: Floats) -> float:
        return float(np.partition(amounts, -self.count)[-self.count]) if len(amounts) > self.count else -np.inf

    def _leaders(self, amounts: Floats, holders: Labels) -> list[tuple[str, float]]:
        """Ties go by name, so that the order of the rows decides nothing."""
        kept = amounts >= self._least_kept(amounts)
        leaders = zip(holders[kept].texts(), amounts[kept].tolist(), strict=True)
        return sorted(leaders, key=lambda leader: (-leader[1], leader[0]))[: self.count]
