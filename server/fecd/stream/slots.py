"""Finds a stream's frames again, after bytes are damaged, dropped or inserted."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fecd.stream.coder import Coding
from fecd.stream.header import Header
from fecd.stream.tape import Tape

_LIKENESS = 0.225  # the share of bits that may differ; random bytes pass for a marker once in 10^12
_SEARCH_STEP = 1 << 16
_BATCH_BYTES = 1 << 20


class Slot(NamedTuple):
    """Where it lies in the input, marker included. A header has no depth and no frame."""

    start: int
    end: int
    depth: int = 0
    frame: bytes = b""


class Splitter:
    """Trusts a marker where it finds one. Where it finds none, it tries the places where a frame could be."""

    def __init__(self, header: Header, tape: Tape, coding: Coding) -> None:
        self._header, self._tape, self._cards = header, tape, header.to_bytes()
        self._coding = coding
        self.position = tape.start  # where a slot is expected
        self.searched = tape.start  # no marker that is yet to be used starts before this
        self._firm = tape.start  # the end of the last slot
        self.slips = 0  # times that a marker turned up out of place

    def batches(self) -> Iterator[list[Slot]]:
        """Runs of slots, each given before any wait for input. An empty one means that junk was passed."""
        tape, header = self._tape, self._header
        while True:
            if batch := self._marked_run():
                yield batch
                continue
            whole = tape.reach(self.position + header.marker_size)
            lead = tape.get(self.position, self.position + header.marker_size)
            if (shape := header.shapes.get(lead)) and tape.reach(self.position + len(lead) + shape.size):
                continue
            if whole and _resembles(lead, self._cards[: len(lead)]) and self.is_header(self.position):
                yield [self._take(Slot(self.position, self.position + len(self._cards)))]
            elif (slot := self._puzzle(lead)) is not None:
                yield [self._take(slot)]
            elif not tape.reach(self.position + 1) and self._search(tape.end) is None:
                return
            else:
                yield []

    def is_header(self, start: int) -> bool:
        self._tape.reach(start + len(self._cards))
        return _resembles(self._tape.get(start, start + len(self._cards)), self._cards)

    def _marked_run(self) -> list[Slot]:
        shapes, marker_size, batch = self._header.shapes, self._header.marker_size, []
        base, start = self.position, 0
        with self._tape.view(base) as view:
            while start < _BATCH_BYTES and (shape := shapes.get(bytes(view[start : (body := start + marker_size)]))):
                if (end := body + shape.size) > len(view):
                    break
                batch.append(Slot(base + start, base + end, shape.depth, bytes(view[body:end])))
                start = end
        if batch:
            self._take(batch[-1])
        return batch

    def _take(self, slot: Slot) -> Slot:
        self.position = self._firm = slot.end
        self.searched = max(self.searched, slot.start + 1)
        return slot

    def _puzzle(self, lead: bytes) -> Slot | None:
        """A frame that decodes, though its marker is damaged. Otherwise it moves on, or back to a marker."""
        header, tape, start = self._header, self._tape, self.position
        marked = _resembles(lead[: len(header.common_marker)], header.common_marker)
        if marked:
            self.searched = max(self.searched, start + 1)
        shapes = [header.full]
        if marked or start == self._firm:
            shapes = [header.shapes[marker] for marker in sorted(header.shapes, key=partial(_distance, lead))]
        # A damaged header may stand here. One that is whole slots long is passed a slot at a time.
        starts = [start] if marked or header.size % header.slot_size == 0 else [start, start + header.size]
        places = [(place, shape) for place in starts for shape in shapes]
        horizon = starts[-1] + header.slot_size + header.marker_size
        while True:
            found = self._search(min(horizon, tape.end))
            limit = tape.end if found is None else found
            if found is not None and start < found - header.slot_size <= start + header.slot_size:
                places.append((found - header.slot_size, header.full))
            untried = []
            for place, shape in places:
                if (end := place + header.marker_size + shape.size) > limit:
                    untried.append((place, shape))
                    continue
                slot = Slot(place, end, shape.depth, tape.get(end - shape.size, end))
                if self._coding.can_repair(slot.frame, shape.depth):
                    return slot
            places = untried
            if found is not None or tape.end >= horizon or not tape.extend():
                break
        if found is not None and found <= start + header.slot_size:
            self.slips += not self._on_beat(found)
            self.position = self._firm = found
        else:
            self.position += header.slot_size
        return None

    def _on_beat(self, marker: int) -> bool:
        """Whether whole slots and headers could fill the way to it."""
        header, distance = self._header, marker - self._firm
        lasts = [0, *(header.marker_size + shape.size for shape in header.shapes.values())]
        rests = (
            distance - count * header.size - last
            for count in range(min(8, 2 + distance // header.slot_size))
            for last in lasts
        )
        return any(rest >= 0 and rest % header.slot_size == 0 for rest in rests)

    def _search(self, end: int) -> int | None:
        """The first marker, not yet passed, that lies before `end`."""
        marker = self._header.common_marker
        while (count := min(end - len(marker) + 1 - self.searched, _SEARCH_STEP)) > 0:
            data = np.frombuffer(self._tape.get(self.searched, self.searched + count + len(marker)), np.uint8)
            distances = np.zeros(count, np.uint16)
            for i, byte in enumerate(marker):
                distances += np.bitwise_count(data[i : i + count] ^ byte)
            if (hits := np.flatnonzero(distances <= _LIKENESS * 8 * len(marker))).size:
                self.searched += int(hits[0])
                return self.searched
            self.searched += count
        return None


def _distance(data: bytes, model: bytes) -> int:
    return (int.from_bytes(data) ^ int.from_bytes(model)).bit_count()


def _resembles(data: bytes, model: bytes) -> bool:
    return len(data) == len(model) and _distance(data, model) <= _LIKENESS * 8 * len(model)
