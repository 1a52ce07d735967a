import csv
import hashlib
import io
from itertools import accumulate

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from policyengine.basics.problems import InputError
from policyengine.inputs import limits, sources
from policyengine.inputs.formats.tables import Outline, Place
from policyengine.inputs.formats.text import TextFile
from policyengine.inputs.formats.text_blocks import whole_rows
from tests.inputs.samples import BOOK, HEADINGS, assert_is_the_book, changed

POSITIONS = "positions: book.csv"
QUOTED = "".join(",".join(f'"{cell}"' for cell in line.split(",")) + "\n" for line in BOOK.splitlines())

SAVED_AS = {
    "clean": BOOK,
    "byte-order mark": BOOK.encode("utf-8-sig"),
    "utf-16": BOOK.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": BOOK.encode("utf-16-be"),
    "utf-32": BOOK.encode("utf-32"),
    "old mac": BOOK.replace("\n", "\r"),
    "doubled returns": BOOK.replace("\n", "\r\r\n"),
    "pipes": BOOK.replace(",", "|"),
    "semicolons and commas": BOOK.replace(",", ";").replace(".", ","),
    "sep line": "sep=~\n" + BOOK.replace(",", "~"),
    "quoted": QUOTED,
    "quoted after spaces": QUOTED.replace(",", ", "),
    "padded": BOOK.replace(",", " , "),
    "no last newline": BOOK.strip(),
    "end-of-file mark": BOOK + "\x1a",
    "trailing separators": BOOK.replace("\n", ",,\n"),
    "trailing separator on rows": HEADINGS + "\n" + BOOK.split("\n", 1)[1].replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in BOOK.splitlines()),
    "last blanks left off": changed(BOOK, ("managed,,,,", "managed")),
    "titles and blank rows": "Banking book, all entities\n\n" + BOOK.replace("\nD1", "\n\n,,,,,,,,,,\nD1"),
    "headings again": BOOK.replace("\nD1", f"\n{HEADINGS}\nD1"),
    "footer": BOOK + "\nProduced by the core system, page 1\n",
    "nulls": changed(BOOK, ("managed,,,,", "managed,NULL,N/A,null,-")),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_any_usual_text_file_gives_the_same_book(read, content):
    assert_is_the_book(read(POSITIONS, book=content).positions)


def test_a_code_page_is_assumed_with_a_note_or_declared(read):
    period = read(POSITIONS, book=changed(BOOK, ("savings", "épargne")).encode("cp1252"))
    assert period.positions["category"][2] == "épargne"
    assert "Windows-1252" in period.notes[0]
    period = read(
        "positions: {file: book.csv, encoding: cp1251}", book=changed(BOOK, ("savings", "вклад")).encode("cp1251")
    )
    assert period.positions["category"][2] == "вклад"


def test_a_file_in_two_encodings_is_refused(refusal):
    content = changed(BOOK, ("mortgages", "prêts")).encode().replace(b"savings", b"\xe9pargne")
    assert "book.csv:4: is not Unicode text throughout" in refusal(POSITIONS, book=content)


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (changed(BOOK, ("1500000", "1,500,000")), "book.csv:3: has more cells"),
        (changed(BOOK, ("placements", '"placements')), "book.csv:3: a quotation mark"),
        (changed(BOOK, ("annuity", '"annuity')), "book.csv:2: a quotation mark"),
        (BOOK + "D3\n", "book.csv:6: side is blank"),
        (BOOK + "D3,liability,sav", "book.csv:6: balance is blank"),
        ("", "is empty"),
        (HEADINGS, "no rows"),
        (b"\x89PNG\0\0\0\r" * 9, "not a table"),
        ("<html><table>", "web page"),
    ],
)
def test_a_broken_file_is_refused(refusal, content, told):
    assert told in refusal(POSITIONS, book=content)


@pytest.mark.parametrize("block_bytes", [4_000_000, 3000, 3011])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_blocks_change_neither_rows_nor_lines(read, monkeypatch, block_bytes, newline):
    monkeypatch.setattr(sources, "BLOCK_BYTES", block_bytes)
    stream, lines = io.StringIO(), []
    writer = csv.writer(stream, lineterminator=newline)
    writer.writerow(["id", "side", "category", "balance", "rate_type", "remark"])
    for number in range(1000):
        if number % 170 == 0:
            writer.writerow([])
        lines.append(stream.getvalue().count("\n") + 1)
        remark = "one\ntwo\nthree" if 300 < number < 500 else f'say "{number}"' if number > 800 else ""
        writer.writerow([f"C{number}", "asset", f"kind {number % 200}", number, "managed", remark])
    period = read(POSITIONS, book=stream.getvalue())
    assert period.positions["line"].tolist() == lines
    assert period.positions["balance"].tolist() == list(range(1000))
    assert period.positions["category"].tolist() == [f"kind {number % 200}" for number in range(1000)]
    assert period.files["book.csv"] == hashlib.sha256(stream.getvalue().encode()).hexdigest()


def test_limits_on_size(refusal, monkeypatch):
    assert "book.csv:6: is a line of over" in refusal(POSITIONS, book=BOOK + "x" * (limits.LINE_BYTES + 1))
    assert "columns" in refusal(POSITIONS, book="x," * (limits.COLUMNS + 1))
    monkeypatch.setattr(limits, "TEXT_BYTES", 100)
    assert "is over 100 bytes" in refusal(POSITIONS, book=BOOK)


@settings(derandomize=True, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck))
@given(st.integers(0, len(BOOK)), st.integers(0, 6), st.sampled_from([*'",\n\r;\0-(%e9é ', "", "Total"]))
def test_a_damaged_book_keeps_every_row_or_is_refused(read, at, length, inserted):
    try:
        period = read(POSITIONS, book=BOOK[:at] + inserted + BOOK[at + length :])
    except InputError as error:
        assert all(problem.source.file.endswith("book.csv") for problem in error.problems)
    else:
        assert len(period.positions) == 4


NOTED = "id,side,category,balance,rate_type,note\n"


def test_a_quotation_mark_left_open_cannot_swallow_a_short_last_row(read, refusal):
    book = NOTED + 'A1,asset,cash,5,non_interest,"see below\nA2,asset,cash,7,non_interest\n'
    assert "book.csv:2: a quotation mark" in refusal("positions: book.csv", book=book)
    closed = book.replace("see below", 'see\nbelow"') + "\n\n"
    assert read("positions: book.csv", book=closed).positions["line"].tolist() == [2, 4]


def test_a_quoted_cell_after_a_space_at_the_start_of_a_line(read):
    book = NOTED + ' "A1",asset,cash,5,non_interest,\n'
    assert read("positions: book.csv", book=book).positions["id"].tolist() == ["A1"]


def in_pieces(content, size):
    def pieces():
        return (content[start : start + size] for start in range(0, len(content), size))

    return TextFile(Place("book.csv", "book.csv"), pieces, None, lambda place, text: None)


@pytest.mark.parametrize("size", [997, 40_000])
@pytest.mark.parametrize("separator", ",;")
def test_a_bare_quotation_mark_moves_no_split_between_blocks(size, separator):
    spellings = [('12" pipe', '12" pipe'), ('"a\nb\nc"', "a\nb\nc"), ('"6"" nail\n"', '6" nail\n'), ('""', "")]
    spellings += (
        [('"' + "x\n" * 300 + '"', "x\n" * 300)] + [("plain", "plain")] * 2 + [(f'"a{separator}"', f"a{separator}")]
    )
    rows, lines, remarks = [f"id{separator}remark{separator}more\n"], [], []
    line = 2
    for number in range(6000):
        written, remark = spellings[number % len(spellings)]
        rows.append(f"{number}{separator}{written}{separator}z\n")
        lines.append(line)
        remarks.append(remark)
        line += rows[-1].count("\n")
    outline = Outline(lambda row: "remark" in row, is_distinct=lambda heading: True)
    table = in_pieces("".join(rows).encode(), size).table(outline)
    assert table.lines.tolist() == lines
    assert table.columns[0].texts() == list(map(str, range(6000)))
    assert table.columns[1].texts() == remarks


@settings(derandomize=True, deadline=None, max_examples=1000)
@given(st.text('"""\n\n,; a', max_size=30))
def test_blocks_end_exactly_where_pythons_reader_ends_rows(text):
    lines = io.StringIO(f"{text}\n").readlines()
    reader = csv.reader(lines, skipinitialspace=True)
    ends = [reader.line_num for _ in reader]
    blocks = list(whole_rows(map(str.encode, lines), ","))
    assert list(accumulate(block.count(b"\n") for block in blocks)) == ends


def test_a_quoted_cell_after_several_spaces(read):
    book = NOTED + 'A1,asset,   "cash",5,non_interest,\n'
    assert read(POSITIONS, book=book).positions["category"].tolist() == ["cash"]


@pytest.mark.parametrize("written", ["x" * 140_000, '"' + "x, " * 47_000 + '"'], ids=["bare", "quoted"])
def test_a_very_long_cell_is_read(read, written):
    rows = "".join(f"A{number},asset,cash,{number},non_interest,{written}\n\n" for number in (1, 2, 3))
    positions = read(POSITIONS, book=NOTED + rows).positions
    assert (positions["balance"].tolist(), positions["line"].tolist()) == ([1, 2, 3], [2, 4, 6])
    assert len(positions["note"][2]) >= 140_000


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        (b'X,asset,cash,5,non_interest,"left open\n', "a quotation mark"),
        (b"X,asset,cash,5,non_interest,one\rtwo\n", "has a line break"),
        (b"X,asset,cash,5,non_interest,\rY,asset,cash,5,non_interest,\n", "has a line break"),
        (b"X,asset,cash,5,non_interest,\x81\n", "is not Unicode"),
    ],
)
def test_a_fault_in_a_later_block_is_told_with_its_line(fault, told):
    rows = b"A,asset,cash,5,non_interest,\n" * 50_000
    with pytest.raises(InputError) as caught:
        in_pieces(NOTED.encode() + rows + fault + rows, 300_000).table(Outline(lambda row: "id" in row))
    assert [(problem.source.line, told in problem.message) for problem in caught.value.problems] == [(50_002, True)]


def test_a_quotation_mark_left_open_in_a_heading_takes_in_no_rows(refusal):
    book = NOTED.replace("note", '"note') + 'A1,asset,cash,5,non_interest,12"\nA2,asset,cash,7,non_interest,\n'
    assert "book.csv:1: a quotation mark" in refusal(POSITIONS, book=book)


def test_a_code_page_that_shows_only_in_the_headings(read):
    book = changed(BOOK, ("balance", "Montant dû")).encode("cp1252")
    assert_is_the_book(read("positions: {file: book.csv, columns: {balance: Montant dû}}", book=book).positions)
