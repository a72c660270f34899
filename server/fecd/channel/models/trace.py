"""Replays what a real link did to its packets. It has no spec, since a spec never names a file."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fecd.channel.models.delay import MAX_DELAY_MS
from fecd.channel.models.signal import Fate, FrameModel


@dataclass(frozen=True, eq=False)
class Trace(FrameModel):
    """For each packet in the order sent: whether it was `lost`, and its delay in seconds.

    `delays` is None if they are unknown. After the last packet, a replay starts again.
    """

    lost: NDArray[np.bool_]
    delays: NDArray[np.float64] | None = None

    def start(self, rng: np.random.Generator) -> Callable[[Fate], None]:
        place = 0

        def apply(fate: Fate) -> None:
            nonlocal place
            if self.lost[place]:
                fate.lost = True
            elif self.delays is not None:
                fate.due += min(float(self.delays[place]), MAX_DELAY_MS / 1000)
                fate.may_overtake = True
            place = (place + 1) % len(self.lost)

        return apply
