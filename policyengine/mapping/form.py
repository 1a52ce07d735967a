"""The whole mapping form: every setting of a layout as a field, and the layout that its answers give."""

from collections.abc import Collection, Iterator, Mapping
from copy import deepcopy
from typing import Any

from policyengine.basics.problems import InputError
from policyengine.basics.text import capitalised
from policyengine.basics.trees import text_at
from policyengine.inputs.columns import DATE_COLUMNS, MONEY_COLUMNS
from policyengine.inputs.formats.cells import cell_key, is_blank, tidy
from policyengine.inputs.layout import Layout, ReportedLayout
from policyengine.inputs.read.headings import find_columns
from policyengine.inputs.read.positions import RATE_COLUMNS, TERM_COLUMNS
from policyengine.mapping import words
from policyengine.mapping.codes import CodeGroup, RowChoice, code_groups, row_choices
from policyengine.mapping.columns import (
    ColumnLine,
    NotationLine,
    SourceLine,
    Subject,
    Writing,
    across_of,
    column_lines,
    notation_lines,
    source_lines,
)
from policyengine.mapping.export import Settings, layout_of
from policyengine.mapping.fields import Answers, Field, FieldState, Option, options_of, tick
from policyengine.mapping.holdings import Holding, holding_options
from policyengine.mapping.rows import RowLine, labels_to_offer, listed_rows, row_line, rows_read

_SPARE_ROW_LINES = 2
_HEADING_ROWS = {"1": "One", "0": "None", "2": "Two", "3": "Three", "4": "Four", "5": "Five"}
_FIRE_SETTINGS = ("missing_rate", "off_balance_sheet", "rates_as", "negative_balances")
#: For each setting that may be given for the file or column by column, the columns that it bears on.
_BY_COLUMN = {
    "date_order": (*DATE_COLUMNS, "date"),
    "decimal": (*MONEY_COLUMNS, *RATE_COLUMNS, *TERM_COLUMNS, "amount", "figure"),
}


def settings_of(layout: Layout) -> Settings:
    """Return the settings that differ from their defaults, as plain values."""
    settings = layout.model_dump(mode="json", exclude_defaults=True, exclude={"file"}, by_alias=True, warnings=False)
    if "last_band_ends" in settings:
        settings["last_band_ends"] = f"{settings['last_band_ends']:.10g}y"
    if "missing_rate" in settings:
        settings["missing_rate"] = f"{settings['missing_rate'] * 100:.10g}%"
    return settings


class LayoutForm:
    """The form for one table. Where the file cannot be opened as a table, it only asks where the table lies."""

    def __init__(
        self, subject: Subject, holds: str, holdings: Mapping[str, Holding], file_format: str, sheets: Collection[str]
    ) -> None:
        self.file, self.holding, layout = subject.layout.file, subject.holding, subject.layout
        self._before, self._has_table = settings_of(layout), bool(subject.tables)
        self.holds = Field("holds", "This table holds", holds, holding_options(holdings))
        chosen = set(map(cell_key, layout.sheet))
        self.sheets = {
            name: tick(f"sheet.{number}", name, is_on=cell_key(name) in chosen) for number, name in enumerate(sheets)
        }
        self.place = self._place_fields(subject, file_format)
        is_read = [rows_read(table, subject) for table in subject.tables]
        self.columns: list[ColumnLine] = column_lines(subject, is_read)
        self.sources: list[SourceLine] = list(source_lines(subject, self.columns)) if subject.tables else []
        named = self._named_columns()
        self.codes: list[CodeGroup] = list(code_groups(subject, named, is_read))
        self.choices: list[RowChoice] = list(row_choices(subject, self.columns))
        self.rows: list[RowLine] = listed_rows(subject, self.columns) if subject.tables else []
        self.other_rows: list[RowLine] = []
        self.by_column: list[NotationLine] = list(notation_lines(subject, named)) if subject.tables else []
        asked = _FIRE_SETTINGS if file_format == "json" else subject.holding.settings if subject.tables else ()
        self.notation = {name: self._setting_field(name, subject) for name in asked}
        self.vendor = self._vendor_fields(subject, named) if subject.tables else {}
        hint = "Values that mean none, such as 2900-12-31. One on each line."
        self.blank = Field("blank", "Placeholders", "\n".join(layout.blank), hint=hint, kind="lines")

    def offer_rows(self, subject: Subject, faulty_lines: Collection[int]) -> None:
        """Add a line for each row that may be a total or a note, and some blank ones. None changes the layout."""
        if not subject.tables:
            return
        likely, others = labels_to_offer(subject, faulty_lines)
        for label in likely:
            self.rows.append(row_line(subject, len(self.rows), label))
        for label in (*others, *[""] * _SPARE_ROW_LINES):
            self.other_rows.append(row_line(subject, len(self.rows) + len(self.other_rows), label))

    @property
    def fields(self) -> Iterator[Field]:
        """Every field that may be open, guessed or new."""
        yield from (line.meaning for line in self.columns)
        yield from (line.source for line in self.sources)
        yield from (line.answer for group in self.codes for line in group.lines)
        yield from (line.answer for choice in self.choices for line in choice.lines)
        yield from (*self.vendor.values(), *self.notation.values())

    @property
    def has_notation_by_column(self) -> bool:
        """True if some column is written otherwise than the rest."""
        return any(asked.value for line in self.by_column for asked in line.fields.values())

    def settings_from(self, sent: Mapping[str, str]) -> tuple[str, Settings]:
        """Return what the table holds and its layout's settings, or raise `InputError` for each faulty field."""
        writing = Writing(Answers(sent))
        holds, answers = str(writing.answers.of(self.holds)), writing.answers
        if self._has_table:
            self._write_table(writing)
        else:
            writing.settings = {name: value for name, value in self._before.items() if name not in self.place}
        self._write_settings(writing, self.place | self.notation)
        if self.sheets:
            writing.settings["sheet"] = [name for name, asked in self.sheets.items() if answers.of(asked)]
            if not writing.settings["sheet"]:
                answers.refuse(next(iter(self.sheets.values())), "tick the sheet that holds the table")
        try:
            layout = layout_of(self.holding.layout, self.file, writing.settings)
        except InputError as error:
            answers.problems.found += map(words.reworded, error.problems)
        answers.problems.raise_if_any()
        return holds, settings_of(layout)

    def _write_table(self, writing: Writing) -> None:
        # Codes are kept although this file may lack them. A band across the top belongs to its column's line.
        writing.settings["values"] = {
            self.holding.names.spelt(name): deepcopy(codes) for name, codes in self._before.get("values", {}).items()
        }
        if not any(group.name == "band" for group in self.codes):
            writing.settings["values"].pop("band", None)
        parts: list[ColumnLine | SourceLine | CodeGroup | RowChoice | RowLine | NotationLine]
        parts = [
            *self.columns,
            *self.sources,
            *self.codes,
            *self.choices,
            *self.rows,
            *self.other_rows,
            *self.by_column,
        ]
        for part in parts:
            part.write(writing)
        present = {*map(cell_key, [*writing.columns, *writing.settings.get("keep", ())]), "band"}
        writing.settings["values"] = {
            name: codes for name, codes in writing.settings["values"].items() if codes and name in present
        }
        writing.settings["blank"] = writing.answers.lines_of(self.blank)
        for name, asked in self.vendor.items():
            if writing.answers.of(asked):
                writing.put(tuple(name.split(".", 1)), writing.answers.of(asked))
        writing.settings.get("scope", {}).pop(writing.settings.get("across"), None)

    def _write_settings(self, writing: Writing, fields: Mapping[str, Field]) -> None:
        for name, asked in fields.items():
            answer, by_column = writing.answers.of(asked), writing.settings.pop(name, None)
            if isinstance(by_column, dict):
                named = [*writing.columns, *(("rate", "date") if self.holding.shape == "curves" else ())]
                rest = [column for column in named if column in _BY_COLUMN[name]] if answer else []
                writing.settings[name] = dict.fromkeys(rest, answer) | by_column
            elif answer:
                writing.settings[text_at(name, asked.source)] = answer

    def _named_columns(self) -> dict[str, str]:
        """Return the heading of each column that has a name as the form stands."""
        writing = Writing(Answers({}))
        for line in self.columns:
            line.write(writing)
        for source in self.sources:
            source.write(writing)
        return {cell_key(name): reference for name, reference in writing.columns.items()}

    def _place_fields(self, subject: Subject, file_format: str) -> dict[str, Field]:
        if file_format == "json":
            return {}
        rows = Field("heading_rows", "Rows of headings", str(subject.layout.heading_rows), options_of(_HEADING_ROWS))
        typed = ("separator", "encoding") if file_format == "text" else ()
        return {"range": self._setting_field("range", subject), "heading_rows": rows} | {
            name: self._setting_field(name, subject) for name in typed
        }

    def _setting_field(self, name: str, subject: Subject) -> Field:
        given: Any = self._before.get(name, "")
        value = "" if isinstance(given, dict) else {"\t": "tab", " ": "space", True: "true"}.get(given, str(given))
        if name in words.TEXT_SETTINGS:
            label, hint = words.TEXT_SETTINGS[name]
            return Field(name, label, value, hint=hint)
        label, usual, choices = words.CHOICE_SETTINGS[name]
        state: FieldState = "guess" if value and (name,) in subject.guesses else ""
        if not given and (name == "as" or (name,) in subject.unanswered):
            state, usual = "open", "Choose…"
        usual = "Column by column, below" if isinstance(given, dict) else usual
        return Field(name, label, value, [Option("", usual), *options_of(choices)], state=state)

    def _vendor_fields(self, subject: Subject, named: Mapping[str, str]) -> dict[str, Field]:
        """Return the fields that pick a row of a vendor's table, by the path of each one's setting."""
        layout, measure = subject.layout, subject.holding.measure
        if not (isinstance(layout, ReportedLayout) and measure):
            return {}
        cells = (text for column in find_columns(subject.tables[0], named.get("label", "")) for text in column.texts())
        rows = {tidy(text): tidy(text) for text in cells if not is_blank(text)}
        row = layout.row or ""
        fields = {"row": Field("row", "The row to read", row, options_of(rows), state="" if row else "open")}
        across = across_of(subject)
        if across:
            dimensions = options_of({name: capitalised(name) for name in measure.dimensions})
            fields["across"] = Field("across", "The columns stand for", across, dimensions)
        for number, (name, labels) in enumerate(measure.dimensions.items()):
            if name != across:
                value = layout.scope.get(name, subject.asks.currency if name == "currency" else "")
                state: FieldState = "open" if not value else "" if name in layout.scope else "guess"
                label = f"The {name} that the whole row is for"
                fields[f"scope.{name}"] = Field(f"scope.{number}", label, value, state=state, suggestions=labels)
        return fields
