"""A bounded queue between two threads, which can be closed."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")


class ClosableQueue(Generic[T]):
    """A queue of up to `limit` items between two threads, which either may close."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._items: deque[T] = deque()
        self._changed = threading.Condition()
        self.is_closed = False
        self.total_put = 0

    def __len__(self) -> int:
        return len(self._items)

    def put(self, item: T, seconds: float = 0) -> bool:
        """Adds an item, waiting up to `seconds` for room. False if it is still full, or closed."""
        with self._changed:
            has_room = self._changed.wait_for(
                lambda: len(self._items) < self._limit or self.is_closed, seconds
            )
            if not has_room or self.is_closed:
                return False
            self._items.append(item)
            self.total_put += 1
            self._changed.notify_all()
            return True

    def put_back(self, items: list[T]) -> None:
        """Returns items that were taken, to be taken first."""
        with self._changed:
            self._items.extendleft(reversed(items))
            self._changed.notify_all()

    def take(
        self, seconds: float | None = None, unless: Callable[[], bool] = lambda: False
    ) -> T | None:
        """The oldest item. None if none comes in time, or none will, or `unless` is true."""
        with self._changed:
            self._changed.wait_for(lambda: self._items or self.is_closed or unless(), seconds)
            if not self._items or unless():
                return None
            self._changed.notify_all()
            return self._items.popleft()

    def close(self) -> None:
        """No more may be put. What it holds can still be taken."""
        with self._changed:
            self.is_closed = True
            self._changed.notify_all()
