"""BCH and Reed-Solomon codes, up to their designed distance.

native/solvers/algebraic.c has the method.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fecd.coding.codes import BlockCode, ReedSolomon, Roots, find_roots
from fecd.coding.decoders.method import Method
from fecd.coding.decoders.partial_table import heaviest_that_fits
from fecd.coding.kernels import Algebra, Kernel, Locator, Tables, check_positions, detecting_tables


class Algebraic(Method):
    """Decoding by algebra, for any code whose words share a run of roots."""

    name = "algebraic"

    def fits(self, code: BlockCode) -> bool:
        """Whether it is BCH or Reed-Solomon, or a cyclic code for which a partial table is no better."""
        roots = find_roots(code)
        return roots is not None and (
            roots.complete or self.radius(code) >= heaviest_that_fits(code.n)
        )

    def radius(self, code: BlockCode) -> int:
        return (_roots(code).distance - 1) // 2

    def build(self, code: BlockCode, kernel: Kernel) -> Tables:
        roots = _roots(code)
        width = code.symbol_bits
        field = roots.field
        covered = roots.exponents >= 0
        algebra = Algebra(
            field=field,
            sums=roots.count,
            narrow=width == 1 and roots.start == roots.step,
            locators=np.where(covered, roots.exponents * roots.step % field.order, -1),
            scales=roots.exponents * roots.start % field.order,
            symbols=code.wire_symbols
            if isinstance(code, ReedSolomon)
            else np.arange(field.order + 1),
            has_byte_symbols=width == 8,
        ).in_the_byte_field()
        sums = _power_sums(algebra, check_positions(code), width)
        sure = roots.complete and roots.spare is None and (algebra.narrow or width > 1)
        cost = 500 + (field.degree + 8) * roots.count**2 / 2 + sums.size / 8
        locator = Locator.of(code, algebra, sums, spare=roots.spare, sure=sure)
        return replace(
            detecting_tables(code), d=roots.distance, locator=locator, mend_nanoseconds=cost
        )


def _power_sums(algebra: Algebra, positions: list[int], width: int) -> NDArray[np.uint16]:
    """A row for each of these bits: the sums that an error in it alone would give."""
    field = algebra.field
    element_of = np.argsort(algebra.symbols)
    rows = []
    for position in positions:
        symbol, bit = divmod(position, width)
        is_covered = algebra.locators[symbol] >= 0
        error = element_of[1 << (width - 1 - bit)] if is_covered else 0
        exponents = algebra.scales[symbol] + algebra.locators[symbol] * np.arange(algebra.sums)
        rows.append(field.multiply(error, field.power(exponents)).astype(np.uint16))
    return np.array(rows)


def _roots(code: BlockCode) -> Roots:
    roots = find_roots(code)
    assert roots
    return roots
