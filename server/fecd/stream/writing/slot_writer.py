"""Turns records into slots: pads each to a shape, masks it, encodes it, and puts a marker first."""

import bisect
import itertools
from collections.abc import Callable

from fecd.stream.format import MARKER_BYTES, Header2, Mask, Shape
from fecd.stream.frame_coder import FrameCoder


class SlotWriter:
    """Writes one stream's slots and headers. `written` counts the bytes so far."""

    def __init__(self, header: Header2, coder: FrameCoder, put: Callable[[bytes], object]) -> None:
        self._coder = coder
        self._put = put
        self._cards = header.to_bytes()
        self._mask = Mask(header)
        self._smallest_first = list(reversed(header.shapes.items()))
        self._record_sizes = [shape.record for _, shape in self._smallest_first]
        self.written = 0
        self.last_header = 0  # where the last repeated header ends
        self.shallowest = header.interleave  # of the frames so far

    def write(self, records: list[bytes]) -> None:
        """Writes a slot for each record."""
        for size, alike in itertools.groupby(records, len):
            marker, shape = self._smallest_for(size)
            payloads = self._mask([record.ljust(shape.record, b"\0") for record in alike])
            frames = self._coder.encode(payloads, shape.depth)
            self._write(marker.join([b"", *frames]))
            self.shallowest = min(self.shallowest, shape.depth)

    def write_header(self) -> None:
        """Writes the header."""
        self._write(self._cards)

    def repeat_header(self, gap: int) -> None:
        """Writes the header again, for a reader that missed the start, if `gap` bytes have passed."""
        if self.written - self.last_header >= gap:
            self.write_header()
            self.last_header = self.written

    def slot_size(self, record_size: int) -> int:
        """The bytes that a record of this size takes in the stream."""
        _, shape = self._smallest_for(record_size)
        return MARKER_BYTES + shape.size

    def _smallest_for(self, record_size: int) -> tuple[bytes, Shape]:
        return self._smallest_first[bisect.bisect_left(self._record_sizes, record_size)]

    def _write(self, data: bytes) -> None:
        self._put(data)
        self.written += len(data)
