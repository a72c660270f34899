"""A bounded queue that lets frames out when they are due, duplicated and reordered by their fates."""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterable
from dataclasses import replace

from fecd.channel.arrival import Arrival
from fecd.channel.models import MAX_QUEUED_FRAMES

MAX_QUEUED_BYTES = 4 << 20
HOLD_SECONDS = 0.2  # how long a frame waits to be overtaken, so that a lone one still arrives
_BATCH_BYTES = 1 << 20


class DelayLine:
    """Frames in transit. One task puts and another iterates, on the clock of `time.monotonic`."""

    def __init__(self) -> None:
        self._queue: deque[Arrival] = deque()
        self._held: Arrival | None = None
        self.size = 0
        self._closed = False
        self._changed = asyncio.Event()
        self._drained = asyncio.Event()

    @property
    def full(self) -> bool:
        """Whether it has reached either limit."""
        return self.size >= MAX_QUEUED_BYTES or len(self._queue) >= MAX_QUEUED_FRAMES

    async def room(self) -> None:
        """Waits until it is not full."""
        while self.full:
            self._drained.clear()
            await self._drained.wait()

    def put(self, arrivals: Iterable[Arrival]) -> None:
        """Queues frames, even when `full`. The caller first waits for `room`, or drops them."""
        for arrival in arrivals:
            if arrival.fate.lost:
                self._append(arrival)
            elif self._held:
                self._append(arrival)
                self._held.reordered = True
                self._release()
            elif arrival.fate.held_back:
                self._held = arrival
            else:
                self._append(arrival)
        self._changed.set()

    def reschedule(self, retime: Callable[[Iterable[Arrival]], None]) -> None:
        """Lets `retime` change when the waiting frames are due."""
        retime([*self._queue, *filter(None, [self._held])])
        self._changed.set()

    def close(self) -> None:
        """Ends the iteration, once all that waits has left."""
        self._release()
        self._closed = True
        self._changed.set()

    async def __aiter__(self) -> AsyncIterator[list[Arrival]]:
        while self._queue or not self._closed:
            now = time.monotonic()
            batch = self._take_due(now)
            if batch:
                self._drained.set()
                yield batch
                continue
            due = self._next_due()
            self._changed.clear()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(None if due is None else due - now):
                    await self._changed.wait()

    def _next_due(self) -> float | None:
        if self._queue:
            return self._queue[0].fate.due
        return self._held.fate.due + HOLD_SECONDS if self._held else None

    def _take_due(self, now: float) -> list[Arrival]:
        if self._held and not self._queue and self._held.fate.due + HOLD_SECONDS <= now:
            self._release()
        batch: list[Arrival] = []
        size = 0
        while self._queue and self._queue[0].fate.due <= now:
            if size and size + self._queue[0].size > _BATCH_BYTES:
                break
            arrival = self._queue.popleft()
            batch.append(arrival)
            size += arrival.size
        self.size -= size
        return batch

    def _append(self, arrival: Arrival) -> None:
        self._queue.insert(self._overtake(arrival), arrival)
        self.size += arrival.size
        if arrival.fate.duplicated and not (arrival.fate.lost or arrival.duplicate):
            self._append(replace(arrival, duplicate=True))

    def _overtake(self, arrival: Arrival) -> int:
        """Marks the frames that this one overtakes, and returns its place in the queue."""
        place = len(self._queue)
        if arrival.fate.may_overtake and not arrival.fate.lost:
            for waiting in reversed(self._queue):
                if waiting.fate.due <= arrival.fate.due and not waiting.fate.lost:
                    break
                waiting.reordered = not waiting.fate.lost
                place -= 1
            # The lost frames at the head of those were due before it.
            while place < len(self._queue) and self._queue[place].fate.due <= arrival.fate.due:
                place += 1
        return place

    def _release(self) -> None:
        if self._held:
            self._append(self._held)
            self._held = None
