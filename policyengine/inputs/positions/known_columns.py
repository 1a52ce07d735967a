"""A table's rows by what its recognised columns say of them, before any column has its type."""

from collections.abc import Callable, Mapping

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from policyengine.inputs import vocabulary
from policyengine.inputs.formats.cells import DASH, is_blank, is_total, tidy, word_key
from policyengine.inputs.formats.tables import Column, Mask
from policyengine.inputs.positions.likenesses import Rows

RESETS = {"next_reset", "months_to_reset"}
_SAMPLE = 200
_ROWS_BY_WORD: dict[Rows, tuple[str, tuple[str, ...]]] = {
    "fixed": ("rate_type", ("fixed",)),
    "floating": ("rate_type", ("floating",)),
    "adjustable": ("rate_type", ("floating", "managed")),
    "managed": ("rate_type", ("managed",)),
    "annuities": ("amortisation", ("annuity",)),
    "assets": ("side", ("asset",)),
    "liabilities": ("side", ("liability",)),
    "derivatives": ("side", ("receive", "pay")),
}


class KnownColumns:
    def __init__(self, named: Mapping[str, Column], size: int) -> None:
        self.named, self.size = named, size
        self._kinds: dict[Rows, Mask] = {}
        self._known: dict[tuple[Rows, str], Mask] = {}

    def being(self, rows: Rows) -> Mask:
        if rows not in self._kinds:
            name, words = _ROWS_BY_WORD[rows]
            chosen = np.zeros(self.size, dtype=bool)
            if name in self.named:
                meanings = vocabulary.CHOICE_WORDS[name]
                chosen = self.named[name].rows_where(lambda text: meanings.get(word_key(text)) in words)
            self._kinds[rows] = chosen
        return self._kinds[rows]

    def lacking(self, term: str, rows: Rows) -> Mask:
        """Those of one kind that have no value for a term."""
        if rows == "annuities" and "amortisation" not in self.named:
            rows = "assets"  # any of them may be one
        if (rows, term) not in self._known:
            chosen = self.being(rows)
            for given in self.named.keys() & (RESETS if "reset" in term else {term}):
                chosen = chosen & self.named[given].rows_where(_is_empty)
            self._known[rows, term] = chosen
        return self._known[rows, term]

    def with_maturities(self, column: Column, rows: Mask) -> list[tuple[str, str]]:
        """Some of its distinct values on those rows, each with the maturity of a row that has it."""
        found = np.flatnonzero(rows)
        firsts = found[np.unique(np.asarray(column.codes)[found], return_index=True)[1]]
        maturity = self.named.get("maturity")
        return [(tidy(column.at(row)), maturity.at(row) if maturity else "") for row in _spread(firsts)]

    def matures_on(self, dates: Column) -> Mask:
        """A date that only repeats the maturity changes nothing."""
        if "maturity" not in self.named:
            return np.zeros(self.size, dtype=bool)
        maturity = self.named["maturity"].encoded()
        places = pc.index_in(dates.text_values(), maturity.text_values()).fill_null(-1).to_numpy()
        return np.asarray(dates.by_row(places) == maturity.codes)

    def pays_monthly(self, rows: Mask) -> bool:
        texts = sample(self.named["frequency"].keep(rows)) if "frequency" in self.named else []
        return all(vocabulary.frequency_in_months(text) == 1 for text in texts)


def sample(column: Column) -> list[str]:
    """Of its distinct values, so that rows far down a book count as much as the first."""
    values = column.encoded().values[:_SAMPLE].to_pylist()
    texts = (tidy(str(value)) for value in values if value is not None)
    return [text for text in texts if not (_is_empty(text) or text == column.heading or is_total(text))]


def share_of(column: Column, rows: Mask, test: Callable[[str], object]) -> float:
    """Of a sample of those rows, the share whose cell passes the test; 0 if there are none."""
    passes = [bool(test(tidy(column.at(row)))) for row in _spread(np.flatnonzero(rows))]
    return sum(passes) / max(len(passes), 1)


def _spread(rows: NDArray[np.intp]) -> list[int]:
    return list(rows[:: len(rows) // _SAMPLE + 1].tolist())


def _is_empty(text: str) -> bool:
    return is_blank(text) or bool(DASH.fullmatch(tidy(text)))
