"""Adds up what members' own checks have projected, so that a group's check projects only what differs.

A member's check leaves its tables with its period. The group's takes a line only if it rests on the same rows, the same
assumptions and the same rates, and then multiplies it by the ratio of the two levels' exchange rates. Whatever is not
taken is projected as usual, so the figures are the same either way.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from policyengine.basics.text import match_key
from policyengine.cashflows.arrays import Floats, Integers, Mask
from policyengine.inputs.group import INTRAGROUP, MEMBER_BOOK, PROJECTIONS, MemberBook
from policyengine.metrics.flows.behaviour import digest
from policyengine.metrics.rows.book import COMMON_COLUMNS, Book
from policyengine.metrics.rows.pools import VALUED_BY, Pools
from policyengine.metrics.scopes import Labels

#: By currency, whatever stands for the rates that a table was worked out under, such as a scenario's move.
Markets = Mapping[str, Hashable]


@dataclass(frozen=True, eq=False)
class _Lines:
    """Part of a member's table: some lines, each with its place and its settings."""

    places: Integers
    settings: Floats
    lines: Floats
    markets: Markets | None
    remarks: frozenset[tuple[str, str]]


@dataclass(frozen=True, eq=False)
class _Match:
    """For each of a member's pools or option rows, its place among the group's, or -1."""

    places: Integers
    rows: Integers
    """How many of the book's rows each stands for."""
    currencies: list[str]
    currency: Integers


@dataclass(frozen=True)
class SharedTable:
    """One kind of table that members leave and their group takes. It has a line for each pool, or each option row."""

    book: Book
    lines_for: Pools | Integers
    key: Hashable
    """All that the whole table depends on, but for the rows and the rates."""
    markets: Markets | None = None
    """None if the table depends on no rates."""

    def leave(
        self, settings: Floats, known: Mask, table: Floats, remarks: frozenset[tuple[str, str]] = frozenset()
    ) -> None:
        """Leave the known lines for the group, if this is a member's book."""
        left = PROJECTIONS.get(self.book.period)
        if left is None or not self._is_of_whole_book or not known.any():
            return
        if self._kind not in left:
            left[self._kind] = _outline(self.book, self.lines_for)
        markets, places = self._markets_with_curves, np.flatnonzero(known)
        kept: list[_Lines] = left.setdefault((self._kind, self.key), [])
        for earlier in (earlier for earlier in kept if earlier.markets == markets):
            repeated = earlier.places[_alike(earlier.settings, settings[earlier.places])]
            places = np.setdiff1d(places, repeated, assume_unique=True)
        if len(places):
            kept.append(_Lines(places, settings[places], table[places], markets, remarks))

    def take(self, settings: Floats, table: Floats, missing: Mask) -> tuple[Mask, set[tuple[str, str]]]:
        """Fill in the missing lines that members' tables add up to. Return which those are, and their remarks."""
        group, remarks = self.book.period.consolidation, set[tuple[str, str]]()
        taken = np.zeros(len(missing), dtype=bool)
        if not (group and group.joined is self.book.period.positions and self._is_of_whole_book and missing.any()):
            return taken, remarks
        markets = self._markets_with_curves
        totals, rows = np.zeros_like(table), np.zeros(len(missing), dtype=np.intp)
        for member, match in self._matches():
            factors = np.array([member.factors.get(code, np.nan) for code in match.currencies])
            is_used = match.places < 0
            for part in PROJECTIONS[member.period].get((self._kind, self.key), ()):
                agreeing = _agreeing(markets, part.markets or {}, match.currencies)
                if not agreeing.any():
                    continue
                at = match.places[part.places]
                fits = ~is_used[part.places] & missing[at] & agreeing[match.currency[part.places]]
                fits &= _alike(part.settings, settings[at])
                own = part.places[fits]
                totals[at[fits]] += (part.lines[fits].T * factors[match.currency[own]]).T
                rows[at[fits]] += match.rows[own]
                is_used[own] = True
                used = {match.currencies[code] for code in np.unique(match.currency[own])}
                remarks |= {remark for remark in part.remarks if remark[0] in used}
        # A line is whole only if the members' lines stand for every one of its rows.
        taken = missing & (rows == self._row_counts)
        table[taken] = totals[taken]
        return taken, remarks

    @property
    def _kind(self) -> str:
        return "pools" if isinstance(self.lines_for, Pools) else "option rows"

    @property
    def _is_of_whole_book(self) -> bool:
        return not isinstance(self.lines_for, Pools) or self.lines_for is self.book.whole

    @property
    def _markets_with_curves(self) -> Markets | None:
        if self.markets is None:
            return None
        curves = self.book.period.curves
        if "curves" not in self.book.cache:
            self.book.cache["curves"] = {code: digest(curve.tenors, curve.rates) for code, curve in curves.items()}
        return {code: (market, self.book.cache["curves"].get(code)) for code, market in self.markets.items()}

    @property
    def _row_counts(self) -> Integers | int:
        if not isinstance(self.lines_for, Pools):
            return 1
        if "rows by pool" not in self.book.cache:
            self.book.cache["rows by pool"] = np.bincount(self.lines_for.of_row, minlength=len(self.lines_for))
        counts: Integers = self.book.cache["rows by pool"]
        return counts

    def _matches(self) -> Iterator[tuple[MemberBook, _Match]]:
        group, cache = self.book.period.consolidation, self.book.cache
        for member in group.books if group else ():
            outline, key = PROJECTIONS[member.period].get(self._kind), ("member's places", self._kind, member.name)
            if outline is not None:
                if key not in cache:
                    cache[key] = _matched(self.book, self.lines_for, member, outline)
                yield member, cache[key]


def _agreeing(ours: Markets | None, theirs: Markets, currencies: list[str]) -> Mask:
    """Return for which currencies a member's lines were worked out under the group's rates."""
    return np.array([ours is None or (code in ours and ours[code] == theirs.get(code)) for code in currencies])


def _alike(first: Floats, second: Floats) -> Mask:
    equal: Mask = (first == second).all(axis=tuple(range(1, first.ndim)))
    return equal


def _is_marked(book: Book) -> Mask:
    """Return which rows name another member, and so may be left out of a group's book."""
    return book.rows[INTRAGROUP].notna().to_numpy() if INTRAGROUP in book.rows else np.zeros(len(book.rows), dtype=bool)


@dataclass(frozen=True, eq=False)
class _Outline:
    """What a group needs in order to place a member's lines, once the member's book has been let go."""

    labels: Mapping[str, Labels]
    rows: Integers
    is_shared: Mask
    """None of its rows names another member."""


def _outline(book: Book, lines_for: Pools | Integers) -> _Outline:
    marked, pools = _is_marked(book), book.whole
    if not isinstance(lines_for, Pools):
        currency = pools.coded["currency"][pools.of_row[lines_for]]
        return _Outline({"currency": currency}, np.ones(len(lines_for), dtype=np.intp), ~marked[lines_for])
    rows, of_marked = (np.bincount(of_row, minlength=len(pools)) for of_row in (pools.of_row, pools.of_row[marked]))
    return _Outline({name: pools.coded[name] for name in (*COMMON_COLUMNS, VALUED_BY)}, rows, of_marked == 0)


def _matched(book: Book, lines_for: Pools | Integers, member: MemberBook, outline: _Outline) -> _Match:
    places, is_members = np.full(len(outline.rows), -1), (book.rows[MEMBER_BOOK] == member.name).to_numpy()
    if isinstance(lines_for, Pools):
        # The member's rows lie in one of the group's pools for each set of these labels.
        candidates = np.unique(lines_for.of_row[is_members])
        ours, theirs = np.zeros(len(candidates), dtype=np.int64), np.zeros(len(places), dtype=np.int64)
        for name, labels in outline.labels.items():
            numbers: dict[str, int] = {}
            coded = [
                np.array([numbers.setdefault(match_key(text), len(numbers)) for text in own.names.texts])[own.codes]
                for own in (lines_for.coded[name][candidates], labels)
            ]
            ours, theirs = ours * len(numbers) + coded[0], theirs * len(numbers) + coded[1]
        if pd.Index(ours).is_unique and pd.Index(theirs).is_unique:
            places = np.append(candidates, -1)[pd.Index(ours).get_indexer(pd.Index(theirs))]
    else:
        # Rows keep their order in the group's book.
        own_rows = np.flatnonzero(is_members[lines_for] & ~_is_marked(book)[lines_for])
        if len(own_rows) == outline.is_shared.sum():
            places[outline.is_shared] = own_rows
    currency = outline.labels["currency"]
    return _Match(
        np.where(outline.is_shared, places, -1),
        outline.rows,
        currency.names.texts.tolist(),
        currency.codes.astype(np.intp),
    )
