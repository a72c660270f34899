"""Puts random bytes before a frame, as a radio with an open squelch does."""

from dataclasses import dataclass

import numpy as np

from fecd.channel.models.signal import INSERTED, ByteModel, Fate
from fecd.channel.models.stage import Stage, Stateless
from fecd.coding.algebra import check_probability
from fecd.coding.checks import check_range

_MOST_BYTES = 256


@dataclass(frozen=True)
class Chatter(ByteModel):
    """With chance p, a frame gets from 1 to `bytes` random bytes before it."""

    p: float
    bytes: int = 16

    def __post_init__(self) -> None:
        check_probability("chatter's p", self.p)
        check_range("chatter's bytes", self.bytes, 1, _MOST_BYTES)

    def start(self, rng: np.random.Generator) -> Stage["Chatter"]:
        return Stateless(self, rng, Chatter._apply)

    def _apply(self, fate: Fate, rng: np.random.Generator) -> None:
        if not fate.continues and rng.random() < self.p:
            count = int(rng.integers(1, self.bytes + 1))
            fate.data = rng.bytes(count) + fate.data
            fate.bytes_of_chatter += count
            if fate.origins is not None:
                fate.origins = np.concatenate([np.full(count, INSERTED), fate.origins])
