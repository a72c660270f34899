"""What all that runs in this package shares: a metrics page, and a life inside `with` or
`async with`. A listener also has an address.
"""

import asyncio
import contextlib
import socket
import threading
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator
from typing import Self

from prometheus_client import CollectorRegistry

from fecd.health import Duties
from fecd.hosting import bind, in_background, split_address, system, with_port
from fecd.metrics import Monitor, metrics_endpoint

_HEALTH_SECONDS = 2.0


class Running(ABC):
    """Something that runs inside `with` or `async with`. `metrics` has its real port once it has started."""

    _title: str  # of its page
    _duties = Duties()

    def __init__(self, registry: CollectorRegistry, metrics: str) -> None:
        self.metrics = metrics
        self._registry = registry

    @property
    def addresses(self) -> dict[str, str]:
        """Everywhere that it listens, by the name of the flag."""
        return {"metrics": self.metrics}

    @abstractmethod
    def _working(self) -> contextlib.AbstractAsyncContextManager[None]: ...

    @contextlib.asynccontextmanager
    async def _running(self) -> AsyncIterator[None]:
        loop = asyncio.get_running_loop()
        started = threading.Event()

        def is_healthy() -> bool:
            return started.is_set() and _takes_a_turn(loop)

        monitor = Monitor(self._registry, is_healthy, self._duties)
        with monitor, metrics_endpoint(self.metrics, monitor, self._title) as self.metrics:
            async with self._working():
                started.set()
                try:
                    yield
                finally:
                    monitor.note_stopping()
                    started.clear()

    def __enter__(self) -> Self:
        self._thread = in_background(self._running())
        self._thread.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.__exit__(None, None, None)

    async def __aenter__(self) -> Self:
        self._life = self._running()
        await self._life.__aenter__()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._life.__aexit__(None, None, None)


class Listener(Running):
    """Something that runs on a socket. `address` has its real port once it has started."""

    _interface: str | None = None  # on which it joins a multicast group

    def __init__(
        self, listen: str, kind: socket.SocketKind, registry: CollectorRegistry, metrics: str
    ) -> None:
        super().__init__(registry, metrics)
        self.address = listen
        self._kind = kind
        split_address(listen)

    @property
    def addresses(self) -> dict[str, str]:
        return {"listen": self.address} | super().addresses

    def _bind(self) -> socket.socket:
        return bind(self.address, self._kind, interface=self._interface)

    @abstractmethod
    def _serving(self, bound: socket.socket) -> contextlib.AbstractAsyncContextManager[None]: ...

    @contextlib.asynccontextmanager
    async def _working(self) -> AsyncIterator[None]:
        system.check_loop_watches_sockets()
        with self._bind() as bound:
            self.address = with_port(self.address, bound.getsockname()[1])
            async with self._serving(bound):
                yield


def _takes_a_turn(loop: asyncio.AbstractEventLoop) -> bool:
    """Health is asked on another thread, which answers even if the loop with the traffic hangs."""
    answered = threading.Event()
    loop.call_soon_threadsafe(answered.set)
    return answered.wait(_HEALTH_SECONDS)
