"""The figures in the tables that a period supplies."""

from collections.abc import Iterator
from difflib import get_close_matches

from policyengine.basics.problems import Problems
from policyengine.basics.text import in_words, match_key
from policyengine.inputs.datasets import DatasetRows, read_dataset
from policyengine.inputs.period import Period
from policyengine.inputs.period_workbook import sheets_not_read
from policyengine.metrics.figures import Figure, Scope, Unknown, Value
from policyengine.rules.language.datasets import DatasetColumn
from policyengine.rules.rulebook import Rulebook

#: A near miss is sought only in a table of this size, as the search is slow.
_MOST_LABELS_SEARCHED = 500


def datasets_of(rulebook: Rulebook, period: Period) -> dict[str, DatasetRows]:
    """Return the rows of each declared table that the period supplies, or raise `InputError` with all their faults."""
    problems, found = Problems(), {}
    for name, dataset in rulebook.datasets.items():
        with problems.gathering():
            if rows := read_dataset(name, dataset, period):
                found[name] = rows
    problems.raise_if_any()
    return found


def column_figure(column: DatasetColumn, rulebook: Rulebook, period: Period) -> Figure:
    """Return one column as a figure by the table's labels. A label with no row, or a blank cell, is unknown."""
    name = column.dataset
    table, title = read_dataset(name, rulebook.datasets[name], period), rulebook.dataset_title(name)
    if table is None:
        near = get_close_matches(name, period.datasets.keys() - rulebook.datasets.keys(), n=1)
        remedy = f"is '{near[0]}' meant for it?" if near else f"name its file under `datasets`, as `{name}`"
        return Figure.failed(column.by, Unknown(f"the period does not supply the table “{title}”; {remedy}"))
    if not table.rows:  # most likely a template that was never filled in
        return Figure.failed(
            column.by, Unknown(f"the table “{title}” has no rows; fill it in, with a 0 if there is nothing")
        )
    values: dict[Scope, Value] = {}
    for row in table.rows:
        figure = row.figures[column.column]
        blank = Unknown(f"the table “{title}” leaves {column.column} blank for {in_words(row.labels)}")
        values[row.labels] = blank if figure is None else figure
    listed = {match_key(" and ".join(labels)): in_words(labels) for labels in values}

    def no_row(scope: Scope) -> Value:
        searched = listed if len(listed) <= _MOST_LABELS_SEARCHED else ()
        near = get_close_matches(match_key(" and ".join(scope)), searched, n=1, cutoff=0.85)
        remedy = f"is '{listed[near[0]]}' meant for it?" if near else "add one"
        return Unknown(f"the table “{title}” has no row for {in_words(scope)}; {remedy}")

    return Figure(column.by, values, no_row, is_table=True)


def notes_on_reading(rulebook: Rulebook, period: Period) -> Iterator[str]:
    """Yield the period's own notes, and those on its datasets. A sheet that a dataset came from is not unread."""
    before, after = (
        sheets_not_read(period.spare_sheets, taken) for taken in ((), rulebook.datasets.keys() - period.datasets.keys())
    )
    yield from filter(None, (after if note == before else note for note in period.notes))
    for table in datasets_of(rulebook, period).values():
        yield from table.notes
    yield from (f"No rule reads the dataset '{name}'." for name in period.datasets if name not in rulebook.datasets)
