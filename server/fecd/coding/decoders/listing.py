"""Tables of only some error patterns, found by a 64-bit key that is linear in the syndrome."""

import hashlib
import itertools
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import gf2
from fecd.coding.codes import BlockCode
from fecd.coding.kernels import (
    Locator,
    Patterns,
    Tables,
    apply_map,
    byte_map,
    check_positions,
    detecting_tables,
)

Keys = NDArray[np.uint64]
# Patterns, as their keys and their first positions.
Layer = tuple[Keys, NDArray[np.uint16]]


def column_keys(code: BlockCode) -> Keys:
    """A 64-bit key for each position's syndrome. A collision only ends the table sooner."""
    columns = code.check_columns
    checks = code.block_bits - code.message_bits
    if checks <= 64:
        return np.array(columns, np.uint64)
    random_keys = np.frombuffer(hashlib.shake_128(b"fecd").digest(8 * checks), "<u8")
    hashes = byte_map(random_keys.astype(np.uint64)[:, None])
    parts = (
        gf2.to_bits(columns[start : start + 4096], checks) for start in range(0, len(columns), 4096)
    )
    return np.concatenate([apply_map(hashes, part)[:, 0] for part in parts])


def count_distinct(layers: Iterable[Layer]) -> int:
    """How many of the first layers hold only patterns whose keys are distinct, and not zero."""
    seen = np.zeros(1, np.uint64)
    count = 0
    for keys, _ in layers:
        seen = np.sort(np.concatenate([seen, keys]))
        if (seen[1:] == seen[:-1]).any():
            break
        count += 1
    return count


def listing_tables(
    code: BlockCode, layers: Callable[[Keys], Iterable[Layer]], count: int
) -> Tables:
    """Tables that list the patterns of the first `count` layers."""
    columns = column_keys(code)
    keys, firsts = map(np.concatenate, zip(*itertools.islice(layers(columns), count), strict=True))
    locator = Locator.of(
        code, Patterns.of(columns, keys, firsts), columns[check_positions(code), None]
    )
    cost = 300 * count + code.block_bits - code.message_bits
    return replace(detecting_tables(code), locator=locator, mend_nanoseconds=cost)
