"""Files of bits, in the formats of other tools."""

from typing import BinaryIO

import numpy as np

from fecd.coding.algebra import Bits, ceil_div, unpack
from fecd.coding.checks import CodingError, quoted

_BITS_IN_A_BYTE = {"packed": 8, "unpacked": 1}
BIT_FORMATS = tuple(_BITS_IN_A_BYTE)


class BitReader:
    """Reads a file as bits.

    A `packed` file has eight in each byte, the highest first. An `unpacked` one has one in each,
    as GNU Radio writes them.
    """

    def __init__(self, file: BinaryIO, file_format: str) -> None:
        if file_format not in BIT_FORMATS:
            raise CodingError(f"the format {quoted(file_format)} is not {' or '.join(BIT_FORMATS)}")
        self._file = file
        self._format = file_format
        self._held: Bits = np.empty(0, np.uint8)

    def peek(self, count: int) -> Bits:
        """The next `count` bits, or as many as are left, without taking them."""
        while len(self._held) < count:
            size = ceil_div(count - len(self._held), _BITS_IN_A_BYTE[self._format])
            data = self._file.read(size)
            if not data:
                break
            self._held = np.concatenate([self._held, self._bits_in(data)])
        return self._held[:count]

    def read(self, count: int) -> Bits:
        """Takes the next `count` bits, or as many as are left."""
        bits = self.peek(count)
        self._held = self._held[count:]
        return bits

    def _bits_in(self, data: bytes) -> Bits:
        if self._format == "packed":
            return unpack(data)
        bits = np.frombuffer(data, np.uint8)
        if bits.max() > 1:
            raise CodingError(
                f"an unpacked file holds only the bytes 0 and 1, but this one has {bits.max()}"
            )
        return bits
