"""Loses a share p of the frames: independently, or in runs of mean length `burst`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fecd.channel.models.signal import Fate, FrameModel
from fecd.coding.algebra import check_probability
from fecd.coding.checks import check_range


@dataclass(frozen=True)
class Loss(FrameModel):
    """Lost frames, one by one or in runs: `loss(p, burst=LENGTH)`."""

    p: float
    burst: float | None = None

    def __post_init__(self) -> None:
        check_probability("loss's p", self.p)
        if self.burst is not None:
            check_range("loss's burst", self.burst, 1, 1e9)
            check_range(
                f"with runs of {self.burst}, loss's p", self.p, 0, self.burst / (self.burst + 1)
            )

    @property
    def chances(self) -> tuple[float, float]:
        """The chance of a loss after a delivery, and after a loss."""
        if not self.burst:
            return self.p, self.p
        return self.p / (1 - self.p) / self.burst, 1 - 1 / self.burst

    def start(self, rng: np.random.Generator) -> Callable[[Fate], None]:
        after_delivery, after_loss = self.chances
        chance = self.p

        def apply(fate: Fate) -> None:
            nonlocal chance
            lost = rng.random() < chance
            chance = after_loss if lost else after_delivery
            fate.lost |= lost

        return apply
