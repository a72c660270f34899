"""The work in one message of EncodeStream or DecodeStream, and what each frame costs."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Awaitable
from functools import partial
from typing import Any, NamedTuple

from prometheus_client import Histogram

from fecd.coding import CodingError, FrameDecoder, FrameEncoder
from fecd.coding.algebra import ceil_div
from fecd.coding.checks import MAX_FRAME_BYTES, check_limit
from fecd.coding.frames import Decoded, Totals
from fecd.server.service import frame_messages as messages
from fecd.server.service.caller import Caller
from fecd.server.service.capacity import check_cost
from fecd.server.service.coders import Coders, Ready
from fecd.server.service.registry import Entry
from fecd.server.service.resources import Resources
from fecd.server.service.slices import Cost, Slice
from fecd.v1 import frames_pb2 as pb
from fecd.values import Columns

_NUMPY_FRAME_NANOSECONDS = 100e3  # for each frame that is decoded on its own
_MASKED_FRAME_NANOSECONDS = 10e3
_DETAIL_BYTES = 12  # in an answer, for each block, beside two for each position
_RATIO_BYTES_PER_BYTE = 32  # a float32 for each bit
_LEAST_IN_COLUMNS = 32
_LONGEST_IN_COLUMNS = 8192  # bytes in a frame


class Hints(NamedTuple):
    """What comes with the frames of a message, beyond their bits."""

    erasures: bool
    soft: bool


class FrameJob(ABC):
    """One message of a stream, with the coder for it. It writes answers, and counts them."""

    response_type: Any
    frames: list[bytes]  # or payloads, or ratios
    masks: list[bytes]
    is_one_short_frame: bool  # which needs no slice, no thread and no share of the budget
    seconds: Histogram

    def __init__(
        self, resources: Resources, caller: Caller, ready: Ready[Any], request: Any
    ) -> None:
        self._resources = resources
        self._counts = resources.metrics.coding
        self._label = caller.label(ready.entry.name)
        self._link = caller.link
        self._coder = ready.coder
        self._request = request

    @property
    def repacked(self) -> bool:
        """Whether its frames are aligned or in another bit order, which a response confirms."""
        return bool(self._coder.layout.framing.repacked)

    @abstractmethod
    def cost(self, size: int) -> Cost:
        """What one of its frames takes. Raises CodingError to refuse a frame of this size."""

    @abstractmethod
    def answer_short_frame(self, response: Any) -> None:
        """Adds the answer to its only frame."""

    @abstractmethod
    async def answer_slice(self, part: Slice, response: Any) -> None:
        """Adds the answers to some of its frames."""


class EncodeJob(FrameJob):
    """Payloads to encode."""

    response_type = pb.EncodeStreamResponse
    _coder: FrameEncoder

    def __init__(
        self, resources: Resources, caller: Caller, ready: Ready[FrameEncoder], request: Any
    ) -> None:
        super().__init__(resources, caller, ready, request)
        self.frames = request.payloads[:]
        self.masks = []
        self.is_one_short_frame = len(self.frames) == 1 and len(self.frames[0]) < ready.quick_bytes
        self.seconds = resources.metrics.encode_seconds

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

    def answer_short_frame(self, response: Any) -> None:
        [payload] = self.frames
        response.results.add().frame = self._coder.encode_one(payload)
        self._counts.encoded(self._label, 1, len(payload))

    async def answer_slice(self, part: Slice, response: Any) -> None:
        payloads = part.of(self.frames)
        work = partial(self._coder.encode, payloads)
        frames = await self._resources.pools.run(part.cost.nanoseconds, work)
        in_columns = _goes_in_columns(self._request.columnar, part)
        messages.write_frames(response, frames, in_columns=in_columns)
        self._counts.encoded(self._label, len(frames), sum(map(len, payloads)))


class DecodeJob(FrameJob):
    """Frames to decode, with or without erasures, or their ratios."""

    response_type = pb.DecodeStreamResponse
    _coder: FrameDecoder

    def __init__(
        self, resources: Resources, caller: Caller, ready: Ready[FrameDecoder], request: Any
    ) -> None:
        super().__init__(resources, caller, ready, request)
        ratios = request.llrs[:]
        self.frames = ratios or request.frames[:]
        self.masks = request.erasures[:]
        if ratios and (request.frames or self.masks):
            raise CodingError("a message holds either llrs, or frames and their erasures")
        if self.masks and len(self.masks) != len(self.frames):
            raise CodingError(
                f"the message has {len(self.frames)} frames but {len(self.masks)} erasure masks"
            )
        self._hints = Hints(erasures=bool(self.masks), soft=bool(ratios))
        is_one_plain_frame = len(self.frames) == 1 and not (ratios or self.masks)
        self.is_one_short_frame = is_one_plain_frame and len(self.frames[0]) < ready.quick_bytes
        self.seconds = resources.metrics.decode_seconds

    @staticmethod
    def frames_in(request: pb.DecodeStreamRequest) -> int:
        """The length of a request's longest list."""
        return max(len(request.frames), len(request.erasures), len(request.llrs))

    @staticmethod
    def find_coder(coders: Coders, entry: Entry, request: Any) -> Awaitable[Ready[FrameDecoder]]:
        """The decoder for a request's options."""
        return coders.decoder(entry, request.framing, request.decoding)

    def cost(self, size: int) -> Cost:
        return decoding_cost(self._coder, self._hints, size)

    def answer_short_frame(self, response: Any) -> None:
        result = self._coder.decode_plain(self.frames[0])
        messages.write_results(response, [result])
        self._counts.decoded(self._label, Totals.of_one(result), self._link)

    async def answer_slice(self, part: Slice, response: Any) -> None:
        work = partial(self._decode, part, response)
        totals = await self._resources.pools.run(part.cost.nanoseconds, work)
        self._counts.decoded(self._label, totals, self._link)

    def _decode(self, part: Slice, response: pb.DecodeStreamResponse) -> Totals:
        """Adds an answer for each frame, and returns the totals of those that were not refused."""
        frames = part.of(self.frames)
        if not _goes_one_by_one(self._coder, self._hints):
            batch = self._coder.decode_columns(frames)
            in_columns = _goes_in_columns(self._request.columnar, part)
            messages.write_batch(response, batch, in_columns=in_columns)
            return Totals.of(batch)
        results = []
        for frame, mask in itertools.zip_longest(frames, part.of(self.masks), fillvalue=b""):
            try:
                decoded = decode_one(self._coder, self._hints, frame, mask)
            except CodingError as refusal:
                response.results.add(error=messages.frame_error(refusal))
            else:
                messages.write_decoded(response.results.add(), decoded)
                results.append(decoded.frame)
        return Totals.of(Columns.of(results))


def encoding_cost(resources: Resources, encoder: FrameEncoder, payload_size: int) -> Cost:
    """What it takes to encode a payload of this size. Raises CodingError to refuse it."""
    size = encoder.check(payload_size)
    resources.check_frame_size(size)
    return Cost(size, size * encoder.nanoseconds_per_byte)


def decoding_cost(decoder: FrameDecoder, hints: Hints, input_size: int) -> Cost:
    """What it takes to decode a frame, or ratios, of this size. Raises CodingError to refuse it."""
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
    """Whether to answer in columns. A few frames gain nothing, and long ones cost another copy."""
    count = part.stop - part.start
    return (
        is_allowed and count >= _LEAST_IN_COLUMNS and part.cost.size <= count * _LONGEST_IN_COLUMNS
    )


def _goes_one_by_one(decoder: FrameDecoder, hints: Hints) -> bool:
    return hints.erasures or hints.soft or decoder.decoding.details


def decode_one(decoder: FrameDecoder, hints: Hints, data: bytes, erasures: bytes) -> Decoded:
    """Decodes one frame with its erasures, or one frame's ratios."""
    if hints.soft:
        return decoder.decode_ratios(messages.read_llrs(data))
    return decoder.decode_one(data, erasures)
