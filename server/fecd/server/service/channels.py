"""Transmit, and the advice on codes and groups."""

import asyncio
import itertools
import time
from collections.abc import AsyncIterator
from dataclasses import asdict
from functools import partial
from typing import Any

from fecd.channel import (
    Arrival,
    Channel,
    DelayLine,
    Link,
    count_traffic,
    recommend,
    recommend_groups,
    recommend_windows,
)
from fecd.coding.checks import MAX_FRAME_BYTES, check_limit
from fecd.packets import DEFAULT_WINDOW
from fecd.server.service.caller import Caller
from fecd.server.service.frame_messages import frame_error, frame_id
from fecd.server.service.resources import Resources
from fecd.server.service.slices import Cost, slices
from fecd.v1 import channel_pb2 as pb
from fecd.v1 import packets_pb2

_FRAME_NANOSECONDS = 4000
_BYTE_NANOSECONDS = 5  # beside those of the models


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
        transmission = _Transmission(self._resources, caller, first)
        del first
        yield pb.TransmitResponse(seed=transmission.seed)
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
        work = partial(
            recommend,
            codes,
            request.bit_error_rate,
            request.frame_size,
            request.target,
            burst=burst,
            baud=request.baud or None,
        )
        ranking = await self._resources.pools.algebra.run(work)
        entries = [pb.Recommendation(**asdict(entry)) for entry in ranking]
        return pb.RecommendResponse(recommendations=entries, knows_bursts_and_lines=True)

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
        self._link = Link(first.model, first.seed if first.HasField("seed") else None)
        self._branches = itertools.count(1)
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
        if request.model not in ("", self._model):
            self._model = request.model
            self._link = Link(request.model, self.seed, next(self._branches))
        frames = request.frames[:]
        sizes = list(map(len, frames))
        for part in slices(sizes, partial(_cost, self._link.channel)):
            now = time.monotonic()
            first_id = request.first_id + part.start
            held = sum(sizes) + part.cost.size + self.line.size
            with self._resources.budget.hold(self._caller, held):
                if part.refusal:
                    self.line.put([Arrival.refused(first_id, now, part.refusal)])
                else:
                    work = partial(self._link.send, part.of(frames), now, first_id)
                    self.line.put(await self._resources.pools.run(part.cost.nanoseconds, work))
                await self.line.room()


def _cost(channel: Channel, size: int) -> Cost:
    answer = size * channel.growth
    check_limit("the size in bytes of the frame, with its mask and ratios", answer, MAX_FRAME_BYTES)
    per_byte = _BYTE_NANOSECONDS + sum(model.nanoseconds_per_byte for model in channel.bit_models)
    return Cost(answer, _FRAME_NANOSECONDS + size * per_byte)


def _received(arrival: Arrival) -> pb.ReceivedFrame:
    return pb.ReceivedFrame(
        id=frame_id(arrival.id),
        data=arrival.data,
        erasures=arrival.erasures,
        llrs=arrival.llrs,
        bits_flipped=arrival.bits_flipped,
        bits_erased=arrival.bits_erased,
        lost=arrival.fate.lost,
        duplicate=arrival.duplicate,
        reordered=arrival.reordered,
        delay_seconds=arrival.fate.due - arrival.sent_at,
        error=frame_error(arrival.refusal) if arrival.refusal else None,
    )
