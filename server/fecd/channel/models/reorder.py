"""Holds a frame back, with chance p, so that the next one overtakes it."""

from dataclasses import dataclass

import numpy as np

from fecd.channel.models.signal import Fate, FrameModel
from fecd.channel.models.stage import Stage, Stateless
from fecd.coding.algebra import check_probability


@dataclass(frozen=True)
class Reorder(FrameModel):
    """Frames that come out of order: `reorder(p)`."""

    p: float

    def __post_init__(self) -> None:
        check_probability("reorder's p", self.p)

    def start(self, rng: np.random.Generator) -> Stage["Reorder"]:
        return Stateless(self, rng, Reorder._apply)

    def _apply(self, fate: Fate, rng: np.random.Generator) -> None:
        fate.held_back |= rng.random() < self.p
