"""Data in, the bytes of a version 2 stream out."""

import bisect
import hashlib
import itertools
from collections import deque
from collections.abc import Callable
from typing import Any

from fecd.coding import BlockCode
from fecd.coding.algebra import ceil_div
from fecd.coding.decoders import decoding_radius, longest_burst
from fecd.packets import MAX_SHARDS, ErasureCode
from fecd.stream.assembly import Piece
from fecd.stream.coder import Coder, Coding
from fecd.stream.header import DIGEST_BYTES, MARKER_BYTES, Shape
from fecd.stream.header_search import MAX_SCAN_BYTES
from fecd.stream.plan import Wishes, header_interval, plan_header
from fecd.stream.records import Group, Mask, data_record, make_shard, make_shards, parity_record

_BATCH_BYTES = 1 << 20
_LONG_BYTES, _LONG_BUDGETED_BYTES = 4096, 1 << 18  # a stream that starts with less is planned as a short one
_NO_PARITY_BYTES = 256  # for so little, parity would cost as much again
_FLUSHES, _FLUSHED_WITHIN = 32, 128  # this many short frames among so many end a span, since a reader waits for it


class Composer:
    """The header is planned when the first frame is made, by when it is known whether the stream starts short."""

    def __init__(self, wishes: Wishes, client: Coder | None, name: str, put: Callable[[bytes], object]) -> None:
        self._wishes, self._put, self._client, self._name = wishes, put, client, name
        self.header = plan_header(wishes)
        self._begun = False
        self._held, self._digest = bytearray(), hashlib.sha256()
        self._span: list[bytes] = []  # the shards that have no parity yet
        self._flushes: deque[int] = deque(maxlen=_FLUSHES)
        self._frames = self._offset = self._last_header = self._written = 0
        self._weakest_run: int | None = None
        self.parity_frames = 0

    @property
    def code(self) -> BlockCode:
        return self.header.code

    @property
    def facts(self) -> dict[str, Any]:
        header, radius = self.header, decoding_radius(self.header.code)
        shallowest = min(shape.depth for shape in self._used) if self._begun else header.interleave
        # After a wiped start, the reader must find a later header before it gives up.
        findable = MAX_SCAN_BYTES - header_interval(header) - header.slot_size - header.size
        return {
            "interleave": header.interleave,
            "frame_size": header.frame_size,
            "radius": radius,
            "repairable_run_bytes": longest_burst(shallowest * radius, header.code.symbol_bits) // 8,
            "frames": self._frames,
            "parity_frames": self.parity_frames,
            "rebuildable_run_bytes": max(0, min(self._weakest_run or 0, findable)),
        }

    def add(self, data: bytes | memoryview) -> None:
        for start in range(0, len(data), _BATCH_BYTES):
            self._held += data[start : start + _BATCH_BYTES]
            if self._begun or len(self._held) >= (_LONG_BUDGETED_BYTES if self._wishes.overhead else _LONG_BYTES):
                self._begin(short=False)
                self._send(self._cut(len(self._held) // self.header.frame_size * self.header.frame_size))

    def flush(self) -> None:
        if self._held:
            # A budget is for the long run, whatever the first pause.
            self._begin(short=not self._wishes.overhead)
            self._send(self._cut(len(self._held)))
            self._flushes.append(self._frames)
            if len(self._flushes) == _FLUSHES and self._frames - self._flushes[0] < _FLUSHED_WITHIN:
                self._seal(len(self._span))
                self._flushes.clear()
                self._repeat_header(8 * self.header.size)

    def finish(self) -> None:
        self._begin(short=True)
        last = len(self._held) % self.header.frame_size
        shards = self._cut(len(self._held) - (last if last + DIGEST_BYTES <= self.header.frame_size else 0))
        self._digest.update(self._held)
        self._send([*shards, make_shard(Piece(self._offset, bytes(self._held), self._digest.digest()))])
        self._offset += len(self._held)
        if self._offset >= _NO_PARITY_BYTES or self._wishes.overhead or self.parity_frames:
            self._seal(len(self._span), last=True)
        self._write(self._cards)

    def _begin(self, *, short: bool) -> None:
        if not self._begun:
            header = self.header = plan_header(self._wishes, short=True) if short else self.header
            self._coding, self._mask = Coding(header.code, self._client, self._name), Mask(header)
            self._markers = list(header.shapes.items())[::-1]
            self._sizes = [shape.record for _, shape in self._markers]
            self._used: set[Shape] = set()
            self._cards, self._begun = header.to_bytes(), True
            self._write(self._cards)

    def _cut(self, size: int) -> list[bytes]:
        data, step = bytes(memoryview(self._held)[:size]), self.header.frame_size
        del self._held[:size]
        self._digest.update(data)
        self._offset += size
        return make_shards(data, self._offset - size, step)

    def _send(self, waiting: list[bytes]) -> None:
        """Parity lags a span behind, so that the last span is never a short and weak one."""
        header = self.header
        while waiting:
            if len(self._span) == 2 * header.span:
                self._seal(header.span)
            gap = min(max(8 * header.size, 4 * header.slot_size, self._last_header), header_interval(header))
            self._repeat_header(gap)
            room = min(
                2 * header.span - len(self._span), ceil_div(self._last_header + gap - self._written, header.slot_size)
            )
            shards, waiting = waiting[: max(1, room)], waiting[max(1, room) :]
            self._emit(list(map(data_record, itertools.count(self._frames), shards)))
            self._span += shards
            self._frames += len(shards)

    def _repeat_header(self, gap: int) -> None:
        """For a reader that missed the start."""
        if self._written - self._last_header >= gap:
            self._write(self._cards)
            self._last_header = self._written

    def _seal(self, count: int, *, last: bool = False) -> None:
        first, shards = self._frames - len(self._span), self._span[:count]
        del self._span[:count]
        groups, rows = self.header.groups_for(count)
        if last:
            groups, rows = self._last_groups(count, groups, rows)
        records = {}
        for index in range(groups):
            size = max(map(len, members := shards[index::groups]))
            parity = ErasureCode(len(members), rows).encode([shard.ljust(size, b"\0") for shard in members])
            records[index] = [
                parity_record(Group(first, count, groups, index), row, shard) for row, shard in enumerate(parity, 1)
            ]
        # The groups keep taking turns, so that a run across the last data and the first parity is shared out too.
        for row in range(rows):
            self._emit([records[(count + turn) % groups][row] for turn in range(groups)])
        self.parity_frames += groups * rows
        head = len(data_record(0, b""))
        slots = [self._slot_size(head + len(shard)) for shard in shards]
        run = sum(
            sorted(slots + [self._slot_size(len(each[0])) for each in records.values()] * rows)[: groups * rows - 1]
        )
        self._weakest_run = run if self._weakest_run is None else min(run, self._weakest_run)

    def _last_groups(self, count: int, groups: int, rows: int) -> tuple[int, int]:
        if (budget := self._wishes.overhead) is None:
            # One bad sector can hit two frames.
            return groups, rows if self._flushes else max(rows, min(2, count, self.header.parity))
        affordable = int(((1 + budget) * self._offset - self._written - len(self._cards)) / self.header.slot_size)
        if self._flushes:  # what short writes have cost is not taken out of the parity
            affordable = max(affordable, groups * max(1, rows - 1))
        groups = max(min(groups, affordable), ceil_div(count, MAX_SHARDS - 1))
        return groups, max(1, min(rows, affordable // groups, MAX_SHARDS - ceil_div(count, groups)))

    def _fit(self, record_size: int) -> tuple[bytes, Shape]:
        return self._markers[bisect.bisect_left(self._sizes, record_size)]

    def _slot_size(self, record_size: int) -> int:
        return MARKER_BYTES + self._fit(record_size)[1].size

    def _emit(self, records: list[bytes]) -> None:
        for size, alike in itertools.groupby(records, len):
            marker, shape = self._fit(size)
            payloads = self._mask([record.ljust(shape.record, b"\0") for record in alike])
            self._write(marker.join([b"", *self._coding.encode(payloads, shape.depth)]))
            self._used.add(shape)

    def _write(self, data: bytes) -> None:
        self._put(data)
        self._written += len(data)
