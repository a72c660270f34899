"""A bounded table of those who spoke lately."""

import math
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")


class Recent(Generic[K, V]):
    """A bounded table that keeps the entries that were heard from last.

    `forget` is told of each entry that leaves, and whether that was to make room.
    """

    def __init__(self, limit: int, forget: Callable[[V, bool], object]) -> None:
        self._limit = limit
        self._forget = forget
        self._entries: OrderedDict[K, tuple[V, float]] = OrderedDict()  # the longest silent first

    def __len__(self) -> int:
        return len(self._entries)

    def values(self) -> list[V]:
        """All of them, the longest silent first."""
        return [value for value, _ in self._entries.values()]

    def get(self, key: K) -> V | None:
        """Its value, if it has one."""
        entry = self._entries.get(key)
        return entry[0] if entry else None

    def touch(self, key: K, now: float) -> V | None:
        """Its value, if it has one. It then counts as heard from at `now`."""
        entry = self._entries.get(key)
        if entry is None:
            return None
        if entry[1] != now:
            self._entries[key] = entry[0], now
            self._entries.move_to_end(key)
        return entry[0]

    def add(self, key: K, value: V, now: float) -> V:
        """Adds an entry, in place of the longest silent if the table is full.

        Gives the value back.
        """
        if len(self._entries) >= self._limit:
            self._forget(self._entries.popitem(last=False)[1][0], True)
        self._entries[key] = value, now
        return value

    def pop(self, key: K) -> V | None:
        """Takes an entry out, without telling `forget`."""
        entry = self._entries.pop(key, None)
        return entry[0] if entry else None

    def make_room(self, may_leave: Callable[[V], bool]) -> bool:
        """Forgets the longest silent of those that may leave, if there is one."""
        for key, (value, _) in self._entries.items():
            if may_leave(value):
                del self._entries[key]
                self._forget(value, True)
                return True
        return False

    def expire(self, heard_before: float = math.inf) -> None:
        """Forgets those last heard before this time, which by default is all."""
        while self._entries and next(iter(self._entries.values()))[1] < heard_before:
            self._forget(self._entries.popitem(last=False)[1][0], False)
