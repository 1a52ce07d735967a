"""A cell far from a sheet's table is neither lost in silence nor allowed to make the sheet too large."""

import io
import tracemalloc
import zipfile

import pytest
import xlsxwriter

from policyengine.basics.problems import InputError
from policyengine.inputs import limits
from policyengine.inputs.formats.tables import Area, Place
from policyengine.inputs.formats.workbooks import Workbook

LAST_ROW, LAST_COLUMN = 1_048_575, 16_383
ROWS = [["id", "side", "category", "balance", "rate_type"], ["A", "asset", "cash", "5", "managed"]]
CONTRACT = ["Z", "liability", "savings", "7", "managed"]


def placed(rows, top=0, left=0):
    return {(row, column): text for row, texts in enumerate(rows, top) for column, text in enumerate(texts, left)}


def as_xlsx(cells):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as workbook:
        sheet = workbook.add_worksheet("Book")
        for (row, column), text in cells.items():
            sheet.write_string(row, column, text)
    return stream.getvalue()


def as_ods(cells):
    body, next_row = "", 0
    for row in sorted({row for row, _ in cells}):
        body += f'<table:table-row table:number-rows-repeated="{row - next_row}"/>' * (row > next_row)
        body, next_row, next_column = f"{body}<table:table-row>", row + 1, 0
        for column in sorted(column for cell_row, column in cells if cell_row == row):
            gap, next_column = column - next_column, column + 1
            body += f'<table:table-cell table:number-columns-repeated="{gap}"/>' * (gap > 0)
            body += f"<table:table-cell><text:p>{cells[row, column]}</text:p></table:table-cell>"
        body += "</table:table-row>"
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f'<document><table:table table:name="Book">{body}</table:table></document>')
    return stream.getvalue()


@pytest.fixture(params=[as_xlsx, as_ods])
def saved(request):
    return request.param


def grid_of(content):
    workbook = Workbook(content, Place("book", "book"))
    return workbook.grid(workbook.sheets[0])


@pytest.mark.parametrize(("row", "column", "name"), [(LAST_ROW, LAST_COLUMN, "XFD1048576"), (1, 1023, "AMJ2")])
def test_a_stray_is_named_in_a_note(read, folder, saved, row, column, name):
    (folder / "book").write_bytes(saved(placed(ROWS) | {(row, column): "oops"}))
    period = read("positions: book")
    assert period.positions["balance"].tolist() == [5]
    assert f"book[Book]: not read, being far from the table: {name} ('oops')." in period.notes


def test_a_stray_beside_a_gap_schedule_is_named_too(read, folder, saved):
    rows = [["side", "category", "0-1y"], ["asset", "loans", "4"]]
    (folder / "gap").write_bytes(saved(placed(rows) | {(LAST_ROW, LAST_COLUMN): "9"}))
    period = read("gap: gap")
    assert (period.gap.rows["balance"].tolist(), "XFD1048576" in "".join(period.notes)) == ([4], True)


def test_the_empty_area_takes_no_memory(saved):
    content = saved(placed(ROWS) | {(LAST_ROW, LAST_COLUMN): "oops"})
    grid_of(content)  # so that imports are not counted
    tracemalloc.start()
    grid_of(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4_000_000  # half of what a pointer to each row would take


def test_a_contract_far_below_is_read(read, folder, saved):
    (folder / "book").write_bytes(saved(placed(ROWS) | placed([CONTRACT], LAST_ROW) | {(9, LAST_COLUMN): "oops"}))
    positions = read("positions: book").positions
    assert (positions["balance"].tolist(), positions["line"].tolist()) == ([5, 7], [2, 1_048_576])


@pytest.mark.parametrize(
    ("far", "cell"),
    [
        (placed([CONTRACT], LAST_ROW, LAST_COLUMN - 4), "XEZ1048576"),
        (placed([["next_reset"], ["2027-01-01"]], 0, LAST_COLUMN), "XFD1"),
    ],
    ids=["a record", "a field"],
)
def test_far_cells_that_could_belong_to_the_table_are_refused_until_a_range_decides(refusal, folder, saved, far, cell):
    content = saved(placed(ROWS) | far)
    (folder / "book").write_bytes(content)
    assert f"book:Book!{cell}: " in refusal("positions: book")
    within = grid_of(content).within(Area.parse("A1:E"))
    assert ([row for row in within.rows if any(row)], within.far_cells) == (ROWS, ())
    assert grid_of(content).within(Area.parse("A1:XFD")).far_cells


def test_a_range_finds_a_table_that_is_itself_far_away(saved):
    grid = grid_of(saved({(0, 0): "Title"} | placed([*ROWS, CONTRACT], 500_000, LAST_COLUMN - 4)))
    within = grid.within(Area.parse("XEZ500001:XFD500002"))
    assert (within.rows, within.lines, within.far_cells) == (ROWS, [500_001, 500_002], ())
    assert (within.surroundings.next_row, within.place.letters(4)) == (tuple(CONTRACT), "XFD")


def test_a_row_far_below_a_range_is_not_the_next_row(saved):
    below = grid_of(saved(placed(ROWS) | placed([CONTRACT], LAST_ROW))).within(Area.parse("A1:E500")).surroundings
    assert (below.next_row, below.has_rows_below) == ((), True)


def test_a_sheet_that_is_really_too_large(saved, monkeypatch):
    monkeypatch.setattr(limits, "SHEET_CELLS", 9)
    with pytest.raises(InputError, match="book:Book: has over 9 cells"):
        grid_of(saved(placed(ROWS)))
