"""Cuts the input into slots, and finds them again after bytes are damaged, dropped or inserted.

A whole marker where one is due is trusted. Where there is none, the splitter resynchronises:

1. If the bytes there resemble the header, it passes the header.
2. Otherwise the marker may be damaged while its frame is not. So it tries to decode a frame of each
   shape there, and after a damaged header, and just before the next marker.
3. If none decodes but the marker can still be read, it gives that slot, to be counted as damaged.
4. If another marker is near, it moves to that one, forwards or back. Bytes that were dropped or
   inserted are then a slip.
5. Otherwise it moves on by one full slot, and starts again.
"""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fecd.stream.format import MARKER_ID_BYTES, SYNC, Header, Shape
from fecd.stream.frame_coder import FrameCoder
from fecd.stream.reading.input_buffer import InputBuffer

_LIKENESS = 0.225  # the share of bits that may differ; random bytes pass for a marker once in 10^12
_SEARCH_STEP = 1 << 16
_BATCH_BYTES = 9 << 17  # a little more than usually lies between two headers
_MOST_HEADERS_LOST = 8  # between two markers, in telling damage from a slip
_ID_END = len(SYNC) + MARKER_ID_BYTES
# What all streams share, this stream's id, and the frame's size.
_MARKER_FIELDS = (slice(len(SYNC)), slice(len(SYNC), _ID_END), slice(_ID_END, None))


class SlotRun(NamedTuple):
    """Slots that lie end to end in the input, and whose frames are interleaved alike.

    Slot i, with its marker, is from `bounds[i]` to `bounds[i + 1]`. A header is one of no depth.
    """

    bounds: Sequence[int]
    depth: int = 0


class _Guess(NamedTuple):
    """A place where a frame of this shape might be."""

    start: int
    shape: Shape


class Splitter:
    """Finds one stream's slots."""

    def __init__(self, header: Header, buffer: InputBuffer, coder: FrameCoder) -> None:
        self._header = header
        self._buffer = buffer
        self._coder = coder
        self._header_bytes = header.to_bytes()
        self.position = buffer.start  # where a slot is due
        self.searched = buffer.start  # no marker that is yet to be used starts before this
        self._last_sure = buffer.start  # the end of the last slot, or the last marker moved to
        self.slips = 0  # times that a marker turned up out of place

    def runs(self) -> Iterator[SlotRun | None]:
        """Runs of slots, each given before any long wait for input. None means that junk was passed."""
        buffer = self._buffer
        marker_size = self._header.marker_size
        while True:
            if buffer.end < self.position + _BATCH_BYTES // 2:
                buffer.gather(self.position + _BATCH_BYTES)
            run = self._marked_run()
            if run:
                self._advance_past(run)
                yield run
                continue
            buffer.reach(self.position + marker_size)
            marker = buffer.get(self.position, self.position + marker_size)
            shape = self._header.shapes.get(marker)
            if shape and buffer.reach(self.position + marker_size + shape.size):
                continue  # its frame has now arrived
            run = self._header_here(marker) or self._resynchronise(marker)
            if run:
                self._advance_past(run)
                yield run
            elif buffer.reach(self.position + 1) or self._next_marker(buffer.end) is not None:
                yield None
            else:
                return

    def is_header(self, start: int) -> bool:
        """Whether this stream's header starts here, perhaps damaged."""
        end = start + len(self._header_bytes)
        self._buffer.reach(end)
        return _resembles(self._buffer.get(start, end), self._header_bytes)

    def _marked_run(self) -> SlotRun | None:
        """The slots at hand whose markers are whole. This is the path that a sound stream takes."""
        marker_size = self._header.marker_size
        stretches: list[range] = []  # where the slots of one shape end
        start = self.position
        depth = 0
        while start - self.position < _BATCH_BYTES:
            shape = self._header.shapes.get(self._buffer.get(start, start + marker_size))
            if shape is None or depth not in (0, shape.depth):
                break
            slot_size = marker_size + shape.size
            count = self._count_alike(start, slot_size)
            if not count:
                break
            stretches.append(range(start + slot_size, start + count * slot_size + 1, slot_size))
            start += count * slot_size
            depth = shape.depth
        if len(stretches) == 1:
            return SlotRun(range(self.position, start + 1, stretches[0].step), depth)
        return SlotRun([self.position, *itertools.chain(*stretches)], depth) if stretches else None

    def _count_alike(self, start: int, slot_size: int) -> int:
        """How many whole slots in a row, from the one at `start`, have that one's marker."""
        at_hand = min((self._buffer.end - start) // slot_size, 1 + _BATCH_BYTES // slot_size)
        if at_hand <= 1:
            return at_hand
        as_text = f"S{self._header.marker_size}"
        markers = np.ndarray(at_hand, as_text, self._buffer.view(start), strides=slot_size)
        first_unlike = int((markers != markers[:1]).argmax())
        return first_unlike or at_hand

    def _advance_past(self, run: SlotRun) -> None:
        last_start, end = run.bounds[-2:]
        self.position = end
        self._last_sure = end
        self.searched = max(self.searched, last_start + 1)

    def _header_here(self, marker: bytes) -> SlotRun | None:
        starts_alike = _resembles(marker, self._header_bytes[: self._header.marker_size])
        if starts_alike and self.is_header(self.position):
            return SlotRun([self.position, self.position + len(self._header_bytes)])
        return None

    def _resynchronise(self, marker: bytes) -> SlotRun | None:
        """The slot of a frame whose marker is damaged. If there is none, it moves the position on."""
        header = self._header
        start = self.position
        guesses = self._first_guesses(marker)
        horizon = guesses[-1].start + header.slot_size + header.marker_size
        while True:
            next_marker = self._next_marker(min(horizon, self._buffer.end))
            limit = self._buffer.end if next_marker is None else next_marker
            slot_before = limit - header.slot_size
            if next_marker is not None and start < slot_before <= start + header.slot_size:
                guesses.append(_Guess(slot_before, header.full))
            for guess in guesses:
                slot = self._try(guess) if self._end_of(guess) <= limit else None
                if slot:
                    return slot
            guesses = [guess for guess in guesses if self._end_of(guess) > limit]
            if next_marker is not None or self._buffer.end >= horizon or not self._buffer.extend():
                break
        slot = self._damaged_slot(marker)
        if not slot:
            self._move_on(next_marker)
        return slot

    def _damaged_slot(self, marker: bytes) -> SlotRun | None:
        """The slot here, if all of it has come, and its marker is still plainly this stream's."""
        nearest = min(self._header.shapes, key=partial(_distance, marker))
        shape = self._header.shapes[nearest]
        end = self._end_of(_Guess(self.position, shape))
        is_own = all(_resembles(marker[field], nearest[field]) for field in _MARKER_FIELDS)
        if is_own and end <= self._buffer.end:
            return SlotRun([self.position, end], shape.depth)
        return None

    def _first_guesses(self, marker: bytes) -> list[_Guess]:
        header = self._header
        start = self.position
        is_marked = _resembles(marker[: len(header.common_marker)], header.common_marker)
        if is_marked:
            self.searched = max(self.searched, start + 1)
        shapes = [header.full]
        if is_marked or start == self._last_sure:
            likeliest_first = sorted(header.shapes, key=partial(_distance, marker))
            shapes = [header.shapes[each] for each in likeliest_first]
        starts = [start]
        # A damaged header may stand here. One that is whole slots long is passed a slot at a time.
        if not is_marked and header.size % header.slot_size:
            starts.append(start + header.size)
        return [_Guess(place, shape) for place in starts for shape in shapes]

    def _end_of(self, guess: _Guess) -> int:
        return guess.start + self._header.marker_size + guess.shape.size

    def _try(self, guess: _Guess) -> SlotRun | None:
        end = self._end_of(guess)
        frame = self._buffer.get(end - guess.shape.size, end)
        ratios = self._buffer.ratios(end - guess.shape.size, end)
        if self._coder.can_repair(frame, guess.shape.depth, ratios):
            return SlotRun([guess.start, end], guess.shape.depth)
        return None

    def _move_on(self, next_marker: int | None) -> None:
        next_slot = self.position + self._header.slot_size
        if next_marker is None or next_marker > next_slot:
            self.position = next_slot
            return
        if not self._is_in_step(next_marker):
            self.slips += 1
        self.position = next_marker
        self._last_sure = next_marker

    def _is_in_step(self, marker: int) -> bool:
        """Whether full slots, headers and one slot of any shape could just fill the way to it."""
        header = self._header
        distance = marker - self._last_sure
        odd_slots = [0, *(header.marker_size + shape.size for shape in header.shapes.values())]
        for headers in range(min(_MOST_HEADERS_LOST, 2 + distance // header.slot_size)):
            for odd_slot in odd_slots:
                rest = distance - headers * header.size - odd_slot
                if rest >= 0 and rest % header.slot_size == 0:
                    return True
        return False

    def _next_marker(self, end: int) -> int | None:
        """The first place before `end`, and not yet passed, that resembles a marker."""
        marker = self._header.common_marker
        while True:
            count = min(end - len(marker) + 1 - self.searched, _SEARCH_STEP)
            if count <= 0:
                return None
            data = self._buffer.get(self.searched, self.searched + count + len(marker))
            place = _first_resemblance(data, marker, count)
            if place is not None:
                self.searched += place
                return self.searched
            self.searched += count


def _first_resemblance(data: bytes, model: bytes, places: int) -> int | None:
    values = np.frombuffer(data, np.uint8)
    distances = np.zeros(places, np.uint16)
    for shift, byte in enumerate(model):
        distances += np.bitwise_count(values[shift : shift + places] ^ byte)
    hits = np.flatnonzero(distances <= _LIKENESS * 8 * len(model))
    return int(hits[0]) if hits.size else None


def _distance(data: bytes, model: bytes) -> int:
    return (int.from_bytes(data) ^ int.from_bytes(model)).bit_count()


def _resembles(data: bytes, model: bytes) -> bool:
    if data == model:
        return True
    return len(data) == len(model) and _distance(data, model) <= _LIKENESS * 8 * len(model)
