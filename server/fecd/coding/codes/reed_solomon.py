"""Reed-Solomon codes. The first symbol is the coefficient of the highest power."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from fecd.coding.algebra import Elements, Rows, galois_field, gf2, polynomials, span
from fecd.coding.checks import CodingError, check_range, limits, quoted
from fecd.coding.codes.polynomial_code import PolynomialCode


@dataclass(frozen=True)
class ReedSolomon(PolynomialCode):
    """A Reed-Solomon code, with the roots alpha^(root_step * (first_root + i)) for i under n - k.

    `basis_rows` has the bits on the wire of alpha^(m - 1), and so on down to those of 1.
    """

    polynomial: int
    first_root: int
    root_step: int
    basis_rows: Rows | None = field(default=None, repr=False)

    @property
    def d(self) -> int:
        return self.n - self.k + 1

    @property
    def can_correct(self) -> bool:
        return self.d > 2

    @property
    def wire_symbols(self) -> Elements:
        """Each element's bits on the wire."""
        return span(np.array(self.basis_rows or self._plain_basis))

    @property
    def _plain_basis(self) -> Rows:
        return tuple(1 << bit for bit in reversed(range(self.symbol_bits)))

    def with_basis(self, rows: Sequence[int]) -> "ReedSolomon":
        """Writes every symbol in another basis, as CCSDS does."""
        bits = self.symbol_bits
        if (
            len(rows) != bits
            or not all(0 < row < 1 << bits for row in rows)
            or gf2.rank(rows) < bits
        ):
            raise CodingError(
                f"a basis needs {bits} independent symbols of {bits} bits, not {quoted(rows)}"
            )
        return replace(self, basis_rows=None if tuple(rows) == self._plain_basis else tuple(rows))

    @property
    def exponents(self) -> Elements:
        """The power of x that each symbol is the coefficient of."""
        exponents = np.arange(self.n)[::-1]
        exponents[: self.k] += self.gap
        return exponents

    def _with_gap(self, count: int) -> "ReedSolomon":
        check_bits = self.block_bits - self.message_bits
        message_offset, check_offset = divmod(self.offset_row, 1 << check_bits)
        kept_offset = message_offset >> (count * self.symbol_bits)
        return replace(
            self,
            n=self.n - count,
            k=self.k - count,
            gap=self.gap + count,
            offset_row=(kept_offset << check_bits) | check_offset,
        )

    def _family_spec(self) -> str:
        field = f"{self.symbol_bits}, {self.polynomial:#x}"
        roots = f"{self.first_root}, {self.root_step}"
        basis = f".basis({list(self.basis_rows)})" if self.basis_rows else ""
        return f"reed_solomon({self.n + self.gap}, {self.k + self.gap}, {field}, {roots}){basis}"

    def generator_coefficients(self) -> Elements:
        """The coefficients of the generator polynomial, highest power first."""
        symbols = galois_field(self.polynomial)
        generator = np.ones(1, np.int64)
        for root in symbols.power(self.root_step * (self.first_root + np.arange(self.n - self.k))):
            generator = np.append(generator, 0) ^ np.append(0, symbols.multiply(generator, root))
        return generator

    def _feedback(self) -> list[int]:
        symbols = galois_field(self.polynomial)
        wire = self.wire_symbols
        generator = self.generator_coefficients()
        products = wire[
            symbols.multiply(np.argsort(wire)[list(self._plain_basis), None], generator[1:])
        ]
        return [
            reduce(lambda row, symbol: (row << self.symbol_bits) | symbol, each, 0)
            for each in products.tolist()
        ]


def reed_solomon(
    n: int,
    k: int,
    symbol_bits: int = 8,
    polynomial: int = 0,
    first_root: int = 0,
    root_step: int = 1,
) -> ReedSolomon:
    """n and k count symbols, and an n under 2^symbol_bits - 1 shortens the code.

    `polynomial` is that of the field.
    """
    check_range("symbol_bits", symbol_bits, 2, limits.MAX_SYMBOL_BITS)
    order = (1 << symbol_bits) - 1
    polynomial = polynomial or polynomials.PRIMITIVE[symbol_bits]
    check_range(f"with symbols of {symbol_bits} bits, n", n, 2, order)
    check_range("k", k, 1, n - 1)
    if polynomial < 0 or polynomial.bit_length() != symbol_bits + 1:
        raise CodingError(
            f"symbols of {symbol_bits} bits need a primitive polynomial of degree {symbol_bits}"
        )
    galois_field(polynomial)
    period = order // math.gcd(order, root_step)
    if period < n:
        raise CodingError(
            f"root_step {root_step} tells only {period} positions apart, and n is {n}"
        )
    return ReedSolomon(n, k, symbol_bits, polynomial, first_root % order, root_step % order)
