"""Encode and Decode, one at a time and in streams."""

import math
import time
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from functools import partial
from typing import TypeVar

from fecd.coding import CodingError, FrameDecoder, FrameEncoder
from fecd.coding.algebra import ceil_div
from fecd.coding.checks import MAX_FRAME_BYTES, check_limit
from fecd.coding.frames import Decoding, Row
from fecd.hosting.rpc import StreamExpiredError
from fecd.server import frame_messages as messages
from fecd.server.batches import Cost, Slice, each_message, slices
from fecd.server.capacity import check_cost
from fecd.server.gate import Context
from fecd.server.registry import Entry, Registry
from fecd.server.resources import Resources
from fecd.v1 import frames_pb2 as pb

T = TypeVar("T")

_NUMPY_FRAME_NANOSECONDS = 100e3  # for each frame that is decoded on its own
_DETAIL_BYTES = 12  # in an answer, for each block, beside two for each position


class FrameServicer:
    """Counts are added just before their answer is sent, so a scrape after an answer always includes it."""

    def __init__(self, resources: Resources) -> None:
        self._shared = resources
        self._metrics = resources.metrics

    async def Encode(self, request: pb.EncodeRequest, context: Context) -> pb.EncodeResponse:
        began, payload = time.perf_counter(), request.payload
        entry = await self._shared.registry.resolve(request.code, request.fingerprint)
        encoder = await self._encoder(entry, request.framing)
        cost = _encoding_cost(encoder, len(payload))
        with self._shared.budget.hold(context.peer, len(payload) + cost.size):
            [frame] = await self._shared.lanes.run(cost.nanoseconds, partial(encoder.encode, [payload]))
        self._shared.budget.hold_until_sent(context, len(frame))
        self._metrics.coding.encoded(entry.name, 1, len(payload))
        self._metrics.encode_seconds.observe(time.perf_counter() - began)
        return pb.EncodeResponse(frame=frame, repacked=encoder.layout.framing.repacked)

    async def Decode(self, request: pb.DecodeRequest, context: Context) -> pb.DecodeResponse:
        began, frame, erasures, llrs = time.perf_counter(), request.frame, request.erasures, request.llrs
        if llrs and (frame or erasures):
            raise CodingError("give either llrs, or a frame and its erasures")
        entry = await self._shared.registry.resolve(request.code, request.fingerprint)
        decoder = await self._decoder(entry, request)
        cost = _decoding_cost(decoder, bool(erasures), bool(llrs), len(llrs or frame))
        with self._shared.budget.hold(context.peer, len(llrs or frame) + len(erasures) + cost.size):
            response = pb.DecodeResponse(repacked=decoder.layout.framing.repacked)
            work = partial(_decode_one, decoder, llrs or frame, erasures, lambda: response.result, soft=bool(llrs))
            row = await self._shared.lanes.run(cost.nanoseconds, work)
        self._shared.budget.hold_until_sent(context, len(row[0]))
        self._metrics.coding.decoded(entry.name, [row])
        self._metrics.decode_seconds.observe(time.perf_counter() - began)
        return response

    def EncodeStream(
        self, requests: AsyncIterator[pb.EncodeStreamRequest], context: Context
    ) -> AsyncIterator[pb.EncodeStreamResponse]:
        return each_message(
            self._until_expiry(requests), partial(self._encode_message, _StreamCode(self._shared.registry), context)
        )

    async def _encode_message(
        self, stream: "_StreamCode", context: Context, request: pb.EncodeStreamRequest
    ) -> AsyncGenerator[pb.EncodeStreamResponse, None]:
        began = time.perf_counter()
        self._shared.check_frame_count(len(request.payloads))
        entry = await stream.resolve(request.code, request.fingerprint)
        encoder = await self._encoder(entry, request.framing)
        payloads = request.payloads[:]
        sizes = list(map(len, payloads))
        for part in slices(sizes, partial(_encoding_cost, encoder)):
            response = pb.EncodeStreamResponse(
                first_id=_id(request.first_id, part),
                fingerprint=stream.news(),
                repacked=encoder.layout.framing.repacked,
            )
            with self._shared.budget.hold(context.peer, sum(sizes) + part.cost.size):
                if part.refusal:
                    response.results.add(error=messages.frame_error(part.refusal))
                else:
                    work = partial(encoder.encode, payloads[part.start : part.stop])
                    add = response.results.add
                    for frame in await self._shared.lanes.run(part.cost.nanoseconds, work):
                        add().frame = frame
                    self._metrics.coding.encoded(entry.name, part.stop - part.start, sum(sizes[part.start : part.stop]))
                if part.stop == len(sizes):
                    self._metrics.encode_seconds.observe(time.perf_counter() - began)
                yield response

    def DecodeStream(
        self, requests: AsyncIterator[pb.DecodeStreamRequest], context: Context
    ) -> AsyncIterator[pb.DecodeStreamResponse]:
        return each_message(
            self._until_expiry(requests), partial(self._decode_message, _StreamCode(self._shared.registry), context)
        )

    async def _decode_message(
        self, stream: "_StreamCode", context: Context, request: pb.DecodeStreamRequest
    ) -> AsyncGenerator[pb.DecodeStreamResponse, None]:
        began, soft = time.perf_counter(), bool(request.llrs)
        self._shared.check_frame_count(max(len(request.frames), len(request.erasures), len(request.llrs)))
        if soft and (request.frames or request.erasures):
            raise CodingError("a message holds either llrs, or frames and their erasures")
        frames, masks = (request.llrs or request.frames)[:], request.erasures[:]
        if masks and len(masks) != len(frames):
            raise CodingError(f"the message has {len(frames)} frames but {len(masks)} erasure masks")
        entry = await stream.resolve(request.code, request.fingerprint)
        decoder = await self._decoder(entry, request)
        sizes = list(map(len, frames))
        held = sum(sizes) + sum(map(len, masks))
        for part in slices(sizes, partial(_decoding_cost, decoder, bool(masks), soft)):
            response = pb.DecodeStreamResponse(
                first_id=_id(request.first_id, part),
                fingerprint=stream.news(),
                repacked=decoder.layout.framing.repacked,
            )
            with self._shared.budget.hold(context.peer, held + part.cost.size):
                if part.refusal:
                    response.results.add(error=messages.frame_error(part.refusal))
                else:
                    batch = frames[part.start : part.stop], masks[part.start : part.stop]
                    work = partial(_decode_batch, decoder, *batch, response, soft=soft)
                    self._metrics.coding.decoded(entry.name, await self._shared.lanes.run(part.cost.nanoseconds, work))
                if part.stop == len(sizes):
                    self._metrics.decode_seconds.observe(time.perf_counter() - began)
                yield response

    async def _until_expiry(self, requests: AsyncIterator[T]) -> AsyncIterator[T]:
        """A started stream is never rebalanced, so an old one is ended between two messages, and its client resumes."""
        age = self._shared.settings.max_connection_age
        expiry = math.inf
        async for request in requests:
            if time.monotonic() > expiry:
                raise StreamExpiredError(f"the stream is older than max_connection_age, {age:g} s; resume it")
            if age and expiry == math.inf:
                expiry = time.monotonic() + 1.2 * age  # past the connection's own end, which gRPC varies by a tenth
            yield request
            del request

    async def _encoder(self, entry: Entry, framing: pb.Framing) -> FrameEncoder:
        tables = await self._shared.tables(entry.code, "detect")
        return FrameEncoder(self._shared.kernel, tables, messages.read_framing(framing))

    async def _decoder(self, entry: Entry, request: pb.DecodeRequest | pb.DecodeStreamRequest) -> FrameDecoder:
        framing, decoding = messages.read_framing(request.framing), messages.read_decoding(request.decoding)
        tables = await self._shared.tables(entry.code, decoding.mode)
        return FrameDecoder(entry.code, self._shared.kernel, tables, framing, decoding)


class _StreamCode:
    """A stream's current code. A name is looked up for each message, so that its deletion is seen."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._code = self._pinned = self._told = ""
        self._entry: Entry | None = None

    async def resolve(self, code: str, fingerprint: str) -> Entry:
        if code:
            self._code, self._pinned = code, fingerprint
        if code or fingerprint or not self._entry or (self._entry.name and not self._entry.built_in):
            self._entry = await self._registry.resolve(self._code, fingerprint or self._pinned)
            self._pinned = self._entry.code.fingerprint
        return self._entry

    def news(self) -> str:
        """The fingerprint, if the client has not been told it."""
        news, self._told = "" if self._told == self._pinned else self._pinned, self._pinned
        return news


def _id(first_id: int, part: Slice) -> int:
    return (first_id + part.start) % 2**64


def _encoding_cost(encoder: FrameEncoder, payload_size: int) -> Cost:
    size = encoder.check(payload_size)
    return Cost(size, size * encoder.nanoseconds_per_byte)


def _decoding_cost(decoder: FrameDecoder, erasures: bool, soft: bool, input_size: int) -> Cost:
    size = ceil_div(input_size, 32) if soft else input_size
    decoder.check(size)
    nanoseconds = size * decoder.nanoseconds_per_byte(erasures=erasures, soft=soft)
    if _one_by_one(decoder.decoding, erasures, soft) or decoder.layout.framing.repacked:
        nanoseconds += _NUMPY_FRAME_NANOSECONDS
    check_cost(nanoseconds)
    if decoder.decoding.details:
        size += decoder.layout.blocks_in(size) * (_DETAIL_BYTES + 2 * (decoder.layout.n - decoder.layout.k))
        check_limit("the size that the answer could reach", size, MAX_FRAME_BYTES)
    return Cost(size, nanoseconds)


def _one_by_one(decoding: Decoding, erasures: bool, soft: bool) -> bool:
    return erasures or soft or decoding.details


def _decode_one(
    decoder: FrameDecoder, data: bytes, erasures: bytes, add: Callable[[], pb.DecodedFrame], *, soft: bool
) -> Row:
    decoded = decoder.decode_soft(messages.read_llrs(data)) if soft else decoder.decode_one(data, erasures)
    messages.write_decoded(add(), decoded)
    return decoded.row


def _decode_batch(
    decoder: FrameDecoder, frames: list[bytes], masks: list[bytes], response: pb.DecodeStreamResponse, *, soft: bool
) -> list[Row]:
    """Adds an answer for each frame, and returns the rows of those that were decoded."""
    if not _one_by_one(decoder.decoding, bool(masks), soft):
        rows = decoder.decode(frames)
        messages.write_results(response, rows)
        return rows
    rows, add = [], response.results.add
    for frame, mask in zip(frames, masks or [b""] * len(frames), strict=True):
        try:
            rows.append(_decode_one(decoder, frame, mask, add, soft=soft))
        except CodingError as refusal:
            add(error=messages.frame_error(refusal))
    return rows
