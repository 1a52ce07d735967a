"""Finds our columns under a file's own headings, and our words under its own codes."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from policyengine.basics.problems import InputError, Problems
from policyengine.basics.text import in_words
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import cell_key, quoted, tidy, word_key
from policyengine.inputs.formats.tables import MANY_VALUES, Column, Grid, HeadingScore, Table
from policyengine.inputs.formats.workbooks import Workbook
from policyengine.inputs.infer.draft import Draft, InferenceContext
from policyengine.inputs.layout import Layout
from policyengine.inputs.period import UnreadColumn
from policyengine.inputs.read.headings import Columns, Names, bind, find_columns, own_name, reference_to, rows_of
from policyengine.inputs.read.rows import only_rows

# In brackets, these make another figure of it: `Amount (original)`, `Rate (monthly)`.
_OTHER_FIGURE = r"(?![^()]*\b(?i:orig|initial|prior|previous|average|monthly|daily|limit))"
_UNIT = re.compile(rf"\({_OTHER_FIGURE}[^()]*\)|\[[^\[\]]*\]|[ _](?:in )?(?:bps?|[$£€]?['’]?000s?)$|\b[A-Z]{3}$")
_MAPPED, _OUR_NAME, _OTHER_NAME = 3, 2, 0


@dataclass(frozen=True)
class Headings:
    """One kind of table's known headings, with the user's own settings for a file."""

    known: Mapping[str, str]
    layout: Layout

    @property
    def names(self) -> Names:
        """Our names for the columns that inference looks for."""
        ours = tuple(dict.fromkeys(self.known.values()))
        return Names(ours, ours)

    def claim(self, heading: str) -> tuple[str, int] | None:
        """Return our name for a heading and the strength of its claim, or None if it is not one of ours."""
        key = word_key(heading[:200])
        for name, theirs in self.layout.columns.items():
            if cell_key(theirs) == cell_key(heading) or (key and word_key(theirs) == key):
                return self.our_name(name), _MAPPED
        if cell_key(heading) in map(cell_key, (*self.layout.keep, *self.layout.ignore)):
            return None
        for strength, form in ((_OUR_NAME, key), (_OTHER_NAME, word_key(_UNIT.sub("", heading[:200].strip())))):
            found = self.known.get(form)
            if found and found not in map(self.our_name, self.layout.columns):
                return found, strength if word_key(found) == form else _OTHER_NAME
        return None

    def our_name(self, written: str) -> str:
        """Return our spelling of a name under `columns`, or the form in which a name of the user's own is compared."""
        known = self.known.get(word_key(written))
        return known if known and word_key(known) in (word_key(written), "amortisation") else cell_key(written)

    def name(self, heading: str) -> str | None:
        """Return the name that a heading is read under, or None."""
        claim = self.claim(heading)
        return claim[0] if claim else None

    def score(self, row: Sequence[str]) -> float:
        """Return how many different columns a row names, as the row of headings does best."""
        return len({self.name(text) for text in row if text} - {None})

    def columns(self, table: Table, draft: Draft[Any]) -> Columns:
        """Add the headings that are ours to the draft's `columns`, and return the table's columns under it."""
        layout, here = self.layout, table.place.at(table.heading_line)
        by_letter = [find_columns(table, name) for name in (*layout.columns.values(), *layout.keep, *layout.ignore)]
        settled = [found[0] for found in by_letter if len(found) == 1 and not self._is_listed(found[0].heading)]
        claims = [(column, self.claim(column.heading)) for column in table.columns if column not in settled]
        mapping = {self.our_name(name): theirs for name, theirs in layout.columns.items()}
        for name in dict.fromkeys(claim[0] for _, claim in claims if claim):
            rivals = [(claim[1], column) for column, claim in claims if claim and claim[0] == name]
            best = [column for strength, column in rivals if strength == max(strength for strength, _ in rivals)]
            if len(best) > 1:
                both = in_words(quoted(column.heading) for column in best)
                draft.problems.add(here, f"{both} could each be the {name}; rename one, or choose under `columns`")
                draft.suspects |= dict.fromkeys(reference_to(column, table) for column in best)
            mapping[name] = reference_to(best[0], table)
        draft.update(columns=mapping)
        return bind(table, draft.layout, self.names, draft.problems)

    def _is_listed(self, heading: str) -> bool:
        listed = (*self.layout.columns.values(), *self.layout.keep, *self.layout.ignore)
        return cell_key(heading) in map(cell_key, listed)

    def chosen_rows(self, table: Table) -> Table:
        """Return the table without the rows that the user's own settings leave out, which must not sway inference."""
        layout = self.layout
        if not (layout.select or layout.totals or layout.skip or layout.remarks):
            return table
        rows = rows_of(table, layout.model_copy(update={"sections": {}}), self.names, (), Problems())
        return only_rows(
            table, ~np.logical_or.reduce([rows.totals, rows.skipped, rows.remarks, *rows.left_out.values()])
        )

    def report_unread(
        self, table: Table, ours: Mapping[str, Column], unread: Sequence[Column], context: ReadingContext
    ) -> None:
        """Tell the controls of columns that were not read, and of ours with further words in their headings."""
        title = table.place.title
        for column in unread:
            context.unread_columns.append(
                UnreadColumn(title, reference_to(column, table), own_name(column, table.place))
            )
        for name, column in ours.items():
            is_loose = self.claim(column.heading) == (name, _OTHER_NAME) and word_key(column.heading) not in self.known
            if is_loose and column.index is not None:
                context.unread_columns.append(UnreadColumn(title, column.heading, taken_for=name))


def choose_sheets(
    workbook: Workbook, score: HeadingScore, context: InferenceContext, *, by_currency: bool
) -> list[Grid]:
    """Return the one sheet that looks like the table or, where `by_currency`, one for each currency."""
    grids = [workbook.grid(sheet) for sheet in workbook.sheets if not sheet.is_hidden]
    grids = [grid for grid in grids if not grid.is_empty]
    if not grids:
        raise InputError.at(workbook.place.at(), "is empty; expected a sheet with a row of headings")
    scores = [grid.find_headings(score)[0] for grid in grids]
    least = min(max(scores), max(2, 0.4 * max(scores)))
    chosen = [grid for grid, best in zip(grids, scores, strict=True) if best >= least]
    currencies = {context.currency_of_sheet(grid.place) for grid in chosen}
    if len(chosen) > 1 and not (by_currency and len(currencies - {None}) == len(chosen)):
        names = in_words(quoted(grid.place.sheet or "") for grid in chosen)
        raise InputError.at(workbook.place.at(), f"{names} could each hold the table; name one or more under `sheet`")
    read = {grid.place.sheet for grid in chosen}
    filled = {grid.place.sheet for grid in grids}
    unread = [
        sheet.name for sheet in workbook.sheets if sheet.name not in read and (sheet.is_hidden or sheet.name in filled)
    ]
    if unread:
        context.note(workbook.place, f"sheets not read: {in_words(map(quoted, unread))} (`sheet` chooses)")
    return chosen


def translate(draft: Draft[Any], name: str, column: Column, our_word: Callable[[str], str | None]) -> None:
    """Add to the draft's `values` the other spellings of our words in a column, in its codes and in its constant."""
    layout = draft.layout

    def restated(given: Mapping[str, str]) -> dict[str, str]:
        return {key: (word_key(key) == word_key(name) and our_word(text)) or text for key, text in given.items()}

    values = {key: codes for key, codes in layout.values.items() if word_key(key).replace("z", "s") != word_key(name)}
    given: dict[str, str] = next((codes for key, codes in layout.values.items() if key not in values), {})
    distinct = replace(column.encoded(), codes=None).texts()[:MANY_VALUES]
    found = {tidy(text): our_word(tidy(text)) for text in distinct}
    codes = {text: word for text, word in found.items() if word and word_key(word) != word_key(text)}
    codes |= {code: our_word(word) or word for code, word in given.items()}
    if codes != given:
        sections = {label: restated(section) for label, section in layout.sections.items()}
        draft.update(values=values | {name: codes}, sections=sections)
