"""Exact weight distributions, by enumerating the code or its dual, whichever is smaller."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import gf2


def hadamard_transform(values: NDArray[Any]) -> None:
    """The fast Walsh-Hadamard transform along the first axis, in place."""
    half = 1
    while half < len(values):
        pairs = values.reshape(len(values) // (2 * half), 2, -1)
        upper = pairs[:, 0]
        lower = pairs[:, 1]
        difference = upper - lower
        upper += lower
        lower[...] = difference
        half *= 2


def span_weights(basis: Sequence[int], n: int) -> list[int]:
    """How many words of each weight the independent rows `basis` span.

    The transform of the histogram of columns is n - 2 * weight, for all words at once.
    """
    low_bits = len(basis) // 2
    spectrum = np.zeros(1 << len(basis), np.int16)
    np.add.at(spectrum, list(gf2.transpose(basis, n)), 1)
    # Two passes over a square keep NumPy's inner loops long.
    square = spectrum.reshape(-1, 1 << low_bits)
    hadamard_transform(square)
    square = np.ascontiguousarray(square.T)
    hadamard_transform(square)
    counts = np.zeros(n + 1, np.int64)
    for rows in np.array_split(square, 1 + square.size // (1 << 18)):
        counts += np.bincount((n - rows.ravel()) // 2, minlength=n + 1)
    return [int(count) for count in counts]


def macwilliams(dual_weights: Sequence[int]) -> Iterator[int]:
    """A_0, A_1 ... A_n from the dual's weights, by the Krawtchouk recurrence."""
    n = len(dual_weights) - 1
    size = sum(dual_weights)
    slopes = [n - 2 * weight for weight, count in enumerate(dual_weights) if count]
    terms = [count for count in dual_weights if count]
    earlier = [0] * len(terms)
    for degree in range(n + 1):
        yield sum(terms) // size
        following = [
            (slope * term - (n - degree + 1) * before) // (degree + 1)
            for slope, term, before in zip(slopes, terms, earlier, strict=True)
        ]
        earlier, terms = terms, following


def span(rows: NDArray[Any]) -> NDArray[Any]:
    """Every sum of `rows`, in the order of the messages that select them."""
    sums = np.zeros((1, *rows.shape[1:]), rows.dtype)
    for row in rows[::-1]:
        sums = np.concatenate([sums, sums ^ row])
    return sums
