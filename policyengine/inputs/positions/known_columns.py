"""A table's rows by what its recognised columns say of them, before any column has its type."""

from collections.abc import Mapping

import numpy as np
import pyarrow.compute as pc

from policyengine.inputs import vocabulary
from policyengine.inputs.positions.likenesses import Rows
from policyengine.inputs.tables.cells import DASH, is_blank, is_total, tidy, word_key
from policyengine.inputs.tables.forms import Column, Mask

_SAMPLE = 200
_ROWS_BY_WORD: dict[Rows, tuple[str, tuple[str, ...]]] = {
    "fixed": ("rate_type", ("fixed",)),
    "floating": ("rate_type", ("floating",)),
    "adjustable": ("rate_type", ("floating", "managed")),
    "annuities": ("amortisation", ("annuity",)),
    "liabilities": ("side", ("liability",)),
    "derivatives": ("side", ("receive", "pay")),
}


class KnownColumns:
    def __init__(self, named: Mapping[str, Column], size: int) -> None:
        self.named, self.size = named, size
        self._known: dict[tuple[Rows, str], Mask] = {}

    def lacking(self, term: str, rows: Rows) -> Mask:
        """Those of one kind that have no value for a term."""
        if (rows, term) not in self._known:
            name, words = _ROWS_BY_WORD[rows]
            chosen = np.zeros(self.size, dtype=bool)
            if name in self.named:
                meanings = vocabulary.CHOICE_WORDS[name]
                chosen = self.named[name].rows_where(lambda text: meanings.get(word_key(text)) in words)
            for given in self.named.keys() & ({"next_reset", "months_to_reset"} if "reset" in term else {term}):
                chosen = chosen & self.named[given].rows_where(_is_empty)
            self._known[rows, term] = chosen
        return self._known[rows, term]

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


def _is_empty(text: str) -> bool:
    return is_blank(text) or bool(DASH.fullmatch(tidy(text)))
