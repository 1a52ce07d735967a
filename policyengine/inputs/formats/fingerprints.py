"""A number for each of many texts. Sorting these finds repeats in a fraction of a hash table's time and room."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

MIXER = np.uint64(0x9E3779B97F4A7C15)

_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)
_TEXTS_AT_A_TIME = 1 << 14  # so that each step's arrays stay in the processor's cache


def text_fingerprints(texts: Any) -> NDArray[np.uint64]:
    """Return a number for each text of an Arrow array. Equal texts have equal numbers, and others seldom do.

    Ledgers store digests that are made from these, so the numbers must never change.
    """
    fingerprints, done = np.empty(len(texts), dtype=np.uint64), 0
    for chunk in filter(len, pa.chunked_array(texts.cast(pa.large_string())).chunks):
        _, offsets, content = chunk.buffers()
        edges = np.frombuffer(offsets, dtype=np.int64)[chunk.offset : chunk.offset + len(chunk) + 1]
        for first in range(0, len(chunk), _TEXTS_AT_A_TIME):
            part = _fingerprints(content or b"", edges[first : first + _TEXTS_AT_A_TIME + 1])
            fingerprints[done : done + len(part)] = part
            done += len(part)
    return fingerprints


def _fingerprints(content: Any, edges: NDArray[np.int64]) -> NDArray[np.uint64]:
    """Return a number for the length and the first 128 bytes of each text, which lies between two edges."""
    padded = bytes(content[int(edges[0]) : int(edges[-1])]) + bytes(8)
    words: NDArray[np.uint64] = np.ndarray(len(padded) - 7, np.uint64, padded, strides=(1,))
    starts, lengths = edges[:-1] - edges[0], np.diff(edges)
    mixed = lengths.astype(np.uint64)
    for start in range(0, min(int(lengths.max()), 128), 8):
        word = words[np.minimum(starts + start, len(words) - 1)] & _LOW_BYTES.take(lengths - start, mode="clip")
        stirred = (mixed * MIXER ^ word) * MIXER
        mixed = np.where(lengths > start, stirred ^ (stirred >> np.uint64(29)), mixed)
    return mixed


def repeated_fingerprints(texts: Any) -> NDArray[np.uint64]:
    """Return the fingerprints that several texts have. If there is none, no two texts are the same."""
    ordered = text_fingerprints(texts)
    ordered.sort()
    return np.asarray(ordered[1:][ordered[1:] == ordered[:-1]])
