"""Delays each frame by ms, with jitter around that."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fecd.channel.models.signal import Fate, FrameModel
from fecd.channel.models.stage import Stage, Stateless
from fecd.coding.checks import check_range, quoted
from fecd.values import CodingError

MAX_DELAY_MS = 60_000
_PARETO_SHAPE = 3  # as netem's

# Each has a mean of 0. The uniform one reaches 1 each way, and the others have a standard deviation of 1.
_JITTERS: dict[str, Callable[[np.random.Generator], float]] = {
    "uniform": lambda rng: 2 * rng.random() - 1,
    "normal": lambda rng: rng.standard_normal(),
    "pareto": lambda rng: (2 * rng.pareto(_PARETO_SHAPE) - 1) / math.sqrt(3),
}


@dataclass(frozen=True)
class Delay(FrameModel):
    """A delay for each frame, with jitter around it. Frames keep their order unless `reorder` is set."""

    ms: float
    jitter_ms: float = 0.0
    distribution: str = "uniform"
    reorder: bool = False

    def __post_init__(self) -> None:
        check_range("delay's ms", self.ms, 0, MAX_DELAY_MS)
        check_range("delay's jitter_ms", self.jitter_ms, 0, self.ms)
        if self.distribution not in _JITTERS:
            raise CodingError(
                f"delay's distribution is {quoted(self.distribution)}, not one of {', '.join(_JITTERS)}"
            )

    @property
    def keeps_byte_streams_whole(self) -> bool:
        return not self.reorder

    @property
    def name(self) -> str:
        return "delay(reorder=true)" if self.reorder else "delay"

    def start(self, rng: np.random.Generator) -> Stage["Delay"]:
        return Stateless(self, rng, Delay._apply)

    def _apply(self, fate: Fate, rng: np.random.Generator) -> None:
        ms = self.ms + self.jitter_ms * _JITTERS[self.distribution](rng)
        fate.due += min(max(ms, 0), self.ms + MAX_DELAY_MS) / 1000
        fate.may_overtake |= self.reorder
