"""The header and the records of version 1 streams, which are read but no longer written."""

import hashlib
import struct
from dataclasses import dataclass

from fecd.coding.algebra import ceil_div
from fecd.stream.format.fragments import write_fragments
from fecd.stream.format.header import Header, Shape, inflate_code
from fecd.stream.format.records import Piece

_FIELDS = struct.Struct(">8sHHHII")
_RECORD_HEAD = struct.Struct(">8s?QI")  # stream id, whether it is the end, offset, length


@dataclass(frozen=True)
class Header1(Header):
    """A version 1 header. Its frames have one size and one marker, and there is no parity."""

    def _list_shapes(self) -> dict[bytes, Shape]:
        return {
            self.common_marker: self._shape(_RECORD_HEAD.size + self.frame_size, self.interleave)
        }

    @property
    def common_marker(self) -> bytes:
        return hashlib.sha256(self.stream_id).digest()

    @property
    def size(self) -> int:
        return ceil_div(self._fragment_bytes(self._definition), self.slot_size) * self.slot_size

    def to_bytes(self) -> bytes:
        return write_fragments(1, self._definition, self.copies, self.size)

    @property
    def _definition(self) -> bytes:
        n, k = self.code.n, self.code.k
        fields = self.stream_id, n, k, self.interleave, self.frame_size, self.copies
        return _FIELDS.pack(*fields) + self.deflated_code

    @classmethod
    def from_definition(cls, definition: bytes) -> "Header1":
        """The header whose fragments hold these bytes."""
        stream_id, n, k, interleave, frame_size, copies = _FIELDS.unpack_from(definition)
        code, deflated = inflate_code(n, k, definition[_FIELDS.size :])
        return cls(stream_id, code, interleave, frame_size, copies, deflated)


def read_version1_record(record: bytes, stream_id: bytes) -> Piece | None:
    """The record's piece, or None if it is another stream's."""
    if len(record) < _RECORD_HEAD.size or not record.startswith(stream_id):
        return None
    _, is_end, offset, length = _RECORD_HEAD.unpack_from(record)
    content = record[_RECORD_HEAD.size :][:length]
    return Piece(offset, b"", content) if is_end else Piece(offset, content, None)
