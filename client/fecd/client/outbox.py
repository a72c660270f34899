"""A stream's frames, from when the caller gives them until they are answered."""

import bisect
import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

BATCH_BYTES, BATCH_FRAMES = 512 << 10, 2048
WINDOW_BYTES, WINDOW_FRAMES = 4 << 20, 8192
# A server's cost is per message. When it falls behind, frames queue here, where they can still share one.
WINDOW_MESSAGES = 8


class Alone:
    """An item that needs a message to itself."""

    def __len__(self) -> int:
        return 0


class Outbox:
    """Shared by the feeder, the sender and the receiver, which may be three threads.

    The sender takes whatever is waiting, and never waits for more frames. Nothing is forgotten until it is
    answered, so that all of it can be sent again.
    """

    def __init__(self, max_messages: int) -> None:
        self._max_messages = max_messages
        self.on_change: Callable[[], object] = lambda: None  # for waiters that are not threads
        self.source_error: BaseException | None = None
        self._lock = threading.Lock()
        self._changed = threading.Condition(self._lock)
        self._waiting: deque[Any] = deque()
        self._sent: deque[Any] = deque()
        self._message_ends: deque[int] = deque()  # of those unanswered, as places in the stream
        # Only the feeder adds to the first two, so it needs the lock only to wake the sender.
        self._given = self._given_bytes = self._answered = self._answered_bytes = self._attempt = 0
        self._opened = False
        self._finished = self._closed = self._accepted = False

    @property
    def has_room(self) -> bool:
        return self._given_bytes - self._answered_bytes < WINDOW_BYTES and self._given - self._answered < WINDOW_FRAMES

    @property
    def complete(self) -> bool:
        return self._finished and self.idle

    @property
    def idle(self) -> bool:
        return self._given == self._answered

    @property
    def answered(self) -> int:
        return self._answered

    @property
    def oldest(self) -> Any:
        with self._lock:
            return self._sent[0] if self._sent else None

    def put(self, item: Any) -> None:
        if item is None:
            return
        self._given_bytes += len(item)
        self._given += 1
        self._waiting.append(item)
        if len(self._waiting) == 1:
            with self._lock:
                self._notify()

    def finish(self, error: BaseException | None = None) -> None:
        with self._lock:
            self._finished, self.source_error = True, error
            self._notify()

    def feed(self, source: Iterable[Any], prepare: Callable[[Any], Any]) -> None:
        """Runs on a thread of its own, since the source may wait for an answer before it goes on."""
        try:
            for item in source:
                self.put(prepare(item))
                if not self.has_room:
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
            self._message_ends.clear()
            self._attempt += 1
            self._accepted = self._opened = False
            self._notify()
            return self._attempt

    def ready(self, attempt: int) -> bool:
        """Whether `take` would return at once.

        Until the server has accepted the first message, nothing follows it: a write that races with
        a refusal can hide the refusal's cause.
        """
        if self._closed or attempt != self._attempt:
            return True
        window = self._max_messages if self._accepted else 1
        return len(self._message_ends) < window and (bool(self._waiting) or self._finished)

    def take(self, attempt: int) -> tuple[int, list[Any]] | None:
        """The next batch and its place in the stream, or None when this attempt has no more to send."""
        with self._changed:
            self._changed.wait_for(lambda: self.ready(attempt))
            waiting = self._waiting
            if self._closed or attempt != self._attempt:
                return None
            first, self._opened = not self._opened, True
            if not waiting:
                # Even a stream with nothing in it sends a message, so that a bad code or option is refused.
                return (0, []) if first and not (self._answered or self.source_error) else None
            batch = [waiting.popleft()]
            room = -1 if isinstance(batch[0], Alone) else BATCH_BYTES - len(batch[0])
            others = _popped(waiting, min(len(waiting), BATCH_FRAMES - 1) * (room >= 0))
            fitting = bisect.bisect_right(list(itertools.accumulate(map(len, others))), room)
            if any(issubclass(kind, Alone) for kind in set(map(type, others))):
                fitting = min(fitting, next(at for at, item in enumerate(others) if isinstance(item, Alone)))
            batch += others[:fitting]
            waiting.extendleft(reversed(others[fitting:]))
            place = self._answered + len(self._sent)
            self._sent.extend(batch)
            self._message_ends.append(place + len(batch))
            return place, batch

    def acknowledge(self, count: int) -> None:
        with self._lock:
            self._answered_bytes += sum(map(len, _popped(self._sent, count)))
            self._answered += count
            while self._message_ends and self._message_ends[0] <= self._answered:
                self._message_ends.popleft()
            self._accepted = True
            self._notify()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._notify()
            self.on_change = lambda: None

    def _notify(self) -> None:
        self._changed.notify_all()
        self.on_change()


def _popped(items: deque[Any], count: int) -> list[Any]:
    """The first of them, with no Python code run for each."""
    return list(itertools.starmap(items.popleft, itertools.repeat((), count)))
