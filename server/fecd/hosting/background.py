"""Runs an asyncio service for code that has no loop."""

import asyncio
import contextlib
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from typing import TypeVar

from fecd.hosting.system import run_watching_sockets

T = TypeVar("T")


@contextlib.contextmanager
def in_background(service: contextlib.AbstractAsyncContextManager[T]) -> Iterator[T]:
    """Enters `service` on a thread with a loop of its own, and leaves it with the block.

    An error in starting or in stopping the service is raised to the caller.
    """
    started: Future[T] = Future()
    stop: Future[None] = Future()
    stop.set_running_or_notify_cancel()  # so that a loop that fails cannot cancel it
    late_errors: list[BaseException] = []

    async def serve() -> None:
        async with service as value:
            started.set_result(value)
            await asyncio.wrap_future(stop)

    def run() -> None:
        try:
            run_watching_sockets(serve())
        except BaseException as error:
            if started.done():
                late_errors.append(error)
            else:
                started.set_exception(error)

    thread = threading.Thread(target=run, name="fecd-background", daemon=True)
    thread.start()
    try:
        yield started.result()
    finally:
        stop.set_result(None)
        thread.join()
    if late_errors:
        raise late_errors[0]
