"""Loses a share p of the frames: independently, or in runs of mean length `burst`."""

from dataclasses import dataclass

import numpy as np

from fecd.channel.models.signal import Fate, FrameModel
from fecd.channel.models.stage import Stage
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

    def start(self, rng: np.random.Generator) -> Stage["Loss"]:
        return _Losses(self, rng)


class _Losses(Stage[Loss]):
    _last_was_lost: bool | None = None

    def __call__(self, fate: Fate) -> None:
        last = self._last_was_lost
        chance = self.model.p if last is None else self.model.chances[last]
        self._last_was_lost = self._rng.random() < chance
        fate.lost |= self._last_was_lost
