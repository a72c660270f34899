"""The two-way streams of frames: encoding, decoding, and passing through a channel."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from fecd.client import answers, inputs
from fecd.client.attempts import Attempts
from fecd.client.errors import (
    ConnectionLostError,
    InvalidInputError,
    from_refusal,
)
from fecd.client.exchange import Exchange
from fecd.client.inputs import as_bytes, as_count, as_text
from fecd.client.options import DecodeOptions, EncodeOptions, SetModel, SoftOptions
from fecd.client.outbox import WINDOW_FRAMES, Alone
from fecd.client.results import Received
from fecd.v1 import channel_pb2, frames_pb2
from fecd.values import DecodeResult, FecError, data_room

T = TypeVar("T")

_BYTES_IN_A_SIZE = 4


@dataclass(frozen=True)
class _Masked:
    """A frame with its erasure mask."""

    frame: bytes
    mask: bytes

    def __len__(self) -> int:
        return len(self.frame) + len(self.mask)

    def as_given(self) -> list[Any]:
        return [(self.frame, self.mask)]


@dataclass(frozen=True)
class _UnderNewModel(Alone):
    """The first frame to go through another channel model."""

    frame: bytes
    model: str

    def __len__(self) -> int:
        return len(self.frame) + len(self.model)

    def as_given(self) -> list[Any]:
        return [SetModel(self.model), self.frame]


class CodingExchange(Exchange[T]):
    """What encoding and decoding share: the code, its options, and resuming."""

    def __init__(
        self, source: Any, template: Any, code: str, options: Mapping[str, Any], allowed: Any
    ) -> None:
        super().__init__(source)
        inputs.check_options(options, allowed)
        inputs.apply_options(template, options)
        self.link = options.get("link")
        template.columnar = True
        self._template = template
        self._code = as_text("the code", code)
        self._fingerprint = template.fingerprint
        self._follows_name = not template.fingerprint
        template.fingerprint = ""
        self._too_large: dict[int, FecError] = {}  # by their places in the stream

    def begin(self, attempts: Attempts) -> int:
        self._too_large = {}
        return super().begin(attempts)

    def request(self, first_id: int, items: list[Any], *, opening: bool) -> Any:
        request = type(self._template)(first_id=first_id)
        request.MergeFrom(self._template)
        if opening:
            request.code = self._code
            request.fingerprint = self._fingerprint
            request.follow_name = self._follows_name
        if items and len(items[0]) > data_room(self._max_message_bytes):
            # An empty message goes in its place, and the empty answer marks its turn.
            self._too_large[first_id] = inputs.too_large(len(items[0]), self._max_message_bytes)
        elif items:
            self._add_items(request, items)
        return request

    def receive(self, response: Any) -> list[T | FecError]:
        count = self._count_answers(response)
        if count:
            return self._take_results(response, count)
        if self.outbox.oldest is None:
            return []
        refusal = self._too_large.pop(self.outbox.answered, None)
        check_order(response, self.outbox.answered, is_as_expected=refusal is not None)
        assert refusal
        self.outbox.acknowledge(1)
        return [self._refused(refusal)]

    def _take_results(self, response: Any, count: int) -> list[T | FecError]:
        due = self.outbox.answered
        check_order(response, due, is_as_expected=due not in self._too_large)
        self.outbox.acknowledge(count)
        return self._read(response)

    def _count_answers(self, response: Any) -> int:
        inputs.check_honoured(self._template, response)
        # Sent on resuming, so that another server cannot take the name for an unrelated code.
        self._fingerprint = response.fingerprint or self._fingerprint
        return len(response.results) or len(response.columns.sizes) // _BYTES_IN_A_SIZE

    @abstractmethod
    def _add_items(self, request: Any, items: list[Any]) -> None: ...

    @abstractmethod
    def _read(self, response: Any) -> list[Any]: ...

    def _refused(self, error: FecError) -> T | FecError:
        return error


def check_order(response: Any, due: int, *, is_as_expected: bool) -> None:
    """Raises FecError unless the response answers the frame that is due."""
    if response.first_id != due or not is_as_expected:
        raise FecError(f"the server answered frame {response.first_id} when frame {due} was due")


class EncodeExchange(CodingExchange[bytes]):
    """Payloads in, frames out."""

    method = "EncodeStream"

    def __init__(self, code: str, payloads: Any, options: Mapping[str, Any]) -> None:
        super().__init__(payloads, frames_pb2.EncodeStreamRequest(), code, options, EncodeOptions)

    def prepare(self, item: Any) -> Any:
        return item if type(item) is bytes else as_bytes("payload", item)

    def _add_items(self, request: Any, items: list[Any]) -> None:
        request.payloads.extend(items)

    def _read(self, response: Any) -> list[Any]:
        return read_frames(response)


def read_frames(response: frames_pb2.EncodeStreamResponse) -> list[Any]:
    """Each frame of the answer, or the error that refused its payload."""
    if response.HasField("columns"):
        return answers.encoded_columns(response.columns)
    # Looking at the frame first spares the usual case a call to HasField.
    return [result.frame or _empty_frame_or_error(result) for result in response.results]


def _empty_frame_or_error(result: Any) -> bytes | FecError:
    return from_refusal(result.error) if result.HasField("error") else b""


class DecodeExchange(CodingExchange[DecodeResult]):
    """Frames in, each with or without erasures, and results out."""

    method = "DecodeStream"
    _allowed: Any = DecodeOptions

    def __init__(self, code: str, frames: Any, options: Mapping[str, Any]) -> None:
        super().__init__(frames, frames_pb2.DecodeStreamRequest(), code, options, self._allowed)
        self._has_masks = False

    def prepare(self, item: Any) -> Any:
        if type(item) is bytes:
            return item
        if not (isinstance(item, tuple) and len(item) == 2):
            return as_bytes("frame", item)
        frame, mask = item
        if mask is None:
            return as_bytes("frame", frame)
        self._has_masks = True
        data = as_bytes("frame", frame)
        if isinstance(mask, list | tuple | range | set):
            return _Masked(data, inputs.as_mask(data, erasures=None, erased=mask))
        return _Masked(data, as_bytes("erasure mask", mask))

    def _add_items(self, request: Any, items: list[Any]) -> None:
        if self._has_masks:
            request.erasures.extend(
                item.mask if isinstance(item, _Masked) else b"" for item in items
            )
            items = [item.frame if isinstance(item, _Masked) else item for item in items]
        request.frames.extend(items)

    def _read(self, response: Any) -> list[Any]:
        if response.HasField("columns"):
            return answers.decoded_columns(response.columns).results()
        return answers.decoded(response.results, details=self._template.decoding.details)

    def _refused(self, error: FecError) -> DecodeResult:
        return DecodeResult(error=error)


class SoftExchange(DecodeExchange):
    """Log-likelihood ratios in, and results out."""

    _allowed = SoftOptions

    _sends_int8 = True  # until a server turns out to predate it
    _has_sent_int8 = False

    def prepare(self, item: Any) -> Any:
        return inputs.as_soft_values(item)

    def _add_items(self, request: Any, items: list[Any]) -> None:
        if self._sends_int8 and all(isinstance(item, inputs.Int8Ratios) for item in items):
            self._has_sent_int8 = True
            request.int8_llrs.extend(items)
        else:
            request.llrs.extend(map(inputs.widened, items))

    def receive(self, response: Any) -> list[DecodeResult | FecError]:
        due = self.outbox.answered
        is_unanswered = self.outbox.oldest is not None and due not in self._too_large
        is_empty = not (response.results or response.HasField("columns"))
        if self._sends_int8 and self._has_sent_int8 and is_empty and is_unanswered:
            self._sends_int8 = False
            raise _PredatesInt8Error("the server ignored int8 ratios")
        return super().receive(response)

    def failed(self, attempts: Attempts, failure: Exception) -> float:
        return 0 if isinstance(failure, _PredatesInt8Error) else super().failed(attempts, failure)


class _PredatesInt8Error(ConnectionLostError):
    """The stream must start again, with float32."""


class TransmitExchange(Exchange[Received]):
    """Frames in, and what a channel made of them out."""

    method = "Transmit"
    # Its answers are late on purpose, and a frame's delay starts when it is sent.
    _max_messages = WINDOW_FRAMES

    def __init__(
        self,
        model: str | None,
        frames: Any,
        seed: int | None,
        *,
        schedule: str | None,
        loop: bool,
        truth: bool,
        int8: bool,
    ) -> None:
        super().__init__(frames)
        is_left_out = model is None and schedule is not None
        self._model = "" if is_left_out else as_text("the model", model)
        self._schedule = "" if schedule is None else as_text("the schedule", schedule)
        if schedule == "":
            raise InvalidInputError(
                "the schedule holds no step; write lines such as: 3s bsc(0.001)"
            )
        self._loop = bool(loop)
        self._truth = bool(truth)
        self._int8 = bool(int8)
        self._seed = None if seed is None else as_count("the seed", seed, bits=64)
        self._next_model: str | None = None

    def prepare(self, item: Any) -> Any:
        """A frame for the outbox. A change of model gives None, and travels with the next frame."""
        if isinstance(item, SetModel):
            self._next_model = as_text("the model", item.model)
            return None
        frame = as_bytes("frame to send", item)
        inputs.check_size(len(frame))
        model = self._next_model
        self._next_model = None
        return frame if model is None else _UnderNewModel(frame, model)

    def request(self, first_id: int, items: list[Any], *, opening: bool) -> Any:
        request = channel_pb2.TransmitRequest(
            seed=self._seed, first_id=first_id, truth=self._truth, int8=self._int8
        )
        if items and isinstance(items[0], _UnderNewModel):
            request.model = items[0].model
            items = [items[0].frame]
        elif opening:
            request.model = self._model
            request.schedule = self._schedule
            request.loop = self._loop
        request.frames.extend(items)
        return request

    def receive(self, response: Any) -> list[Received | FecError]:
        self.resumable = False
        is_first = not response.frames
        if is_first and (self._schedule or self._truth) and not response.knows_schedules_and_truth:
            raise InvalidInputError("the server is too old to take a schedule or truth: upgrade it")
        self.outbox.acknowledge(sum(not frame.duplicate for frame in response.frames))
        return [answers.received(frame, response.seed) for frame in response.frames]
