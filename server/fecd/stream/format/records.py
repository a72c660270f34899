"""What a version 2 frame holds.

A piece of the original, with its offset and an ending, is a shard. A record is a shard of data or
of parity behind a head that says which. Records are masked, so that each belongs to one stream
alone.
"""

import hashlib
import struct
from typing import NamedTuple

import numpy as np

from fecd.packets import MAX_SHARDS
from fecd.stream.format.header import DIGEST_BYTES, Header

_OFFSET_BYTES = 7
_HEAD = struct.Struct(">IBBI")  # zero, the row, and the frame's number in two parts
# After the head in parity: the span's frames and groups, and this group.
_GROUP = struct.Struct(">HBBx")
SHARD_AT = _HEAD.size  # in a data record
PARITY_SHARD_AT = _HEAD.size + _GROUP.size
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
    """A group's parity, whose rows count from 1. Most is never needed, so it stays masked."""

    group: Group
    row: int
    masked: bytes

    def shard(self, mask: "Mask") -> bytes:
        """Its shard, without padding."""
        return mask(self.masked, len(self.masked))[PARITY_SHARD_AT:].rstrip(b"\0")


def read_shard(shard: bytes) -> Piece:
    """The piece in a shard that has no padding."""
    offset = int.from_bytes(shard[:_OFFSET_BYTES])
    if not shard.endswith(_END):
        return Piece(offset, shard[_OFFSET_BYTES:-1], None)
    digest_start = -1 - DIGEST_BYTES
    return Piece(offset, shard[_OFFSET_BYTES:digest_start], shard[digest_start:-1])


def ending_for(digest: bytes | None) -> bytes:
    """What follows the data in a shard. A `digest` makes it the last."""
    return _MORE if digest is None else digest + _END


def shard_size(data_size: int, ending: bytes) -> int:
    """The size of a shard with so much data, without its padding."""
    return _OFFSET_BYTES + data_size + len(ending)


def parity_record(group: Group, row: int, shard: bytes) -> bytes:
    """The record of one of a group's parity frames."""
    high, low = divmod(group.first, 1 << 32)
    head = _HEAD.pack(0, row, high, low)
    return head + _GROUP.pack(group.frames, group.groups, group.start) + shard


def read_record(masked: bytes, mask: "Mask") -> DataRecord | ParityRecord | None:
    """What a record holds, or None if it is another stream's."""
    if len(masked) < PARITY_SHARD_AT:
        return None
    head = mask.head_of(masked)
    zero, row, high, low = _HEAD.unpack_from(head)
    number = (high << 32) | low
    if zero:  # it was masked for another stream
        return None
    if row == 0:
        return DataRecord(number, mask(masked, len(masked))[SHARD_AT:].rstrip(b"\0"))
    group = Group(number, *_GROUP.unpack_from(head, _HEAD.size))
    if not (group.start < group.groups and 0 < len(group.members) <= MAX_SHARDS - row):
        return None
    return ParityRecord(group, row, masked)


class Mask:
    """The bytes that a stream's records are XORed with. They follow from its id.

    It also hides the markers of a stream that is itself the data of this one.
    """

    def __init__(self, header: Header) -> None:
        self.full = hashlib.shake_128(header.stream_id).digest(header.full.record)
        self._array = np.frombuffer(self.full, np.uint8)
        self._over_head = int.from_bytes(self.full[:PARITY_SHARD_AT])

    def head_of(self, masked: bytes) -> bytes:
        """Unmasks only as much of a record as comes before a parity shard."""
        head = int.from_bytes(masked[:PARITY_SHARD_AT]) ^ self._over_head
        return head.to_bytes(PARITY_SHARD_AT)

    def __call__(self, records: bytes | memoryview, size: int) -> bytes:
        """Records of one size, masked or unmasked. What is longer than a full one is left off."""
        width = min(size, len(self.full))
        rows = np.frombuffer(records, np.uint8).reshape(-1, size)
        return (rows[:, :width] ^ self._array[:width]).tobytes()
