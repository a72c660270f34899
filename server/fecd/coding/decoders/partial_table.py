"""Decodes any code by a table of its light patterns, as far as they fit and do not collide."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fecd.coding.checks import limits
from fecd.coding.codes import BlockCode, remembered
from fecd.coding.decoders.listing import Keys, Layer, column_keys, count_distinct, listing_tables
from fecd.coding.decoders.method import Method
from fecd.coding.kernels import Kernel, Tables, detecting_tables


class PartialTable(Method):
    """The last resort, which may correct fewer errors than the code could."""

    name = "partial-table"

    def fits(self, code: BlockCode) -> bool:
        return True

    def radius(self, code: BlockCode) -> int:
        return remembered(
            code, "partial radius", lambda: count_distinct(_by_weight(column_keys(code)))
        )

    def build(self, code: BlockCode, kernel: Kernel) -> Tables:
        radius = self.radius(code)
        if not radius:
            return detecting_tables(code)
        return replace(listing_tables(code, _by_weight, radius), d=2 * radius + 1)

    def is_slow_to_build(self, code: BlockCode) -> bool:
        return True


def heaviest_that_fits(n: int) -> int:
    """The most errors in n bits whose patterns all fit in a partial table."""
    patterns = 0
    for weight in range(1, n + 1):
        patterns += math.comb(n, weight)
        if patterns > limits.MAX_PARTIAL_PATTERNS:
            return weight - 1
    return n


def _by_weight(columns: Keys) -> Iterator[Layer]:
    n = len(columns)
    keys = columns
    firsts = np.arange(n, dtype=np.uint16)
    for weight in range(heaviest_that_fits(n)):
        if weight:
            # Patterns are in the order of their first positions, so those that start after p are a
            # tail.
            tails = np.searchsorted(firsts, np.arange(n), side="right")
            firsts = np.repeat(np.arange(n, dtype=np.uint16), len(keys) - tails)
            keys = np.concatenate(
                [keys[tail:] ^ column for tail, column in zip(tails, columns, strict=True)]
            )
        yield keys, firsts
