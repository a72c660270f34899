"""A line of limited speed: each frame waits for those before it, then takes its own time."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fecd.channel.models.signal import Fate, FrameModel
from fecd.coding.checks import check_range


@dataclass(frozen=True)
class RateLimit(FrameModel):
    """With `shared`, all of a proxy's connections have one line each way.

    Otherwise each has its own.
    """

    bits_per_second: float
    shared: bool = False

    keeps_byte_streams_whole = True

    def __post_init__(self) -> None:
        check_range("rate_limit's bits_per_second", self.bits_per_second, 1, 1e15)

    def start(self, rng: np.random.Generator) -> Callable[[Fate], None]:
        free_at = -math.inf

        def apply(fate: Fate) -> None:
            nonlocal free_at
            if not fate.lost:
                fate.due = free_at = max(free_at, fate.due) + 8 * fate.size / self.bits_per_second

        return apply
