"""Calls of one frame each, gathered to travel together. There is no I/O here, so both codecs use it."""

import asyncio
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from fecd.client import inputs
from fecd.client.exchanges import DecodeExchange, EncodeExchange, Exchange
from fecd.client.inputs import as_bytes
from fecd.client.outbox import BATCH_BYTES, BATCH_FRAMES

Answer = Future[Any] | asyncio.Future[Any]
A = TypeVar("A", bound=Answer)


class Waiting(NamedTuple, Generic[A]):
    """One call's data, and where its answer goes."""

    data: bytes
    answer: A


class Gathering(Generic[A]):
    """The calls that wait to go one way. `exchange` makes the stream for a list of their data.

    `is_travelling` is whether a batch is under way, after which the next will be taken.
    """

    def __init__(self, exchange: Callable[[Any], Exchange[Any]]) -> None:
        self.exchange = exchange
        self.is_travelling = False
        self.waiting: deque[Waiting[A]] = deque()

    def take(self) -> list[Waiting[A]]:
        """The oldest calls, as many as fit a message. Those that were cancelled are left out."""
        batch: list[Waiting[A]] = []
        size = 0
        while self.waiting and len(batch) < BATCH_FRAMES and size < BATCH_BYTES:
            call = self.waiting.popleft()
            if not call.answer.done():
                batch.append(call)
                size += len(call.data)
        return batch


def gatherings(code: str, options: Mapping[str, Any]) -> tuple[Gathering[Any], Gathering[Any]]:
    """Those for encoding and for decoding. `options` are for decoding."""
    encoding = partial(EncodeExchange, code, options={})
    decoding = partial(DecodeExchange, code, options=options)
    return Gathering(encoding), Gathering(decoding)


def checked(what: str, given: Any) -> bytes:
    """As bytes. Bad input is refused here, where it concerns only its own call."""
    data = as_bytes(what, given)
    inputs.check_size(len(data))
    return data


def settle(answer: Answer, outcome: Any) -> None:
    """Gives a call its result, or raises in it the error that refused it."""
    error = outcome if isinstance(outcome, BaseException) else getattr(outcome, "error", None)
    if answer.done():
        return
    if error:
        answer.set_exception(error)
    else:
        answer.set_result(outcome)
