"""A UDP socket on the event loop. asyncio's own takes one datagram a turn, and drops empty ones."""

import asyncio
import contextlib
import errno
import socket
import time
from collections.abc import Callable
from typing import Any

from fecd.hosting import system
from fecd.net.udp.calls import (
    BatchedCalls,
    Origin,
    PlainCalls,
    batches_are_available,
)

MAX_UDP_BYTES = 65507
DROP_CAUSES = ("overloaded", "unreachable", "oversized", "forgotten", "stopped")
_MOST_UNREAD = 1 << 15  # more than a buffer holds, so that a flood cannot hold up a close
_BUFFER_BYTES = 4 << 20  # the system may allow less
_BUFFER_IS_FULL = (errno.EAGAIN, errno.EWOULDBLOCK, errno.ENOBUFS)
_CANNOT_SEGMENT = (errno.EIO, errno.EINVAL, errno.EMSGSIZE)

# This machine's own queues and filters drop a segmented message whole, which would turn one loss
# into a run. So it is used only past this many datagrams in this time, where the saving matters.
_BUSY_DATAGRAMS = 500
_BUSY_SECONDS = 0.025


class UdpPort:
    """A UDP socket that reads and writes in batches.

    `receive` is given each run of datagrams with its origin, and `dropped` a cause and a count
    for each loss.

    With no origin, `send` goes to where the socket is connected, or else to `default`.
    """

    def __init__(
        self,
        own: socket.socket,
        receive: Callable[[Origin, list[bytes]], object],
        dropped: Callable[[str, int], object],
        default: tuple[Any, ...] | None = None,
    ) -> None:
        self._socket = own
        self._receive = receive
        self._dropped = dropped
        self._calls = BatchedCalls(own) if batches_are_available() else PlainCalls(own)
        self._default = self._calls.origin_of(default) if default else None
        self._is_closed = False
        self._overflowed = 0
        self._error_went_unnamed = False
        self._may_segment = self._calls.can_segment
        self._was_busy = False
        self._period_start = 0.0
        self._sent_in_period = 0
        own.setblocking(False)
        for option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
            with contextlib.suppress(OSError):
                own.setsockopt(socket.SOL_SOCKET, option, _BUFFER_BYTES)
        if own.getsockname()[0] in ("0.0.0.0", "::"):
            system.note_called_addresses(own)
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(own, self._read)

    def coalesce(self) -> None:
        """Turns on receive offload. It is faster, but several dropped datagrams may count as one."""
        self._calls.coalesce()

    def send(self, datagrams: list[bytes], origin: Origin = None, skip: int = 0) -> int:
        """Sends each datagram without its first `skip` bytes.

        Returns how many went. The rest are counted as dropped.
        """
        if self._is_closed:
            self._dropped("stopped", len(datagrams))  # its descriptor may be another's by now
            return 0
        origin = origin or self._default
        segment = len(datagrams) > 1 and self._is_busy(len(datagrams)) and self._may_segment
        place = 0
        failed = 0
        # An error may be ICMP's news of an earlier datagram, so each send gets a second try.
        first_error: OSError | None = None
        while place < len(datagrams):
            try:
                sent, cut_short = self._calls.send(datagrams, place, origin, skip, segment)
            except OSError as error:
                if segment and error.errno in _CANNOT_SEGMENT:
                    segment = False
                    self._may_segment = error.errno != errno.EIO  # the device cannot
                elif first_error is None and error.errno not in _BUFFER_IS_FULL:
                    first_error = error
                else:
                    # A refusal is always news. Any other error that repeats is this datagram's own.
                    if first_error and first_error.errno == errno.ECONNREFUSED:
                        self._count_error(first_error)
                    self._count_error(error)
                    first_error = None
                    place += 1
                    failed += 1
            else:
                place += sent
                if first_error:
                    self._count_error(first_error)
                    first_error = None
                if cut_short:
                    self._note_unnamed_error()
        return len(datagrams) - failed

    def close(self, cause: str) -> None:
        """What has come but was not read is counted under `cause`."""
        if self._is_closed or self._socket.fileno() < 0:
            return
        self._is_closed = True
        self._loop.remove_reader(self._socket)
        self._count_overflow()
        unread = 0
        with contextlib.suppress(OSError):
            while unread < _MOST_UNREAD:
                runs = self._calls.receive()
                if not runs:
                    break
                unread += sum(len(datagrams) for _, datagrams in runs)
        self._dropped(cause, unread)
        self._socket.close()

    def _read(self) -> None:
        try:
            runs = self._calls.receive()
        except OSError as error:
            self._count_error(error)
            return
        for origin, datagrams in runs:
            self._receive(origin, datagrams)
        # Only a buffer that held several can have overflowed.
        if len(runs) > 1 or (runs and len(runs[0][1]) > 1):
            self._count_overflow()

    def _is_busy(self, sending: int) -> bool:
        now = time.monotonic()
        elapsed = now - self._period_start
        if elapsed > _BUSY_SECONDS:
            self._was_busy = self._sent_in_period > _BUSY_DATAGRAMS * elapsed / _BUSY_SECONDS
            self._period_start = now
            self._sent_in_period = 0
        self._sent_in_period += sending
        return self._was_busy or self._sent_in_period > _BUSY_DATAGRAMS

    def _note_unnamed_error(self) -> None:
        """Learns that sendmmsg stopped early, and did not say why.

        Any error but a refusal comes again, with its code, on the next try. So if this happens
        twice in a row, the first was a refusal.
        """
        if self._error_went_unnamed:
            self._dropped("unreachable", 1)
        self._error_went_unnamed = True

    def _count_error(self, error: OSError) -> None:
        also_unnamed = self._error_went_unnamed and error.errno == errno.ECONNREFUSED
        self._error_went_unnamed = False
        self._dropped(_cause(error), 2 if also_unnamed else 1)

    def _count_overflow(self) -> None:
        total = system.overflowed_datagrams(self._socket)
        if total is not None and total != self._overflowed:
            self._dropped("overloaded", (total - self._overflowed) % 2**32)
            self._overflowed = total


def _cause(error: OSError) -> str:
    if error.errno in _BUFFER_IS_FULL:
        return "overloaded"
    return "oversized" if error.errno == errno.EMSGSIZE else "unreachable"
