"""Transmit, and the advice on codes and groups."""

import asyncio
import time
from collections.abc import AsyncIterator
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fecd.channel import (
    SLIP_BYTES,
    Arrival,
    Channel,
    DelayLine,
    Link,
    Truth,
    count_traffic,
    recommend,
    recommend_for_model,
    recommend_groups,
    recommend_windows,
)
from fecd.coding.checks import MAX_FRAME_BYTES, CodingError, check_limit
from fecd.packets import DEFAULT_WINDOW
from fecd.server.service.caller import Caller
from fecd.server.service.capacity import INLINE_NANOSECONDS
from fecd.server.service.frame_messages import frame_error, frame_id
from fecd.server.service.resources import Resources
from fecd.server.service.slices import Cost, slices
from fecd.v1 import channel_pb2 as pb
from fecd.v1 import packets_pb2

_FRAME_NANOSECONDS = 4000
_BYTE_NANOSECONDS = 5  # beside those of the models
_TRUTH_NANOSECONDS = 100_000  # for each frame
_SNR_BYTES_PER_BYTE = 32  # at most: a float32 for each bit
_MAX_FRAME_SECONDS = 30
_MAX_SCHEDULE_CHARACTERS = 1 << 16
# A radio's frames always go to a thread, since its first may build a filter or import SciPy.
_NEVER_INLINE = 2 * INLINE_NANOSECONDS


class ChannelCalls:
    """The calls that pass frames through a channel, and that give advice for one."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources

    async def transmit(
        self, requests: AsyncIterator[pb.TransmitRequest], caller: Caller
    ) -> AsyncIterator[pb.TransmitResponse]:
        """Damages each frame, and answers when it is due. A task reads on in the meantime."""
        first = await anext(requests, None)
        if first is None:
            return
        check_limit("the schedule's length", len(first.schedule), _MAX_SCHEDULE_CHARACTERS)
        start = partial(_Transmission, self._resources, caller, first)
        pools = self._resources.pools
        transmission = await (pools.algebra if first.schedule else pools.specs).run(start)
        del first, start
        yield pb.TransmitResponse(seed=transmission.seed, knows_schedules_and_truth=True)
        reader = asyncio.create_task(transmission.read(requests))
        try:
            async for arrivals in transmission.line:
                traffic = count_traffic([arrival for arrival in arrivals if not arrival.refusal])
                self._resources.metrics.channel.add(traffic)
                yield pb.TransmitResponse(seed=transmission.seed, frames=map(_received, arrivals))
                arrivals.clear()
            await reader
        finally:
            reader.cancel()

    async def recommend(self, request: pb.RecommendRequest, caller: Caller) -> pb.RecommendResponse:
        """Ranks the registry's codes for a link that flips bits."""
        codes = {entry.name: entry.code for entry in await self._resources.registry.entries()}
        burst = request.burst if request.HasField("burst") else None
        goal = request.frame_size, request.target
        baud = request.baud or None
        if not request.model:
            work = partial(recommend, codes, request.bit_error_rate, *goal, burst=burst, baud=baud)
        elif request.bit_error_rate or burst is not None:
            raise CodingError("give either a model, or a bit error rate and a burst")
        else:
            work = partial(recommend_for_model, codes, request.model, *goal, baud=baud)
        ranking = await self._resources.pools.algebra.run(work)
        entries = [pb.Recommendation(**asdict(entry)) for entry in ranking]
        return pb.RecommendResponse(
            recommendations=entries, knows_bursts_and_lines=True, knows_models=True
        )

    async def recommend_groups(
        self, request: packets_pb2.RecommendGroupsRequest, caller: Caller
    ) -> packets_pb2.RecommendGroupsResponse:
        """Ranks packet groups for a link that loses datagrams."""
        options: dict[str, Any] = {field.name: value for field, value in request.ListFields()}
        options.update(loss=request.loss, target=request.target)  # even where they are zero
        ranking = await self._resources.pools.algebra.run(partial(recommend_groups, **options))
        entries = [packets_pb2.GroupRecommendation(**asdict(entry)) for entry in ranking]
        return packets_pb2.RecommendGroupsResponse(recommendations=entries)

    async def recommend_windows(
        self, request: packets_pb2.RecommendWindowsRequest, caller: Caller
    ) -> packets_pb2.RecommendWindowsResponse:
        """Ranks sliding windows for a link that loses datagrams."""
        burst = request.burst if request.HasField("burst") else None
        rank = partial(
            recommend_windows,
            request.loss,
            request.target,
            burst,
            request.max_window or DEFAULT_WINDOW,
        )
        ranking = await self._resources.pools.algebra.run(rank)
        entries = [packets_pb2.WindowRecommendation(**asdict(entry)) for entry in ranking]
        return packets_pb2.RecommendWindowsResponse(recommendations=entries)


class _Transmission:
    """The reading half of one Transmit stream. It puts the damaged frames on `line`."""

    def __init__(self, resources: Resources, caller: Caller, first: pb.TransmitRequest) -> None:
        self._resources = resources
        self._caller = caller
        self._first = first
        self._model = first.model
        self._schedule = first.schedule
        self._wants_truth = first.truth
        self._link = Link(
            first.model or (None if first.schedule else ""),
            first.seed if first.HasField("seed") else None,
            schedule=first.schedule or None,
            loop=first.loop,
            truth=first.truth,
            int8=first.int8,
        )
        self._price = _Price.of(self._link, truth=first.truth)
        self.seed = self._link.seed
        self.line = DelayLine()

    async def read(self, requests: AsyncIterator[pb.TransmitRequest]) -> None:
        request: pb.TransmitRequest | None = self._first
        del self._first
        try:
            while request is not None:
                await self._send(request)
                del request  # it may be large, and the next may be long in coming
                request = await anext(requests, None)
        finally:
            self.line.close()

    async def _send(self, request: pb.TransmitRequest) -> None:
        self._resources.check_frame_count(len(request.frames))
        if request.schedule not in ("", self._schedule):
            raise CodingError("only a stream's first message may give a schedule")
        if request.model and (request.model, request.schedule) != (self._model, self._schedule):
            await self._resources.pools.specs.run(partial(self._set_model, request.model))
        frames = request.frames[:]
        sizes = list(map(len, frames))
        for part in slices(sizes, self._price.of_frame):
            now = time.monotonic()
            first_id = request.first_id + part.start
            held = sum(sizes) + part.cost.size + self.line.size
            with self._resources.budget.hold(self._caller, held):
                if part.refusal:
                    self.line.put([Arrival.refused(first_id, now, part.refusal)])
                else:
                    work = partial(self._link.send, part.of(frames), now, first_id)
                    nanoseconds = max(part.cost.nanoseconds, self._price.least_nanoseconds)
                    self.line.put(await self._resources.pools.run(nanoseconds, work))
                await self.line.room()

    def _set_model(self, model: str) -> None:
        self._link.set_model(model)
        self._model = model
        self._schedule = ""
        self._price = _Price.of(self._link, truth=self._wants_truth)


class _Price(NamedTuple):
    """What a frame costs on the dearest channel that a link may have."""

    bytes_per_frame: int
    bytes_per_byte: int
    nanoseconds_per_frame: float
    nanoseconds_per_byte: float
    least_nanoseconds: float

    @classmethod
    def of(cls, link: Link, *, truth: bool) -> "_Price":
        channels = link.channels
        prices = [cls._on(each, truth=truth, may_change=len(channels) > 1) for each in channels]
        return cls(*map(max, zip(*prices, strict=True)))

    @classmethod
    def _on(cls, channel: Channel, *, truth: bool, may_change: bool) -> "_Price":
        models = channel.bit_models
        bytes_per_frame = 0
        bytes_per_byte = channel.growth
        per_frame: float = _FRAME_NANOSECONDS
        per_byte = _BYTE_NANOSECONDS + sum(model.nanoseconds_per_byte for model in models)
        if truth:
            per_frame += _TRUTH_NANOSECONDS
            bytes_per_byte += 2 + (_SNR_BYTES_PER_BYTE if channel.radios else 0)
        if truth and channel.changes_lengths:
            bytes_per_frame = SLIP_BYTES * channel.most_chatter * channel.growth
            bytes_per_byte += SLIP_BYTES * channel.growth
        if may_change:
            per_frame += channel.nanoseconds_to_start
        is_slow_at_first = any(not radio.is_plain for radio in channel.radios)
        least = _NEVER_INLINE if is_slow_at_first else 0
        return cls(bytes_per_frame, bytes_per_byte, per_frame, per_byte, least)

    def of_frame(self, size: int) -> Cost:
        """The cost of a frame of this size. Raises LimitError if it is too high."""
        answer = self.bytes_per_frame + size * self.bytes_per_byte
        what = "the size in bytes of the frame, with its mask and ratios, and any truth"
        check_limit(what, answer, MAX_FRAME_BYTES)
        nanoseconds = self.nanoseconds_per_frame + size * self.nanoseconds_per_byte
        seconds = int(nanoseconds / 1e9)
        check_limit("the seconds that this frame could take", seconds, _MAX_FRAME_SECONDS)
        return Cost(answer, nanoseconds)


def _received(arrival: Arrival) -> pb.ReceivedFrame:
    llrs = arrival.llrs
    return pb.ReceivedFrame(
        id=frame_id(arrival.id),
        data=arrival.data,
        erasures=arrival.erasures,
        llrs=llrs if isinstance(llrs, bytes) else b"",
        int8_llrs=b"" if isinstance(llrs, bytes) else llrs.tobytes(),
        bits_flipped=arrival.bits_flipped,
        bits_erased=arrival.bits_erased,
        lost=arrival.lost,
        duplicate=arrival.duplicate,
        reordered=arrival.reordered,
        delay_seconds=arrival.delay_seconds,
        error=frame_error(arrival.refusal) if arrival.refusal else None,
        truth=_truth(arrival.truth) if arrival.truth else None,
    )


def _truth(truth: Truth) -> pb.Truth:
    return pb.Truth(
        flipped=truth.flipped,
        erased=truth.erased,
        dropped=[place for place, change in truth.slips if change < 0],
        inserted=[place for place, change in truth.slips if change > 0],
        snr_db=np.asarray(truth.snr_db or [], "<f4").tobytes(),
    )
