"""Encode and Decode, one frame at a time and in streams."""

import time
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing
from functools import partial
from typing import Any

from fecd.coding import CodingError, FrameDecoder
from fecd.coding.frames import FrameResult, Totals
from fecd.server.service import frame_messages as messages
from fecd.server.service.caller import Caller
from fecd.server.service.coders import Coders, Ready
from fecd.server.service.frame_costs import Hints, decoding_cost, encoding_cost
from fecd.server.service.frame_jobs import DecodeJob, EncodeJob, FrameJob
from fecd.server.service.other_versions import Erasures, Received, decode_each, retry_failures
from fecd.server.service.resources import Resources
from fecd.server.service.slices import slices
from fecd.server.service.stream_code import StreamCode
from fecd.v1 import frames_pb2 as pb
from fecd.values import check_no_mask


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
        self._metrics.versions.used(entry, 1)
        self._metrics.encode_seconds.observe(time.perf_counter() - began)
        response = pb.EncodeResponse(frame=frame)
        messages.confirm_framing(response, encoder.layout.framing)
        return response

    async def decode(self, request: pb.DecodeRequest, caller: Caller) -> pb.DecodeResponse:
        """Decodes one frame, or its ratios."""
        began = time.perf_counter()
        frame = request.frame
        erasures: Erasures = request.erasures
        if request.erased:
            check_no_mask(erasures or None)
            erasures = request.erased
        int8_llrs = request.int8_llrs
        llrs = int8_llrs or request.llrs
        if llrs and (frame or erasures):
            raise CodingError("give either llrs, or a frame and its erasures")
        entry = await self._resources.registry.resolve(request.code, request.fingerprint)
        ready = await self._coders.decoder(entry, request.framing, request.decoding)
        is_short = len(frame) < ready.quick_bytes and not (erasures or llrs)
        result = ready.coder.decode_plain(frame) if is_short else None
        if result and (result.ok or not entry.others):
            response = messages.decode_response(result)
        else:
            hints = Hints(
                bool(erasures),
                soft=bool(llrs),
                by_position=bool(request.erased),
                int8=bool(int8_llrs),
            )
            received = Received([llrs or frame], [erasures], hints)
            result, response = await self._decode_in_budget(ready, request, received, caller)
        self._metrics.coding.decoded(caller.label(entry.name), Totals.of_one(result), caller.link)
        self._metrics.versions.used(entry, 1)
        self._metrics.decode_seconds.observe(time.perf_counter() - began)
        return response

    async def _decode_in_budget(
        self,
        ready: Ready[FrameDecoder],
        request: pb.DecodeRequest,
        received: Received,
        caller: Caller,
    ) -> tuple[FrameResult, pb.DecodeResponse]:
        decoder = ready.coder
        size = len(received.frames[0])
        cost = decoding_cost(decoder, received.hints, size)
        response = pb.DecodeResponse(erased_applied=bool(request.erased))
        messages.confirm_framing(response, decoder.layout.framing)
        with self._budget.hold(caller, size + len(received.masks[0]) + cost.size):
            outcomes = await self._pools.run(
                cost.nanoseconds, partial(decode_each, decoder, received)
            )
            await retry_failures(self._coders, ready.entry, request, received, outcomes)
            [decoded] = outcomes
            if isinstance(decoded, CodingError):
                raise decoded
            write = partial(messages.write_decoded, response.result, decoded)
            await self._pools.run(messages.writing_nanoseconds(outcomes), write)
        self._budget.hold_until_sent(caller, len(decoded.frame.payload))
        return decoded.frame, response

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
        stream = StreamCode(self._resources)
        async for request in requests:
            began = time.perf_counter()
            entry = await stream.admit(request, kind.frames_in(request))
            ready: Any = await kind.find_coder(self._coders, entry, request)
            job = kind(self._coders, caller, ready, request)
            response = job.answer_if_short()
            if response is not None:
                response.first_id = request.first_id
                response.fingerprint = stream.new_fingerprint()
                job.seconds.observe(time.perf_counter() - began)
                yield response
                del response
            else:
                answers = self._answer_in_slices(stream, caller, job, request.first_id, began)
                async with aclosing(answers):
                    async for response in answers:
                        yield response
                        del response
            del request, ready, job

    async def _answer_in_slices(
        self, stream: StreamCode, caller: Caller, job: FrameJob, first_id: int, began: float
    ) -> AsyncGenerator[Any, None]:
        sizes = list(map(len, job.frames))
        request_bytes = sum(sizes) + sum(map(len, job.masks))
        for part in slices(sizes, job.cost):
            response = job.response_type(
                first_id=messages.frame_id(first_id + part.start),
                fingerprint=stream.new_fingerprint(),
            )
            job.confirm_options(response)
            with self._budget.hold(caller, request_bytes + part.cost.size):
                if part.refusal:
                    response.results.add(error=messages.frame_error(part.refusal))
                else:
                    await job.answer_slice(part, response)
                if part.stop == len(sizes):
                    job.seconds.observe(time.perf_counter() - began)
                yield response
