"""Checks each return form before any data is read: its names, its units, and that every cell is one figure."""

from collections.abc import Iterator
from contextlib import suppress

from policyengine.basics.problems import Problems, Source, suggestion
from policyengine.basics.text import in_words
from policyengine.basics.trees import fields_at
from policyengine.rules.compiling.limit_checks import checked_condition
from policyengine.rules.compiling.namespace import AlreadyToldError, Namespace
from policyengine.rules.compiling.profiles import checked_exemption, questions_left_open
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.formulas.units import Shape
from policyengine.rules.language.forms import Form, FormTable
from policyengine.rules.rulebook import FormRule


def form_rules(names: Namespace, notes: list[str]) -> Iterator[FormRule]:
    """Yield the forms of every file. A fault in a file's own form is added to the namespace's problems.

    A file may have changed the measures that an inherited form reads. That form is then left out with a note, so that
    a form which a later release adds to an edition never stops a file that extends it.
    """
    for owner, file in names.files.items():
        for name, form in file.model.forms.items():
            source = file.source("forms", name)
            written = file.tree["forms"][name].get("measures", fields_at((), source))
            own_names = names.with_measures(owner, written, Problems())
            shapes = _checked_shapes(form, owner, own_names, source)
            exemption = checked_exemption(own_names, owner, form.applies_to, source)
            condition = checked_condition(form.applies_when, owner, own_names)
            faults = own_names.problems.found
            if not faults:
                yield FormRule(
                    f"{owner}/{name}",
                    form,
                    shapes,
                    own_names.measures,
                    own_names.meanings,
                    exemption,
                    condition,
                    questions_left_open(names, owner, form.applies_to),
                )
            elif source.file == file.tree.source.file:
                names.problems.found.extend(faults)
            else:
                notes.append(f"The inherited form '{form.title}' no longer fits, and is left out: {faults[0].message}.")


def _checked_shapes(form: Form, owner: str, names: Namespace, source: Source) -> dict[Formula, Shape]:
    shapes: dict[Formula, Shape] = {}
    for table in form.tables:
        formulas = dict.fromkeys(formula for _, _, formula in table.cells())
        for formula in formulas:
            with suppress(AlreadyToldError):
                shapes[formula] = names.shape(formula, (owner,))
        if shapes.keys() >= formulas.keys():
            _check_cells(table, shapes, names.problems)
            _check_dimensions_are_read(table, shapes, source, names.problems)
    return shapes


def _check_cells(table: FormTable, shapes: dict[Formula, Shape], problems: Problems) -> None:
    told: set[Formula] = set()
    for row_code, column_code, formula in table.cells():
        row, column, shape = table.rows[row_code], table.columns[column_code], shapes[formula]
        given = [*filter(None, [table.for_each]), *row.dimensions, *column.dimensions]
        summed = [dimension for dimension in (*row.sum_over, *column.sum_over) if dimension in shape.dimensions]
        unsettled = [dimension for dimension in shape.dimensions if dimension not in given]
        twice = [dimension for dimension in shape.dimensions if given.count(dimension) > 1]
        if shape.unit.name is None:
            fault = f"comes to {shape.unit}; expected money, a ratio, a time or a number"
        elif unsettled:
            fault = f"varies by {in_words(unsettled)}; give the row or the column `at`, `for_each` or `sum_over`"
        elif twice:
            fault = f"is given its {twice[0]} twice; keep that on the row, the column or the table alone"
        elif summed and shape.unit.name == "ratio":
            fault = "is a ratio, which cannot be added up; give the row `only`, or the cell a formula of its own"
        else:
            continue
        if formula not in told:
            problems.add(formula.source, f"in row {row_code}, column {column_code}, '{formula}' {fault}")
            told.add(formula)


def _check_dimensions_are_read(
    table: FormTable, shapes: dict[Formula, Shape], source: Source, problems: Problems
) -> None:
    """A row for one scenario whose cells ignored it would show a figure under the wrong heading."""
    cells = list(table.cells())
    lines = [
        ("the table", tuple(filter(None, [table.for_each])), cells),
        *(
            (f"row {code}", row.dimensions, [cell for cell in cells if cell[0] == code])
            for code, row in table.rows.items()
        ),
        *(
            (f"column {code}", column.dimensions, [cell for cell in cells if cell[1] == code])
            for code, column in table.columns.items()
        ),
    ]
    for line, dimensions, own_cells in lines:
        read = dict.fromkeys(dimension for _, _, formula in own_cells for dimension in shapes[formula].dimensions)
        for dimension in dimensions:
            if dimension not in read:
                remedy = suggestion(dimension, read) or f"; remove it, or add `by: {dimension}` to a measure"
                problems.add(source, f"no formula of {line} varies by '{dimension}'{remedy}")
