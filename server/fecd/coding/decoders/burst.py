"""One burst in a block: a table of every pattern whose errors all lie within so many bits of each other."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fecd.coding.checks import CodingError, limits
from fecd.coding.codes import BlockCode, remembered
from fecd.coding.decoders.listing import Keys, Layer, column_keys, count_distinct, listing_tables
from fecd.coding.decoders.method import Method
from fecd.coding.kernels import Kernel, Tables


class BurstTable(Method):
    """Decoding by a table of bursts, or by the `usual` decoder where that corrects longer ones."""

    name = "burst"

    def __init__(self, usual: Callable[[BlockCode], Method]) -> None:
        self._usual = usual

    def fits(self, code: BlockCode) -> bool:
        return True

    def radius(self, code: BlockCode) -> int:
        return min(self.length(code), 1)

    def length(self, code: BlockCode) -> int:
        """The longest burst, in bits, that is always corrected."""
        return max(self._listed(code), self._within_radius(code))

    def build(self, code: BlockCode, kernel: Kernel) -> Tables:
        if not self.length(code):
            raise CodingError("this code corrects no burst, not even of one bit")
        length = self._listed(code)
        if length < self._within_radius(code):
            return self._usual(code).build(code, kernel)
        return replace(listing_tables(code, _by_length, length), burst_length=length)

    def is_slow_to_build(self, code: BlockCode) -> bool:
        return code.block_bits - code.message_bits > 16

    def _within_radius(self, code: BlockCode) -> int:
        return longest_burst(self._usual(code).radius(code), code.symbol_bits)

    def _listed(self, code: BlockCode) -> int:
        if self._within_radius(code) > _longest_that_fits(code.block_bits):
            return 0
        return remembered(
            code, "burst length", lambda: count_distinct(_by_length(column_keys(code)))
        )


def longest_burst(symbols: int, symbol_bits: int) -> int:
    """The most bits in a row that never touch more than this many symbols."""
    return max(0, (symbols - 1) * symbol_bits + 1)


def _longest_that_fits(n: int) -> int:
    return min(n, (limits.MAX_BURST_PATTERNS // n).bit_length())


def _by_length(columns: Keys) -> Iterator[Layer]:
    # [first position, pattern].
    n = len(columns)
    shorter = columns[:, None]
    yield columns, np.arange(n, dtype=np.uint16)
    for last in range(1, _longest_that_fits(n)):
        longer = shorter[:-1] ^ columns[last:, None]
        yield longer.ravel(), np.repeat(np.arange(n - last, dtype=np.uint16), longer.shape[1])
        shorter = np.hstack([shorter[:-1], longer])
