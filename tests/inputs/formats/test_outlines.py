"""Ranges, heading rows and ignored columns mean the same in every format."""

import csv
import io
from dataclasses import replace

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from policyengine.basics.problems import InputError
from policyengine.inputs.formats.tables import Area, Outline, Place, Surroundings
from policyengine.inputs.formats.text import TextFile
from policyengine.inputs.formats.typed import as_grid, frame_table, parquet_table
from policyengine.inputs.formats.workbooks import Workbook

PLACE = Place("book", "book")
SHEET = [
    ["Loans", "at", "September", "2026"],
    ["n", "Account", "Current", "Name"],
    ["o", "id", "balance", "Name"],
    ["p", "A", "1", "Ann"],
    ["q", "B", "2", "Bob"],
    ["r", "Total", "3", ""],
    ["s", "", "", ""],
]


def outline(area=None, heading_rows=1, ignore=()):
    return Outline(
        lambda row: "id" in row,
        area and Area.parse(area),
        heading_rows,
        lambda heading, letters: heading in ignore or letters in ignore,
    )


def text_file(content, size=4_000_000, place=PLACE, notes=None, encoding=None):
    def pieces():
        return (content[start : start + size] for start in range(0, len(content), size))

    return TextFile(place, pieces, encoding, lambda place, text: notes.append(text))


def as_text(rows, **dialect):
    csv.writer(stream := io.StringIO(), **{"lineterminator": "\n"} | dialect).writerows(rows)
    return stream.getvalue()


def as_parquet(table, **options):
    pyarrow.parquet.write_table(table, stream := io.BytesIO(), **options)
    return stream.getvalue()


def through_grid(file, wanted):
    return file.grid(wanted).within(wanted.area).table(wanted)


def from_sheet(rows, wanted):
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    made.save(stream := io.BytesIO())
    workbook = Workbook(stream.getvalue(), PLACE)
    return workbook.grid(workbook.sheets[0]).within(wanted.area).table(wanted)


def as_frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


READERS = {
    "text": lambda rows, wanted: text_file(as_text(rows).encode()).table(wanted),
    "text in pieces": lambda rows, wanted: text_file(as_text(rows, quoting=csv.QUOTE_ALL).encode(), 7).table(wanted),
    "text as a grid": lambda rows, wanted: through_grid(text_file(as_text(rows).encode()), wanted),
    "crlf": lambda rows, wanted: text_file(as_text(rows, lineterminator="\r\n").encode()).table(wanted),
    "utf-16": lambda rows, wanted: text_file(
        as_text(rows, delimiter="\t", lineterminator="\r\n").encode("utf-16"), 11
    ).table(wanted),
    "sheet": from_sheet,
    "frame": lambda rows, wanted: frame_table(as_frame(rows), PLACE, wanted),
    "parquet": lambda rows, wanted: parquet_table(as_parquet(pa.table(as_frame(rows))), PLACE, wanted),
}
TEXT_READERS = [TextFile.table, through_grid]


@pytest.fixture(params=READERS)
def reader(request):
    return READERS[request.param]


def cells(table):
    return {
        table.place.letters(column.index): (column.heading, [column.at(row) for row in range(len(table))])
        for column in table.columns
    }


def lines(table):
    """A typed table calls its names line 0, where a range calls them line 1."""
    is_typed = not (table.place.sheet or table.place.separator)
    return (table.lines + is_typed).tolist()


@pytest.mark.parametrize("area", ["B3:C5", "$B$2:$C$5", "b2:c5"])
def test_a_range_gives_its_cells_with_their_own_lines_and_letters(reader, area):
    table = reader(SHEET, outline(area))
    assert cells(table) == {"B": ("id", ["A", "B"]), "C": ("balance", ["1", "2"])}
    assert lines(table) == [4, 5]
    assert (table.surroundings.next_row, table.surroundings.has_rows_below) == (("Total", "3"), True)
    assert len(table.titles) == 2
    assert "September" in table.titles[0][1]


@pytest.mark.parametrize(("area", "last"), [("B3:C6", 6), ("B3:C", 7), ("B3:Z999", 7)])
def test_nothing_is_below_a_range_that_takes_in_every_row_of_its_columns(reader, area, last):
    table = reader(SHEET, outline(area))
    assert (lines(table), table.surroundings.has_rows_below) == (list(range(4, last + 1)), False)
    assert list(cells(table)) == (["B", "C", "D"] if "Z" in area else ["B", "C"])


@pytest.mark.parametrize("area", ["A20:D", "F1:G5"])
def test_a_range_that_misses_the_table_is_refused(reader, area):
    with pytest.raises(InputError, match="has nothing in the range"):
        reader(SHEET, outline(area))


@pytest.mark.parametrize(("rows", "area"), [(SHEET, "A2:D5"), (SHEET[1:5], None)])
def test_two_rows_of_headings_are_joined(reader, rows, area):
    table = reader(rows, outline(area, 2, ignore={"A"}))
    assert cells(table) == {
        "B": ("Account id", ["A", "B"]),
        "C": ("Current balance", ["1", "2"]),
        "D": ("Name", ["Ann", "Bob"]),
    }


@pytest.mark.parametrize(("rows", "area", "first"), [(SHEET, "A4:D5", 4), (SHEET[3:5], None, 1)])
def test_with_no_headings_the_first_row_is_a_record(reader, rows, area, first):
    table = reader(rows, outline(area, 0, ignore={"A", "D"}))
    assert (cells(table), lines(table)) == ({"B": ("", ["A", "B"]), "C": ("", ["1", "2"])}, [first, first + 1])


def test_ignored_columns_are_left_out(reader):
    assert list(cells(reader(SHEET[2:], outline(ignore={"Name", "A"})))) == ["B", "C"]
    assert cells(reader(SHEET[2:], outline(ignore=set("ABCD")))) == {}


def test_a_range_may_hold_only_headings(reader):
    assert cells(reader(SHEET, outline("B3:C3"))) == {"B": ("id", []), "C": ("balance", [])}


@pytest.mark.parametrize("read", TEXT_READERS)
@pytest.mark.parametrize(
    ("area", "heading_rows", "heading", "line"),
    [(None, 0, "", 2), (None, 1, "id", 3), (None, 2, "id A", 4), ("A1:B", 0, "", 2), ("A3:B", 0, "", 3)],
)
def test_a_declared_separator_is_a_line_but_no_row(read, area, heading_rows, heading, line):
    table = read(text_file(b"sep=~\r\nid~x\r\nA~1\r\nB~2\r\n"), outline(area, heading_rows))
    assert (table.columns[0].heading, lines(table), len(table.columns)) == (heading, list(range(line, 5)), 2)


@pytest.mark.parametrize("read", TEXT_READERS)
def test_a_layouts_separator_is_not_second_guessed(read):
    table = read(text_file(b"A,a;1,5\nB,b;2,5\n", place=replace(PLACE, separator=";")), outline(heading_rows=0))
    assert cells(table) == {"A": ("", ["A,a", "B,b"]), "B": ("", ["1,5", "2,5"])}


@pytest.mark.parametrize("read", TEXT_READERS)
def test_what_is_outside_a_range_need_not_be_well_formed(read):
    content = b'"A title left open\nid,remark\nA,x\nB,"two\nlines"\n1,2,3,"\x81\nmore\n'
    table = read(text_file(content), outline("A2:B4"))
    assert (cells(table)["B"], lines(table)) == (("remark", ["x", "two\nlines"]), [3, 4])
    assert (table.surroundings.next_row, table.surroundings.has_rows_below) == (("1", "2"), True)


@pytest.mark.parametrize(("first", "last"), [(2, 70_000), (60_000, 60_010), (30_000, 90_000), (99_990, None)])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_range_anywhere_in_a_file_of_many_blocks(first, last, encoding):
    rows = [f"{line};{line * 7};x\r\n" for line in range(1, 100_001)]
    rows[first - 1] = "id;sevenfold;other\r\n"
    table = text_file("".join(rows).encode(encoding), 250_001).table(outline(f"A{first}:B{last or ''}"))
    expected = list(range(first + 1, (last or 100_000) + 1))
    assert (table.heading_line, lines(table)) == (first, expected)
    sevenfold = table.columns[1]
    assert [sevenfold.texts()[code] for code in sevenfold.codes[[0, -1]]] == [
        str(expected[0] * 7),
        str(expected[-1] * 7),
    ]
    assert table.surroundings.next_row == ((str(last + 1), str(last * 7 + 7)) if last else ())
    assert (table.titles[0][0], table.titles[-1][0]) == (1, first - 1)


def test_a_row_far_below_a_range_is_seen():
    table = text_file(b"id,x\nA,1\n" + b",\n" * 200_000 + b"B,2\n", 50_000).table(outline("A1:B2"))
    assert table.surroundings == Surroundings((), ("", ""), True)


def test_a_row_longer_than_its_headings_is_refused_unless_the_range_takes_it_in():
    content = b"id,x\n" + b"A,1\n" * 100_000 + b"B,1,500\n"
    with pytest.raises(InputError, match="book:100002: has more cells"):
        text_file(content, 250_000).table(outline("A1:B"))
    table = text_file(content, 250_000).table(outline("A1:F"))
    assert [(column.heading, column.at(0), column.at(100_000)) for column in table.columns] == [
        ("id", "A", "B"),
        ("x", "1", "1"),
        ("", "", "500"),
    ]


@pytest.mark.parametrize("read", TEXT_READERS)
@pytest.mark.parametrize("ending", [b"", b"\n"], ids=["regular", "with a blank line"])
def test_bad_bytes_harm_only_a_column_that_is_read(read, ending):
    content = "id,Name\nprêt,".encode() + b"\x81\xe9\n" + ending
    assert cells(read(text_file(content), outline(ignore={"Name"})))["A"][1][0] == "prêt"
    with pytest.raises(InputError, match="book:2: is not Unicode"):
        read(text_file(content), outline())


def test_bad_bytes_in_an_ignored_column_of_a_code_page():
    file = text_file(b"id,Name\npr\xeat,\x81\n", encoding="cp1252")
    assert cells(file.table(outline(ignore={"Name"}))) == {"A": ("id", ["prêt"])}


class Unprintable:
    def __str__(self):
        raise AssertionError("an ignored column was converted")


@pytest.mark.parametrize("wanted", [outline(ignore={"Name"}), outline("A1:B2", 0, ignore={"B"})])
def test_an_ignored_column_of_a_frame_is_never_converted(wanted):
    frame = pd.DataFrame({"id": ["A", "B"], "Name": [Unprintable(), 1]})
    assert list(cells(frame_table(frame, PLACE, wanted))) == ["A"]


@pytest.mark.parametrize(("area", "heading_rows"), [(None, 1), (None, 2), ("A2:B", 1), ("A2:B", 0)])
def test_bad_bytes_in_parquet_harm_only_a_column_that_is_read(area, heading_rows):
    not_text = pa.array([b"\xff"] * 3).view(pa.string())
    content = as_parquet(pa.table({"x": ["id", "A", "B"], "Name": not_text}))
    assert cells(parquet_table(content, PLACE, outline(area, heading_rows, {"B"})))["A"][1][-2:] == ["A", "B"]
    with pytest.raises(InputError, match="cannot be read as Parquet"):
        parquet_table(content, PLACE, outline(area, heading_rows))


def test_a_typed_table_keeps_its_lines_and_surroundings_as_a_grid():
    grid = as_grid(frame_table(as_frame(SHEET), PLACE, outline("B3:C5")))
    assert (grid.rows, list(grid.lines)) == ([["id", "balance"], ["A", "1"], ["B", "2"]], [2, 3, 4])
    assert (grid.surroundings.next_row, grid.place.letters(0)) == (("Total", "3"), "B")
