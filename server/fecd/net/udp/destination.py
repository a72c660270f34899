"""Where datagrams are sent: a name, the address that it has now, and sockets that lead there."""

import asyncio
import errno
import socket
from collections.abc import Callable
from typing import Any

from fecd.coding.checks import quoted
from fecd.hosting import StartupError, is_multicast, send_to_groups, split_address
from fecd.net.udp.calls import Origin
from fecd.net.udp.port import UdpPort

_SocketAddress = tuple[socket.AddressFamily, tuple[Any, ...]]


class Destination:
    """An address that is looked up at the start, and later only on request, off the event loop.

    `hops` is how many routers a datagram to a multicast group may cross, and `interface` names the
    network interface by which it leaves. While the name is unknown, `failure` says why.
    """

    def __init__(self, address: str, hops: int = 1, interface: str | None = None) -> None:
        self.address = address
        self.failure = ""
        self._hops = hops
        self._interface = interface
        self._current: _SocketAddress | None = None
        try:
            self._current = self._look_up()[0]
        except OSError as error:
            self.failure = f"cannot find {address}: {error.strerror}"
        except UnicodeError:
            raise StartupError(f"{quoted(address)} cannot be a host's name") from None

    def check_found(self) -> None:
        """Raises StartupError if the name is unknown."""
        if self.failure:
            raise StartupError(self.failure)

    @property
    def host(self) -> str:
        """The IP address in use, or "" while the name is unknown."""
        return str(self._current[1][0]) if self._current else ""

    @property
    def is_group(self) -> bool:
        """Whether it is a multicast group."""
        return bool(self._current) and is_multicast(self.host)

    def own_host(self) -> str:
        """The address of this machine that a new socket would send from, or "" with no route."""
        if self._current is None:
            return ""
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
        port_offset: int = 0,
    ) -> UdpPort:
        """A new port that sends there, or so many ports above. Raises OSError if it cannot.

        It hears only from there, unless that is a group, whose members answer from their own
        addresses.
        """
        if self._current is None:
            raise OSError(errno.EHOSTUNREACH, self.failure)
        family, (host, port, *scope) = self._current
        where = host, port + port_offset, *scope
        own = socket.socket(family, socket.SOCK_DGRAM)
        try:
            if not self.is_group:
                own.connect(where)
                return UdpPort(own, receive, dropped)
            own.bind(("", 0))  # Windows cannot read from a socket before that
            send_to_groups(own, self._hops, self._interface)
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
        if before is None or before not in found:
            self._current = found[0]
        elif was_refused:
            self._current = found[(found.index(before) + 1) % len(found)]
        self.failure = ""
        return self._current != before

    def _look_up(self) -> list[_SocketAddress]:
        found = socket.getaddrinfo(*split_address(self.address), type=socket.SOCK_DGRAM)
        return list(dict.fromkeys((family, where) for family, _, _, _, where in found))
