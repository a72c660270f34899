"""Which datagrams a simulation loses: drawn from the `loss` model, or replayed from a trace."""

from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np

from fecd.channel.chain import Channel
from fecd.channel.link import Link
from fecd.channel.models import GilbertElliott, Loss
from fecd.channel.simulation.estimate import CLUSTER_MEMORIES
from fecd.coding.algebra import Bits, ceil_div
from fecd.values import CodingError


class Losses(ABC):
    """Says which datagrams are lost. Those `independent_after` apart count as independent."""

    def __init__(self, loss: Loss) -> None:
        after_delivery, after_loss = loss.chances
        self._model = GilbertElliott(after_delivery, 1 - after_loss, 0, 1)
        self.independent_after = CLUSTER_MEMORIES * self._model.memory if loss.burst else 0

    @abstractmethod
    def draw(self, count: int) -> Bits:
        """A 1 for each of the next datagrams that is lost."""


class DrawnLosses(Losses):
    """Draws the fates of datagrams, as the bits of a channel with two states."""

    def __init__(self, loss: Loss, seed: int, branch: int) -> None:
        super().__init__(loss)
        self._link = Link(Channel.of(self._model), seed, branch)

    def draw(self, count: int) -> Bits:
        return np.unpackbits(self._link.damage(bytes(ceil_div(count, 8))).data, count=count)


class ReplayedLosses(Losses):
    """Replays a trace, which has a byte for each datagram."""

    def __init__(self, trace: bytes) -> None:
        super().__init__(nearest_loss(trace))
        self._marks = np.frombuffer(trace, np.uint8)
        self._place = 0

    def draw(self, count: int) -> Bits:
        start = self._place
        self._place += count
        return self._marks.take(np.arange(start, self._place), mode="wrap")


@lru_cache(1)
def nearest_loss(trace: bytes) -> Loss:
    """The model with the trace's share of losses and mean run. Raises CodingError for a bad trace."""
    lost = trace.count(1)
    if lost + trace.count(0) < len(trace):
        raise CodingError("each byte of a trace must be 0 or 1")

    share = lost / len(trace)
    if share in (0, 1):
        return Loss(share)
    runs = trace.count(b"\0\1") + trace[0]
    return Loss(share, max(lost / runs, 1.001 * share / (1 - share)))
