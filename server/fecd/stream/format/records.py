"""What a version 2 frame holds.

A piece of the original, with its offset and an ending, is a shard. A record is a shard of data or
of parity behind a head that says which. Records are masked, so that each belongs to one stream
alone.
"""

import hashlib
import itertools
import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fecd.packets import MAX_SHARDS
from fecd.stream.format.header import DIGEST_BYTES, Header

SHARD_BYTES = 8  # in a data frame's shard, beside its content
_OFFSET_BYTES = 7
_HEAD = struct.Struct(">IBBI")  # zero, the row, and the frame's number in two parts
_DATA_START = bytes(5)
# After the head in parity: the span's frames and groups, and this group.
_GROUP = struct.Struct(">HBBx")
_MORE = b"\x80"
_END = b"\x81"


class Piece(NamedTuple):
    """Part of the original. The last one has the SHA-256 of all of it."""

    offset: int
    data: bytes
    digest: bytes | None


class Group(NamedTuple):
    """The data frames that share their parity.

    Of the `frames` data frames from number `first` on, it has every `groups`-th, from the one at
    `start`.
    """

    first: int
    frames: int
    groups: int
    start: int

    @property
    def members(self) -> range:
        """The numbers of its data frames."""
        return range(self.first + self.start, self.first + self.frames, self.groups)


class DataRecord(NamedTuple):
    """The shard of data frame `number`."""

    number: int
    shard: bytes


class ParityRecord(NamedTuple):
    """A group's parity shard. Rows count from 1."""

    group: Group
    row: int
    shard: bytes


def make_shard(piece: Piece) -> bytes:
    """The piece as a shard. It never ends in a zero, so padding can be stripped."""
    ending = _MORE if piece.digest is None else piece.digest + _END
    return b"".join((piece.offset.to_bytes(_OFFSET_BYTES), piece.data, ending))


def read_shard(shard: bytes) -> Piece:
    """The piece in a shard that has no padding."""
    offset = int.from_bytes(shard[:_OFFSET_BYTES])
    if not shard.endswith(_END):
        return Piece(offset, shard[_OFFSET_BYTES:-1], None)
    digest_start = -1 - DIGEST_BYTES
    return Piece(offset, shard[_OFFSET_BYTES:digest_start], shard[digest_start:-1])


def make_shards(data: bytes, offset: int, size: int) -> list[bytes]:
    """The shards of `data`, which starts at `offset`, in pieces of `size`. None ends the stream."""
    view = memoryview(data)
    return [
        b"".join(((offset + at).to_bytes(_OFFSET_BYTES), view[at : at + size], _MORE))
        for at in range(0, len(data), size)
    ]


def next_in_line(records: Iterable[bytes], offset: int) -> Iterator[tuple[int, bytes, memoryview]]:
    """The number, shard and content of each record, while they have the data that follows from here."""
    for record in records:
        shard = record[_HEAD.size :].rstrip(b"\0")
        is_next = record.startswith(_DATA_START) and shard.startswith(
            offset.to_bytes(_OFFSET_BYTES)
        )
        if not (is_next and shard.endswith(_MORE) and len(shard) > SHARD_BYTES):
            return
        content = memoryview(shard)[_OFFSET_BYTES:-1]
        yield int.from_bytes(record[len(_DATA_START) : _HEAD.size]), shard, content
        offset += len(content)


def data_record(number: int, shard: bytes) -> bytes:
    """The record of data frame `number`."""
    return _head(0, number) + shard


def parity_record(group: Group, row: int, shard: bytes) -> bytes:
    """The record of one of a group's parity frames."""
    return _head(row, group.first) + _GROUP.pack(group.frames, group.groups, group.start) + shard


def _head(row: int, number: int) -> bytes:
    high, low = divmod(number, 1 << 32)
    return _HEAD.pack(0, row, high, low)


def read_record(record: bytes) -> DataRecord | ParityRecord | None:
    """What an unmasked record holds, or None if it is another stream's."""
    if len(record) < _HEAD.size + _GROUP.size:
        return None
    zero, row, high, low = _HEAD.unpack_from(record)
    number = high << 32 | low
    if zero:  # it was masked for another stream
        return None
    if row == 0:
        return DataRecord(number, record[_HEAD.size :].rstrip(b"\0"))
    group = Group(number, *_GROUP.unpack_from(record, _HEAD.size))
    if not (group.start < group.groups and 0 < len(group.members) <= MAX_SHARDS - row):
        return None
    return ParityRecord(group, row, record[_HEAD.size + _GROUP.size :].rstrip(b"\0"))


class Mask:
    """XORs records with bytes that follow from the stream's id. It is its own inverse.

    It also hides the markers of a stream that is itself the data of this one.
    """

    def __init__(self, header: Header) -> None:
        mask = hashlib.shake_128(header.stream_id).digest(header.full.record)
        self._bytes = np.frombuffer(mask, np.uint8)

    def __call__(self, records: list[bytes]) -> list[bytes]:
        masked: list[bytes] = []
        for size, alike in itertools.groupby(records, len):
            if not size:
                masked += alike
                continue
            width = min(size, len(self._bytes))
            rows = np.frombuffer(b"".join(alike), np.uint8).reshape(-1, size)
            xored = rows[:, :width] ^ self._bytes[:width]
            # Viewed as one field each, all the rows become bytes in a single call.
            masked += xored.view(f"V{width}").ravel().tolist()
        return masked
