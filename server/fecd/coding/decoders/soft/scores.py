"""Finding the best of many candidates, and whether another ties with it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Flags, gf2
from fecd.coding.codes import LinearCode

Reals = NDArray[np.floating[Any]]

TIE = 1e-13  # of a block's total reliability: above rounding error, below float32 resolution
_SCORES_AT_ONCE = 1 << 16  # small enough to stay in the processor's cache


def best_scores(
    score: Callable[[Reals], Reals], inputs: Reals, candidates: int
) -> tuple[NDArray[np.int64], Reals]:
    """For each row, the candidate with the highest score, and its lead over the next."""
    best = np.empty(len(inputs), np.int64)
    margin = np.empty(len(inputs))
    step = max(1, _SCORES_AT_ONCE // candidates)
    for start in range(0, len(inputs), step):
        scores = score(inputs[start : start + step])
        rows = np.arange(len(scores))
        winners = scores.argmax(axis=1)
        top = scores[rows, winners]
        scores[rows, winners] = -np.inf
        best[start : start + step] = winners
        margin[start : start + step] = top - scores.max(axis=1)
    return best, margin


def most_likely(
    code: LinearCode, score: Callable[[Reals], Reals], words: Bits, reliability: Reals
) -> tuple[Bits, Flags]:
    """The index of each row's best score, as k bits, and whether it is tied."""
    llrs = reliability * (1.0 - 2.0 * (words ^ gf2.to_bits([code.offset_row], code.n)))
    best, margin = best_scores(score, llrs, 1 << code.k)
    messages = (best[:, None] >> np.arange(code.k)[::-1]) & 1
    is_tied = margin <= TIE * reliability.sum(axis=1)
    return messages.astype(np.uint8), is_tied
