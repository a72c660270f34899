"""Loses a share p of the frames: independently, or in runs of mean length `burst`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fecd.channel.signal import Fate, FrameModel
from fecd.coding.algebra import check_probability
from fecd.coding.checks import check_range


@dataclass(frozen=True)
class Loss(FrameModel):
    p: float
    burst: float | None = None

    def __post_init__(self) -> None:
        check_probability("loss's p", self.p)
        if self.burst is not None:
            check_range("loss's burst", self.burst, 1, 1e9)
            check_range(f"with runs of {self.burst}, loss's p", self.p, 0, self.burst / (self.burst + 1))

    @property
    def chances(self) -> tuple[float, float]:
        """Of a loss after a delivery, and after a loss."""
        return (self.p / (1 - self.p) / self.burst, 1 - 1 / self.burst) if self.burst else (self.p, self.p)

    def start(self, rng: np.random.Generator) -> Callable[[Fate], None]:
        after_delivery, after_loss = self.chances
        chance = self.p

        def apply(fate: Fate) -> None:
            nonlocal chance
            lost = rng.random() < chance
            chance = after_loss if lost else after_delivery
            fate.lost |= lost

        return apply
