"""The time that bytes take on a serial line."""

import time

from fecd.coding.checks import check_count
from fecd.framing import BITS_FOR_A_BYTE

MAX_BAUD = 12_000_000
_LATE_SECONDS = 0.004  # a timer that fires so late does not make the line idle


class Pace:
    """One direction of a line at `baud`."""

    def __init__(self, baud: int) -> None:
        baud = check_count("the baud rate", baud, 1, MAX_BAUD)
        self._byte_seconds = BITS_FOR_A_BYTE / baud
        self._free_at = 0.0

    def bytes_in(self, seconds: float) -> int:
        """How many bytes fit in this time. At least one."""
        return max(int(seconds / self._byte_seconds), 1)

    def book(self, size: int) -> float:
        """Puts bytes behind those on the line, and returns the seconds until they have all gone."""
        now = time.monotonic()
        start = self._free_at if now < self._free_at + _LATE_SECONDS else now
        self._free_at = start + size * self._byte_seconds
        return self._free_at - now
