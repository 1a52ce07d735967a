"""Chooses a book's rows by `where`, and pools them by `by`."""

from collections import ChainMap
from collections.abc import Iterable, MutableMapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from policyengine.basics.text import match_key
from policyengine.cashflows.arrays import Integers, Mask
from policyengine.cashflows.derivatives import is_option, unknown_instruments
from policyengine.inputs.group import MEMBER_CATEGORY
from policyengine.inputs.period import Period
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.rows.columns import BookColumns, column_key
from policyengine.metrics.rows.filters import (
    CLOSED_LISTS,
    Caveat,
    Match,
    Where,
    check_words,
    tested,
    words_of,
)
from policyengine.metrics.rows.pools import VALUED_BY, Pools, PoolTables, Selection, pooled
from policyengine.metrics.scopes import BLANK, Labels
from policyengine.rules.language.files import PolicyFile

#: Every pooling splits by these, so measures that choose by nothing else share one projection.
COMMON_COLUMNS = ("side", "category", "currency", "rate_type")
#: Names that the policy gives a meaning, by category. A column of the same name is reached as `own segment`.
POLICY_COLUMNS = ("class", "segment")
#: A group's book makes these up for the amounts of a member's gap schedule, so nothing may choose by them there.
_CONTRACT_TERMS = frozenset({"id", "rate", "rate_type", "amortisation", "frequency", "start", "maturity", "next_reset"})


@dataclass(frozen=True, eq=False)
class _RowChoice:
    """The outcome of the conditions that go row by row. Masks are packed eight rows to a byte, since they are kept."""

    chosen: NDArray[np.uint8]
    left_out_as_blank: dict[str, NDArray[np.uint8]]
    remarks: list[str]


class Book(BookColumns):
    """Holds what is costly to work out, so that every measure of a check shares it."""

    def __init__(self, period: Period, policy: PolicyFile) -> None:
        super().__init__(period, policy)
        self.cache: MutableMapping[Any, Any] = {}
        self.part: Mask | None = None
        """The only rows that a method measures, if not all. What it reads of the whole book, such as caps, stays."""

    @property
    def tables(self) -> PoolTables:
        return PoolTables(self.cache)

    def limited_to(self, rows: Mask) -> Self:
        """Return a view in which methods measure only these rows. What is worked out for them goes with the view."""
        self.whole  # noqa: B018  (pooled before copying, so that every view shares it)
        view = copy(self)
        view.part, view.cache = rows, ChainMap({}, self.cache)
        return view

    def with_column(self, name: str, values: pd.Series) -> Self:
        """Return a view that has a further column, for a breakdown by something that is worked out for each row."""
        self.whole  # noqa: B018
        view = copy(self)
        view.rows, view.cache = self.rows.assign(**{name: values.array}), ChainMap({}, self.cache)
        view._headings = {**self._headings, column_key(name): name}
        return view

    def under(self, policy: PolicyFile, period: Period) -> "Book":
        """Return the book under another policy or with other facts, sharing all that is worked out and still holds."""
        if policy is self.policy and period is self.period:
            return self

        def fixed_terms(policy: PolicyFile) -> object:
            segments = {name: terms.segment for name, terms in policy.assumptions.deposits.items() if terms.segment}
            return segments, policy.assumptions.volatility, policy.classes, policy.institution

        differing = {name for name, part in vars(period).items() if part is not vars(self.period).get(name, part)}
        if period.rows is None or differing - {"facts", "reported"} or fixed_terms(policy) != fixed_terms(self.policy):
            return Book(period, policy)
        self.whole  # noqa: B018
        book = copy(self)
        book.policy, book.period = policy, period
        return book

    def select(
        self, where: Where, by: Sequence[str], caveat: Caveat, *, shared: bool = True, among: Mask | None = None
    ) -> Selection:
        """Return the rows that meet the conditions, of those in `among` if it is given, pooled and placed in scopes.

        `caveat` hears of any word that matches no row, and of rows left out for a blank. Raises `NotEvaluableError`
        if a condition cannot be tested.

        Shared pools are kept for the rest of the check, and hold rows beyond those chosen, so that other measures can
        use their projection. A method that projects nothing has no need of that.
        """
        if self.period.positions is not None and not _CONTRACT_TERMS.isdisjoint(map(column_key, (*where, *by))):
            self.require_positions()
        by_pool = {name: match for name, match in where.items() if self.is_pooled_by(name)}
        by_row = {name: match for name, match in where.items() if name not in by_pool}
        own_columns = tuple(name for name in by if not self.is_pooled_by(name) or column_key(name) == "class")
        if not (by_row or own_columns) and among is None:
            return self._among(self.whole, by_pool, by, caveat)
        candidates = self._among(self.whole, by_pool, (), caveat).row_mask()
        fitting = self._rows_fitting(by_row, candidates, caveat) if by_row else None
        if among is not None:
            fitting = among if fitting is None else fitting & among
        if shared:
            key = ("pools", own_columns, tuple(by_row.items()), None if among is None else id(among))
            if key not in self.cache:
                # The mask is kept with the pools, so that no other can take its id.
                self.cache[key] = self._pooled(own_columns, fitting), among
            pools = self.cache[key][0]
        else:
            pools = self._pooled(own_columns, candidates if fitting is None else candidates & fitting)
        return self._among(pools, by_pool, by, _unheard)

    def without(self, selection: Selection, rows: Integers) -> Selection:
        """Return the selection with these rows in no pool, and so not projected. Pools keep their balances."""
        if not len(rows):
            return selection
        pools, key = selection.pools, ("without", selection.pools, rows.tobytes())
        if key not in self.cache:
            of_row = pools.of_row.copy()
            of_row[rows] = -1
            self.cache[key] = Pools(pools.coded, pools.balance, of_row)
        return Selection(self.cache[key], selection.chosen, selection.scope_labels)

    def chooses_any(self, where: Where) -> bool:
        """Return whether any row meets these conditions. None does if they cannot be tested."""
        by_pool = {name: match for name, match in where.items() if self.is_pooled_by(name)}
        by_row = {name: match for name, match in where.items() if name not in by_pool}
        try:
            pools = self._among(self.whole, by_pool, (), _unheard)
            if not by_row:
                return bool(pools.chosen.any())
            candidates = pools.row_mask()
            return bool((candidates & self._rows_fitting(by_row, candidates, _unheard)).any())
        except NotEvaluableError:
            return False

    @cached_property
    def whole(self) -> Pools:
        return self._pooled((), None)

    def is_pooled_by(self, name: str) -> bool:
        """Return True if every row of a pool has the same value under this name."""
        return column_key(name) in (*self._common, *POLICY_COLUMNS)

    def refuse_unknown_instruments(self, selection: Selection) -> None:
        if (unknown := selection.narrowed(selection.pools.having(VALUED_BY, "unknown"))).chosen.any():
            lines = self.lines_of(unknown.row_mask())
            raise NotEvaluableError(f"the instrument at {lines} is unknown or lacks a term; enter it as its legs")

    def check_categories(self, categories: Iterable[str], caveat: Caveat) -> None:
        """Tell `caveat` of each category that no row has, or raise `NotEvaluableError` if it looks misspelt."""
        key = ("categories checked", *categories)
        if key not in self.cache:
            remarks: list[str] = []
            check_words("category", key[1:], self.labels_present("category"), remarks.append)
            self.cache[key] = remarks
        for remark in self.cache[key]:
            caveat(remark)

    def labels_present(self, name: str) -> list[str]:
        """Return the labels that some row has in a column that every pooling splits by."""
        coded = self.whole.coded
        of_members = coded[MEMBER_CATEGORY].distinct() if name == "category" and MEMBER_CATEGORY in coded else ()
        return list(dict.fromkeys([*coded[name].distinct(), *of_members]))

    def refuse_slips(self, name: str, words: Sequence[str]) -> None:
        """Raise `NotEvaluableError` for a word that no row has under this name, and that some row nearly has."""
        key = column_key(name)
        if key in self.whole.coded:
            check_words(key, words, CLOSED_LISTS.get(key) or self.labels_present(key), _unheard)
        elif self.has_column(name) and isinstance(self.labels(name).dtype, pd.CategoricalDtype):
            tested(self, name, Match.model_validate({"is": words}), _unheard)

    @cached_property
    def _common(self) -> tuple[str, ...]:
        of_group = (MEMBER_CATEGORY,) if self.period.consolidation else ()
        return tuple(name for name in (*COMMON_COLUMNS, *of_group) if name in self.rows)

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
        labels = dict(pools.coded)
        labels.setdefault(VALUED_BY, Labels.of_texts(["flows"])[np.zeros(len(pools), dtype=np.int8)])
        deposits = self.policy.assumptions.deposits
        places = pools.by_category({category: place for place, category in enumerate(deposits, 1)}).astype(np.intp)
        segments = [BLANK, *(terms.segment or BLANK for terms in deposits.values())]
        labels["segment"] = Labels.of_texts(map(match_key, segments))[places]
        return Pools(labels, pools.balance, pools.of_row)

    def _among(self, pools: Pools, by_pool: Where, by: Sequence[str], caveat: Caveat) -> Selection:
        chosen = np.ones(len(pools), dtype=bool)
        for name, match in by_pool.items():
            chosen &= self._pools_matching(pools, column_key(name), match, caveat)
        return Selection(pools, chosen, [pools.coded[name if name in pools.coded else column_key(name)] for name in by])

    def _pools_matching(self, pools: Pools, name: str, match: Match, caveat: Caveat) -> Mask:
        if match.edges:
            raise NotEvaluableError(f"{name} holds words, so a range cannot choose by it; list the words")
        wanted, unwanted = words_of(self, name, match)
        if name == "class":
            name, wanted, unwanted = "category", wanted and self.words_in(wanted), self.words_in(unwanted)
        present = CLOSED_LISTS.get(name) or self.labels_present(name)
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
                    f"there is no {name} at {self.lines_of(doubtful)}, which may or may not be in the range; "
                    "fill in what is missing, or leave such rows out with `where`"
                )
            caveat(f"Rows with no {name} are not counted ({self.lines_of(doubtful)}).")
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
