"""The work in one message of EncodeStream or DecodeStream."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable
from functools import partial
from typing import Any

from prometheus_client import Histogram

from fecd.coding import CodingError, FrameDecoder, FrameEncoder
from fecd.coding.frames import UNCORRECTABLE, Decoded, FrameResult, Totals
from fecd.server.service import frame_messages as messages
from fecd.server.service.caller import Caller
from fecd.server.service.coders import Coders, Ready
from fecd.server.service.entries import Entry
from fecd.server.service.frame_costs import Hints, decoding_cost, encoding_cost, goes_one_by_one
from fecd.server.service.other_versions import (
    Erasures,
    Outcome,
    Received,
    decode_each,
    retry_failures,
)
from fecd.server.service.slices import Cost, Slice
from fecd.v1 import frames_pb2 as pb
from fecd.values import Columns, check_no_mask

_LEAST_IN_COLUMNS = 32
_LONGEST_IN_COLUMNS = 8192  # bytes in a frame


class FrameJob(ABC):
    """One message of a stream, with the coder for it. It writes answers, and counts them."""

    response_type: Any
    frames: list[bytes]  # or payloads, or ratios
    masks: list[Erasures]
    seconds: Histogram

    def __init__(self, coders: Coders, caller: Caller, ready: Ready[Any], request: Any) -> None:
        self._coders = coders
        self._resources = coders.resources
        self._metrics = coders.resources.metrics
        self._entry = ready.entry
        self._quick_bytes = ready.quick_bytes
        self._label = caller.label(ready.entry.name)
        self._link = caller.link
        self._coder = ready.coder
        self._request = request

    def confirm_options(self, response: Any) -> None:
        """Marks in a response the options that were applied, which an older server would ignore."""
        messages.confirm_framing(response, self._coder.layout.framing)

    @abstractmethod
    def cost(self, size: int) -> Cost:
        """What one of its frames takes. Raises CodingError to refuse a frame of this size."""

    @abstractmethod
    def answer_if_short(self) -> Any:
        """The response to one short frame, which needs no slice, thread or budget. Otherwise None."""

    @abstractmethod
    async def answer_slice(self, part: Slice, response: Any) -> None:
        """Adds the answers to some of its frames."""


class EncodeJob(FrameJob):
    """Payloads to encode."""

    response_type = pb.EncodeStreamResponse
    _coder: FrameEncoder

    def __init__(
        self, coders: Coders, caller: Caller, ready: Ready[FrameEncoder], request: Any
    ) -> None:
        super().__init__(coders, caller, ready, request)
        self.frames = request.payloads[:]
        self.masks = []
        self.seconds = self._metrics.encode_seconds

    @staticmethod
    def frames_in(request: pb.EncodeStreamRequest) -> int:
        """How many payloads a request has."""
        return len(request.payloads)

    @staticmethod
    def find_coder(coders: Coders, entry: Entry, request: Any) -> Awaitable[Ready[FrameEncoder]]:
        """The encoder for a request's options."""
        return coders.encoder(entry, request.framing)

    def cost(self, size: int) -> Cost:
        return encoding_cost(self._resources, self._coder, size)

    def answer_if_short(self) -> Any:
        if len(self.frames) != 1 or len(self.frames[0]) >= self._quick_bytes:
            return None
        [payload] = self.frames
        response = pb.EncodeStreamResponse()
        response.results.add().frame = self._coder.encode_one(payload)
        self._count(1, len(payload))
        return response

    async def answer_slice(self, part: Slice, response: Any) -> None:
        payloads = part.of(self.frames)
        work = partial(self._coder.encode, payloads)
        frames = await self._resources.pools.run(part.cost.nanoseconds, work)
        in_columns = _goes_in_columns(self._request.columnar, part)
        messages.write_frames(response, frames, in_columns=in_columns)
        self._count(len(frames), sum(map(len, payloads)))

    def _count(self, frames: int, payload_bytes: int) -> None:
        self._metrics.coding.encoded(self._label, frames, payload_bytes)
        self._metrics.versions.used(self._entry, frames)


class DecodeJob(FrameJob):
    """Frames to decode, with or without erasures, or their ratios."""

    response_type = pb.DecodeStreamResponse
    _coder: FrameDecoder

    def __init__(
        self, coders: Coders, caller: Caller, ready: Ready[FrameDecoder], request: Any
    ) -> None:
        super().__init__(coders, caller, ready, request)
        self._is_int8 = bool(request.int8_llrs)
        if self._is_int8 and request.llrs:
            raise CodingError("a message holds either llrs or int8_llrs")
        ratios = request.int8_llrs[:] or request.llrs[:]
        self.frames = ratios or request.frames[:]
        self.masks = request.erasures[:]
        if request.erased:
            check_no_mask(self.masks or None)
            self.masks = [each.positions for each in request.erased]
        if ratios and (request.frames or self.masks):
            raise CodingError("a message holds either llrs, or frames and their erasures")
        if self.masks and len(self.masks) != len(self.frames):
            what = "lists of erased bytes" if request.erased else "erasure masks"
            raise CodingError(
                f"the message has {len(self.frames)} frames but {len(self.masks)} {what}"
            )
        self._is_soft = bool(ratios)
        self.seconds = self._metrics.decode_seconds

    @staticmethod
    def frames_in(request: pb.DecodeStreamRequest) -> int:
        """The length of a request's longest list."""
        lists = request.frames, request.erasures, request.erased, request.llrs, request.int8_llrs
        return max(map(len, lists))

    @staticmethod
    def find_coder(coders: Coders, entry: Entry, request: Any) -> Awaitable[Ready[FrameDecoder]]:
        """The decoder for a request's options."""
        return coders.decoder(entry, request.framing, request.decoding)

    def confirm_options(self, response: Any) -> None:
        super().confirm_options(response)
        response.erased_applied = bool(self._request.erased)

    @property
    def _hints(self) -> Hints:
        return Hints(
            erasures=bool(self.masks),
            soft=self._is_soft,
            by_position=bool(self._request.erased),
            int8=self._is_int8,
        )

    def cost(self, size: int) -> Cost:
        return decoding_cost(self._coder, self._hints, size)

    def answer_if_short(self) -> Any:
        is_one_plain_frame = len(self.frames) == 1 and not (self._is_soft or self.masks)
        if not is_one_plain_frame or len(self.frames[0]) >= self._quick_bytes:
            return None
        result = self._coder.decode_plain(self.frames[0])
        if self._entry.others and not result.ok:
            return None
        response = pb.DecodeStreamResponse()
        messages.write_results(response, [result])
        self._count(Totals.of_one(result))
        return response

    async def answer_slice(self, part: Slice, response: Any) -> None:
        received = Received(part.of(self.frames), part.of(self.masks), self._hints)
        if goes_one_by_one(self._coder, self._hints):
            totals = await self._answer_each(part, received, response)
        else:
            totals = await self._answer_together(part, received, response)
        self._count(totals)

    async def _answer_each(self, part: Slice, received: Received, response: Any) -> Totals:
        """Returns the totals of the frames that were not refused."""
        pools = self._resources.pools
        outcomes = await pools.run(
            part.cost.nanoseconds, partial(decode_each, self._coder, received)
        )
        await retry_failures(self._coders, self._entry, self._request, received, outcomes)
        write = partial(messages.write_outcomes, response, outcomes)
        await pools.run(messages.writing_nanoseconds(outcomes), write)
        return Totals.of(Columns.of([each.frame for each in outcomes if isinstance(each, Decoded)]))

    async def _answer_together(self, part: Slice, received: Received, response: Any) -> Totals:
        work = partial(self._coder.decode_columns, received.frames)
        batch = await self._resources.pools.run(part.cost.nanoseconds, work)
        if self._entry.others and max(batch.outcomes, default=0) >= UNCORRECTABLE:
            outcomes: list[Outcome] = [Decoded(FrameResult(*row)) for row in batch.rows()]
            await retry_failures(self._coders, self._entry, self._request, received, outcomes)
            batch = Columns.of([each.frame for each in outcomes if isinstance(each, Decoded)])
        in_columns = _goes_in_columns(self._request.columnar, part)
        messages.write_batch(response, batch, in_columns=in_columns)
        return Totals.of(batch)

    def _count(self, totals: Totals) -> None:
        self._metrics.coding.decoded(self._label, totals, self._link)
        if self._entry.is_earlier:
            self._metrics.versions.used(self._entry, sum(totals.outcomes.values()))


def _goes_in_columns(is_allowed: bool, part: Slice) -> bool:
    """Whether to answer in columns. A few frames gain nothing, and long ones cost another copy."""
    count = part.stop - part.start
    return (
        is_allowed and count >= _LEAST_IN_COLUMNS and part.cost.size <= count * _LONGEST_IN_COLUMNS
    )
