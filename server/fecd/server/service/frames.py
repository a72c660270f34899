"""Encode and Decode, one frame at a time and in streams."""

import itertools
import math
import time
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing
from functools import partial
from typing import NamedTuple

from fecd.coding import CodingError, FrameDecoder, FrameEncoder
from fecd.coding.algebra import ceil_div
from fecd.coding.checks import MAX_FRAME_BYTES, check_limit
from fecd.coding.frames import Decoded, FrameResult, Totals
from fecd.hosting import StreamExpiredError
from fecd.server.service import frame_messages as messages
from fecd.server.service.caller import Caller
from fecd.server.service.capacity import check_cost
from fecd.server.service.coders import Coders, Ready
from fecd.server.service.registry import Entry
from fecd.server.service.resources import Resources
from fecd.server.service.slices import Cost, Slice, slices
from fecd.v1 import frames_pb2 as pb
from fecd.values import Columns

_NUMPY_FRAME_NANOSECONDS = 100e3  # for each frame that is decoded on its own
_MASKED_FRAME_NANOSECONDS = 10e3
_DETAIL_BYTES = 12  # in an answer, for each block, beside two for each position
_RATIO_BYTES_PER_BYTE = 32  # a float32 for each bit
_LEAST_IN_COLUMNS = 32
_LONGEST_IN_COLUMNS = 8192  # bytes in a frame
_STREAM_AGE_FACTOR = 1.2  # past the connection's own end, which gRPC varies by a tenth


class _Hints(NamedTuple):
    """What comes with the frames of a message, beyond their bits."""

    erasures: bool
    soft: bool


class _Stream:
    """What lasts from one message of a stream to the next: its code, and its age.

    A registered name is looked up for each message, to see its deletion.
    """

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._code = ""
        self._fingerprint = ""
        self._fingerprint_told = ""
        self._entry: Entry | None = None
        self._expiry = math.inf

    async def begin(self, code: str, fingerprint: str, frames: int) -> Entry:
        """Admits a message, and gives its code. One that names none keeps that of the message before.

        An old stream is ended here. Its client resumes, and so is balanced afresh.
        """
        age = self._resources.settings.max_connection_age
        if age and self._entry is None:
            self._expiry = time.monotonic() + _STREAM_AGE_FACTOR * age
        elif age and time.monotonic() > self._expiry:
            raise StreamExpiredError(
                f"the stream is older than max_connection_age, {age:g} s; resume it"
            )
        if frames > 1:
            self._resources.check_frame_count(frames)

        if code:
            self._code = code
            self._fingerprint = fingerprint
        entry = self._entry
        if code or fingerprint or entry is None or entry.is_registered:
            entry = await self._resources.registry.resolve(
                self._code, fingerprint or self._fingerprint
            )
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
        self._coders = Coders(resources)

    async def encode(self, request: pb.EncodeRequest, caller: Caller) -> pb.EncodeResponse:
        """Encodes one payload."""
        began = time.perf_counter()
        payload = request.payload
        entry = await self._resources.registry.resolve(request.code, request.fingerprint)
        _, encoder, quick_bytes = await self._coders.encoder(entry, request.framing)
        if len(payload) < quick_bytes:
            frame = encoder.encode_one(payload)
        else:
            cost = _encoding_cost(encoder, len(payload))
            with self._budget.hold(caller, len(payload) + cost.size):
                [frame] = await self._lanes.run(
                    cost.nanoseconds, partial(encoder.encode, [payload])
                )
            self._budget.hold_until_sent(caller, len(frame))
        self._metrics.coding.encoded(caller.label(entry.name), 1, len(payload))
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
        entry = await self._resources.registry.resolve(request.code, request.fingerprint)
        _, decoder, quick_bytes = await self._coders.decoder(
            entry, request.framing, request.decoding
        )
        if len(frame) < quick_bytes and not (erasures or llrs):
            result = decoder.decode_plain(frame)
            response = messages.decode_response(result)
        else:
            result, response = await self._decode_with_care(
                decoder, llrs or frame, erasures, bool(llrs), caller
            )
        self._metrics.coding.decoded(caller.label(entry.name), Totals.of_one(result), caller.link)
        self._metrics.decode_seconds.observe(time.perf_counter() - began)
        return response

    async def _decode_with_care(
        self, decoder: FrameDecoder, data: bytes, erasures: bytes, is_soft: bool, caller: Caller
    ) -> tuple[FrameResult, pb.DecodeResponse]:
        hints = _Hints(erasures=bool(erasures), soft=is_soft)
        cost = _decoding_cost(decoder, hints, len(data))
        response = pb.DecodeResponse(repacked=decoder.layout.framing.repacked)

        def work() -> FrameResult:
            decoded = _decode_one(decoder, hints, data, erasures)
            messages.write_decoded(response.result, decoded)
            return decoded.frame

        with self._budget.hold(caller, len(data) + len(erasures) + cost.size):
            result = await self._lanes.run(cost.nanoseconds, work)
        self._budget.hold_until_sent(caller, len(result.payload))
        return result, response

    async def encode_stream(
        self, requests: AsyncIterator[pb.EncodeStreamRequest], caller: Caller
    ) -> AsyncIterator[pb.EncodeStreamResponse]:
        """Encodes each message's payloads. Nothing of a message is kept while the next is awaited."""
        stream = _Stream(self._resources)
        async for request in requests:
            began = time.perf_counter()
            entry = await stream.begin(request.code, request.fingerprint, len(request.payloads))
            ready = await self._coders.encoder(entry, request.framing)
            payloads = request.payloads[:]
            if len(payloads) == 1 and len(payloads[0]) < ready.quick_bytes:
                response = pb.EncodeStreamResponse(
                    first_id=request.first_id, fingerprint=stream.untold_fingerprint()
                )
                response.results.add().frame = ready.coder.encode_one(payloads[0])
                self._metrics.coding.encoded(caller.label(entry.name), 1, len(payloads[0]))
                self._metrics.encode_seconds.observe(time.perf_counter() - began)
                yield response
            else:
                async with aclosing(
                    self._encode_slices(stream, caller, request, ready, payloads, began)
                ) as responses:
                    async for response in responses:
                        yield response
                        del response
            del request, ready, payloads

    async def decode_stream(
        self, requests: AsyncIterator[pb.DecodeStreamRequest], caller: Caller
    ) -> AsyncIterator[pb.DecodeStreamResponse]:
        """Decodes each message's frames. Nothing of a message is kept while the next is awaited."""
        stream = _Stream(self._resources)
        async for request in requests:
            began = time.perf_counter()
            has_hints = request.erasures or request.llrs
            count = max(len(request.frames), len(request.erasures), len(request.llrs))
            entry = await stream.begin(request.code, request.fingerprint, count)
            ready = await self._coders.decoder(entry, request.framing, request.decoding)
            frames = (request.llrs or request.frames)[:]
            if count == 1 and not has_hints and len(frames[0]) < ready.quick_bytes:
                result = ready.coder.decode_plain(frames[0])
                response = pb.DecodeStreamResponse(
                    first_id=request.first_id, fingerprint=stream.untold_fingerprint()
                )
                messages.write_results(response, [result])
                totals = Totals.of_one(result)
                self._metrics.coding.decoded(caller.label(entry.name), totals, caller.link)
                del result
                self._metrics.decode_seconds.observe(time.perf_counter() - began)
                yield response
            else:
                async with aclosing(
                    self._decode_slices(stream, caller, request, ready, frames, began)
                ) as responses:
                    async for response in responses:
                        yield response
                        del response
            del request, has_hints, ready, frames

    async def _encode_slices(
        self,
        stream: _Stream,
        caller: Caller,
        request: pb.EncodeStreamRequest,
        ready: Ready[FrameEncoder],
        payloads: list[bytes],
        began: float,
    ) -> AsyncGenerator[pb.EncodeStreamResponse, None]:
        entry, encoder, _ = ready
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
                    in_columns = _goes_in_columns(request.columnar, part)
                    messages.write_frames(response, frames, in_columns=in_columns)
                    self._metrics.coding.encoded(
                        caller.label(entry.name), len(frames), sum(part.of(sizes))
                    )
                    del frames  # the response has a copy
                if part.stop == len(sizes):
                    self._metrics.encode_seconds.observe(time.perf_counter() - began)
                yield response

    async def _decode_slices(
        self,
        stream: _Stream,
        caller: Caller,
        request: pb.DecodeStreamRequest,
        ready: Ready[FrameDecoder],
        frames: list[bytes],
        began: float,
    ) -> AsyncGenerator[pb.DecodeStreamResponse, None]:
        entry, decoder, _ = ready
        masks = _masks_of(request, len(frames))
        hints = _Hints(erasures=bool(masks), soft=bool(request.llrs))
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
                else:
                    inputs = part.of(frames), part.of(masks)
                    in_columns = _goes_in_columns(request.columnar, part)
                    work = partial(_decode_slice, decoder, hints, *inputs, response, in_columns)
                    totals = await self._lanes.run(part.cost.nanoseconds, work)
                    self._metrics.coding.decoded(caller.label(entry.name), totals, caller.link)
                    del inputs, work
                if part.stop == len(sizes):
                    self._metrics.decode_seconds.observe(time.perf_counter() - began)
                yield response


def _masks_of(request: pb.DecodeStreamRequest, frames: int) -> list[bytes]:
    if request.llrs and (request.frames or request.erasures):
        raise CodingError("a message holds either llrs, or frames and their erasures")
    masks = request.erasures[:]
    if masks and len(masks) != frames:
        raise CodingError(f"the message has {frames} frames but {len(masks)} erasure masks")
    return masks


def _encoding_cost(encoder: FrameEncoder, payload_size: int) -> Cost:
    size = encoder.check(payload_size)
    return Cost(size, size * encoder.nanoseconds_per_byte)


def _decoding_cost(decoder: FrameDecoder, hints: _Hints, input_size: int) -> Cost:
    layout = decoder.layout
    size = ceil_div(input_size, _RATIO_BYTES_PER_BYTE) if hints.soft else input_size
    decoder.check(size)
    nanoseconds = size * decoder.nanoseconds_per_byte(erasures=hints.erasures, soft=hints.soft)
    in_one_call = hints.erasures and decoder.takes_erasures_in_c and not layout.framing.repacked
    if in_one_call:
        nanoseconds += _MASKED_FRAME_NANOSECONDS
    elif _goes_one_by_one(decoder, hints) or layout.framing.repacked:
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
    in_columns: bool,
) -> Totals:
    """Adds an answer for each frame, and returns the totals of those that were not refused."""
    if not _goes_one_by_one(decoder, hints):
        batch = decoder.decode_columns(frames)
        messages.write_batch(response, batch, in_columns=in_columns)
        return Totals.of(batch)
    results = []
    for frame, mask in itertools.zip_longest(frames, masks, fillvalue=b""):
        try:
            decoded = _decode_one(decoder, hints, frame, mask)
        except CodingError as refusal:
            response.results.add(error=messages.frame_error(refusal))
        else:
            messages.write_decoded(response.results.add(), decoded)
            results.append(decoded.frame)
    return Totals.of(Columns.of(results))
