"""The binary symmetric channel."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fecd.channel.models.events import independent
from fecd.channel.models.signal import BitModel, Signal
from fecd.coding.algebra import check_probability


@dataclass(frozen=True)
class BinarySymmetric(BitModel):
    """The binary symmetric channel, `bsc(p)`: each bit flips with chance p."""

    p: float

    def __post_init__(self) -> None:
        check_probability("bsc's p", self.p)

    def start(self, rng: np.random.Generator) -> Callable[[Signal], None]:
        errors = independent(rng, self.p)
        return lambda signal: signal.flip(errors.take(signal.bits))

    @property
    def nanoseconds_per_byte(self) -> float:
        return 200 * self.p

    @property
    def flip_probability(self) -> float:
        return self.p
