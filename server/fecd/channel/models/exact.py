"""Exactly w errors, at random places, in each n bits of the stream."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fecd.channel.models.events import Events
from fecd.channel.models.signal import BitModel, Positions, Signal
from fecd.coding.checks import check_range

_BATCH_BITS = 1 << 16


@dataclass(frozen=True)
class Exact(BitModel):
    """Exactly w flipped bits in each block of n: `exact(w, n)`."""

    w: int
    n: int

    def __post_init__(self) -> None:
        check_range("exact's n", self.n, 1, 1 << 20)
        check_range("exact's w", self.w, 0, self.n)

    def start(self, rng: np.random.Generator) -> Callable[[Signal], None]:
        def batches() -> Iterator[Positions]:
            starts = self.n * np.arange(1 + _BATCH_BITS // self.n)[:, None]
            while True:
                # The places of a row's w smallest draws are a uniform choice.
                draws = rng.random((len(starts), self.n))
                chosen = draws.argpartition(self.w - 1, axis=1)[:, : self.w]
                yield np.sort((chosen + starts).ravel())
                starts += self.n * len(starts)

        errors = Events(batches())
        return lambda signal: signal.flip(errors.take(signal.bits)) if self.w else None

    @property
    def memory(self) -> float:
        return self.n
