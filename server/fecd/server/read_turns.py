"""Lets only a few messages be read at once.

gRPC holds a message back until it is asked for, but then takes it whole, and does not tell its size beforehand. So any
read may be 17 MiB, and the number of reads is the only handle on their memory.
"""

import asyncio
import math
from collections import deque
from typing import Any

from fecd.server.capacity import ByteBudget
from fecd.server.memory import release_free_memory, resident_bytes

TURNS = 4
LARGE_BYTES = 1 << 20
_PATIENCE_SECONDS = 0.25
_FLOOD_SECONDS = 2  # after a large message, a pause this short does not show that the callers are silent
_REMEMBERED_PEERS = 4096
_SMALL, _UNKNOWN, _LARGE = range(3)


class ReadTurns:
    """Connections whose last message was small go first, so a flood of large ones does not starve them.

    The others also wait while the budget is crowded, which spares them a refusal once they have been read.
    """

    def __init__(self, budget: ByteBudget) -> None:
        self._budget = budget
        budget.on_release.append(self._admit)
        self._limit = TURNS
        self._reading: set[asyncio.Future[None]] = set()
        self._waiting: list[deque[asyncio.Future[None]]] = [deque(), deque(), deque()]
        self._habits: dict[str, int] = {}
        self._large_reads = 0

    async def read(self, context: Any) -> Any:
        """The call's next message as bytes, or EOF."""
        turn = asyncio.get_running_loop().create_future()
        peer = context.peer() if len(self._reading) >= self._limit or self._budget.crowded else None
        try:
            if peer is None:
                self._reading.add(turn)
            else:
                self._waiting[self._habits.get(peer, _UNKNOWN)].append(turn)
                self._admit()
                await turn
            message = await context.read()
            if large := is_large(message):
                self._large_reads, self._limit = self._large_reads + 1, TURNS
            if large or self._habits or peer:
                self._note_habit(peer or context.peer(), _LARGE if large else _SMALL)
            return message
        finally:
            self._reading.discard(turn)
            self._admit()

    async def watch(self) -> None:
        """Runs until it is cancelled.

        A caller that has nothing to send would hold its turn for ever. So while no bytes are seen to arrive, all turns
        lapse, and twice as many are given out.
        """
        last_reads, last_memory, since_large = 0, resident_bytes(), math.inf
        while True:
            await asyncio.sleep(_PATIENCE_SECONDS)
            reads, memory = self._large_reads, resident_bytes()
            since_large = 0 if reads != last_reads else since_large + _PATIENCE_SECONDS
            if since_large == _FLOOD_SECONDS:
                release_free_memory()
            nothing_arrived = since_large > 0 and memory <= last_memory + LARGE_BYTES
            if nothing_arrived and since_large >= _FLOOD_SECONDS:
                self._reading.clear()
                self._limit = 2 * self._limit if any(self._waiting) else TURNS
                self._admit(regardless=True)
            elif nothing_arrived:
                self._reading.clear()
                self._admit()
            last_reads, last_memory = reads, memory

    def _note_habit(self, peer: str, habit: int) -> None:
        if len(self._habits) >= _REMEMBERED_PEERS:
            self._habits.clear()
        self._habits[peer] = habit

    def _admit(self, *, regardless: bool = False) -> None:
        for queue in self._waiting[: _UNKNOWN if self._budget.crowded and not regardless else None]:
            while queue and len(self._reading) < self._limit:
                if not (turn := queue.popleft()).done():
                    self._reading.add(turn)
                    turn.set_result(None)


def is_large(message: object) -> bool:
    return isinstance(message, bytes) and len(message) > LARGE_BYTES
