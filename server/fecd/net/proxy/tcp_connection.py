"""One TCP connection across the emulated link, and the faults that the model gives it."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Coroutine
from dataclasses import dataclass

from fecd.channel.models import MAX_BYTES, Treatment
from fecd.coding.algebra import cut
from fecd.net.proxy.leg import Leg
from fecd.net.proxy.route import Route, directions_in
from fecd.net.proxy.tcp_socket import TcpSocket

_CONNECT_SECONDS = 10
_LINGER_SECONDS = 2  # for an end that still sends, since closing on it would be a reset
_DISCARD_BYTES = 1 << 16
_PLAIN_READ_BYTES = 120 << 10  # under the size at which each buffer would be mapped afresh
_PLAIN_READS_AT_ONCE = 16

_log = logging.getLogger("fecd.proxy")


@dataclass(eq=False)
class _Half:
    """One direction. Once it is `finished`, it delivers no more, and what it reads is thrown away."""

    leg: Leg
    passed: int = 0  # bytes, under this model
    has_dropped_data: bool = False
    has_had_data: bool = False
    source_ended: bool = False
    finished: bool = False
    sink: TcpSocket | None = None
    timer: asyncio.TimerHandle | None = None

    @property
    def bytes_allowed(self) -> int:
        """How many more may pass before a reset or a cut."""
        treatment = self.leg.treatment
        return min(treatment.reset_after_bytes, treatment.cut_after_bytes) - self.passed


class TcpConnection:
    """One client's connection through the proxy, and its connection to the upstream.

    It is counted once for each fault that it meets, and at most once as a drop.
    """

    def __init__(
        self,
        route: Route,
        number: int,
        near: TcpSocket,
        on_close: Callable[["TcpConnection"], object],
    ) -> None:
        self._route = route
        self._near = near
        self._on_close = on_close
        self._halves = [_Half(Leg(route, number, name)) for name in directions_in("both")]
        self._sockets = [near]
        self._loop = asyncio.get_running_loop()
        self._tasks: list[asyncio.Task[None]] = []
        self._faults: set[str] = set()
        self._closed = False
        self._loss_is_counted = False
        self._resetting = False

    def start(self) -> None:
        """Connects to the upstream, and begins to relay."""
        for half in self._halves:
            self._apply_treatment(half, Treatment())
        self._spawn(self._run())

    def follow_model(self) -> None:
        """Takes up the route's new model."""
        for half in self._halves:
            before = half.leg.treatment
            if not self._closed and half.leg.follow_model():
                self._apply_treatment(half, before)

    @property
    def is_abandoned(self) -> bool:
        """Whether an end has closed it during a black hole, so that it can only be reset."""
        return any(half.source_ended and half.leg.treatment.swallowed for half in self._halves)

    def close(self, *, reset: bool, cause: str = "closed") -> None:
        """Closes both sockets. Give `reset` if data was lost, or the close would look like its proper end."""
        if self._closed:
            return
        self._closed = True
        for half in self._halves:
            if half.leg.waiting:
                self._count_drop(cause)
            if half.timer:
                half.timer.cancel()
            half.leg.close()
        for task in self._tasks:
            task.cancel()
        self._on_close(self)
        for each in self._sockets:
            each.close(reset=reset)

    def _apply_treatment(self, half: _Half, before: Treatment) -> None:
        """Applies a new model's immediate faults, and sets the timer for the later ones."""
        treatment = half.leg.treatment
        for fault in half.leg.link.faults:
            if fault.name not in ("reset", "cut"):  # those are counted when they happen
                self._count_fault(fault.name)

        # A toxic goes on counting while others come and go. A new model starts afresh.
        if not (half.leg.has_parts and before.cut_after_bytes < MAX_BYTES):
            half.passed = 0
            half.has_had_data = False
        if not (half.leg.has_parts and _timeouts(treatment) == _timeouts(before)):
            self._set_timer(half)

        if treatment.down:
            self._reset_for("down")
        elif before.timeout_seconds is not None and treatment.timeout_seconds is None:
            self._time_out()
        elif half.has_dropped_data and not treatment.swallowed:  # TCP cannot skip it
            self._reset_for("blackhole")
        elif not (treatment.reset_after_seconds and treatment.reset_after_bytes):
            self._reset_for("reset")
        else:
            self._apply_byte_limits(half)

    def _set_timer(self, half: _Half) -> None:
        if half.timer:
            half.timer.cancel()
            half.timer = None

        reset_after = half.leg.treatment.reset_after_seconds
        time_out_after = half.leg.treatment.timeout_seconds or math.inf
        if reset_after < time_out_after:
            half.timer = self._loop.call_later(reset_after, self._reset_for, "reset")
        elif time_out_after < math.inf:
            half.timer = self._loop.call_later(time_out_after, self._time_out)

    def _time_out(self) -> None:
        self._loss_is_counted = True
        self.close(reset=False)

    def _reset_for(self, fault: str) -> None:
        self._count_fault(fault)
        self._loss_is_counted = True
        self.close(reset=True)

    def _apply_byte_limits(self, half: _Half) -> None:
        treatment = half.leg.treatment
        if not half.sink or half.finished or half.bytes_allowed > 0:
            return
        if treatment.cut_closes_both_ways and not half.has_had_data:
            return
        self._loss_is_counted = True
        if half.passed >= treatment.reset_after_bytes:
            self._count_fault("reset")
            self._reset_after_flush(half.sink)
        else:
            self._count_fault("cut")
            half.sink.write_end()
            self._finish(half)
            if treatment.cut_closes_both_ways:
                self._cut_both_directions()
            else:
                self._spawn(self._cut_other_direction())

    async def _cut_other_direction(self) -> None:
        await asyncio.sleep(_LINGER_SECONDS)
        self._cut_both_directions()

    def _cut_both_directions(self) -> None:
        for half in self._halves:
            if half.sink and not half.finished:
                half.sink.write_end()
                self._finish(half)

    async def _run(self) -> None:
        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                far = await TcpSocket.connect(self._route.upstream)
        except OSError as error:
            _log.warning("cannot reach the upstream", extra={"cause": str(error)})
            self._count_drop("unreachable")
            return self.close(reset=self._route.resets_if_unreachable)
        self._sockets.append(far)
        for half, source, sink in zip(
            self._halves, self._sockets, self._sockets[::-1], strict=True
        ):
            half.sink = sink
            self._spawn(self._read_into_leg(half, source))
            self._spawn(self._write_from_leg(half, source, sink))
        for half in self._halves:
            self._apply_byte_limits(half)
        return None

    async def _read_into_leg(self, half: _Half, source: TcpSocket) -> None:
        leg = half.leg
        while True:
            # Even with data there, so that no connection starves the others.
            await source.readable()
            if await self._forward_directly(half, source):
                continue

            await leg.room()
            data = source.read(_DISCARD_BYTES if half.finished else leg.read_size)
            if data == b"":
                break
            leg.count_received(len(data or b""))
            if data and half.finished:
                self._count_drop("closed")
            elif data and leg.treatment.swallowed:
                self._swallow(half)
            elif data:
                leg.send(list(cut([data], leg.frame_size)))
        half.source_ended = True
        leg.end()
        over = all(
            each.source_ended and (each.finished or each.leg.treatment.swallowed)
            for each in self._halves
        )
        if over and not self._resetting:
            lossy = [each.leg.treatment for each in self._halves if each.has_dropped_data]
            self.close(reset=any(treatment.timeout_seconds is None for treatment in lossy))

    async def _forward_directly(self, half: _Half, source: TcpSocket) -> bool:
        """Copies from socket to socket while there is no model. False if the leg must take over."""
        leg = half.leg
        while leg.is_plain and leg.waiting:
            await leg.change()

        for _ in range(_PLAIN_READS_AT_ONCE):
            if half.finished or not (leg.is_plain and half.sink):
                return False
            data = source.read(_PLAIN_READ_BYTES)
            if not data:
                return data is None

            sent = half.sink.write(memoryview(data)) or 0
            leg.count_received(len(data))
            leg.delivered.inc(sent)
            if sent < len(data):
                leg.send([data[sent:]])
            if sent < _PLAIN_READ_BYTES:
                break
        return True

    def _swallow(self, half: _Half) -> None:
        half.has_dropped_data = True
        seconds = half.leg.treatment.reset_after_data_seconds
        if seconds is not None and half.timer is None:
            half.timer = self._loop.call_later(seconds, self._reset_for, "reset")

    async def _write_from_leg(self, half: _Half, source: TcpSocket, sink: TcpSocket) -> None:
        leg = half.leg
        async for payload in leg:
            if payload is None:
                _log.warning("resetting a connection: a frame is beyond repair")
                self._route.metrics.dropped("damaged")
                self._loss_is_counted = True
                return self.close(reset=True)
            await self._deliver(half, memoryview(payload), sink)
        ended_at = time.monotonic()
        while not half.finished:
            wait = ended_at + leg.treatment.close_delay_seconds - time.monotonic()
            if leg.treatment.reset_after_data_seconds is not None:
                self._swallow(half)
            # Toxiproxy's timeout swallows data, but passes a close on.
            hides_the_end = leg.treatment.swallowed and leg.treatment.timeout_seconds is None
            if leg.treatment.stalled or hides_the_end:
                await leg.change()
            elif wait > 0:
                await leg.change(wait)
            elif source.was_reset:
                self._reset_after_flush(sink)
            else:
                sink.write_end()
                self._finish(half)
        return None

    async def _deliver(self, half: _Half, data: memoryview, sink: TcpSocket) -> None:
        leg = half.leg
        while data and not half.finished:
            treatment = leg.treatment
            if treatment.swallowed:
                self._swallow(half)
                return
            if treatment.stalled:
                await leg.change()
                continue
            half.has_had_data = True
            if half.bytes_allowed <= 0:
                self._apply_byte_limits(half)
                return
            sent = sink.write(data[: min(half.bytes_allowed, self._slice_size(half))])
            if sent is None:
                self._count_drop("closed")
                self._finish(half)
            elif sent:
                data = data[sent:]
                half.passed += sent
                leg.delivered.inc(sent)
                self._apply_byte_limits(half)
                if treatment.slice_gap_seconds:
                    await leg.change(treatment.slice_gap_seconds)
                elif data:
                    await asyncio.sleep(0)
            else:
                await sink.writable()

    def _slice_size(self, half: _Half) -> int:
        treatment = half.leg.treatment
        variation = treatment.slice_variation
        if not variation:
            return treatment.slice_bytes
        return max(treatment.slice_bytes + half.leg.rng.randint(-variation, variation), 1)

    def _finish(self, half: _Half) -> None:
        half.finished = True
        if half.leg.waiting:
            self._count_drop("closed")
        half.leg.close()
        if all(each.finished for each in self._halves) and not self._resetting:
            if all(each.source_ended for each in self._halves):
                self.close(reset=False)
            else:
                self._spawn(self._close_when_flushed(self._sockets, _LINGER_SECONDS))

    def _reset_after_flush(self, sink: TcpSocket) -> None:
        self._resetting = True
        for half in self._halves:
            self._finish(half)
        self._spawn(self._close_when_flushed([sink], 0))

    async def _close_when_flushed(self, sockets: list[TcpSocket], linger: float) -> None:
        for each in sockets:
            await each.flushed()
        await asyncio.sleep(linger)
        self.close(reset=self._resetting)

    def _count_fault(self, fault: str) -> None:
        if fault not in self._faults and not self._closed:
            self._faults.add(fault)
            self._route.metrics.faults[fault].inc()

    def _count_drop(self, cause: str) -> None:
        if not self._loss_is_counted:
            self._loss_is_counted = True
            self._route.metrics.dropped(cause)

    def _spawn(self, work: Coroutine[None, None, None]) -> None:
        if self._closed:
            work.close()
        else:
            self._tasks.append(
                self._route.metrics.tasks.start("tcp connection", work, self._reset_after_failure)
            )

    def _reset_after_failure(self) -> None:
        self._count_drop("damaged")
        self.close(reset=True)


def _timeouts(treatment: Treatment) -> tuple[float | None, ...]:
    return (
        treatment.reset_after_seconds,
        treatment.timeout_seconds,
        treatment.reset_after_data_seconds,
    )
