"""Viterbi's algorithm in NumPy. native/soft/viterbi.h explains it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits
from fecd.coding.codes import Trellis

ANY_STATE = -1
_UNREACHED = 10000
_CHOICES_AT_ONCE = 1 << 24

Values = NDArray[np.int8]
States = NDArray[np.int16]


class Paths(NamedTuple):
    """The best path through each block.

    `inputs` has a bit for each step. `metrics` has one number for each last state: twice the cost of
    the best path to it, plus 1 if another path costs as little.
    """

    inputs: Bits
    metrics: NDArray[np.int32]

    @classmethod
    def empty(cls, trellis: Trellis, blocks: int, steps: int) -> "Paths":
        """Room for the paths of this many blocks."""
        return cls(
            np.empty((blocks, steps), np.uint8), np.empty((blocks, trellis.states), np.int32)
        )


def find_paths(trellis: Trellis, values: Values, steps: int, stride: int, starts: States) -> Paths:
    """See `Kernel`."""
    paths = Paths.empty(trellis, len(starts), steps)
    at_once = max(1, _CHOICES_AT_ONCE // (steps * trellis.states))
    for first in range(0, len(starts), at_once):
        blocks = np.arange(first, min(first + at_once, len(starts)))
        places = stride * blocks[:, None] + np.arange(steps * trellis.width)
        by_step = values[places].reshape(len(blocks), steps, trellis.width)
        paths.inputs[blocks], paths.metrics[blocks] = _search(trellis, by_step, starts[blocks])
    return paths


def _search(trellis: Trellis, values: Values, starts: States) -> Paths:
    blocks, steps, width = values.shape
    patterns = (np.arange(1 << width) >> np.arange(width)[:, None]) & 1
    pattern_metrics = 2 * values.astype(np.int32) @ patterns.astype(np.int32)
    is_free = starts == ANY_STATE
    is_a_start = is_free[:, None] | (starts[:, None] == np.arange(trellis.states))
    metrics = np.where(is_a_start, 0, _UNREACHED).astype(np.int32)

    is_high = np.empty((steps, blocks, trellis.states), bool)
    for step in range(steps):
        branches = metrics.repeat(2, axis=1) + pattern_metrics[:, step, trellis.outputs]
        low = branches[:, : trellis.states]
        high = branches[:, trellis.states :]
        is_high[step] = high < low
        metrics = np.minimum(low, high) | ((low | 1) == (high | 1))

    inputs = np.empty((blocks, steps), np.uint8)
    rows = np.arange(blocks)
    states = np.where(is_free, metrics.argmin(axis=1), starts)
    for step in reversed(range(steps)):
        inputs[:, step] = states & 1
        states = states // 2 + is_high[step, rows, states] * (trellis.states // 2)
    return Paths(inputs, metrics)
