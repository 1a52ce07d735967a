"""A period's rows, with derivatives written out as legs, and their columns by the names that users write."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from policyengine.basics.problems import suggestion
from policyengine.basics.text import in_words, match_key
from policyengine.cashflows.arrays import Integers, Mask
from policyengine.cashflows.derivatives import with_legs
from policyengine.inputs.columns import AT_MATURITY, FREQUENCY_COLUMNS, NO_FREQUENCY, OURS_UNLESS_TEXT
from policyengine.inputs.period import Period
from policyengine.metrics.figures import NotEvaluableError
from policyengine.rules.language.files import PolicyFile

#: The `line` of a row that the engine made up, which stands in no file.
NO_LINE = 0
_MOST_NAMED = 3


def column_key(name: str) -> str:
    """Return the form in which columns' names are compared: `Next reset` is `next_reset`."""
    return match_key(name.replace("_", " ")).replace(" ", "_")


def frequency_label(months: int) -> str:
    """Return a payment frequency as a rule writes it, such as `quarterly` or `2M`."""
    named = {AT_MATURITY: "at_maturity", 1: "monthly", 3: "quarterly", 6: "semiannual", 12: "annual"}
    return named.get(months, f"{months}M")


class BookColumns:
    def __init__(self, period: Period, policy: PolicyFile) -> None:
        self.period, self.policy = period, policy

    @cached_property
    def rows(self) -> pd.DataFrame:
        if self.period.gap:
            return self.period.gap.rows
        if self.period.consolidation and (lacking := self.period.consolidation.without_book):
            raise NotEvaluableError(
                f"the group has no book without that of {in_words(lacking)}; give each member `positions`, or a `gap` "
                "schedule of assets and liabilities"
            )
        if self.period.positions is None:
            raise NotEvaluableError("the period has no book; give it `positions` or a `gap` schedule")
        return with_legs(self.period.positions)

    @property
    def contracts(self) -> pd.DataFrame:
        """The rows, for a method that a gap schedule cannot serve."""
        self.require_positions()
        return self.rows

    @property
    def has_schedule(self) -> bool:
        """True if any of the rows came from a gap schedule: the period's own, or a member's."""
        return bool(self.period.gap or (self.period.consolidation and self.period.consolidation.scheduled))

    def require_positions(self) -> None:
        if self.period.consolidation and (scheduled := self.period.consolidation.scheduled):
            raise NotEvaluableError(f"it needs each contract, and {in_words(scheduled)} gave only a gap schedule")
        if self.period.gap:
            raise NotEvaluableError("it needs each contract, and the period has a gap schedule; give it `positions`")

    def has_column(self, name: str) -> bool:
        return self._heading(name) is not None

    def is_own_text(self, name: str) -> bool:
        """Return True if this column is the user's own text, although its name is that of a contract's term."""
        if column_key(name) not in OURS_UNLESS_TEXT or not self.has_column(name):
            return False
        return isinstance(self.column(name).dtype, pd.CategoricalDtype)

    def column(self, name: str) -> pd.Series:
        if (heading := self._heading(name)) is None:
            holder = "gap schedule" if self.period.gap else "book"
            raise NotEvaluableError(f"the {holder} has no column '{name}'{suggestion(name, self.rows.columns)}")
        column: pd.Series = self.rows[heading]
        return column

    def labels(self, name: str) -> pd.Series:
        """Return a column as users would write it. Bands and frequencies are held as numbers."""
        column, key = self.column(name), column_key(name)
        if key == "band" and self.period.gap:
            return column.map(dict(enumerate(band.label for band in self.period.gap.bands))).astype("category")
        if key in FREQUENCY_COLUMNS and not self.period.gap:
            months = [count for count in sorted(column.unique().tolist()) if count != NO_FREQUENCY]
            codes = pd.Index(months, dtype=column.dtype).get_indexer(pd.Index(column))
            return pd.Series(pd.Categorical.from_codes(codes, pd.Index(list(map(frequency_label, months)))))
        return column

    def lines_of(self, rows: Mask | Integers) -> str:
        """Return the first few of these rows by file and line, and how many more there are."""
        found = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows
        named = list(dict.fromkeys(map(self._line_of, found[:_MOST_NAMED].tolist())))
        return in_words([*named, f"{len(found) - _MOST_NAMED:,} more"] if len(found) > _MOST_NAMED else named)

    def words_in(self, classes: Sequence[str]) -> tuple[str, ...]:
        known = {column_key(name): words for name, words in self.policy.classes.items()}
        for name in classes:
            if column_key(name) not in known:
                raise NotEvaluableError(f"the policy does not say what counts as '{name}'; list it in `classes`")
        return tuple(word for name in classes for word in known[column_key(name)])

    def _heading(self, name: str) -> str | None:
        key = column_key(name)
        return self._headings.get(key, self._headings.get(key.removeprefix("own_")))

    @cached_property
    def _headings(self) -> dict[str, str]:
        return {column_key(str(heading)): heading for heading in self.rows.columns}

    def _line_of(self, row: int) -> str:
        file, line = str(self.rows["file"].iloc[row]).rpartition("/")[2], self.rows["line"].iloc[row]
        return file if line == NO_LINE else f"{file}:{line}"
