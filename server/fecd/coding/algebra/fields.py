"""The fields GF(2^m), as tables of powers and logarithms.

An element's bit i is its coefficient of alpha^i.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import polynomials
from fecd.coding.checks import CodingError, check_range

BYTE_POLYNOMIAL = 0x11D

Elements = NDArray[np.int64]


class Field:
    """Zero's logarithm is so large that any sum with it leads to a zero in `exp`, so products need
    no test.

    >>> int(galois_field(0x11D).multiply(128, 2))
    29
    """

    def __init__(self, primitive: int) -> None:
        powers = polynomials.field_powers(primitive)
        self.primitive = primitive
        self.degree = primitive.bit_length() - 1
        self.order = len(powers)
        self.exp: Elements = np.array(2 * powers + [0] * (2 * self.order + 1))
        self.log: Elements = np.full(self.order + 1, 2 * self.order)
        self.log[powers] = np.arange(self.order)

    def multiply(self, left: Elements | int, right: Elements | int) -> Elements:
        """The products, element by element."""
        return self.exp[self.log[left] + self.log[right]]

    def power(self, exponents: Elements | int) -> Elements:
        """Alpha to these exponents, which may be negative or of any size."""
        return self.exp[exponents % self.order]


@lru_cache(16)
def galois_field(primitive: int) -> Field:
    """The field of this primitive polynomial. Raises CodingError if it is not primitive."""
    return Field(primitive)


@dataclass(frozen=True)
class FieldElement:
    """One row of a field's table.

    `power` is that of alpha, and None for zero. `vector` has the highest power of alpha first.
    """

    power: int | None
    vector: str
    value: int
    minimal_polynomial: str


def field_table(m: int, polynomial: int = 0) -> list[FieldElement]:
    """Every element of GF(2^m): zero, then the powers of a root of `polynomial`. 0 takes the usual one."""
    check_range("m", m, min(polynomials.PRIMITIVE), max(polynomials.PRIMITIVE))
    polynomial = polynomial or polynomials.PRIMITIVE[m]
    if polynomial >> m != 1:
        raise CodingError(
            f"GF(2^{m}) needs a polynomial of degree {m}, not {polynomial.bit_length() - 1}"
        )
    minimal = {0: "x + 1"}
    for roots, found in polynomials.minimal_polynomials(polynomial):
        minimal |= dict.fromkeys(roots, polynomials.to_text(found))
    powers = enumerate(polynomials.field_powers(polynomial))
    return [
        FieldElement(None, "0" * m, 0, "x"),
        *(FieldElement(i, f"{v:0{m}b}", v, minimal[i]) for i, v in powers),
    ]
