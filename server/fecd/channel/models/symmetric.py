"""The binary symmetric channel."""

from dataclasses import dataclass

import numpy as np

from fecd.channel.models.events import Independent
from fecd.channel.models.signal import BitModel, Signal
from fecd.channel.models.stage import Stage
from fecd.coding.algebra import check_probability


@dataclass(frozen=True)
class BinarySymmetric(BitModel):
    """The binary symmetric channel, `bsc(p)`: each bit flips with chance p."""

    p: float

    def __post_init__(self) -> None:
        check_probability("bsc's p", self.p)

    def start(self, rng: np.random.Generator) -> Stage["BinarySymmetric"]:
        return _Flips(self, rng)

    @property
    def nanoseconds_per_byte(self) -> float:
        return 200 * self.p

    @property
    def flip_probability(self) -> float:
        return self.p


class _Flips(Stage[BinarySymmetric]):
    def __init__(self, model: BinarySymmetric, rng: np.random.Generator) -> None:
        super().__init__(model, rng)
        self._places = Independent(rng, model.p)

    def retune(self, model: BinarySymmetric) -> None:
        super().retune(model)
        self._places = self._places.with_chance(model.p)

    def __call__(self, signal: Signal) -> None:
        signal.flip(self._places.take(signal.bits))
