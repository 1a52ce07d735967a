"""Finds where the cells of a block of text end, so that columns which nothing reads are cut out before parsing.

A parser looks at every byte in turn. Here each kind of character is a set of bits, one for each byte of the block, and
NumPy handles 64 of them at a time.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policyengine.inputs.formats.tables import byte_ranges

#: Bit `n % 64` of word `n // 64` stands for byte `n`.
Bits = NDArray[np.uint64]
Positions = NDArray[np.intp]

_CACHED_BYTES = 1 << 19
_ONE = np.uint64(1)


class CellBounds:
    """The ends of the cells and rows in a block that starts a row and ends with a line feed.

    Nothing but `is_conventional` may be relied on unless that is true.
    """

    def __init__(self, block: bytes, separator: str) -> None:
        self._block = block
        quotes, separators, self._feeds, returns = _bits_of(block, f'"{separator}\n\r')
        quoted = _odd_so_far(quotes)
        self._quoted_separators, self._row_ends = separators & quoted, self._feeds & ~quoted
        self._cell_ends = _CountedBits((separators | self._feeds) & ~quoted)
        may_open = _following(self._cell_ends.bits | quotes)
        may_open[0] |= _ONE
        has_stray_quote = (quotes & quoted & ~may_open).any() or quoted[-1] >> np.uint64(63)
        has_stray_return = (_following(returns & ~quoted) & ~self._feeds).any()
        self.is_conventional = not (has_stray_quote or has_stray_return)
        """Quotation marks only open a cell, close it or are doubled in it, and a carriage return outside them ends a
        line. Every parser splits such text alike."""

    @cached_property
    def _row_end_positions(self) -> Positions:
        words = np.flatnonzero(self._row_ends != 0)
        bits = np.flatnonzero(np.unpackbits(self._row_ends[words].view(np.uint8), bitorder="little").view(bool))
        return np.asarray(words[bits >> 6] * 64 + (bits & 63))

    @property
    def row_count(self) -> int:
        """The number of rows, blank ones included."""
        return len(self._row_end_positions)

    def row_lines(self) -> Positions | None:
        """Return the line on which each row starts, from 1, or None if no row has a second line."""
        if np.array_equal(self._feeds, self._row_ends):
            return None
        return np.append(1, _CountedBits(self._feeds).before(self._row_end_positions[:-1]) + 2)

    def most_quoted_separators(self) -> int:
        """Return the most separators that any row of several lines has inside its cells."""
        separators, feeds = (
            np.diff(_CountedBits(bits).before(self._row_end_positions), prepend=0)
            for bits in (self._quoted_separators, self._feeds & ~self._row_ends)
        )
        return int(separators[feeds > 0].max(initial=0))

    def has_width(self, width: int) -> bool:
        """Return whether every row has exactly this many cells."""
        expected = np.arange(1, self.row_count + 1) * width - 1
        return np.array_equal(self._cell_ends.before(self._row_end_positions), expected)

    def without(self, runs: Sequence[range], width: int) -> Any:
        """Return an Arrow buffer of the rows, all `width` wide, with one empty cell in place of each run of columns."""
        row_ends, first_cells = self._row_end_positions, np.arange(self.row_count) * width

        def ends_of(column: int) -> Positions:
            if column < 0:
                return np.append(-1, row_ends[:-1])
            return row_ends if column == width - 1 else self._cell_ends.positions(first_cells + column)

        starts = np.append(0, np.column_stack([ends_of(run.stop - 1) for run in runs]))
        ends = np.append(np.column_stack([ends_of(run.start - 1) + 1 for run in runs]), len(self._block))
        kept = byte_ranges(self._block, starts, ends)
        return kept.buffers()[2].slice(0, kept.total_values_length)


class _CountedBits:
    """A set of bits with a running count, which turns a bit's position into its number, and back."""

    def __init__(self, bits: Bits) -> None:
        self.bits = bits

    @cached_property
    def _in_earlier_words(self) -> Positions:
        counts = np.zeros(len(self.bits) + 1, dtype=np.intp)
        counts[1:] = np.bitwise_count(self.bits)
        return np.cumsum(counts, out=counts)

    def before(self, positions: Positions) -> Positions:
        """Return how many bits are set before each position."""
        words, lower = positions >> 6, (_ONE << (positions & 63).astype(np.uint64)) - _ONE
        return np.asarray(self._in_earlier_words[words] + np.bitwise_count(self.bits[words] & lower))

    def positions(self, numbers: Positions) -> Positions:
        """Return the position of the set bit with each of these numbers, which count from 0."""
        words = np.searchsorted(self._in_earlier_words, numbers, "right") - 1
        bits, to_pass = self.bits[words], numbers - self._in_earlier_words[words]
        places = np.zeros(len(numbers), dtype=np.uint64)
        for step in (32, 16, 8, 4, 2, 1):
            passed = np.bitwise_count(bits << (np.uint64(64 - step) - places))
            places += (passed <= to_pass) * np.uint64(step)
        return words * 64 + places.astype(np.intp)


def _bits_of(block: bytes, characters: str) -> list[Bits]:
    """Return where each of these ASCII characters stands."""
    codes = np.frombuffer(block, np.uint8)
    found = np.zeros((len(characters), len(codes) // 64 * 8 + 8), dtype=np.uint8)
    for start in range(0, len(codes), _CACHED_BYTES):
        part = codes[start : start + _CACHED_BYTES]
        for bits, character in zip(found, characters, strict=True):
            packed = np.packbits(part == ord(character), bitorder="little")
            bits[start // 8 : start // 8 + len(packed)] = packed
    return list(found.view("<u8"))


def _odd_so_far(bits: Bits) -> Bits:
    """Return the positions up to and including which an odd number of bits is set."""
    odd = bits.copy()
    for step in (1, 2, 4, 8, 16, 32):
        odd ^= odd << np.uint64(step)
    # A word's last bit, spread over a whole word, turns all those that follow it.
    odd[1:] ^= np.bitwise_xor.accumulate(odd.view(np.int64) >> 63)[:-1].view(np.uint64)
    return odd


def _following(bits: Bits) -> Bits:
    """Return the position after each of these."""
    moved = bits << _ONE
    moved[1:] |= bits[:-1] >> np.uint64(63)
    return moved
