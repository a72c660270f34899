"""Exactly w errors, at random places, in each n bits of the stream."""

from dataclasses import dataclass

import numpy as np

from fecd.channel.models.events import Events
from fecd.channel.models.signal import BitModel, Positions, Signal
from fecd.channel.models.stage import Stage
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

    def start(self, rng: np.random.Generator) -> Stage["Exact"]:
        return _ExactErrors(self, rng)

    @property
    def memory(self) -> float:
        return self.n

    @property
    def nanoseconds_to_start(self) -> float:
        return 30 * (self.n + _BATCH_BITS)


class _Places(Events):
    def __init__(self, model: Exact, rng: np.random.Generator) -> None:
        super().__init__()
        self._model = model
        self._rng = rng
        self._block_starts = model.n * np.arange(1 + _BATCH_BITS // model.n)[:, None]

    def _next_batch(self) -> Positions:
        w = self._model.w
        n = self._model.n
        starts = self._block_starts
        self._block_starts = starts + n * len(starts)
        # The places of a row's w smallest draws are a uniform choice.
        draws = self._rng.random((len(starts), n))
        chosen = draws.argpartition(w - 1, axis=1)[:, :w]
        return np.sort((chosen + starts).ravel())


class _ExactErrors(Stage[Exact]):
    def __init__(self, model: Exact, rng: np.random.Generator) -> None:
        super().__init__(model, rng)
        self._places = _Places(model, rng)

    def retune(self, model: Exact) -> None:
        """Starts a new block."""
        super().retune(model)
        self._places = _Places(model, self._rng)

    def __call__(self, signal: Signal) -> None:
        if self.model.w:
            signal.flip(self._places.take(signal.bits))
