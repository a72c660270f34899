"""Frame and Deframe: messages on a serial line."""

from collections.abc import AsyncIterator
from dataclasses import asdict
from functools import partial

from fecd.coding.kernels import kernel_nanoseconds
from fecd.framing import (
    MAX_PAYLOAD,
    START_BYTES,
    BodyCoder,
    Framer,
    WatchedDeframer,
    body_shape,
    check_message,
    full_search_nanoseconds,
)
from fecd.metrics import LineCounter
from fecd.server.service.caller import Caller
from fecd.server.service.capacity import SLICE_NANOSECONDS
from fecd.server.service.entries import Entry
from fecd.server.service.resources import Resources
from fecd.server.service.slices import Cost, slices
from fecd.v1 import messages_pb2 as pb
from fecd.values import LINK_NAME_RULE, CodingError, Message, is_link_name

_CHECK_NANOSECONDS = 2000  # for each message
_MESSAGE_NANOSECONDS = 10_000
_BLOCK_NANOSECONDS = 500
_PIECE_BYTES = 8 << 10
_SLOW_PIECE_BYTES = 256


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
        entry, coder = await self._coder(request.options)
        framer = Framer(coder)
        pools = self._resources.pools
        metrics = self._resources.metrics
        while request is not None:
            self._resources.check_frame_count(len(request.messages))
            read = partial(_checked_messages, request)
            messages = await pools.run(len(request.messages) * _CHECK_NANOSECONDS, read)
            del request, read
            sizes = [len(each.payload) for each in messages]
            for part in slices(sizes, partial(_framing_cost, coder)):
                with self._resources.budget.hold(caller, sum(sizes) + part.cost.size):
                    work = partial(_send_each, framer, part.of(messages))
                    wires = await pools.run(part.cost.nanoseconds, work)
                    metrics.coding.encoded(entry.name, len(wires), sum(part.of(sizes)))
                    metrics.versions.used(entry, len(wires))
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
        entry, coder = await self._coder(request.options)
        line = _Line(self._resources, coder, entry, request.link or caller.link)
        while request is not None:
            self._resources.check_frame_count(len(request.chunks))
            data = b"".join(request.chunks)
            flush = request.flush
            taken = len(request.chunks) + flush
            del request
            with self._resources.budget.hold(caller, len(data)):
                starts = range(0, len(data) or 1, line.piece_bytes)
                for start in starts[:-1]:
                    yield await line.answer(data[start : start + line.piece_bytes])
                yield await line.answer(data[starts[-1] :], flush=flush, taken=taken)
            del data
            request = await anext(requests, None)
        yield await line.answer(b"", flush=True)

    async def _coder(self, options: pb.LineOptions) -> tuple[Entry, BodyCoder]:
        entry = await self._resources.registry.resolve(options.code, options.fingerprint)
        tables = await self._resources.tables(entry.code, "bounded")
        return entry, BodyCoder(entry.code, options.interleave or 1, self._resources.kernel, tables)


def _checked_messages(request: pb.FrameRequest) -> list[Message]:
    return [
        Message(check_message(each.payload, each.address), each.address)
        for each in request.messages
    ]


def _framing_cost(coder: BodyCoder, payload_size: int) -> Cost:
    shape = body_shape(coder.code, coder.interleave, payload_size)
    return Cost(START_BYTES + shape.size, _MESSAGE_NANOSECONDS + shape.blocks * _BLOCK_NANOSECONDS)


def _send_each(framer: Framer, messages: list[Message]) -> list[bytes]:
    return [framer.send(each.payload, each.address) for each in messages]


class _Line:
    """One call of Deframe.

    Even one byte can set off a search for a slip, so all of its work is done on a thread. A code
    whose search is slow gets a thread that no other kind of call needs, and less input at a time.
    """

    def __init__(self, resources: Resources, coder: BodyCoder, entry: Entry, link: str) -> None:
        self._deframer = WatchedDeframer(coder)
        self._counter = LineCounter(resources.metrics.messages, self._deframer, entry.name, link)
        self._count_uses = partial(resources.metrics.versions.used, entry)
        search = full_search_nanoseconds(coder[MAX_PAYLOAD]) * kernel_nanoseconds(resources.kernel)
        is_slow = search > SLICE_NANOSECONDS
        self._pool = resources.pools.slow_lines if is_slow else resources.pools.bulk
        self.piece_bytes = _SLOW_PIECE_BYTES if is_slow else _PIECE_BYTES

    async def answer(
        self, data: bytes, *, flush: bool = False, taken: int = 0
    ) -> pb.DeframeResponse:
        def work() -> list[Message]:
            messages = self._deframer.receive(data)
            return messages + self._deframer.flush() if flush else messages

        found = await self._pool.run(work)
        self._count_uses(len(found))
        counts = pb.MessageCounts(**asdict(self._counter.publish(len(data))))
        messages = [
            pb.Message(
                payload=each.payload,
                address=each.address,
                bits_corrected=each.bits_corrected,
                slips=each.slips,
                lost_before=each.lost_before,
            )
            for each in found
        ]
        return pb.DeframeResponse(messages=messages, counts=counts, taken=taken)
