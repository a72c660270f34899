"""Bursts from a good state and a bad one. The mean stay in the bad state is 1 / p_good bits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fecd.channel.models.events import Runs, geometric, independent
from fecd.channel.models.signal import BitModel, Signal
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

    def start(self, rng: np.random.Generator) -> Callable[[Signal], None]:
        state_rng, good_rng, bad_rng = rng.spawn(3)
        bad_state = Runs(
            lambda: (geometric(state_rng, self.p_bad) + 1, geometric(state_rng, self.p_good) + 1),
            start_inside=rng.random() * (self.p_bad + self.p_good) < self.p_bad,
        )
        good_errors = independent(good_rng, self.error_good)
        bad_errors = independent(bad_rng, self.error_bad)

        def apply(signal: Signal) -> None:
            bad = bad_state.take(signal.bits)
            background = good_errors.take(signal.bits)
            outside = background[~np.isin(background, bad, assume_unique=True)]
            signal.flip(np.concatenate([bad[bad_errors.take(len(bad))], outside]))

        return apply

    @property
    def memory(self) -> float:
        return 1 / max(self.p_bad + self.p_good, 1e-15)
