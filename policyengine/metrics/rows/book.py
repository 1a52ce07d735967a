"""A period's rows as measures see them: derivatives written out as legs, chosen by `where`, pooled by `by`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from policyengine.basics.problems import suggestion
from policyengine.basics.text import in_words, match_key
from policyengine.cashflows.arrays import Mask
from policyengine.cashflows.derivatives import is_option, unknown_instruments, with_legs
from policyengine.inputs.columns import FREQUENCY_COLUMNS, NO_FREQUENCY
from policyengine.inputs.period import Period
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.rows.filters import (
    CLOSED_LISTS,
    Caveat,
    Match,
    Where,
    check_words,
    frequency_label,
    tested,
    words_of,
)
from policyengine.metrics.rows.pools import BLANK, Pools, Selection, pooled
from policyengine.metrics.rows.row_figures import column_key
from policyengine.rules.files import PolicyFile

#: Every pooling splits by these, so measures that choose by nothing else share one projection.
COMMON_COLUMNS = ("side", "category", "currency", "rate_type")
#: Names that the policy gives a meaning, by category. A column of the same name is reached as `own segment`.
POLICY_COLUMNS = ("class", "segment")
#: A pool's label under this name: `flows`, `option`, or `unknown` for an instrument that cannot be valued.
VALUED_BY = " valued by"


@dataclass(frozen=True, eq=False)
class _RowChoice:
    """The outcome of the conditions that go row by row. Masks are packed eight rows to a byte, since they are kept."""

    chosen: NDArray[np.uint8]
    left_out_as_blank: dict[str, NDArray[np.uint8]]
    remarks: list[str]


class Book:
    """Holds what is costly to work out, so that every measure of a check shares it."""

    def __init__(self, period: Period, policy: PolicyFile) -> None:
        self.period, self.policy = period, policy
        self.cache: dict[Any, Any] = {}

    @cached_property
    def rows(self) -> pd.DataFrame:
        if self.period.gap:
            return self.period.gap.rows
        if self.period.positions is None:
            raise NotEvaluableError("the period has no book; give it `positions` or a `gap` schedule")
        return with_legs(self.period.positions)

    @property
    def contracts(self) -> pd.DataFrame:
        """The rows, for a method that a gap schedule cannot serve."""
        if self.period.gap:
            raise NotEvaluableError("it needs each contract, and the period has a gap schedule; give it `positions`")
        return self.rows

    def has_column(self, name: str) -> bool:
        return self._heading(name) is not None

    def column(self, name: str) -> pd.Series:
        if (heading := self._heading(name)) is None:
            holder = "gap schedule" if self.period.gap else "book"
            raise NotEvaluableError(f"the {holder} has no column '{name}'{suggestion(name, self.rows.columns)}")
        column: pd.Series = self.rows[heading]
        return column

    def labels(self, name: str) -> pd.Series:
        """A column as users would write it, where the book holds it as numbers."""
        column, key = self.column(name), column_key(name)
        if key == "band" and self.period.gap:
            return column.map(dict(enumerate(band.label for band in self.period.gap.bands))).astype("category")
        if key in FREQUENCY_COLUMNS and not self.period.gap:
            months = [each for each in sorted(column.unique().tolist()) if each != NO_FREQUENCY]
            codes = pd.Index(months, dtype=column.dtype).get_indexer(pd.Index(column))
            return pd.Series(pd.Categorical.from_codes(codes, pd.Index(list(map(frequency_label, months)))))
        return column

    def place_of(self, rows: Mask) -> str:
        """The first few of these rows, by file and line."""
        found = np.flatnonzero(rows)
        return self.places(found[:3], len(found))

    def places(self, first_rows: NDArray[np.intp], count: int) -> str:
        """These rows by file and line, as the first of `count`."""
        files, lines = self.rows["file"].array, self.rows["line"].array
        places = dict.fromkeys(f"{str(files[row]).rpartition('/')[2]}:{lines[row]}" for row in first_rows.tolist())
        return in_words([*places, *([f"{count - len(first_rows):,} more"] if count > len(first_rows) else [])])

    def select(self, where: Where, by: Sequence[str], caveat: Caveat, *, shared: bool = True) -> Selection:
        """`caveat` hears of any word that matches no row, and of rows left out for a blank.

        Shared pools are kept for the rest of the check, and hold rows beyond those chosen, so that other measures can
        use their projection. A method that projects nothing has no need of that.
        """
        by_pool = {name: match for name, match in where.items() if self.is_pooled_by(name)}
        by_row = {name: match for name, match in where.items() if name not in by_pool}
        own_columns = tuple(name for name in by if not self.is_pooled_by(name) or column_key(name) == "class")
        pools, rows = self.whole, None
        if by_row or (own_columns and not shared):
            candidates = self._among(pools, by_pool, (), caveat).row_mask()
            rows = self._rows_fitting(by_row, candidates, caveat) if by_row else candidates
            rows = rows if shared else rows & candidates
            caveat = _unheard
        if rows is not None and not shared:
            pools = self._pooled(own_columns, rows)
        elif by_row or own_columns:
            if (key := ("pools", own_columns, tuple(by_row.items()))) not in self.cache:
                self.cache[key] = self._pooled(own_columns, rows)
            pools = self.cache[key]
        return self._among(pools, by_pool, by, caveat)

    @cached_property
    def whole(self) -> Pools:
        return self._pooled((), None)

    def is_pooled_by(self, name: str) -> bool:
        """Whether every row of a pool has the same value under this name."""
        return column_key(name) in (*self._common, *POLICY_COLUMNS)

    def check_categories(self, categories: Iterable[str], caveat: Caveat) -> None:
        check_words("category", list(categories), set(self.whole.labels["category"]), caveat)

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

    @cached_property
    def _common(self) -> tuple[str, ...]:
        return tuple(name for name in COMMON_COLUMNS if name in self.rows)

    @cached_property
    def _valued_by(self) -> pd.Series | None:
        if self.period.gap or not ("instrument" in self.rows or "floating_rate" in self.rows):
            return None
        codes = np.where(unknown_instruments(self.rows), np.int8(2), is_option(self.rows))
        return pd.Series(pd.Categorical.from_codes(codes, pd.Index(["flows", "option", "unknown"])))

    def _pooled(self, own_columns: Sequence[str], chosen: Mask | None) -> Pools:
        columns = {name: self.labels(name) for name in self._common}
        if self._valued_by is not None:
            columns[VALUED_BY] = self._valued_by
        columns |= {name: self.labels(name) for name in own_columns}
        pools = pooled(columns, self.rows["balance"].to_numpy(), chosen)
        labels = dict(pools.labels)
        labels.setdefault(VALUED_BY, np.repeat(np.array(["flows"], dtype=object), len(pools)))
        segments = {match_key(name): each.segment for name, each in self.policy.assumptions.deposits.items()}
        found = {each: match_key(segments.get(match_key(each)) or BLANK) for each in set(labels["category"])}
        labels["segment"] = np.array([found[each] for each in labels["category"]], dtype=object)
        return Pools(labels, pools.balance, pools.of_row)

    def _among(self, pools: Pools, by_pool: Where, by: Sequence[str], caveat: Caveat) -> Selection:
        chosen = np.ones(len(pools), dtype=bool)
        for name, match in by_pool.items():
            chosen &= self._pools_matching(pools, column_key(name), match, caveat)
        return Selection(
            pools, chosen, [pools.labels[name if name in pools.labels else column_key(name)] for name in by]
        )

    def _pools_matching(self, pools: Pools, name: str, match: Match, caveat: Caveat) -> Mask:
        if match.edges:
            raise NotEvaluableError(f"{name} holds words, so a range cannot choose by it; list the words")
        wanted, unwanted = words_of(self, name, match)
        if name == "class":
            name, wanted, unwanted = "category", wanted and self.words_in(wanted), self.words_in(unwanted)
        present = CLOSED_LISTS.get(name) or set(self.whole.labels[name])
        is_ambiguous = name == "segment" and name in self._headings
        if is_ambiguous and not set(map(match_key, (*(wanted or ()), *unwanted))) <= set(present):
            raise NotEvaluableError("`segment` means the policy's deposit segment; for the column write `own segment`")
        check_words(name, wanted or (), present, caveat, excluded=unwanted)
        return (wanted is None or pools.having(name, *wanted)) & ~pools.having(name, *unwanted)

    def _rows_fitting(self, by_row: Where, candidates: Mask, caveat: Caveat) -> Mask:
        """Of the whole book. Only a blank among the candidates casts doubt on the choice."""
        if (key := ("rows", tuple(by_row.items()))) not in self.cache:
            self.cache[key] = self._row_choice(by_row)
        choice: _RowChoice = self.cache[key]
        for remark in choice.remarks:
            caveat(remark)
        for name, packed in choice.left_out_as_blank.items():
            if not (doubtful := self._unpacked(packed) & candidates).any():
                continue
            if by_row[name].edges:
                raise NotEvaluableError(
                    f"there is no {name} at {self.place_of(doubtful)}, which may or may not be in the range; "
                    "fill in what is missing, or leave such rows out with `where`"
                )
            caveat(f"Rows with no {name} are not counted ({self.place_of(doubtful)}).")
        return self._unpacked(choice.chosen)

    def _row_choice(self, by_row: Where) -> _RowChoice:
        remarks: list[str] = []
        tests = {name: tested(self, name, match, remarks.append) for name, match in by_row.items()}
        chosen, possible = np.ones((2, len(self.rows)), dtype=bool)
        for test in tests.values():
            chosen &= test.fits
            possible &= test.fits | test.blank
        blanks = {name: np.packbits(possible & ~test.fits) for name, test in tests.items()}
        return _RowChoice(np.packbits(chosen), blanks, remarks)

    def _unpacked(self, packed: NDArray[np.uint8]) -> Mask:
        return np.unpackbits(packed, count=len(self.rows)).view(np.bool_)


def _unheard(_: str) -> None:
    """For remarks that have been made already."""
