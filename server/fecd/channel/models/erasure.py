"""The binary erasure channel."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fecd.channel.models.events import independent
from fecd.channel.models.signal import BitModel, Signal
from fecd.coding.algebra import check_probability


@dataclass(frozen=True)
class BinaryErasure(BitModel):
    """The binary erasure channel, `bec(p)`: each bit is erased with chance p."""

    p: float

    def __post_init__(self) -> None:
        check_probability("bec's p", self.p)

    def start(self, rng: np.random.Generator) -> Callable[[Signal], None]:
        erasures = independent(rng, self.p)
        return lambda signal: signal.erase(erasures.take(signal.bits))
