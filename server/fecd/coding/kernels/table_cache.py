"""Tables by fingerprint: built once, bounded in bytes, least recently used out first."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future
from typing import Protocol

from fecd.coding.checks import limits
from fecd.coding.codes import BlockCode
from fecd.coding.kernels.interface import Kernel
from fecd.coding.kernels.tables import Tables

_Key = tuple[str, str]


class TableSource(Protocol):
    """A decoder, as far as the cache knows one."""

    name: str

    def build(self, code: BlockCode, kernel: Kernel) -> Tables:
        """The code's tables."""


class CacheObserver:
    """Told what the cache does. This one ignores it."""

    def hit(self) -> None:
        """The tables were there, or were being built."""

    def missed(self) -> None:
        """A build must begin."""

    def built(self, seconds: float, evictions: int, size: int) -> None:
        """A build ended, and the cache now holds `size` bytes."""


class TableCache:
    """Holds up to `capacity` bytes of tables. Safe to share between threads."""

    def __init__(
        self, capacity: int = limits.TABLE_CACHE_BYTES, observer: CacheObserver | None = None
    ) -> None:
        self.capacity = capacity
        self.size = 0
        self._observer = observer or CacheObserver()
        self._lock = threading.Lock()
        self._entries: OrderedDict[_Key, Future[Tables]] = OrderedDict()
        self._sizes: dict[_Key, int] = {}

    def request(
        self,
        code: BlockCode,
        kernel: Kernel,
        source: TableSource,
        *,
        run: Callable[[Callable[[], None]], object] = lambda build: build(),
    ) -> Future[Tables]:
        """The tables, now or later. On a miss `run` is handed the build; by default it builds here."""
        key = (code.fingerprint, source.name)
        with self._lock:
            future = self._entries.get(key)
            if future is not None:
                self._entries.move_to_end(key)
                self._observer.hit()
                return future
            future = self._entries[key] = Future()
        # A running future cannot be cancelled, so one waiter that gives up does not fail the rest.
        future.set_running_or_notify_cancel()
        self._observer.missed()
        try:
            run(lambda: self._build(key, lambda: source.build(code, kernel), future))
        except BaseException as error:
            self._fail(key, future, error)
        return future

    def _build(self, key: _Key, build: Callable[[], Tables], future: Future[Tables]) -> None:
        started = time.perf_counter()
        try:
            tables = build()
        except BaseException as error:
            self._fail(key, future, error)
            return
        with self._lock:
            self._sizes[key] = tables.size
            self.size += tables.size
            # Tables larger than the whole cache serve those who wait for them, and displace
            # nothing.
            victims = (
                [key]
                if tables.size > self.capacity
                else [old for old in self._entries if old in self._sizes]
            )
            evictions = 0
            while self.size > self.capacity:
                self.size -= self._sizes.pop(victims[evictions])
                del self._entries[victims[evictions]]
                evictions += 1
            self._observer.built(time.perf_counter() - started, evictions, self.size)
        future.set_result(tables)

    def _fail(self, key: _Key, future: Future[Tables], error: BaseException) -> None:
        with self._lock:
            del self._entries[key]
        future.set_exception(error)
