"""A TCP socket on the event loop.

asyncio's streams throw away what they have read when a reset follows it.
"""

import asyncio
import contextlib
import errno
import functools
import logging
import socket
from collections.abc import Callable, Sequence
from typing import Any

from fecd.hosting import split_address, system

_POLL_SECONDS = 0.005


@functools.cache
def _warn_of_early_resets() -> None:
    logging.getLogger("fecd").warning(
        "only on Linux can the proxy wait for its data to arrive: here, a reset may overtake it"
    )


async def _look_up(host: str, port: int) -> Sequence[tuple[Any, ...]]:
    """An IP address takes no thread, so that the upstream gets connections in the order they came."""
    try:
        return socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_NUMERICHOST)
    except socket.gaierror:
        return await asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_STREAM)


class TcpSocket:
    """A connected socket. `was_reset` says that the other end broke off without closing."""

    def __init__(self, connected: socket.socket) -> None:
        self._socket = connected
        self._loop = asyncio.get_running_loop()
        self.was_reset = False
        connected.setblocking(False)
        with contextlib.suppress(OSError):
            connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)

    @classmethod
    async def connect(cls, address: str) -> "TcpSocket":
        """Tries each of the name's addresses in turn. Raises the last one's OSError."""
        loop = asyncio.get_running_loop()
        failure = OSError(f"{address} has no address")
        for family, kind, _, _, where in await _look_up(*split_address(address)):
            with socket.socket(family, kind) as attempt:
                attempt.setblocking(False)
                try:
                    await loop.sock_connect(attempt, where)
                except OSError as error:
                    failure = error
                else:
                    return cls(socket.socket(fileno=attempt.detach()))
        raise failure

    async def readable(self) -> None:
        """Waits until there is something to read."""
        await self._ready(self._loop.add_reader, self._loop.remove_reader)

    async def writable(self) -> None:
        """Waits until there is room to write."""
        await self._ready(self._loop.add_writer, self._loop.remove_writer)

    def read(self, size: int) -> bytes | None:
        """Reads up to `size` bytes. They are empty at the end, and None if nothing has come yet."""
        try:
            return self._socket.recv(size)
        except BlockingIOError:
            return None
        except OSError:
            self.was_reset = True
            return b""

    def write(self, data: memoryview) -> int | None:
        """Writes what fits, and returns its size, or None if the other end has gone."""
        try:
            return self._socket.send(data)
        except BlockingIOError:
            return 0
        except OSError as error:
            # The system tells of a reset only once, so the next read would look like a proper end.
            self.was_reset |= error.errno != errno.EPIPE
            return None

    def write_end(self) -> None:
        """Tells the other end that nothing more will come."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)

    async def flushed(self) -> None:
        """Waits until all that was written has arrived, so that a reset cannot overtake it."""
        if not system.IS_LINUX:
            _warn_of_early_resets()
            return
        with contextlib.suppress(OSError):
            while self._has_unsent_bytes():  # noqa: ASYNC110 (the system gives no event for this)
                await asyncio.sleep(_POLL_SECONDS)

    def _has_unsent_bytes(self) -> bool:
        self._socket.getpeername()  # fails once the connection is gone
        return system.has_unsent_bytes(self._socket)

    def close(self, *, reset: bool = False) -> None:
        """Closes it in good order, or with a `reset`."""
        if self._socket.fileno() < 0:
            return
        self._loop.remove_reader(self._socket.fileno())
        self._loop.remove_writer(self._socket.fileno())
        if reset:
            with contextlib.suppress(OSError):
                system.reset_on_close(self._socket)
        self._socket.close()

    async def _ready(self, watch: Callable[..., Any], unwatch: Callable[..., Any]) -> None:
        ready = asyncio.Event()
        watch(self._socket.fileno(), ready.set)
        try:
            await ready.wait()
        finally:
            if self._socket.fileno() >= 0:
                unwatch(self._socket.fileno())
