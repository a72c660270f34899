"""`--max-rate`: a token bucket that lets packets through before parity."""

import math

from fecd.net.tunnel.settings import IPV4_HEADER_BYTES

_BURST_SECONDS = 0.1
_KEPT_FOR_PACKETS = 0.5  # of the bucket


class RateLimit:
    """A token bucket of bytes. A packet needs it not to be empty, and parity needs it half full."""

    def __init__(self, bits_per_second: float) -> None:
        self._bytes_per_second = bits_per_second / 8
        self._capacity = self._bytes_per_second * _BURST_SECONDS
        self._bytes = self._capacity
        self._filled_at = -math.inf

    def fill(self, now: float) -> None:
        """Adds what the time since the last call has earned."""
        earned = (now - self._filled_at) * self._bytes_per_second
        self._bytes = min(self._bytes + earned, self._capacity)
        self._filled_at = now

    @property
    def allows_packet(self) -> bool:
        """Whether a packet may go now."""
        return self._bytes > 0

    @property
    def allows_parity(self) -> bool:
        """Whether parity may go now."""
        return self._bytes > _KEPT_FOR_PACKETS * self._capacity

    def spend(self, datagram: bytes) -> None:
        """Pays for a datagram. The bucket may go into debt."""
        self._bytes -= len(datagram) + IPV4_HEADER_BYTES  # which take up the link too
