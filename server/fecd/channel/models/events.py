"""Endless random positions, drawn in fixed batches so that how they are read changes nothing."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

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


class Events(ABC):
    """Takes positions from rising batches, each counted from the start of the stream."""

    def __init__(self) -> None:
        self._pending = np.empty(0, np.int64)
        self._start = 0

    @abstractmethod
    def _next_batch(self) -> Positions:
        """The next positions."""

    @property
    def wait(self) -> int:
        """The bits before the next position. A batch must have been drawn."""
        return int(self._pending[0]) - self._start

    def take(self, length: int) -> Positions:
        """The positions within the next `length` bits, counted from the first of them."""
        end = self._start + length
        parts = []
        while not self._pending.size or self._pending[-1] < end:
            parts.append(self._pending)
            self._pending = self._next_batch()
        cut = np.searchsorted(self._pending, end)
        taken = np.concatenate([*parts, self._pending[:cut]])
        taken -= self._start
        self._pending = self._pending[cut:]
        self._start = end
        return taken


class Independent(Events):
    """Each position with chance p. The cost is per event, not per bit."""

    def __init__(self, rng: np.random.Generator, p: float) -> None:
        super().__init__()
        self._rng = rng
        self._p = p
        self._last = -1

    def with_chance(self, p: float) -> "Independent":
        """What follows if the chance now becomes p."""
        return self if p == self._p else Independent(self._rng, p)

    def _next_batch(self) -> Positions:
        positions: Positions = np.cumsum(geometric(self._rng, self._p) + 1) + self._last
        self._last = positions[-1]
        return positions


DrawRuns = Callable[[], tuple[Positions, Positions]]


class _Edges(Events):
    """Where bursts start and end, in turn."""

    def __init__(self, draw: DrawRuns, start_inside: bool, first_length: int | None) -> None:
        super().__init__()
        self._draw = draw
        self._last = 0
        gaps, lengths = draw()
        if start_inside:
            gaps[0] = 0
        if first_length is not None:
            lengths[0] = first_length
        self._pending = self._lay_out(gaps, lengths)

    def _next_batch(self) -> Positions:
        return self._lay_out(*self._draw())

    def _lay_out(self, gaps: Positions, lengths: Positions) -> Positions:
        edges: Positions = np.cumsum(np.column_stack([gaps, lengths]).ravel()) + self._last
        self._last = edges[-1]
        return edges


class Runs:
    """The positions inside bursts. `draw` gives a batch of gaps, and the bursts' lengths."""

    def __init__(
        self, draw: DrawRuns, *, start_inside: bool = False, first_length: int | None = None
    ) -> None:
        self._edges = _Edges(draw, start_inside, first_length)
        self._inside = False
        self._first_length = first_length

    @property
    def bits_left(self) -> int | None:
        """The bits still to come of a burst that has begun, or None between bursts."""
        return self._edges.wait if self._inside else self._first_length

    @property
    def next_is_inside(self) -> bool:
        """Whether the next bit is in a burst, provided that no gap or burst is empty."""
        return self._inside != (self._edges.wait == 0)

    def take(self, length: int) -> Positions:
        """The positions within the next `length` bits that are inside a burst."""
        edges = np.concatenate([np.zeros(int(self._inside), np.int64), self._edges.take(length)])
        self._inside = len(edges) % 2 == 1
        self._first_length = None
        starts = edges[::2]
        ends = np.append(edges, length)[1::2]
        sizes = ends - starts
        inside: Positions = np.arange(sizes.sum()) + np.repeat(ends - np.cumsum(sizes), sizes)
        return inside
