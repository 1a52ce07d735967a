"""A figure that each row has, and how many rows there are."""

from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from policyengine.basics.models import Words
from policyengine.basics.quantities import UnitName
from policyengine.cashflows.arrays import Floats
from policyengine.cashflows.derivatives import is_derivative
from policyengine.inputs.columns import OURS_UNLESS_TEXT, RATE_COLUMNS
from policyengine.metrics.balance_sheet.holdings import Doubts, HoldingsMethod, lacking
from policyengine.metrics.figures import Figure, NotEvaluableError, Unknown, by_scope
from policyengine.metrics.method import Context
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.pools import totals_by
from policyengine.metrics.rows.row_figures import ROW_FIGURE_UNITS, TERMS, row_figure
from policyengine.rules.formulas.units import NUMBER, UNITS, Shape
from policyengine.rules.language.measures import Need, ShapeOf


class RowFigure(HoldingsMethod):
    """A rate, amount or term of the chosen rows, in its own unit. A row that lacks it leaves its scope unknown."""

    method: Literal["row_figure"]
    of: Words
    """A column such as `rate`, or `remaining_term`, `original_term` or `repricing_term`."""
    take: Literal["average", "largest", "smallest"] | None = None
    """The average is weighted by balance. With `by: id` there is nothing to choose."""

    needs = (Need.POSITIONS,)
    adds_up = False

    @model_validator(mode="after")
    def _says_what_to_take(self) -> Self:
        if self.take is None and "id" not in self.by:
            raise ValueError("add `take: average`, `largest` or `smallest`, or `by: id` for each contract's own figure")
        return self

    @property
    def _unit(self) -> UnitName:
        """A `balloon` may be the user's own column, and a rule's units are settled before any book is read."""
        key = column_key(self.of)
        return "number" if key in OURS_UNLESS_TEXT else ROW_FIGURE_UNITS.get(key, "number")

    def shape(self, shape_of: ShapeOf) -> Shape:
        return Shape(UNITS[self._unit], super().shape(shape_of).dimensions)

    def columns_read(self) -> tuple[str, ...]:
        return (*self.by, self.of)

    def covers(self) -> tuple[str, ...]:
        key = column_key(self.of)
        if key == "balance":
            return ("concentration",) if self.take in (None, "largest") else ()
        return ("terms",) if key in TERMS else ("pricing",) if key in RATE_COLUMNS else ()

    def compute(self, context: Context) -> Figure:
        book = context.book
        figures, unit = row_figure(book, self.of)
        if (unit, self._unit) == ("money", "number"):
            figures = figures / book.period.scale
        elif unit != self._unit:
            raise NotEvaluableError(f"the column '{self.of}' holds percentages; give it plain numbers, without %")
        selection = self.select(context)
        nothing = Unknown(f"no row is chosen to take the {self.of} of")
        if not selection.chosen.any():
            return Figure(self.by, {}, lambda _: nothing)
        scope_of_row, count = selection.scope_of_row(), len(selection.scopes)
        if self.take == "average":
            taken, doubts = _averages(scope_of_row, figures, book.rows["balance"].to_numpy(), count)
            doubts |= self.mixed_sides(context, selection)
        else:
            taken, doubts = _extremes(scope_of_row, figures, count, self.take)
        doubts |= lacking(book, scope_of_row, np.isnan(figures), self.of)
        return Figure(self.by, by_scope(selection.scopes, taken, doubts), lambda _: nothing)


def _averages(scope_of_row: NDArray[np.int32], figures: Floats, balances: Floats, count: int) -> tuple[Floats, Doubts]:
    weights = totals_by(scope_of_row, balances, count)
    averages = totals_by(scope_of_row, figures * balances, count) / np.where(weights > 0, weights, 1)
    weightless = Unknown("its rows have no positive balance to weight the average by")
    return averages, dict.fromkeys(np.flatnonzero(weights <= 0).tolist(), weightless)


def _extremes(scope_of_row: NDArray[np.int32], figures: Floats, count: int, take: str | None) -> tuple[Floats, Doubts]:
    def extreme(keep: np.ufunc) -> Floats:
        # Rows that were not chosen fall into the extra place at the end.
        found = np.full(count + 1, np.nan)
        keep.at(found, scope_of_row, figures)
        return found[:-1]

    taken = extreme(np.fmin if take == "smallest" else np.fmax)
    differing = [] if take else np.flatnonzero(extreme(np.fmin) < taken).tolist()
    return taken, dict.fromkeys(differing, Unknown("its legs differ; say which to `take`, the largest or smallest"))


class RowCount(HoldingsMethod):
    """How many rows are chosen, as a plain number. A derivative counts once if its legs have one id."""

    method: Literal["row_count"]

    needs = (Need.POSITIONS,)
    unit = NUMBER

    def covers(self) -> tuple[str, ...]:
        return self.kinds_chosen_by() + ("pricing",) * self.reads("rate", "spread")

    def compute(self, context: Context) -> Figure:
        contracts, selection = context.book.contracts, self.select(context)
        scope_of_row = selection.scope_of_row()
        counted = np.ones(len(contracts), dtype=bool)
        legs = np.flatnonzero(is_derivative(contracts))
        counted[legs] = ~contracts[["id"]].iloc[legs].assign(scope=scope_of_row[legs]).duplicated().to_numpy()
        counts = totals_by(scope_of_row, counted, len(selection.scopes))
        doubts = self.unnamed_counterparties(context.book, selection)
        return Figure(self.by, by_scope(selection.scopes, counts, doubts), lambda _: 0.0)
