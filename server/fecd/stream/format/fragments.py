"""Carries a stream's header in fragments, which can be read before any code is known.

The header's definition is cut into chunks, and each chunk becomes a fragment with a CRC. Every fragment is
written many times in a row. To read one back:

1. Cut the input into rows one fragment long. Inside a run of copies, every row is the same rotation of
   the fragment.
2. Let neighbouring rows vote on each bit: first 5 of them, and then 2, 4, 8 and so on.
3. Look for the magic bytes in each voted row, undo the rotation, and check the CRC.
"""

import hashlib
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, ceil_div, cut, pack, unpack

LATEST_VERSION = 2
FRAGMENT_BITS = 647  # a prime, so that periodic noise does not hit the same bit of every copy
CHUNK_BYTES = 67
FEW_COPIES = 5  # in the header of a short stream, where every window of this many rows votes too
_MAGIC = b"FECD"
# Wherever the magic starts in a byte, it fills three whole ones, after skipping 0 to 7 of its bits.
_MAGIC_BY_SKIP = [(int.from_bytes(_MAGIC) << skipped).to_bytes(5)[1:4] for skipped in range(8)]
_FRAGMENT = struct.Struct(f">4sBHH{CHUNK_BYTES}s")
_WHITENING = int.from_bytes(hashlib.shake_128(_MAGIC).digest(CHUNK_BYTES))
_LEVELS = 14  # votes among 2, 4, ... 16384 copies


class Fragment(NamedTuple):
    """Chunk `number`, of `total`, of a header in this format `version`."""

    version: int
    number: int
    total: int
    chunk: bytes


def write_fragments(version: int, definition: bytes, copies: int, size: int) -> bytes:
    """A header as `size` bytes of a stream: each fragment `copies` times, in turn until it is full."""
    chunks = list(cut([definition], CHUNK_BYTES))
    fragments = [
        _fragment_bits(Fragment(version, number, len(chunks), chunk))
        for number, chunk in enumerate(chunks)
    ]
    places = np.arange(ceil_div(8 * size, FRAGMENT_BITS))
    order = places // copies % len(fragments)
    return pack(np.array(fragments)[order])[:size]


def _fragment_bits(fragment: Fragment) -> Bits:
    chunk = _whiten(fragment.chunk.ljust(CHUNK_BYTES, b"\0"))
    body = _FRAGMENT.pack(_MAGIC, fragment.version, fragment.number, fragment.total, chunk)
    return unpack(body + zlib.crc32(body).to_bytes(4) + b"\0")[:FRAGMENT_BITS]


class FragmentReader:
    """Finds the fragments in input that arrives in pieces. A vote is +1 for a 1, and -1 for a 0."""

    def __init__(self) -> None:
        self._spare_bits = np.empty(0, np.uint8)
        self._recent_rows = np.zeros((FEW_COPIES - 1, FRAGMENT_BITS), np.int16)
        self._last_row = np.zeros((_LEVELS, 1, FRAGMENT_BITS), np.int16)  # at each level
        self._rows_seen = [0] * _LEVELS

    def feed(self, data: bytes) -> Iterator[Fragment]:
        """The fragments that the input shows so far. One fragment usually comes many times."""
        bits = np.concatenate([self._spare_bits, unpack(data)])
        whole, self._spare_bits = np.split(bits, [len(bits) - len(bits) % FRAGMENT_BITS])
        rows = 2 * whole.reshape(-1, FRAGMENT_BITS).astype(np.int16) - 1
        yield from _fragments_in(self._vote_among_few(rows) > 0)
        for level in range(_LEVELS):
            if not len(rows):
                return
            # Each row joins the one before it. Every second such pair is a row of the next level.
            pairs = np.concatenate([self._last_row[level], rows[:-1]]) + rows
            self._last_row[level] = rows[-1]
            first_kept = (self._rows_seen[level] + 1) % 2
            rows = pairs[first_kept::2]
            self._rows_seen[level] += len(pairs)
            yield from _fragments_in(pairs > 0)

    def _vote_among_few(self, rows: NDArray[np.int16]) -> NDArray[np.int16]:
        self._recent_rows = np.concatenate([self._recent_rows[1 - FEW_COPIES :], rows])
        windows = [self._recent_rows[age : age + len(rows)] for age in range(FEW_COPIES)]
        votes: NDArray[np.int16] = np.add.reduce(windows, dtype=np.int16)
        return votes


def _fragments_in(rows: NDArray[np.bool_]) -> Iterator[Fragment]:
    for row, start in sorted(_magic_positions(rows)):
        fragment = pack(np.roll(rows[row], -start))
        body = fragment[: _FRAGMENT.size]
        if zlib.crc32(body) != int.from_bytes(fragment[_FRAGMENT.size : -1]):
            continue
        _, version, number, total, chunk = _FRAGMENT.unpack(body)
        if number < total or version > LATEST_VERSION:
            yield Fragment(version, number, total, _whiten(chunk))


def _magic_positions(rows: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    """Each row that may have the magic bytes, and the bit at which they would start."""
    wrapped = np.concatenate([rows, rows[:, : 8 * (len(_MAGIC) + 1)]], axis=1)
    packed = np.packbits(wrapped, axis=1)
    data = packed.tobytes()
    for skipped, whole_bytes in enumerate(_MAGIC_BY_SKIP):
        at = data.find(whole_bytes)
        while at >= 0:
            row, column = divmod(at, packed.shape[1])
            if 0 <= 8 * column - skipped < FRAGMENT_BITS:
                yield row, 8 * column - skipped
            at = data.find(whole_bytes, at + 1)


def _whiten(chunk: bytes) -> bytes:
    """Keeps a header from looking like a run of zeros."""
    return (int.from_bytes(chunk) ^ _WHITENING).to_bytes(CHUNK_BYTES)
