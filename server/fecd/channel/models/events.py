"""Endless random positions, drawn in fixed batches so that how they are read changes nothing."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from fecd.channel.models.signal import Positions

BATCH = 4096
_NEVER = 2.0**48  # a gap that no run reaches, and that a batch can sum without overflow


def geometric(rng: np.random.Generator, p: float) -> Positions:
    """A batch of waits, each the number of failures before a success of chance p."""
    if p in (0, 1):
        return np.full(BATCH, 0 if p else _NEVER, np.int64)
    waits = rng.standard_exponential(BATCH)
    waits *= min(-1 / math.log1p(-p), 1e200)
    return np.minimum(waits, _NEVER, out=waits).astype(np.int64)


class Events:
    """Takes positions from rising batches, each counted from the start of the stream."""

    def __init__(self, batches: Iterator[Positions]) -> None:
        self._batches = batches
        self._pending = np.empty(0, np.int64)
        self._start = 0

    def take(self, length: int) -> Positions:
        """The positions within the next `length` bits, counted from the first of them."""
        end = self._start + length
        parts = []
        while not self._pending.size or self._pending[-1] < end:
            parts.append(self._pending)
            self._pending = next(self._batches)
        cut = np.searchsorted(self._pending, end)
        taken = np.concatenate([*parts, self._pending[:cut]])
        taken -= self._start
        self._pending = self._pending[cut:]
        self._start = end
        return taken


def independent(rng: np.random.Generator, p: float) -> Events:
    """Each position with chance p. The cost is per event, not per bit."""

    def batches() -> Iterator[Positions]:
        last = -1
        while True:
            positions = np.cumsum(geometric(rng, p) + 1) + last
            last = positions[-1]
            yield positions

    return Events(batches())


class Runs:
    """The positions inside bursts. `draw` gives a batch of gaps, and the bursts' lengths."""

    def __init__(
        self, draw: Callable[[], tuple[Positions, Positions]], *, start_inside: bool = False
    ) -> None:
        def edges() -> Iterator[Positions]:
            last = 0
            gaps, lengths = draw()
            if start_inside:
                gaps[0] = 0
            while True:
                batch = np.cumsum(np.column_stack([gaps, lengths]).ravel()) + last
                last = batch[-1]
                yield batch
                gaps, lengths = draw()

        self._edges = Events(edges())
        self._inside = False

    def take(self, length: int) -> Positions:
        """The positions within the next `length` bits that are inside a burst."""
        edges = np.concatenate([np.zeros(int(self._inside), np.int64), self._edges.take(length)])
        self._inside = len(edges) % 2 == 1
        starts = edges[::2]
        ends = np.append(edges, length)[1::2]
        sizes = ends - starts
        inside: Positions = np.arange(sizes.sum()) + np.repeat(ends - np.cumsum(sizes), sizes)
        return inside
