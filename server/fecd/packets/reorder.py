"""Puts numbered items back in order."""

from collections import OrderedDict
from collections.abc import Iterator
from typing import Generic, TypeVar

T = TypeVar("T")


class ReorderBuffer(Generic[T]):
    """Holds an item only while an earlier one is missing. `next` is the number that it waits for.

    >>> buffer = ReorderBuffer(0)
    >>> buffer.put(1, "b"), buffer.put(3, "d"), buffer.put(0, "a"), buffer.skip_to(3)
    ([], [], ['a', 'b'], (['d'], 1))
    """

    def __init__(self, first: int) -> None:
        self.next = first
        self._held: OrderedDict[int, tuple[T, float]] = OrderedDict()  # the longest held first
        self.numbers = self._held.keys()  # of the items that it holds, at any time

    def __len__(self) -> int:
        return len(self._held)

    def __iter__(self) -> Iterator[T]:
        return (item for item, _ in self._held.values())

    @property
    def longest_held(self) -> tuple[int, float] | None:
        """The number of the item that has waited longest, and the time when it came."""
        for number, (_, since) in self._held.items():
            return number, since
        return None

    def put(self, number: int, item: T, now: float = 0.0) -> list[T]:
        """Takes a new item, numbered `next` or later. Gives those that are now in order."""
        if number != self.next:
            self._held[number] = item, now
            return []
        self.next += 1
        return [item, *self._take_run()]

    def skip_to(self, number: int) -> tuple[list[T], int]:
        """Stops waiting for anything before `number`.

        Gives the items set free, and how many never came.
        """
        if number <= self.next:
            return [], 0
        passed = range(self.next, number)
        # Whichever is shorter: an outage can pass millions of numbers.
        candidates = passed if len(passed) <= len(self._held) else sorted(self._held)
        items = [
            self._held.pop(each)[0] for each in candidates if each < number and each in self._held
        ]
        self.next = number
        return items + self._take_run(), len(passed) - len(items)

    def _take_run(self) -> list[T]:
        run = []
        while self.next in self._held:
            run.append(self._held.pop(self.next)[0])
            self.next += 1
        return run
