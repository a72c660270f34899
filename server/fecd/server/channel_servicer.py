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
)
from fecd.coding.checks import MAX_FRAME_BYTES, check_limit
from fecd.server.batches import Cost, slices
from fecd.server.frame_messages import frame_error
from fecd.server.gate import Context
from fecd.server.resources import Resources
from fecd.v1 import channel_pb2 as pb
from fecd.v1 import packets_pb2


class ChannelServicer:
    def __init__(self, resources: Resources) -> None:
        self._shared = resources

    async def Transmit(
        self, requests: AsyncIterator[pb.TransmitRequest], context: Context
    ) -> AsyncIterator[pb.TransmitResponse]:
        if (first := await anext(requests, None)) is None:
            return
        transmission = _Transmission(self._shared, context, first)
        del first
        yield pb.TransmitResponse(seed=transmission.seed)
        reader = asyncio.create_task(transmission.read(requests))
        try:
            async for arrivals in transmission.line:
                self._shared.metrics.channel.add(
                    count_traffic([arrival for arrival in arrivals if not arrival.refusal])
                )
                yield pb.TransmitResponse(seed=transmission.seed, frames=map(_received, arrivals))
                arrivals.clear()
            await reader
        finally:
            reader.cancel()

    async def Recommend(self, request: pb.RecommendRequest, context: Context) -> pb.RecommendResponse:
        codes = {entry.name: entry.code for entry in await self._shared.registry.entries()}
        work = partial(recommend, codes, request.bit_error_rate, request.frame_size, request.target)
        ranking = await self._shared.lanes.algebra.run(work)
        return pb.RecommendResponse(recommendations=[pb.Recommendation(**asdict(entry)) for entry in ranking])

    async def RecommendGroups(
        self, request: packets_pb2.RecommendGroupsRequest, context: Context
    ) -> packets_pb2.RecommendGroupsResponse:
        options: dict[str, Any] = {field.name: value for field, value in request.ListFields()}
        options.update(loss=request.loss, target=request.target)
        ranking = await self._shared.lanes.algebra.run(partial(recommend_groups, **options))
        entries = [packets_pb2.GroupRecommendation(**asdict(entry)) for entry in ranking]
        return packets_pb2.RecommendGroupsResponse(recommendations=entries)


class _Transmission:
    """The reading half of one Transmit stream."""

    def __init__(self, resources: Resources, context: Context, first: pb.TransmitRequest) -> None:
        self._shared, self._context, self._first = resources, context, first
        self._link = Link(first.model, first.seed if first.HasField("seed") else None)
        self.seed = self._link.seed
        self.line = DelayLine()

    async def read(self, requests: AsyncIterator[pb.TransmitRequest]) -> None:
        request: pb.TransmitRequest | None = self._first
        model, branches = self._first.model, itertools.count(1)
        del self._first
        try:
            while request is not None:
                self._shared.check_frame_count(len(request.frames))
                if request.model not in ("", model):
                    self._link, model = Link(request.model, self.seed, next(branches)), request.model
                await self._send(self._link, request.frames[:], request.first_id)
                del request  # it may be large, and the next may be long in coming
                request = await anext(requests, None)
        finally:
            self.line.close()

    async def _send(self, link: Link, frames: list[bytes], first_id: int) -> None:
        sizes = list(map(len, frames))
        for part in slices(sizes, partial(_cost, link.channel)):
            now, batch = time.monotonic(), frames[part.start : part.stop]
            with self._shared.budget.hold(self._context.peer, sum(sizes) + part.cost.size + self.line.size):
                if part.refusal:
                    self.line.put([Arrival.refused(first_id + part.start, now, part.refusal)])
                else:
                    work = partial(link.send, batch, now, first_id + part.start)
                    self.line.put(await self._shared.lanes.run(part.cost.nanoseconds, work))
                await self.line.room()


def _cost(channel: Channel, size: int) -> Cost:
    answer = size * (1 + channel.erases + 32 * channel.soft)
    check_limit("the size in bytes of the frame, with its mask and ratios", answer, MAX_FRAME_BYTES)
    return Cost(answer, 4000 + size * (5 + sum(model.nanoseconds_per_byte for model in channel.bit_models)))


def _received(arrival: Arrival) -> pb.ReceivedFrame:
    return pb.ReceivedFrame(
        id=arrival.id % 2**64,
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
