"""Bounds on the calls and the work that a worker takes on, and the threads that do the work."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from fecd.coding import LimitError
from fecd.hosting import Reason, RefusalError
from fecd.server.settings import Settings

T = TypeVar("T")

INLINE_NANOSECONDS = 2e6  # a hop to a thread and back costs more than it saves below this
SLICE_NANOSECONDS = 50e6
_MAX_FRAME_SECONDS = 30


class Slots:
    """At most `limit` of something at once."""

    def __init__(self, limit: int, what: str) -> None:
        self._limit = limit
        self._what = what
        self._taken = 0
        self._lock = threading.Lock()

    def take(self) -> None:
        """Takes a slot, or raises RefusalError if none is free."""
        with self._lock:
            if self._taken >= self._limit:
                raise RefusalError(
                    Reason.OVERLOADED, f"the server is at its limit of {self._limit} {self._what}"
                )
            self._taken += 1

    def give_back(self) -> None:
        """Frees a slot. Any thread may call it."""
        with self._lock:
            self._taken -= 1

    def __enter__(self) -> None:
        self.take()

    def __exit__(self, *_: object) -> None:
        self.give_back()


class Pool:
    """Threads for one kind of work, so that it cannot hold up another kind."""

    def __init__(self, threads: int, limit: int, what: str) -> None:
        self._executor = ThreadPoolExecutor(threads)
        self._slots = Slots(limit, what)

    def submit(self, work: Callable[[], T]) -> Future[T]:
        """Queues the work, or raises RefusalError if the queue is full."""
        self._slots.take()
        future = self._executor.submit(work)
        future.add_done_callback(lambda _: self._slots.give_back())
        return future

    async def run(self, work: Callable[[], T]) -> T:
        """Queues the work, and waits for its result."""
        return await asyncio.wrap_future(self.submit(work))

    def close(self) -> None:
        """Drops the work that has not begun."""
        self._executor.shutdown(wait=False, cancel_futures=True)


class Pools:
    """A worker's thread pools, one for each kind of work."""

    def __init__(self, settings: Settings) -> None:
        calls = 2 * settings.max_streams + 8  # each call waits for one job at a time
        self.bulk = Pool(threads=2, limit=calls, what="waiting batches")
        self.parsing = Pool(threads=1, limit=calls, what="waiting messages")
        self.json = Pool(threads=2, limit=calls, what="waiting bodies of JSON")
        self.slow_lines = Pool(threads=1, limit=calls, what="waiting serial lines")
        self.costly = Pool(threads=1, limit=16, what="costly frames")
        self.algebra = Pool(threads=2, limit=calls, what="waiting analyses")
        # What is quick has pools apart from the analyses, which can take a second each.
        self.specs = Pool(threads=1, limit=calls, what="waiting specs")
        self.look_ups = Pool(threads=1, limit=calls, what="waiting look-ups")
        self.builds = Pool(threads=2, limit=settings.max_table_builds, what="table builds")
        self.simulations = Pool(
            threads=settings.threads_for_simulations,
            limit=calls + settings.max_simulations * settings.threads_for_simulations,
            what="simulation steps",
        )
        self.searches = Pool(threads=1, limit=4, what="searches for a code")
        self.store = Pool(threads=1, limit=calls, what="waiting store operations")

    async def run(self, nanoseconds: float, work: Callable[[], T], pool: Pool | None = None) -> T:
        """Does cheap work on the event loop, and longer work in `pool`, or in one for coding."""
        if nanoseconds <= INLINE_NANOSECONDS:
            return work()
        if pool is None:
            pool = self.bulk if nanoseconds <= 2 * SLICE_NANOSECONDS else self.costly
        return await pool.run(work)

    def close(self) -> None:
        """Closes every pool."""
        for pool in vars(self).values():
            pool.close()


def check_cost(nanoseconds: float) -> None:
    """Raises LimitError for a frame that could take too long to decode."""
    if nanoseconds > _MAX_FRAME_SECONDS * 1e9:
        raise LimitError(
            f"decoding this frame could take {nanoseconds / 1e9:.0f} s, over the limit of "
            f"{_MAX_FRAME_SECONDS} s; send shorter frames"
        )
