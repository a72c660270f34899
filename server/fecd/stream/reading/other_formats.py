"""Reading a stream from a file that holds one bit in each byte, or a soft value for each bit."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

from fecd.coding import CodingError
from fecd.coding.notation import (
    HEAD_BYTES,
    BitFormat,
    BitPacker,
    Ratios,
    apparent_format,
    describe_format,
)
from fecd.stream.reading.header_search import NoStreamError
from fecd.stream.reading.input_buffer import InputBuffer

T = TypeVar("T")


class PackingBuffer(InputBuffer):
    """A file's bits as packed bytes, with the ratios of those at hand if it is soft."""

    def __init__(self, file: Any, file_format: BitFormat) -> None:
        super().__init__(file)
        self._source = InputBuffer(file)
        self._packer = BitPacker(file_format)
        self._format = file_format
        self._ratios = bytearray()  # from `start` on

    @property
    def bytes_read(self) -> int:
        """The bytes that have been read from the file."""
        return self._source.end

    @property
    def padding(self) -> int:
        """The zeros that fill the last byte, once the file has ended within it."""
        return self._packer.padding

    def ratios(self, start: int, end: int) -> Ratios | None:
        """The ratios of these bytes, if the file is soft."""
        if not self._format.is_soft:
            return None
        first, last = (self._format.growth * (place - self.start) for place in (start, end))
        return np.frombuffer(self._ratios[first:last], self._format.ratio_type)

    def forget(self, before: int) -> None:
        """Lets go of the bytes before this position, and of their ratios."""
        start = self.start
        super().forget(before)
        del self._ratios[: self._format.growth * (self.start - start)]

    def _read(self, size: int) -> int:
        source = self._source
        while True:
            has_more = source.extend()
            data = source.get(source.start, source.end)
            source.forget(source.end)
            stretch = self._packer.feed(data) if has_more else self._packer.finish()
            if stretch.ratios is not None:
                self._ratios += stretch.ratios.astype(self._format.ratio_type, copy=False).tobytes()
            if stretch.data or not has_more:
                return self._copy_in(stretch.data)


def unless_in_another_format(pieces: Iterator[T], buffer: InputBuffer, *, raw: bool) -> Iterator[T]:
    """The pieces of an input that was taken for packed. Raises CodingError if it plainly is not.

    Bare codewords would decode to nonsense, so they are refused at once. A stream is first sought.
    """
    buffer.extend()
    other = apparent_format(buffer.get(0, HEAD_BYTES))
    if other and raw:
        raise CodingError(f"{describe_format(other)}; give that, or --input-format packed")
    try:
        yield from pieces
    except NoStreamError as error:
        if other:
            raise NoStreamError(f"{error}; {describe_format(other)}") from error
        raise
