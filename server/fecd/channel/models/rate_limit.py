"""A line of limited speed: each frame waits for those before it, then takes its own time."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fecd.channel.models.signal import MAX_QUEUED_FRAMES, Fate, FrameModel
from fecd.coding.checks import check_range


@dataclass(frozen=True)
class RateLimit(FrameModel):
    """A line of limited speed. With `limit`, a frame that finds that many in the queue is lost.

    Each of a proxy's connections has its own line, unless it is `shared`.
    """

    bits_per_second: float
    shared: bool = False
    limit: int | None = None

    def __post_init__(self) -> None:
        check_range("rate_limit's bits_per_second", self.bits_per_second, 1, 1e15)
        if self.limit is not None:
            check_range("rate_limit's limit", self.limit, 1, MAX_QUEUED_FRAMES)

    @property
    def keeps_byte_streams_whole(self) -> bool:
        return self.limit is None

    @property
    def name(self) -> str:
        return "rate_limit" if self.limit is None else "rate_limit(limit=N)"

    def start(self, rng: np.random.Generator) -> Callable[[Fate], None]:
        # When each of the latest frames leaves the line.
        departures: deque[float] = deque([-math.inf], maxlen=self.limit or 1)

        def apply(fate: Fate) -> None:
            is_full = len(departures) == self.limit and departures[0] > fate.due
            fate.lost |= is_full
            if not fate.lost:
                fate.due = max(departures[-1], fate.due) + 8 * fate.size / self.bits_per_second
                departures.append(fate.due)

        return apply
