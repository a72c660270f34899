"""Turns records into slots: pads each to a shape, masks it, encodes it, and puts a marker first."""

import bisect
import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fecd.coding.frames import Batch
from fecd.stream.format import MARKER_BYTES, Header2, Mask, Shape
from fecd.stream.frame_coder import FrameCoder


class SlotWriter:
    """Writes one stream's slots and headers. `written` counts the bytes so far."""

    def __init__(self, header: Header2, coder: FrameCoder, put: Callable[[bytes], object]) -> None:
        self._coder = coder
        self._put = put
        self._header_bytes = header.to_bytes()
        self._mask = Mask(header)
        self._smallest_first = list(reversed(header.shapes.items()))
        self._record_sizes = [shape.record for _, shape in self._smallest_first]
        frame_sizes = [shape.size for _, shape in self._smallest_first]
        self._slot_sizes = MARKER_BYTES + np.array(frame_sizes, np.int64)
        self.written = 0
        self.last_header = 0  # where the last repeated header ends
        self.shallowest = header.interleave  # of the frames so far

    def mask_for(self, size: int) -> bytes:
        """The mask for records of this size. It has the length that they are padded to."""
        return self._mask.full[: self._smallest_for(size)[1].record]

    def write(self, masked: bytes, size: int) -> None:
        """Writes a slot for each record. They are padded and masked, and then have `size` bytes."""
        marker, shape = self._smallest_for(size)
        self._write(self._coder.encode(Batch.cut(masked, size), shape.depth, marker))
        self.shallowest = min(self.shallowest, shape.depth)

    def write_each(self, records: list[bytes]) -> None:
        """As `write`, for records of any sizes that are yet to be padded and masked."""
        for size, alike in itertools.groupby(records, len):
            _, shape = self._smallest_for(size)
            padded = b"".join(record.ljust(shape.record, b"\0") for record in alike)
            self.write(self._mask(padded, shape.record), shape.record)

    def write_header(self) -> None:
        """Writes the header."""
        self._write(self._header_bytes)

    def repeat_header(self, gap: int) -> None:
        """Writes the header again, for a reader that missed the start, if `gap` bytes have passed."""
        if self.written - self.last_header >= gap:
            self.write_header()
            self.last_header = self.written

    def slot_sizes(self, record_sizes: ArrayLike) -> NDArray[np.int64]:
        """The bytes that records of these sizes take in the stream."""
        return self._slot_sizes[np.searchsorted(self._record_sizes, record_sizes)]

    def _smallest_for(self, record_size: int) -> tuple[bytes, Shape]:
        return self._smallest_first[bisect.bisect_left(self._record_sizes, record_size)]

    def _write(self, data: bytes) -> None:
        self._put(data)
        self.written += len(data)
