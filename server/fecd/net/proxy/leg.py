"""One direction of one connection: the code, the channel and the wait."""

import asyncio
import math
import random
import time
from collections.abc import AsyncIterator
from functools import cached_property, partial

from fecd.channel import Arrival, ConnectionLink, DelayLine, count_traffic
from fecd.channel.models import RateLimit
from fecd.coding import Codec
from fecd.net.proxy.route import DirectionModel, Route

MAX_HELD_BYTES = 64 << 20  # in all legs together; past it, each may hold only one read
_READ_BYTES = 1 << 16
_READ_FRAMES = 64
_FRAME_OVERHEAD_BYTES = 400  # Python's, for each frame that waits
_BOOKING_SECONDS = 0.02  # of a shared line, that one connection may book at a time
_GENERATION_BRANCHES = 1 << 48


class Leg:
    """Takes payloads with `send`, and yields them damaged and delayed by the route's model."""

    def __init__(self, route: Route, connection: int, direction: str) -> None:
        self._route = route
        self._connection = connection
        self._direction = direction
        self._metrics = route.metrics
        self.delivered = route.metrics.bytes[direction]
        self._line = DelayLine()
        self._changed = asyncio.Event()
        self._held = 0
        self._sent = 0
        # The first frame that went through a model, and so through the code.
        self._first_modelled = math.inf
        self._next_booking_at = 0.0
        self.waiting = 0  # frames
        self._adopt(route.settings[direction])
        self._keeps_its_model = route.step_counts_connections

    def _adopt(self, setting: DirectionModel) -> None:
        branch = (
            setting.generation * _GENERATION_BRANCHES
            + 2 * self._connection
            + (self._direction == "downstream")
        )
        self._setting = setting
        channel = setting.channel_for(self._route.seed, self._connection)
        self.link = ConnectionLink(
            channel, self._route.seed, branch, self._connection, setting.shared
        )
        self.treatment = self.link.treatment
        self.frame_size = self._frame_size()
        self.read_size = self._read_size()
        if setting.spec:
            self._first_modelled = min(self._first_modelled, self._sent)

    def follow_model(self) -> bool:
        """Switches to the route's present model, and says whether that is a new one."""
        earlier = self.link
        setting = self._route.settings[self._direction]
        if setting is self._setting or (self._keeps_its_model and self._route.follows_schedule):
            return False
        self._keeps_its_model = False
        self._adopt(setting)
        self.link.inherit_fades(earlier)
        if self.link.channel.timing != earlier.channel.timing:
            self._next_booking_at = 0
            self._line.reschedule(partial(self.link.retime, now=time.monotonic()))
        self._wake()
        return True

    @cached_property
    def rng(self) -> random.Random:
        """Random numbers for the slicer. Each leg has its own, so that timing cannot change them."""
        return random.Random(f"{self._route.seed} {self._connection} {self._direction}")

    @property
    def has_room(self) -> bool:
        """Whether it can take more now."""
        return not self._line.full and (self._route.usage.held < MAX_HELD_BYTES or not self._held)

    @property
    def is_plain(self) -> bool:
        """Whether it has no model at all, so that a byte stream may go straight past it."""
        return not self._setting.spec

    @property
    def has_parts(self) -> bool:
        """Whether its models come and go one at a time, as toxics do."""
        return bool(self._setting.parts)

    def count_received(self, size: int) -> None:
        """Counts bytes that were read for this direction."""
        self._metrics.received[self._direction] += size

    def _frame_size(self) -> int:
        """The most bytes in a frame. Under toxics, a slow line gets small frames so that it trickles."""
        if not self.has_parts:
            return self._route.frame_size
        limits = [model for model in self.link.channel.timing if isinstance(model, RateLimit)]
        bookable_bytes = [limit.bits_per_second / 8 * _BOOKING_SECONDS for limit in limits]
        return max(int(min([self._route.frame_size, *bookable_bytes])), 1)

    def _read_size(self) -> int:
        """How much of a byte stream to take at once."""
        route = self._route
        channel = self.link.channel
        growth: float = channel.growth
        if route.codec:
            growth *= route.codec.code.n / route.codec.code.k
        bookable_bytes = [
            limit.bits_per_second / 8 * _BOOKING_SECONDS for limit in channel.shared_limits
        ]
        frames = int(min([_READ_BYTES / growth, *bookable_bytes]) // self.frame_size)
        return self.frame_size * min(max(frames, 1), _READ_FRAMES)

    async def room(self) -> None:
        """Waits until it can take more."""
        while not self.has_room or self._next_booking_at > time.monotonic():
            await self.change(self._next_booking_at - time.monotonic() if self.has_room else None)

    async def change(self, seconds: float | None = None) -> None:
        """Waits until the model changes or a frame leaves, but no longer than `seconds`."""
        timer = (
            None if seconds is None else asyncio.get_running_loop().call_later(seconds, self._wake)
        )
        try:
            await self._changed.wait()
        finally:
            if timer:
                timer.cancel()

    def send(self, payloads: list[bytes], *, continues: bool = False) -> None:
        """Puts payloads on their way, as `Link.send` does. The caller has seen that there is room."""
        if self._route.timeline is None or self._keeps_its_model:
            self._send(payloads, continues)
        else:
            for payload in payloads:
                self._send_on_schedule(payload, continues)

    def _send_on_schedule(self, payload: bytes, continues: bool) -> None:
        """Sends one frame of a schedule that may change with each."""
        route = self._route
        setting = route.settings[self._direction]
        # A step may have ended with the frame before. Faults of connections wait for the relay.
        if not (setting.channel.connection_models or self.link.faults):
            self.follow_model()
        is_in_step = setting is self._setting and self._direction in route.stepped
        if is_in_step and (channel := route.ramped(self._direction, time.monotonic())):
            self.link.tune(channel)
        self._send([payload], continues)
        if is_in_step:
            route.on_frame()

    def _send(self, payloads: list[bytes], continues: bool) -> None:
        route = self._route
        if route.codec and self._setting.spec:
            self._metrics.coding.encoded(route.code_name, len(payloads), sum(map(len, payloads)))
            payloads = [
                route.codec.encode(payload, interleave=route.interleave) for payload in payloads
            ]
        arrivals = self.link.send(payloads, time.monotonic(), self._sent, continues=continues)
        self._sent += len(arrivals)
        for arrival in arrivals:
            arrives_twice = arrival.fate.duplicated and not arrival.fate.lost
            self._hold(arrival, copies=2 if arrives_twice else 1)
        if self._setting.shared:
            self._next_booking_at = arrivals[-1].fate.due - self.link.latency - _BOOKING_SECONDS
        self._line.put(arrivals)

    def end(self) -> None:
        """Nothing more will be sent."""
        self._line.close()

    def close(self) -> None:
        """Drops the frames that are waiting."""
        self._route.usage.held -= self._held
        self._line = DelayLine()
        self._held = 0
        self.waiting = 0
        self._next_booking_at = 0
        self._wake()

    async def __aiter__(self) -> AsyncIterator[bytes | None]:
        """What arrives, with None for a frame beyond repair.

        A frame counts as waiting until the next is asked for.
        """
        line = self._line
        codec = self._route.codec
        async for arrivals in line:
            self._metrics.channel.add(
                count_traffic([each for each in arrivals if each.id >= self._first_modelled])
            )
            arrivals.reverse()
            while arrivals:
                arrival = arrivals.pop()
                if not arrival.fate.lost:
                    was_modelled = arrival.id >= self._first_modelled
                    yield self._decode(codec, arrival) if codec and was_modelled else arrival.data
                if line is not self._line:
                    return
                self._hold(arrival, -1)
            self._wake()

    def _hold(self, arrival: Arrival, copies: int) -> None:
        size = copies * (arrival.size + _FRAME_OVERHEAD_BYTES)
        self._held += size
        self._route.usage.held += size
        self.waiting += copies

    def _wake(self) -> None:
        self._changed.set()
        self._changed.clear()

    def _decode(self, codec: Codec, arrival: Arrival) -> bytes | None:
        if arrival.llrs:
            result = codec.decode_soft(arrival.llrs, interleave=self._route.interleave)
        else:
            result = codec.decode(
                arrival.data, erasures=arrival.erasures, interleave=self._route.interleave
            )
        self._metrics.coding.add_result(self._route.code_name, result)
        return result.payload if result.ok else None
