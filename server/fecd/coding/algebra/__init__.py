"""Matrices over GF(2), polynomials, finite fields and probability.

Nothing here knows what a code is.
"""

from fecd.coding.algebra import gf2, polynomials, probability
from fecd.coding.algebra.bits import (
    Bits,
    Flags,
    ceil_div,
    cut,
    first_bits,
    ones_in_rows,
    pack,
    unpack,
)
from fecd.coding.algebra.fields import (
    BYTE_POLYNOMIAL,
    Elements,
    Field,
    FieldElement,
    field_table,
    galois_field,
)
from fecd.coding.algebra.gf2 import Rows
from fecd.coding.algebra.probability import check_probability
from fecd.coding.algebra.weights import hadamard_transform, macwilliams, span, span_weights

__all__ = [
    "BYTE_POLYNOMIAL",
    "Bits",
    "Elements",
    "Field",
    "FieldElement",
    "Flags",
    "Rows",
    "ceil_div",
    "check_probability",
    "cut",
    "field_table",
    "first_bits",
    "galois_field",
    "gf2",
    "hadamard_transform",
    "macwilliams",
    "ones_in_rows",
    "pack",
    "polynomials",
    "probability",
    "span",
    "span_weights",
    "unpack",
]
