"""Product codes: an array whose rows are words of one code, and whose columns are words of another."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from fecd.coding.algebra import Bits, gf2
from fecd.coding.checks import MAX_LENGTH, check_limit
from fecd.coding.codes.linear_code import LinearCode, message_first
from fecd.coding.codes.spec_code import BlockCode
from fecd.values import CodingError

_DMR_BITS = 196
_DMR_STRIDE = 181
_DMR_UNUSED_CELLS = 3


class Product(NamedTuple):
    """How a code's words are such arrays. `places` has each cell's position in the word, row by row.

    The code may hold only some of the arrays. A position that is no cell's is always 0.
    """

    rows: LinearCode
    columns: LinearCode
    places: Sequence[int]


def product(rows: BlockCode, columns: BlockCode) -> LinearCode:
    """The array is sent row by row, and the message fills its own smaller array in the same way."""
    if not (isinstance(rows, LinearCode) and isinstance(columns, LinearCode)):
        raise CodingError(f"a product needs two binary codes, of up to {MAX_LENGTH} bits together")
    if rows.offset_row or columns.offset_row:
        raise CodingError(
            "a product's rows and columns cannot have an offset; give it to the product"
        )
    check_limit("the block length n", rows.n * columns.n, MAX_LENGTH)

    across = gf2.to_bits(rows.generator_rows, rows.n)
    down = gf2.to_bits(columns.generator_rows, columns.n)
    return LinearCode(rows.n * columns.n, gf2.from_bits(np.kron(down, across).astype(np.uint8)))


def dmr_rows() -> LinearCode:
    """DMR's Hamming(15, 11)."""
    return message_first([9, 13, 15, 14, 7, 10, 5, 11, 12, 6, 3], 4)


def dmr_columns() -> LinearCode:
    """DMR's Hamming(13, 9)."""
    return dmr_rows().shorten(2)


@cache
def _dmr_product() -> Product:
    """A zero bit stands before the array, and all the bits are then spread out."""
    places = [_DMR_STRIDE * bit % _DMR_BITS for bit in range(1, _DMR_BITS)]
    return Product(dmr_rows(), dmr_columns(), places)


@cache
def dmr_bptc() -> LinearCode:
    """DMR's BPTC(196, 96), whose first three message cells are zero."""
    rows, columns, places = _dmr_product()
    whole = product(rows, columns)
    arrays = gf2.to_bits(whole.generator_rows[_DMR_UNUSED_CELLS:], whole.n)
    sent = np.zeros((len(arrays), _DMR_BITS), np.uint8)
    sent[:, places] = arrays
    return LinearCode(_DMR_BITS, gf2.from_bits(sent))


def find_products(code: BlockCode) -> Iterator[Product]:
    """Each way in which the code is a product, whatever it was built from."""
    if not isinstance(code, LinearCode):
        return
    if (
        code.n == _DMR_BITS
        and gf2.rank(code.generator_rows + dmr_bptc().generator_rows) == dmr_bptc().k
    ):
        yield _dmr_product()

    bits = gf2.to_bits(code.generator_rows, code.n)
    for width in range(2, code.n // 2 + 1):
        if code.n % width or not _has_sizes_of_a_product(bits, width):
            continue
        arrays = bits.reshape(code.k, -1, width)
        rows = _code_of(arrays.reshape(-1, width))
        columns = rows and _code_of(arrays.transpose(0, 2, 1).reshape(-1, code.n // width))
        if rows and columns:
            yield Product(rows, columns, range(code.n))


def _has_sizes_of_a_product(bits: Bits, width: int) -> bool:
    """A quick test on the first row and the first column alone."""
    across = gf2.rank(gf2.from_bits(bits[:, :width]))
    down = gf2.rank(gf2.from_bits(bits[:, ::width]))
    return across < width and down < bits.shape[1] // width and across * down == len(bits)


def _code_of(lines: Bits) -> LinearCode | None:
    """The code that these lines span, or None if they span every word."""
    length = lines.shape[1]
    distinct = np.unique(np.packbits(lines, axis=1), axis=0)
    basis = gf2.row_reduce(gf2.from_bits(np.unpackbits(distinct, axis=1, count=length)), length)
    return LinearCode(length, tuple(basis.values())) if len(basis) < length else None
