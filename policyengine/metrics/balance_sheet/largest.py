"""Concentration: the largest depositors, borrowers or anything else that a column names."""

from typing import Literal

import numpy as np
from pydantic import Field

from policyengine.basics.models import Words
from policyengine.cashflows.arrays import Floats
from policyengine.cashflows.derivatives import is_derivative
from policyengine.metrics.balance_sheet.holdings import HoldingsMethod, lacking
from policyengine.metrics.figures import Figure, Scope, Value
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import totals_by
from policyengine.metrics.scopes import BLANK, Labels, joint_codes


class Largest(HoldingsMethod):
    """The balance of each of the largest few by some column, in money, largest first. It varies by that column."""

    method: Literal["largest"]
    of: Words
    """The column that tells them apart, such as `counterparty`."""
    count: int = Field(ge=1)
    """How many to keep."""

    adds_up = False
    risks = ("concentration",)

    def dimensions(self) -> tuple[str, ...]:
        return (*self.by, self.of)

    def compute(self, context: Context) -> Figure:
        book, selection = context.book, self.select(context)
        mixed = self.mixed_sides(context, selection)
        column, balances = book.labels(self.of), book.rows["balance"].to_numpy()
        scope_of_row, is_blank = selection.scope_of_row(), column.isna().to_numpy()
        # They could all be one holder's, or belong to any that is listed.
        unnamed = lacking(book, scope_of_row, is_blank & (balances != 0), self.of)
        if unnamed:
            context.caveat(f"Some rows have no {self.of}, so any of those listed may hold more.")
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

    def _least_kept(self, amounts: Floats) -> float:
        return float(np.partition(amounts, -self.count)[-self.count]) if len(amounts) > self.count else -np.inf

    def _leaders(self, amounts: Floats, holders: Labels) -> list[tuple[str, float]]:
        """Ties go by name, so that the order of the rows decides nothing."""
        kept = amounts >= self._least_kept(amounts)
        leaders = zip(holders[kept].texts(), amounts[kept].tolist(), strict=True)
        return sorted(leaders, key=lambda leader: (-leader[1], leader[0]))[: self.count]
