"""Data in, the bytes of a version 2 stream out.

1. The data is cut into shards, and each goes out at once in a data frame.
2. A span of data frames is dealt into groups, and each group gets parity frames. Parity lags one
   span behind the data, so that the last span is never a short and weak one.
3. Frames are dealt by their numbers. So the numbers of each round are rotated by a random amount,
   or damage at even spaces could fall all in one group.
4. The header is written first and last, and at growing intervals in between.
"""

import random
from collections import deque
from collections.abc import Callable
from typing import Any

from fecd.coding import BlockCode
from fecd.coding.algebra import ceil_div
from fecd.coding.decoders import decoding_radius, longest_burst
from fecd.packets import MAX_SHARDS
from fecd.stream.digest import Digest
from fecd.stream.format import (
    DIGEST_BYTES,
    MAX_SCAN_BYTES,
    PARITY_SHARD_AT,
    SHARD_AT,
    ending_for,
    shard_size,
)
from fecd.stream.frame_coder import FrameCoder, RemoteCoder
from fecd.stream.writing.guarantees import SECTOR_BYTES, Guarantees, PlacedSlots, rebuildable_run
from fecd.stream.writing.plan import (
    WriteOptions,
    header_interval,
    plan_header,
    plan_tight_header,
    short_input_bytes,
)
from fecd.stream.writing.slot_writer import SlotWriter
from fecd.stream.writing.spans import PendingFrames, Span

_BATCH_BYTES = 1 << 20
_NO_PARITY_BYTES = 256  # for so little, parity would cost as much again
# This many flushes within so many frames end a span early, since a reader may be waiting for it.
_FLUSHES = 32
_FLUSHED_WITHIN_FRAMES = 128
_LEAST_HEADERS_APART = 8  # in the header's own size
_LEAST_SLOTS_APART = 4
_LEAST_ROWS_TO_ROTATE = 4  # rotating costs the longest rebuildable run up to one row
_FEW_FLUSHES = 4  # with more, it is a live pipe and no file
_MOST_ROWS_FOR_A_SECTOR = 32
_OVERHEAD_FOR_A_SECTOR = 10_000  # bytes; a stream that adds this much survives a bad sector


class StreamEncoder:
    """Writes one stream, and gives its bytes to `put`. The first frame fixes the header."""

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
        self._digest = Digest()
        self._offset = 0  # in the original, of the first byte that is not yet sent
        self._pending = PendingFrames(self._header)
        self._short_input = short_input_bytes(options, self._header)
        self._is_tight = False
        self._rng = random.Random(self._header.stream_id)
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
        try:
            for start in range(0, len(data), _BATCH_BYTES):
                self._add_batch(memoryview(data)[start : start + _BATCH_BYTES])
        finally:
            self._digest.wait()  # the caller may change its buffer

    def flush(self) -> None:
        """Sends what is held in a short frame."""
        if not self._held:
            return
        slots = self._begin(short=not self._options.overhead)  # a budget is for the long run
        self._send_data(slots, self._take_held())
        self._flushed_at.append(self._frames)
        frames_since = self._frames - self._flushed_at[0]
        if len(self._flushed_at) == _FLUSHES and frames_since < _FLUSHED_WITHIN_FRAMES:
            self._send_parity(slots, self._pending.count)
            self._flushed_at.clear()
            slots.repeat_header(_LEAST_HEADERS_APART * self._header.size)

    def finish(self) -> None:
        """Sends the last frame, which has the digest, then the last parity and the closing header."""
        slots = self._begin(short=True)
        held = self._take_held()
        with_digest = len(held) % self._header.frame_size
        if with_digest + DIGEST_BYTES > self._header.frame_size:
            with_digest = 0
        last = held[len(held) - with_digest :]
        self._send_data(slots, held[: len(held) - with_digest])
        self._digest.add(last)
        self._send_frames(slots, last, 1, self._digest.value())
        if self._offset >= _NO_PARITY_BYTES or self._options.overhead or self._parity_frames:
            self._send_parity(slots, self._pending.count, last=True)
        slots.write_header()

    def _add_batch(self, data: memoryview) -> None:
        if not self._slots and len(self._held) + len(data) < self._short_input:
            self._held += data
            return
        slots = self._begin(short=False)
        if self._held:
            self._held += data
            if len(self._held) < self._header.frame_size:
                return
            data = self._take_held()
        whole = len(data) - len(data) % self._header.frame_size
        self._held += data[whole:]
        self._send_data(slots, data[:whole])

    def _take_held(self) -> memoryview:
        held = memoryview(self._held)
        self._held = bytearray()
        return held

    def _begin(self, *, short: bool) -> SlotWriter:
        if self._slots is None:
            if short:
                tight = plan_tight_header(self._options, len(self._held))
                self._header = tight or plan_header(self._options, short=True)
                self._is_tight = tight is not None
                self._pending = PendingFrames(self._header)
            coder = FrameCoder(self._header.code, self._client, self._name)
            self._slots = SlotWriter(self._header, coder, self._put)
            self._slots.write_header()
        return self._slots

    def _send_data(self, slots: SlotWriter, data: memoryview) -> None:
        """Sends it in full frames, and what is left in a short one."""
        self._digest.add(data)
        full_frames, rest = divmod(len(data), self._header.frame_size)
        if full_frames:
            self._send_frames(slots, data[: len(data) - rest], full_frames)
        if rest:
            self._send_frames(slots, data[-rest:], 1)

    def _send_frames(
        self, slots: SlotWriter, data: memoryview, frames: int, digest: bytes | None = None
    ) -> None:
        """Sends data frames of one size, with the parity and the headers that fall due among them."""
        header = self._header
        size = len(data) // frames
        ending = ending_for(digest)
        mask = slots.mask_for(SHARD_AT + shard_size(size, ending))
        while frames:
            if self._pending.is_full:
                self._send_parity(slots, header.span)
            gap = self._header_gap(slots)
            slots.repeat_header(gap)
            until_header = ceil_div(slots.last_header + gap - slots.written, header.slot_size)
            count = max(1, min(frames, self._pending.room, until_header))
            contents = data[: count * size]
            numbers = self._rotated_numbers(count)
            masked = self._pending.add(numbers, self._offset, contents, ending, mask)
            slots.write(masked, len(mask))
            self._frames += count
            self._offset += len(contents)
            data = data[len(contents) :]
            frames -= count

    def _rotated_numbers(self, count: int) -> list[int]:
        """The numbers of the next frames. Each whole round among them is rotated."""
        header = self._header
        numbers = list(range(self._frames, self._frames + count))
        if header.parity < _LEAST_ROWS_TO_ROTATE or self._is_tight:
            return numbers
        waiting = self._pending.count
        for start in range(-waiting % header.depth, count - header.depth + 1, header.depth):
            # A reader takes the lowest number of a span for its first frame.
            if (waiting + start) % header.span:
                pivot = start + self._rng.randrange(header.depth)
                end = start + header.depth
                numbers[start:end] = numbers[pivot:end] + numbers[start:pivot]
        return numbers

    def _header_gap(self, slots: SlotWriter) -> int:
        """The bytes until the next header. They double each time, up to the stream's interval."""
        if self._is_tight:
            return MAX_SCAN_BYTES
        least = max(
            _LEAST_HEADERS_APART * self._header.size, _LEAST_SLOTS_APART * self._header.slot_size
        )
        return min(max(least, slots.last_header), header_interval(self._header))

    def _send_parity(self, slots: SlotWriter, count: int, *, last: bool = False) -> None:
        """Protects the oldest `count` frames as one span."""
        span = self._pending.oldest(count)
        if last:
            groups, rows = self._last_span_shape(slots, count)
            rows = self._rows_for_a_sector(slots, span, groups, rows)
        else:
            groups, rows = self._header.groups_for(count)
        for records in self._pending.protect(span, groups, rows):
            slots.write_each(records)
        self._parity_frames += groups * rows
        self._guarantees.add_span(_placed(slots, span, groups, rows), rows)

    def _rows_for_a_sector(self, slots: SlotWriter, span: Span, groups: int, rows: int) -> int:
        """At least `rows`, and enough for a bad sector unless that would be most of a small overhead."""
        parity_bytes = int(_placed(slots, span, groups, rows).sizes[len(span.places) :].sum())
        spent = slots.written + self._header.size + parity_bytes - self._offset
        allowed = (self._options.overhead or 0) * self._offset
        if max(spent, allowed) < _OVERHEAD_FOR_A_SECTOR or len(self._flushed_at) > _FEW_FLUSHES:
            return rows
        most_rows = min(_MOST_ROWS_FOR_A_SECTOR, MAX_SHARDS - ceil_div(len(span.places), groups))
        for enough in range(rows, most_rows + 1):
            if rebuildable_run(_placed(slots, span, groups, enough), enough) >= SECTOR_BYTES:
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


def _placed(slots: SlotWriter, span: Span, groups: int, rows: int) -> PlacedSlots:
    data_sizes = slots.slot_sizes(SHARD_AT + span.sizes)
    parity_sizes = slots.slot_sizes(PARITY_SHARD_AT + span.longest_shards(groups))
    return span.slots(data_sizes, parity_sizes, rows)
