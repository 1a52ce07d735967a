"""All that the mapping screen shows of one table: its form, its first rows, and what it reads as under its layout."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from policyengine.basics.problems import InputError, Problem, Problems
from policyengine.basics.text import in_words, sentence
from policyengine.inputs.formats.cells import cell_key, quoted, tidy
from policyengine.inputs.formats.tables import Table, column_letters
from policyengine.inputs.infer import vocabulary
from policyengine.inputs.infer.saving import with_labels
from policyengine.inputs.layout import Layout, ReportedLayout
from policyengine.inputs.read.rows import line_in
from policyengine.mapping import words
from policyengine.mapping.asks import Asks
from policyengine.mapping.columns import Subject
from policyengine.mapping.export import Export, Settings, headings_of, layout_of, place_of
from policyengine.mapping.fields import Field
from policyengine.mapping.form import LayoutForm, settings_of
from policyengine.mapping.holdings import Holding, holdings_under
from policyengine.mapping.kept import LayoutVersion
from policyengine.mapping.reading import Reading, reading_of
from policyengine.mapping.rows import with_total_in_sight
from policyengine.mapping.starts import ASKED_ON_THE_FORM, Start, proposed_start

_ROWS_SHOWN = 8
_MOST_CELLS_ACROSS = 60


@dataclass
class Excerpt:
    """Some rows of a file as they lie."""

    letters: list[str] = field(default_factory=list)
    rows: list[tuple[int, list[str], str]] = field(default_factory=list)
    """Each with its line, its cells, and `heading`, `outside` or nothing."""


@dataclass
class Review:
    """One table under its layout. It can be confirmed if nothing is open and it is read with no problem."""

    start: Start
    """With the settings exactly as the form gives them."""
    form: LayoutForm
    excerpt: Excerpt
    headings: list[str]
    changes: list[str] = field(default_factory=list)
    """How the export differs from the one that its layout was confirmed for, as sentences."""
    problems: list[str] = field(default_factory=list)
    beside: dict[str, str] = field(default_factory=dict)
    """By a field's name, a problem that it would settle."""
    reading: Reading | None = None
    """None if it cannot be read."""

    @property
    def open_fields(self) -> list[Field]:
        """Those that must still be answered."""
        return [asked for asked in self.form.fields if asked.state == "open"]

    @property
    def can_be_confirmed(self) -> bool:
        """True if the table is read as its layout stands."""
        return self.reading is not None and not self.open_fields

    @property
    def is_unchanged(self) -> bool:
        """True if a layout that was confirmed for an earlier export leaves nothing to look at."""
        return self.can_be_confirmed and not self.changes and not any(asked.state for asked in self.form.fields)


def review_of(export: Export, start: Start, asks: Asks, confirmed: LayoutVersion | None = None) -> Review:
    """Return the table under its layout. `confirmed` is the kept layout that it started from, if any.

    Nothing is raised: a file that cannot be opened gives a review with problems, whose form asks where the table is.
    """
    holdings = holdings_under(asks)
    if "strict" not in start.settings or start.holds not in holdings:
        start = proposed_start(export, start.holds if start.holds in holdings else "", place_of(start.settings), asks)
    holding, problems = holdings[start.holds], Problems()
    layout, file_format, sheets, tables = holding.layout(file=export.file), "text", [], []
    with problems.gathering():
        layout = layout_of(holding.layout, export.file, start.settings)
        file_format, sheets = export.format, export.sheets(with_hidden=True)
        if sheets and not layout.sheet:
            layout = layout.model_copy(update={"sheet": tuple(sheets[:1])})
        if file_format != "json":
            tables = export.tables(layout, is_large=holding.shape == "positions")
    headings = list(dict.fromkeys(heading for table in tables for heading in headings_of(table)))
    if tables:
        headings += export.headings_beyond_range(layout, tables[0])
    changes, guesses = list[str](), list(start.guesses)
    if confirmed and tables:
        changes = _changes(export, layout, headings, confirmed)
        layout = _with_renamed_columns(layout, headings, confirmed, guesses)
    elif len(tables) == 1:
        layout = with_total_in_sight(_with_lasting_labels(layout, tables[0], holding), tables[0])
    known = confirmed.headings if confirmed else None
    subject = Subject(holding, layout, tables, asks, guesses, start.unanswered, known)
    form = LayoutForm(subject, start.holds, holdings, file_format, sheets)
    settings = settings_of(layout)
    with problems.gathering():
        settings = form.settings_from({})[1]
    if tables and holding.shape != "positions" and not problems.found:
        area = export.range_needed(layout_of(holding.layout, export.file, settings), tables[0])
        if area:
            settings["range"] = form.place["range"].value = area
    review = Review(start.model_copy(update={"settings": settings}), form, _excerpt(export, layout, tables), headings)
    review.changes = changes
    if not problems.found:
        with problems.gathering():
            review.reading = reading_of(export, holding, layout_of(holding.layout, export.file, settings))
    _ask_for_the_unit(review)
    form.offer_rows(subject, {problem.source.line for problem in problems.found if problem.source.line})
    _tell(review, problems.found)
    told = {_gist(words.told(problem)) for problem in problems.found}
    review.start.doubts = [doubt for doubt in start.doubts if _gist(doubt) not in told]
    return review


def _gist(told: str) -> str:
    """Return a problem's place and first words, which the proposal and the strict reading share if it is the same."""
    place, _, message = told.partition(": ")
    return f"{place} {message[:20].casefold()}"


def _changes(export: Export, layout: Layout, headings: Sequence[str], confirmed: LayoutVersion) -> list[str]:
    """Return a sentence for each way in which the layout might now read the export wrongly, unnoticed."""
    changes = []
    new = _not_among(headings, confirmed.headings)
    if new:
        changes.append(f"New since the layout was confirmed: {in_words(map(quoted, new))}.")
    meanings = {cell_key(reference): name for name, reference in confirmed.settings.get("columns", {}).items()}
    for heading in _not_among(confirmed.headings, headings):
        gave = meanings.get(cell_key(heading))
        changes.append(f"{quoted(heading)} has gone" + (f". It gave “{words.title_of(gave)}”." if gave else "."))
    is_by_letter = any(re.fullmatch("column [A-Z]+", heading) for heading in headings)
    if is_by_letter and not changes and list(map(cell_key, headings)) != list(map(cell_key, confirmed.headings)):
        changes.append("The columns are in another order, and some are known only by their letters. Check those.")
    labels = (*layout.totals, *layout.skip, *layout.remarks, *layout.sections)
    by_line = [label for label in labels if line_in(label)]
    if by_line:
        changes.append(f"Some rows are known only by their lines, which may have moved. Check {in_words(by_line)}.")
    is_assumed = layout.constants or layout.scale or "currency" not in layout.columns
    rests_on_name = is_assumed or not layout.heading_rows or isinstance(layout, ReportedLayout)
    if rests_on_name and not confirmed.is_for(export.lasting_name, layout.sheet):
        changes.append(
            f"The layout was confirmed for {confirmed.title}. Check that what the headings cannot show, such as the "
            "side, the currency and the scale, holds for this table too."
        )
    if confirmed.settings.get("values", {}).get("index_rate"):
        changes.append("The rates of the indices are those typed for an earlier period. Type this period's.")
    return changes


def _not_among(headings: Iterable[str], others: Iterable[str]) -> list[str]:
    known = set(map(cell_key, others))
    return [heading for heading in headings if cell_key(heading) not in known]


def _with_renamed_columns(
    layout: Layout, headings: Sequence[str], confirmed: LayoutVersion, guesses: list[tuple[str, ...]]
) -> Layout:
    """Return the layout with a new heading in place of each lost one that it resembles or whose place it has."""
    listed = [*layout.columns.values(), *layout.keep, *layout.ignore]
    new, columns = _not_among(_not_among(headings, confirmed.headings), listed), dict(layout.columns)
    for name, reference in layout.columns.items():
        if not _not_among([reference], headings) or reference not in confirmed.headings:
            continue
        place = confirmed.headings.index(reference)
        in_its_place = list(headings[place : place + 1]) if len(headings) == len(confirmed.headings) else []
        alike = [heading for heading in new if vocabulary.guess_column(heading) == name]
        successor = next((heading for heading in (*alike, *in_its_place) if heading in new), None)
        if successor:
            columns[name] = successor
            guesses.append(("columns", name))
    return layout.model_copy(update={"columns": columns})


def _with_lasting_labels(layout: Layout, table: Table, holding: Holding) -> Layout:
    """Return the layout with a row's own text in place of its line, wherever that tells it from the rest."""
    lines = list(filter(None, map(line_in, (*layout.totals, *layout.skip, *layout.remarks))))
    return with_labels(layout, table, holding.names) if lines and all(line in table.lines for line in lines) else layout


def _excerpt(export: Export, layout: Layout, tables: Sequence[Table]) -> Excerpt:
    """Return the top of the file, down to the table's first rows, and the end of a table that is longer."""
    try:
        grid = export.head(layout)
    except InputError:
        return Excerpt()
    table, area = tables[0] if tables else None, layout.area
    first = table.heading_line if table else 0
    under = int(table.lines[0]) if table and len(table) else first + 1
    numbered = [(line, row) for line, row in zip(grid.lines, grid.rows, strict=True) if any(row)]
    above = [pair for pair in numbered if pair[0] < under]
    below = [pair for pair in numbered if pair[0] >= under]
    shown = [*above[-10:], *below[: _ROWS_SHOWN if table and len(below) > 30 else 30]]
    if table and len(below) > 30:
        for row in range(max(len(table) - 3, _ROWS_SHOWN), len(table)):
            cells = {column.index or 0: column.at(row) for column in table.columns}
            indices = range(-table.place.first_column, max(cells, default=0) + 1)
            shown.append((int(table.lines[row]), [cells.get(index, "") for index in indices]))
    shown = sorted(dict(shown).items())
    width = max(
        (index + 1 for _, row in shown for index, text in enumerate(row[:_MOST_CELLS_ACROSS]) if text), default=0
    )

    def role(line: int) -> str:
        if line < first or (area and area.last_line and line > area.last_line):
            return "outside"
        return "heading" if table and line < under else ""

    rows = [(line, [tidy(text)[:60] for text in [*row, *[""] * width][:width]], role(line)) for line, row in shown]
    return Excerpt(list(map(column_letters, range(width))), rows)


def _ask_for_the_unit(review: Review) -> None:
    asked = review.form.notation.get("rates_as")
    if asked and not asked.value and review.reading and review.reading.may_be_fractions:
        asked.state, asked.options = "open", [asked.options[0]._replace(label="Choose…"), *asked.options[1:]]
        review.beside[asked.name] = "Every rate is under 0.25. Say whether they are percentages or fractions."


def _tell(review: Review, problems: Sequence[Problem]) -> None:
    """Give the review each kind of problem once, and beside the field that would settle it too."""
    kinds: dict[object, list[Problem]] = {}
    for problem in problems:
        if not problem.source.file and problem.source.cell:
            review.beside[problem.source.cell] = sentence(problem.message)
        elif not (review.open_fields and any(asked in problem.message for asked in ASKED_ON_THE_FORM)):
            kind = re.sub(r"(?<!\()'[^']*'| \(and [\d,]+ more.*", "", problem.message)
            is_same_line = any(other.source.line == problem.source.line for other in kinds.get(kind, ()))
            kinds.setdefault(problem.message if is_same_line else kind, []).append(problem)
    fields = review.form.place | review.form.notation
    for first, *others in kinds.values():
        review.problems.append(words.told(first, [other.source for other in others]))
        for name in words.settings_named(first.message):
            if name in fields:
                review.beside.setdefault(name, words.told(first).partition("; ")[0].removesuffix(".") + ".")


def moved(export: Export, review: Review, holds: str, settings: Settings, asks: Asks) -> Settings:
    """Return the settings to go on with: only those of its place, if the table is no longer the one that was mapped."""
    holdings, before = holdings_under(asks), review.start
    holding, was = holdings[holds], holdings[before.holds]
    if (
        holding.shape != was.shape
        or ((holding.measure or holding.table) and holds != before.holds)
        or not review.headings
    ):
        is_fire = "missing_rate" in review.form.notation and holding.shape == was.shape
        return settings if is_fire else place_of(settings)
    settings = {name: value for name, value in settings.items() if name in {*holding.layout.model_fields, "as"}}
    if place_of(settings) != place_of(before.settings):
        with suppress(InputError):
            sought = layout_of(Layout, export.file, place_of(settings) | {"keep": review.headings})
            headings = headings_of(export.first_rows(sought))
            if 2 * len(_not_among(review.headings, headings)) < len(review.headings):
                return settings
        return place_of(settings)
    return settings
