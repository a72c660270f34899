"""Lets only a few messages be read at once.

gRPC holds a message back until it is asked for. Then it takes the message whole, and it does not
tell the size beforehand. So any read may bring 17 MiB, and limiting the reads is the only way to
limit their memory.

1. A call needs a permit to read a message, and there are four permits.
2. Waiting calls are served by the size of their connection's last message: small first, then
   unknown, then large. So a flood of large messages does not starve the small ones.
3. While the byte budget is crowded, only the small ones are served. The others wait, which spares
   them a refusal after they have been read.
4. A caller with nothing to send would hold its permit for ever, so permits expire. That is safe
   while the process's memory is not growing, since a large message makes it grow even before it is
   read. Permits then expire within milliseconds, and twice as many are given out each time.
5. During a flood, each message reuses the memory of the last, so the memory shows nothing. Permits
   then expire only after a quarter of a second with no large message.
6. A flood's first bytes may lag behind its calls, so `Newcomers` holds most of those back at first.
"""

import asyncio
import math
from collections import deque
from enum import Enum, auto
from typing import Any

from fecd.hosting import release_free_memory, resident_bytes
from fecd.server.grpc.newcomers import Newcomers
from fecd.server.service import ByteBudget

PERMITS = 4
LARGE_BYTES = 1 << 20
_EXPIRY_SECONDS = 0.25
_CALM_EXPIRY_SECONDS = 0.002
_QUIET_CALL_BYTES = 48 << 10  # more than an open call takes, and far less than a large message
_FLOOD_SECONDS = 2  # after a large message, a shorter pause does not show that the flood is over
_RELEASE_MEMORY_SECONDS = 30  # after a flood, since its last answers may take long to be read
_REMEMBERED_PEERS = 4096


class _LastMessage(Enum):
    """What a connection sent last, in the order that they are served."""

    SMALL = auto()
    UNKNOWN = auto()
    LARGE = auto()


class ReadPermits:
    """One set of permits, and the calls that wait for them."""

    def __init__(self, budget: ByteBudget) -> None:
        self._budget = budget
        budget.on_release.append(self._grant)
        self._limit = PERMITS
        self._holders: set[object] = set()  # the calls whose permits have not expired
        self._waiting: dict[_LastMessage, deque[asyncio.Future[None]]] = {
            kind: deque() for kind in _LastMessage
        }
        self._last_messages: dict[str, _LastMessage] = {}  # by peer
        self._newcomers = Newcomers()
        self._large_reads = 0
        self._is_calm = True  # no large message has come lately, or seems to be arriving
        self._memory_before = resident_bytes()
        self._waits_since_then = 0
        self._calm_expiry: asyncio.TimerHandle | None = None

    async def read(self, context: Any) -> Any:
        """The call's next message as bytes, or EOF, once it has a permit."""
        # Asking for the peer is slow, so a server that has never been busy does without.
        is_busy = len(self._holders) >= self._limit or self._waits_since_then
        peer = context.peer() if is_busy else ""
        if is_busy and self._last_messages.get(peer) is not _LastMessage.SMALL:
            await self._newcomers.admit(peer)

        must_wait = len(self._holders) >= self._limit or self._budget.crowded
        holder = self._join_queue(peer or context.peer()) if must_wait else context
        try:
            if must_wait:
                await holder
            else:
                self._holders.add(holder)
            message = await context.read()
            large = is_large(message)
            if large:
                self._note_large_message()
            if large or is_busy or must_wait or self._last_messages:
                kind = _LastMessage.LARGE if large else _LastMessage.SMALL
                self._remember(peer or context.peer(), kind)
            return message
        finally:
            self._holders.discard(holder)
            if any(self._waiting.values()):
                self._grant()

    async def watch(self) -> None:
        """Expires the permits of silent callers. It runs until it is cancelled."""
        seconds_since_large = math.inf
        while True:
            large_reads_before = self._large_reads
            self._memory_before = resident_bytes()
            self._waits_since_then = 0
            await asyncio.sleep(_EXPIRY_SECONDS)
            if self._large_reads != large_reads_before:
                seconds_since_large = 0
                continue

            seconds_since_large += _EXPIRY_SECONDS
            flood_is_over = seconds_since_large >= _FLOOD_SECONDS
            bytes_are_arriving = self._memory_has_grown()
            self._is_calm = flood_is_over and not bytes_are_arriving
            is_recent = seconds_since_large <= _RELEASE_MEMORY_SECONDS
            if is_recent and seconds_since_large % _FLOOD_SECONDS == 0:
                release_free_memory()
            if not bytes_are_arriving:
                self._expire_all(flood_is_over=flood_is_over)

    def _join_queue(self, peer: str) -> asyncio.Future[None]:
        """A future that is done once the call has its permit."""
        granted = asyncio.get_running_loop().create_future()
        self._waiting[self._last_messages.get(peer, _LastMessage.UNKNOWN)].append(granted)
        self._waits_since_then += 1
        self._grant()
        self._plan_calm_expiry()
        return granted

    def _grant(self, *, even_if_crowded: bool = False) -> None:
        only_small = self._budget.crowded and not even_if_crowded
        for queue in self._waiting.values():
            while queue and len(self._holders) < self._limit:
                granted = queue.popleft()
                if not granted.cancelled():
                    self._holders.add(granted)
                    granted.set_result(None)
            if only_small:
                return

    def _note_large_message(self) -> None:
        self._large_reads += 1
        self._limit = PERMITS
        self._is_calm = False

    def _remember(self, peer: str, kind: _LastMessage) -> None:
        if len(self._last_messages) >= _REMEMBERED_PEERS:
            self._last_messages.clear()
        self._last_messages[peer] = kind
        self._newcomers.end_trial(peer)

    def _memory_has_grown(self) -> bool:
        allowed = LARGE_BYTES + self._waits_since_then * _QUIET_CALL_BYTES
        return resident_bytes() > self._memory_before + allowed

    def _plan_calm_expiry(self) -> None:
        if self._is_calm and self._calm_expiry is None:
            loop = asyncio.get_running_loop()
            self._calm_expiry = loop.call_later(_CALM_EXPIRY_SECONDS, self._expire_if_calm)

    def _expire_if_calm(self) -> None:
        self._calm_expiry = None
        if not self._is_calm or self._budget.crowded or self._memory_has_grown():
            return
        self._expire_all(flood_is_over=True)
        if any(self._waiting.values()):
            self._plan_calm_expiry()
        else:
            self._limit = PERMITS
            self._holders.clear()

    def _expire_all(self, *, flood_is_over: bool) -> None:
        """Their reads go on, but no longer keep others waiting."""
        self._holders.clear()
        if flood_is_over:
            self._limit = 2 * self._limit if any(self._waiting.values()) else PERMITS
        self._grant(even_if_crowded=flood_is_over)


def is_large(message: object) -> bool:
    """Whether a message that was read is of the size that permits are for."""
    return isinstance(message, bytes) and len(message) > LARGE_BYTES
