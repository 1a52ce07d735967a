"""Return forms as documents: a sheet of each to copy from, and the section of the report that lists them."""

from collections.abc import Iterator
from dataclasses import replace

from policyengine.basics.dates import long_date
from policyengine.basics.text import capitalised, counted, sentence
from policyengine.evaluation.forms.records import FilledForm, FilledTable, FormCell
from policyengine.evaluation.result import Result
from policyengine.reports.context import ReportContext
from policyengine.reports.document import Cell, Column, Paragraph, Points, Report, Row, Section, Table, row, section

UNKNOWN = "unknown"
_ROUNDINGS = {"nearest": "to the nearest, with halves away from zero", "up": "away from zero", "down": "towards zero"}


def forms_workbook(result: Result) -> bytes:
    """Return a workbook with a sheet for each of the result's forms, and one with the formula of every cell."""
    from policyengine.reports.workbook import sheets_bytes  # slow to import, and only `--out` needs it

    document = forms_document(result)
    forms_first = replace(document, sections=document.sections[1:])
    return sheets_bytes(forms_first, f"{document.heading}, as of {document.as_of}.")


def form_section(form: FilledForm, result: Result) -> Section:
    """Return a form with its source, scale and rounding, and the reason for each cell that is unknown."""
    doubt = "Provisional: a control on the data has failed. Settle it before you file these figures."
    reported = "Figures marked as reported rest on the institution's own system."
    is_reported = any(cell.rests_on_reported for *_, cell in form.cells())
    return section(
        form.title,
        form.name,
        Paragraph(doubt) if result.provisional else None,
        Paragraph(" ".join(filter(None, [conventions(form, result.currency), reported if is_reported else None]))),
        *(_table(table, form) for table in form.tables),
        Points(tuple(unknown_cells(form)), "Cells that are unknown"),
        Paragraph(" ".join(filter(None, [source_sentence(form), form.note]))),
    )


def forms_document(result: Result) -> Report:
    """Return the result's forms as a document, which lists them, shows each, and gives the formula of every cell."""
    sections = (
        section("Forms", "Forms", _states(result)),
        *(form_section(form, result) for form in result.forms),
        _formulas(result),
    )
    return Report("Return forms", result.institution_name, long_date(result.as_of), result.checked_on, "", sections)


def forms_listed(context: ReportContext) -> Section:
    """Return the report's section that says which returns are ready to file."""
    note = "The filled forms are in a workbook of their own, a sheet for each."
    return section("Return forms", "Returns", _states(context.result, note))


def _states(result: Result, note: str = "") -> Table:
    rows = tuple(row(form.title, form.cite, capitalised(readiness(form, result))) for form in result.forms)
    return Table((Column("Return"), Column("Source"), Column("State")), rows, note=note, stacks=True)


def readiness(form: FilledForm, result: Result) -> str:
    """Return a few words on whether a form can be filed, such as `2 cells are unknown`."""
    unknown = sum(cell.entry is None for *_, cell in form.cells())
    state = f"{counted(unknown, 'cell')} {'is' if unknown == 1 else 'are'} unknown" if unknown else "complete"
    return f"{state}; the data is provisional" if result.provisional else state


def conventions(form: FilledForm, currency: str) -> str:
    """Return the sentences that state a form's scale and rounding."""
    money = f"whole {currency}" if form.scale == "units" else f"{currency} {form.scale}"
    return (
        f"Money is in {money}. Each cell is rounded on its own, {_ROUNDINGS[form.rounding]}, from the unrounded "
        "figure, so a total may differ a little from the sum of the cells shown."
    )


def source_sentence(form: FilledForm) -> str:
    """Return the sentences that cite a form, and say how far its layout was checked."""
    seen = "Its layout was seen in that text." if form.layout_seen else "Its layout was not seen in a primary text."
    advice = "" if form.layout_seen else " Compare it with the return that you file."
    return f"{sentence(f'Source: {form.cite}')} {seen}{advice}"


def unknown_cells(form: FilledForm) -> Iterator[str]:
    """Yield a sentence for each reason why cells are unknown, with the first few of those cells."""
    places: dict[str, dict[str, None]] = {}
    for _, line, column, cell in form.cells():
        if cell.reason:
            places.setdefault(cell.reason, {})[f"{line.code}/{column.code}"] = None
    for reason, cells in places.items():
        listed = ", ".join(list(cells)[:6]) + (", …" if len(cells) > 6 else "")
        yield sentence(f"Row/column {listed}: {reason}")


def _table(table: FilledTable, form: FilledForm) -> Table:
    columns = (
        Column("Row", "short", 0.4),
        Column(""),
        *(Column(f"({column.code}) {column.title}", "figure") for column in table.columns),
    )
    rows = tuple(
        Row(
            (Cell(line.code), Cell(line.title), *(_cell(cell, form) for cell in line.cells)),
            "total" if line.total else "plain",
        )
        for line in table.rows
    )
    return Table(columns, rows, table.title, whole=True)


def _cell(cell: FormCell | None, form: FilledForm) -> Cell:
    if cell is None:
        return Cell()
    if cell.entry is None:
        return Cell(UNKNOWN, status="not_evaluated")
    is_percent = cell.ratios_as == "percent"
    text = f"{abs(cell.entry):,.{cell.decimals}f}{'%' if is_percent else ''}"
    digits = f"#,##0{'.' if cell.decimals else ''}{'0' * cell.decimals}{'%' if is_percent else ''}"
    in_brackets = form.negatives == "brackets"
    if cell.entry < 0:
        text = f"({text})" if in_brackets else f"-{text}"
    return Cell(
        text,
        details=("reported",) if cell.rests_on_reported else (),
        # A spreadsheet holds a percentage as a fraction.
        value=round(cell.entry / 100, cell.decimals + 2) if is_percent else cell.entry,
        number_format=f"{digits}_);({digits})" if in_brackets else digits,
    )


def _formulas(result: Result) -> Section:
    codes = (Column("Row", "short", 0.4), Column("Column", "short", 0.5))
    lines = dict.fromkeys(
        (form.name, line.code, column.code, cell.formula)
        for form in result.forms
        for _, line, column, cell in form.cells()
    )
    table = Table((Column("Form"), *codes, Column("Formula", share=1.3)), tuple(row(*line) for line in lines))
    return section("How each cell is worked out", "Formulas", table)
