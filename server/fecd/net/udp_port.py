"""A UDP socket on the event loop. asyncio's own takes one datagram a turn, and drops empty ones."""

import asyncio
import contextlib
import errno
import socket
import struct
from collections.abc import Callable
from typing import Any

from fecd.hosting import StartupError, split_address

MAX_UDP_BYTES = 65507
DROP_CAUSES = ("overloaded", "unreachable", "oversized", "forgotten", "stopped")
_BATCH = 64
_MOST_UNREAD = 1 << 15  # more than a buffer holds, so that a flood cannot hold up a close
_BUFFER_BYTES = 4 << 20  # the system may allow less
# Linux; the last figure is the datagrams that did not fit.
_SO_MEMINFO = 55
_MEMINFO = struct.Struct("9I")

Address = Any


class UdpPort:
    """`receive` is given batches of datagrams with their senders, and `dropped` a cause and a count
    for each loss.
    """

    def __init__(
        self,
        bound: socket.socket,
        receive: Callable[[list[tuple[bytes, Address]]], object],
        dropped: Callable[[str, int], object],
    ) -> None:
        self._socket = bound
        self._receive = receive
        self._dropped = dropped
        self._overflowed = 0
        bound.setblocking(False)
        for option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
            with contextlib.suppress(OSError):
                bound.setsockopt(socket.SOL_SOCKET, option, _BUFFER_BYTES)
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(bound, self._read)

    def send(self, datagram: bytes, address: Address = None) -> bool:
        """To `address`, or else to where the socket is connected.

        False if it was dropped, and counted.
        """
        for last_try in (False, True):
            try:
                self._socket.sendto(datagram, address) if address else self._socket.send(datagram)
            except OSError as error:
                self._dropped(_cause(error), 1)
                # A refusal is news of an earlier datagram, and this one is yet to go.
                if last_try or error.errno != errno.ECONNREFUSED:
                    break
            else:
                return True
        return False

    def close(self, cause: str) -> None:
        """What has come but was not read is counted under `cause`."""
        if self._socket.fileno() >= 0:
            self._loop.remove_reader(self._socket)
            self._count_overflow()
            with contextlib.suppress(OSError):
                for _ in range(_MOST_UNREAD):
                    self._socket.recv(1)
                    self._dropped(cause, 1)
            self._socket.close()

    def _read(self) -> None:
        batch: list[tuple[bytes, Address]] = []
        take = self._socket.recvfrom
        try:
            while len(batch) < _BATCH:
                batch.append(take(1 << 16))
        except BlockingIOError:
            pass
        except OSError as error:
            self._dropped(_cause(error), 1)
        if len(batch) > 1:  # only a buffer that held several can have overflowed
            self._count_overflow()
        if batch:
            self._receive(batch)

    def _count_overflow(self) -> None:
        with contextlib.suppress(OSError, struct.error):
            total = _MEMINFO.unpack(
                self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
            )[-1]
            if total != self._overflowed:
                self._dropped("overloaded", (total - self._overflowed) % 2**32)
                self._overflowed = total


class Destination:
    """An address, looked up once, so that no look-up ever holds up the loop."""

    def __init__(self, address: str) -> None:
        try:
            found = socket.getaddrinfo(*split_address(address), type=socket.SOCK_DGRAM)[0]
        except OSError as error:
            raise StartupError(f"cannot find {address}: {error.strerror}") from None
        self._family = found[0]
        self._where: Address = found[4]

    def connect(self) -> socket.socket:
        """A new socket that sends only there, and hears only from there."""
        connected = socket.socket(self._family, socket.SOCK_DGRAM)
        try:
            connected.connect(self._where)
        except OSError:
            connected.close()
            raise
        return connected


def _cause(error: OSError) -> str:
    if error.errno in (errno.EAGAIN, errno.ENOBUFS):
        return "overloaded"
    return "oversized" if error.errno == errno.EMSGSIZE else "unreachable"
