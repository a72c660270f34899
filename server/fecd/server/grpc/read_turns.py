"""Makes single calls take turns to be read.

gRPC holds a request back until it is asked for, and then takes it whole. So with turns, a crowd of
large requests waits in its senders' memory, and not in ours. The worker's memory bound does not rest
on this: it allows for every open call to be read at once.

Streams take no turns, since one may be quiet for hours.
"""

import asyncio
import bisect
import itertools
from collections.abc import Awaitable, Callable
from operator import itemgetter
from typing import TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")

_FREE_READS = 2  # which need no turn, so that a server with no crowd pays nothing for turns
_TURNS = 4
_TURNS_FOR_A_CONNECTION = 2  # so that no one client, stalled or greedy, keeps the others waiting
_TURN_SECONDS = 2


class _Line:
    """A semaphore that serves its oldest and its newest call by turns.

    So no call starves, and a new one does not wait out every stalled call that came before it.
    """

    def __init__(self, free: int) -> None:
        self._free = free
        self._waiting: list[tuple[int, asyncio.Future[None]]] = []  # the oldest call first
        self._ends = itertools.cycle([-1, 0])

    async def acquire(self, call_number: int) -> None:
        if self._free:
            self._free -= 1
            return
        turn = asyncio.get_running_loop().create_future()
        bisect.insort(self._waiting, (call_number, turn), key=itemgetter(0))
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():  # it was given its turn just before
                self.release()
            elif (call_number, turn) in self._waiting:
                self._waiting.remove((call_number, turn))
            raise

    def release(self) -> None:
        end = next(self._ends)
        while self._waiting:
            _, turn = self._waiting.pop(end)
            if not turn.cancelled():
                turn.set_result(None)
                return
        self._free += 1


class ReadTurns:
    """One worker's turns. A turn ends with its read, or after two seconds, while the read goes on."""

    def __init__(self) -> None:
        self._of_worker = _Line(_TURNS)
        self._call_numbers = itertools.count()
        self._free_reads = _FREE_READS
        self._of_connections: WeakValueDictionary[str, _Line] = WeakValueDictionary()

    async def run(self, peer: Callable[[], str], read: Callable[[], Awaitable[T]]) -> T:
        """Gives what `read` does, when it may run. `peer` names the call's connection."""
        if not self._free_reads:
            return await self._in_turn(peer(), read)
        self._free_reads -= 1
        try:
            return await read()
        finally:
            self._free_reads += 1

    async def _in_turn(self, peer: str, read: Callable[[], Awaitable[T]]) -> T:
        of_connection = self._of_connections.get(peer)
        if of_connection is None:
            of_connection = _Line(_TURNS_FOR_A_CONNECTION)
            self._of_connections[peer] = of_connection
        call_number = next(self._call_numbers)
        held: list[_Line] = []

        def end_turn() -> None:
            while held:
                held.pop().release()

        timer = None
        try:
            for turns in (of_connection, self._of_worker):
                await turns.acquire(call_number)
                held.append(turns)
            timer = asyncio.get_running_loop().call_later(_TURN_SECONDS, end_turn)
            return await read()
        finally:
            end_turn()
            if timer:
                timer.cancel()
