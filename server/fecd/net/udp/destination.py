"""Where datagrams are sent: a name, the address that it has now, and sockets that lead there."""

import asyncio
import socket
from collections.abc import Callable
from typing import Any

from fecd.hosting import StartupError, is_multicast, split_address
from fecd.net.udp.calls import Origin
from fecd.net.udp.port import UdpPort

_Found = tuple[socket.AddressFamily, tuple[Any, ...]]


class Destination:
    """An address that is looked up at the start, and again only on request, so that no look-up
    holds up the loop.

    `hops` is how many routers a datagram to a multicast group may cross. Raises StartupError if the
    name is unknown.
    """

    def __init__(self, address: str, hops: int = 1) -> None:
        self.address = address
        self._hops = hops
        try:
            self._current = self._look_up()[0]
        except OSError as error:
            raise StartupError(f"cannot find {address}: {error.strerror}") from None

    @property
    def host(self) -> str:
        """The IP address in use."""
        return str(self._current[1][0])

    def own_host(self) -> str:
        """The address of this machine that a new socket would send from, or "" if there is no route."""
        family, where = self._current
        try:
            with socket.socket(family, socket.SOCK_DGRAM) as probe:
                probe.connect(where)  # which sends nothing
                return str(probe.getsockname()[0])
        except OSError:
            return ""

    def open(
        self,
        receive: Callable[[Origin, list[bytes]], object],
        dropped: Callable[[str, int], object],
    ) -> UdpPort:
        """A new port that sends there. Raises OSError if it cannot be reached.

        It hears only from there, unless that is a group, whose members answer from their own
        addresses.
        """
        family, where = self._current
        own = socket.socket(family, socket.SOCK_DGRAM)
        try:
            if not is_multicast(self.host):
                own.connect(where)
                return UdpPort(own, receive, dropped)
            if family == socket.AF_INET:
                own.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, self._hops)
            else:
                own.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, self._hops)
            return UdpPort(own, receive, dropped, default=where)
        except OSError:
            own.close()
            raise

    async def look_up_again(self, *, was_refused: bool) -> bool:
        """Follows the name if it has moved, or tries its next address after a refusal.

        Returns whether the address changed. A look-up that fails changes nothing.
        """
        try:
            found = await asyncio.to_thread(self._look_up)
        except OSError:
            return False
        before = self._current
        if before not in found:
            self._current = found[0]
        elif was_refused:
            self._current = found[(found.index(before) + 1) % len(found)]
        return self._current != before

    def _look_up(self) -> list[_Found]:
        found = socket.getaddrinfo(*split_address(self.address), type=socket.SOCK_DGRAM)
        return list(dict.fromkeys((family, where) for family, _, _, _, where in found))
