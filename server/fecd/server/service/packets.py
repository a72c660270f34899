"""Protect and Recover.

What a stream holds between messages counts against the limit on bytes in flight, as its messages
do. The last message itself is let go before the next is awaited.
"""

import contextlib
import math
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterator
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

from fecd.coding.checks import check_limit
from fecd.coding.kernels import kernel_nanoseconds
from fecd.packets import (
    DEFAULT_DATA,
    DEFAULT_PARITY,
    DEFAULT_WINDOW,
    MAX_BLOCK_BYTES,
    MAX_PACKET_BYTES,
    Receiver,
    Sender,
)
from fecd.server.service.caller import Caller
from fecd.server.service.capacity import check_cost
from fecd.server.service.frame_messages import frame_error
from fecd.server.service.packet_codec import DatagramCodec
from fecd.server.service.resources import Resources
from fecd.server.service.slices import NO_COST, SLICE_BYTES, Cost, slices
from fecd.v1 import packets_pb2 as pb

_DATAGRAM_NANOSECONDS = 3000
_PRODUCTS_IN_A_REBUILD = 16  # for each byte of the datagram that sets it off


class PacketCalls:
    """The calls that add parity to packets, and that rebuild the lost ones."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources

    def protect(
        self, requests: AsyncIterator[pb.ProtectRequest], caller: Caller
    ) -> AsyncIterator[pb.ProtectResponse]:
        """Turns packets into datagrams. The first message has the options."""
        return self._answer_stream(_ProtectStream, requests, caller)

    def recover(
        self, requests: AsyncIterator[pb.RecoverRequest], caller: Caller
    ) -> AsyncIterator[pb.RecoverResponse]:
        """Turns datagrams back into packets. The first message has the options."""
        return self._answer_stream(_RecoverStream, requests, caller)

    async def _answer_stream(
        self,
        kind: "type[_ProtectStream | _RecoverStream]",
        requests: AsyncIterator[Any],
        caller: Caller,
    ) -> AsyncIterator[Any]:
        request = await anext(requests, None)
        if request is None:
            return
        codec = None
        if request.envelope.code:
            codec = DatagramCodec(self._resources, request.envelope, kind.mode)
            await codec.refresh()
        stream = kind(self._resources, caller, request, codec)
        while True:
            answers = stream.close() if request is None else stream.answer(request)
            async with contextlib.aclosing(answers):
                async for response in answers:
                    yield response
                    del response
            if request is None:
                return
            del request, answers
            with self._resources.budget.hold(caller, stream.held_bytes):
                request = await anext(requests, None)
            if codec:
                await codec.refresh()


class _SchemeCosts(NamedTuple):
    overhead: float  # parity datagrams for each packet
    products: float  # for each byte of a packet
    held_packets: int
    block_datagrams: int
    packets_due_at_once: int  # whose parity can fall due at once


def _group_costs(request: pb.ProtectRequest) -> _SchemeCosts:
    data = request.data or DEFAULT_DATA
    parity = request.parity if request.HasField("parity") else DEFAULT_PARITY
    depth = request.depth or 1
    return _SchemeCosts(
        overhead=parity / data,
        products=parity,
        held_packets=data * depth,
        block_datagrams=(data + parity) * depth,
        packets_due_at_once=data * depth,
    )


def _window_costs(request: pb.ProtectRequest) -> _SchemeCosts:
    window = request.window or DEFAULT_WINDOW
    return _SchemeCosts(
        overhead=request.overhead,
        products=request.overhead * window,
        held_packets=window,
        block_datagrams=window,
        packets_due_at_once=math.ceil(1 / request.overhead),
    )


class _ProtectStream:
    """One call of Protect."""

    mode = "detect"  # encoding needs no syndrome table

    def __init__(
        self,
        resources: Resources,
        caller: Caller,
        first: pb.ProtectRequest,
        codec: DatagramCodec | None,
    ) -> None:
        self._resources = resources
        self._caller = caller
        self._codec = codec
        self._sliding = first.HasField("overhead")
        self._sender = Sender(
            first.data or None,
            first.parity if first.HasField("parity") else None,
            depth=first.depth or 1,
            overhead=first.overhead if self._sliding else None,
            window=first.window or None,
            code=codec,
            key=_key(first.envelope),
        )
        self._shape = _window_costs(first) if self._sliding else _group_costs(first)
        self._longest_held = 0

    @property
    def held_bytes(self) -> int:
        packets = self._shape.held_packets if self._sliding else self._sender.pending
        return packets * self._longest_held

    async def answer(self, request: pb.ProtectRequest) -> AsyncGenerator[pb.ProtectResponse, None]:
        self._resources.check_frame_count(len(request.packets))
        packets = request.packets[:]
        sizes = list(map(len, packets))
        if self._sliding:
            self._longest_held = max(
                [self._longest_held, *(min(size, MAX_PACKET_BYTES) for size in sizes)]
            )
        for part in slices(sizes, self._price):
            if part.refusal:
                yield pb.ProtectResponse(
                    taken=1, error=frame_error(part.refusal), sliding=self._sliding
                )
                continue
            taken = part.stop - part.start
            if not self._sliding and not self._sender.pending:
                self._longest_held = 0
            self._longest_held = max([self._longest_held, *part.of(sizes)])
            self._resources.metrics.packets.protected.inc(taken)
            work = partial(self._sender.send_many, part.of(packets))
            async for response in self._run(part.cost, work, taken=taken):
                yield response
        if request.flush:
            async for response in self._run(NO_COST, self._sender.flush, flushed=True):
                yield response

    def close(self) -> AsyncGenerator[pb.ProtectResponse, None]:
        return self._run(NO_COST, self._sender.flush)

    def _price(self, packet_size: int) -> Cost:
        self._sender.check(packet_size)
        size = self._sender.largest_datagram(packet_size)
        shape = self._shape
        check_limit(
            "the size of a block of datagrams this long",
            size * shape.block_datagrams,
            4 * MAX_BLOCK_BYTES,
        )
        # In a window, one long packet makes the parity of its short neighbours as long.
        if self._sliding:
            size = max(size, self._sender.largest_datagram(self._longest_held))
        nanoseconds: float = _DATAGRAM_NANOSECONDS + size
        if self._codec:
            nanoseconds += self._codec.nanoseconds(size)
        products = shape.products * size * kernel_nanoseconds(self._resources.kernel)
        return Cost(int(size * (1 + shape.overhead)), nanoseconds * (1 + shape.overhead) + products)

    async def _run(
        self, cost: Cost, work: Callable[[], list[bytes]], **last_fields: Any
    ) -> AsyncGenerator[pb.ProtectResponse, None]:
        # One packet can fill a block, whose parity is then as long as the longest packet before it.
        owed = self._price(self._longest_held)
        block = self._shape.packets_due_at_once
        with self._resources.budget.hold(self._caller, cost.size + owed.size * block):
            datagrams = await self._resources.pools.run(
                cost.nanoseconds + owed.nanoseconds * block, work
            )
            if self._codec:
                self._codec.publish(self._caller.link)
            *earlier, last = _batches(datagrams)
            for batch in earlier:
                yield pb.ProtectResponse(datagrams=batch, sliding=self._sliding)
            yield pb.ProtectResponse(datagrams=last, sliding=self._sliding, **last_fields)


class _RecoverStream:
    """One call of Recover."""

    mode = "bounded"

    def __init__(
        self,
        resources: Resources,
        caller: Caller,
        first: pb.RecoverRequest,
        codec: DatagramCodec | None,
    ) -> None:
        self._resources = resources
        self._caller = caller
        self._codec = codec
        self._ordered = first.ordered
        self._receiver = Receiver(code=codec, key=_key(first.envelope), ordered=first.ordered)
        self._publish_counts = resources.metrics.packets.follow(self._receiver)

    @property
    def held_bytes(self) -> int:
        return self._receiver.held_bytes

    async def answer(self, request: pb.RecoverRequest) -> AsyncGenerator[pb.RecoverResponse, None]:
        self._resources.check_frame_count(len(request.datagrams))
        datagrams = request.datagrams[:]
        sizes = list(map(len, datagrams))
        for part in slices(sizes, self._price):
            if part.refusal:
                raise part.refusal
            with self._resources.budget.hold(
                self._caller, sum(sizes) + part.cost.size + self.held_bytes
            ):
                work = partial(self._receiver.receive_many, part.of(datagrams))
                packets = await self._resources.pools.run(part.cost.nanoseconds, work)
                for response in self._responses(packets, taken=part.stop - part.start):
                    yield response

    async def close(self) -> AsyncGenerator[pb.RecoverResponse, None]:
        for response in self._responses(self._receiver.close(), taken=0):
            yield response

    def _price(self, size: int) -> Cost:
        products = _PRODUCTS_IN_A_REBUILD * size
        nanoseconds = _DATAGRAM_NANOSECONDS + products * kernel_nanoseconds(self._resources.kernel)
        if self._codec:
            nanoseconds += self._codec.nanoseconds(size)
        check_cost(nanoseconds)
        return Cost(size, nanoseconds)

    def _responses(self, packets: list[bytes], taken: int) -> Iterator[pb.RecoverResponse]:
        self._publish_counts()
        if self._codec:
            self._codec.publish(self._caller.link)
        counts = pb.PacketCounts(**asdict(self._receiver.counts))
        *earlier, last = _batches(packets)
        for batch in earlier:
            yield pb.RecoverResponse(counts=counts, packets=batch, ordered=self._ordered)
        yield pb.RecoverResponse(counts=counts, packets=last, taken=taken, ordered=self._ordered)


def _key(envelope: pb.Envelope) -> bytes | None:
    return envelope.key if envelope.HasField("key") else None


def _batches(outputs: list[bytes]) -> list[list[bytes]]:
    """Cuts the outputs into at least one batch, each small enough for a response."""
    sizes = list(map(len, outputs))
    if sum(sizes) <= 2 * SLICE_BYTES:
        return [outputs]
    return [part.of(outputs) for part in slices(sizes, lambda size: Cost(size, 0))]
