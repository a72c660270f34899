"""Frame and Deframe: messages on a serial line, and a standard's frames."""

from collections.abc import AsyncIterator, Callable
from dataclasses import asdict, dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.checks import check_count
from fecd.coding.kernels import kernel_nanoseconds
from fecd.framing import (
    MAX_ADDRESS,
    MAX_PAYLOAD,
    START_BYTES,
    BodyCoder,
    Framer,
    StandardCoder,
    WatchedDeframer,
    body_shape,
    full_search_nanoseconds,
    is_frame_spec,
)
from fecd.metrics import FrameCounter, LineCounter
from fecd.server.service.caller import Caller
from fecd.server.service.capacity import SLICE_NANOSECONDS, Pool
from fecd.server.service.resources import Resources
from fecd.server.service.slices import Cost, slices
from fecd.v1 import messages_pb2 as pb
from fecd.values import LINK_NAME_RULE, CodingError, Flush, Message, StandardFrame, is_link_name

_CHECK_NANOSECONDS = 2000  # for each message
_MESSAGE_NANOSECONDS = 10_000
_BLOCK_NANOSECONDS = 500
_PIECE_BYTES = 8 << 10
_SLOW_PIECE_BYTES = 256
_STANDARD_PIECE_BYTES = 32 << 10
_STANDARD_FRAME_NANOSECONDS = 150_000
_CHUNK_ITEMS: dict[int, np.dtype[Any]] = {
    pb.CHUNK_FORMAT_UNSPECIFIED: np.dtype(np.uint8),
    pb.CHUNK_FORMAT_FLOAT32: np.dtype("<f4"),
    pb.CHUNK_FORMAT_INT8: np.dtype(np.int8),
}


class MessageCalls:
    """The calls that make messages for a serial line, and that find them again."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources

    async def frame(
        self, requests: AsyncIterator[pb.FrameRequest], caller: Caller
    ) -> AsyncIterator[pb.FrameResponse]:
        """Turns payloads into the bytes to write. The first request has the options."""
        request = await anext(requests, None)
        if request is None:
            return
        line = await self._line(request.options)
        framer = Framer(line.coder)
        pools = self._resources.pools
        while request is not None:
            self._resources.check_frame_count(len(request.messages))
            read = partial(_checked_messages, framer, request)
            messages = await pools.run(len(request.messages) * _CHECK_NANOSECONDS, read)
            del request, read
            sizes = [len(each.payload) for each in messages]
            for part in slices(sizes, line.framing_cost):
                with self._resources.budget.hold(caller, sum(sizes) + part.cost.size):
                    work = partial(_send_each, framer, part.of(messages))
                    wires = await pools.run(part.cost.nanoseconds, work)
                    self._resources.metrics.coding.encoded(
                        line.name, len(wires), sum(part.of(sizes))
                    )
                    line.count_uses(len(wires))
                    yield pb.FrameResponse(wires=wires)
            del messages
            request = await anext(requests, None)

    async def deframe(
        self, requests: AsyncIterator[pb.DeframeRequest], caller: Caller
    ) -> AsyncIterator[pb.DeframeResponse]:
        """Turns a line's bytes into messages. The first request has the options."""
        request = await anext(requests, None)
        if request is None:
            return
        if request.link and not is_link_name(request.link):
            raise CodingError(f"the link is bad: {LINK_NAME_RULE}")
        line = await self._line(request.options)
        receiver = _Receiver(self._resources, line, request.link or caller.link)
        while request is not None:
            self._resources.check_frame_count(len(request.chunks))
            data = _joined_chunks(request)
            flush = Flush(request.keep_unfinished) if request.flush else None
            taken = len(request.chunks) + request.flush
            del request
            with self._resources.budget.hold(caller, data.nbytes):
                piece = line.piece_bytes * (1 if data.dtype == np.uint8 else 8)
                starts = range(0, len(data) or 1, piece)
                for start in starts[:-1]:
                    yield await receiver.answer(data[start : start + piece])
                yield await receiver.answer(data[starts[-1] :], flush=flush, taken=taken)
            del data
            request = await anext(requests, None)
        yield await receiver.answer(np.empty(0, np.uint8), flush=Flush())

    async def _line(self, options: pb.LineOptions) -> "_Line":
        if is_frame_spec(options.code):
            return await self._standard_line(options)
        resources = self._resources
        entry = await resources.registry.resolve(options.code, options.fingerprint)
        tables = await resources.tables(entry.code, "bounded")
        coder = BodyCoder(entry.code, options.interleave or 1, resources.kernel, tables)
        # A code whose search for a slip is slow gets threads that no other kind of call needs.
        search = full_search_nanoseconds(coder[MAX_PAYLOAD]) * kernel_nanoseconds(resources.kernel)
        is_slow = search > SLICE_NANOSECONDS
        return _Line(
            name=entry.name,
            coder=coder,
            framing_cost=partial(_message_cost, coder),
            count_uses=partial(resources.metrics.versions.used, entry),
            pool=resources.pools.slow_lines if is_slow else resources.pools.bulk,
            piece_bytes=_SLOW_PIECE_BYTES if is_slow else _PIECE_BYTES,
        )

    async def _standard_line(self, options: pb.LineOptions) -> "_Line":
        if options.fingerprint:
            raise CodingError("a standard's frames have no fingerprint")
        kernel = self._resources.kernel
        pool = self._resources.pools.bulk
        coder = await pool.run(
            partial(StandardCoder.of, options.code, options.interleave or 1, kernel)
        )
        nanoseconds = _STANDARD_FRAME_NANOSECONDS * kernel_nanoseconds(kernel)
        wire_size = cache(Framer(coder).wire_size)
        return _Line(
            name=f"{coder.format.name}()",  # which no registered code can be called
            coder=coder,
            framing_cost=lambda size: Cost(wire_size(size), nanoseconds),
            count_uses=lambda count: None,
            pool=pool,
            piece_bytes=_STANDARD_PIECE_BYTES,
        )


@dataclass(frozen=True)
class _Line:
    """One kind of message, and how the server works on it. `name` is its code's in the metrics."""

    name: str
    coder: BodyCoder | StandardCoder
    framing_cost: Callable[[int], Cost]  # by the payload's size
    count_uses: Callable[[int], object]
    pool: Pool  # for deframing, since even one byte can set off a long search
    piece_bytes: int  # of packed bits, for each turn on that pool


def _checked_messages(framer: Framer, request: pb.FrameRequest) -> list[Message]:
    messages = [Message(each.payload, each.address) for each in request.messages]
    for size in {len(each.payload) for each in messages}:
        framer.wire_size(size)
    for each in messages:
        check_count("the address", each.address, 0, MAX_ADDRESS)
    return messages


def _message_cost(coder: BodyCoder, payload_size: int) -> Cost:
    shape = body_shape(coder.code, coder.interleave, payload_size)
    return Cost(START_BYTES + shape.size, _MESSAGE_NANOSECONDS + shape.blocks * _BLOCK_NANOSECONDS)


def _send_each(framer: Framer, messages: list[Message]) -> list[bytes]:
    return [framer.send(each.payload, each.address) for each in messages]


def _joined_chunks(request: pb.DeframeRequest) -> NDArray[Any]:
    """Its bytes as uint8, or its soft values."""
    item = _CHUNK_ITEMS.get(request.chunk_format)
    if item is None:
        raise CodingError(f"chunk_format {request.chunk_format} is unknown")
    data = b"".join(request.chunks)
    if len(data) % item.itemsize:
        raise CodingError(f"the chunks have {len(data)} bytes, which is no whole number of float32")
    return np.frombuffer(data, item)


class _Receiver:
    """One call of Deframe."""

    def __init__(self, resources: Resources, line: _Line, link: str) -> None:
        self._line = line
        self._deframer = WatchedDeframer(line.coder)
        kind = LineCounter if isinstance(line.coder, BodyCoder) else FrameCounter
        self._counter = kind(resources.metrics.messages, self._deframer, line.name, link)

    async def answer(
        self, data: NDArray[Any], *, flush: Flush | None = None, taken: int = 0
    ) -> pb.DeframeResponse:
        is_packed = data.dtype == np.uint8

        def work() -> list[Message]:
            deframer = self._deframer
            messages = (
                deframer.receive(data.tobytes()) if is_packed else deframer.receive_soft(data)
            )
            if flush:
                messages += deframer.flush(keep_unfinished=flush.keep_unfinished)
            return messages

        found = await self._line.pool.run(work)
        self._line.count_uses(len(found))
        counts = self._counter.publish(data.nbytes)
        return pb.DeframeResponse(
            messages=map(_written, found), counts=pb.MessageCounts(**asdict(counts)), taken=taken
        )


def _written(message: Message) -> pb.Message:
    origin = None
    if isinstance(message, StandardFrame):
        origin = pb.FrameOrigin(
            position=message.position,
            bytes_corrected=message.bytes_corrected,
            inverted=message.inverted,
        )
    return pb.Message(
        payload=message.payload,
        address=message.address,
        bits_corrected=message.bits_corrected,
        slips=message.slips,
        lost_before=message.lost_before,
        origin=origin,
    )
