"""Bursts of a fixed length. One starts with chance p at each bit between them."""

from dataclasses import dataclass

import numpy as np

from fecd.channel.models.events import BATCH, Independent, Runs, geometric
from fecd.channel.models.signal import BitModel, Positions, Signal
from fecd.channel.models.stage import Stage
from fecd.coding.algebra import check_probability
from fecd.coding.checks import check_range


@dataclass(frozen=True)
class Burst(BitModel):
    """Bursts of `length` bits, in which each bit flips with chance `density`."""

    length: int
    p: float
    density: float = 1.0

    def __post_init__(self) -> None:
        check_range("burst's length", self.length, 1, 1 << 30)
        check_probability("burst's p", self.p)
        check_probability("burst's density", self.density)

    def start(self, rng: np.random.Generator) -> Stage["Burst"]:
        return _Bursts(self, rng)

    @property
    def memory(self) -> float:
        return self.length


class _Bursts(Stage[Burst]):
    def __init__(self, model: Burst, rng: np.random.Generator) -> None:
        gap_rng, error_rng = rng.spawn(2)
        super().__init__(model, gap_rng)
        self._bursts = Runs(self._draw)
        self._errors = Independent(error_rng, model.density)

    def _draw(self) -> tuple[Positions, Positions]:
        return geometric(self._rng, self.model.p), np.full(BATCH, self.model.length)

    def retune(self, model: Burst) -> None:
        super().retune(model)
        left = self._bursts.bits_left
        self._bursts = Runs(self._draw, start_inside=left is not None, first_length=left)
        self._errors = self._errors.with_chance(model.density)

    def __call__(self, signal: Signal) -> None:
        inside = self._bursts.take(signal.bits)
        signal.flip(inside[self._errors.take(len(inside))])
