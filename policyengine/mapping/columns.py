"""The part of the mapping form that says what each column is, and what stands in for a column that is not there."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from policyengine.basics.text import capitalised, in_words
from policyengine.inputs import columns as ours
from policyengine.inputs.formats.cells import cell_key, is_blank, quoted, tidy, word_key
from policyengine.inputs.formats.tables import Column, Mask, Table
from policyengine.inputs.layout import GapLayout, Layout, ReportedLayout
from policyengine.inputs.read.bands import is_band_label, parse_tenor
from policyengine.inputs.read.gap import band_meaning
from policyengine.inputs.read.headings import SHEET_NAME, find_columns, is_empty, reference_to
from policyengine.inputs.read.positions import RATE_COLUMNS, TERM_COLUMNS
from policyengine.mapping import words
from policyengine.mapping.asks import Asks
from policyengine.mapping.export import Settings, is_dated
from policyengine.mapping.fields import Answers, Field, FieldState, Option, options_of, tick
from policyengine.mapping.holdings import Holding

_SAMPLES = 3
_SIDE_HEADINGS = {"assets": "asset", "liabilities": "liability", "equity": "equity"}
_IF_ABSENT = {"currency": "The institution's own", "amortisation": "Bullet: all at maturity"}
#: What is typed beside a column, by its meaning.
_TYPED = {"named": "Its name", "band": "Its band", "rates": "Its tenor or currency", "label": "Its label"}
_CONDITIONS: tuple[Mapping[str, Collection[str]], ...] = (
    *({"rate_type": [word]} for word in ours.RATE_TYPES[:3]),
    {"rate_type": ["floating", "managed"]},
    *({"side": [word]} for word in ours.SIDES[:2]),
    {"side": ["receive", "pay"]},
    *({"amortisation": [word]} for word in ours.AMORTISATIONS),
)


@dataclass(frozen=True)
class Subject:
    """The table that a form is about, with its layout so far."""

    holding: Holding
    layout: Layout
    tables: list[Table]
    """One for each sheet."""
    asks: Asks
    guesses: Collection[tuple[str, ...]] = ()
    unanswered: Collection[tuple[str, ...]] = ()
    """The paths of settings that the proposal had to leave open."""
    known_headings: Collection[str] | None = None
    """The headings that the table had when its layout was last confirmed, if it has been."""


@dataclass
class Writing:
    """A layout's settings as a form's answers build them up."""

    answers: Answers
    settings: Settings = field(default_factory=lambda: {"strict": True})

    def put(self, route: tuple[str, ...], value: Any) -> None:
        """Set a setting, or one inside another."""
        settings = self.settings
        for step in route[:-1]:
            settings = settings.setdefault(step, {})
        settings[route[-1]] = value

    def add(self, setting: str, entry: str) -> None:
        """Add an entry to a setting that is a list."""
        self.settings[setting] = list(dict.fromkeys([*self.settings.get(setting, ()), entry]))

    @property
    def columns(self) -> dict[str, str]:
        """The heading of each column that has a name so far."""
        return dict(self.settings.get("columns", {}))

    def name_column(self, name: str, reference: str, asked: Field) -> None:
        """Give a column one of our names, or refuse the field if another column has it."""
        taken = next((other for known, other in self.columns.items() if cell_key(known) == cell_key(name)), reference)
        if taken != reference:
            self.answers.refuse(asked, f"{quoted(taken)} is “{words.title_of(name)}” already; change one of them")
        self.put(("columns", name), reference)


@dataclass
class ColumnLine:
    """One column of the file, and what it means."""

    reference: str
    letters: str
    samples: list[str]
    meaning: Field
    typed: Field
    """The name, band, tenor, currency or label that some meanings take."""
    item: Mapping[str, str]
    """For a gap schedule's column of amounts, all that the layout says of it."""

    def write(self, writing: Writing) -> None:
        """Add this column to the layout. One that is left undecided is refused when the file is read."""
        kind, _, detail = writing.answers.of(self.meaning).partition(":")
        typed = writing.answers.of(self.typed)
        if kind in ("named", "label") and not (detail or typed):
            writing.answers.refuse(self.typed, f"type {_TYPED[kind].lower()} here")
        elif kind in ("keep", "ignore", "totals"):
            writing.add(kind, self.reference)
        elif kind in ("ours", "named"):
            writing.name_column(detail or typed, self.reference, self.meaning)
        elif kind == "band":
            self._write_band(writing, typed)
        elif kind == "rates" and typed:
            writing.name_column(typed, self.reference, self.typed)
        elif kind == "item":
            item = {**self.item, "side": detail, "currency": typed.upper()}
            writing.put(("items", self.reference), {name: value for name, value in item.items() if value})
        elif kind == "label":
            writing.put(("labels", self.reference), detail or typed)
        elif kind == "base":
            writing.put(("base",), self.reference)

    def _write_band(self, writing: Writing, typed: str) -> None:
        if not is_band_label(typed or self.reference):
            writing.answers.refuse(self.typed, "type its band, such as 1-3 months, Over 5 years or Overnight")
        elif typed and self.reference == f"column {self.letters}":
            writing.name_column(typed, self.reference, self.typed)
        elif typed:
            writing.put(("values", "band", self.reference), typed)


def column_lines(subject: Subject, is_read: list[Mask]) -> list[ColumnLine]:
    """Return a line for each column of the table. Sheets that share a heading share its line."""
    lines: dict[str, ColumnLine] = {}
    options = _meanings(subject)
    for table, rows in zip(subject.tables, is_read, strict=True):
        filled = [column for column in table.columns if column.heading or not is_empty(column)]
        for column in filled:
            reference = reference_to(column, table)
            if cell_key(reference) in lines:
                continue
            meaning, typed, item = _meaning_of(column, table, subject, is_first=column is filled[0])
            name = f"column.{len(lines)}"
            lines[cell_key(reference)] = ColumnLine(
                reference,
                table.place.letters(column.index or 0),
                _samples(column, rows),
                Field(name, f"What {reference} is", meaning, options, state=_state(meaning, reference, subject)),
                Field(f"{name}.typed", f"Name, band, tenor or currency of {reference}", typed),
                item,
            )
    return list(lines.values())


def _samples(column: Column, is_read: Mask) -> list[str]:
    """An export is often sorted by product, so the rows are taken from the top and then from all the way down."""
    rows = np.flatnonzero(is_read)
    texts = (tidy(column.at(row)) for row in (*rows[:200], *rows[200 :: len(rows) // 2000 + 1]))
    return [text[:40] for text in dict.fromkeys(texts) if not is_blank(text)][:_SAMPLES]


def _state(meaning: str, reference: str, subject: Subject) -> FieldState:
    if not meaning:
        return "open"
    known = subject.known_headings
    if known is not None and not is_dated(reference) and cell_key(reference) not in map(cell_key, known):
        return "new"
    routes = [("columns", meaning.partition(":")[2]), ("ignore", reference)]
    return "guess" if any(route in subject.guesses for route in routes) else ""


def _meanings(subject: Subject) -> list[Option]:
    holding, options = subject.holding, [Option("ignore", "Ignore it")]
    if holding.shape in ("positions", "gap"):
        options += [Option("keep", "Keep it, for filters and groups"), Option("named", "Keep it under another name…")]
        own = [name for name in subject.asks.wanted.columns if name not in holding.columns]
        options += options_of({name: capitalised(name) for name in own}, "named:", "Read by the policy")
    if holding.shape == "gap":
        options += [Option("band", "Amounts of one band", "Amounts"), Option("totals", "A total or a gap", "Amounts")]
        sides = {side: f"Amounts of one item: {label.lower()}" for side, label in words.GAP_SIDES.items()}
        options += options_of(sides, "item:", "Amounts") if holding.layout is GapLayout else []
    if holding.shape == "curves":
        options.append(Option("rates", "Rates for one tenor, date or currency"))
    if holding.measure:
        labels = {label: capitalised(label.replace("_", " ")) for label in _labels(subject)}
        options += [Option("base", "The base case", "Figures"), *options_of(labels, "label:", "Figures")]
        options.append(Option("label", "Another label…", "Figures"))
    for group, titles in holding.groups.items():
        options += options_of(titles, "ours:", group)
    return options


def across_of(subject: Subject) -> str:
    """Return the dimension that a vendor's columns stand for: as the layout says, or else the likeliest."""
    dimensions = subject.holding.measure.dimensions if subject.holding.measure else {}
    if isinstance(subject.layout, ReportedLayout) and subject.layout.across in dimensions:
        return subject.layout.across or ""
    return max(dimensions, key=lambda name: len(dimensions[name]), default="")


def _labels(subject: Subject) -> tuple[str, ...]:
    return subject.holding.measure.dimensions.get(across_of(subject), ()) if subject.holding.measure else ()


def _meaning_of(column: Column, table: Table, subject: Subject, *, is_first: bool) -> tuple[str, str, dict[str, str]]:
    """Return what the layout makes of a column: its meaning on the form, what is typed beside it, and its item."""
    layout, holding = subject.layout, subject.holding

    def is_listed(references: Collection[str]) -> bool:
        return any(column in find_columns(table, reference) for reference in references)

    for written, reference in layout.columns.items():
        if is_listed([reference]):
            return *_named(written, subject), {}
    for setting in ("ignore", "keep", *(["totals"] if holding.shape == "gap" else [])):
        if is_listed(getattr(layout, setting)):
            return "ignore" if setting == "keep" and holding.shape == "curves" else setting, "", {}
    for reference, item in layout.items.items() if isinstance(layout, GapLayout) else ():
        if is_listed([reference]):
            return f"item:{item.get('side', 'net')}", item.get("currency", ""), dict(item)
    if isinstance(layout, ReportedLayout):
        given = [label for reference, label in layout.labels.items() if is_listed([reference])]
        given = given or [label for label in _labels(subject) if word_key(label) == word_key(column.heading)]
        if given:
            return (f"label:{given[0]}", "", {}) if given[0] in _labels(subject) else ("label", given[0], {})
        if is_listed([layout.base or ""] if layout.base else []):
            return "base", "", {}
        if is_first and "label" not in layout.columns:
            return "ours:label", "", {}
    if is_listed(layout.select) and cell_key(column.heading) not in holding.columns:
        return "ignore" if holding.shape == "curves" else "keep", "", {}
    return *_by_heading(column.heading, subject), {}


def _named(written: str, subject: Subject) -> tuple[str, str]:
    holding, name = subject.holding, subject.holding.names.spelt(written)
    if name in holding.columns:
        return f"ours:{name}", ""
    if holding.shape == "curves":
        return "rates", written
    if holding.shape == "gap" and is_band_label(written):
        return "band", written
    return (f"named:{name}", "") if name in subject.asks.wanted.columns else ("named", written)


def _by_heading(heading: str, subject: Subject) -> tuple[str, str]:
    """Return the meaning that a strict layout gives a heading which it does not list, or none."""
    layout, holding, key = subject.layout, subject.holding, cell_key(heading)
    if key in holding.columns and key not in map(holding.names.spelt, [*layout.columns, *layout.constants]):
        return f"ours:{key}", ""
    if holding.table and holding.names.spelt(heading) in holding.columns.keys() - {*layout.columns, *layout.constants}:
        return f"ours:{holding.names.spelt(heading)}", ""
    if holding.shape == "gap" and is_band_label(band_meaning(layout, heading)):
        return "band", "" if band_meaning(layout, heading) == heading else band_meaning(layout, heading)
    if holding.layout is GapLayout and key in _SIDE_HEADINGS:
        return f"item:{_SIDE_HEADINGS[key]}", ""
    unit = layout.unit_of("tenor")
    is_tenor = parse_tenor(heading, unit[0] if unit in words.TERM_UNITS else None) is not None
    return ("rates" if holding.shape == "curves" and (is_tenor or is_dated(heading)) else ""), ""


@dataclass
class SourceLine:
    """One of our columns that no column of the file is given to: every row's value, or a second use of a column."""

    name: str
    source: Field
    typed: Field | None
    """Every row's value, where it is not one of our words."""
    is_usual: bool

    def write(self, writing: Writing) -> None:
        """Add the value or the column, unless a column has meanwhile been given this meaning."""
        kind, _, detail = writing.answers.of(self.source).partition(":")
        typed = writing.answers.of(self.typed) if self.typed else ""
        if self.name in writing.columns:
            return
        if kind == "column":
            writing.put(("columns", self.name), detail)
        elif detail or (typed and (kind or typed != (self.typed and self.typed.value))):
            writing.put(("constants", self.name), detail or typed)
        elif kind and self.typed:
            writing.answers.refuse(self.typed, "type the value that every row has")


def source_lines(subject: Subject, lines: list[ColumnLine]) -> Iterator[SourceLine]:
    """Yield a line for each of our columns, and each that the policy reads, which no column has as its meaning."""
    layout, holding = subject.layout, subject.holding
    given = set(_names_given(lines, holding))
    constants = {holding.names.spelt(name): value for name, value in layout.constants.items()}
    columns = {holding.names.spelt(name): cell_key(reference) for name, reference in layout.columns.items()}
    in_sections = {holding.names.spelt(name) for values in layout.sections.values() for name in values}
    references = {line.reference: f"By the column {line.reference}" for line in lines}
    references |= {SHEET_NAME: "By the sheet's name"} if layout.sheet else {}
    own = subject.asks.wanted.columns if holding.shape == "positions" else ()
    for number, name in enumerate(dict.fromkeys([*holding.columns, *own, *constants])):
        if name in given:
            continue
        choices, title = holding.words_for(name), words.title_of(name)
        is_required = name in holding.required and name not in in_sections
        absent = "Given by the headings above the rows" if name in in_sections else _IF_ABSENT.get(name, "Not given")
        options = [Option("", "Choose…" if is_required else absent)]
        options += options_of(choices, "value:", "The same for every row")
        options += [] if choices else [Option("value", "The same for every row…")]
        options += options_of(references, "column:", "Told by a column's values")
        value = next((f"column:{listed}" for listed in references if cell_key(listed) == columns.get(name)), "")
        if name in constants:
            value = f"value:{constants[name]}" if choices else "value"
        state: FieldState = "open" if is_required and not value else ""
        if ("constants", name) in subject.guesses or (not (value or state) and _is_missed(name, subject)):
            state = state or "guess"
        typed = Field(f"source.{number}.typed", f"{title} of every row", constants.get(name, ""))
        yield SourceLine(
            name,
            Field(f"source.{number}", title, value, options, state=state),
            None if choices else typed,
            is_usual=bool(value or state or name in (*holding.required, *holding.usual) or name in columns),
        )


def _is_missed(name: str, subject: Subject) -> bool:
    """Return True if a person who maps the table for the first time should see that it lacks this column."""
    holding = subject.holding
    if subject.known_headings is not None:
        return False
    is_read = holding.shape == "positions" and name in subject.asks.needed.columns and name not in holding.columns
    return is_read or any(route[1:] == (name,) for route in subject.unanswered)


def _names_given(lines: list[ColumnLine], holding: Holding) -> Iterator[str]:
    """Yield the name that each column's meaning gives it, if any. One that is kept goes by its own heading."""
    for line in lines:
        kind, _, name = line.meaning.value.partition(":")
        if kind in ("ours", "named"):
            yield name or cell_key(line.typed.value)
        elif kind == "keep" and cell_key(line.reference) not in holding.columns:
            yield cell_key(line.reference)


@dataclass
class NotationLine:
    """How one column is written, where that differs from the rest of the file."""

    name: str
    title: str
    fields: dict[str, Field]
    """By setting."""

    def write(self, writing: Writing) -> None:
        """Add what differs. A date order or decimal mark for one column turns the file's into one for each."""
        is_rates = self.name in ("rate", "tenor") and self.name not in writing.columns
        if self.name not in writing.columns and not is_rates:
            return
        for setting, asked in self.fields.items():
            answer = writing.answers.of(asked)
            if not answer or (is_rates and setting in ("fill_down", "only_for")):
                continue
            if setting == "fill_down":
                writing.add(setting, self.name)
            elif setting == "only_for":
                writing.put((setting, self.name), json.loads(answer))
            else:
                writing.put((setting, self.name), answer.split("+") if setting == "date_order" else answer)


def notation_lines(subject: Subject, names: Collection[str]) -> Iterator[NotationLine]:
    """Yield a line for each named column, and in a table of rates for its rates and tenors wherever they stand."""
    layout, is_rates = subject.layout, subject.holding.shape == "curves"
    for number, name in enumerate(dict.fromkeys([*names, *(("rate", "tenor") if is_rates else ())])):
        title, given = words.title_of(name), dict[str, tuple[str, str, Mapping[str, str]]]()
        if name in (*ours.DATE_COLUMNS, "date"):
            orders = layout.date_orders_of(name) if isinstance(layout.date_order, dict) else ()
            given["date_order"] = "Dates", "+".join(orders), date_orders()
        if name in (*ours.MONEY_COLUMNS, *RATE_COLUMNS, *TERM_COLUMNS, "amount"):
            mark = layout.decimal_of(name) if isinstance(layout.decimal, dict) else None
            given["decimal"] = "Decimal mark", mark or "", words.DECIMAL_MARKS
        if name in (*RATE_COLUMNS, *TERM_COLUMNS, "tenor"):
            units = words.RATE_UNITS if name in RATE_COLUMNS else words.TERM_UNITS
            given["units"] = "Unit", layout.unit_of(name) or "", units
        if subject.holding.table:
            units_by_name = {cell_key(column): unit for column, unit in subject.holding.table.dataset.columns.items()}
            units = {"ratio": words.RATE_UNITS, "years": words.TERM_UNITS}.get(units_by_name.get(name, ""), {})
            given = {"units": ("Unit", layout.unit_of(name) or "", units)} if units else {}
        elif name in ours.RATE_COLUMNS:
            digits = {str(count): f"{count}: 425 is {425 / 10**count:.{count}f}" for count in range(1, 10)}
            given["implied_decimals"] = "Decimals with no mark", str(layout.implied_decimals.get(name) or ""), digits
        rows = next((rows for written, rows in layout.only_for.items() if cell_key(written) == name), None)
        if subject.holding.shape == "positions" and (rows or name not in subject.holding.required):
            conditions = {json.dumps(rows): _in_words(rows) for rows in (*_CONDITIONS, *([rows] if rows else []))}
            given["only_for"] = "Holds only where", json.dumps(rows) if rows else "", conditions
        fields = {
            setting: Field(f"notation.{number}.{setting}", label, value, [Option("", "As usual"), *options_of(choices)])
            for setting, (label, value, choices) in given.items()
        }
        if name in names:
            is_on = name in map(subject.holding.names.spelt, layout.fill_down)
            fields["fill_down"] = tick(f"notation.{number}.fill_down", "A blank repeats the cell above", is_on=is_on)
        yield NotationLine(name, title, fields)


def date_orders() -> dict[str, str]:
    """Return each form of date that one column may have, with its label. Day numbers may stand among other dates."""
    mixed = {f"{order}+day_number": f"{words.DATE_ORDERS[order]}, or day numbers" for order in words.DATE_ORDERS}
    del mixed["day_number+day_number"]
    return words.DATE_ORDERS | mixed


def _in_words(rows: Mapping[str, Collection[str]]) -> str:
    parts = (f"{name} is {in_words(values, 'or')}".replace("_", " ") for name, values in rows.items())
    return capitalised(in_words(parts))
