"""Finds our columns under a file's headings."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from policyengine.basics.problems import Problems, suggestion
from policyengine.basics.text import in_words
from policyengine.inputs.formats.cells import TYPED, cell_key, is_blank, quoted, word_key
from policyengine.inputs.formats.numbers import parse_numbers
from policyengine.inputs.formats.tables import MANY_VALUES, Column, Table, column_letters, text_array
from policyengine.inputs.layout import Layout

# In brackets, these make another figure of it: `Amount (original)`, `Rate (monthly)`.
_OTHER_FIGURE = r"(?![^()]*\b(?i:orig|initial|prior|previous|average|monthly|daily|limit))"
_UNIT = re.compile(rf"\({_OTHER_FIGURE}[^()]*\)|\[[^\[\]]*\]|[ _](?:in )?(?:bps?|[$£€]?['’]?000s?)$|\b[A-Z]{3}$")


@dataclass(frozen=True)
class Headings:
    """One kind of table's known headings, with those that a layout maps."""

    known: Mapping[str, str]
    layout: Layout

    def claim(self, heading: str) -> tuple[str, int] | None:
        """Our name for a heading, and the claim's strength: mapped, then our own name, then another."""
        key = word_key(heading[:200])
        for name, theirs in self.layout.columns.items():
            if cell_key(theirs) == cell_key(heading) or (key and word_key(theirs) == key):
                return self.our_name(name), 3
        for strength, each in ((2, key), (0, word_key(_UNIT.sub("", heading[:200].strip())))):
            if (found := self.known.get(each)) and found not in map(self.our_name, self.layout.columns):
                return found, strength if word_key(found) == each else 0
        return None

    def our_name(self, written: str) -> str:
        known = self.known.get(word_key(written))
        return known if known and word_key(known) in (word_key(written), "amortisation") else cell_key(written)

    def name(self, heading: str) -> str | None:
        return claim[0] if (claim := self.claim(heading)) else None

    def score(self, row: Sequence[str]) -> float:
        return len({self.name(text) for text in row if text} - {None})

    def columns(self, table: Table, problems: Problems) -> tuple[dict[str, Column], list[Column]]:
        """The columns that have one of our names, with constants added and codes translated; and the others."""
        here = table.place.at(table.heading_line)
        claims = [(column, self.claim(column.heading)) for column in table.columns]
        named: dict[str, Column] = {}
        for name in dict.fromkeys(claim[0] for _, claim in claims if claim):
            rivals = [(claim[1], column) for column, claim in claims if claim and claim[0] == name]
            best = [column for strength, column in rivals if strength == max(strength for strength, _ in rivals)]
            if len(best) > 1:
                both = in_words(quoted(column.heading) for column in best)
                problems.add(here, f"{both} could each be the {name}; rename one, or choose under `columns`")
            named[name] = best[0]
        for name, theirs in self.layout.columns.items():
            if self.our_name(name) in named:
                continue
            if shared := [column for column in table.columns if cell_key(column.heading) == cell_key(theirs)]:
                named[self.our_name(name)] = shared[0]
            else:
                near = suggestion(theirs, (column.heading for column in table.columns if column.heading))
                problems.add(here, f"no column is headed '{theirs}', which `columns` gives for {name}{near}")
        others = [column for column in table.columns if column not in named.values() and not _is_unused(column)]
        for written, value in self.layout.constants.items():
            if (name := self.our_name(written)) in named:
                problems.add(here, f"{name} is both a column and under `constants`; remove the constant")
            named[name] = Column(name, None, text_array([value]), np.zeros(len(table), dtype=np.int8))
        codes = {self.our_name(name): pairs for name, pairs in self.layout.values.items()}
        for name in codes.keys() - named.keys() - {own_name(column) for column in others} - {"band"}:
            problems.add(
                here, f"`values` lists codes for '{name}', but there is no such column{suggestion(name, named)}"
            )
        blank = self.layout.blank
        return (
            {name: _translated(column, codes.get(name, {}), blank) for name, column in named.items()},
            [_translated(column, codes.get(own_name(column), {}), blank) for column in others],
        )


def _is_unused(column: Column) -> bool:
    return not column.heading and all(map(is_blank, column.encoded().texts()))


def own_name(column: Column) -> str:
    """What filters call a column of the user's own. `file` and `line` say where a row was read."""
    name = cell_key(column.heading) or f"column {column_letters(column.index or 0).lower()}"
    return f"own {name}" if name in ("file", "line") else name


def _translated(column: Column, codes: Mapping[str, str], blanks: Iterable[str]) -> Column:
    """The column with the file's own codes and placeholders replaced."""
    ours = {cell_key(blank): "" for blank in blanks} | {cell_key(code): word for code, word in codes.items()}
    if not ours:
        return column
    if not column.is_text:
        placeholders = parse_numbers(text_array(blanks), "point").values
        if not codes:
            unwanted = pc.is_in(column.values, pa.array(placeholders))
            return replace(column, values=pc.if_else(unwanted, None, column.values))
    values = column.text_values()
    if len(values) <= MANY_VALUES:
        texts = column.texts()
        # A placeholder date may come with a time of day.
        keys = (re.sub(r"[ t]00:00[:0.z]*$", "", key) if key not in ours else key for key in map(cell_key, texts))
        return replace(column, values=text_array(map(ours.get, keys, texts)))
    found = pc.index_in(pc.utf8_lower(pc.utf8_trim(values, f" \t\u00a0{TYPED}")), text_array(ours))
    return replace(column, values=pc.coalesce(pc.take(text_array(ours.values()), found), values))
