"""Turns a stream's records into pieces, and rebuilds those that are lost from parity.

1. Each data frame's shard is passed on, and is kept for as long as its parity may still come.
2. Parity rows are collected for each group.
3. Once a group has a row for each member that it lacks, the erasure code rebuilds those members.
"""

import math
from collections import OrderedDict, deque

from fecd.packets import ErasureCode
from fecd.stream.format import (
    DataRecord,
    Group,
    Header,
    Header2,
    Mask,
    ParityRecord,
    Piece,
    read_record,
    read_shard,
    read_version1_record,
)
from fecd.stream.reading.assembler import REORDER_FRAMES
from fecd.stream.reading.shards import Shards

# How many spans' groups are remembered. A span has `depth` groups.
_SPANS_AWAITING_PARITY = 2
_SPANS_KNOWN_WHOLE = 4


class Rebuilder:
    """Turns a version 2 stream's records, in any order, into pieces. It holds two spans at most."""

    def __init__(self, header: Header2) -> None:
        self._header = header
        self._mask = Mask(header)
        self.window = 2 * header.span
        self._shards = Shards(header, self.window + 2 * REORDER_FRAMES)
        self._parity: OrderedDict[Group, dict[int, ParityRecord]] = OrderedDict()
        self._whole: deque[Group] = deque(maxlen=_SPANS_KNOWN_WHOLE * header.depth)
        self._covered = 0  # parity has begun to arrive for the frames before this one
        self._in_parity = False  # no data frame has come since that parity
        self.settled: float = -1  # no parity is still to come for what lies before this offset
        self.rebuilt = 0
        self.last_was_data = False

    @property
    def tail_bytes(self) -> int:
        """The most that the stream can have after its last frame of data."""
        groups, rows = self._header.groups_for(min(self._shards.highest + 1, self.window))
        return (groups * rows + 1) * self._header.slot_size + self._header.size

    def add(self, masked: bytes) -> list[Piece] | None:
        """Takes a record. Returns its piece and any that it rebuilds, or None if it is another stream's."""
        found = read_record(masked, self._mask)
        if found is None:
            return None
        self.last_was_data = isinstance(found, DataRecord)
        if isinstance(found, ParityRecord):
            return self._add_parity(found)
        self._shards.add(found.number, found.shard)
        if self._in_parity and found.number >= self._covered:
            self._settle()
        pieces = [read_shard(found.shard)]
        for group in list(self._parity):
            if found.number in group.members:
                pieces += self._rebuild(group)
        return pieces

    def add_in_sequence(self, masked: memoryview, size: int, offset: int) -> bytes:
        """Takes as many of the first records as are full and simply come next. Gives their data."""
        if self._parity or self._in_parity or size != len(self._mask.full):
            return b""
        return self._shards.add_in_sequence(masked, self._mask, offset)

    def _settle(self) -> None:
        """Notes that a span's parity is over, so that gaps up to its end need wait no longer."""
        self._in_parity = False
        # Not from the first frame that is left after the span: a lost one before that may yet be
        # rebuilt.
        shard = self._shards.newest_up_to(self._covered)
        if shard is not None:
            self.settled = read_shard(shard).offset + 1

    def _add_parity(self, record: ParityRecord) -> list[Piece]:
        group = record.group
        span_end = group.first + group.frames
        if span_end > self._covered:
            self._covered = span_end
            self._in_parity = True
        if group in self._whole:
            return []
        rows = self._parity.setdefault(group, {})
        if len(rows) < self._header.parity:
            rows[record.row] = record
        if len(self._parity) > _SPANS_AWAITING_PARITY * self._header.depth:
            self._parity.popitem(last=False)
        return self._rebuild(group)

    def _rebuild(self, group: Group) -> list[Piece]:
        rows = self._parity[group]
        lost = self._shards.lacking(group.members)
        if len(lost) > len(rows):
            return []
        del self._parity[group]
        self._whole.append(group)
        if not lost:
            return []
        data = [self._shards.get(number) for number in group.members]
        shards = {row: record.shard(self._mask) for row, record in rows.items()}
        parity = [shards.get(row) for row in range(1, max(rows) + 1)]
        restored = ErasureCode(len(data), len(parity)).rebuild(_padded(data + parity))
        by_number = dict(zip(group.members, restored, strict=True))
        pieces = []
        for number in lost:
            shard = by_number[number].rstrip(b"\0")
            self._shards.add(number, shard)
            pieces.append(read_shard(shard))
        self.rebuilt += len(lost)
        return pieces


def _padded(shards: list[bytes | None]) -> list[bytes | None]:
    size = max(len(shard) for shard in shards if shard is not None)
    return [None if shard is None else shard.ljust(size, b"\0") for shard in shards]


class Version1Records:
    """Stands in for `Rebuilder` in a version 1 stream, which has no parity and no mask."""

    rebuilt = 0
    window = 0
    tail_bytes = 0
    settled = math.inf
    last_was_data = True

    def __init__(self, header: Header) -> None:
        self._stream_id = header.stream_id

    def add_in_sequence(self, records: memoryview, size: int, offset: int) -> bytes:
        """Nothing: its records are all taken one by one."""
        return b""

    def add(self, record: bytes) -> list[Piece] | None:
        """The record's piece, or None if it is another stream's."""
        piece = read_version1_record(record, self._stream_id)
        return None if piece is None else [piece]
