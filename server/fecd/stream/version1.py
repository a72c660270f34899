"""What is particular to version 1 streams, which are read but no longer written."""

import hashlib
import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fecd.coding.algebra import ceil_div
from fecd.stream.assembly import Piece
from fecd.stream.cards import write_cards
from fecd.stream.header import Header, Shape, inflate_code

_FIELDS = struct.Struct(">8sHHHII")
_RECORD_HEAD = struct.Struct(">8s?QI")  # stream id, whether it is the end, offset, length
_MARKER_BYTES = 32


@dataclass(frozen=True)
class Header1(Header):
    def _list_shapes(self) -> dict[bytes, Shape]:
        return {self.common_marker: self._shape(_RECORD_HEAD.size + self.frame_size, self.interleave)}

    @property
    def common_marker(self) -> bytes:
        return hashlib.sha256(self.stream_id).digest()

    @property
    def size(self) -> int:
        return ceil_div(self._card_bytes(self._definition), self.slot_size) * self.slot_size

    def to_bytes(self) -> bytes:
        return write_cards(1, self._definition, self.copies, self.size)

    @property
    def _definition(self) -> bytes:
        fields = self.stream_id, self.code.n, self.code.k, self.interleave, self.frame_size, self.copies
        return _FIELDS.pack(*fields) + self.deflated_code

    @classmethod
    def parse(cls, definition: bytes) -> "Header1":
        stream_id, n, k, interleave, frame_size, copies = _FIELDS.unpack_from(definition)
        code, deflated = inflate_code(n, k, definition[_FIELDS.size :])
        return cls(stream_id, code, interleave, frame_size, copies, deflated)


class Records1:
    """The counterpart of `Rebuilder`, for records that have no parity."""

    rebuilt = window = tail_bytes = 0
    settled = math.inf
    last_was_data = True

    def __init__(self, header: Header) -> None:
        self._stream_id = header.stream_id

    def unmask(self, records: list[bytes]) -> list[bytes]:
        return records

    def add_in_line(self, records: Iterable[bytes], offset: int) -> list[memoryview]:
        return []

    def add(self, record: bytes) -> list[Piece] | None:
        if len(record) < _RECORD_HEAD.size or not record.startswith(self._stream_id):
            return None
        _, is_end, offset, length = _RECORD_HEAD.unpack_from(record)
        content = record[_RECORD_HEAD.size :][:length]
        return [Piece(offset, b"", content) if is_end else Piece(offset, content, None)]


def has_markers(junk: bytes, own: bytes) -> bool:
    """Whether these look like the frames of a stream whose header is gone.

    Its marker cannot be known, but it is 32 random bytes, not found in `own`, that recur before different frames.
    """
    if len(junk) < 2 * _MARKER_BYTES:
        return False
    words = np.ndarray(len(junk) - 7, np.uint64, junk, strides=1)
    # Text has no high bits, and padding has few bits of any kind.
    lively = (np.bitwise_count(words & np.uint64(0x8080808080808080)) > 0) & (np.bitwise_count(words) // 16 % 3 > 0)
    places = np.flatnonzero(lively)[np.argsort(words[lively], kind="stable")]
    pairs = np.flatnonzero(words[places[1:]] == words[places[:-1]])
    for pair in pairs[:: 1 + len(pairs) // 20_000].tolist():
        first, second = (junk[place : place + 8 * _MARKER_BYTES] for place in places[pair : pair + 2])
        marker = first[:_MARKER_BYTES]
        if second.startswith(marker) and not first.startswith(second) and len(set(marker)) > 24 and marker not in own:
            return True
    return False
