"""What the readers of every workbook format share."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from xml.parsers import expat

from policyengine.basics.problems import InputError
from policyengine.inputs import limits
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Grid, Place

Rows = list[list[str]]


@dataclass(frozen=True)
class Sheet:
    """A sheet's cells are read only when they are asked for."""

    name: str
    is_hidden: bool
    read: Callable[[], Rows]
    counts_from_1904: bool = False

    def grid(self, place: Place) -> Grid:
        rows = self.read()
        return Grid(
            replace(place, sheet=self.name, counts_from_1904=self.counts_from_1904), rows, range(1, len(rows) + 1)
        )


def is_percent_format(code: str) -> bool:
    """A sign in quotation marks is only shown, and does not multiply by a hundred."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code)


def refuse_oversize(place: Place, sheet: str, height: int, width: int) -> None:
    if height * width > limits.SHEET_CELLS or width > limits.COLUMNS:
        raise InputError.at(
            replace(place, sheet=sheet).at(),
            f"its cells spread over {height:,} rows and {width:,} columns, and the most is {limits.SHEET_CELLS:,} "
            f"cells or {limits.COLUMNS:,} columns; clear any stray cell far from the table, or save it as CSV",
        )


def fill_merged(rows: Rows, merges: Iterable[tuple[int, int, int]]) -> Rows:
    """A label merged down a column belongs to each of its rows. Each merge is a first row, a last row and a column."""
    for first, last, column in merges:
        label = rows[first][column] if first < len(rows) and column < len(rows[first]) else ""
        if label and not looks_like_number(label):
            for row in rows[first + 1 : last + 1]:
                if column < len(row):
                    row[column] = label
    return rows


def open_archive(content: bytes, place: Place) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
        raise InputError.at(
            place.at(), f"unpacks to over {limits.UNPACKED_WORKBOOK_BYTES:,} bytes, the most for a workbook; use CSV"
        )
    return archive


def scan_xml(
    archive: zipfile.ZipFile,
    member: str,
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Tell each element of a part as it streams by. Names keep whatever prefix the file gave them."""

    def refuse_declarations(*_: object) -> None:
        raise expat.ExpatError("no spreadsheet declares a document type")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_declarations
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    with archive.open(member) as stream:
        while piece := stream.read(1_000_000):
            parser.Parse(piece)
    parser.Parse(b"", True)
