"""The NumPy path's solvers.

What they give for a block beyond their reach is no codeword, which the caller finds.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Elements, Field, Flags
from fecd.coding.kernels.locators import Algebra, Grid, Locator, Patterns, Votes
from fecd.coding.kernels.numpy_product import solve_product


def locate(locator: Locator, n: int, syndromes: Bits, erased: Flags | None) -> Bits:
    """The bits to flip in each block."""
    summaries = np.zeros((len(syndromes), locator.summary_map.shape[1]), np.uint64)
    for bit in np.flatnonzero(syndromes.any(axis=0)):
        summaries[syndromes[:, bit] == 1] ^= locator.summary_map[bit ^ 63]
    solver = locator.solver
    if isinstance(solver, Votes | Grid):
        as_bytes = summaries.astype("<u8").view(np.uint8)
        words = np.unpackbits(as_bytes, axis=1, count=n, bitorder="little")
        return (
            _vote(solver.order, words)
            if isinstance(solver, Votes)
            else solve_product(solver, words)
        )
    if isinstance(solver, Patterns):
        return _look_up(solver, summaries[:, 0])
    symbol_bits = n // len(solver.locators)
    power_sums = summaries.view(np.uint16)[:, : solver.sums].astype(np.int64)
    errors = np.zeros((len(syndromes), len(solver.locators)), np.int64)
    for row, sums in enumerate(power_sums):
        erased_symbols = np.flatnonzero([] if erased is None else erased[row])
        errors[row] = _solve(solver, sums, erased_symbols, binary=symbol_bits == 1)
    bits = (errors[:, :, None] >> np.arange(symbol_bits)[::-1]) & 1
    return bits.astype(np.uint8).reshape(-1, n)


def _look_up(patterns: Patterns, wanted: NDArray[np.uint64]) -> Bits:
    column_keys, keys, firsts = patterns.unpack()
    flips = np.zeros((len(wanted), patterns.n), np.uint8)
    rows = np.arange(len(wanted))
    while rows.size:
        at = np.searchsorted(keys, wanted[rows]) % len(keys)
        listed = keys[at] == wanted[rows]
        rows = rows[listed]
        positions = firsts[at[listed]]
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
    """Each symbol's error.

    1. Berlekamp and Massey's method gives the polynomial whose roots mark the damaged symbols.
    2. Trying every position finds those roots.
    3. Forney's formula gives the size of each error, unless symbols are single bits.
    """
    field = algebra.field
    errors = np.zeros(len(algebra.locators), np.int64)
    if len(erased) > len(sums):
        return errors
    locator, degree = _berlekamp_massey(field, sums, algebra.locators[erased])

    is_root = _at_inverses(field, locator[: degree + 1], algebra.locators) == 0
    damaged = np.flatnonzero(is_root & (algebra.locators >= 0))
    if len(damaged) != degree or 2 * degree - len(erased) > len(sums):
        return errors
    if binary:
        errors[damaged] = 1
        return errors

    logs = algebra.locators[damaged]
    evaluator = np.array([_product_term(field, locator, sums, j) for j in range(degree)])
    numerators = _at_inverses(field, evaluator, logs)
    slopes = _at_inverses(field, locator[1 : degree + 1 : 2], 2 * logs)
    factors = field.power(logs - field.log[slopes] - algebra.scales[damaged])
    errors[damaged] = algebra.symbols[field.multiply(numerators, factors)]
    return errors


def _berlekamp_massey(field: Field, sums: Elements, erased_logs: Elements) -> tuple[Elements, int]:
    """The error locator polynomial, lowest power first, and its degree. Erasures are known roots."""
    erasures = len(erased_logs)
    locator = np.eye(1, len(sums) + 1, dtype=np.int64)[0]
    for log in erased_logs:
        locator[1:] ^= field.multiply(locator[:-1], field.power(log))
    correction = locator
    degree = erasures
    for j in range(erasures, len(sums)):
        correction = np.append(0, correction[:-1])
        discrepancy = _product_term(field, locator, sums, j)
        if not discrepancy:
            continue
        before = locator
        locator = locator ^ field.multiply(correction, discrepancy)
        if 2 * degree <= j + erasures:
            correction = field.multiply(before, field.power(-field.log[discrepancy]))
            degree = j + 1 + erasures - degree
    return locator, degree


def _product_term(field: Field, left: Elements, right: Elements, power: int) -> int:
    """One coefficient of the product of two polynomials."""
    return int(np.bitwise_xor.reduce(field.multiply(left[: power + 1], right[power::-1])))


def _at_inverses(field: Field, polynomial: Elements, logs: Elements) -> Elements:
    """The polynomial's values at the inverses of the elements with these logarithms."""
    values = np.zeros_like(logs)
    for power, coefficient in enumerate(polynomial):
        values ^= field.multiply(coefficient, field.power(-power * logs))
    return values
