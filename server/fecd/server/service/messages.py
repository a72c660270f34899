"""Frame and Deframe: messages on a serial line."""

from collections.abc import AsyncIterator
from dataclasses import asdict
from functools import partial

from fecd.coding.algebra import cut
from fecd.framing import MAX_PAYLOAD, BodyCoder, Framer, WatchedDeframer, check_message
from fecd.metrics import LineCounter
from fecd.server.service.caller import Caller
from fecd.server.service.capacity import SLICE_NANOSECONDS
from fecd.server.service.resources import Resources
from fecd.server.service.slices import Cost, slices
from fecd.v1 import messages_pb2 as pb
from fecd.values import LINK_NAME_RULE, CodingError, Message, is_link_name

_MESSAGE_NANOSECONDS = 10_000
_BYTE_NANOSECONDS = 3000  # on a noisy line, with its searches for slips
_LEAST_PIECE_BYTES = 256
_QUICK_BODY_BYTES = 1024  # with longer bodies, one search for a slip is too slow for the event loop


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
        name, coder = await self._coder(request.options)
        framer = Framer(coder)
        while request is not None:
            self._resources.check_frame_count(len(request.messages))
            messages = [
                (check_message(each.payload, each.address), each.address)
                for each in request.messages
            ]
            del request
            sizes = [len(payload) for payload, _ in messages]
            for part in slices(
                sizes, lambda size: Cost(framer.wire_size(size), _MESSAGE_NANOSECONDS)
            ):
                with self._resources.budget.hold(caller, sum(sizes) + part.cost.size):
                    work = partial(_send_each, framer, part.of(messages))
                    wires = await self._resources.lanes.run(part.cost.nanoseconds, work)
                    self._resources.metrics.coding.encoded(name, len(wires), sum(part.of(sizes)))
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
        name, coder = await self._coder(request.options)
        line = _Line(self._resources, coder, name, request.link or caller.link)
        while request is not None:
            self._resources.check_frame_count(len(request.chunks))
            data = b"".join(request.chunks)
            flush = request.flush
            taken = len(request.chunks) + flush
            del request
            with self._resources.budget.hold(caller, len(data)):
                *earlier, last = list(cut([data], line.piece_bytes)) or [b""]
                for piece in earlier:
                    yield await line.answer(piece)
                yield await line.answer(last, flush=flush, taken=taken)
            del data, earlier
            request = await anext(requests, None)
        yield await line.answer(b"", flush=True)

    async def _coder(self, options: pb.LineOptions) -> tuple[str, BodyCoder]:
        entry = await self._resources.registry.resolve(options.code, options.fingerprint)
        tables = await self._resources.tables(entry.code, "bounded")
        return entry.name, BodyCoder(
            entry.code, options.interleave or 1, self._resources.kernel, tables
        )


def _send_each(framer: Framer, messages: list[tuple[bytes, int]]) -> list[bytes]:
    return [framer.send(payload, address) for payload, address in messages]


class _Line:
    """One call of Deframe."""

    def __init__(self, resources: Resources, coder: BodyCoder, code_name: str, link: str) -> None:
        self._lanes = resources.lanes
        self._deframer = WatchedDeframer(coder)
        self._counter = LineCounter(resources.metrics.messages, self._deframer, code_name, link)
        is_quick = coder[MAX_PAYLOAD].size <= _QUICK_BODY_BYTES and coder.code.has_syndrome_table
        is_quick |= coder.code.symbol_bits == 8 and coder.interleave == 1
        self._least_nanoseconds = 0 if is_quick else SLICE_NANOSECONDS
        self.piece_bytes = (
            int(SLICE_NANOSECONDS // _BYTE_NANOSECONDS) if is_quick else _LEAST_PIECE_BYTES
        )

    async def answer(
        self, data: bytes, *, flush: bool = False, taken: int = 0
    ) -> pb.DeframeResponse:
        def work() -> list[Message]:
            messages = self._deframer.receive(data)
            return messages + self._deframer.flush() if flush else messages

        nanoseconds = max(_BYTE_NANOSECONDS * len(data), self._least_nanoseconds)
        found = await self._lanes.run(nanoseconds, work)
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
