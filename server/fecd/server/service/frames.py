"""Encode and Decode, one frame at a time and in streams."""

import itertools
import math
import time
from collections.abc import AsyncGenerator, AsyncIterator
from functools import partial
from typing import NamedTuple, TypeVar

from fecd.coding import CodingError, FrameDecoder, FrameEncoder
from fecd.coding.algebra import ceil_div
from fecd.coding.checks import MAX_FRAME_BYTES, check_limit
from fecd.coding.frames import Decoded, FrameResult
from fecd.hosting import StreamExpiredError
from fecd.metrics import DecodedTotals
from fecd.server.service import frame_messages as messages
from fecd.server.service.caller import Caller
from fecd.server.service.capacity import check_cost
from fecd.server.service.registry import Entry, Registry
from fecd.server.service.resources import Resources
from fecd.server.service.slices import Cost, Slice, each_message, slices
from fecd.v1 import frames_pb2 as pb

T = TypeVar("T")

_NUMPY_FRAME_NANOSECONDS = 100e3  # for each frame that is decoded on its own
_DETAIL_BYTES = 12  # in an answer, for each block, beside two for each position
_RATIO_BYTES_PER_BYTE = 32  # a float32 for each bit
_LEAST_IN_COLUMNS = 32
_LONGEST_IN_COLUMNS = 8192  # bytes in a frame
_STREAM_AGE_FACTOR = 1.2  # past the connection's own end, which gRPC varies by a tenth


class _Hints(NamedTuple):
    """What comes with the frames of a message, beyond their bits."""

    erasures: bool
    soft: bool


class _StreamCode:
    """A stream's current code.

    A registered name is looked up for each message, to see its deletion.
    """

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._code = ""
        self._fingerprint = ""
        self._fingerprint_told = ""
        self._entry: Entry | None = None

    async def resolve(self, code: str, fingerprint: str) -> Entry:
        """The code of a message. One that names none keeps that of the message before."""
        if code:
            self._code = code
            self._fingerprint = fingerprint
        entry = self._entry
        if code or fingerprint or entry is None or entry.is_registered:
            entry = await self._registry.resolve(self._code, fingerprint or self._fingerprint)
            self._entry = entry
            self._fingerprint = entry.code.fingerprint
        return entry

    def untold_fingerprint(self) -> str:
        """The fingerprint, or the empty string if the client already has it."""
        if self._fingerprint == self._fingerprint_told:
            return ""
        self._fingerprint_told = self._fingerprint
        return self._fingerprint


class FrameCalls:
    """Counts are added just before their answer is sent, so a scrape after it includes them."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._metrics = resources.metrics
        self._budget = resources.budget
        self._lanes = resources.lanes

    async def encode(self, request: pb.EncodeRequest, caller: Caller) -> pb.EncodeResponse:
        """Encodes one payload."""
        began = time.perf_counter()
        payload = request.payload
        entry = await self._resources.registry.resolve(request.code, request.fingerprint)
        encoder = await self._encoder(entry, request.framing)
        cost = _encoding_cost(encoder, len(payload))
        with self._budget.hold(caller, len(payload) + cost.size):
            [frame] = await self._lanes.run(cost.nanoseconds, partial(encoder.encode, [payload]))
        self._budget.hold_until_sent(caller, len(frame))
        self._metrics.coding.encoded(entry.name, 1, len(payload))
        self._metrics.encode_seconds.observe(time.perf_counter() - began)
        return pb.EncodeResponse(frame=frame, repacked=encoder.layout.framing.repacked)

    async def decode(self, request: pb.DecodeRequest, caller: Caller) -> pb.DecodeResponse:
        """Decodes one frame, or its ratios."""
        began = time.perf_counter()
        frame = request.frame
        erasures = request.erasures
        llrs = request.llrs
        if llrs and (frame or erasures):
            raise CodingError("give either llrs, or a frame and its erasures")
        data = llrs or frame
        hints = _Hints(erasures=bool(erasures), soft=bool(llrs))
        entry = await self._resources.registry.resolve(request.code, request.fingerprint)
        decoder = await self._decoder(entry, request)
        cost = _decoding_cost(decoder, hints, len(data))
        response = pb.DecodeResponse(repacked=decoder.layout.framing.repacked)

        def work() -> FrameResult:
            decoded = _decode_one(decoder, hints, data, erasures)
            messages.write_decoded(response.result, decoded)
            return decoded.frame

        with self._budget.hold(caller, len(data) + len(erasures) + cost.size):
            result = await self._lanes.run(cost.nanoseconds, work)
        self._budget.hold_until_sent(caller, len(result.payload))
        self._metrics.coding.decoded(entry.name, [result], caller.link)
        self._metrics.decode_seconds.observe(time.perf_counter() - began)
        return response

    def encode_stream(
        self, requests: AsyncIterator[pb.EncodeStreamRequest], caller: Caller
    ) -> AsyncIterator[pb.EncodeStreamResponse]:
        """Encodes each message's payloads, and answers a slice at a time."""
        answer = partial(self._encode_message, _StreamCode(self._resources.registry), caller)
        return each_message(self._until_expiry(requests), answer)

    def decode_stream(
        self, requests: AsyncIterator[pb.DecodeStreamRequest], caller: Caller
    ) -> AsyncIterator[pb.DecodeStreamResponse]:
        """Decodes each message's frames, and answers a slice at a time."""
        answer = partial(self._decode_message, _StreamCode(self._resources.registry), caller)
        return each_message(self._until_expiry(requests), answer)

    async def _encode_message(
        self, stream: _StreamCode, caller: Caller, request: pb.EncodeStreamRequest
    ) -> AsyncGenerator[pb.EncodeStreamResponse, None]:
        began = time.perf_counter()
        self._resources.check_frame_count(len(request.payloads))
        entry = await stream.resolve(request.code, request.fingerprint)
        encoder = await self._encoder(entry, request.framing)
        payloads = request.payloads[:]
        sizes = list(map(len, payloads))
        held = sum(sizes)
        for part in slices(sizes, partial(_encoding_cost, encoder)):
            response = pb.EncodeStreamResponse(
                first_id=messages.frame_id(request.first_id + part.start),
                fingerprint=stream.untold_fingerprint(),
                repacked=encoder.layout.framing.repacked,
            )
            with self._budget.hold(caller, held + part.cost.size):
                if part.refusal:
                    response.results.add(error=messages.frame_error(part.refusal))
                else:
                    work = partial(encoder.encode, part.of(payloads))
                    frames = await self._lanes.run(part.cost.nanoseconds, work)
                    if _goes_in_columns(request.columnar, part):
                        messages.write_frame_columns(response, frames)
                    else:
                        messages.write_frames(response, frames)
                    self._metrics.coding.encoded(entry.name, len(frames), sum(part.of(sizes)))
                    del frames  # the response has a copy
                if part.stop == len(sizes):
                    self._metrics.encode_seconds.observe(time.perf_counter() - began)
                yield response

    async def _decode_message(
        self, stream: _StreamCode, caller: Caller, request: pb.DecodeStreamRequest
    ) -> AsyncGenerator[pb.DecodeStreamResponse, None]:
        began = time.perf_counter()
        frames, masks = self._frames_and_masks(request)
        hints = _Hints(erasures=bool(masks), soft=bool(request.llrs))
        entry = await stream.resolve(request.code, request.fingerprint)
        decoder = await self._decoder(entry, request)
        sizes = list(map(len, frames))
        held = sum(sizes) + sum(map(len, masks))
        for part in slices(sizes, partial(_decoding_cost, decoder, hints)):
            response = pb.DecodeStreamResponse(
                first_id=messages.frame_id(request.first_id + part.start),
                fingerprint=stream.untold_fingerprint(),
                repacked=decoder.layout.framing.repacked,
            )
            with self._budget.hold(caller, held + part.cost.size):
                if part.refusal:
                    response.results.add(error=messages.frame_error(part.refusal))
                elif _goes_in_columns(request.columnar, part) and not _goes_one_by_one(
                    decoder, hints
                ):
                    as_columns = partial(_decode_to_columns, decoder, part.of(frames), response)
                    totals = await self._lanes.run(part.cost.nanoseconds, as_columns)
                    self._metrics.coding.add_totals(entry.name, totals, caller.link)
                else:
                    work = partial(
                        _decode_slice, decoder, hints, part.of(frames), part.of(masks), response
                    )
                    results = await self._lanes.run(part.cost.nanoseconds, work)
                    self._metrics.coding.decoded(entry.name, results, caller.link)
                    del results  # the response has a copy
                if part.stop == len(sizes):
                    self._metrics.decode_seconds.observe(time.perf_counter() - began)
                yield response

    def _frames_and_masks(self, request: pb.DecodeStreamRequest) -> tuple[list[bytes], list[bytes]]:
        count = max(len(request.frames), len(request.erasures), len(request.llrs))
        self._resources.check_frame_count(count)
        if request.llrs and (request.frames or request.erasures):
            raise CodingError("a message holds either llrs, or frames and their erasures")
        frames = (request.llrs or request.frames)[:]
        masks = request.erasures[:]
        if masks and len(masks) != len(frames):
            raise CodingError(
                f"the message has {len(frames)} frames but {len(masks)} erasure masks"
            )
        return frames, masks

    async def _until_expiry(self, requests: AsyncIterator[T]) -> AsyncIterator[T]:
        """Ends an old stream between two messages.

        Its client resumes, and so is balanced afresh.
        """
        age = self._resources.settings.max_connection_age
        expiry = None
        async for request in requests:
            if expiry is None:
                expiry = time.monotonic() + _STREAM_AGE_FACTOR * (age or math.inf)
            elif time.monotonic() > expiry:
                raise StreamExpiredError(
                    f"the stream is older than max_connection_age, {age:g} s; resume it"
                )
            yield request
            del request

    async def _encoder(self, entry: Entry, framing: pb.Framing) -> FrameEncoder:
        tables = await self._resources.tables(entry.code, "detect")
        return FrameEncoder(self._resources.kernel, tables, messages.read_framing(framing))

    async def _decoder(
        self, entry: Entry, request: pb.DecodeRequest | pb.DecodeStreamRequest
    ) -> FrameDecoder:
        framing = messages.read_framing(request.framing)
        decoding = messages.read_decoding(request.decoding)
        tables = await self._resources.tables(entry.code, decoding.mode)
        return FrameDecoder(entry.code, self._resources.kernel, tables, framing, decoding)


def _encoding_cost(encoder: FrameEncoder, payload_size: int) -> Cost:
    size = encoder.check(payload_size)
    return Cost(size, size * encoder.nanoseconds_per_byte)


def _decoding_cost(decoder: FrameDecoder, hints: _Hints, input_size: int) -> Cost:
    layout = decoder.layout
    size = ceil_div(input_size, _RATIO_BYTES_PER_BYTE) if hints.soft else input_size
    decoder.check(size)
    nanoseconds = size * decoder.nanoseconds_per_byte(erasures=hints.erasures, soft=hints.soft)
    if _goes_one_by_one(decoder, hints) or layout.framing.repacked:
        nanoseconds += _NUMPY_FRAME_NANOSECONDS
    check_cost(nanoseconds)
    if decoder.decoding.details:
        most_positions = layout.n - layout.k
        size += layout.blocks_in(size) * (_DETAIL_BYTES + 2 * most_positions)
        check_limit("the size that the answer could reach", size, MAX_FRAME_BYTES)
    return Cost(size, nanoseconds)


def _goes_in_columns(is_allowed: bool, part: Slice) -> bool:
    """A few frames gain nothing by it, and long ones would be copied once more."""
    count = part.stop - part.start
    return (
        is_allowed and count >= _LEAST_IN_COLUMNS and part.cost.size <= count * _LONGEST_IN_COLUMNS
    )


def _decode_to_columns(
    decoder: FrameDecoder, frames: list[bytes], response: pb.DecodeStreamResponse
) -> DecodedTotals:
    columns = decoder.decode_columns(frames)
    messages.write_columns(response, columns)
    return DecodedTotals.of_columns(columns)


def _goes_one_by_one(decoder: FrameDecoder, hints: _Hints) -> bool:
    return hints.erasures or hints.soft or decoder.decoding.details


def _decode_one(decoder: FrameDecoder, hints: _Hints, data: bytes, erasures: bytes) -> Decoded:
    if hints.soft:
        return decoder.decode_ratios(messages.read_llrs(data))
    return decoder.decode_one(data, erasures)


def _decode_slice(
    decoder: FrameDecoder,
    hints: _Hints,
    frames: list[bytes],
    masks: list[bytes],
    response: pb.DecodeStreamResponse,
) -> list[FrameResult]:
    """Adds an answer for each frame, and returns the results of those that were not refused."""
    if not _goes_one_by_one(decoder, hints):
        results = decoder.decode(frames)
        messages.write_results(response, results)
        return results
    results = []
    for frame, mask in itertools.zip_longest(frames, masks, fillvalue=b""):
        try:
            decoded = _decode_one(decoder, hints, frame, mask)
        except CodingError as refusal:
            response.results.add(error=messages.frame_error(refusal))
        else:
            messages.write_decoded(response.results.add(), decoded)
            results.append(decoded.frame)
    return results
