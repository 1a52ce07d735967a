"""Cutting out unwanted columns never changes what the standard library's parser would have read, or refused."""

import csv
import io
import random

import pytest

from policyengine.inputs.formats import text_blocks
from policyengine.inputs.formats.cell_bounds import CellBounds
from policyengine.inputs.formats.text_blocks import LineError, RowShape, joined_column, parse_block

WIDTH = 14
CELLS = ["", "a", "12.5", "é" * 40, "South, coast", 'Unit "B"', '"', "two\nlines", "a\r\nb", "," * 13]
DAMAGE = [b'"', b",", b"\n", b"\r", b'""', b"\n\n", b"\xff", b',"', b'"\n', b""]


def outcome(block, shape):
    try:
        part = parse_block(block, shape)
    except LineError as error:
        return error.line
    columns = [joined_column("", 0, [part.take(position, coded)]) for position, coded in shape.encoded.items()]
    lines = list(part.lines or range(1, part.line_count + 1))
    cells = [[column.at(row).lstrip(" ") for row in range(len(lines))] for column in columns]
    return cells, lines, part.too_long, part.too_short, part.unclosed


@pytest.mark.parametrize("wanted", [(0, 1, 2), (11, 12, 13), (0, 13), (6,), (4, 9), range(WIDTH)])
def test_sound_and_damaged_blocks_read_as_they_do_row_by_row(monkeypatch, wanted):
    chance = random.Random(1)
    shape = RowShape(",", WIDTH, WIDTH, {position: position % 2 == 0 for position in wanted})
    blocks = []
    for _ in range(300):
        stream, cells = io.StringIO(), chance.sample(CELLS, 4)
        rows = [chance.choices(cells, k=WIDTH) for _ in range(chance.randint(1, 5))]
        csv.writer(stream, lineterminator=chance.choice(["\n", "\r\n"])).writerows(rows)
        block = stream.getvalue().encode()
        for _ in range(chance.choice([0, 1, 1, 2])):
            place = chance.randrange(len(block) - 1)
            block = block[:place] + chance.choice(DAMAGE) + block[place + chance.randint(0, 1) :]
        blocks.append(block)
    fast = [outcome(block, shape) for block in blocks]
    monkeypatch.setattr(text_blocks, "_parse_regular", lambda block, shape: None)
    assert fast == [outcome(block, shape) for block in blocks]


def test_a_run_of_columns_becomes_one_empty_cell():
    bounds = CellBounds(b'a,"b,""c""",d,e\r\n1,"2\n2",3,4\r\n5,6,7,8\r\n', ",")
    assert (bounds.is_conventional, bounds.has_width(4), bounds.has_width(5)) == (True, True, False)
    assert bounds.row_lines().tolist() == [1, 2, 4]
    assert bounds.without([range(1, 3)], 4).to_pybytes() == b"a,,e\r\n1,,4\r\n5,,8\r\n"


@pytest.mark.parametrize("block", [b'a,12" pipe\n', b'a, "b"\n', b'a,"b\n', b"a,b\rc\n"])
def test_text_that_parsers_split_differently_is_left_alone(block):
    assert not CellBounds(block, ",").is_conventional
