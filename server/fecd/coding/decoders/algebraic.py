"""BCH and Reed-Solomon codes, up to their designed distance. kernels/native/algebraic.c has the method."""

from dataclasses import replace

import numpy as np

from fecd.coding.codes import BlockCode, ReedSolomon, Roots, find_roots
from fecd.coding.decoders.method import Method
from fecd.coding.decoders.partial_table import heaviest_that_fits
from fecd.coding.kernels import Algebra, Kernel, Locator, Tables, check_positions, detecting_tables


class Algebraic(Method):
    name = "algebraic"

    def fits(self, code: BlockCode) -> bool:
        """Another cyclic code has a run of roots too, which serves if a partial table could do no better."""
        roots = find_roots(code)
        return roots is not None and (roots.complete or self.radius(code) >= heaviest_that_fits(code.n))

    def radius(self, code: BlockCode) -> int:
        return (_roots(code).distance - 1) // 2

    def build(self, code: BlockCode, kernel: Kernel) -> Tables:
        roots, width = _roots(code), code.symbol_bits
        field, covered = roots.field, roots.exponents >= 0
        symbols = code.wire_symbols if isinstance(code, ReedSolomon) else np.arange(field.order + 1)
        narrow = width == 1 and roots.start == roots.step
        locators = np.where(covered, roots.exponents * roots.step % field.order, -1)
        algebra = Algebra(field, roots.count, narrow, locators, roots.exponents * roots.start % field.order, symbols)
        places, bits = np.divmod(check_positions(code), width)
        values = np.argsort(symbols)[1 << width - 1 - bits] * covered[places]
        sums = np.array(
            [
                field.multiply(
                    value, field.power(algebra.scales[place] + locators[place] * np.arange(roots.count))
                ).astype(np.uint16)
                for place, value in zip(places, values, strict=True)
            ]
        )
        sure = roots.complete and roots.spare is None and (narrow or width > 1)
        cost = 500 + (field.degree + 8) * roots.count**2 / 2 + sums.size / 8
        locator = Locator.of(code, algebra, sums, spare=roots.spare, sure=sure)
        return replace(detecting_tables(code), d=roots.distance, locator=locator, mend_nanoseconds=cost)


def _roots(code: BlockCode) -> Roots:
    roots = find_roots(code)
    assert roots
    return roots
