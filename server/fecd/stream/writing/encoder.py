"""Data in, the bytes of a version 2 stream out.

1. The data is cut into shards, and each goes out at once in a data frame.
2. A span of data frames is dealt into groups, and each group gets parity frames. Parity lags one
   span behind the data, so that the last span is never a short and weak one.
3. Frames are dealt by their numbers. So the numbers of each round are turned by a random amount,
   or damage at even spaces could fall all in one group.
4. The header is written first and last, and at growing intervals in between.
"""

import hashlib
import random
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from fecd.coding import BlockCode
from fecd.coding.algebra import ceil_div
from fecd.coding.decoders import decoding_radius, longest_burst
from fecd.packets import MAX_SHARDS, ErasureCode
from fecd.stream.format import (
    DIGEST_BYTES,
    MAX_SCAN_BYTES,
    Group,
    Piece,
    data_record,
    make_shard,
    make_shards,
    parity_record,
)
from fecd.stream.frame_coder import FrameCoder, RemoteCoder
from fecd.stream.writing.guarantees import SECTOR_BYTES, Guarantees, PlacedSlot, rebuildable_run
from fecd.stream.writing.plan import (
    WriteOptions,
    header_interval,
    plan_header,
    plan_tight_header,
    short_input_bytes,
)
from fecd.stream.writing.slot_writer import SlotWriter

_BATCH_BYTES = 1 << 20
_NO_PARITY_BYTES = 256  # for so little, parity would cost as much again
# This many flushes within so many frames end a span early, since a reader may be waiting for it.
_FLUSHES = 32
_FLUSHED_WITHIN_FRAMES = 128
_LEAST_HEADERS_APART = 8  # in the header's own size
_LEAST_SLOTS_APART = 4
_LEAST_ROWS_TO_TURN = 4  # turning costs the longest rebuildable run up to one row
_FEW_FLUSHES = 4  # with more, it is a live pipe and no file
_MOST_ROWS_FOR_A_SECTOR = 32
_OVERHEAD_FOR_A_SECTOR = 10_000  # bytes; a stream that adds this much survives a bad sector


class StreamEncoder:
    """`put` is given the output. The header is final once the first frame is made."""

    def __init__(
        self,
        options: WriteOptions,
        client: RemoteCoder | None,
        name: str,
        put: Callable[[bytes], object],
    ) -> None:
        self._options = options
        self._client = client
        self._name = name
        self._put = put
        self._header = plan_header(options)
        self._slots: SlotWriter | None = None
        self._held = bytearray()
        self._digest = hashlib.sha256()
        self._offset = 0  # of the first byte that is held
        self._unprotected: list[bytes] = []  # the shards that have no parity yet
        self._order: list[int] = []  # their numbers, as they stand in the stream
        self._short_input = short_input_bytes(options, self._header)
        self._is_tight = False
        self._luck = random.Random(self._header.stream_id)
        self._flushed_at: deque[int] = deque(maxlen=_FLUSHES)
        self._frames = 0
        self._parity_frames = 0
        self._guarantees = Guarantees()

    @property
    def code(self) -> BlockCode:
        """The code of the frames."""
        return self._header.code

    @property
    def facts(self) -> dict[str, Any]:
        """The stream's shape, and the damage that it is sure to survive."""
        header = self._header
        radius = decoding_radius(header.code)
        depth = self._slots.shallowest if self._slots else header.interleave
        # After a wiped start, the reader must find a later header before it gives up.
        findable = MAX_SCAN_BYTES - header_interval(header) - header.slot_size - header.size
        return {
            "interleave": header.interleave,
            "frame_size": header.frame_size,
            "radius": radius,
            "repairable_run_bytes": longest_burst(depth * radius, header.code.symbol_bits) // 8,
            "frames": self._frames,
            "parity_frames": self._parity_frames,
            "rebuildable_run_bytes": max(0, min(self._guarantees.run_bytes, findable)),
            "rebuildable_frames": self._guarantees.certain_frames,
            "likely_rebuildable_frames": self._guarantees.likely_frames,
            "frames_in_a_sector": self._guarantees.frames_in_a_sector,
        }

    def add(self, data: bytes | memoryview) -> None:
        """Sends all the full frames, and holds the rest."""
        for start in range(0, len(data), _BATCH_BYTES):
            self._held += data[start : start + _BATCH_BYTES]
            if self._slots or len(self._held) >= self._short_input:
                slots = self._begin(short=False)
                partial_frame = len(self._held) % self._header.frame_size
                self._send(slots, self._cut(len(self._held) - partial_frame))

    def flush(self) -> None:
        """Sends what is held in a short frame."""
        if not self._held:
            return
        slots = self._begin(short=not self._options.overhead)  # a budget is for the long run
        self._send(slots, self._cut(len(self._held)))
        self._flushed_at.append(self._frames)
        frames_since = self._frames - self._flushed_at[0]
        if len(self._flushed_at) == _FLUSHES and frames_since < _FLUSHED_WITHIN_FRAMES:
            self._send_parity(slots, len(self._unprotected))
            self._flushed_at.clear()
            slots.repeat_header(_LEAST_HEADERS_APART * self._header.size)

    def finish(self) -> None:
        """Sends the last frame, which has the digest, then the last parity and the closing header."""
        slots = self._begin(short=True)
        frame_size = self._header.frame_size
        with_digest = len(self._held) % frame_size
        if with_digest + DIGEST_BYTES > frame_size:
            with_digest = 0
        shards = self._cut(len(self._held) - with_digest)
        self._digest.update(self._held)
        last = Piece(self._offset, bytes(self._held), self._digest.digest())
        self._send(slots, [*shards, make_shard(last)])
        self._offset += len(self._held)
        if self._offset >= _NO_PARITY_BYTES or self._options.overhead or self._parity_frames:
            self._send_parity(slots, len(self._unprotected), last=True)
        slots.write_header()

    def _begin(self, *, short: bool) -> SlotWriter:
        if self._slots is None:
            if short:
                tight = plan_tight_header(self._options, len(self._held))
                self._header = tight or plan_header(self._options, short=True)
                self._is_tight = tight is not None
            coder = FrameCoder(self._header.code, self._client, self._name)
            self._slots = SlotWriter(self._header, coder, self._put)
            self._slots.write_header()
        return self._slots

    def _cut(self, size: int) -> list[bytes]:
        """Takes the first `size` bytes that are held, as shards."""
        data = bytes(memoryview(self._held)[:size])
        del self._held[:size]
        self._digest.update(data)
        shards = make_shards(data, self._offset, self._header.frame_size)
        self._offset += size
        return shards

    def _send(self, slots: SlotWriter, waiting: list[bytes]) -> None:
        """Sends data frames, with the parity and the headers that fall due among them."""
        header = self._header
        while waiting:
            if len(self._unprotected) == 2 * header.span:
                self._send_parity(slots, header.span)
            gap = self._header_gap(slots)
            slots.repeat_header(gap)
            until_parity = 2 * header.span - len(self._unprotected)
            until_header = ceil_div(slots.last_header + gap - slots.written, header.slot_size)
            count = max(1, min(until_parity, until_header))
            shards = waiting[:count]
            waiting = waiting[count:]
            numbers = self._turned_numbers(len(shards))
            slots.write(list(map(data_record, numbers, shards)))
            self._unprotected += [shard for _, shard in sorted(zip(numbers, shards, strict=True))]
            self._order += numbers
            self._frames += len(shards)

    def _turned_numbers(self, count: int) -> list[int]:
        """The numbers of the next frames. Each whole round among them is turned."""
        header = self._header
        numbers = list(range(self._frames, self._frames + count))
        if header.parity < _LEAST_ROWS_TO_TURN or self._is_tight:
            return numbers
        waiting = len(self._unprotected)
        for start in range(-waiting % header.depth, count - header.depth + 1, header.depth):
            # A reader takes the lowest number of a span for its first frame.
            if (waiting + start) % header.span:
                turn = start + self._luck.randrange(header.depth)
                end = start + header.depth
                numbers[start:end] = numbers[turn:end] + numbers[start:turn]
        return numbers

    def _header_gap(self, slots: SlotWriter) -> int:
        """It doubles from one header to the next, up to the stream's interval."""
        if self._is_tight:
            return MAX_SCAN_BYTES
        least = max(
            _LEAST_HEADERS_APART * self._header.size, _LEAST_SLOTS_APART * self._header.slot_size
        )
        return min(max(least, slots.last_header), header_interval(self._header))

    def _send_parity(self, slots: SlotWriter, count: int, *, last: bool = False) -> None:
        """Protects the oldest `count` frames as one span."""
        first = self._frames - len(self._unprotected)
        shards = self._unprotected[:count]
        del self._unprotected[:count]
        places = [number - first for number in self._order[:count]]
        del self._order[:count]
        span = _Span(places, [slots.slot_size(len(data_record(0, shard))) for shard in shards])
        parity_sizes = partial(_parity_slot_sizes, slots, shards)
        if last:
            groups, rows = self._last_span_shape(slots, count)
            rows = self._rows_for_a_sector(slots, span, groups, rows, parity_sizes(groups))
        else:
            groups, rows = self._header.groups_for(count)
        records = [
            _parity_records(Group(first, count, groups, start), shards[start::groups], rows)
            for start in range(groups)
        ]
        for row in range(rows):
            slots.write([records[group][row] for group in span.turns(groups)])
        self._parity_frames += groups * rows
        self._guarantees.add_span(span.slots(rows, parity_sizes(groups)), rows)

    def _rows_for_a_sector(
        self, slots: SlotWriter, span: "_Span", groups: int, rows: int, parity_sizes: list[int]
    ) -> int:
        """At least `rows`, and enough for a bad sector unless that would be most of a small overhead."""
        spent = slots.written + self._header.size + rows * sum(parity_sizes) - self._offset
        allowed = (self._options.overhead or 0) * self._offset
        if max(spent, allowed) < _OVERHEAD_FOR_A_SECTOR or len(self._flushed_at) > _FEW_FLUSHES:
            return rows
        most_rows = min(_MOST_ROWS_FOR_A_SECTOR, MAX_SHARDS - ceil_div(len(span.places), groups))
        for enough in range(rows, most_rows + 1):
            if rebuildable_run(span.slots(enough, parity_sizes), enough) >= SECTOR_BYTES:
                return enough
        return rows

    def _last_span_shape(self, slots: SlotWriter, count: int) -> tuple[int, int]:
        """The groups, and the parity rows of each. The last span takes what the budget has left."""
        header = self._header
        groups, rows = header.groups_for(count)
        budget = self._options.overhead
        if budget is None:
            for_a_bad_sector = min(2, count, header.parity)  # which can hit two frames
            return groups, rows if self._flushed_at else max(rows, for_a_bad_sector)
        bytes_left = (1 + budget) * self._offset - slots.written - header.size
        affordable = int(bytes_left / header.slot_size)
        if self._flushed_at:  # what short writes have cost is not taken out of the parity
            affordable = max(affordable, groups * max(1, rows - 1))
        fewest_groups = ceil_div(count, MAX_SHARDS - 1)
        groups = max(min(groups, affordable), fewest_groups)
        most_rows = MAX_SHARDS - ceil_div(count, groups)
        return groups, max(1, min(rows, affordable // groups, most_rows))


class _Span(NamedTuple):
    """A span's data frames: their numbers in it, as they stand, and by number their slots' sizes."""

    places: list[int]
    sizes: list[int]

    def turns(self, groups: int) -> list[int]:
        """The groups keep taking turns, so that a run across data and parity is shared out too."""
        return [(len(self.places) + turn) % groups for turn in range(groups)]

    def slots(self, rows: int, parity_sizes: list[int]) -> list[PlacedSlot]:
        """Its data, and then its parity. `parity_sizes` has one for each group."""
        groups = len(parity_sizes)
        data = [PlacedSlot(place % groups, self.sizes[place]) for place in self.places]
        return data + rows * [
            PlacedSlot(group, parity_sizes[group]) for group in self.turns(groups)
        ]


def _parity_slot_sizes(slots: SlotWriter, shards: list[bytes], groups: int) -> list[int]:
    longest = [max(shards[start::groups], key=len) for start in range(groups)]
    return [slots.slot_size(len(parity_record(Group(0, 0, 0, 0), 1, shard))) for shard in longest]


def _parity_records(group: Group, members: list[bytes], rows: int) -> list[bytes]:
    size = max(map(len, members))
    parity = ErasureCode(len(members), rows).encode([shard.ljust(size, b"\0") for shard in members])
    return [parity_record(group, row, shard) for row, shard in enumerate(parity, 1)]
