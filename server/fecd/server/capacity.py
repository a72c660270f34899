"""Bounds on what a worker takes on. Past one, a call is refused with RESOURCE_EXHAUSTED."""

import asyncio
import contextlib
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from fecd.coding import LimitError
from fecd.hosting.rpc import Reason, RefusalError
from fecd.server.settings import Settings

T = TypeVar("T")

INLINE_NANOSECONDS = 2e6  # a hop to a thread and back costs more than it saves below this
SLICE_NANOSECONDS = 50e6
_MAX_FRAME_SECONDS = 30
_SMALL_BYTES = 128 << 10


class Slots:
    """At most `limit` of something at once."""

    def __init__(self, limit: int, what: str) -> None:
        self._limit, self._what = limit, what
        self._free = threading.Semaphore(limit)

    def take(self) -> None:
        if not self._free.acquire(blocking=False):
            raise RefusalError(Reason.OVERLOADED, f"the server is at its limit of {self._limit} {self._what}")

    def release(self, *_: object) -> None:
        self._free.release()

    __enter__, __exit__ = take, release


class Lane:
    """Threads for one kind of work, so that it cannot hold up another kind."""

    def __init__(self, threads: int, limit: int, what: str) -> None:
        self._executor = ThreadPoolExecutor(threads)
        self._slots = Slots(limit, what)

    def submit(self, work: Callable[[], T]) -> Future[T]:
        self._slots.take()
        future = self._executor.submit(work)
        future.add_done_callback(self._slots.release)
        return future

    async def run(self, work: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self.submit(work))

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)


class Lanes:
    def __init__(self, settings: Settings) -> None:
        calls = 2 * settings.max_streams + 8  # each call waits for one job at a time
        self.bulk = Lane(2, calls, "waiting batches")
        self.costly = Lane(1, 16, "costly frames")
        self.algebra = Lane(2, calls, "waiting analyses")
        # What is quick has lanes apart from the analyses, which can take a second each.
        self.specs = Lane(1, calls, "waiting specs")
        self.look_ups = Lane(1, calls, "waiting look-ups")
        self.builds = Lane(2, settings.max_table_builds, "table builds")
        self.simulations = Lane(max(1, settings.max_simulations), calls, "simulation steps")
        self.store = Lane(1, calls, "waiting store operations")

    async def run(self, nanoseconds: float, work: Callable[[], T]) -> T:
        """Does coding work where its estimated cost says."""
        if nanoseconds <= INLINE_NANOSECONDS:
            return work()
        return await (self.bulk if nanoseconds <= 2 * SLICE_NANOSECONDS else self.costly).run(work)

    def close(self) -> None:
        for lane in vars(self).values():
            lane.close()


def check_cost(nanoseconds: float) -> None:
    if nanoseconds > _MAX_FRAME_SECONDS * 1e9:
        raise LimitError(
            f"decoding this frame could take {nanoseconds / 1e9:.0f} s, over the limit of "
            f"{_MAX_FRAME_SECONDS} s; send shorter frames"
        )


class ByteBudget:
    """Bytes held for calls, until their answers are read. One connection may hold half.

    Small messages always pass: the limit on calls bounds them, and so a hog cannot stop them.
    """

    def __init__(self, limit: int) -> None:
        self._limit, self._total = limit, 0
        self._by_peer: Counter[str] = Counter()
        self.on_release: list[Callable[[], object]] = []

    @property
    def crowded(self) -> bool:
        return self._total > self._limit // 4

    def hold(self, peer: Callable[[], str], size: int) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext() if size <= _SMALL_BYTES else self._hold(peer(), size)

    def hold_until_sent(self, context: Any, size: int) -> None:
        """For an answer that gRPC keeps after its handler has returned, as long as the client does not read it."""
        if size > _SMALL_BYTES:
            stack = contextlib.ExitStack()
            stack.enter_context(self._hold(context.peer(), size))
            context.add_done_callback(lambda _: stack.close())

    @contextlib.contextmanager
    def _hold(self, peer: str, size: int) -> Iterator[None]:
        if self._total + size > self._limit or self._by_peer[peer] > self._limit // 2:
            raise RefusalError(
                Reason.OVERLOADED,
                f"the server holds {self._total} bytes in flight, {self._by_peer[peer]} of them for this connection, "
                f"and cannot take {size} more; its limit is {self._limit}, half of that for one connection",
            )
        self._total += size
        self._by_peer[peer] += size
        try:
            yield
        finally:
            self._total -= size
            self._by_peer -= Counter({peer: size})
            for notify in self.on_release:
                notify()
