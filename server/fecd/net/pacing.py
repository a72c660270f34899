"""The time that bytes take on a serial line, and in a radio behind it."""

import time

from fecd.coding import CodingError
from fecd.coding.checks import check_count, check_range
from fecd.framing import BITS_FOR_A_BYTE

MAX_BAUD = 12_000_000
_MAX_AIR_BUFFER = 1 << 20
_LATE_SECONDS = 0.004  # a timer that fires so late does not make the line idle


class Pace:
    """One direction of a line at `baud`."""

    def __init__(self, baud: int, bits_for_a_byte: int = BITS_FOR_A_BYTE) -> None:
        baud = check_count("the baud rate", baud, 1, MAX_BAUD)
        self.byte_seconds = bits_for_a_byte / baud
        self._free_at = 0.0

    def bytes_in(self, seconds: float) -> int:
        """How many bytes fit in this time. At least one."""
        return max(int(seconds / self.byte_seconds), 1)

    def book(self, size: int) -> float:
        """Puts bytes behind those on the line, and returns the seconds until they have all gone."""
        now = time.monotonic()
        start = self._free_at if now < self._free_at + _LATE_SECONDS else now
        self._free_at = start + size * self.byte_seconds
        return self._free_at - now


class RadioBuffer:
    """A radio's buffer of `size` bytes, which empties onto the air at `air_rate` bits a second."""

    def __init__(self, air_rate: float, size: int, bits_for_a_byte: int) -> None:
        check_range("air_rate", air_rate, 1, MAX_BAUD, "bit/s")
        self.size = check_count("air_buffer, in bytes,", size, 1, _MAX_AIR_BUFFER)
        self.byte_seconds = bits_for_a_byte / air_rate
        self._empty_at = 0.0

    def room(self, now: float) -> int:
        """The bytes that would fit."""
        return int(self.size - self.seconds_until_room(self.size, now) / self.byte_seconds)

    def seconds_until_room(self, size: int, now: float) -> float:
        """The time until `size` more bytes fit, which may be 0."""
        return max(self._empty_at - (self.size - size) * self.byte_seconds - now, 0)

    def add(self, size: int, now: float) -> None:
        """Takes bytes from the port."""
        self._empty_at = max(self._empty_at, now) + size * self.byte_seconds


def check_radio(air_rate: float | None, air_buffer: int | None) -> None:
    """Raises CodingError for a buffer that is given without a rate."""
    if air_buffer is not None and air_rate is None:
        raise CodingError("air_buffer needs air_rate")
