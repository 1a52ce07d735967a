"""The part of the mapping form about the values in a column: what its codes mean, and which of them count."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from policyengine.inputs.formats.cells import DASH, NO_FIGURE_WORDS, cell_key, is_blank, tidy, word_key
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Column, Mask, text_array
from policyengine.inputs.infer import vocabulary
from policyengine.inputs.layout import Selection
from policyengine.inputs.read.bands import is_band_label, parse_tenor
from policyengine.inputs.read.headings import find_columns
from policyengine.inputs.read.positions import frequency_in_months
from policyengine.inputs.read.rows import NO_LABEL, value_positions
from policyengine.mapping import words
from policyengine.mapping.columns import ColumnLine, Subject, Writing
from policyengine.mapping.fields import Field, FieldState, Option, options_of, tick
from policyengine.mapping.holdings import Holding
from policyengine.mapping.rows import rows_read, with_amounts

_MOST_CODES = 300
_MOST_CHOICES = 40
_NO_VALUE = "(no value)"
_RENAME = "Type another name only where the policy uses one."
_CURRENCY = "Type the code, such as USD, for any that is not one."
#: For each of our columns whose values are translated by typing, how.
_TYPED_CODES = {
    **dict.fromkeys(("category", "book", "purpose", "index"), _RENAME),
    **dict.fromkeys(("currency", "other_currency"), _CURRENCY),
    "intragroup": "Type the other member's name or id, for any value that is neither.",
    "band": "Type the band, such as 1-3 months, for any that is not read as one.",
    "tenor": "Type the tenor, such as 3M, for any that is not read as one.",
    "index_rate": "Type this period's rate of each index.",
}
#: Those of our columns that rows may be chosen by. Any column of the user's own may be.
_CHOOSING = ("category", "currency", "as_of", "book", "side")
_COUNTED = (Option("include", "Counted"), Option("exclude", "Left out"))


def _counted(subject: Subject, reference: str, rows: Sequence[Mask], most: int) -> dict[str, int]:
    """Return each value of a column with its number of rows; or none, if there are more than `most`."""
    spellings, counts = dict[str, str](), Counter[str]()
    for table, wanted in zip(subject.tables, rows, strict=True):
        for column in find_columns(table, reference)[:1]:
            encoded = column.keep(wanted).encoded()
            if len(encoded.values) > 2 * most:
                return {}
            sizes = np.bincount(np.asarray(encoded.codes), minlength=len(encoded.values))
            for text, size in zip(encoded.texts(), sizes.tolist(), strict=True):
                value = "" if is_blank(text) else tidy(text)
                counts[spellings.setdefault(cell_key(value), value)] += size
    return counts if len(counts) <= most else {}


@dataclass
class ValueLine:
    """One value in a column, with the number of rows that have it."""

    value: str
    rows: int
    answer: Field


@dataclass
class CodeGroup:
    """The codes in one column, and what each means."""

    name: str
    title: str
    reference: str
    hint: str
    lines: list[ValueLine]
    own_meanings: Mapping[str, str]
    """By code, what it means with no help from the layout."""
    is_usual: bool

    def write(self, writing: Writing) -> None:
        """Add each code that needs translating. Codes that this file happens to lack stay as they were."""
        codes = writing.settings.setdefault("values", {}).setdefault(self.name, {})
        if writing.columns.get(self.name) != self.reference:
            codes.clear()
            return
        for line in self.lines:
            for code in [code for code in codes if cell_key(code) == cell_key(line.value)]:
                del codes[code]
            answer = writing.answers.of(line.answer)
            if answer and answer != self.own_meanings.get(line.value):
                codes[line.value] = "" if answer == _NO_VALUE else answer


def code_groups(subject: Subject, columns: Mapping[str, str], is_read: Sequence[Mask]) -> Iterator[CodeGroup]:
    """Yield a group for each named column that takes our words, or whose values may need other names."""
    holding, layout = subject.holding, subject.layout
    given = {holding.names.spelt(name): codes for name, codes in layout.values.items()}
    rows = [read & with_amounts(table, subject) for table, read in zip(subject.tables, is_read, strict=True)]
    for number, (name, reference) in enumerate(columns.items()):
        choices = holding.words_for(name)
        if not (choices or name in given or _holds_labels(name, holding)):
            continue
        counts = _counted(subject, reference, rows, _MOST_CODES)
        if name == "index_rate":
            counts = {code: size for code, size in counts.items() if code and not looks_like_number(code)}
        translated = {cell_key(code): _NO_VALUE for code in layout.blank if choices}
        translated |= {cell_key(code): word or _NO_VALUE for code, word in given.get(name, {}).items()}
        own = {code: _own_meaning(name, code, choices) for code in counts}
        lines: list[ValueLine] = []
        for code, size in counts.items():
            answer = _code_answer(name, code, translated.get(cell_key(code)), own[code], subject)
            lines.append(ValueLine(code, size, _code_field(f"code.{number}.{len(lines)}", name, code, answer, subject)))
        if lines:
            is_usual = any(line.answer.state or line.answer.value != own[line.value] for line in lines)
            hint = "" if choices else _TYPED_CODES.get(name, _RENAME)
            yield CodeGroup(name, words.title_of(name), reference, hint, lines, own, is_usual)


def _holds_labels(name: str, holding: Holding) -> bool:
    """Return True for a column of text, whose values the policy may know by other names."""
    if holding.table:
        return name in ("currency", *map(cell_key, holding.table.dataset.by))
    is_own = name not in holding.columns and holding.shape != "curves" and not is_band_label(name)
    return is_own or name in _TYPED_CODES


def _code_field(field_name: str, name: str, code: str, answer: tuple[str, FieldState], subject: Subject) -> Field:
    (value, state), choices = answer, subject.holding.words_for(name)
    options = [*options_of(choices), Option(_NO_VALUE, "No value")] if choices else []
    if choices and not (value or state):
        options.insert(0, Option("", "As written" if code else "Leave it empty"))
    known = subject.asks.categories if name == "category" else subject.asks.wanted.columns.get(name, ())
    return Field(
        field_name, f"{words.title_of(name)}: {code or 'empty'}", value, options, state=state, suggestions=known
    )


def _own_meaning(name: str, code: str, choices: Mapping[str, str]) -> str:
    """Return the word of ours that a code is already, or nothing."""
    months = frequency_in_months(code) if name.endswith("frequency") else None
    if months is not None:
        return next((word for word in choices if frequency_in_months(word) == months), code)
    return next((word for word in choices if word_key(word) == word_key(code)), "")


def _code_answer(name: str, code: str, translated: str | None, own: str, subject: Subject) -> tuple[str, FieldState]:
    """Return what a code is taken to mean, and whether that is a guess or is still open."""
    choices = subject.holding.words_for(name)
    if translated is not None:
        meant = _own_meaning(name, translated, choices) or translated
        return meant, "guess" if ("values", name, code) in subject.guesses else ""
    if own or cell_key(code) in NO_FIGURE_WORDS or DASH.fullmatch(code):
        return own, ""
    if choices:
        guess = vocabulary.speller(name)(code) or vocabulary.guess_value(name, code) or ""
        return (guess, "guess") if guess in choices else ("", "" if name == "instrument" else "open")
    # A bare figure may be a band or a tenor all the same, in the unit of its neighbours or of the layout.
    is_read = {"band": is_band_label(code), "tenor": parse_tenor(code) is not None, "index_rate": False}.get(name, True)
    return "", "" if is_read or (name != "index_rate" and re.search(r"\d", code)) else "open"


@dataclass
class RowChoice:
    """The values of one column, each counted or left out."""

    reference: str
    lines: list[ValueLine]
    watch: Field
    pattern: Field
    absent: list[str]
    """What the layout counts that is no value of this file: patterns, and other periods' values."""
    is_unnamed: bool
    """The column had none of our names when the form was shown."""

    @property
    def is_usual(self) -> bool:
        """True if the column chooses rows."""
        return bool(self.watch.value)

    def write(self, writing: Writing) -> None:
        """Add the choice if some value is left out, or a new one is to be asked about."""
        chosen = {"include": list(self.absent), "exclude": writing.answers.lines_of(self.pattern)}
        for line in self.lines:
            answer = writing.answers.of(line.answer)
            if answer and not (line.answer.hint and answer == line.answer.value):  # or its pattern decides
                chosen[answer].append(line.value or NO_LABEL)
        excluded = set(map(cell_key, chosen["exclude"]))
        chosen["include"] = [value for value in chosen["include"] if cell_key(value) not in excluded]
        # A column that has just been given one of our names has its new values asked about as codes.
        is_newly_named = self.is_unnamed and self.reference in writing.columns.values()
        if chosen["exclude"] or (writing.answers.of(self.watch) and not is_newly_named):
            writing.put(
                ("select", self.reference),
                {side: list(dict.fromkeys(listed)) for side, listed in chosen.items() if listed},
            )


def row_choices(subject: Subject, lines: Sequence[ColumnLine]) -> Iterator[RowChoice]:
    """Yield a choice for each column that chooses rows, and for each other that has few enough values to."""
    layout = subject.layout
    rows = [rows_read(table, subject, layout.model_copy(update={"select": {}})) for table in subject.tables]
    selections = {cell_key(layout.columns.get(name, name)): chosen for name, chosen in layout.select.items()}
    selections |= {cell_key(reference): chosen for reference, chosen in layout.select.items()}
    for number, line in enumerate(lines):
        chosen = selections.get(cell_key(line.reference))
        kind, _, name = line.meaning.value.partition(":")
        may_choose = subject.holding.shape != "vendor" and (
            kind in ("keep", "ignore", "named", "") or name in _CHOOSING
        )
        if chosen or may_choose:
            counts = _counted(subject, line.reference, rows, _MOST_CODES if chosen else _MOST_CHOICES)
            if chosen or any(counts):
                yield _row_choice(f"choice.{number}", line, counts, chosen, subject)


def _row_choice(
    name: str, column: ColumnLine, counts: Mapping[str, int], chosen: Selection | None, subject: Subject
) -> RowChoice:
    reference, (include, exclude) = column.reference, (chosen.include, chosen.exclude) if chosen else ((), ())
    listed = [*include, *exclude]
    positions = value_positions(Column("", None, text_array(counts)), listed).tolist()
    if_unlisted = "" if chosen and ("select", reference) not in subject.guesses else "include"
    lines: list[ValueLine] = []
    for (value, size), position in zip(counts.items(), positions, strict=True):
        answer = if_unlisted if position < 0 else "include" if position < len(include) else "exclude"
        hint = f"By {listed[position]}" if position >= 0 and "*" in listed[position] else ""
        asked = Field(f"{name}.{len(lines)}", f"{reference}: {value or 'empty'}", answer, _COUNTED, hint)
        asked.state = "" if answer else "open"
        lines.append(ValueLine(value, size, asked))
    present = {cell_key(value or NO_LABEL) for value in counts if "*" not in value}
    others = "\n".join(value for value in exclude if cell_key(value) not in present)
    hint = "One on each line. * stands for any text."
    return RowChoice(
        reference,
        lines,
        tick(f"{name}.watch", f"Ask me when {reference} has a new value", is_on=bool(chosen)),
        Field(f"{name}.others", f"Other values of {reference} to leave out", others, hint=hint, kind="lines"),
        [value for value in include if cell_key(value) not in present],
        is_unnamed=not column.meaning.value.startswith("ours"),
    )
