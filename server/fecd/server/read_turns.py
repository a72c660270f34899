"""Lets only a few messages be read at once.

gRPC holds a message back until it is asked for, but then takes it whole, and does not tell its size beforehand. So any
read may be 17 MiB, and the number of reads is the only handle on their memory.
"""

import asyncio
from collections import deque
from typing import Any

from fecd.server.memory import release_free_memory, resident_bytes

TURNS = 4
LARGE_BYTES = 1 << 20
_PATIENCE_SECONDS = 0.25
_REMEMBERED_PEERS = 4096
_SMALL, _UNKNOWN, _LARGE = range(3)


class ReadTurns:
    """Connections whose last message was small go first, so a flood of large ones does not starve them."""

    def __init__(self) -> None:
        self._limit = TURNS
        self._reading: set[asyncio.Future[None]] = set()
        self._waiting: list[deque[asyncio.Future[None]]] = [deque(), deque(), deque()]
        self._habits: dict[str, int] = {}
        self._large_reads = 0

    async def read(self, context: Any) -> Any:
        """The call's next message as bytes, or EOF."""
        turn = asyncio.get_running_loop().create_future()
        peer = context.peer() if len(self._reading) >= self._limit else None
        try:
            if peer is None:
                self._reading.add(turn)
            else:
                self._waiting[self._habits.get(peer, _UNKNOWN)].append(turn)
                await turn
            message = await context.read()
            if large := is_large(message):
                self._large_reads, self._limit = self._large_reads + 1, TURNS
            if large or self._habits:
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
        last_reads, last_memory, untrimmed = 0, resident_bytes(), False
        while True:
            await asyncio.sleep(_PATIENCE_SECONDS)
            reads, memory = self._large_reads, resident_bytes()
            if reads != last_reads or memory > last_memory + LARGE_BYTES:
                untrimmed |= reads != last_reads
            elif any(self._waiting):
                self._reading.clear()
                self._limit *= 2
                self._admit()
            else:
                self._reading.clear()
                self._limit = TURNS
                if untrimmed:
                    release_free_memory()
                    untrimmed = False
            last_reads, last_memory = reads, memory

    def _note_habit(self, peer: str, habit: int) -> None:
        if len(self._habits) >= _REMEMBERED_PEERS:
            self._habits.clear()
        self._habits[peer] = habit

    def _admit(self) -> None:
        for queue in self._waiting:
            while queue and len(self._reading) < self._limit:
                if not (turn := queue.popleft()).done():
                    self._reading.add(turn)
                    turn.set_result(None)


def is_large(message: object) -> bool:
    return isinstance(message, bytes) and len(message) > LARGE_BYTES
