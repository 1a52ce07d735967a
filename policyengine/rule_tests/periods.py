"""A case's figures as a period. Inline tables go through the same readers as files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from policyengine.basics.problems import InputError, Problem, Problems, Source
from policyengine.basics.trees import Fields, Items, Text, as_tree, fields_at, items_at, locate, text_at
from policyengine.basics.validation import validate
from policyengine.inputs.assembly import assemble
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.tables import Grid, Outline, Place, Table
from policyengine.inputs.formats.text import TextFile
from policyengine.inputs.infer.draft import InferenceContext
from policyengine.inputs.layout import Layout
from policyengine.inputs.period import Period
from policyengine.inputs.period_file import PeriodFile
from policyengine.inputs.reading import read_period
from policyengine.inputs.sources import Folder
from policyengine.rule_tests.reading import PERIOD_KEYS, TABLES
from policyengine.rules.reading.inheritance import without

#: What a case may lay over any book.
_FIGURES = ("facts", "reported", "accepted", "partial_book", "datasets")


class Periods:
    """Reads each book once, however many of a file's cases share it."""

    def __init__(self) -> None:
        self._books: dict[str, Period] = {}

    def of(self, case: Fields, currency: str) -> Period:
        book = without(case, *(key for key in case if key not in ("period", *PERIOD_KEYS)))
        key = repr([currency, book, [locate(book, key).file for key in book]])
        if key not in self._books:
            self._books[key] = _book(book, currency)
        period = self._books[key]
        figures = {name: part for name, part in case.items() if name in _FIGURES}
        own = _assembled(as_tree(figures | {"as_of": str(period.as_of)}, case.source), currency)
        datasets = {name: replace(table, scale=period.scale) for name, table in own.datasets.items()}
        return replace(
            period,
            facts={**period.facts, **own.facts},
            reported={**period.reported, **own.reported},
            datasets={**period.datasets, **datasets},
            accepted={**period.accepted, **own.accepted},
            partial_book=own.partial_book if "partial_book" in case else period.partial_book,
        )


def _book(case: Fields, currency: str) -> Period:
    if "period" not in case:
        if "as_of" not in case:
            raise InputError.at(case.source, "the case has no date; give it `as_of`, here or under `defaults`")
        return _assembled(case, currency)
    if clash := next((key for key in PERIOD_KEYS if key in case), None):
        raise InputError.at(locate(case, clash), f"the period's folder supplies `{clash}`; remove it, or `period`")
    return read_period(_beside(case["period"]), currency)


def _beside(name: Text) -> Path:
    """An inherited case's paths start from the file that it was written in."""
    return Path(name.source.file).parent / name.replace("\\", "/")


def _assembled(case: Fields, currency: str) -> Period:
    origin = _Inline()
    settings = {key: origin.named(part, key) if key in (*TABLES, "datasets") else part for key, part in case.items()}
    tree = as_tree({key: part for key, part in settings.items() if key in (*PERIOD_KEYS, *_FIGURES)}, case.source)
    try:
        return assemble(validate(PeriodFile, tree), tree, origin, currency, Problems())
    except InputError as error:
        raise InputError(map(origin.placed, error.problems)) from None


class _Inline(Folder):
    """Gives each inline table a name, under which it is read as if it were a file."""

    def __init__(self) -> None:
        super().__init__(Path())
        self.texts: dict[str, Text] = {}

    def named(self, part: Any, table: str) -> Any:
        if isinstance(part, Items):
            return items_at((self.named(each, table) for each in part), part.source)
        if isinstance(part, Fields) and part.keys() & {"rows", "file"}:
            return fields_at((self._setting(key, each, table) for key, each in part.items()), part.source)
        if isinstance(part, Fields):
            return fields_at(((key, self.named(each, table)) for key, each in part.items()), part.source)
        if "\n" not in part:
            return text_at(str(_beside(part)), part.source)
        name = f"{table} {len(self.texts) + 1}" if table in self.texts else table
        self.texts[name] = part
        return text_at(name, part.source)

    def _setting(self, key: Any, part: Any, table: str) -> tuple[Text, Any]:
        if key in ("rows", "file"):
            return text_at("file", key.source), self.named(part, table)
        return key, text_at(str(_beside(part)), part.source) if key == "layout" and isinstance(part, Text) else part

    def placed(self, problem: Problem) -> Problem:
        """A fault in an inline table, at its line of the file of tests."""
        if (text := self.texts.get(problem.source.file)) is None:
            return problem
        return Problem(Source(text.source.file, (text.source.line or 0) + (problem.source.line or 0)), problem.message)

    def tables(self, layout: Layout, outline: Outline, named_at: Source, context: InferenceContext) -> list[Table]:
        if layout.file not in self.texts:
            return super().tables(layout, outline, named_at, context)
        return [self._file(layout.file, context).table(outline)]

    def grids(self, layout: Layout, outline: Outline, named_at: Source, context: InferenceContext) -> list[Grid]:
        if layout.file not in self.texts:
            return super().grids(layout, outline, named_at, context)
        grid, written = self._file(layout.file, context).grid(outline), self.texts[layout.file].source
        if layout.file.startswith("datasets") and not layout.range:
            # Its faults are found later, with the rules, so its cells must know their lines in the file of tests.
            lines = [line + (written.line or 0) for line in grid.lines]
            grid = replace(grid, place=replace(grid.place, file=written.file), lines=lines)
        return [grid]

    def _file(self, name: str, context: ReadingContext) -> TextFile:
        return TextFile(Place(name, name), lambda: iter([self.texts[name].encode()]), None, context.note)
