"""Reed-Muller codes of any order, by Reed's majority logic."""

import itertools
import math
from dataclasses import replace

from fecd.coding.algebra import gf2
from fecd.coding.codes import BlockCode, LinearCode, reed_muller, remembered
from fecd.coding.decoders.method import Method
from fecd.coding.kernels import Kernel, Locator, Tables, Votes, detecting_tables, unit_words


class Majority(Method):
    """Decoding by majority votes, for any code with the words of a Reed-Muller code."""

    name = "majority"

    def fits(self, code: BlockCode) -> bool:
        return _order(code) is not None

    def radius(self, code: BlockCode) -> int:
        return (code.n >> (_order(code) or 0)) // 2 - 1

    def build(self, code: BlockCode, kernel: Kernel) -> Tables:
        order = _order(code) or 0
        locator = Locator.of(code, Votes(order), unit_words(code))
        cost = code.k * (20 + code.n / 8) + 4 * code.n * order
        return replace(
            detecting_tables(code), d=code.n >> order, locator=locator, mend_nanoseconds=cost
        )


def _order(code: BlockCode) -> int | None:
    """r, if it has the codewords of R(r, m), under any generator."""
    m = code.n.bit_length() - 1
    dimensions = list(itertools.accumulate(math.comb(m, degree) for degree in range(m)))
    if not isinstance(code, LinearCode) or code.n != 1 << m or code.k not in dimensions:
        return None
    order = dimensions.index(code.k)
    rows = code.generator_rows
    same = remembered(
        code,
        "is Reed-Muller",
        lambda: gf2.rank(rows + reed_muller(order, m).generator_rows) == code.k,
    )
    return order if same else None
