"""Encode and Decode, one frame at a time and in streams."""

import math
import time
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing
from functools import partial
from typing import Any

from fecd.coding import CodingError, FrameDecoder
from fecd.coding.frames import FrameResult, Totals
from fecd.hosting import StreamExpiredError
from fecd.server.service import frame_messages as messages
from fecd.server.service.caller import Caller
from fecd.server.service.coders import Coders
from fecd.server.service.frame_jobs import (
    DecodeJob,
    EncodeJob,
    FrameJob,
    Hints,
    decode_one,
    decoding_cost,
    encoding_cost,
)
from fecd.server.service.registry import Entry
from fecd.server.service.resources import Resources
from fecd.server.service.slices import slices
from fecd.v1 import frames_pb2 as pb

_STREAM_AGE_FACTOR = 1.2  # past the connection's own end, which gRPC varies by a tenth


class _Stream:
    """What lasts from one message of a stream to the next: its code, and its age.

    A registered name is looked up for each message, to see its deletion.
    """

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._code = ""
        self._fingerprint = ""
        self._fingerprint_sent = ""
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

    def new_fingerprint(self) -> str:
        """The fingerprint, or the empty string if the client already has it."""
        if self._fingerprint == self._fingerprint_sent:
            return ""
        self._fingerprint_sent = self._fingerprint
        return self._fingerprint


class FrameCalls:
    """The calls that encode and decode frames.

    Counts are added just before their answer is sent, so a scrape after it includes them.
    """

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._metrics = resources.metrics
        self._budget = resources.budget
        self._pools = resources.pools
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
            cost = encoding_cost(self._resources, encoder, len(payload))
            with self._budget.hold(caller, len(payload) + cost.size):
                [frame] = await self._pools.run(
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
            result, response = await self._decode_in_budget(
                decoder, llrs or frame, erasures, bool(llrs), caller
            )
        self._metrics.coding.decoded(caller.label(entry.name), Totals.of_one(result), caller.link)
        self._metrics.decode_seconds.observe(time.perf_counter() - began)
        return response

    async def _decode_in_budget(
        self, decoder: FrameDecoder, data: bytes, erasures: bytes, is_soft: bool, caller: Caller
    ) -> tuple[FrameResult, pb.DecodeResponse]:
        hints = Hints(erasures=bool(erasures), soft=is_soft)
        cost = decoding_cost(decoder, hints, len(data))
        response = pb.DecodeResponse(repacked=decoder.layout.framing.repacked)

        def work() -> FrameResult:
            decoded = decode_one(decoder, hints, data, erasures)
            messages.write_decoded(response.result, decoded)
            return decoded.frame

        with self._budget.hold(caller, len(data) + len(erasures) + cost.size):
            result = await self._pools.run(cost.nanoseconds, work)
        self._budget.hold_until_sent(caller, len(result.payload))
        return result, response

    def encode_stream(
        self, requests: AsyncIterator[pb.EncodeStreamRequest], caller: Caller
    ) -> AsyncIterator[pb.EncodeStreamResponse]:
        """Encodes each message's payloads."""
        return self._answer_stream(EncodeJob, requests, caller)

    def decode_stream(
        self, requests: AsyncIterator[pb.DecodeStreamRequest], caller: Caller
    ) -> AsyncIterator[pb.DecodeStreamResponse]:
        """Decodes each message's frames."""
        return self._answer_stream(DecodeJob, requests, caller)

    async def _answer_stream(
        self, kind: type[EncodeJob | DecodeJob], requests: AsyncIterator[Any], caller: Caller
    ) -> AsyncIterator[Any]:
        """The responses to a stream. Nothing of a message is kept while the next is awaited."""
        stream = _Stream(self._resources)
        async for request in requests:
            began = time.perf_counter()
            entry = await stream.begin(request.code, request.fingerprint, kind.frames_in(request))
            ready: Any = await kind.find_coder(self._coders, entry, request)
            job = kind(self._resources, caller, ready, request)
            if job.is_one_short_frame:
                response = job.response_type(
                    first_id=request.first_id, fingerprint=stream.new_fingerprint()
                )
                job.answer_short_frame(response)
                job.seconds.observe(time.perf_counter() - began)
                yield response
            else:
                answers = self._answer_in_slices(stream, caller, job, request.first_id, began)
                async with aclosing(answers):
                    async for response in answers:
                        yield response
                        del response
            del request, ready, job

    async def _answer_in_slices(
        self, stream: _Stream, caller: Caller, job: FrameJob, first_id: int, began: float
    ) -> AsyncGenerator[Any, None]:
        sizes = list(map(len, job.frames))
        request_bytes = sum(sizes) + sum(map(len, job.masks))
        for part in slices(sizes, job.cost):
            response = job.response_type(
                first_id=messages.frame_id(first_id + part.start),
                fingerprint=stream.new_fingerprint(),
                repacked=job.repacked,
            )
            with self._budget.hold(caller, request_bytes + part.cost.size):
                if part.refusal:
                    response.results.add(error=messages.frame_error(part.refusal))
                else:
                    await job.answer_slice(part, response)
                if part.stop == len(sizes):
                    job.seconds.observe(time.perf_counter() - began)
                yield response
