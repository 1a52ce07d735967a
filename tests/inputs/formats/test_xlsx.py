"""Our reading of Excel's cells, held against calamine's."""

import io
import zipfile
from datetime import date, datetime

import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from policyengine.cli.root import main
from policyengine.inputs.formats.cells import cell_text
from policyengine.inputs.formats.tables import Place
from policyengine.inputs.formats.workbooks import Workbook
from tests.support import write_policy

NUMBERS = [0, 0.25, 1, 59, 61, 1.5, 46295, 46295.75, 46295.9999999999, 123456.789, 2958465]
FORMATS = [
    *(number for number in range(82) if number not in (9, 10)),
    *(
        "dd/mm/yyyy",
        "[$-409]mmm\\-yy;@",
        "YYYY\\-MM\\-DD",
        "[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy",
        "h:mm AM/PM",
        "[hh]:mm",
    ),
    *('#,##0 "days"', "0.00E+00", '#,##0.0,,"m"', "0\\m", "[Red]0.0;[Blue]-0.0", "#,##0.00 [$USD]", "General", "@"),
    '_-* #,##0_-;-* #,##0_-;_-* "-"??_-;_-@_-',
]


def ours(content):
    workbook = Workbook(content, Place("book", "book"))
    return workbook.grid(workbook.sheets[0]).rows


def calamines(content):
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0)
    return [list(map(cell_text, row)) for row in sheet.to_python(skip_empty_area=False)]


def edited(content, old, new):
    source, stream = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    assert any(old in source.read(name) for name in source.namelist())
    with zipfile.ZipFile(stream, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(old, new))
    return stream.getvalue()


def written(*rows, **options):
    with xlsxwriter.Workbook(stream := io.BytesIO(), {"default_date_format": "yyyy-mm-dd", **options}) as workbook:
        sheet = workbook.add_worksheet("Book")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return stream.getvalue()


@pytest.mark.parametrize("from_1904", [False, True])
def test_numbers_in_every_format(from_1904):
    with xlsxwriter.Workbook(stream := io.BytesIO(), {"date_1904": from_1904}) as workbook:
        sheet = workbook.add_worksheet()
        for row, code in enumerate(FORMATS):
            sheet.write_row(row, 0, NUMBERS[: -1 if from_1904 else None], workbook.add_format({"num_format": code}))
    assert ours(stream.getvalue()) == calamines(stream.getvalue())


@pytest.mark.parametrize("is_inline", [False, True])
def test_text_of_every_kind(is_inline):
    row = ["plain", " padded ", "two\r\nlines", "a & <b>", "_x000D_", "資本", True, False, None, -1e-7, 1e20, "runs"]
    content = written(row, [datetime(2026, 9, 30, 12)], constant_memory=is_inline)
    runs = b'<r><t>r</t></r>\n<r><rPr><b/></rPr><t>uns</t></r><rPh sb="0" eb="1"><t>guide</t></rPh>'
    content = edited(content, b"<t>runs</t>", runs)
    assert ours(content) == calamines(content)
    assert ours(content)[0][-1] == "runs"


def test_cells_with_no_address_and_dates_written_out():
    content = edited(written([1, 2], [3, 4]), b'<c r="B2"><v>4', b'<c t="d"><v>2026-09-30T00:00:00')
    assert ours(content) == calamines(content) == [["1", "2"], ["3", "2026-09-30"]]


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        (b"<v>48121<", b"<v>-1e300<", "Book!F2: maturity is '-1e+300'"),
        (b"<v>48121<", b"<v>inf<", "Book!F2: maturity is 'inf'"),
        (b't="s"><v>6<', b't="s"><v>-1<', "may be damaged"),
        (b't="s"><v>6<', b't="s"><v>99<', "may be damaged"),
        (b'r="A2"', b'r="A0"', "may be damaged"),
        (b'r="A2"', b'r="A99999999999"', "may be damaged"),
        (b"</worksheet>", b"", "may be damaged"),
    ],
)
def test_a_damaged_workbook_is_bad_input(tmp_path, capfd, old, new, told):
    content = written(
        ["id", "side", "category", "balance", "rate_type", "maturity"],
        ["A", "asset", "cash", 5, "non_interest", date(2031, 9, 30)],
    )
    (tmp_path / "book.xlsx").write_bytes(edited(content, old, new))
    (tmp_path / "period.yaml").write_text("as_of: 2026-09-30\npositions: book.xlsx\n")
    policy = write_policy(tmp_path, "limits: {size: {value: total_assets, at_most: EUR 100}}")
    assert main(["check", str(policy), str(tmp_path)]) == 2
    (message,) = capfd.readouterr().err.splitlines()
    assert told in message
