"""Protect and Recover."""

import itertools
from collections.abc import AsyncIterator, Callable
from dataclasses import asdict
from functools import partial
from typing import Any

from fecd.coding import DecodeResult, FrameDecoder, FrameEncoder
from fecd.coding.checks import check_limit
from fecd.coding.frames import Decoding, Framing, Row
from fecd.coding.kernels import kernel_nanoseconds
from fecd.metrics import CodingMetrics
from fecd.packets import MAX_BLOCK_BYTES, Receiver, Sender
from fecd.server.batches import SLICE_BYTES, Cost, slices
from fecd.server.capacity import check_cost
from fecd.server.frame_messages import frame_error
from fecd.server.gate import Context
from fecd.server.resources import Resources
from fecd.v1 import packets_pb2 as pb

_DATAGRAM_NANOSECONDS = 3000
_CODED_DATAGRAM_NANOSECONDS = 30_000


class _CachedCodec:
    """Checked frames on the worker's own tables. It keeps their counts until they can be added on the event loop."""

    def __init__(self, name: str, encoder: FrameEncoder, decoder: FrameDecoder) -> None:
        self._name, self._encoder, self._decoder = name, encoder, decoder
        self._sizes: list[int] = []
        self._rows: list[Row] = []

    def frame_size(self, payload_size: int) -> int:
        return self._encoder.layout.frame_size(payload_size)

    def encode(self, payload: bytes) -> bytes:
        self._sizes.append(len(payload))
        return self._encoder.encode([payload])[0]

    def decode(self, frame: bytes) -> DecodeResult:
        decoded = self._decoder.decode_one(frame)
        self._rows.append(decoded.row)
        return decoded.result()

    def nanoseconds(self, frame_size: int) -> float:
        return _CODED_DATAGRAM_NANOSECONDS + frame_size * self._decoder.nanoseconds_per_byte()

    def publish(self, metrics: CodingMetrics) -> None:
        metrics.encoded(self._name, len(self._sizes), sum(self._sizes))
        metrics.decoded(self._name, self._rows)
        self._sizes, self._rows = [], []


class PacketServicer:
    """What a stream holds between messages counts against the limit on bytes in flight, as its messages do.

    The last message itself is let go before the next is awaited.
    """

    def __init__(self, resources: Resources) -> None:
        self._shared, self._metrics = resources, resources.metrics
        self._byte_nanoseconds = kernel_nanoseconds(resources.kernel)

    async def Protect(
        self, requests: AsyncIterator[pb.ProtectRequest], context: Context
    ) -> AsyncIterator[pb.ProtectResponse]:
        if (request := await anext(requests, None)) is None:
            return
        shared, (codec, key) = self._shared, await self._envelope(request.envelope, "detect")
        data, parity, depth = (
            request.data or 10,
            request.parity if request.HasField("parity") else 4,
            request.depth or 1,
        )
        sender = Sender(data, parity, depth=depth, code=codec, key=key)
        largest = 0

        def price(size: int) -> Cost:
            sender.check(size)
            sent = sender.largest_datagram(size)
            check_limit(
                "the size of a block of datagrams this long", sent * (data + parity) * depth, 4 * MAX_BLOCK_BYTES
            )
            each = _DATAGRAM_NANOSECONDS + sent * self._byte_nanoseconds + (codec.nanoseconds(sent) if codec else 0)
            return Cost(sent * (data + parity) // data, each * (1 + parity))

        async def answer(cost: Cost, work: Callable[[], list[bytes]], **last: Any) -> AsyncIterator[pb.ProtectResponse]:
            # One packet can fill a block, whose parity is then as long as the longest packet before it.
            owed = price(largest)
            with shared.budget.hold(context.peer, cost.size + owed.size * data * depth):
                datagrams = await shared.lanes.run(cost.nanoseconds + owed.nanoseconds * data * depth, work)
                if codec:
                    codec.publish(self._metrics.coding)
                *earlier, final = _messages(datagrams)
                for batch in earlier:
                    yield pb.ProtectResponse(datagrams=batch)
                yield pb.ProtectResponse(datagrams=final, **last)

        while request is not None:
            shared.check_frame_count(len(request.packets))
            packets = request.packets[:]
            sizes = list(map(len, packets))
            for part in slices(sizes, price):
                if part.refusal:
                    yield pb.ProtectResponse(taken=1, error=frame_error(part.refusal))
                    continue
                largest = max(largest if sender.pending else 0, 0, *sizes[part.start : part.stop])
                work = partial(_each, sender.send, packets[part.start : part.stop])
                self._metrics.packets.protected.inc(part.stop - part.start)
                async for response in answer(part.cost, work, taken=part.stop - part.start):
                    yield response
            if request.flush:
                async for response in answer(Cost(0, 0), sender.flush, flushed=True):
                    yield response
            request = packets = work = response = None  # type: ignore[assignment]
            with shared.budget.hold(context.peer, sender.pending * largest):
                request = await anext(requests, None)
        async for response in answer(Cost(0, 0), sender.flush):
            yield response

    async def Recover(
        self, requests: AsyncIterator[pb.RecoverRequest], context: Context
    ) -> AsyncIterator[pb.RecoverResponse]:
        if (request := await anext(requests, None)) is None:
            return
        shared, (codec, key) = self._shared, await self._envelope(request.envelope, "bounded")
        receiver = Receiver(code=codec, key=key)
        publish = self._metrics.packets.follow(receiver)

        def price(size: int) -> Cost:
            # A datagram can set off a rebuild, at a few products for each of its bytes.
            nanoseconds = (
                _DATAGRAM_NANOSECONDS + 4 * size * self._byte_nanoseconds + (codec.nanoseconds(size) if codec else 0)
            )
            check_cost(nanoseconds)
            return Cost(size, nanoseconds)

        def response(**fields: Any) -> pb.RecoverResponse:
            publish()
            if codec:
                codec.publish(self._metrics.coding)
            return pb.RecoverResponse(counts=pb.PacketCounts(**asdict(receiver.counts)), **fields)

        while request is not None:
            shared.check_frame_count(len(request.datagrams))
            datagrams = request.datagrams[:]
            sizes = list(map(len, datagrams))
            for part in slices(sizes, price):
                if part.refusal:
                    raise part.refusal
                with shared.budget.hold(context.peer, sum(sizes) + part.cost.size + receiver.held_bytes):
                    work = partial(_each, receiver.receive, datagrams[part.start : part.stop])
                    *earlier, final = _messages(await shared.lanes.run(part.cost.nanoseconds, work))
                    for batch in earlier:
                        yield response(packets=batch)
                    yield response(packets=final, taken=part.stop - part.start)
            request = datagrams = work = earlier = final = batch = None  # type: ignore[assignment]
            with shared.budget.hold(context.peer, receiver.held_bytes):
                request = await anext(requests, None)
        receiver.close()
        yield response()

    async def _envelope(self, envelope: pb.Envelope, mode: str) -> tuple[_CachedCodec | None, bytes | None]:
        key = envelope.key if envelope.HasField("key") else None
        if not envelope.code:
            return None, key
        entry = await self._shared.registry.resolve(envelope.code, envelope.fingerprint)
        kernel, tables = self._shared.kernel, await self._shared.tables(entry.code, mode)
        decoder = FrameDecoder(entry.code, kernel, tables, Framing(), Decoding(mode))
        return _CachedCodec(entry.name, FrameEncoder(kernel, tables, Framing()), decoder), key


def _each(step: Callable[[bytes], list[bytes]], inputs: list[bytes]) -> list[bytes]:
    return list(itertools.chain.from_iterable(map(step, inputs)))


def _messages(outputs: list[bytes]) -> list[list[bytes]]:
    """Cuts them into at least one batch, each small enough for a response."""
    if sum(map(len, outputs)) <= 2 * SLICE_BYTES:
        return [outputs]
    return [outputs[part.start : part.stop] for part in slices(list(map(len, outputs)), lambda size: Cost(size, 0))]
