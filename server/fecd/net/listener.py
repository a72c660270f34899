"""What every listener of this package shares: an address, a metrics page, and a life inside `with`
or `async with`.
"""

import contextlib
import socket
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator
from typing import Self

from prometheus_client import CollectorRegistry

from fecd.hosting import bind, in_background, split_address, with_port
from fecd.metrics import metrics_endpoint


class Listener(ABC):
    """`address` and `metrics` have their real ports once it has started."""

    _title: str  # of its page

    def __init__(
        self, listen: str, kind: socket.SocketKind, registry: CollectorRegistry, metrics: str
    ) -> None:
        self.address = listen
        self.metrics = metrics
        self._kind = kind
        self._registry = registry
        split_address(listen)

    @property
    def addresses(self) -> dict[str, str]:
        """Everywhere that it listens, by the name of the flag."""
        return {"listen": self.address, "metrics": self.metrics}

    def _bind(self) -> socket.socket:
        return bind(self.address, self._kind)

    @abstractmethod
    def _serving(self, bound: socket.socket) -> contextlib.AbstractAsyncContextManager[None]: ...

    @contextlib.asynccontextmanager
    async def _running(self) -> AsyncIterator[None]:
        with self._bind() as bound:
            self.address = with_port(self.address, bound.getsockname()[1])
            with metrics_endpoint(
                self.metrics, self._registry, lambda: True, self._title
            ) as self.metrics:
                async with self._serving(bound):
                    yield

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
