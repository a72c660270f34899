"""What a version 2 frame holds.

A piece of the original, with its offset and an ending, is a shard. A record is a shard of data or
of parity behind a head that says which. Records are masked, so that each belongs to one stream
alone.
"""

import hashlib
import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fecd.packets import MAX_SHARDS
from fecd.stream.format.header import DIGEST_BYTES, Header

Rows = NDArray[np.uint8]  # a batch of items of one size

_OFFSET_BYTES = 7
_HEAD = struct.Struct(">IBBI")  # zero, the row, and the frame's number in two parts
# After the head in parity: the span's frames and groups, and this group.
_GROUP = struct.Struct(">HBBx")
_ROW_AT = 4
_NUMBER_AT = 5
SHARD_AT = _HEAD.size  # in a data record
PARITY_SHARD_AT = _HEAD.size + _GROUP.size
_CONTENT_AT = SHARD_AT + _OFFSET_BYTES
_WORD_BYTES = 8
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


def read_shard(shard: bytes) -> Piece:
    """The piece in a shard that has no padding."""
    offset = int.from_bytes(shard[:_OFFSET_BYTES])
    if not shard.endswith(_END):
        return Piece(offset, shard[_OFFSET_BYTES:-1], None)
    digest_start = -1 - DIGEST_BYTES
    return Piece(offset, shard[_OFFSET_BYTES:digest_start], shard[digest_start:-1])


def fill_data_records(
    records: Rows, numbers: list[int], offset: int, contents: Rows, digest: bytes | None = None
) -> int:
    """Writes a record, padded with zeros, for each row of `contents`. Returns their shards' size.

    The contents start at `offset` of the original. A `digest` makes its one record the last.
    """
    count, size = contents.shape
    ending = _MORE if digest is None else digest + _END
    content_end = _CONTENT_AT + size
    records[:, :_NUMBER_AT] = 0
    records[:, _NUMBER_AT:SHARD_AT] = _big_endian(numbers, SHARD_AT - _NUMBER_AT)
    records[:, SHARD_AT:_CONTENT_AT] = _big_endian(offset + size * np.arange(count), _OFFSET_BYTES)
    records[:, _CONTENT_AT:content_end] = contents
    records[:, content_end:] = 0
    records[:, content_end : content_end + len(ending)] = np.frombuffer(ending, np.uint8)
    return _OFFSET_BYTES + int(size) + len(ending)


class InSequence(NamedTuple):
    """Full data records that follow each other: their numbers, their shards, and all their data."""

    numbers: list[int]
    shards: Rows
    data: bytes


def read_in_sequence(records: Rows, offset: int, frame_size: int) -> InSequence:
    """As many of the first records as are full, and have the data that follows from `offset`."""
    content_end = _CONTENT_AT + frame_size
    if records.shape[1] <= content_end or records[0, _ROW_AT] or not records[0, content_end]:
        return InSequence([], records[:0], b"")
    offsets = _big_endian(offset + frame_size * np.arange(len(records)), _OFFSET_BYTES)
    is_next = (records[:, SHARD_AT:_CONTENT_AT] == offsets).all(axis=1)
    is_next &= ~records[:, :_NUMBER_AT].any(axis=1)
    is_next &= records[:, content_end] == ord(_MORE)
    is_next &= ~records[:, content_end + 1 :].any(axis=1)
    taken = records if is_next.all() else records[: is_next.argmin()]

    wide_numbers = np.zeros((len(taken), _WORD_BYTES), np.uint8)
    wide_numbers[:, _NUMBER_AT - SHARD_AT :] = taken[:, _NUMBER_AT:SHARD_AT]
    return InSequence(
        numbers=wide_numbers.view(">u8").ravel().tolist(),
        shards=taken[:, SHARD_AT : content_end + 1],
        data=_as_fields(taken[:, _CONTENT_AT:content_end]).tobytes(),
    )


def _as_fields(rows: Rows) -> NDArray[np.void]:
    """Each row as one element, which NumPy then copies whole."""
    return rows.view(f"V{rows.shape[1]}")[:, 0]


def _big_endian(values: ArrayLike, size: int) -> Rows:
    """A row of `size` bytes for each value."""
    return np.asarray(values, ">u8").view(np.uint8).reshape(-1, _WORD_BYTES)[:, -size:]


def parity_record(group: Group, row: int, shard: bytes) -> bytes:
    """The record of one of a group's parity frames."""
    high, low = divmod(group.first, 1 << 32)
    head = _HEAD.pack(0, row, high, low)
    return head + _GROUP.pack(group.frames, group.groups, group.start) + shard


def read_record(record: bytes) -> DataRecord | ParityRecord | None:
    """What an unmasked record holds, or None if it is another stream's."""
    if len(record) < _HEAD.size + _GROUP.size:
        return None
    zero, row, high, low = _HEAD.unpack_from(record)
    number = (high << 32) | low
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

    def __call__(self, records: Rows) -> Rows:
        """The records, masked or unmasked. What is longer than a full record is left off."""
        width = min(records.shape[1], len(self._bytes))
        return records[:, :width] ^ self._bytes[:width]
