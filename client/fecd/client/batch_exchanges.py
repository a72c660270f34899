"""`encode_many` and `decode_many`. They run on the streams, with a whole message as each item.

So they resume as streams do, and no Python code runs for each frame.
"""

import bisect
import itertools
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from fecd.client import answers, inputs
from fecd.client.errors import InvalidInputError
from fecd.client.exchanges import CodingExchange, check_turn, read_frames
from fecd.client.inputs import as_bytes_list
from fecd.client.options import DecodeOptions, EncodeOptions
from fecd.client.outbox import BATCH_BYTES, BATCH_FRAMES, Alone
from fecd.v1 import frames_pb2
from fecd.values import DecodeResults, FecError

T = TypeVar("T")


@dataclass(frozen=True)
class _Message(Alone):
    """The frames of one message, with their masks if there are any."""

    frames: list[bytes]
    masks: list[bytes]
    size: int

    def __len__(self) -> int:
        return self.size


class _BatchExchange(CodingExchange[T]):
    """Each result is a part of the whole. A message's parts are given only once it is all answered."""

    def prepare(self, item: Any) -> Any:
        return item

    def begin(self) -> int:
        self._parts: list[T | FecError] = []
        self._answered = 0  # of the oldest message's frames
        return super().begin()

    def receive(self, response: Any) -> list[T | FecError]:
        count = self._count_answers(response)
        oldest = self.outbox.oldest
        if oldest is None and not count:
            return []

        due = self.outbox.answered + self._answered
        self._answered += count
        fits = oldest is not None and count > 0 and self._answered <= len(oldest.frames)
        check_turn(response, due, is_as_expected=fits)
        self._parts += self._read(response)
        if self._answered < len(oldest.frames):
            return []

        parts = self._parts
        self._parts = []
        self._answered = 0
        self.outbox.acknowledge(1)
        return parts


class EncodeManyExchange(_BatchExchange[list[bytes]]):
    """Payloads in, lists of frames out."""

    method = "EncodeStream"

    def __init__(self, code: str, payloads: Any, options: Mapping[str, Any]) -> None:
        messages = _as_messages(as_bytes_list("payload", payloads), [])
        super().__init__(messages, frames_pb2.EncodeStreamRequest(), code, options, EncodeOptions)

    def _add_items(self, request: Any, items: list[Any]) -> None:
        request.payloads.extend(items[0].frames)

    def _read(self, response: Any) -> list[Any]:
        frames = read_frames(response)
        refusals = (
            [frame for frame in frames if isinstance(frame, FecError)] if response.results else []
        )
        return refusals or [frames]


class DecodeManyExchange(_BatchExchange[DecodeResults]):
    """Frames in, and their results out."""

    method = "DecodeStream"

    def __init__(self, code: str, frames: Any, erasures: Any, options: Mapping[str, Any]) -> None:
        listed = as_bytes_list("frame", frames)
        masks = []
        if erasures is not None:
            masks = as_bytes_list(
                "erasure mask", [b"" if mask is None else mask for mask in erasures]
            )
            if len(masks) != len(listed):
                raise InvalidInputError(
                    f"there are {len(listed)} frames but {len(masks)} erasure masks"
                )
        request = frames_pb2.DecodeStreamRequest()
        super().__init__(_as_messages(listed, masks), request, code, options, DecodeOptions)

    def _add_items(self, request: Any, items: list[Any]) -> None:
        request.frames.extend(items[0].frames)
        request.erasures.extend(items[0].masks)

    def _read(self, response: Any) -> list[Any]:
        if response.HasField("columns"):
            return [DecodeResults(answers.decoded_columns(response.columns))]
        results = answers.decoded(response.results, details=self._template.decoding.details)
        return [each.error for each in results if each.error] or [DecodeResults.of(results)]


def _as_messages(frames: list[bytes], masks: list[bytes]) -> list[_Message]:
    """Raises LimitError, before anything is sent, for a frame that no message can hold."""
    sizes = list(map(len, frames))
    if masks:
        sizes = list(map(operator.add, sizes, map(len, masks)))

    messages = []
    start = 0
    while start < len(frames):
        count = BATCH_FRAMES
        size = sum(sizes[start : start + count])
        if size > BATCH_BYTES:
            running = list(itertools.accumulate(sizes[start : start + count]))
            count = max(bisect.bisect_right(running, BATCH_BYTES), 1)
            size = running[count - 1]
            inputs.check_size(size)
        messages.append(_Message(frames[start : start + count], masks[start : start + count], size))
        start += count
    return messages
