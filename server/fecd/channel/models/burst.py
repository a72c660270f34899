"""Bursts of a fixed length. One starts with chance p at each bit between them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fecd.channel.models.events import BATCH, Runs, geometric, independent
from fecd.channel.models.signal import BitModel, Signal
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

    def start(self, rng: np.random.Generator) -> Callable[[Signal], None]:
        gap_rng, error_rng = rng.spawn(2)
        bursts = Runs(lambda: (geometric(gap_rng, self.p), np.full(BATCH, self.length)))
        errors = independent(error_rng, self.density)

        def apply(signal: Signal) -> None:
            inside = bursts.take(signal.bits)
            signal.flip(inside[errors.take(len(inside))])

        return apply

    @property
    def memory(self) -> float:
        return self.length
