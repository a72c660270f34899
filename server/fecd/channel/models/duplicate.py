"""Duplicated frames."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fecd.channel.models.signal import Fate, FrameModel
from fecd.coding.algebra import check_probability


@dataclass(frozen=True)
class Duplicate(FrameModel):
    """Delivers a frame twice, with the same damage."""

    p: float

    def __post_init__(self) -> None:
        check_probability("duplicate's p", self.p)

    def start(self, rng: np.random.Generator) -> Callable[[Fate], None]:
        def apply(fate: Fate) -> None:
            fate.duplicated |= rng.random() < self.p

        return apply
