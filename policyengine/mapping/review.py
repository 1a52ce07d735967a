"""All that the mapping screen shows of one table: its form, its first rows, and what it reads as under its layout."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any, cast

import pandas as pd
from pydantic import BaseModel

from policyengine.basics.display import show
from policyengine.basics.problems import InputError, Problem, Problems, Source
from policyengine.basics.text import capitalised, in_words, sentence
from policyengine.basics.trees import fields_at
from policyengine.inputs.assembly import PeriodReader
from policyengine.inputs.datasets import read_dataset
from policyengine.inputs.formats.cells import cell_key, quoted, tidy, word_key
from policyengine.inputs.formats.tables import Table, column_letters, lines_in_words
from policyengine.inputs.infer import vocabulary
from policyengine.inputs.infer.draft import InferenceContext
from policyengine.inputs.infer.proposing import TableKind, scale_stated
from policyengine.inputs.infer.saving import with_labels
from policyengine.inputs.layout import CurveLayout, GapLayout, Layout, ReportedLayout
from policyengine.inputs.period import Period
from policyengine.inputs.proposal import propose
from policyengine.inputs.read.headings import find_columns, translated
from policyengine.inputs.read.rows import line_in
from policyengine.inputs.table_reading import outline_for, schedule_in
from policyengine.mapping import words
from policyengine.mapping.asks import Asks
from policyengine.mapping.columns import Subject
from policyengine.mapping.export import Export, Settings, headings_of, layout_of, place_of
from policyengine.mapping.form import LayoutForm, settings_of
from policyengine.mapping.holdings import Holding, holdings_under
from policyengine.mapping.kept import LayoutVersion
from policyengine.starter.exports import first_rows, rows_as_read

_ROWS_SHOWN = 8
_MOST_CELLS_ACROSS = 60
#: Rates that are all under this are likelier to be fractions than percentages.
_LOWEST_LIKELY_RATE = 0.0025
#: The reader's messages that say no more than a field which is still open.
_ASKED_ON_THE_FORM = ("is not in the layout", "no column for", "translates codes", "does not list", "` is missing")


class Start(BaseModel):
    """What a table is taken to hold and its layout so far, with what is doubtful about them."""

    holds: str = ""
    """Empty where the table's headings are to decide."""
    settings: Settings = {}
    """Without `strict`, they only say where the table lies, and the rest is yet to be proposed."""
    guesses: list[tuple[str, ...]] = []
    unanswered: list[tuple[str, ...]] = []
    doubts: list[str] = []


class Total(BaseModel):
    """The rows of one side, currency and category, as read. The balance is in whole units of that currency."""

    side: str
    currency: str
    category: str
    rows: int
    balance: float
    rate: float | None = None
    """The average by balance, of the rows that have one."""


class Summary(BaseModel):
    """What a table gives a period."""

    totals: list[Total] = []
    currencies: list[str] = []
    """Those of its amounts, or of its rates."""
    figures: int = 0
    """How many rates or reported figures it has."""

    @property
    def by_side(self) -> list[Total]:
        """A total for each side and currency, with no category."""
        sides: dict[tuple[str, str], Total] = {}
        for part in self.totals:
            whole = Total(side=part.side, currency=part.currency, category="", rows=0, balance=0)
            whole = sides.setdefault((part.side, part.currency), whole)
            whole.rows, whole.balance = whole.rows + part.rows, whole.balance + part.balance
        return list(sides.values())


@dataclass
class Excerpt:
    """Some rows of a file as they lie."""

    letters: list[str] = field(default_factory=list)
    rows: list[tuple[int, list[str], str]] = field(default_factory=list)
    """Each with its line, its cells, and `heading`, `outside` or nothing."""
    size: int = 0
    """How many rows the table has under its headings."""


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
    summary: Summary | None = None
    rows: Sequence[Mapping[str, str]] = ()
    """The first rows as read."""
    cautions: list[str] = field(default_factory=list)
    """What will fail a control."""
    notes: list[str] = field(default_factory=list)

    @property
    def open_count(self) -> int:
        """How many fields must still be answered."""
        return sum(asked.state == "open" for asked in self.form.fields)

    @property
    def can_be_confirmed(self) -> bool:
        """True if the table is read as its layout stands."""
        return self.summary is not None and not self.open_count

    @property
    def is_unchanged(self) -> bool:
        """True if a layout that was confirmed for an earlier export leaves nothing to look at."""
        return self.can_be_confirmed and not self.changes and not any(asked.state for asked in self.form.fields)


def proposed_start(export: Export, holds: str, place: Settings, asks: Asks) -> Start:
    """Return a first layout for the table. Where none can be proposed, it only says where the table lies."""
    holds = holds or _declared_table_in(export, place, asks)
    holding = holdings_under(asks).get(holds)
    blank = Start(holds=holds or "positions", settings=place | {"strict": True})
    if holding and holding.shape in ("vendor", "dataset"):
        return _with_titles(export, blank, holding)
    try:
        given = layout_of(Layout, export.file, place)
        kind = cast("TableKind | None", holding and holding.shape)
        wanted = asks.wanted.columns
        proposed = propose(export.path, kind, place=given, currency=asks.currency, as_of=export.as_of, wanted=wanted)
    except InputError as error:
        return blank.model_copy(update={"doubts": [_worded(problem) for problem in error.problems[:5]]})
    holds = holds or proposed.kind
    if not holding and holds == "curves" and asks.wanted.rate_history and proposed.table and len(proposed.table) > 200:
        holds = "rates"
    settings: Settings = settings_of(proposed.layout) | place | {"strict": True}
    for _, heading, side in (route for route in proposed.options if route[0] == "select"):
        proposed.guesses.append(("select", heading))
        settings.setdefault("select", {}).setdefault(heading, {})[side] = proposed.options["select", heading, side]
    proposed.guesses += [("ignore", heading) for heading in (*proposed.layout.keep, *proposed.layout.ignore)]
    fields = holdings_under(asks)[holds].layout.model_fields
    # The form itself shows whatever a doubt would settle with a setting, and each column or code that is undecided.
    doubts = [doubt for doubt in proposed.doubts if not re.search("`|sheets are not read|No label tells", doubt)]
    doubts += [
        question
        for question in proposed.questions
        if re.match(r"(Line \d+|The file|.+![A-Z]+\d+): ", question)
        and not any(asked in question for asked in _ASKED_ON_THE_FORM)
        and not any((name,) in proposed.blanks for name in words.settings_named(question))
    ]
    return Start(
        holds=holds,
        settings={name: value for name, value in settings.items() if name in fields and value is not None},
        guesses=proposed.guesses,
        unanswered=[*proposed.blanks, *(route for route in proposed.options if route[0] == "constants")],
        doubts=[words.on_the_screen(doubt) for doubt in dict.fromkeys(doubts)][:12],
    )


def _declared_table_in(export: Export, place: Settings, asks: Asks) -> str:
    """Return which of the rules' own tables this is, if it has that one's name or all of its columns; or nothing."""
    with suppress(InputError):
        layout = layout_of(Layout, export.file, place)
        is_one_table = export.format != "json" and (layout.sheet or export.format != "workbook")
        headings = headings_of(export.first_rows(layout)) if asks.tables and is_one_table else []
        names = set(map(word_key, [export.lasting_name, *layout.sheet])) if headings else set()
        for name, table in asks.tables.items():
            columns = set(map(word_key, (*table.dataset.by, *table.dataset.columns)))
            is_whole = columns <= set(map(word_key, headings)) and len(headings) <= 2 * len(columns)
            if is_whole or names & {word_key(name), word_key(table.title)}:
                return f"dataset:{name}"
    return ""


def _with_titles(export: Export, start: Start, holding: Holding) -> Start:
    """Return the start for a vendor's table or one of the rules' own, with any scale that its titles state."""
    if holding.table and "ratio" in holding.table.dataset.columns.values():
        start.unanswered.append(("rates_as",))
    with suppress(InputError):
        sheet = start.settings.get("sheet") or export.sheets()[:1]
        scale = scale_stated(export.first_rows(layout_of(Layout, export.file, start.settings | {"sheet": sheet})))
        if scale:
            start.settings["scale"] = scale
            start.guesses.append(("scale",))
    return start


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
    changes, guesses = list[str](), list(start.guesses)
    if confirmed and tables:
        changes = _changes(export, layout, headings, confirmed)
        layout = _with_renamed_columns(layout, headings, confirmed, guesses)
    elif len(tables) == 1:
        layout = _with_lasting_labels(layout, tables[0], holding)
    known = confirmed.headings if confirmed else None
    subject = Subject(holding, layout, tables, asks, guesses, start.unanswered, known)
    form = LayoutForm(subject, start.holds, holdings, file_format, sheets)
    settings = settings_of(layout)
    with problems.gathering():
        settings = form.settings_from({})[1]
    review = Review(start.model_copy(update={"settings": settings}), form, _excerpt(export, layout, tables), headings)
    review.changes = changes
    if not problems.found:
        with problems.gathering():
            _read(review, export, holding, layout_of(holding.layout, export.file, settings))
    form.offer_rows(subject, {problem.source.line for problem in problems.found if problem.source.line})
    _tell(review, problems.found)
    told = {
        _worded(problem).partition(": ")[0]
        for problem in problems.found
        if problem.source.line != (tables and tables[0].heading_line)
    }
    review.start.doubts = [doubt for doubt in start.doubts if doubt.partition(": ")[0] not in told]
    return review


def _changes(export: Export, layout: Layout, headings: Sequence[str], confirmed: LayoutVersion) -> list[str]:
    """Return a sentence for each way in which the layout might now read the export wrongly, unnoticed."""
    changes = []
    if new := _not_among(headings, confirmed.headings):
        changes.append(f"New since the layout was confirmed: {in_words(map(quoted, new))}.")
    meanings = {cell_key(reference): name for name, reference in confirmed.settings.get("columns", {}).items()}
    for heading in _not_among(confirmed.headings, headings):
        gave = meanings.get(cell_key(heading))
        changes.append(f"{quoted(heading)} has gone" + (f". It gave “{words.title_of(gave)}”." if gave else "."))
    is_by_letter = any(re.fullmatch("column [A-Z]+", heading) for heading in headings)
    if is_by_letter and not changes and list(map(cell_key, headings)) != list(map(cell_key, confirmed.headings)):
        changes.append("The columns are in another order, and some are known only by their letters. Check those.")
    labels = (*layout.totals, *layout.skip, *layout.remarks, *layout.sections)
    if by_line := [label for label in labels if line_in(label)]:
        changes.append(f"Some rows are known only by their lines, which may have moved. Check {in_words(by_line)}.")
    rests_on_name = layout.constants or layout.scale or not layout.heading_rows or isinstance(layout, ReportedLayout)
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
        if successor := next((heading for heading in (*alike, *in_its_place) if heading in new), None):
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
    return Excerpt(list(map(column_letters, range(width))), rows, sum(map(len, tables)))


def _read(review: Review, export: Export, holding: Holding, layout: Layout) -> None:
    """Fill in what the table reads as, or raise `InputError`."""
    context = export.context
    if holding.table:
        review.summary, review.rows = _declared(export, holding, layout, context)
    elif isinstance(layout, ReportedLayout):
        review.summary, review.rows = _reported(export, holding, layout, context)
    elif isinstance(layout, CurveLayout):
        review.summary, review.rows = _rates(export, holding, layout, context)
    else:
        if holding.shape == "gap" and not isinstance(layout, GapLayout):
            rows = _gap_adjustments(export, GapLayout.model_construct(**dict(layout)), context)
        else:
            rows = rows_as_read(export.folder, layout, context, holding.routes[0][0])
        review.summary, review.rows = _summary(rows), first_rows(rows)
        _ask_for_the_unit(review, rows["rate"] if "rate" in rows and not layout.unit_of("rate") else pd.Series())
    review.rows = [
        {name: row[name] for name in row if any(other[name] for other in review.rows)} for row in review.rows
    ]
    review.cautions = [words.on_the_screen(text) for text in dict.fromkeys(it.explanation for it in context.failures)]
    review.notes = [words.on_the_screen(note) for note in dict.fromkeys(context.notes)]


def _ask_for_the_unit(review: Review, rates: "pd.Series[Any]") -> None:
    asked = review.form.notation.get("rates_as")
    if asked and not asked.value and 0 < rates.abs().max() < _LOWEST_LIKELY_RATE:
        asked.state, asked.options = "open", [asked.options[0]._replace(label="Choose…"), *asked.options[1:]]
        review.beside[asked.name] = "Every rate is under 0.25. Say whether they are percentages or fractions."


def _gap_adjustments(export: Export, layout: GapLayout, context: InferenceContext) -> pd.DataFrame:
    grids = export.folder.grids(layout, outline_for(layout, context), export.place.at(), context)
    schedules = [schedule_in(grid, layout, context, adjusting=()) for grid in grids]
    return pd.concat([it.rows.assign(band=[it.bands[band].label for band in it.rows["band"]]) for it in schedules])


def _summary(rows: pd.DataFrame) -> Summary:
    rates = rows["rate"] if "rate" in rows else pd.Series(float("nan"), rows.index)
    parts = rows[["side", "currency", "category", "balance"]].assign(
        rows=1, interest=rates * rows["balance"], bearing=rows["balance"].where(rates.notna())
    )
    sums = parts.groupby(["side", "currency", "category"], observed=True, dropna=False).sum().reset_index()
    totals = [
        Total(
            side=row["side"],
            currency=row["currency"],
            category=row["category"] if isinstance(row["category"], str) else "",
            rows=row["rows"],
            balance=row["balance"],
            rate=row["interest"] / row["bearing"] if row["bearing"] else None,
        )
        for row in sums.to_dict("records")
    ]
    totals.sort(key=lambda total: (list(words.GAP_SIDES).index(total.side), total.currency, -abs(total.balance)))
    others = rows["other_currency"].dropna().unique() if "other_currency" in rows else ()
    return Summary(totals=totals, currencies=list(dict.fromkeys([*(total.currency for total in totals), *others])))


def _reader(export: Export, context: InferenceContext) -> PeriodReader:
    return PeriodReader(fields_at((), export.place.at()), export.folder, context, Problems())


def _rates(
    export: Export, holding: Holding, layout: CurveLayout, context: InferenceContext
) -> tuple[Summary, Sequence[Mapping[str, str]]]:
    """Return the reporting date's quotes, or for past rates alone the span of each currency's."""
    reader, rows = _reader(export, context), list[dict[str, str]]()
    if ("curves",) in holding.routes:
        rows += [
            {"currency": currency, "tenor": quote.label, "rate": f"{quote.rate * 100:.6g}%"}
            for currency, curve in reader.curves([layout]).items()
            for quote in curve.quotes
        ]
    if ("rate_history",) in holding.routes:
        spans = [
            {"currency": currency, "tenors": str(past.shape[1]), "days": f"{len(past):,}"}
            | {"from": f"{past.index[0]:%Y-%m-%d}", "to": f"{past.index[-1]:%Y-%m-%d}"}
            for currency, past in reader.history([layout]).items()
        ]
        rows = rows or spans
    reader.problems.raise_if_any()
    return Summary(currencies=list(dict.fromkeys(row["currency"] for row in rows)), figures=len(rows)), rows


def _reported(
    export: Export, holding: Holding, layout: ReportedLayout, context: InferenceContext
) -> tuple[Summary, Sequence[Mapping[str, str]]]:
    reader = _reader(export, context)
    facts = reader.reported(holding.routes[0][1], [layout])
    reader.problems.raise_if_any()
    currency = layout.constants.get("currency", export.currency).upper()
    rows = [
        {name: capitalised(label.replace("_", " ")) for name, label in fact.scope.items()}
        | {"loss": show(fact.quantity.value, "ratio" if fact.quantity.unit == "ratio" else "money", currency)}
        for fact in facts
    ]
    return Summary(currencies=[currency], figures=len(facts)), rows


def _declared(
    export: Export, holding: Holding, layout: Layout, context: InferenceContext
) -> tuple[Summary, Sequence[Mapping[str, str]]]:
    """Return the rows of one of the rules' own tables, with amounts in their own currencies."""
    assert holding.table is not None
    reader, name, dataset = _reader(export, context), holding.routes[0][1], holding.table.dataset
    supplied = reader.dataset(name, [layout])
    reader.problems.raise_if_any()
    period = Period(export.as_of, export.currency, export.place.at(), datasets={name: supplied}, already_converted=True)
    table = read_dataset(name, dataset, period)
    assert table is not None
    context.notes.extend(table.notes)
    context.failures.extend(table.failures)
    rows = [
        dict(zip(dataset.by, row.labels, strict=True))
        | {column: show(row.figures[column], unit, "").strip() for column, unit in dataset.columns.items()}
        for row in table.rows
    ]
    codes = [layout.constants.get("currency", "")]
    if "money" in dataset.columns.values() and "currency" not in map(cell_key, dataset.by):
        tables = export.tables(layout, is_large=False)
        columns = [column for table in tables for column in find_columns(table, layout.columns.get("currency", "?"))]
        codes += [
            text for column in columns for text in translated(column, layout.values.get("currency", {}), ()).texts()
        ]
    currencies = dict.fromkeys(code.strip().upper() for code in codes if re.fullmatch(r"\s*[A-Za-z]{3}\s*", code))
    return Summary(currencies=list(currencies), figures=len(rows)), rows


def _worded(problem: Problem, others: Sequence[Source] = ()) -> str:
    source = problem.source
    place = source.cell if source.file and source.cell else f"Line {source.line}" if source.line else ""
    message = sentence(
        words.on_the_screen(problem.message if place or not source.file else f"the file {problem.message}")
    )
    lines = [other.line for other in others if other.line and other.line != source.line]
    more = f" The same goes for {lines_in_words(lines, 8)}." if lines else ""
    return f"{place}: {message}{more}" if place else message


def _tell(review: Review, problems: Sequence[Problem]) -> None:
    """Give the review each kind of problem once, and beside the field that would settle it too."""
    kinds: dict[object, list[Problem]] = {}
    for problem in problems:
        if not problem.source.file and problem.source.cell:
            review.beside[problem.source.cell] = sentence(problem.message)
        elif not (review.open_count and any(asked in problem.message for asked in _ASKED_ON_THE_FORM)):
            kind = re.sub(r"(?<!\()'[^']*'| \(and [\d,]+ more.*", "", problem.message)
            is_same_line = any(other.source.line == problem.source.line for other in kinds.get(kind, ()))
            kinds.setdefault(problem.message if is_same_line else kind, []).append(problem)
    fields = review.form.place | review.form.notation
    for first, *others in kinds.values():
        review.problems.append(_worded(first, [other.source for other in others]))
        for name in words.settings_named(first.message):
            if name in fields:
                review.beside.setdefault(name, _worded(first).partition("; ")[0].removesuffix(".") + ".")


def suggested_date(export: Export, start: Start, asks: Asks) -> date | None:
    """Return the reporting date that a book's file gives, if it gives just one."""
    holding = holdings_under(asks).get(start.holds)
    with suppress(InputError):
        if holding and holding.shape != "curves" and export.format != "json":
            days = export.dates_named(layout_of(holding.layout, export.file, start.settings))
            return next(iter(days)) if len(days) == 1 else None
    return None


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
            headings = headings_of(
                export.first_rows(layout_of(Layout, export.file, place_of(settings) | {"keep": review.headings}))
            )
            if 2 * len(_not_among(review.headings, headings)) < len(review.headings):
                return settings
        return place_of(settings)
    return settings
