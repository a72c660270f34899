"""What a version 2 frame holds: a shard of data or of parity, masked so that it belongs to one stream alone."""

import hashlib
import itertools
import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fecd.packets import MAX_SHARDS
from fecd.stream.assembly import Piece
from fecd.stream.header import DIGEST_BYTES, Header

SHARD_BYTES = 8  # in a data frame's shard, beside its content
_OFFSET_BYTES = 7
_HEAD = struct.Struct(">IBBI")  # zero, the row, and the frame's number in two parts
_GROUP = struct.Struct(">HBBx")  # after the head in parity: the span's frames and groups, and this group
_MORE, _END = b"\x80", b"\x81"


class Group(NamedTuple):
    """Of the `frames` data frames from number `first` on, every `groups`-th, starting with the one at `start`."""

    first: int
    frames: int
    groups: int
    start: int

    @property
    def members(self) -> range:
        return range(self.first + self.start, self.first + self.frames, self.groups)


def make_shard(piece: Piece) -> bytes:
    ending = _MORE if piece.digest is None else piece.digest + _END
    return b"".join((piece.offset.to_bytes(_OFFSET_BYTES), piece.data, ending))


def read_shard(shard: bytes) -> Piece:
    """`shard` has no padding."""
    offset = int.from_bytes(shard[:_OFFSET_BYTES])
    if shard.endswith(_END):
        return Piece(offset, shard[_OFFSET_BYTES : -DIGEST_BYTES - 1], shard[-DIGEST_BYTES - 1 : -1])
    return Piece(offset, shard[_OFFSET_BYTES:-1], None)


def make_shards(data: bytes, offset: int, size: int) -> list[bytes]:
    """Of `data`, which starts at `offset`, in pieces of `size` of which none is the stream's last."""
    view = memoryview(data)
    return [
        b"".join(((offset + at).to_bytes(_OFFSET_BYTES), view[at : at + size], _MORE))
        for at in range(0, len(data), size)
    ]


def next_in_line(records: Iterable[bytes], number: int, offset: int) -> Iterator[tuple[bytes, memoryview]]:
    """The shard and content of each record, for as long as they are data frames that follow on from here."""
    for record in records:
        lead = (number << 8 * _OFFSET_BYTES | offset).to_bytes(_HEAD.size + _OFFSET_BYTES)
        shard = record[_HEAD.size :].rstrip(b"\0")
        if not (record.startswith(lead) and shard.endswith(_MORE) and len(shard) > SHARD_BYTES):
            return
        content = memoryview(shard)[_OFFSET_BYTES:-1]
        yield shard, content
        number, offset = number + 1, offset + len(content)


def data_record(number: int, shard: bytes) -> bytes:
    return _HEAD.pack(0, 0, *divmod(number, 1 << 32)) + shard


def parity_record(group: Group, row: int, shard: bytes) -> bytes:
    return _HEAD.pack(0, row, *divmod(group.first, 1 << 32)) + _GROUP.pack(*group[1:]) + shard


def read_record(record: bytes) -> tuple[int, int | Group, bytes] | None:
    """The row, a data frame's number or a parity frame's group, and the shard. None if it is another stream's."""
    if len(record) < _HEAD.size + _GROUP.size:
        return None
    zero, row, high, low = _HEAD.unpack_from(record)
    if zero:
        return None
    if not row:
        return 0, high << 32 | low, record[_HEAD.size :].rstrip(b"\0")
    group = Group(high << 32 | low, *_GROUP.unpack_from(record, _HEAD.size))
    sound = group.start < group.groups and 0 < len(group.members) <= MAX_SHARDS - row
    return (row, group, record[_HEAD.size + _GROUP.size :].rstrip(b"\0")) if sound else None


class Mask:
    """Its own inverse. It also hides the markers of a stream that is itself the data."""

    def __init__(self, header: Header) -> None:
        self._bytes = np.frombuffer(hashlib.shake_128(header.stream_id).digest(header.full.record), np.uint8)

    def __call__(self, records: list[bytes]) -> list[bytes]:
        masked: list[bytes] = []
        for size, alike in itertools.groupby(records, len):
            if not size:
                masked += alike
                continue
            rows = np.frombuffer(b"".join(alike), np.uint8).reshape(-1, size)[:, : len(self._bytes)]
            # As one field each, the rows become bytes in a single call.
            masked += (rows ^ self._bytes[:size]).view(f"V{rows.shape[1]}").ravel().tolist()
        return masked
