"""One connection of a load test: it encodes each frame, damages it, decodes it and checks it."""

import asyncio
import math
import random
import time
from collections import deque
from collections.abc import AsyncIterator
from typing import Any, NamedTuple

import numpy as np

from fecd.channel import Arrival, DelayLine
from fecd.client import AsyncClient, DecodeResult, FecError, OverloadedError
from fecd.load.plan import LoadPlan
from fecd.load.scoreboard import Scoreboard

_GRACE_SECONDS = 1.0  # past the duration, for frames that were scheduled in time
WATCH_SECONDS = 0.1


class _SentFrame(NamedTuple):
    scheduled: float
    sent: float
    payload: bytes


class LoadConnection:
    """One connection's share of the load: frame i goes to connection i mod concurrency."""

    def __init__(self, plan: LoadPlan, number: int, client: AsyncClient, board: Scoreboard) -> None:
        self._plan = plan
        self._client = client
        self._board = board
        self._code = plan.codes[number % len(plan.codes)]
        self._number = number
        self._index = number
        self._filler = random.Random(plan.seed + number).randbytes(max(plan.frame_sizes))
        self._in_flight: dict[int, _SentFrame] = {}  # sent and not yet accounted for
        self._room = asyncio.Event()
        self._options: dict[str, Any] = {"raw": plan.raw, "interleave": plan.interleave}
        self._last_heard = 0.0
        self._is_behind_the_server = False  # and not behind by the tester's own fault

    async def prepare(self) -> None:
        """Connects, so that a wrong address or code is an error and not a result."""
        code = await self._client.get_code(self._code)
        self._link = self._plan.link(self._number, code.rate)
        self._options["fingerprint"] = code.fingerprint

    async def run(self, start: float) -> None:
        """Sends its share of the frames, from the time `start`, until the plan is done."""
        self._start = start
        while True:
            self._last_heard = time.monotonic()
            work = asyncio.create_task(
                self._run_unary() if self._plan.unary else self._run_streams()
            )
            try:
                while not work.done():
                    await asyncio.wait([work], timeout=WATCH_SECONDS)
                    if self._in_flight and time.monotonic() - self._last_heard > self._plan.timeout:
                        raise FecError(f"no answer in {self._plan.timeout:g} s")
                return work.result()
            except FecError as error:
                work.cancel()
                self._board.fail(error, len(self._in_flight))
                self._in_flight.clear()
                if not isinstance(error, OverloadedError) or self._finished(time.monotonic()):
                    return None
                await asyncio.sleep(0 if self._plan.unary else WATCH_SECONDS)

    def _finished(self, now: float) -> bool:
        plan = self._plan
        last = plan.scheduled or plan.count or math.inf
        seconds = (plan.duration or math.inf) + (_GRACE_SECONDS if plan.rate else 0)
        return self._index >= last or now - self._start >= seconds

    async def _schedule(self, window: int) -> AsyncIterator[int]:
        """Yields each frame's index when it is time to send it, with at most `window` in flight.

        At a fixed rate, a frame's clock starts when it is due, even if the window holds it back.
        """
        plan = self._plan
        while True:
            was_held_back = len(self._in_flight) >= window
            while len(self._in_flight) >= window:
                self._room.clear()
                await self._room.wait()
            now = time.monotonic()
            if self._finished(now):
                return
            scheduled = self._start + self._index / plan.rate if plan.rate else now
            if scheduled > now:
                self._is_behind_the_server = False
                await asyncio.sleep(scheduled - now)
                now = time.monotonic()
            self._is_behind_the_server |= was_held_back
            if plan.rate and not self._is_behind_the_server:
                self._board.add_lateness(now - scheduled)
            index = self._index
            self._index += plan.concurrency
            size = plan.frame_sizes[index // plan.concurrency % len(plan.frame_sizes)]
            if not self._in_flight:
                self._last_heard = max(now, scheduled)
            payload = index.to_bytes(8, "little")[:size] + self._filler[8:size]
            self._in_flight[index] = _SentFrame(scheduled, now, payload)
            self._board.sent += 1
            yield index

    def _record_outcome(self, index: int, result: DecodeResult | None) -> None:
        frame = self._in_flight.pop(index)
        self._last_heard = time.monotonic()
        self._board.add(
            frame.payload,
            result,
            self._last_heard - frame.scheduled,
            padded=self._plan.raw,
            service_seconds=self._last_heard - frame.sent,
        )
        self._room.set()

    async def _run_unary(self) -> None:
        """Makes a call for each frame. At a fixed rate, none waits for the earlier ones."""
        if not self._plan.rate:
            async for index in self._schedule(1):
                await self._call_for(index, None, asyncio.Event())
            return
        earlier = None
        try:
            async with asyncio.TaskGroup() as calls:
                async for index in self._schedule(self._plan.in_flight):
                    damaged = asyncio.Event()
                    calls.create_task(self._call_unless_refused(index, earlier, damaged))
                    earlier = damaged
        except* FecError as failures:
            raise failures.exceptions[0] from None

    async def _call_unless_refused(
        self, index: int, earlier: asyncio.Event | None, damaged: asyncio.Event
    ) -> None:
        try:
            await self._call_for(index, earlier, damaged)
        except OverloadedError as error:
            del self._in_flight[index]
            self._board.fail(error, 1)
            self._room.set()
            damaged.set()

    async def _call_for(
        self, index: int, earlier: asyncio.Event | None, damaged: asyncio.Event
    ) -> None:
        frame = await self._client.encode(
            self._code, self._in_flight[index].payload, **self._options
        )
        # Frames meet the channel in order, so that a seed repeats.
        if earlier and (self._plan.model or self._plan.schedule):
            await earlier.wait()
        [arrival] = self._link.send([frame], time.monotonic())
        damaged.set()
        delay = arrival.fate.due - time.monotonic()
        if delay > 0:
            self._last_heard = max(self._last_heard, arrival.fate.due)
            await asyncio.sleep(delay)
        if arrival.fate.lost:
            result = None
        elif arrival.llrs:
            result = await self._client.decode_soft(self._code, _ratios(arrival), **self._options)
        else:
            result = await self._client.decode(
                self._code, arrival.data, erasures=arrival.erasures, **self._options
            )
        self._record_outcome(index, result)

    async def _run_streams(self) -> None:
        encoding: deque[int] = deque()
        decoding: deque[int] = deque()
        encoded: list[bytes] = []
        line = DelayLine()
        soft = self._link.channel.soft

        async def payloads() -> AsyncIterator[bytes]:
            async for index in self._schedule(self._plan.in_flight):
                encoding.append(index)
                yield self._in_flight[index].payload

        def transmit() -> None:
            arrivals = self._link.send(encoded, time.monotonic())
            for arrival in arrivals:
                arrival.id = encoding.popleft()
                self._last_heard = max(self._last_heard, arrival.fate.due)
            encoded.clear()
            line.put(arrivals)

        async def frames() -> AsyncIterator[Any]:
            async for arrivals in line:
                for arrival in arrivals:
                    if arrival.fate.lost:
                        self._record_outcome(arrival.id, None)
                    elif not arrival.duplicate:
                        decoding.append(arrival.id)
                        yield _ratios(arrival) if soft else (arrival.data, arrival.erasures or None)

        async def encode() -> None:
            try:
                async with self._client.encode_stream(
                    self._code, payloads(), **self._options
                ) as stream:
                    async for frame in stream:
                        if not encoded:  # the channel takes all the frames of one answer at once
                            asyncio.get_running_loop().call_soon(transmit)
                        encoded.append(frame)
            finally:
                transmit()
                line.close()

        encoder = asyncio.create_task(encode())
        decode = self._client.decode_soft_stream if soft else self._client.decode_stream
        try:
            async with decode(self._code, frames(), **self._options) as results:
                async for result in results:
                    self._record_outcome(decoding.popleft(), result)
            await encoder
        finally:
            encoder.cancel()
            await asyncio.gather(encoder, return_exceptions=True)


def _ratios(arrival: Arrival) -> Any:
    return np.frombuffer(arrival.llrs, "<f4")
