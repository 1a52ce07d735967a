"""Measures laid out in a grid: a line for each measure and scope, and a column for each label of one dimension."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from policyengine.basics.display import show_scope, with_scope
from policyengine.basics.text import capitalised, in_words, match_key
from policyengine.evaluation.result import MeasureValue
from policyengine.reports.context import ReportContext, label_of, some_of
from policyengine.reports.document import Cell, Column, Table, figures, row

#: With no more lines than this, and more columns, a grid is turned on its side.
MOST_TO_TURN = 6
MOST_REASONS = 6


@dataclass(frozen=True)
class Line:
    title: str
    scope: dict[str, str] = field(default_factory=dict)
    cells: dict[str, Cell] = field(default_factory=dict)
    """By label."""
    total: Cell | None = None
    kind: Literal["plain", "part", "total"] = "plain"

    @property
    def heading(self) -> str:
        return with_scope(self.title, self.scope)


def lines_of(context: ReportContext, values: Iterable[MeasureValue], across: str) -> list[Line]:
    """Return one measure's values as lines. Values that do not vary by `across` are left out."""
    lines: dict[tuple[str, ...], Line] = {}
    for measure in values:
        if across in measure.scope:
            scope = {name: label for name, label in measure.scope.items() if name != across}
            line = lines.setdefault(tuple(scope.values()), Line(title_of(measure), scope))
            line.cells[measure.scope[across]] = cell_of(context, measure)
    return list(lines.values())


def title_of(measure: MeasureValue) -> str:
    mark = ", as reported" if measure.reported else ", from reported figures" if measure.rests_on_reported else ""
    return capitalised(measure.title) + mark


def cell_of(context: ReportContext, measure: MeasureValue) -> Cell:
    """Return a measure's figure, with the book's beneath it if it rests on a reported one."""
    ours = () if measure.ours is None else (f"Book: {context.figure(measure.ours, measure.unit).text}",)
    return replace(context.figure(measure.value, measure.unit), details=ours)


def grid(lines: Sequence[Line], across: str, title: str = "", note: str = "", *, turned: bool | None = None) -> Table:
    labels: dict[str, str] = {}
    for line in lines:
        for label in line.cells:
            labels.setdefault(match_key(label), label_of(across, label))
    has_totals = any(line.total for line in lines)
    body = []
    for line in lines:
        by_key = {match_key(label): cell for label, cell in line.cells.items()}
        body.append([*(by_key.get(key, Cell()) for key in labels), *([line.total or Cell()] if has_totals else [])])
    headings = [*labels.values(), *(["Total"] if has_totals else [])]
    if turned is None:
        turned = len(lines) <= MOST_TO_TURN < len(headings)
    if not turned:
        rows = [row(line.heading, *cells, kind=line.kind) for line, cells in zip(lines, body, strict=True)]
        return Table((Column(""), *figures(*headings)), tuple(rows), title, note, scaled=True)
    rows = [
        row(heading, *cells, kind="total" if index == len(labels) else "plain")
        for index, (heading, *cells) in enumerate(zip(headings, *body, strict=True))
    ]
    columns = (Column(capitalised(across.replace("_", " "))), *figures(*(line.heading for line in lines)))
    return Table(columns, tuple(rows), title, note, scaled=True)


def reasons(context: ReportContext, values: Iterable[MeasureValue]) -> list[str]:
    """Return why some of these measures have no figure, in a sentence for each reason."""
    titles: dict[str, dict[str, None]] = {}
    for measure in values:
        if measure.reason:
            titles.setdefault(measure.reason, {})[title_of(measure)] = None
    return [f"{some_of([*names], 3)}: {context.because(reason)}" for reason, names in titles.items()][:MOST_REASONS]


def side_by_side(context: ReportContext, values: Iterable[MeasureValue]) -> Iterator[Table]:
    """Yield a table for the measures that share their dimensions, a row to a scope. Single figures are listed."""
    by_dimensions: dict[tuple[str, ...], dict[str, Line]] = {}
    for measure in values:
        lines = by_dimensions.setdefault(tuple(sorted(measure.scope)), {})
        order = next(iter(lines.values())).scope if lines else measure.scope
        line = lines.setdefault(measure.name, Line(title_of(measure), order))
        label = capitalised(show_scope({name: measure.scope[name] for name in order}))
        line.cells[label] = cell_of(context, measure)
    for dimensions, lines in sorted(by_dimensions.items(), key=lambda item: not item[0]):
        if dimensions:
            across = in_words(next(iter(lines.values())).scope)
            yield grid([replace(line, scope={}) for line in lines.values()], across, turned=True)
        else:
            rows = tuple(row(line.title, line.cells[""]) for line in lines.values())
            yield Table((Column(""), *figures("Figure")), rows, scaled=True)
