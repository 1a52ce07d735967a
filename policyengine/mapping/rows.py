"""The part of the mapping form about a table's rows: their codes, which of them count, and totals and headings."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from policyengine.basics.problems import Problems
from policyengine.inputs.formats.cells import DASH, NO_FIGURE_WORDS, cell_key, is_blank, is_total, tidy, word_key
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Column, Mask, Table, text_array
from policyengine.inputs.infer import vocabulary
from policyengine.inputs.layout import Layout, Selection
from policyengine.inputs.read.bands import is_band_label, parse_tenor
from policyengine.inputs.read.headings import find_columns, outline_of, rows_of
from policyengine.inputs.read.positions import frequency_in_months
from policyengine.inputs.read.rows import NO_LABEL, is_filler, label_positions, line_label, value_positions
from policyengine.mapping import words
from policyengine.mapping.columns import ColumnLine, Subject, Writing
from policyengine.mapping.fields import Field, FieldState, Option, options_of, tick

_MOST_CODES = 300
_MOST_CHOICES = 40
_MOST_ROWS_OFFERED = 80
_NO_VALUE = "(no value)"
_TYPED_CODES = {
    "category": "Type another name only where the policy uses one.",
    "currency": "Type the code, such as USD, for any that is not one.",
    "other_currency": "Type the code, such as USD, for any that is not one.",
    "band": "Type the band, such as 1-3 months, for any that is not read as one.",
    "tenor": "Type the tenor, such as 3M, for any that is not read as one.",
    "index_rate": "Type this period's rate of each index.",
}
_ROLES = {
    "": "Read it",
    "totals": "A total: check it, never add it",
    "remarks": "A note with no amounts",
    "skip": "Leave its figures out",
}


def rows_read(table: Table, subject: Subject, layout: Layout | None = None) -> Mask:
    """Return the rows that the layout reads, as far as that can be told before it is complete."""
    layout = layout or subject.layout
    return rows_of(_as_seen(table, layout), layout, subject.holding.names, _amounts(table, subject), Problems()).read


def _as_seen(table: Table, layout: Layout) -> Table:
    """Return the table without the columns that the layout ignores, whose text is no label for a row."""
    is_ignored = outline_of(layout, len).is_ignored
    columns = (
        column for column in table.columns if not is_ignored(column.heading, table.place.letters(column.index or 0))
    )
    return replace(table, columns=tuple(columns) or table.columns)


def _amounts(table: Table, subject: Subject) -> list[Column]:
    layout, shape = subject.layout, subject.holding.shape
    if shape == "positions":
        return find_columns(table, layout.columns.get("balance", "balance"))
    if subject.holding.table:
        names = map(cell_key, subject.holding.table.dataset.columns)
        return [column for name in names for column in find_columns(table, layout.columns.get(name, name))]
    described = {column for reference in layout.ignore for column in find_columns(table, reference)}
    for name in subject.holding.columns.keys() - {"amount", "rate", "figure"}:
        described.update(find_columns(table, layout.columns.get(name, name)))
    return [column for column in table.columns if column not in described]


def _with_amounts(table: Table, subject: Subject) -> Mask:
    """Return the rows that have a figure. Before the balance is known, that is all of them."""
    amounts = _amounts(table, subject)
    if not amounts:
        return np.ones(len(table), dtype=bool)
    has_digit = (column.by_row(_has_digit(column)) for column in amounts)
    return np.asarray(np.logical_or.reduce(list(has_digit)))


def _has_digit(column: Column) -> Mask:
    return np.asarray(pc.match_substring_regex(column.text_values(), r"\d"), dtype=bool)


def _counted(subject: Subject, reference: str, rows: Sequence[Mask], most: int) -> dict[str, int] | None:
    """Return each value of a column with its number of rows, or None if there are more than `most`."""
    spellings, counts = dict[str, str](), dict[str, int]()
    for table, wanted in zip(subject.tables, rows, strict=True):
        for column in find_columns(table, reference)[:1]:
            encoded = column.keep(wanted).encoded()
            if len(encoded.values) > 2 * most:
                return None
            sizes = np.bincount(np.asarray(encoded.codes), minlength=len(encoded.values))
            for text, size in zip(encoded.texts(), sizes.tolist(), strict=True):
                value = spellings.setdefault(
                    "" if is_blank(text) else cell_key(text), tidy(text) * (not is_blank(text))
                )
                counts[value] = counts.get(value, 0) + size
    return counts if len(counts) <= most else None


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
    rows = [read & _with_amounts(table, subject) for table, read in zip(subject.tables, is_read, strict=True)]
    for number, (name, reference) in enumerate(columns.items()):
        choices = holding.words_for(name)
        is_label = holding.table is not None and name in map(cell_key, holding.table.dataset.by)
        is_own = is_label or (name not in holding.columns and holding.shape != "curves" and not is_band_label(name))
        if not (choices or name in _TYPED_CODES or name in given or is_own or name in ("book", "purpose", "index")):
            continue
        counts = _counted(subject, reference, rows, _MOST_CODES) or {}
        if name == "index_rate":
            counts = {code: size for code, size in counts.items() if code and not looks_like_number(code)}
        translated = {cell_key(code): word or _NO_VALUE for code, word in given.get(name, {}).items()}
        translated = {cell_key(code): _NO_VALUE for code in layout.blank if choices} | translated
        own = {code: _own_meaning(name, code, choices) for code in counts}
        lines: list[ValueLine] = []
        for code, size in counts.items():
            asked = Field(f"code.{number}.{len(lines)}", f"{words.title_of(name)}: {code or 'empty'}")
            value, state = _code_answer(name, code, translated.get(cell_key(code)), own[code], subject)
            options = [*options_of(choices), Option(_NO_VALUE, "No value")] if choices else []
            options = (
                [Option("", "Leave it empty" if not code else "As written"), *options]
                if options and not state and not value
                else options
            )
            suggestions = subject.asks.categories if name == "category" else subject.asks.wanted.columns.get(name, ())
            lines.append(
                ValueLine(
                    code, size, Field(asked.name, asked.label, value, options, state=state, suggestions=suggestions)
                )
            )
        if lines:
            is_usual = any(line.answer.state or line.answer.value != own[line.value] for line in lines)
            hint = "" if choices else _TYPED_CODES.get(name, _TYPED_CODES["category"])
            yield CodeGroup(name, words.title_of(name), reference, hint, lines, own, is_usual)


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
    is_unread = {
        "band": not is_band_label(code) and not re.search(r"\d", code),
        "tenor": parse_tenor(code, "y" if subject.layout.unit_of("tenor") else None) is None
        and not looks_like_number(code),
        "index_rate": True,
    }
    return "", "open" if is_unread.get(name) else ""


@dataclass
class RowChoice:
    """The values of one column, each counted or left out."""

    reference: str
    lines: list[ValueLine]
    watch: Field
    pattern: Field
    absent: Selection
    """What the layout lists that is no value of this file: patterns, and other periods' values."""
    is_unnamed: bool

    @property
    def is_usual(self) -> bool:
        """True if the column chooses rows."""
        return bool(self.watch.value)

    def write(self, writing: Writing) -> None:
        """Add the choice if some value is left out, or a new one is to be asked about."""
        chosen = {"include": list(self.absent.include), "exclude": writing.answers.lines_of(self.pattern)}
        for line in self.lines:
            answer = writing.answers.of(line.answer)
            if answer and (answer != line.answer.value or line.answer.hint == ""):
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
    layout, holding = subject.layout, subject.holding
    unchosen = layout.model_copy(update={"select": {}})
    rows = [rows_read(table, subject, unchosen) for table in subject.tables]
    selections = {cell_key(layout.columns.get(name, name)): chosen for name, chosen in layout.select.items()}
    selections |= {cell_key(reference): chosen for reference, chosen in layout.select.items()}
    options = [Option("include", "Counted"), Option("exclude", "Left out")]
    for number, line in enumerate(lines):
        chosen = selections.get(cell_key(line.reference))
        kind, _, name = line.meaning.value.partition(":")
        is_descriptive = kind in ("keep", "ignore", "named", "") or name in (
            "category",
            "currency",
            "as_of",
            "book",
            "side",
        )
        if not (chosen or (is_descriptive and holding.shape != "vendor")):
            continue
        counts = _counted(subject, line.reference, rows, _MOST_CODES if chosen else _MOST_CHOICES) or {}
        if not (chosen or any(counts)):
            continue
        listed = [*chosen.include, *chosen.exclude] if chosen else []
        found = value_positions(Column("", None, text_array(counts)), listed).tolist() if listed else [-1] * len(counts)
        values: list[ValueLine] = []
        for (value, size), position in zip(counts.items(), found, strict=True):
            answer = "include" if not chosen or 0 <= position < len(chosen.include) else "exclude" * (position >= 0)
            answer = answer or ("include" if ("select", line.reference) in subject.guesses else "")
            # A value that a pattern covers is left to it, so that the pattern can be changed.
            hint = f"By {listed[position]}" if position >= 0 and "*" in listed[position] else ""
            label = f"{line.reference}: {value or 'empty'}"
            asked = Field(
                f"choice.{number}.{len(values)}", label, answer, options, hint, state="" if answer else "open"
            )
            values.append(ValueLine(value, size, asked))
        present = {cell_key(value or NO_LABEL) for value in counts if "*" not in value}
        include, exclude = (
            tuple(value for value in side if cell_key(value) not in present)
            for side in ((chosen.include, chosen.exclude) if chosen else ((), ()))
        )
        yield RowChoice(
            line.reference,
            values,
            tick(f"choice.{number}.watch", f"Ask me when {line.reference} has a new value", is_on=bool(chosen)),
            Field(
                f"choice.{number}.others",
                f"Other values of {line.reference} to leave out",
                "\n".join(exclude),
                hint="One on each line. * stands for any text.",
                kind="lines",
            ),
            Selection(include=include),
            is_unnamed=kind != "ours",
        )


@dataclass
class RowLine:
    """A row's label, and what becomes of the rows that have it."""

    label: Field
    role: Field
    details: dict[str, Field]
    """For a heading, the values that the rows under it take besides their side."""
    shown: str = ""
    """The first such row, with its line."""
    rows: int = 0

    def write(self, writing: Writing) -> None:
        """Add the label under the setting that its role stands for."""
        label, (role, _, side) = writing.answers.of(self.label), writing.answers.of(self.role).partition(":")
        if role and not label and not self.label.value:
            writing.answers.refuse(self.label, "type the text of one of the row's cells, or such as “line 12”")
        elif role == "sections" and label:
            values = {"side": side} | {name: writing.answers.of(asked) for name, asked in self.details.items()}
            if not any(values.values()):
                writing.answers.refuse(self.role, "say what the rows under this heading are, or call it a note")
            writing.put((role, label), {name: value for name, value in values.items() if value})
        elif role and label:
            writing.add(role, label)


def row_line(
    subject: Subject, number: int, label: str, role: str = "", section: Mapping[str, str] | None = None
) -> RowLine:
    """Return the line for one label. `section` is what the rows under it take, if it is a heading."""
    holding, name = subject.holding, f"row.{number}"
    options = options_of(
        _ROLES
        if holding.shape in ("positions", "gap", "dataset")
        else {"": _ROLES[""], "remarks": _ROLES["remarks"], "skip": _ROLES["skip"]}
    )
    sides = holding.words_for("side")
    options += options_of(
        {side: f"From this row down: {title.lower()}" for side, title in sides.items()}, "sections:", "Starts a section"
    )
    options.append(Option("sections", "From this row down: a currency or category", "Starts a section"))
    values = {holding.names.spelt(column): value for column, value in (section or {}).items()}
    side = values.pop("side", "")
    details = {
        column: Field(f"{name}.{index}", f"{words.title_of(column)} of the rows under it", values.get(column, ""))
        for index, column in enumerate(dict.fromkeys(["currency", *(["category"] if sides else []), *values]))
    }
    line = RowLine(
        Field(f"{name}.label", "Row's label", label),
        Field(f"{name}.role", f"What the row {label} is", f"{role}:{side}" if side else role, options),
        details,
    )
    for table in subject.tables if label else ():
        found = np.flatnonzero(label_positions(_as_seen(table, subject.layout), [label]) >= 0)
        line.rows += len(found)
        if len(found) and not line.shown:
            cells = (tidy(column.at(found[0])) for column in table.columns)
            line.shown = f"Line {table.lines[found[0]]}: {' · '.join(filter(None, cells))}"[:90]
    return line


def listed_rows(subject: Subject, columns: Sequence[ColumnLine]) -> list[RowLine]:
    """Return a line for each label that the layout lists, but for those that only name a column of totals."""
    layout, lines = subject.layout, list[RowLine]()
    totalling = {cell_key(line.reference) for line in columns if line.meaning.value == "totals"}
    for label, section in layout.sections.items():
        lines.append(row_line(subject, len(lines), label, "sections", section))
    for role in ("totals", "remarks", "skip"):
        for label in getattr(layout, role):
            line = row_line(subject, len(lines), label, role)
            lines += [] if role == "totals" and cell_key(label) in totalling and not line.rows else [line]
    return lines


def labels_to_offer(subject: Subject, faulty_lines: Collection[int]) -> tuple[list[str], list[str]]:
    """Return the labels of rows that are read and look like totals or notes, and in a short table the others'."""
    likely, others = dict[str, None](), dict[str, None]()
    for table in subject.tables:
        is_read, has_amounts = rows_read(table, subject), _with_amounts(table, subject)
        rows = np.flatnonzero(is_read)
        is_short = subject.holding.shape != "positions" and len(rows) <= _MOST_ROWS_OFFERED
        faulty = rows[np.isin(table.lines[rows], list(faulty_lines))][:_MOST_CHOICES]
        odd = [*np.flatnonzero(is_read & ~has_amounts)[:_MOST_CHOICES], *faulty, *rows[-5:]]
        widths = [sum(not is_filler(column.at(row)) for column in table.columns) for row in rows[:50]]
        seen = _as_seen(table, subject.layout).columns
        for row in sorted({*odd, *(rows if is_short else ())}):
            cells = [tidy(column.at(row)) for column in table.columns if not is_filler(column.at(row))]
            texts = [tidy(column.at(row)) for column in seen]
            texts = [text for text in texts if not (is_filler(text) or looks_like_number(text))]
            label = next(filter(is_total, texts), texts[0] if texts else line_label(int(table.lines[row])))
            is_sparse = row in faulty and len(cells) * 2 <= np.median(widths)
            if (
                is_total(label)
                or is_sparse
                or (not has_amounts[row] and (is_short or len(cells) * 2 <= np.median(widths)))
            ):
                likely[label] = None
            elif is_short:
                others[label] = None
    return list(likely), [label for label in others if label not in likely]
