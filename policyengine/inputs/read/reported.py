"""One row of a vendor's table, to the figures of a reported measure."""

import math
from collections.abc import Iterator

from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.basics.quantities import Quantity
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import cell_key, quoted, tidy
from policyengine.inputs.formats.numbers import money_sign, number_fault, parse_number
from policyengine.inputs.formats.tables import Column, HeadingScore, Table, lines_in_words
from policyengine.inputs.layout import ReportedLayout
from policyengine.inputs.period import Fact, UnreadColumn
from policyengine.inputs.read.balances import sign_fits
from policyengine.inputs.read.headings import (
    Names,
    bind,
    find_columns,
    is_empty,
    reference_to,
    refuse_unplaced,
    rows_of,
)

#: `label` is the column of rows' labels, where that is not the first. `figure` is that of a measure with no scopes.
_NAMES = Names(("label", "figure", "currency"))


def refuse_incomplete(layout: ReportedLayout, named_at: Source) -> None:
    """Raise `InputError` for each setting that a vendor's table needs and lacks."""
    needs = {
        "`row` is missing; give the label of the row that holds the figures": not layout.row,
        "`as` is missing; say `level` (with `base`), `change` (a gain is positive) or `loss`": not layout.stated_as,
        "`as: level` needs `base`, the heading of the unshocked figure": layout.stated_as == "level"
        and not layout.base,
        "`labels` needs `across`, the dimension that they are of, such as scenario": layout.labels
        and not layout.across,
        f"`scope` gives the {layout.across}, and so do the columns; keep one": layout.across in layout.scope,
    }
    problems = Problems()
    for fault in (fault for fault, is_lacking in needs.items() if is_lacking):
        problems.add(named_at, fault)
    problems.raise_if_any()


def heading_score(layout: ReportedLayout) -> HeadingScore:
    """Return a count of the cells in a row that are headings which the layout lists."""
    listed = [*layout.labels, *layout.columns.values(), *layout.ignore, *layout.select, *filter(None, [layout.base])]
    known = set(map(cell_key, listed))
    return lambda row: len(known.intersection(map(cell_key, row))) if known else sum(map(bool, row)) > 1


def read_reported(table: Table, layout: ReportedLayout, context: ReadingContext) -> list[Fact]:
    """Return a fact for each column, as a loss in the institution's currency and the period's scale.

    Raises `InputError` if the row or a heading is missing or stands twice, or a cell holds no figure.
    """
    problems = Problems()
    bound = bind(table, layout, _NAMES, problems)
    columns = {column.index: column for column in (*bound.named.values(), *bound.unplaced)}
    filled = (columns[column.index] for column in table.columns if column.index in columns and not is_empty(column))
    labels = bound.ours.get("label") or next(filled, None)
    if labels is None:
        raise InputError.at(table.place.at(table.heading_line), f"has no rows; expected one labelled '{layout.row}'")
    base = _headed(table, layout.base, "`base`", problems) if layout.base else None
    others = [column for column in bound.unplaced if column.index not in (labels.index, base and base.index)]
    if layout.labels:
        wanted = [(_headed(table, heading, "`labels`", problems), label) for heading, label in layout.labels.items()]
    elif "figure" in bound.ours:
        wanted = [(bound.ours["figure"], "")]
    else:
        wanted = [(column, column.heading) for column in others]
    if not layout.across and len(wanted) != 1:
        fault = "say what its columns stand for under `across`, or name one as in `columns: {figure: Up 200}`"
        problems.add(table.place.at(table.heading_line), f"has {len(wanted)} columns of figures; {fault}")
    unread = [column for column in others if column.index not in {found.index for found, _ in wanted if found}]
    if layout.strict:
        refuse_unplaced(table, unread, problems, " or under `labels`")
    context.unread_columns.extend(UnreadColumn(table.place.title, reference_to(column, table)) for column in unread)
    problems.raise_if_any()

    row = _row(table, labels, layout)
    currency = tidy(bound.ours["currency"].at(row)).upper() if "currency" in bound.ours else context.currency
    figures = _Figures(table, row, layout, currency, context, problems)
    level = figures.at(columns.get(base.index, base)) if base and layout.stated_as == "level" else (0.0, False)
    facts = []
    for column, label in ((columns.get(found.index, found), label) for found, label in wanted if found):
        stated, is_ratio = figures.at(column)
        if layout.stated_as == "level" and is_ratio != level[1]:
            problems.add(table.source(row, column), "is not in the unit of the base; expected both as amounts")
        loss = stated if layout.stated_as == "loss" else level[0] - stated
        quantity = Quantity(loss, "ratio", f"{loss * 100!r}%") if is_ratio else Quantity(loss, "number", repr(loss))
        scope = dict(layout.scope) | ({layout.across: label} if layout.across else {})
        facts.append(Fact(quantity, table.source(row, column), scope, is_loss=True))
    problems.raise_if_any()
    return facts


def _headed(table: Table, heading: str, setting: str, problems: Problems) -> Column | None:
    found = find_columns(table, heading)
    if len(found) == 1:
        return found[0]
    near = suggestion(heading, (column.heading for column in table.columns if column.heading))
    fault = f"two columns are headed '{heading}'; give a `range` that takes in one, or say which by its letter"
    problems.add(
        table.place.at(table.heading_line),
        fault if found else f"no column is headed '{heading}', which {setting} gives{near}",
    )
    return None


def _row(table: Table, labels: Column, layout: ReportedLayout) -> int:
    """Return the one row with the layout's label, which must not stand under the headings of another table."""
    problems, wanted = Problems(), cell_key(layout.row or "")
    is_read = rows_of(table, layout, _NAMES, (), problems).read
    problems.raise_if_any()
    found = [row for row in range(len(table)) if is_read[row] and cell_key(labels.at(row)) == wanted]
    if not found:
        near = suggestion(layout.row or "", filter(None, map(tidy, labels.texts())))
        for column in (column for column in table.columns if wanted in map(cell_key, column.texts())):
            near = f"; if the labels are not the first column, say `columns: {{label: {reference_to(column, table)}}}`"
        raise InputError.at(table.place.at(table.heading_line), f"no row is labelled '{layout.row}'{near}")
    remedy = "give the `range` of the one table that is meant"
    if len(found) > 1:
        lines = lines_in_words(table.lines[found], 10)
        raise InputError.at(table.source(found[1], labels), f"'{layout.row}' is the label of {lines}; {remedy}")
    for row in _other_headings(table, labels, layout, found[0]):
        raise InputError.at(table.source(row), f"another table seems to start here, above '{layout.row}'; {remedy}")
    return found[0]


def _other_headings(table: Table, labels: Column, layout: ReportedLayout, end: int) -> Iterator[int]:
    """Return the rows above `end` that have text, other than its own heading, in every column of figures."""
    headings = [*layout.labels, *filter(None, [layout.base])]
    columns = [
        column for heading in headings for column in find_columns(table, heading) if column.index != labels.index
    ]
    for row in range(1, end):  # the first may give units
        texts = [(tidy(column.at(row)), column.heading) for column in columns]
        is_worded = all(sum(map(str.isalpha, text)) > 1 and cell_key(text) != "n/a" for text, _ in texts)
        if texts and is_worded and any(text != heading for text, heading in texts):
            yield row


class _Figures:
    """Reads the cells of one row."""

    def __init__(
        self, table: Table, row: int, layout: ReportedLayout, currency: str, context: ReadingContext, problems: Problems
    ) -> None:
        self.table, self.row, self.layout, self.currency, self.problems = table, row, layout, currency, problems
        rate = context.exchange_rate(currency)
        if rate is None:
            problems.add(table.source(row), context.no_exchange_rate(currency))
        self.factor = (rate or 1.0) * context.scale_of(layout) / context.scale

    def at(self, column: Column) -> tuple[float, bool]:
        """Return the cell's figure, and whether it is a ratio and not money. A faulty one adds a problem."""
        text, source, mark = (
            column.at(self.row),
            self.table.source(self.row, column),
            self.layout.decimal_of("figure") or "point",
        )
        try:
            number, per_whole = parse_number(text, mark)
        except ValueError:
            self.problems.add(source, f"the figure under {quoted(column.heading)} {number_fault(text, mark)}")
            return 0.0, False
        sign = money_sign(text)
        if math.isnan(number):
            self.problems.add(source, f"the figure under {quoted(column.heading)} is blank; give it, or drop its label")
        elif sign and not sign_fits(sign, self.currency):
            self.problems.add(source, f"{quoted(text)} is not in {self.currency}; say `constants: {{currency: USD}}`")
        per_whole = per_whole or {"percent": 100, "fraction": 1}.get(self.layout.rates_as or "", 0)
        return (number / per_whole, True) if per_whole else (number * self.factor, False)
