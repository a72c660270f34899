"""Delays each frame by ms, give or take up to jitter_ms. Frames keep their order."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fecd.channel.models.signal import Fate, FrameModel
from fecd.coding.checks import check_range


@dataclass(frozen=True)
class Delay(FrameModel):
    """`delay(ms, jitter_ms)`. The jitter is uniform."""

    ms: float
    jitter_ms: float = 0.0

    keeps_byte_streams_whole = True

    def __post_init__(self) -> None:
        check_range("delay's ms", self.ms, 0, 60_000)
        check_range("delay's jitter_ms", self.jitter_ms, 0, self.ms)

    def start(self, rng: np.random.Generator) -> Callable[[Fate], None]:
        def apply(fate: Fate) -> None:
            fate.due += (self.ms + self.jitter_ms * (2 * rng.random() - 1)) / 1000

        return apply
