"""The streams of a serial line's messages. They have state, so once answered they cannot resume."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fecd.client import answers, inputs
from fecd.client.errors import LimitError
from fecd.client.exchange import Exchange
from fecd.client.inputs import as_bytes, as_count, as_text
from fecd.client.options import DeframeOptions, FrameOptions
from fecd.client.outbox import FlushNow
from fecd.v1 import messages_pb2
from fecd.values import FecError, Flush, Message, MessageCounts, StandardFrame

# The server refuses a whole request for one payload that is too long. So that the payloads before
# it are still answered, the client refuses it first, unless the spec names one of these formats.
_FORMATS_WITH_LONG_PAYLOADS = ("ccsds",)
_MAX_PAYLOAD = 255
_FLOAT_BYTES = 4


@dataclass(frozen=True)
class _Addressed:
    payload: bytes
    address: int

    def __len__(self) -> int:
        return len(self.payload)

    def as_given(self) -> list[Message]:
        return [Message(self.payload, self.address)]


def _line_options(code: str, options: Mapping[str, Any]) -> messages_pb2.LineOptions:
    return messages_pb2.LineOptions(
        code=as_text("the code", code),
        fingerprint=as_text("fingerprint", options.get("fingerprint", "")),
        interleave=as_count("interleave", options.get("interleave", 1), low=1),
    )


class FrameExchange(Exchange[bytes]):
    """Payloads in, the bytes of their messages out."""

    method = "Frame"

    def __init__(self, code: str, payloads: Any, options: Mapping[str, Any]) -> None:
        super().__init__(payloads)
        inputs.check_options(options, FrameOptions)
        self._options = _line_options(code, options)
        name = code.partition("(")[0].strip().lower()
        self._may_be_long = name in _FORMATS_WITH_LONG_PAYLOADS
        self._address = as_count("address", options.get("address", 0), bits=8)

    def prepare(self, item: Any) -> Any:
        is_message = isinstance(item, Message)
        payload = as_bytes("payload", item.payload if is_message else item)
        if len(payload) > _MAX_PAYLOAD and not self._may_be_long:
            raise LimitError(
                f"the payload's size in bytes is {len(payload)}, over the limit of {_MAX_PAYLOAD}"
            )
        return _Addressed(
            payload, as_count("address", item.address, bits=8) if is_message else self._address
        )

    def request(self, first_id: int, items: list[Any], *, opening: bool) -> Any:
        messages = [
            messages_pb2.Message(payload=each.payload, address=each.address) for each in items
        ]
        return messages_pb2.FrameRequest(
            options=self._options if opening else None, messages=messages
        )

    def receive(self, response: Any) -> list[bytes | FecError]:
        self.resumable = False
        self.outbox.acknowledge(len(response.wires))
        return list(response.wires)


class DeframeExchange(Exchange[Message]):
    """A line's bytes in, messages out. `counts` are the deframer's, as of the last answer."""

    method = "Deframe"

    def __init__(self, code: str, chunks: Any, options: Mapping[str, Any]) -> None:
        super().__init__(chunks)
        inputs.check_options(options, DeframeOptions)
        link = as_text("link", options.get("link") or "")
        self._opening = messages_pb2.DeframeRequest(options=_line_options(code, options), link=link)
        self.counts = MessageCounts()

    def prepare(self, item: Any) -> Any:
        if isinstance(item, Flush):
            return FlushNow(item)
        return as_bytes("chunk", item)

    def split(self, item: Any, size: int) -> list[Any]:
        return [item[start : start + size] for start in range(0, len(item), size)]

    def request(self, first_id: int, items: list[Any], *, opening: bool) -> Any:
        flush = bool(items) and isinstance(items[0], FlushNow)
        request = messages_pb2.DeframeRequest(flush=flush, chunks=() if flush else items)
        request.keep_unfinished = flush and items[0].given.keep_unfinished
        if opening:
            request.MergeFrom(self._opening)
        return request

    def receive(self, response: Any) -> list[Message | FecError]:
        self.resumable = False
        self.counts = answers.to_result(MessageCounts, response.counts)
        self.outbox.acknowledge(response.taken)
        return list(map(_read_message, response.messages))


class SoftDeframeExchange(DeframeExchange):
    """A line's soft values in, a standard's frames out."""

    def prepare(self, item: Any) -> Any:
        return FlushNow(item) if isinstance(item, Flush) else inputs.as_soft_values(item)

    def split(self, item: Any, size: int) -> list[Any]:
        whole_values = size - size % _FLOAT_BYTES
        return list(map(type(item), super().split(item, whole_values)))

    def request(self, first_id: int, items: list[Any], *, opening: bool) -> Any:
        are_int8 = all(isinstance(item, inputs.Int8Ratios) for item in items)
        chunks = items if are_int8 else list(map(inputs.widened, items))
        request = super().request(first_id, chunks, opening=opening)
        request.chunk_format = (
            messages_pb2.CHUNK_FORMAT_INT8 if are_int8 else messages_pb2.CHUNK_FORMAT_FLOAT32
        )
        return request


def _read_message(message: messages_pb2.Message) -> Message:
    if not message.HasField("origin"):
        return Message(
            message.payload,
            message.address,
            message.bits_corrected,
            message.slips,
            message.lost_before,
        )
    return StandardFrame(
        message.payload,
        bits_corrected=message.bits_corrected,
        position=message.origin.position,
        bytes_corrected=message.origin.bytes_corrected,
        inverted=message.origin.inverted,
    )
