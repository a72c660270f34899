"""The NumPy path's solver for product codes. native/solvers/product.c has the method."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Flags
from fecd.coding.kernels.locators import Grid, LineDecoder


def solve_product(grid: Grid, words: Bits) -> Bits:
    """The bits to flip in each word, or none if it is beyond reach."""
    width = len(grid.rows.syndromes)
    radius = (grid.rows.distance * grid.columns.distance - 1) // 2
    received = words[:, grid.places].reshape(len(words), -1, width)
    by_rows, row_flips = _correct_lines(grid.rows, received)

    found = np.zeros_like(words)
    for most_flips in reversed(range((grid.rows.distance + 1) // 2)):
        erased_rows = row_flips > most_flips
        arrays = _correct_columns(grid.columns, by_rows, erased_rows)
        flips = words.copy()
        flips[:, grid.places] ^= arrays.reshape(len(words), -1)

        has_good_rows = ~_syndromes(grid.rows, arrays).any(axis=1)
        has_good_columns = ~_syndromes(grid.columns, arrays.transpose(0, 2, 1)).any(axis=1)
        is_solved = has_good_rows & has_good_columns & (flips.sum(axis=1) <= radius)
        found[is_solved] = flips[is_solved]
    return found


def _correct_columns(line: LineDecoder, arrays: Bits, erased_rows: Flags) -> Bits:
    columns = arrays.transpose(0, 2, 1)
    erased = erased_rows[:, None, :]

    def attempt(fill: int) -> tuple[Bits, NDArray[Any]]:
        mended, flips = _correct_lines(line, np.where(erased, np.uint8(fill), columns))
        changed = ((mended != columns) & ~erased).sum(axis=-1)
        return mended, np.where(flips < line.distance, changed, columns.shape[-1] + 1)

    with_zeros, changed_with_zeros = attempt(0)
    with_ones, changed_with_ones = attempt(1)
    ones_are_better = changed_with_ones < changed_with_zeros
    return np.where(ones_are_better[..., None], with_ones, with_zeros).transpose(0, 2, 1)


def _syndromes(line: LineDecoder, words: Bits) -> NDArray[np.uint32]:
    syndromes: NDArray[np.uint32] = np.bitwise_xor.reduce(words * line.syndromes, axis=-1)
    return syndromes


def _correct_lines(line: LineDecoder, words: Bits) -> tuple[Bits, NDArray[Any]]:
    """The words along the last axis, and the flips in each. One beyond reach has `distance` flips."""
    words = words.copy()
    syndromes = _syndromes(line, words)
    flips = np.zeros(syndromes.shape, int)
    while line.firsts[syndromes].any():
        where = np.nonzero(line.firsts[syndromes])
        positions = line.firsts[syndromes[where]] - 1
        words[(*where, positions)] ^= 1
        syndromes[where] ^= line.syndromes[positions]
        flips[where] += 1
    return words, np.where(syndromes, line.distance, flips)
