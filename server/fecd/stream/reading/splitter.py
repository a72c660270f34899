"""Cuts the input into slots, and finds them again after bytes are damaged, dropped or inserted.

A whole marker where one is due is trusted. Where there is none, the splitter resynchronises:

1. If the bytes there resemble the header, it passes the header.
2. Otherwise the marker may be damaged while its frame is not. So it tries to decode a frame of each
   shape there, and after a damaged header, and just before the next marker.
3. If none decodes and a marker is near, it moves to that marker, forwards or back. Bytes that were
   dropped or inserted are then a slip.
4. Otherwise it moves on by one full slot, and starts again.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fecd.stream.format import Header, Shape
from fecd.stream.frame_coder import FrameCoder
from fecd.stream.reading.input_buffer import InputBuffer

_LIKENESS = 0.225  # the share of bits that may differ; random bytes pass for a marker once in 10^12
_SEARCH_STEP = 1 << 16
_BATCH_BYTES = 1 << 20
_MOST_HEADERS_LOST = 8  # between two markers, in telling damage from a slip


class Slot(NamedTuple):
    """Where a frame lies in the input, marker included. A header has no depth and no frame."""

    start: int
    end: int
    depth: int = 0
    frame: bytes = b""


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
        self._cards = header.to_bytes()
        self.position = buffer.start  # where a slot is due
        self.searched = buffer.start  # no marker that is yet to be used starts before this
        self._last_sure = buffer.start  # the end of the last slot, or the last marker moved to
        self.slips = 0  # times that a marker turned up out of place

    def batches(self) -> Iterator[list[Slot]]:
        """Runs of slots, each given before any wait for input.

        An empty one means junk was passed.
        """
        buffer = self._buffer
        marker_size = self._header.marker_size
        while True:
            batch = self._marked_run()
            if batch:
                yield batch
                continue
            buffer.reach(self.position + marker_size)
            marker = buffer.get(self.position, self.position + marker_size)
            shape = self._header.shapes.get(marker)
            if shape and buffer.reach(self.position + marker_size + shape.size):
                continue  # its frame has now arrived
            slot = self._header_here(marker) or self._resynchronise(marker)
            if slot:
                self._advance_past(slot)
                yield [slot]
            elif buffer.reach(self.position + 1) or self._next_marker(buffer.end) is not None:
                yield []
            else:
                return

    def is_header(self, start: int) -> bool:
        """Whether this stream's header starts here, perhaps damaged."""
        end = start + len(self._cards)
        self._buffer.reach(end)
        return _resembles(self._buffer.get(start, end), self._cards)

    def _marked_run(self) -> list[Slot]:
        """The slots at hand whose markers are whole. This is the path that a sound stream takes."""
        shapes = self._header.shapes
        marker_size = self._header.marker_size
        base = self.position
        batch = []
        start = 0
        with self._buffer.view(base) as view:
            while start < _BATCH_BYTES:
                body = start + marker_size
                shape = shapes.get(bytes(view[start:body]))
                if shape is None or body + shape.size > len(view):
                    break
                end = body + shape.size
                batch.append(Slot(base + start, base + end, shape.depth, bytes(view[body:end])))
                start = end
        if batch:
            self._advance_past(batch[-1])
        return batch

    def _advance_past(self, slot: Slot) -> None:
        self.position = slot.end
        self._last_sure = slot.end
        self.searched = max(self.searched, slot.start + 1)

    def _header_here(self, marker: bytes) -> Slot | None:
        starts_alike = _resembles(marker, self._cards[: self._header.marker_size])
        if starts_alike and self.is_header(self.position):
            return Slot(self.position, self.position + len(self._cards))
        return None

    def _resynchronise(self, marker: bytes) -> Slot | None:
        """A frame that decodes though its marker is damaged. With none, the position moves."""
        header = self._header
        start = self.position
        guesses = self._first_guesses(marker)
        horizon = guesses[-1].start + header.slot_size + header.marker_size
        while True:
            next_marker = self._next_marker(min(horizon, self._buffer.end))
            limit = self._buffer.end if next_marker is None else next_marker
            if (
                next_marker is not None
                and start < next_marker - header.slot_size <= start + header.slot_size
            ):
                guesses.append(_Guess(next_marker - header.slot_size, header.full))
            for guess in guesses:
                slot = self._try(guess) if self._end_of(guess) <= limit else None
                if slot:
                    return slot
            guesses = [guess for guess in guesses if self._end_of(guess) > limit]
            if next_marker is not None or self._buffer.end >= horizon or not self._buffer.extend():
                break
        self._move_on(next_marker)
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

    def _try(self, guess: _Guess) -> Slot | None:
        end = self._end_of(guess)
        frame = self._buffer.get(end - guess.shape.size, end)
        if self._coder.can_repair(frame, guess.shape.depth):
            return Slot(guess.start, end, guess.shape.depth, frame)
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
    return len(data) == len(model) and _distance(data, model) <= _LIKENESS * 8 * len(model)
