"""Gathers a bound codec's calls of one frame each, so that they share messages.

There is no I/O here. Each codec only sends what a `Batcher` gives it.
"""

import asyncio
import time
from collections import deque
from collections.abc import Mapping
from concurrent.futures import Future
from typing import Any, NamedTuple

from fecd.client import inputs, unary
from fecd.client.errors import UnavailableError
from fecd.client.exchange import Exchange
from fecd.client.exchanges import DecodeExchange, EncodeExchange
from fecd.client.headers import link_headers
from fecd.client.options import EncodeOptions
from fecd.client.outbox import BATCH_BYTES, BATCH_FRAMES
from fecd.client.route import Route

Answer = Future[Any] | asyncio.Future[Any]

_TIMER_SLACK_SECONDS = 0.01


class QueuedCall(NamedTuple):
    """One call's data, where its answer goes, and when it must end."""

    data: bytes
    answer: Answer
    deadline: float | None

    def settle(self, outcome: Any) -> None:
        """Gives the call its result, or raises in it the error that refused it."""
        error = outcome if isinstance(outcome, BaseException) else getattr(outcome, "error", None)
        if self.answer.done():
            return
        if error:
            self.answer.set_exception(error)
        else:
            self.answer.set_result(outcome)


class Batcher:
    """The calls that wait to be encoded, or to be decoded. One batch of them is sent at a time.

    A batch ends by the deadline of its oldest call. So each call has its own timeout, however long
    it waited here.
    """

    def __init__(
        self, route: Route, code: str, options: Mapping[str, Any], *, is_encoding: bool
    ) -> None:
        self.options: Any = options
        self.is_sending = False
        self.waiting: deque[QueuedCall] = deque()
        self._route = route
        self._code = code
        self._is_encoding = is_encoding

    def add(self, given: Any, answer: Answer) -> None:
        """Queues a payload or a frame. Bad input is refused here, where it concerns only its own call."""
        data = inputs.as_bytes("payload" if self._is_encoding else "frame", given)
        inputs.check_size(len(data))
        self.waiting.append(QueuedCall(data, answer, self._route.deadline()))

    def take(self) -> list[QueuedCall]:
        """The oldest calls, as many as fit a message. Those that were cancelled are left out."""
        batch: list[QueuedCall] = []
        size = 0
        while self.waiting and len(batch) < BATCH_FRAMES and size < BATCH_BYTES:
            call = self.waiting.popleft()
            if not call.answer.done():
                batch.append(call)
                size += len(call.data)
        return batch

    def single_call(self, data: bytes) -> unary.Call[Any]:
        """The call for a batch of one, which is quicker than a stream."""
        if self._is_encoding:
            return unary.encode(self._code, data, self.options)
        return unary.decode(self._code, data, None, None, self.options)

    def exchange(self, items: Any) -> Exchange[Any]:
        """The stream for a batch's data."""
        kind = EncodeExchange if self._is_encoding else DecodeExchange
        return kind(self._code, items, self.options)

    def fail(self, batch: list[QueuedCall], error: BaseException) -> None:
        """Ends a batch's unanswered calls. If it ran out of time, those with time left wait again."""
        now = time.monotonic() + _TIMER_SLACK_SECONDS
        has_time = [call.deadline is None or call.deadline > now for call in batch]
        has_timed_out = isinstance(error, UnavailableError) and not has_time[0]
        for call, may_wait in zip(reversed(batch), reversed(has_time), strict=True):
            if has_timed_out and may_wait:
                self.waiting.appendleft(call)
            else:
                call.settle(error)


def batchers(route: Route, code: str, options: Mapping[str, Any]) -> tuple[Batcher, Batcher]:
    """A codec's batchers for encoding and for decoding. Bad options are refused here."""
    link_headers(options["link"])
    DecodeExchange(code, (), options)
    for_encoding = {
        name: options[name] for name in options.keys() & EncodeOptions.__optional_keys__
    }
    encoding = Batcher(route, code, for_encoding, is_encoding=True)
    return encoding, Batcher(route, code, options, is_encoding=False)
