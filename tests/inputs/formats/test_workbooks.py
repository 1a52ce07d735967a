import shutil
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from policyengine.basics.problems import InputError
from policyengine.inputs import limits
from policyengine.inputs.reading import read_period
from tests.inputs.samples import HEADINGS, ROWS, amounts, assert_is_the_book

POSITIONS = "positions: book.xlsx"
BOOK = [HEADINGS.split(","), *ROWS]
SAMPLE_XLS = Path(__file__).absolute().parent / "book.xls"


def save(path, change=None, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet.iter_rows() for cell in row):
            if isinstance(cell.value, float) and 0 < cell.value < 0.1:
                cell.number_format = "0.00%"
    if change:
        change(workbook)
    workbook.save(path)


def test_dates_and_percent_formats_count(read, folder):
    save(folder / "book.xlsx", Cover=[["Quarterly return"]], Loans=[["Banking book"], [], *BOOK])
    period = read(POSITIONS)
    assert_is_the_book(period.positions)
    assert period.positions["line"].tolist() == [4, 5, 6, 7]
    assert "sheets not read: 'Cover'" in period.notes[0]


def test_a_typed_number_is_never_taken_for_grouped_digits(read, folder):
    rows = [["A", "asset", "cash", 1.234, "managed"], ["B", "asset", 1.5, "2,5", "managed"]]
    save(folder / "book.xlsx", Sheet=[["id", "side", "category", "balance", "rate_type"], *rows])
    positions = read(POSITIONS).positions
    assert (positions["balance"].tolist(), positions["category"][1]) == ([1.234, 2.5], "1.5")


@pytest.mark.parametrize(
    ("cell", "value", "told"),
    [
        ("I2", "#DIV/0!", "book.xlsx:Loans!I2: next_reset holds the spreadsheet error #DIV/0!"),
        ("I3", "=H3-30", "book.xlsx:Loans!I3: next_reset holds a formula that was never calculated"),
    ],
)
def test_a_cell_with_no_value_to_trust(refusal, folder, cell, value, told):
    save(folder / "book.xlsx", lambda workbook: workbook["Loans"].__setitem__(cell, value), Loans=BOOK)
    assert told in refusal(POSITIONS)


def test_a_formulas_stored_result_is_used_but_not_a_writers_zero(read, refusal, folder):
    def write(result):
        with xlsxwriter.Workbook(folder / "book.xlsx") as workbook:
            sheet = workbook.add_worksheet()
            sheet.write_row(0, 0, ["id", "side", "category", "rate_type", "rate", "balance"])
            sheet.write_row(1, 0, ["A", "asset", "cash", "managed"])
            sheet.write(1, 4, 4.5, workbook.add_format({"num_format": '0.0"%"'}))
            sheet.write_formula(1, 5, "=2+3", None, result)

    write(5)
    assert read(POSITIONS).positions.loc[0, ["balance", "rate"]].tolist() == [5, 0.045]
    write(0)
    assert "never calculated" in refusal(POSITIONS)


def test_two_likely_sheets_are_a_question(read, refusal, folder):
    save(folder / "book.xlsx", Loans=BOOK[:3], Deposits=[BOOK[0], *BOOK[3:]])
    assert "'Loans' and 'Deposits' could each hold the table" in refusal(POSITIONS)
    assert "did you mean 'Loans'?" in refusal("positions: {file: book.xlsx, sheet: Loan}")
    assert_is_the_book(read("positions: {file: book.xlsx, sheet: [loans, deposits]}").positions)


def test_a_gap_sheet_for_each_currency_with_merged_sides(read, folder):
    rows = [["side", "category", "0-1y", "1-2y"], ["asset", "loans", 4], [None, "bonds", None, 8]]
    save(folder / "gap.xlsx", lambda workbook: workbook["USD"].merge_cells("A2:A3"), GBP=rows[:2], USD=rows)
    assert amounts(read("gap: gap.xlsx\nfx: {USD: 0.5}").gap) == {
        ("asset", "loans", "GBP", "0-1y"): 4,
        ("asset", "loans", "USD", "0-1y"): 2,
        ("asset", "bonds", "USD", "1-2y"): 4,
    }


def test_xls(read, refusal, folder):
    shutil.copy(SAMPLE_XLS, folder)
    assert_is_the_book(read("positions: {file: book.xls, sheet: Book}").positions)
    assert "Broken!I2: next_reset holds the spreadsheet error #DIV/0!" in refusal(
        "positions: {file: book.xls, sheet: Broken}"
    )


def save_ods(path, rows):
    def cell(value):
        if isinstance(value, str):
            return value if value[0] == "<" else f"<table:table-cell><text:p>{value}</text:p></table:table-cell>"
        if isinstance(value, date):
            return f'<table:table-cell office:value-type="date" office:date-value="{value}"/>'
        kind = "percentage" if value and value < 0.1 else "float"
        return (
            f'<table:table-cell office:value-type="{kind}" office:value="{value}"/>' if value else "<table:table-cell/>"
        )

    to_the_edge = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}{to_the_edge}" for row in rows)
    body += f'<table:table-row table:number-rows-repeated="1048000">{to_the_edge}'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml", f'<office:document><table:table table:name="Book">{body}</table:table></office:document>'
        )


def test_ods(read, refusal, folder):
    save_ods(folder / "book.ods", BOOK)
    assert_is_the_book(read("positions: book.ods").positions)
    error = '<table:table-cell calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
    save_ods(folder / "book.ods", [BOOK[0], [*ROWS[0][:8], error, *ROWS[0][9:]]])
    assert "Book!I2: next_reset holds the spreadsheet error #DIV/0!" in refusal("positions: book.ods")
    formula = '<table:table-cell table:formula="of:=[.H2]-30"><text:p/></table:table-cell>'
    save_ods(folder / "book.ods", [BOOK[0], [*ROWS[0][:8], formula, *ROWS[0][9:]]])
    assert "Book!I2: next_reset holds a formula that was never calculated" in refusal("positions: book.ods")


def test_a_damaged_or_oversize_workbook(refusal, folder, monkeypatch):
    save(folder / "book.xlsx", Loans=BOOK)
    (folder / "cut.xlsx").write_bytes((folder / "book.xlsx").read_bytes()[:900])
    assert "may be damaged" in refusal("positions: cut.xlsx")
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 1000)
    assert "unpacks to over 1,000 bytes" in refusal(POSITIONS)


def test_one_workbook_holds_a_whole_period(folder):
    save(
        folder / "q3.xlsx",
        Period=[
            ["setting", "value"],
            ["as_of", date(2026, 9, 30), "A remark"],
            ["scale", None],
            ["curves.quoted_as", "zero"],
        ],
        Facts=[["name", "value"], ["lecb", 1000.5], ["target", 0.05], ["unfilled", None]],
        fx=[["currency", "rate"], ["USD", 0.75]],
        Reported=[["measure", "scenario", "value"], ["eve_loss", "parallel_up", 12]],
        Positions=BOOK,
        Gap=[["side", "category", "0-1y"], ["asset", "loans"]],
        Curves=[["currency", "tenor", "rate"], ["GBP", "1Y", 0.03]],
        Workings=[["anything"]],
    )
    period = read_period(folder / "q3.xlsx", "GBP")
    assert_is_the_book(period.positions)
    assert {name: (fact.quantity.value, fact.quantity.unit) for name, fact in period.facts.items()} == {
        "lecb": (1000.5, "number"),
        "target": (0.05, "ratio"),
    }
    assert period.facts["lecb"].source.cell == "Facts!B2"
    assert (period.as_of, period.fx, list(period.files)) == (date(2026, 9, 30), {"USD": 0.75}, ["q3.xlsx"])
    assert (period.curves["GBP"].rates[0], period.reported["eve_loss"][0].scope) == (0.03, {"scenario": "parallel_up"})
    assert period.notes[0] == "q3.xlsx: sheets not read: 'Workings'."


@pytest.mark.parametrize(
    ("sheets", "told"),
    [
        ({"period": [["as_of", "2026-09-30"], ["scales", "units"]]}, "period!B2: unknown key 'scales'"),
        ({"period": [["as_of", "2026-09-30"]], "positions": BOOK[:1]}, "no rows"),
        ({"period": [["as_of", "2026-09-30"]], "facts": [["In thousands"], ["capital", 5]]}, "facts!A1: 'In thous"),
        ({"positions": BOOK}, "no sheet named 'period'"),
    ],
)
def test_a_period_workbook_that_is_wrong(folder, sheets, told):
    save(folder / "q3.xlsx", **sheets)
    with pytest.raises(InputError, match=told):
        read_period(folder / "q3.xlsx", "GBP")


@pytest.mark.parametrize(("from_1904", "first_day"), [(False, date(1899, 12, 30)), (True, date(1904, 1, 1))])
def test_a_date_is_the_same_in_either_date_system_with_or_without_its_format(read, folder, from_1904, first_day):
    maturity = date(2031, 9, 30)
    with xlsxwriter.Workbook(folder / "book.xlsx", {"date_1904": from_1904}) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["id", "side", "category", "balance", "rate", "rate_type", "frequency", "maturity"])
        for row, style in enumerate([workbook.add_format({"num_format": "dd/mm/yyyy"}), None], 1):
            sheet.write_row(row, 0, [f"A{row}", "asset", "loans", 100, 4, "fixed", "annual"])
            sheet.write_number(row, 7, (maturity - first_day).days, style)
    assert [each.date() for each in read(POSITIONS).positions["maturity"]] == [maturity, maturity]


def test_sheets_whose_names_differ_only_by_a_sign_or_a_space_are_all_read(folder):
    tables = {"positions A": BOOK[:2], "positions (A)": [BOOK[0], BOOK[2]], "positions  A": [BOOK[0], *BOOK[3:]]}
    save(folder / "q3.xlsx", period=[["as_of", "2026-09-30"]], **tables)
    assert sorted(read_period(folder / "q3.xlsx", "GBP").positions["id"]) == ["D1", "D2", "L1", "L2"]


def test_a_folder_with_two_periods_is_a_question_unless_one_names_the_other(read, refusal, folder):
    save(folder / "period.xlsx", Loans=BOOK)
    assert "period.xlsx: could be the period as well as period.yaml" in refusal("facts: {capital: 1}")
    assert_is_the_book(read("positions: period.xlsx").positions)


def test_a_copy_of_a_gap_sheet_is_not_added_to_it(folder):
    headings = ["side", "category", "0-1y", "Over 1y"]
    loans, bonds = [headings, ["asset", "Loans", 1, 2]], [headings, ["asset", "Bonds", 4, 8]]
    save(folder / "q3.xlsx", period=[["as_of", "2026-09-30"]], **{"gap": loans, "gap treasury": bonds})
    assert read_period(folder / "q3.xlsx", "GBP").gap.rows["balance"].sum() == 15
    save(folder / "q3.xlsx", period=[["as_of", "2026-09-30"]], **{"gap": loans, "gap (2)": loans})
    with pytest.raises(InputError, match=r"gap \(2\): has the items of 'gap' again"):
        read_period(folder / "q3.xlsx", "GBP")


@pytest.mark.parametrize(
    "facts",
    [
        [[], [None, "capital", 52]],
        [["value", "fact"], [52, "capital"]],
        [["no.", "fact", "source", "value"], [1, "capital", "return", 52]],
        [["Facts in thousands"], ["fact", "value (£000)"], [None, "£000"], ["capital", 52]],
    ],
)
def test_settings_sheets_as_people_lay_them_out(folder, facts):
    day_number = (date(2026, 9, 30) - date(1899, 12, 30)).days
    save(folder / "q3.xlsx", period=[["as_of", day_number], ["scale", "Thousand"]], facts=facts)
    period = read_period(folder / "q3.xlsx", "GBP")
    assert (period.as_of, {name: fact.quantity.value for name, fact in period.facts.items()}) == (
        date(2026, 9, 30),
        {"capital": 52},
    )
