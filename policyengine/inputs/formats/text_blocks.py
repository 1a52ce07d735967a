"""The bytes of a text file, cut into blocks between rows and parsed into columns on several threads."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from policyengine.basics.text import marked_encoding
from policyengine.inputs import limits
from policyengine.inputs.formats.cell_bounds import CellBounds
from policyengine.inputs.formats.tables import Column, code_type, text_array
from policyengine.inputs.formats.threads import THREADS

HEAD_BYTES = 200_000
#: Finds a byte that was not text, once it has been decoded with `surrogateescape`.
BAD_BYTE = re.compile("[\udc80-\udcff]")

_SHORTEST_RUN_CUT, _FEWEST_COLUMNS_CUT = 4, 8
_LONGEST_CELL = 2**31 - 1
_ODD_RUN_OF_QUOTES = re.compile(rb'"(?<!"")(?:"")*+(?!") *')
_TAIL_BYTES = 16_384
_AS_BAD_BYTE = "policyengine.bad_byte"

# What cannot be decoded is passed on as a byte that UTF-8 never has, so that it harms only a cell that is read.
codecs.register_error(_AS_BAD_BYTE, lambda error: ("\udcff", error.end if isinstance(error, UnicodeDecodeError) else 0))


class LongLineError(Exception):
    """The line after those that were given is too long."""


class LineError(Exception):
    """A line that cannot be split into cells, or cannot be decoded. It counts from the start of its block."""

    def __init__(self, line: int, undecodable: bytes = b"") -> None:
        self.line, self.undecodable = line, undecodable


def whole_lines(pieces: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    """Yield a file as UTF-8, in blocks that end where a line does, or raise `LongLineError`."""
    first = next(pieces, b"")
    encoding = marked_encoding(first[:4]) or encoding or "utf-8"
    pieces = chain([first.removeprefix(codecs.BOM_UTF8)], pieces)
    if not encoding.startswith("utf-8"):
        texts = codecs.iterdecode(pieces, encoding, _AS_BAD_BYTE)
        pieces = (text.encode(errors="surrogateescape") for text in texts)
    left, ends_in_returns = b"", None
    for piece in pieces:
        if ends_in_returns is None:
            start = piece[:HEAD_BYTES].removesuffix(b"\r")  # its line feed may be the next byte
            ends_in_returns = start.count(b"\r") > start.count(b"\r\n") or b"\n" not in start
        block = left + piece
        if ends_in_returns:
            block = re.sub(rb"\r+\n|\r(?!\r*\Z)", b"\n", block)
        cut = block.rfind(b"\n") + 1
        left = block[cut:]
        if cut:
            yield block[:cut]
        if len(left) > limits.LINE_BYTES:
            raise LongLineError
    left = left.rstrip(b"\x1a\0")
    if left:
        yield left


def whole_rows(blocks: Iterable[bytes], separator: str) -> Iterator[bytes]:
    """Yield the same bytes in blocks that end where a row does, and so never inside a quoted cell."""
    left = b""
    for block in blocks:
        block = left + block
        cut = len(block)
        while (opening := open_quote(block, cut, separator)) is not None:
            cut = block.rfind(b"\n", 0, opening) + 1
        if len(block) - cut > limits.LINE_BYTES and block.count(b"\n", cut) > 1:
            cut = len(block)  # no cell is so long, and the parser will refuse the quotation mark that is left open
        left = block[cut:]
        if cut:
            yield block[:cut]
    if left:
        yield left


def open_quote(block: bytes, end: int, separator: str) -> int | None:
    """Return where the quoted cell opens that is still open at `end`, or None if none is. The block starts a row.

    A doubled mark changes nothing. A single one at the start of a cell opens a quoted cell or closes one. Any other
    closes a cell or is plain text, as in `12" pipe`, and either way no cell is open after it. So only the marks since
    the last of those are counted, and they are seldom far back.
    """
    end = block.rfind(b'"', 0, end) + 1
    cell_starts = (b"", b"\n", separator.encode())
    for start in (block.rfind(b"\n", 0, max(end - _TAIL_BYTES, 0)) + 1, 0):
        backwards = block[start:end][::-1]
        marks, is_settled = [], not start
        for run in _ODD_RUN_OF_QUOTES.finditer(backwards):
            before = backwards[run.end() : run.end() + 1]
            if before not in cell_starts and not (separator == " " and run[0].endswith(b" ")):
                is_settled = True
                break
            marks.append(end - run.start() - 1)
        if is_settled:
            break
    return marks[0] if len(marks) % 2 else None


def _line_feeds(block: bytes) -> int:
    """Return how many line feeds a block has. NumPy counts them several times faster than `bytes.count` does."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def line_end(block: bytes, lines: int) -> int:
    """Return the position after so many lines, or the block's length if it has no more."""
    if lines and _line_feeds(block) < lines:
        return len(block)
    return len(block) - len(block.split(b"\n", lines)[-1])


def row_end(block: bytes, lines: int, separator: str) -> int:
    """Return the position after the last row that starts in the first so many lines of a block."""
    end = line_end(block, lines)
    while end < len(block) and open_quote(block, end, separator) is not None:
        closing = block.find(b'"', end)
        end = (closing >= 0 and block.find(b"\n", closing) + 1) or len(block)
    return end


def split_rows(text: str, separator: str) -> tuple[list[list[str]], list[int]]:
    """Return each row and the line on which it starts, or raise `LineError` at a stray carriage return."""
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))  # there is no setting for one reader
    reader = csv.reader(io.StringIO(text, newline="\n"), delimiter=separator, skipinitialspace=True)
    rows, lines = [], [1]
    try:
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        raise LineError(reader.line_num) from error
    return rows, lines[:-1]


def swallowing_lines(block: bytes, rows: list[list[str]], lines: list[int], separator: str, width: int) -> list[int]:
    """Return the lines on which a stray quotation mark has made one cell of the rows below it."""
    separators = _separators_of_a_row(width)
    found = [
        line
        for row, line, following in zip(rows, lines, [*lines[1:], 0], strict=False)
        if following != line + 1 and any("\n" in cell and cell.count(separator) >= separators for cell in row)
    ]
    # Both parsers let the end of the text close a cell.
    opening = open_quote(block, len(block), separator)
    if opening is not None and b"\n" in block[opening:].rstrip() and lines[-1] not in found:
        found.append(lines[-1])
    return found


def _separators_of_a_row(width: int) -> int:
    """Return how many separators, in a cell of several lines, suggest that it has taken in a row."""
    return max(width - 1, 2)


@dataclass(frozen=True)
class RowShape:
    """What each row of a file should hold."""

    separator: str
    width: int
    widest: int
    """A row may go on to this many cells, where a range takes in columns that have no heading."""
    encoded: Mapping[int, bool]
    """The positions of the columns that are wanted, and whether to keep each as codes. No other is converted."""

    @cached_property
    def converted(self) -> dict[int, bool]:
        """The part of `encoded` that a row of the usual width has."""
        return {position: is_encoded for position, is_encoded in self.encoded.items() if position < self.width}

    @cached_property
    def unwanted_runs(self) -> list[range]:
        """The runs of unwanted columns that take longer to parse than to cut out."""
        between = (range(left + 1, right) for left, right in pairwise([-1, *sorted(self.converted), self.width]))
        runs = [run for run in between if len(run) >= _SHORTEST_RUN_CUT]
        return runs if sum(map(len, runs)) >= _FEWEST_COLUMNS_CUT else []


@dataclass
class Part:
    """One block's columns, each an Arrow array or a pair of distinct values and codes. Lines count from its start."""

    columns: dict[int, Any]
    lines: Sequence[int] | None
    """None if every line is a row."""
    line_count: int
    too_long: list[int] = field(default_factory=list)
    too_short: list[int] = field(default_factory=list)
    unclosed: list[int] = field(default_factory=list)

    def take(self, position: int, is_encoded: bool) -> Any:
        """Remove a column and return it. It is blank if no row of the block reaches so far."""
        if position in self.columns:
            return self.columns.pop(position)
        return _stored([""] * (self.line_count if self.lines is None else len(self.lines)), is_encoded)


def parse_block(block: bytes, shape: RowShape) -> Part:
    """Return the wanted columns of a block of whole rows, or raise `LineError`."""
    with suppress(pa.ArrowInvalid):
        part = _parse_regular(block, shape)
        if part:
            return part
    text = block.decode(errors="surrogateescape")
    rows, lines = split_rows(text, shape.separator)
    unclosed = swallowing_lines(block, rows, lines, shape.separator, shape.width)
    part, reach = Part({}, lines, block.count(b"\n"), unclosed=unclosed), shape.width
    for row, line in zip(rows, lines, strict=True):
        if len(row) == shape.width or line in unclosed:
            continue
        if "".join(row[shape.widest :]).strip():
            part.too_long.append(line)
        elif 2 < len(row) < shape.width:
            part.too_short.append(line)
        elif "".join(row[reach:]).strip():
            reach = len(row)
    wanted = [position for position in shape.encoded if position < reach]
    try:
        for position in wanted:
            cells = (row[position] if position < len(row) else "" for row in rows)
            part.columns[position] = _stored(cells, shape.encoded[position])
    except UnicodeError as error:
        raise LineError(first_undecodable(rows, lines, wanted) or 1, block) from error
    return part


def first_undecodable(rows: Sequence[Sequence[str]], lines: Sequence[int], positions: Sequence[int]) -> int | None:
    """Return the line of the first row that has a bad byte in one of these columns, if any has."""
    for row, line in zip(rows, lines, strict=True):
        if any(BAD_BYTE.search(row[position]) for position in positions if position < len(row)):
            return line
    return None


def _parse_regular(block: bytes, shape: RowShape) -> Part | None:
    """Return the block as Arrow reads it, many times faster; or None where Arrow would not read it as `csv` does."""
    if not shape.converted:
        return None
    has_quotes, every_column = b'"' in block, range(shape.width)
    if (has_quotes or shape.unwanted_runs) and block.endswith(b"\n"):
        bounds = CellBounds(block, shape.separator)
        if bounds.is_conventional:
            return _parse_conventional(block, shape, bounds)
    if has_quotes and _has_space_before_quoted_cell(block, shape.separator):
        return None
    if has_quotes and open_quote(block, len(block), shape.separator) is not None:
        return None
    columns, row_count = _arrow_columns(pa.py_buffer(block), every_column, shape, has_quotes=has_quotes)
    if (has_quotes or b"\r" in block) and row_count != _line_feeds(block) + (not block.endswith(b"\n")):
        return None
    return Part(columns, None, row_count)


def _parse_conventional(block: bytes, shape: RowShape, bounds: CellBounds) -> Part | None:
    """Return a block whose cells' bounds are beyond doubt, or None if a quoted cell may have taken in a row."""
    lines, runs = bounds.row_lines(), shape.unwanted_runs
    if lines is not None and bounds.most_quoted_separators() >= _separators_of_a_row(shape.width):
        return None
    text, positions = pa.py_buffer(block), list(range(shape.width))
    if runs and bounds.has_width(shape.width):
        text = bounds.without(runs, shape.width)
        positions = [position for position in positions if not any(position in run[1:] for run in runs)]
    columns, row_count = _arrow_columns(text, positions, shape, has_quotes=True)
    if row_count != bounds.row_count:
        return None
    return Part(columns, None, row_count) if lines is None else Part(columns, lines.tolist(), _line_feeds(block))


def _arrow_columns(
    text: Any, positions: Sequence[int], shape: RowShape, *, has_quotes: bool
) -> tuple[dict[int, Any], int]:
    """Return the wanted columns and the number of rows, in text that has the columns at these positions.

    Raises `ArrowInvalid` for a row of another length, or a wanted cell that is not UTF-8.
    """
    as_codes, wanted = pa.dictionary(pa.int32(), pa.string()), shape.converted
    types = {str(position): as_codes if is_encoded else pa.large_string() for position, is_encoded in wanted.items()}
    # Arrow's parser ends the process if it cannot have its buffers, whereas this raises `MemoryError`.
    pa.allocate_buffer(4 * THREADS * len(text))
    table = pyarrow.csv.read_csv(
        text,
        pyarrow.csv.ReadOptions(column_names=list(map(str, positions)), use_threads=False, block_size=len(text) + 1),
        pyarrow.csv.ParseOptions(delimiter=shape.separator, ignore_empty_lines=False, quote_char=has_quotes and '"'),
        pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
    )
    columns = {}
    for (position, is_encoded), column in zip(wanted.items(), table.columns, strict=True):
        array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        columns[position] = _compact(array) if is_encoded else array
    return columns, len(table)


def _has_space_before_quoted_cell(block: bytes, separator: str) -> bool:
    """Return whether a cell starts with spaces and then a quotation mark, which Arrow would take for text."""
    if b' "' not in block:
        return False
    backwards = rb'" +(?:\n|\Z|' + re.escape(separator.encode()) + rb")"  # a search is fast if it starts with a literal
    return bool(re.search(backwards, block[::-1]))


def _stored(texts: Iterable[str], is_encoded: bool) -> Any:
    values = text_array(texts)
    return _compact(pc.dictionary_encode(values)) if is_encoded else values


def _compact(array: Any) -> tuple[Any, NDArray[Any]]:
    return array.dictionary, array.indices.cast(pa.from_numpy_dtype(code_type(len(array.dictionary)))).to_numpy()


def joined_column(heading: str, index: int, parts: list[Any]) -> Column:
    """Return one column from its part in each block."""
    if not (parts and isinstance(parts[0], tuple)):
        return Column(heading, index, pa.chunked_array(parts, pa.large_string()))
    merged = pc.dictionary_encode(pa.concat_arrays([values.cast(pa.large_string()) for values, _ in parts]))
    recoded = merged.indices.to_numpy().astype(code_type(len(merged.dictionary)))
    starts = np.cumsum([0, *(len(values) for values, _ in parts)])
    codes = np.concatenate([recoded[start:].take(codes) for start, (_, codes) in zip(starts, parts, strict=False)])
    return Column(heading, index, merged.dictionary, codes)
