"""Lays frames out in slots of one size, and finds them again after bytes are damaged, dropped or inserted."""

from collections.abc import Iterable, Iterator

import numpy as np

from fecd.stream.header import MARKER_BYTES, Header

_LIKENESS = 72 / 256  # the share of bits that may differ; random bytes pass for a marker once in 10^12
_SEARCH_STEP = 1 << 16
_FIRST_REPEAT, _REPEAT_FRAMES = 4, 128


def lay_out(header: Header, frames: Iterable[bytes]) -> Iterator[bytes]:
    """The header comes again now and then, for a reader that missed the start."""
    cards, marker = header.to_bytes(), header.marker
    interval = _REPEAT_FRAMES * (len(cards) // header.slot_size)
    for number, frame in enumerate(frames):
        if number == _FIRST_REPEAT or number % interval == 0:
            yield cards
        yield marker + frame


class Splitter:
    """Trusts a marker where it finds one. Where it finds none, it keeps to the rhythm of the slots."""

    def __init__(self, header: Header) -> None:
        self._slot, self._header_size, self._marker = header.slot_size, header.size, header.marker
        self._header_start = header.to_bytes(header.slot_size)
        self._buffer = b""
        self._expected = self._unsearched = 0  # places in the buffer
        self._in_step = self._started = False
        self.slips = 0  # times that a marker turned up out of place
        self.position = 0  # of the buffer's start in the input

    def split(self, chunks: Iterable[bytes]) -> Iterator[tuple[bytes, int]]:
        """Each frame, and where in the input it ends. Afterwards `position` is the input's length."""
        for chunk in chunks:
            done = min(self._unsearched, self._expected)
            self._buffer = self._buffer[done:] + chunk
            self.position += done
            self._expected, self._unsearched = self._expected - done, self._unsearched - done
            while (start := self._next_slot()) is not None:
                yield self._buffer[start + MARKER_BYTES : start + self._slot], self.position + start + self._slot
        self.position += len(self._buffer)

    def _next_slot(self) -> int | None:
        while True:
            start, buffer = self._expected, self._buffer
            marked = self._in_step and _resembles(buffer[start : start + MARKER_BYTES], self._marker)
            if not marked and (found := self._search(start + self._slot)) is not None:
                self.slips += found != start
                self._expected, self._in_step = found, True
                continue
            if len(buffer) < start + self._slot:
                return None
            first, self._started, self._in_step = not self._started, True, marked
            if marked:
                self._unsearched = start + 1
            elif first or _resembles(buffer[start : start + self._slot], self._header_start):
                self._expected += self._header_size
                continue
            self._expected += self._slot
            return start

    def _search(self, end: int) -> int | None:
        """The first marker, not yet passed, that lies before `end`."""
        data = np.frombuffer(self._buffer, np.uint8)[:end]
        # Until the expected marker has arrived whole, the frame before it is not in doubt.
        if self._in_step and len(data) < self._expected + MARKER_BYTES:
            return None
        while (count := min(len(data) - MARKER_BYTES + 1 - self._unsearched, _SEARCH_STEP)) > 0:
            rest, distances = data[self._unsearched :], np.zeros(count, np.uint16)
            for i, byte in enumerate(self._marker):
                distances += np.bitwise_count(rest[i : i + count] ^ byte)
            if (hits := np.flatnonzero(distances <= _LIKENESS * 8 * MARKER_BYTES)).size:
                self._unsearched += int(hits[0])
                return self._unsearched
            self._unsearched += count
        return None


def _resembles(data: bytes, model: bytes) -> bool:
    differing = (int.from_bytes(data) ^ int.from_bytes(model)).bit_count()
    return len(data) == len(model) and differing <= _LIKENESS * 8 * len(model)
