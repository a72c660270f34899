"""Waits for work that may block for good, such as a read of standard input."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


def start_daemon_thread(job: Callable[[], T]) -> Future[T]:
    """Starts `job`, and gives its result or its error. Unlike an executor, it never delays the exit."""
    outcome: Future[T] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(job())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


async def on_daemon_thread(job: Callable[[], T]) -> T:
    """As `asyncio.to_thread`, on a daemon thread."""
    return await asyncio.wrap_future(start_daemon_thread(job))
