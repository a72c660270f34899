"""Lets only a few messages be read at once.

gRPC holds a message back until it is asked for. Then it takes the message whole, and it does not
tell the size beforehand. So any read may bring 17 MiB, and limiting the reads is the only way to
limit their memory.

1. A call needs a turn to read a message, and there are four turns.
2. Waiting calls are served by their connection's last message: small first, then unknown, then
   large. So a flood of large messages does not starve the small ones.
3. While the byte budget is crowded, only the small ones are served. The others wait, which spares
   them a refusal after they have been read.
4. A caller with nothing to send would hold its turn for ever, so turns lapse. The sign is the
   process's memory, which grows by a window for each large message, even before it is read. While it
   is calm, turns lapse within milliseconds, and twice as many are given out each time.
5. During a flood, the memory of one message is used for the next, and shows nothing. So turns then
   lapse only after a quarter of a second with no large message.
"""

import asyncio
import math
from collections import deque
from enum import Enum, auto
from typing import Any

from fecd.hosting import release_free_memory, resident_bytes
from fecd.server.service import ByteBudget

TURNS = 4
LARGE_BYTES = 1 << 20
_PATIENCE_SECONDS = 0.25
_CALM_PATIENCE_SECONDS = 0.002
_QUIET_CALL_BYTES = 48 << 10  # more than an open call takes, and far less than a window
_FLOOD_SECONDS = 2  # after a large message, a shorter pause does not show that the flood is over
_TIDY_SECONDS = 30
_REMEMBERED_PEERS = 4096

_Turn = asyncio.Future[None]


class _LastMessage(Enum):
    """What a connection sent last, in the order that they are served."""

    SMALL = auto()
    UNKNOWN = auto()
    LARGE = auto()


class ReadTurns:
    """One set of turns, and the calls that wait for them."""

    def __init__(self, budget: ByteBudget) -> None:
        self._budget = budget
        budget.on_release.append(self._admit)
        self._limit = TURNS
        self._reading: set[object] = set()
        self._waiting: dict[_LastMessage, deque[_Turn]] = {kind: deque() for kind in _LastMessage}
        self._last_messages: dict[str, _LastMessage] = {}
        self._large_reads = 0
        self._is_calm = True
        self._memory_before = resident_bytes()
        self._waits = 0  # since the memory was noted
        self._hurry: asyncio.TimerHandle | None = None

    async def read(self, context: Any) -> Any:
        """The call's next message as bytes, or EOF, once its turn has come."""
        must_wait = len(self._reading) >= self._limit or self._budget.crowded
        turn = asyncio.get_running_loop().create_future() if must_wait else context
        try:
            if must_wait:
                kind = self._last_messages.get(context.peer(), _LastMessage.UNKNOWN)
                self._waiting[kind].append(turn)
                self._waits += 1
                self._admit()
                self._hurry_soon()
                await turn
            else:
                self._reading.add(turn)
            message = await context.read()
            large = is_large(message)
            if large:
                self._large_reads += 1
                self._limit = TURNS
                self._is_calm = False
            # Asking for the peer is slow, so a server that has never been busy does without.
            if large or must_wait or self._last_messages:
                self._remember(context.peer(), _LastMessage.LARGE if large else _LastMessage.SMALL)
            return message
        finally:
            self._reading.discard(turn)
            if any(self._waiting.values()):
                self._admit()

    async def watch(self) -> None:
        """Lets the turns of silent callers lapse. It runs until it is cancelled."""
        since_large = math.inf
        while True:
            reads_before = self._large_reads
            self._memory_before = resident_bytes()
            self._waits = 0
            await asyncio.sleep(_PATIENCE_SECONDS)
            if self._large_reads != reads_before:
                since_large = 0
                continue
            since_large += _PATIENCE_SECONDS
            bytes_are_arriving = self._memory_has_grown()
            self._is_calm = since_large >= _FLOOD_SECONDS and not bytes_are_arriving
            # Again for a while, since the last answers may take long to be read.
            if since_large <= _TIDY_SECONDS and since_large % _FLOOD_SECONDS == 0:
                release_free_memory()
            if not bytes_are_arriving:
                self._lapse(flood_is_over=since_large >= _FLOOD_SECONDS)

    def _memory_has_grown(self) -> bool:
        allowed = LARGE_BYTES + self._waits * _QUIET_CALL_BYTES
        return resident_bytes() > self._memory_before + allowed

    def _hurry_soon(self) -> None:
        if self._is_calm and self._hurry is None:
            self._hurry = asyncio.get_running_loop().call_later(
                _CALM_PATIENCE_SECONDS, self._lapse_if_calm
            )

    def _lapse_if_calm(self) -> None:
        self._hurry = None
        if not self._is_calm or self._budget.crowded or self._memory_has_grown():
            return
        self._lapse(flood_is_over=True)
        if any(self._waiting.values()):
            self._hurry_soon()
        else:
            self._limit = TURNS
            self._reading.clear()

    def _lapse(self, *, flood_is_over: bool) -> None:
        self._reading.clear()
        if flood_is_over:
            self._limit = 2 * self._limit if any(self._waiting.values()) else TURNS
        self._admit(even_if_crowded=flood_is_over)

    def _remember(self, peer: str, kind: _LastMessage) -> None:
        if len(self._last_messages) >= _REMEMBERED_PEERS:
            self._last_messages.clear()
        self._last_messages[peer] = kind

    def _admit(self, *, even_if_crowded: bool = False) -> None:
        only_small = self._budget.crowded and not even_if_crowded
        for queue in self._waiting.values():
            while queue and len(self._reading) < self._limit:
                turn = queue.popleft()
                if not turn.cancelled():
                    self._reading.add(turn)
                    turn.set_result(None)
            if only_small:
                return


def is_large(message: object) -> bool:
    """Whether a message that was read is of the size that turns are for."""
    return isinstance(message, bytes) and len(message) > LARGE_BYTES
