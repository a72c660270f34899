"""The part of an endless stream that is still needed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class Tape:
    """Items that are known by their place in the stream. `items` has those from `start` to `end`."""

    def __init__(self, dtype: type[np.generic]) -> None:
        self.items: NDArray[Any] = np.empty(0, dtype)
        self.start = 0
        self.end = 0

    def append(self, more: NDArray[Any]) -> None:
        """Takes a copy of the next items."""
        self.items = np.concatenate([self.items, more])
        self.end += len(more)

    def read(self, start: int, count: int) -> NDArray[Any]:
        """The items from this place, or as many of them as have come."""
        return self.items[start - self.start : start - self.start + count]

    def forget_before(self, place: int) -> None:
        """Lets go of the earlier items."""
        self.items = self.items[place - self.start :]
        self.start = place
