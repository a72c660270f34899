"""The binary erasure channel."""

from dataclasses import dataclass

import numpy as np

from fecd.channel.models.events import Independent
from fecd.channel.models.signal import BitModel, Signal
from fecd.channel.models.stage import Stage
from fecd.coding.algebra import check_probability


@dataclass(frozen=True)
class BinaryErasure(BitModel):
    """The binary erasure channel, `bec(p)`: each bit is erased with chance p."""

    p: float

    def __post_init__(self) -> None:
        check_probability("bec's p", self.p)

    def start(self, rng: np.random.Generator) -> Stage["BinaryErasure"]:
        return _Erasures(self, rng)


class _Erasures(Stage[BinaryErasure]):
    def __init__(self, model: BinaryErasure, rng: np.random.Generator) -> None:
        super().__init__(model, rng)
        self._places = Independent(rng, model.p)

    def retune(self, model: BinaryErasure) -> None:
        super().retune(model)
        self._places = self._places.with_chance(model.p)

    def __call__(self, signal: Signal) -> None:
        signal.erase(self._places.take(signal.bits))
