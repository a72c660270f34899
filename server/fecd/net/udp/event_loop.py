"""An event loop for programs that pass datagrams on one by one.

A turn of asyncio's loop costs as much as forwarding a datagram does. So this loop's selector calls
the direct readers itself, and goes on waiting. The loop takes a turn only when a timer is due,
another file is ready, or a reader has given it something to do.
"""

import asyncio
import math
import select
import selectors
import socket
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from fecd.coding import CodingError
from fecd.net.udp.calls import batches_are_available, serve_readers

T = TypeVar("T")
Reader = Callable[[], object]


class _Selector(selectors.DefaultSelector):
    """Waits on the direct readers' sockets, and on the usual selector as one more file."""

    def __init__(self, on_failure: Callable[[Exception], object]) -> None:
        super().__init__()
        self._on_failure = on_failure
        self._readers: dict[int, Reader] = {}
        self._sockets = select.epoll()
        self._sockets.register(self.fileno(), select.EPOLLIN)
        self.given_work: set[str] = set()  # the kinds, since this wait began

    def add(self, descriptor: int, reader: Reader) -> None:
        self._sockets.register(descriptor, select.EPOLLIN)
        self._readers[descriptor] = reader

    def remove(self, descriptor: int) -> None:
        if self._readers.pop(descriptor, None) and not self._sockets.closed:
            self._sockets.unregister(descriptor)

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if not self._readers:
            return super().select(timeout)
        seconds = math.inf if timeout is None else timeout
        self.given_work.clear()
        try:
            has_events = serve_readers(
                self._sockets.fileno(), self._readers, seconds, self.given_work
            )
        except Exception as error:
            self._on_failure(error)
            has_events = True
        return super().select(0) if has_events else []

    def close(self) -> None:
        self._sockets.close()
        super().close()


class _DirectLoop(asyncio.SelectorEventLoop):
    """Tells its selector whenever it is given something to do."""

    def __init__(self) -> None:
        self.direct = _Selector(self._report)
        super().__init__(self.direct)

    def call_soon(self, *arguments: Any, **options: Any) -> asyncio.Handle:  # type: ignore[override]
        self.direct.given_work.add("callback")
        return super().call_soon(*arguments, **options)

    def call_at(self, *arguments: Any, **options: Any) -> asyncio.TimerHandle:  # type: ignore[override]
        self.direct.given_work.add("timer")
        return super().call_at(*arguments, **options)

    def _report(self, error: Exception) -> None:
        self.call_exception_handler({"message": "a socket's reader failed", "exception": error})


def run_with_direct_readers(main: Coroutine[Any, Any, T]) -> T:
    """As `asyncio.run`, on a loop that has direct readers if the batched calls are available."""
    try:
        new_loop = _DirectLoop if batches_are_available() else None
    except CodingError:  # a bad FECD_KERNEL, which is for `main` to raise if it needs a kernel
        new_loop = None
    with asyncio.Runner(loop_factory=new_loop) as runner:
        return runner.run(main)


def start_reading(own: socket.socket, reader: Reader) -> Callable[[], object]:
    """Has the running loop call `reader` while the socket is readable, directly if it can.

    Gives the function that stops it, which must be called before the socket is closed.
    """
    loop = asyncio.get_running_loop()
    descriptor = own.fileno()
    if isinstance(loop, _DirectLoop):
        loop.direct.add(descriptor, reader)
        return lambda: loop.direct.remove(descriptor)
    loop.add_reader(own, reader)
    return lambda: loop.remove_reader(own)
