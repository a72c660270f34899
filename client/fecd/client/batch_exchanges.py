"""`encode_many` and `decode_many`. They run on the streams, with a whole message as each item.

So they resume as streams do, and no Python code runs for each frame.
"""

import bisect
import itertools
import operator
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from fecd.client import answers, inputs
from fecd.client.attempts import Attempts
from fecd.client.errors import InvalidInputError
from fecd.client.exchanges import CodingExchange, check_order, read_frames
from fecd.client.inputs import as_bytes_list
from fecd.client.options import DecodeOptions, EncodeOptions
from fecd.client.outbox import BATCH_BYTES, BATCH_FRAMES, Alone
from fecd.v1 import frames_pb2
from fecd.values import DecodeResults, FecError, erased_masks

T = TypeVar("T")


@dataclass(frozen=True)
class _Message(Alone):
    """The frames of one message, with their masks if there are any."""

    frames: list[bytes]
    masks: list[bytes]
    size: int

    def __len__(self) -> int:
        return self.size

    def as_given(self) -> list[bytes]:
        return self.frames


class BatchExchange(CodingExchange[T]):
    """A list of frames, sent as a stream.

    Each result is a part of the whole. A message's parts are given only once it is all answered.
    """

    def prepare(self, item: Any) -> Any:
        return item

    def split(self, item: Any, size: int) -> list[Any]:
        return _as_messages(item.frames, item.masks, size)

    def begin(self, attempts: Attempts) -> int:
        self._parts: list[T | FecError] = []
        self._answered = 0  # of the oldest message's frames
        return super().begin(attempts)

    @abstractmethod
    def joined(self, parts: list[T]) -> T:
        """The whole result."""

    def _take_results(self, response: Any, count: int) -> list[T | FecError]:
        oldest = self.outbox.oldest
        due = self.outbox.answered + self._answered
        self._answered += count
        fits = oldest is not None and self._answered <= len(oldest.frames)
        check_order(response, due, is_as_expected=fits)
        self._parts += self._read(response)
        if self._answered < len(oldest.frames):
            return []

        parts = self._parts
        self._parts = []
        self._answered = 0
        self.outbox.acknowledge(1)
        return parts


class EncodeManyExchange(BatchExchange[list[bytes]]):
    """Payloads in, lists of frames out."""

    method = "EncodeStream"

    def __init__(self, code: str, payloads: Any, options: Mapping[str, Any]) -> None:
        messages = _as_messages(as_bytes_list("payload", payloads), [])
        super().__init__(messages, frames_pb2.EncodeStreamRequest(), code, options, EncodeOptions)

    def joined(self, parts: list[list[bytes]]) -> list[bytes]:
        return list(itertools.chain.from_iterable(parts))

    def _add_items(self, request: Any, items: list[Any]) -> None:
        request.payloads.extend(items[0].frames)

    def _read(self, response: Any) -> list[Any]:
        frames = read_frames(response)
        refusals = (
            [frame for frame in frames if isinstance(frame, FecError)] if response.results else []
        )
        return refusals or [frames]


class DecodeManyExchange(BatchExchange[DecodeResults]):
    """Frames in, and their results out."""

    method = "DecodeStream"

    def __init__(
        self, code: str, frames: Any, erasures: Any, erased: Any, options: Mapping[str, Any]
    ) -> None:
        listed = as_bytes_list("frame", frames)
        masks = []
        if erased is not None:
            masks = erased_masks(erased, listed, erasures, InvalidInputError)
        elif erasures is not None:
            masks = as_bytes_list(
                "erasure mask", (b"" if mask is None else mask for mask in erasures)
            )
            if len(masks) != len(listed):
                raise InvalidInputError(
                    f"there are {len(listed)} frames but {len(masks)} erasure masks"
                )
        request = frames_pb2.DecodeStreamRequest()
        super().__init__(_as_messages(listed, masks), request, code, options, DecodeOptions)

    def joined(self, parts: list[DecodeResults]) -> DecodeResults:
        return DecodeResults.joined(parts)

    def _add_items(self, request: Any, items: list[Any]) -> None:
        request.frames.extend(items[0].frames)
        request.erasures.extend(items[0].masks)

    def _read(self, response: Any) -> list[Any]:
        if response.HasField("columns"):
            return [DecodeResults(answers.decoded_columns(response.columns))]
        results = answers.decoded(response.results, details=self._template.decoding.details)
        return [each.error for each in results if each.error] or [DecodeResults.of(results)]


def _as_messages(
    frames: list[bytes], masks: list[bytes], batch_bytes: int = BATCH_BYTES
) -> list[_Message]:
    """Cuts frames into messages. Raises LimitError for a frame that no server could take."""
    sizes = list(map(len, frames))
    if masks:
        sizes = list(map(operator.add, sizes, map(len, masks)))

    messages = []
    start = 0
    while start < len(frames):
        count = BATCH_FRAMES
        size = sum(sizes[start : start + count])
        if size > batch_bytes:
            running = list(itertools.accumulate(sizes[start : start + count]))
            count = max(bisect.bisect_right(running, batch_bytes), 1)
            size = running[count - 1]
            inputs.check_size(size)
        messages.append(_Message(frames[start : start + count], masks[start : start + count], size))
        start += count
    return messages
