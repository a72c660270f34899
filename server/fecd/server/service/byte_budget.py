"""Bounds the bytes that a worker holds for its calls."""

import asyncio
import contextlib
from collections import Counter
from collections.abc import Iterator

from fecd.hosting import Reason, RefusalError
from fecd.server.service.caller import Caller

_SMALL_BYTES = 128 << 10
_STUCK_SECONDS = 2


class ByteBudget:
    """Bytes held for calls, until their answers are read. One connection may hold half.

    Small messages always pass: the limit on calls bounds them, and so a hog cannot stop them.
    """

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._total = 0
        self._by_peer: Counter[str] = Counter()
        self._released = asyncio.Event()

    async def room(self) -> None:
        """Waits while over a quarter is held, which spares a crowd of large messages a refusal.

        It stops waiting if nothing is given back for two seconds.
        """
        with contextlib.suppress(TimeoutError):
            while self._total > self._limit // 4:
                self._released.clear()
                async with asyncio.timeout(_STUCK_SECONDS):
                    await self._released.wait()

    def hold(self, caller: Caller, size: int) -> contextlib.AbstractContextManager[None]:
        """Holds `size` bytes inside the block.

        Entering it raises RefusalError if they do not fit.
        """
        if size <= _SMALL_BYTES:
            return contextlib.nullcontext()
        return self._hold(caller.peer(), size)

    def hold_until_sent(self, caller: Caller, size: int) -> None:
        """Holds the bytes of an answer until the call is over and the client has read it."""
        if size > _SMALL_BYTES:
            held = contextlib.ExitStack()
            held.enter_context(self._hold(caller.peer(), size))
            caller.on_done(held.close)

    @contextlib.contextmanager
    def _hold(self, peer: str, size: int) -> Iterator[None]:
        if self._total + size > self._limit or self._by_peer[peer] > self._limit // 2:
            raise RefusalError(
                Reason.OVERLOADED,
                f"the server cannot take {size} more bytes: it holds {self._total} in flight, "
                f"of which {self._by_peer[peer]} are for this connection; "
                f"its limit is {self._limit}, half of that for one connection",
            )
        self._total += size
        self._by_peer[peer] += size
        try:
            yield
        finally:
            self._total -= size
            self._by_peer -= Counter({peer: size})  # which drops a peer that holds nothing
            self._released.set()
