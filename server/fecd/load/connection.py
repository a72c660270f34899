"""One connection of a load test: it encodes each frame, damages it, decodes it and checks it."""

import asyncio
import math
import random
import time
from collections import deque
from collections.abc import AsyncIterator
from typing import Any

import numpy as np

from fecd.channel import Arrival, DelayLine
from fecd.client import AsyncClient, DecodeResult, FecError, OverloadedError, UnavailableError
from fecd.coding.algebra import ceil_div
from fecd.load.plan import LoadPlan
from fecd.load.recorder import Recorder, SentFrame
from fecd.load.scoreboard import PartKey

_GRACE_SECONDS = 1.0  # past the duration, for frames that were scheduled in time
WATCH_SECONDS = 0.1


class LoadConnection:
    """One connection's share of the load: frame i goes to connection i mod concurrency."""

    def __init__(
        self, plan: LoadPlan, name: str, number: int, client: AsyncClient, recorder: Recorder
    ) -> None:
        """`plan` has no parts. It may be the share of one, whose `name` that then is."""
        self._plan = plan
        self._client = client
        self._recorder = recorder
        self._code = plan.codes[number % len(plan.codes)]
        keys = [PartKey(name or self._code, self._code, size) for size in plan.frame_sizes]
        self._boards = list(map(recorder.part, keys))
        self._last_index = plan.scheduled or plan.count or math.inf
        self._last_seconds = (plan.seconds or math.inf) + (_GRACE_SECONDS if plan.pace else 0)
        self._retried = 0
        self._number = number
        self._index = number
        self._filler = random.Random(plan.seed + number).randbytes(max(plan.frame_sizes))
        self._in_flight: dict[int, SentFrame] = {}  # sent and not yet accounted for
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
        self._retried = self._client.retried
        pause_seconds = 0 if self._plan.unary else WATCH_SECONDS
        goes_on = await self._run_until_failure()
        while goes_on:
            await asyncio.sleep(pause_seconds)
            goes_on = await self._run_until_failure()
        self._count_unsent()

    async def _run_until_failure(self) -> bool:
        """Returns whether to go on after a failure."""
        self._last_heard = time.perf_counter()
        work = asyncio.create_task(self._run_unary() if self._plan.unary else self._run_streams())
        try:
            while not work.done():
                await asyncio.wait([work], timeout=WATCH_SECONDS)
                now = time.perf_counter()
                self._count_retries(now)
                if now - self._start > self._recorder.stopped_at + _GRACE_SECONDS:
                    await _cancel(work)
                    self._recorder.abandon(list(self._in_flight.values()))
                    return False
                if self._in_flight and now - self._last_heard > self._plan.timeout:
                    raise UnavailableError(f"no answer in {self._plan.timeout:g} s")
            work.result()
        except FecError as error:
            await _cancel(work)
            frames = list(self._in_flight.values())
            self._recorder.fail(error, frames, self._boards[0], time.perf_counter() - self._start)
            self._in_flight.clear()
            self._is_behind_the_server = True
            # A run that ends by the clock waits for the server to come back.
            may_pass = isinstance(error, UnavailableError) and self._plan.seconds
            may_go_on = may_pass or isinstance(error, OverloadedError)
            return bool(may_go_on) and not self._finished(time.perf_counter())
        return False

    def _allow_silence_until(self, due: float) -> None:
        """`due` is by the channel's clock, `monotonic`, which on Windows is too coarse for latencies."""
        self._last_heard = max(self._last_heard, time.perf_counter() + due - time.monotonic())

    def _count_retries(self, now: float) -> None:
        if self._client.retried > self._retried:
            self._recorder.retry(self._client.retried - self._retried, now - self._start)
            self._retried = self._client.retried

    def _count_unsent(self) -> None:
        """Counts the frames of its own that were due after the warm-up, and never went."""
        plan = self._plan
        end = plan.scheduled or 0
        if self._recorder.is_stopping:
            # Later ones might yet have gone, as they may at the end of a whole run.
            overdue_before = max(self._recorder.stopped_at - _GRACE_SECONDS, 0)
            end = min(end, plan.pace.frames_before(overdue_before) if plan.pace else 0)
        first = max(self._index, plan.pace.frames_before(plan.warm_up) if plan.pace else 0)
        # Its own frames, counted from 0, take the sizes in turn.
        own = range(*(ceil_div(index - self._number, plan.concurrency) for index in (first, end)))
        sizes = len(self._boards)
        for turn in range(sizes):
            board = self._boards[(own.start + turn) % sizes]
            board.unsent += len(own[turn::sizes])

    def _finished(self, now: float) -> bool:
        is_over = self._index >= self._last_index or now - self._start >= self._last_seconds
        return is_over or self._recorder.is_stopping

    async def _schedule(self, window: int) -> AsyncIterator[int]:
        """Yields each frame's index when it is time to send it, with at most `window` in flight.

        At a fixed rate, a frame's clock starts when it is due, even if the window holds it back.
        """
        plan = self._plan
        pace = plan.pace
        while True:
            was_held_back = len(self._in_flight) >= window
            while len(self._in_flight) >= window:
                self._room.clear()
                await self._room.wait()
            now = time.perf_counter()
            if self._finished(now):
                return
            scheduled = self._start + pace.due(self._index) if pace else now
            if scheduled > now:
                self._is_behind_the_server = False
            while scheduled > now:
                await asyncio.sleep(min(scheduled - now, WATCH_SECONDS))
                now = time.perf_counter()
                if self._recorder.is_stopping:
                    return
            self._is_behind_the_server |= was_held_back
            index = self._index
            self._index += plan.concurrency
            turn = index // plan.concurrency % len(plan.frame_sizes)
            size = plan.frame_sizes[turn]
            if not self._in_flight:
                self._last_heard = now
            payload = index.to_bytes(8, "little")[:size] + self._filler[8:size]
            due = scheduled - self._start
            frame = self._recorder.send(self._boards[turn], payload, due, now - self._start)
            if pace and not self._is_behind_the_server:
                frame.board.add_lateness(now - scheduled)
            self._in_flight[index] = frame
            yield index

    def _record_outcome(self, index: int, result: DecodeResult | None) -> None:
        frame = self._in_flight.pop(index)
        self._last_heard = time.perf_counter()
        self._recorder.answer(frame, result, self._last_heard - self._start, padded=self._plan.raw)
        self._room.set()

    async def _run_unary(self) -> None:
        """Makes a call for each frame. At a fixed rate, none waits for the earlier ones."""
        if not self._plan.pace:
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
            frame = self._in_flight.pop(index)
            self._recorder.fail(error, [frame], frame.board, time.perf_counter() - self._start)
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
            self._allow_silence_until(arrival.fate.due)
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
                self._allow_silence_until(arrival.fate.due)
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
            await _cancel(encoder)


async def _cancel(task: asyncio.Task[None]) -> None:
    task.cancel()
    await asyncio.gather(task, return_exceptions=True)


def _ratios(arrival: Arrival) -> Any:
    return np.frombuffer(arrival.llrs, "<f4")
