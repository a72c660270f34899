"""Any code as a matrix of bits, and as a polynomial where it has one."""

import numpy as np

from fecd.coding.algebra import Rows, gf2, polynomials
from fecd.coding.codes.convolutional import ConvolutionalCode
from fecd.coding.codes.linear_code import LinearCode
from fecd.coding.codes.long_code import LongCode
from fecd.coding.codes.spec_code import BlockCode


def generator_rows(code: BlockCode) -> Rows:
    """A row for each message bit. The caller sees to it that the code is small enough."""
    if isinstance(code, LinearCode):
        return code.generator_rows
    if isinstance(code, ConvolutionalCode):
        return gf2.from_bits(code.encode(np.eye(code.k, dtype=np.uint8)) ^ code.offset_bits)
    checks = code.check_columns[: code.message_bits]
    return tuple(gf2.unit(position, code.block_bits) | row for position, row in enumerate(checks))


def syndrome_rows(code: BlockCode) -> Rows:
    """A row for each check bit."""
    if isinstance(code, LinearCode):
        return code.independent_checks
    return gf2.transpose(code.check_columns, code.block_bits - code.message_bits)


def generator_polynomial(code: BlockCode) -> int | None:
    """g(x), if the codewords, highest power first and without the offset, are its multiples."""
    if not isinstance(code, LinearCode):
        return code.polynomial if isinstance(code, LongCode) and not code.extended else None
    rows = code.systematic().generator_rows
    least = rows[-1]
    fits = least & 1 and least.bit_length() == code.n - code.k + 1
    return least if fits and not any(polynomials.remainder(row, least) for row in rows) else None


def check_polynomial(generator: int, n: int) -> int | None:
    """h(x) = (x^n + 1) / g(x), if the code is cyclic and not shortened."""
    quotient, rest = polynomials.divide((1 << n) | 1, generator)
    return None if rest else quotient
