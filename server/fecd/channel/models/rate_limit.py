"""A line of limited speed: each frame waits for those before it, then takes its own time."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Self

import numpy as np

from fecd.channel.models.signal import MAX_QUEUED_FRAMES, Fate, FrameModel
from fecd.channel.models.stage import Stage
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

    def start(self, rng: np.random.Generator) -> Stage["RateLimit"]:
        return _Line(self, rng)


class _Line(Stage[RateLimit]):
    def __init__(self, model: RateLimit, rng: np.random.Generator) -> None:
        super().__init__(model, rng)
        # When each of the latest frames leaves the line.
        self._departures: deque[float] = deque([-math.inf], maxlen=model.limit or 1)

    def retune(self, model: RateLimit) -> None:
        if model.limit != self.model.limit:
            self._departures = deque(self._departures, maxlen=model.limit or 1)
        super().retune(model)

    def inherit(self, earlier: Self) -> None:
        self._departures.extend(earlier._departures)

    def __call__(self, fate: Fate) -> None:
        departures = self._departures
        is_full = len(departures) == self.model.limit and departures[0] > fate.due
        fate.lost |= is_full
        if not fate.lost:
            fate.due = max(departures[-1], fate.due) + 8 * fate.size / self.model.bits_per_second
            departures.append(fate.due)
