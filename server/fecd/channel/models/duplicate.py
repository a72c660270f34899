"""Duplicated frames."""

from dataclasses import dataclass

import numpy as np

from fecd.channel.models.signal import Fate, FrameModel
from fecd.channel.models.stage import Stage, Stateless
from fecd.coding.algebra import check_probability


@dataclass(frozen=True)
class Duplicate(FrameModel):
    """Delivers a frame twice, with the same damage."""

    p: float

    def __post_init__(self) -> None:
        check_probability("duplicate's p", self.p)

    def start(self, rng: np.random.Generator) -> Stage["Duplicate"]:
        return Stateless(self, rng, Duplicate._apply)

    def _apply(self, fate: Fate, rng: np.random.Generator) -> None:
        fate.duplicated |= rng.random() < self.p
