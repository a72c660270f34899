"""Bursts from a good state and a bad one. The mean stay in the bad state is 1 / p_good bits."""

from dataclasses import dataclass

import numpy as np

from fecd.channel.models.events import Independent, Runs, geometric
from fecd.channel.models.signal import BitModel, Positions, Signal
from fecd.channel.models.stage import Stage
from fecd.coding.algebra import check_probability


@dataclass(frozen=True)
class GilbertElliott(BitModel):
    """A channel that moves between a good state and a bad one, each with its own error rate.

    `p_bad` and `p_good` are the chances, at each bit, of moving to that state.
    """

    p_bad: float
    p_good: float
    error_good: float = 0.0
    error_bad: float = 0.5

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_probability(f"gilbert_elliott's {name}", value)

    def start(self, rng: np.random.Generator) -> Stage["GilbertElliott"]:
        return _TwoStates(self, rng)

    @property
    def memory(self) -> float:
        return 1 / max(self.p_bad + self.p_good, 1e-15)


class _TwoStates(Stage[GilbertElliott]):
    def __init__(self, model: GilbertElliott, rng: np.random.Generator) -> None:
        state_rng, good_rng, bad_rng = rng.spawn(3)
        super().__init__(model, state_rng)
        starts_bad = rng.random() * (model.p_bad + model.p_good) < model.p_bad
        self._bad_state = Runs(self._draw, start_inside=starts_bad)
        self._good_errors = Independent(good_rng, model.error_good)
        self._bad_errors = Independent(bad_rng, model.error_bad)

    def _draw(self) -> tuple[Positions, Positions]:
        model = self.model
        return geometric(self._rng, model.p_bad) + 1, geometric(self._rng, model.p_good) + 1

    def retune(self, model: GilbertElliott) -> None:
        super().retune(model)
        self._bad_state = Runs(self._draw, start_inside=self._bad_state.next_is_inside)
        self._good_errors = self._good_errors.with_chance(model.error_good)
        self._bad_errors = self._bad_errors.with_chance(model.error_bad)

    def __call__(self, signal: Signal) -> None:
        bad = self._bad_state.take(signal.bits)
        background = self._good_errors.take(signal.bits)
        outside = background[~np.isin(background, bad, assume_unique=True)]
        signal.flip(np.concatenate([bad[self._bad_errors.take(len(bad))], outside]))
