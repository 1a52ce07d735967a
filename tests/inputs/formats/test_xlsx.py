"""Our reading of Excel's cells, held against calamine's."""

import io
import random
import re
import zipfile
from datetime import date, datetime

import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from policyengine.basics.problems import InputError
from policyengine.cli.root import main
from policyengine.inputs import limits
from policyengine.inputs.formats import xlsx, xlsx_bulk
from policyengine.inputs.formats.cells import cell_text
from policyengine.inputs.formats.tables import Area, Outline, Place, RowsInColumns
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


def outcome(content):
    try:
        workbook = Workbook(content, Place("book", "book"))
        grid = workbook.grid(workbook.sheets[0])
    except InputError as error:
        return str(error)
    return list(grid.rows), list(grid.lines), grid.far_cells


@pytest.fixture
def read_in_bulk(monkeypatch):
    """Calling this sends even the smallest sheet the way of a large one, in several blocks."""

    def start():
        monkeypatch.setattr(xlsx, "BULK_FROM_BYTES", 0)
        monkeypatch.setattr(xlsx_bulk, "BLOCK_BYTES", 1500)
        monkeypatch.setattr(limits, "GAP_ROWS", 0)

    return start


def varied_workbook(**options):
    chance = random.Random(1)
    numbers = [*NUMBERS, -4.1, 1e-4, 9e-5, 1e-7, 1e10, 9999999999.5, 1e20, 0.1 + 0.2]
    texts = ["plain", " padded ", "two\r\nlines", "a & <b>", "_x000D_", "資本", "0", True, None]
    with xlsxwriter.Workbook(stream := io.BytesIO(), options) as workbook:
        sheet = workbook.add_worksheet()
        formats = [None, None, *(workbook.add_format({"num_format": code}) for code in ("0.0%", "d/m/yy", "#,##0"))]
        for row in [*range(2, 40), 43, *range(200, 220)]:
            for column in (1, 2, 3, 5, 27):
                value = chance.choice([*numbers, *texts, *(chance.lognormvariate(5, 6) for _ in range(9))])
                if chance.random() < 0.2:
                    stored = chance.choice([0, "", "#DIV/0!", "text", 2.5, "0"])
                    sheet.write_formula(row, column, '=IF(A1<2,"a","b")', chance.choice(formats), stored)
                else:
                    sheet.write(row, column, value, chance.choice(formats))
        sheet.merge_range(219, 0, 221, 0, "label")
        sheet.write(221, 1, 1)
    return stream.getvalue()


@pytest.mark.parametrize("is_inline", [False, True])
def test_a_large_sheet_gives_the_cells_that_a_small_one_does(read_in_bulk, is_inline):
    content = varied_workbook(constant_memory=is_inline)
    expected = outcome(content)
    read_in_bulk()
    assert isinstance(ours(content), RowsInColumns)
    assert outcome(content) == expected


def test_a_large_sheet_whose_tags_have_a_prefix(read_in_bulk):
    content, stream = varied_workbook(), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(stream, "w") as archive:
        for name in source.namelist():
            xml = source.read(name)
            if name.endswith(("sheet1.xml", "sharedStrings.xml")):
                xml = re.sub(rb"(</?)(?=\w)", rb"\1x:", xml).replace(b"xmlns=", b"xmlns:x=")
            archive.writestr(name, xml)
    expected = outcome(content)
    read_in_bulk()
    assert isinstance(ours(stream.getvalue()), RowsInColumns)
    assert outcome(stream.getvalue()) == expected


def test_a_range_of_a_large_sheet(read_in_bulk):
    read_in_bulk()
    content = written(["Loans"], ["", "id", "balance", "note"], ["", "A", 5, "x"], ["", "B", 7, "y"], ["", "Total", 12])
    workbook = Workbook(content, Place("book", "book"))
    outline = Outline(len, is_ignored=lambda heading, letters: letters == "D")
    table = workbook.grid(workbook.sheets[0]).within(Area.parse("B2:D4")).table(outline)
    assert {column.heading: [column.at(0), column.at(1)] for column in table.columns} == {
        "id": ["A", "B"],
        "balance": ["5", "7"],
    }
    assert (table.lines.tolist(), table.titles) == ([3, 4], ((1, "Loans"),))
    assert table.surroundings.next_row == ("Total", "12", "")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'<c r="B2">', b"<c>"),
        (b'<c r="B2">', b'<c r="B1">'),
        (b'<c r="B2">', b'<c r="ZZ2">'),
        (b'<c r="B2">', b'<c r="B2" r="C2">'),
        (b'<c r="B2">', b'<!-- <c r="C2"><v>9</v></c></row> --><c r="B2">'),
        (b'<c r="B2">', b'<c r="B2" t="s">'),
        (b"<v>4</v>", b"<v><![CDATA[4]]></v>"),
        (b"<v>4</v>", b"<v>&#52;</v>"),
        (b"<v>4</v>", b"<v>&four;</v>"),
        (b"<v>4</v>", b"<v>\xff</v>"),
        (b"<v>4</v>", b"<v>x</v>"),
        (b"<v>4</v>", b"<v> 4 </v>"),
        (b"<v>4</v>", b"<f>1</f><v/>"),
        (b"<v>4</v>", b'<f t="shared" si="0"/>'),
        (b"<v>4</v>", b"<v>4</v"),
        (b"</row></sheetData>", b"</sheetData>"),
        (b"</sheetData>", b""),
    ],
)
def test_a_large_sheet_that_is_unusual_or_damaged_fares_as_a_small_one_does(read_in_bulk, old, new):
    content = edited(written([1, 2], [3, 4]), old, new)
    expected = outcome(content)
    read_in_bulk()
    assert outcome(content) == expected
