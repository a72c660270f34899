"""Rebuilds a version 2 stream's lost frames from its parity."""

import heapq
from collections import OrderedDict, deque
from collections.abc import Iterable

from fecd.packets import ErasureCode
from fecd.stream.assembly import REORDER_FRAMES, Piece
from fecd.stream.header import Header2
from fecd.stream.records import Group, Mask, next_in_line, read_record, read_shard


class Rebuilder:
    """Records in, pieces out, in any order. It holds the frames of two spans at most."""

    def __init__(self, header: Header2) -> None:
        self._header, self.unmask = header, Mask(header)
        self.window = 2 * header.span
        self._shards: dict[int, bytes] = {}
        self._numbers: list[int] = []  # a heap of its keys: a rebuilt frame comes late, but must leave in its turn
        self._parity: OrderedDict[Group, dict[int, bytes]] = OrderedDict()
        self._whole: deque[Group] = deque(maxlen=4 * header.depth)
        self._sealed = self._highest = 0  # parity has begun for the frames before the first
        self._just_sealed = False
        self.settled: float = -1  # no parity is still to come for what lies before this offset
        self.rebuilt = 0
        self.last_was_data = False

    @property
    def tail_bytes(self) -> int:
        """The most that the stream can have after its last frame of data."""
        groups, rows = self._header.groups_for(min(self._highest + 1, self.window))
        return (groups * rows + 1) * self._header.slot_size + self._header.size

    def add(self, record: bytes) -> list[Piece] | None:
        """Its own piece, if it has one, and then those that it lets be rebuilt. None if it is another stream's."""
        if (fields := read_record(record)) is None:
            return None
        row, place, shard = fields
        self.last_was_data = not row
        if isinstance(place, Group):
            return self._add_parity(place, row, shard)
        self._keep(place, shard)
        if self._just_sealed and place >= self._sealed:
            self._settle()
        pieces = [read_shard(shard)]
        for group in [group for group in self._parity if place in group.members] if self._parity else ():
            pieces += self._rebuild(group)
        return pieces

    def add_in_line(self, records: Iterable[bytes], offset: int) -> list[memoryview]:
        """The quick way for a sound stream: the content of the first records, if they are just what comes next."""
        contents: list[memoryview] = []
        if not self._parity and not self._just_sealed:
            for shard, content in next_in_line(records, self._highest + 1, offset):
                self._keep(self._highest + 1, shard)
                contents.append(content)
        return contents

    def _keep(self, number: int, shard: bytes) -> None:
        if number not in self._shards:
            heapq.heappush(self._numbers, number)
        self._shards[number] = shard
        if number > self._highest:
            self._highest = number
        if len(self._shards) > self.window + 2 * REORDER_FRAMES:
            del self._shards[heapq.heappop(self._numbers)]

    def _settle(self) -> None:
        self._just_sealed = False
        # Not from the first frame that is left after the span: a lost one before that may yet be rebuilt.
        if known := [number for number in self._shards if number <= self._sealed]:
            self.settled = read_shard(self._shards[max(known)]).offset + 1

    def _add_parity(self, group: Group, row: int, shard: bytes) -> list[Piece]:
        if group.first + group.frames > self._sealed:
            self._sealed, self._just_sealed = group.first + group.frames, True
        if group in self._whole:
            return []
        rows = self._parity.setdefault(group, {})
        if len(rows) < self._header.parity:
            rows[row] = shard
        if len(self._parity) > 2 * self._header.depth:
            self._parity.popitem(last=False)
        return self._rebuild(group)

    def _rebuild(self, group: Group) -> list[Piece]:
        rows, shards = self._parity[group], list(map(self._shards.get, group.members))
        lost = [number for number, shard in zip(group.members, shards, strict=True) if shard is None]
        if len(lost) > len(rows):
            return []
        del self._parity[group]
        self._whole.append(group)
        if not lost:
            return []
        shards += map(rows.get, range(1, max(rows) + 1))
        size = max(len(shard) for shard in shards if shard is not None)
        padded = [None if shard is None else shard.ljust(size, b"\0") for shard in shards]
        found = dict(zip(group.members, ErasureCode(len(group.members), max(rows)).rebuild(padded), strict=True))
        for number in lost:
            self._keep(number, found[number].rstrip(b"\0"))
        self.rebuilt += len(lost)
        return [read_shard(found[number].rstrip(b"\0")) for number in lost]
