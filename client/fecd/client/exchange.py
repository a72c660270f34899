"""What every two-way stream has: a source, an outbox, and the rules for resuming.

An exchange turns items into requests, and responses into results. It makes no call itself, so both
clients run the same ones.
"""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Generic, Protocol, TypeVar

from fecd.client.attempts import Attempts
from fecd.client.errors import (
    ConnectionLostError,
    MessageTooLargeError,
    WrongTypeError,
)
from fecd.client.outbox import BATCH_BYTES, WINDOW_MESSAGES, Outbox
from fecd.values import MAX_MESSAGE_BYTES, MESSAGE_BYTES_HEADER, FecError, data_room

T = TypeVar("T")
C = TypeVar("C")

_SETTLED_SECONDS = 10


def _as_given(item: Any) -> list[Any]:
    return list(item.as_given()) if hasattr(item, "as_given") else [item]


class Counting(Protocol[C]):
    """An exchange that keeps the server's latest counts."""

    counts: C


class Exchange(ABC, Generic[T]):
    """One stream's items and results.

    An error among its results concerns one frame: the iterator raises it and goes on.
    """

    method: str
    link: str | None = None
    _max_messages = WINDOW_MESSAGES

    def __init__(self, source: Any) -> None:
        is_iterable = hasattr(source, "__iter__") or hasattr(source, "__aiter__")
        is_flat_array = getattr(source, "ndim", 0) == 1 and getattr(source, "itemsize", 0) == 1
        if not is_iterable or is_flat_array or isinstance(source, str | bytes | bytearray):
            raise WrongTypeError(
                f"a stream takes an iterable of frames, not one {type(source).__name__}"
            )
        self.source = source if hasattr(source, "__aiter__") else iter(source)
        self.outbox = Outbox(self._max_messages, self.split)
        self.resumable = True
        self._max_message_bytes = MAX_MESSAGE_BYTES
        self._limit_was_lowered = False  # in this attempt
        self._began = 0.0
        self._awaited: int | None = None  # the item that was next to be answered, at the last look
        self._unanswered: list[Any] = []
        self._listing = threading.Lock()
        self._feeder: threading.Thread | None = None

    @abstractmethod
    def prepare(self, item: Any) -> Any:
        """One of the caller's items, as the outbox holds it."""

    def split(self, item: Any, size: int) -> list[Any]:
        """An item as several of at most `size` bytes. Most kinds cannot be cut."""
        return [item]

    def feed_from_a_thread(self) -> None:
        """Starts to read a source that is not asynchronous."""

        def feed() -> None:
            self.outbox.feed(self.source, self.prepare)
            if self.outbox.is_closed:
                self._list_unanswered()

        self._feeder = threading.Thread(target=feed, name="fecd stream input", daemon=True)
        self._feeder.start()

    @property
    def unanswered(self) -> list[Any]:
        """What was taken from the source and not answered, in a form that a new stream takes.

        A read of the source cannot be called off. If one gives an item later, that joins the list.
        """
        return self._list_unanswered()

    def remaining(self) -> Iterator[Any]:
        """What is unanswered, and then what the source has left, with nothing lost between."""
        known = self.unanswered[:]
        yield from known
        if self._feeder:
            self._feeder.join()
        yield from self.unanswered[len(known) :]
        yield from self.source

    def _list_unanswered(self) -> list[Any]:
        with self._listing:
            self._unanswered[:] = [
                given for item in self.outbox.unanswered for given in _as_given(item)
            ]
        return self._unanswered

    def begin(self, attempts: Attempts) -> int:
        """Starts an attempt, and returns its number."""
        self._began = time.monotonic()
        self._limit_was_lowered = False
        self._fit_batches(attempts.channels.max_message_bytes)
        return self.outbox.rewind()

    def learn_limit(self, attempts: Attempts, headers: Any) -> None:
        """Takes the server's max_message_bytes from the headers of its answer."""
        limit = int(dict(tuple(headers or ())).get(MESSAGE_BYTES_HEADER, MAX_MESSAGE_BYTES))
        self._limit_was_lowered = limit < self._max_message_bytes
        self._max_message_bytes = attempts.channels.max_message_bytes = limit
        self._fit_batches(limit)

    def _fit_batches(self, max_message_bytes: int) -> None:
        self.outbox.batch_bytes = min(BATCH_BYTES, data_room(max_message_bytes))

    @abstractmethod
    def request(self, first_id: int, items: list[Any], *, opening: bool) -> Any:
        """The message for these items. The `opening` one of an attempt carries the settings."""

    @abstractmethod
    def receive(self, response: Any) -> list[T | FecError]:
        """The results in a response. Their items leave the outbox."""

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
        """The seconds to wait before resuming. Raises if the stream cannot resume."""
        is_too_large = isinstance(attempts.error_for(failure), MessageTooLargeError)
        if is_too_large and self._limit_was_lowered and self.resumable:
            return 0  # it was sent before the limit was known
        if self.outbox.idle and time.monotonic() - self._began > _SETTLED_SECONDS:
            attempts.succeeded()  # a quiet stream has no answers to show that it was well
        return attempts.failed(failure, resumable=self.resumable)
