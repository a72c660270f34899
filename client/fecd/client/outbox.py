"""A stream's items, from when the caller gives them until they are answered.

Three parties share an outbox, and each may be a thread:

1. The feeder puts the caller's items in, while there is room.
2. The sender takes whatever is waiting as one message. It never waits for more to come.
3. The receiver acknowledges items as their answers arrive.

Nothing is forgotten until it is answered, so that a new attempt can send it all again.
"""

import bisect
import itertools
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import Any, NamedTuple

from fecd.values import Flush

BATCH_BYTES = 512 << 10
BATCH_FRAMES = 2048
WINDOW_BYTES = 4 << 20
WINDOW_FRAMES = 8192
# A server's cost is per message. So while it has one to answer, frames wait here, where they can
# share the next. Only a large message, or one to a distant server, goes out behind another.
WINDOW_MESSAGES = 8
_LARGE_BYTES = 32 << 10
_LARGE_FRAMES = 128
_SECONDS_FOR_A_MESSAGE = 0.004  # of the quickest round trip
_WAKING_COUNTS = frozenset(1 << power for power in range(8))  # of items that wait


class _Phase(Enum):
    """How far the present attempt has come."""

    NEW = auto()
    OPENED = auto()  # its first message has been taken
    ACCEPTED = auto()  # the server has answered


class Batch(NamedTuple):
    """The items of one message, and the first one's place in the stream."""

    first_id: int
    items: list[Any]


class _SentMessage(NamedTuple):
    end: int  # the place in the stream after its last item
    time: float


class Alone:
    """An item that needs a message to itself."""

    def __len__(self) -> int:
        return 0


class FlushNow(Alone):
    """Stands for a `Flush` among a stream's items."""

    def __init__(self, given: Flush) -> None:
        self.given = given

    def as_given(self) -> list[Flush]:
        """What the caller gave."""
        return [self.given]


class Outbox:
    """The items that are waiting, and those sent but unanswered.

    At most `max_messages` messages are unanswered at once. `split` cuts an item into items of at
    most so many bytes, where it can.
    """

    def __init__(self, max_messages: int, split: Callable[[Any, int], list[Any]]) -> None:
        self.batch_bytes = BATCH_BYTES
        self.on_change: Callable[[], object] = lambda: None  # for waiters that are not threads
        self.source_error: BaseException | None = None
        self._max_messages = max_messages
        self._split = split
        self._lock = threading.Lock()
        self._changed = threading.Condition(self._lock)
        self._waiting: deque[Any] = deque()
        self._sent: deque[Any] = deque()
        self._messages: deque[_SentMessage] = deque()  # those that are unanswered
        self._answered = 0
        # Only the feeder adds to this and to `_waiting`, so it needs the lock only to wake the sender.
        self._given_bytes = 0
        self._sent_bytes = 0  # answered or not
        self._answered_bytes = 0
        self._quickest_answer = math.inf
        self._source_ended = False
        self._closed = False
        self._attempt = 0
        self._phase = _Phase.NEW

    @property
    def has_room(self) -> bool:
        """Whether the feeder may put another item."""
        unanswered = len(self._waiting) + len(self._sent)
        unanswered_bytes = self._given_bytes - self._answered_bytes
        return unanswered < WINDOW_FRAMES and unanswered_bytes < WINDOW_BYTES

    @property
    def complete(self) -> bool:
        """Whether the source has ended, and all that it gave is answered."""
        return self._source_ended and self.idle

    @property
    def idle(self) -> bool:
        """Whether all that was given is answered."""
        with self._lock:
            return not (self._waiting or self._sent)

    @property
    def is_closed(self) -> bool:
        """Whether its stream is over."""
        return self._closed

    @property
    def answered(self) -> int:
        """How many items have been answered."""
        return self._answered

    @property
    def oldest(self) -> Any:
        """The item that is next to be answered, or None."""
        with self._lock:
            return self._sent[0] if self._sent else None

    @property
    def unanswered(self) -> list[Any]:
        """The items that were given and not answered, oldest first."""
        with self._lock:
            return [*self._sent, *self._waiting]

    def put(self, item: Any) -> None:
        """Adds an item. None stands for one that needs no message."""
        if item is None:
            return
        self._given_bytes += len(item)
        self._waiting.append(item)
        if len(self._waiting) in _WAKING_COUNTS:
            with self._lock:
                self._notify()

    def finish(self, error: BaseException | None = None) -> None:
        """Notes the end of the source, and the error that ended it, if any."""
        with self._lock:
            self._source_ended = True
            self.source_error = error
            self._notify()

    def feed(self, source: Iterable[Any], prepare: Callable[[Any], Any]) -> None:
        """Puts in each item of the source, until it ends or the outbox closes.

        It runs on a thread of its own, since the source may wait for an answer before it goes on.
        """
        waiting = self._waiting
        try:
            for given in source:
                # This is `put` and `has_room`, written out. Two more calls for each short
                # frame show in the `service` benchmark.
                item = prepare(given)
                if item is not None:
                    self._given_bytes += len(item)
                    waiting.append(item)
                    if len(waiting) in _WAKING_COUNTS:
                        with self._lock:
                            self._notify()

                is_full = (
                    len(waiting) + len(self._sent) >= WINDOW_FRAMES
                    or self._given_bytes - self._answered_bytes >= WINDOW_BYTES
                )
                if is_full:
                    with self._changed:
                        self._changed.wait_for(lambda: self.has_room or self._closed)
                if self._closed:
                    return
        except BaseException as error:
            self.finish(error)
        else:
            self.finish()

    def rewind(self) -> int:
        """Starts an attempt, which sends all that is unanswered, and ends the one before."""
        with self._lock:
            self._waiting.extendleft(reversed(self._sent))
            self._sent.clear()
            self._messages.clear()
            self._sent_bytes = self._answered_bytes
            self._attempt += 1
            self._phase = _Phase.NEW
            self._notify()
            return self._attempt

    def ready(self, attempt: int) -> bool:
        """Whether `take` would return at once.

        Until the server has accepted the first message, nothing follows it: a write that races with
        a refusal can hide the refusal's cause.
        """
        if self._closed or attempt != self._attempt:
            return True
        has_news = bool(self._waiting) or self._source_ended
        return has_news and (not self._messages or len(self._messages) < self._window())

    def _window(self) -> float:
        """How many messages may be unanswered, with the one that would go now."""
        if self._phase is not _Phase.ACCEPTED:
            return 1
        is_large = (
            len(self._waiting) >= _LARGE_FRAMES
            or self._given_bytes - self._sent_bytes >= _LARGE_BYTES
        )
        if is_large or self._source_ended or self._max_messages > WINDOW_MESSAGES:
            return self._max_messages
        return min(self._quickest_answer / _SECONDS_FOR_A_MESSAGE, self._max_messages)

    def take(self, attempt: int) -> Batch | None:
        """The items of the next message. None when this attempt is done."""
        with self._changed:
            self._changed.wait_for(lambda: self.ready(attempt))
            if self._closed or attempt != self._attempt:
                return None
            is_first = self._phase is _Phase.NEW
            if is_first:
                self._phase = _Phase.OPENED
            if not self._waiting:
                # Even an empty stream sends a message, so that a bad code or option is refused.
                is_empty = is_first and not (self._answered or self.source_error)
                return Batch(0, []) if is_empty else None
            batch = self._take_batch()
            place = self._answered + len(self._sent)
            self._sent.extend(batch)
            self._sent_bytes += sum(map(len, batch))
            self._messages.append(_SentMessage(place + len(batch), time.monotonic()))
            return Batch(place, batch)

    def _take_batch(self) -> list[Any]:
        """As many items as fit one message.

        No Python code runs for each, which small frames need.
        """
        first = self._waiting.popleft()
        if len(first) > self.batch_bytes:
            first, *rest = self._split(first, self.batch_bytes)
            self._waiting.extendleft(reversed(rest))
        room = self.batch_bytes - len(first)
        if isinstance(first, Alone) or room < 0:
            return [first]
        others = _pop_first(self._waiting, min(len(self._waiting), BATCH_FRAMES - 1))
        running_sizes = list(itertools.accumulate(map(len, others)))
        fitting = bisect.bisect_right(running_sizes, room)
        kinds = set(map(type, others))
        if any(issubclass(kind, Alone) for kind in kinds):
            first_alone = next(
                place for place, item in enumerate(others) if isinstance(item, Alone)
            )
            fitting = min(fitting, first_alone)
        self._waiting.extendleft(reversed(others[fitting:]))
        return [first, *others[:fitting]]

    def acknowledge(self, count: int) -> None:
        """Forgets the oldest items, which have been answered."""
        with self._lock:
            self._answered_bytes += sum(map(len, _pop_first(self._sent, count)))
            self._answered += count
            while self._messages and self._messages[0].end <= self._answered:
                round_trip = time.monotonic() - self._messages.popleft().time
                self._quickest_answer = min(self._quickest_answer, round_trip)
            self._phase = _Phase.ACCEPTED
            self._notify()

    def close(self) -> None:
        """Releases the feeder and the sender for good."""
        with self._lock:
            self._closed = True
            self._notify()
            self.on_change = lambda: None

    def _notify(self) -> None:
        self._changed.notify_all()
        self.on_change()


def _pop_first(items: deque[Any], count: int) -> list[Any]:
    """Takes the first `count` items, with no Python code run for each."""
    return list(itertools.starmap(items.popleft, itertools.repeat((), count)))
