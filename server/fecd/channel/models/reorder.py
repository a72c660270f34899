"""Holds a frame back, with chance p, so that the next one overtakes it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fecd.channel.models.signal import Fate, FrameModel
from fecd.coding.algebra import check_probability


@dataclass(frozen=True)
class Reorder(FrameModel):
    """Frames that come out of order: `reorder(p)`."""

    p: float

    def __post_init__(self) -> None:
        check_probability("reorder's p", self.p)

    def start(self, rng: np.random.Generator) -> Callable[[Fate], None]:
        def apply(fate: Fate) -> None:
            fate.held_back |= rng.random() < self.p

        return apply
