"""Each two-way stream: how items become requests, and responses become results. Both clients run these."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from fecd.client import answers, inputs
from fecd.client.attempts import Attempts
from fecd.client.errors import ConnectionLostError, FecError, WrongTypeError, from_frame
from fecd.client.inputs import MAX_MESSAGE_BYTES, SetModel, as_bytes, as_count, as_text
from fecd.client.outbox import WINDOW_FRAMES, WINDOW_MESSAGES, Alone, Outbox
from fecd.client.results import DecodeResult, Received
from fecd.v1 import channel_pb2, frames_pb2

T = TypeVar("T")

_SETTLED_SECONDS = 10


@dataclass(frozen=True)
class _Oversized(Alone):
    """Too large to send. An empty message goes in its place, and the empty answer marks its turn."""

    size: int


@dataclass(frozen=True)
class _Pair:
    """A frame with its erasure mask, or with the model that it is to go through."""

    frame: bytes
    other: Any

    def __len__(self) -> int:
        return len(self.frame) + len(self.other)


class _FirstOfModel(_Pair, Alone):
    pass


class Exchange(ABC, Generic[T]):
    """An error among the results concerns one frame: the iterator raises it and goes on."""

    method: str
    _max_messages = WINDOW_MESSAGES

    def __init__(self, source: Any) -> None:
        if isinstance(source, str | bytes | bytearray) or not (
            hasattr(source, "__iter__") or hasattr(source, "__aiter__")
        ):
            raise WrongTypeError(f"a stream takes an iterable of frames, not one {type(source).__name__}")
        self.source, self.outbox = source, Outbox(self._max_messages)
        self.resumable = True
        self._began = 0.0
        self._awaited: int | None = None  # the item that was next to be answered, at the last look

    def prepare(self, item: Any) -> Any:
        data = item if type(item) is bytes else self._convert(item)
        return data if len(data) <= MAX_MESSAGE_BYTES else _Oversized(len(data))

    def _convert(self, item: Any) -> Any:
        return as_bytes("each item of a stream", item)

    def begin(self) -> int:
        self._began = time.monotonic()
        return self.outbox.rewind()

    @abstractmethod
    def request(self, first_id: int, items: list[Any], *, opening: bool) -> Any: ...

    @abstractmethod
    def receive(self, response: Any) -> list[T | FecError]: ...

    def end(self) -> None:
        """Called when the server ends the stream without an error."""
        if not self.outbox.complete:
            raise ConnectionLostError("the server ended the stream with frames unanswered")

    def is_stalled(self) -> bool:
        """Whether it could resume elsewhere, and has waited for one answer since the last call."""
        awaited_before = self._awaited
        self._awaited = None if self.outbox.oldest is None else self.outbox.answered
        return self.resumable and self._awaited is not None and self._awaited == awaited_before

    def failed(self, attempts: Attempts, failure: Exception) -> float:
        if self.outbox.idle and time.monotonic() - self._began > _SETTLED_SECONDS:
            attempts.succeeded()  # a quiet stream has no answers to show that it was well
        return attempts.failed(failure, resumable=self.resumable)


class _CodingExchange(Exchange[T]):
    def __init__(self, source: Any, template: Any, code: str, options: Mapping[str, Any], allowed: Any) -> None:
        super().__init__(source)
        inputs.check_options(options, allowed)
        inputs.apply_options(template, options)
        self._template, self._code, self._fingerprint = template, as_text("the code", code), template.fingerprint
        template.fingerprint = ""

    def request(self, first_id: int, items: list[Any], *, opening: bool) -> Any:
        request = type(self._template)(first_id=first_id)
        request.MergeFrom(self._template)
        if opening:
            request.code, request.fingerprint = self._code, self._fingerprint
        if items and not isinstance(items[0], _Oversized):
            self._fill(request, items)
        return request

    def receive(self, response: Any) -> list[T | FecError]:
        # Pinned from here on, so that resuming elsewhere cannot change the code.
        self._fingerprint = inputs.honoured(self._template, response).fingerprint or self._fingerprint
        oldest = self.outbox.oldest
        if oldest is None and not response.results:
            return []
        if response.first_id != self.outbox.answered or bool(response.results) == isinstance(oldest, _Oversized):
            raise FecError(f"the server answered frame {response.first_id} when frame {self.outbox.answered} was due")
        self.outbox.acknowledge(len(response.results) or 1)
        return self._read(response.results) if response.results else [self._refused(inputs.too_large(oldest.size))]

    @abstractmethod
    def _fill(self, request: Any, items: list[Any]) -> None: ...

    @abstractmethod
    def _read(self, results: Any) -> list[Any]: ...

    def _refused(self, error: FecError) -> T | FecError:
        return error


class EncodeExchange(_CodingExchange[bytes]):
    method = "EncodeStream"

    def __init__(self, code: str, payloads: Any, options: Mapping[str, Any]) -> None:
        super().__init__(payloads, frames_pb2.EncodeStreamRequest(), code, options, inputs.EncodeOptions)

    def _fill(self, request: Any, items: list[Any]) -> None:
        request.payloads.extend(items)

    def _read(self, results: Any) -> list[Any]:
        return [result.frame or (from_frame(result.error) if result.HasField("error") else b"") for result in results]


class DecodeExchange(_CodingExchange[DecodeResult]):
    method = "DecodeStream"
    _allowed: Any = inputs.DecodeOptions

    def __init__(self, code: str, frames: Any, options: Mapping[str, Any]) -> None:
        super().__init__(frames, frames_pb2.DecodeStreamRequest(), code, options, self._allowed)
        self._has_masks = False

    def _convert(self, item: Any) -> Any:
        if not (isinstance(item, tuple) and len(item) == 2):
            return super()._convert(item)
        if item[1] is None:
            return as_bytes("the frame", item[0])
        self._has_masks = True
        return _Pair(as_bytes("the frame", item[0]), as_bytes("the erasure mask", item[1]))

    def _fill(self, request: Any, items: list[Any]) -> None:
        if self._has_masks:
            request.erasures.extend(item.other if isinstance(item, _Pair) else b"" for item in items)
            items = [item.frame if isinstance(item, _Pair) else item for item in items]
        request.frames.extend(items)

    def _read(self, results: Any) -> list[Any]:
        return answers.decoded(results, details=self._template.decoding.details)

    def _refused(self, error: FecError) -> DecodeResult:
        return DecodeResult(error=error)


class SoftExchange(DecodeExchange):
    _allowed = inputs.SoftOptions

    def prepare(self, item: Any) -> Any:
        return super().prepare(inputs.as_llrs(item))

    def _fill(self, request: Any, items: list[Any]) -> None:
        request.llrs.extend(items)


class TransmitExchange(Exchange[Received]):
    method = "Transmit"
    _max_messages = WINDOW_FRAMES  # its answers are late on purpose, and a frame's delay starts when it is sent

    def __init__(self, model: str, frames: Any, seed: int | None) -> None:
        super().__init__(frames)
        self._model = as_text("the model", model)
        self._seed = None if seed is None else as_count("the seed", seed, bits=64)
        self._next_model: str | None = None

    def prepare(self, item: Any) -> Any:
        """None for a change of model, which travels with the next frame."""
        if isinstance(item, SetModel):
            self._next_model = as_text("the model", item.model)
            return None
        frame = as_bytes("each item of a stream", item)
        if len(frame) > MAX_MESSAGE_BYTES:
            raise inputs.too_large(len(frame))
        model, self._next_model = self._next_model, None
        return frame if model is None else _FirstOfModel(frame, model)

    def request(self, first_id: int, items: list[Any], *, opening: bool) -> Any:
        model = self._model if opening else ""
        if items and isinstance(items[0], _FirstOfModel):
            model, items = items[0].other, [items[0].frame]
        return channel_pb2.TransmitRequest(model=model, seed=self._seed, first_id=first_id, frames=items)

    def receive(self, response: Any) -> list[Received | FecError]:
        self.resumable = False
        self.outbox.acknowledge(sum(not frame.duplicate for frame in response.frames))
        return [answers.received(frame, response.seed) for frame in response.frames]
