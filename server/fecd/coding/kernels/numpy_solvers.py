"""The NumPy path's solvers. What they give for a block beyond their reach is no codeword, which the caller finds."""

import operator
from functools import reduce
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Elements, Flags
from fecd.coding.kernels.locators import Algebra, Locator, Patterns, Votes


def locate(locator: Locator, n: int, syndromes: Bits, erased: Flags | None) -> Bits:
    """The bits to flip in each block."""
    summaries = np.zeros((len(syndromes), locator.summary_map.shape[1]), np.uint64)
    for bit in np.flatnonzero(syndromes.any(axis=0)):
        summaries[syndromes[:, bit] == 1] ^= locator.summary_map[bit ^ 63]
    solver = locator.solver
    if isinstance(solver, Votes):
        return _vote(
            solver.order, np.unpackbits(summaries.astype("<u8").view(np.uint8), axis=1, count=n, bitorder="little")
        )
    if isinstance(solver, Patterns):
        return _look_up(solver, summaries[:, 0])
    width = n // len(solver.locators)
    errors = np.zeros((len(syndromes), len(solver.locators)), np.int64)
    for row, sums in enumerate(summaries.view(np.uint16)[:, : solver.sums].astype(np.int64)):
        errors[row] = _solve(solver, sums, np.flatnonzero([] if erased is None else erased[row]), binary=width == 1)
    return (errors[:, :, None] >> np.arange(width)[::-1] & 1).astype(np.uint8).reshape(-1, n)


def _look_up(patterns: Patterns, wanted: NDArray[np.uint64]) -> Bits:
    column_keys, keys, firsts = patterns.unpack()
    flips, rows = np.zeros((len(wanted), patterns.n), np.uint8), np.arange(len(wanted))
    while rows.size:
        at = np.searchsorted(keys, wanted[rows]) % len(keys)
        listed = keys[at] == wanted[rows]
        rows, positions = rows[listed], firsts[at[listed]]
        flips[rows, positions] = 1
        wanted[rows] ^= column_keys[positions]
    return flips


def _vote(order: int, words: Bits) -> Bits:
    """Reed's method: takes off each monomial that most of its subcubes vote for, highest degree first."""
    count, n = words.shape
    cube = words.reshape(count, *[2] * (n.bit_length() - 1))
    for degree in reversed(range(order + 1)):
        for axes in combinations(range(1, cube.ndim), degree):
            votes = (cube.sum(axis=axes) % 2).reshape(count, -1).sum(axis=1)
            monomial = cube[tuple(slice(axis in axes, None) for axis in range(cube.ndim))]
            monomial[2 * votes > n >> degree] ^= 1
    words = cube.reshape(count, n)
    words[2 * words.sum(axis=1) >= n >> order] = 0
    return words


def _solve(algebra: Algebra, sums: Elements, erased: NDArray[np.intp], *, binary: bool) -> Elements:
    """Each symbol's error, by Berlekamp and Massey, a search of every position, and Forney."""
    field, locators, errors = algebra.field, algebra.locators, np.zeros(len(algebra.locators), np.int64)

    def term(poly: Elements, j: int) -> int:
        return int(np.bitwise_xor.reduce(field.multiply(poly[: j + 1], sums[j::-1])))

    def at_inverses(poly: Elements, logs: Elements) -> Elements:
        return reduce(operator.xor, (field.multiply(c, field.power(-i * logs)) for i, c in enumerate(poly)), 0 * logs)

    if len(erased) > len(sums):
        return errors
    poly = np.eye(1, len(sums) + 1, dtype=np.int64)[0]
    for symbol in erased:
        poly[1:] ^= field.multiply(poly[:-1], field.power(locators[symbol]))
    before, length = poly, len(erased)
    for j in range(len(erased), len(sums)):
        before = np.append(0, before[:-1])
        if miss := term(poly, j):
            poly, last = poly ^ field.multiply(before, miss), poly
            if 2 * length <= j + len(erased):
                before, length = field.multiply(last, field.power(-field.log[miss])), j + 1 + len(erased) - length
    damaged = np.flatnonzero((at_inverses(poly[: length + 1], locators) == 0) & (locators >= 0))
    if len(damaged) != length or 2 * length - len(erased) > len(sums):
        return errors
    if binary:
        errors[damaged] = 1
        return errors
    logs = locators[damaged]
    evaluated = at_inverses(np.array([term(poly, j) for j in range(length)]), logs)
    slopes = at_inverses(poly[1 : length + 1 : 2], 2 * logs)
    errors[damaged] = algebra.symbols[
        field.multiply(evaluated, field.power(logs - field.log[slopes] - algebra.scales[damaged]))
    ]
    return errors
