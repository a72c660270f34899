"""Input that has no end of its own, such as a receiver's pipe."""

import contextlib
import signal
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import wait
from functools import partial
from typing import TypeVar

from fecd.cli.daemon_thread import start_daemon_thread

T = TypeVar("T")
_LOOK_SECONDS = 0.1


@contextlib.contextmanager
def ended_by_ctrl_c(chunks: Iterable[T]) -> Iterator[Iterator[T]]:
    """The chunks, for any thread to read. Ctrl-C or SIGTERM ends them, and a second interrupts as usual."""
    has_ended = threading.Event()
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def end(*_: object) -> None:
        has_ended.set()
        restore()

    for number, handler in usual.items():
        if handler is not signal.SIG_IGN:  # as in a shell's background job
            signal.signal(number, end)
    try:
        yield _until(has_ended, iter(chunks))
    finally:
        restore()


def _until(has_ended: threading.Event, chunks: Iterator[T]) -> Iterator[T]:
    while not has_ended.is_set():
        reading = start_daemon_thread(partial(next, chunks, None))
        while not wait([reading], _LOOK_SECONDS).done:
            if has_ended.is_set():
                return
        chunk = reading.result()
        if chunk is None:
            return
        yield chunk
