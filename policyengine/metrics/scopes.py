"""Labels and scopes held as arrays, so that a figure for each of a million contracts needs no Python loop."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from policyengine.basics.text import match_key
from policyengine.cashflows.arrays import Codes, Floats, Integers, Mask

#: The label of a row that has nothing in a column.
BLANK = "(blank)"

#: A label for each of a figure's dimensions, such as `("EUR", "parallel_up")`.
Scope = tuple[str, ...]


class LabelNames:
    """The distinct labels of a column. Whatever is learnt about them serves every `Labels` that shares them."""

    def __init__(self, index: pd.Index) -> None:
        self.index = index

    def __len__(self) -> int:
        return len(self.index)

    @cached_property
    def texts(self) -> NDArray[np.object_]:
        return self.index.to_numpy(dtype=object)

    @cached_property
    def places(self) -> dict[str, list[int]]:
        """The codes under each match key. Spellings that differ only in case or spacing share a key."""
        places: dict[str, list[int]] = {}
        for code, text in enumerate(self.texts):
            places.setdefault(match_key(text), []).append(code)
        return places


@dataclass(frozen=True, eq=False)
class Labels:
    """A label for each of many rows, pools or scopes, held as a code into the distinct labels."""

    codes: Codes
    names: LabelNames

    @classmethod
    def of_column(cls, values: ExtensionArray) -> "Labels":
        """Return a column's labels as text, with `BLANK` where it has none."""
        if isinstance(values, pd.Categorical):
            codes, distinct = values.codes, values.categories.astype(str)
        else:
            found, uniques = values.factorize()
            codes, distinct = found.astype(np.int32), pd.Index(uniques).astype(str)
        if codes.min(initial=0) < 0:
            if not (distinct == BLANK).any():
                distinct = distinct.append(pd.Index([BLANK]))
            codes = np.where(codes < 0, np.int32(np.argmax(distinct == BLANK)), codes)
        return cls(codes, LabelNames(distinct))

    @classmethod
    def of_texts(cls, texts: Iterable[str]) -> "Labels":
        """Return these labels, coded in the order in which they first occur."""
        seen: dict[str, int] = {}
        codes = np.array([seen.setdefault(text, len(seen)) for text in texts], dtype=np.int32)
        return cls(codes, LabelNames(pd.Index(list(seen), dtype="str")))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, places: Mask | Codes) -> "Labels":
        return Labels(self.codes[places], self.names)

    def texts(self) -> NDArray[np.object_]:
        """Return each label as a string."""
        if len(self) * 4 < len(self.names):
            return self.names.index.take(self.codes).to_numpy(dtype=object)
        return self.names.texts[self.codes]

    def distinct(self) -> list[str]:
        """Return the labels that occur, in the order in which they first do."""
        return list(Labels(pd.unique(self.codes), self.names).texts())

    def equal_to(self, text: str) -> Mask:
        """Return which labels are exactly this text."""
        is_it = self.names.texts == text if len(self.names) < 1000 else np.asarray(self.names.index == text)
        found: Mask = is_it[self.codes]
        return found

    def among(self, words: Iterable[str]) -> Mask:
        """Return which labels are any of these words, whatever their case and spacing."""
        wanted = np.zeros(len(self.names), dtype=bool)
        wanted[[code for word in words for code in self.names.places.get(match_key(word), ())]] = True
        return wanted[self.codes]

    def looked_up(self, table: Mapping[str, float]) -> Floats:
        """Return the table's figure for each label, whatever its case and spacing, or zero where it has none."""
        figures = np.zeros(len(self.names))
        for word, figure in table.items():
            for code in self.names.places.get(match_key(word), ()):
                figures[code] = figure
        return figures[self.codes]

    def renamed(self, new_names: Iterable[str]) -> "Labels":
        """Return the labels with a new text for each distinct one. Several may be given the same text."""
        return Labels.of_texts(new_names)[self.codes]


def joint_codes(columns: Sequence[tuple[Codes, int]], count: int) -> tuple[Codes, int]:
    """Return a code for each of `count` rows that tells apart every combination of these, and a bound on the codes.

    Each column comes with a bound on its own codes. The joint codes sort as the combinations do.
    """
    key: Codes = np.zeros(count, dtype=np.int32)
    size = 1
    for codes, options in columns:
        size *= max(options, 1)
        key = key.astype(np.int32 if size < 2**31 else np.int64, copy=False)
        key *= options
        key += codes
        if size > max(2 * count, 2**16):
            distinct, key = np.unique(key, return_inverse=True)
            size = len(distinct)
    return key, size


@dataclass(frozen=True, eq=False)
class Scopes:
    """A list of distinct scopes, with a column of labels for each dimension."""

    columns: tuple[Labels, ...]
    count: int

    @classmethod
    def listing(cls, scopes: Iterable[Scope], dimensions: int) -> "Scopes":
        listed = list(scopes)
        return cls(tuple(Labels.of_texts(scope[at] for scope in listed) for at in range(dimensions)), len(listed))

    @classmethod
    def grouping(cls, columns: Sequence[Labels], count: int) -> tuple["Scopes", NDArray[np.int32]]:
        """Return the scopes of `count` labelled items, in the order in which they first occur, and each item's place.

        With no columns there is one scope, even for no items.
        """
        if not columns:
            return cls((), 1), np.zeros(count, dtype=np.int32)
        key, size = joint_codes([(labels.codes, len(labels.names)) for labels in columns], count)
        first = np.full(size, count, dtype=np.int32)
        np.minimum.at(first, key, np.arange(count, dtype=np.int32))
        is_first = np.zeros(count + 1, dtype=bool)
        is_first[first] = True
        leaders = np.flatnonzero(is_first[:-1])
        places = (np.cumsum(is_first, dtype=np.int32) - 1)[first[key]]
        return cls(tuple(labels[leaders] for labels in columns), len(leaders)), places

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Scope]:
        if not self.columns:
            return iter([()] * self.count)
        return zip(*(labels.texts() for labels in self.columns), strict=True)

    def __getitem__(self, place: int) -> Scope:
        return tuple(str(labels.names.index[labels.codes[place]]) for labels in self.columns)

    def at(self, places: Integers) -> "Scopes":
        """Return those at these places."""
        return Scopes(tuple(labels[places] for labels in self.columns), len(places))

    def place_of(self, scope: Scope) -> int | None:
        """Return where a scope stands, or None if it is not listed."""
        fits: Any = np.ones(self.count, dtype=bool)
        for labels, text in zip(self.columns, scope, strict=True):
            fits &= labels.equal_to(text)
        return int(fits.argmax()) if fits.any() else None

    def with_each(self, labels: Sequence[str]) -> "Scopes":
        """Return every scope once for each of these labels, which make a last dimension."""
        own = np.repeat(np.arange(self.count), len(labels))
        last = Labels.of_texts(labels)[np.tile(np.arange(len(labels)), self.count)]
        return Scopes((*(column[own] for column in self.columns), last), len(own))
