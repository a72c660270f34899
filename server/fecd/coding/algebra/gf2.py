"""Linear algebra over GF(2). A row is an int whose most significant bit is position 0."""

from collections.abc import Iterable, Sequence

import numpy as np

from fecd.coding.algebra.bits import Bits

Rows = tuple[int, ...]


def unit(position: int, width: int) -> int:
    """The row with a 1 at this position alone."""
    return 1 << (width - 1 - position)


def to_text(row: int, width: int) -> str:
    """The row as 0 and 1."""
    return format(row, f"0{width}b")


def to_bits(rows: Sequence[int], width: int) -> Bits:
    """The rows as a matrix of bits."""
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(row.to_bytes(size) for row in rows), np.uint8)
    return np.unpackbits(packed.reshape(len(rows), size), axis=1)[:, 8 * size - width :]


def from_bits(bits: Bits) -> Rows:
    """A matrix of bits as rows."""
    padding = -bits.shape[1] % 8
    return tuple(int.from_bytes(row.tobytes()) >> padding for row in np.packbits(bits, axis=1))


def transpose(rows: Sequence[int], width: int) -> Rows:
    """The columns, as rows."""
    return from_bits(to_bits(rows, width).T)


def delete_columns(rows: Sequence[int], width: int, positions: Iterable[int]) -> Rows:
    """The rows without these positions."""
    return from_bits(np.delete(to_bits(rows, width), list(positions), axis=1))


def pick_columns(rows: Sequence[int], width: int, positions: Iterable[int]) -> Rows:
    """The rows with only these positions, in this order."""
    return from_bits(to_bits(rows, width)[:, list(positions)])


def combine(selector: int, rows: Sequence[int]) -> int:
    """The product of a row vector and a matrix."""
    total = 0
    while selector:
        top = selector.bit_length()
        total ^= rows[-top]
        selector ^= 1 << (top - 1)
    return total


def echelon(rows: Iterable[int]) -> dict[int, int]:
    """A basis of the rows' span, keyed on each row's bit length."""
    basis: dict[int, int] = {}
    for row in rows:
        rest = reduced(row, basis)
        if rest:
            basis[rest.bit_length()] = rest
    return basis


def reduced(row: int, basis: dict[int, int]) -> int:
    """What is left of a row once an `echelon` basis can take no more off. It is 0 if it is in the span."""
    while row.bit_length() in basis:
        row ^= basis[row.bit_length()]
    return row


def rank(rows: Iterable[int]) -> int:
    """How many of the rows are independent."""
    return len(echelon(rows))


def row_reduce(rows: Iterable[int], width: int) -> dict[int, int]:
    """The reduced row echelon form, as {pivot position: row} from left to right."""
    basis = echelon(rows)
    lower_pivots = 0
    for length in sorted(basis):
        row = basis[length]
        while row & lower_pivots:
            row ^= basis[(row & lower_pivots).bit_length()]
        basis[length] = row
        lower_pivots |= 1 << (length - 1)
    return {width - length: basis[length] for length in sorted(basis, reverse=True)}


def mirror(rows: Sequence[int], width: int) -> Rows:
    """Each row, reversed."""
    return from_bits(to_bits(rows, width)[:, ::-1])


def identity_columns(
    rows: Sequence[int], width: int, *, prefer_right: bool = False
) -> list[int] | None:
    """For each row, a position where it alone has a 1; None unless every row has one."""
    seen = 0
    shared = 0
    for row in rows:
        shared |= seen & row
        seen |= row
    own = [row & ~shared for row in rows]
    if not all(own):
        return None
    sides = [range(len(rows)), range(width - len(rows), width)]
    for side in reversed(sides) if prefer_right else sides:
        if all(bits & unit(position, width) for bits, position in zip(own, side, strict=True)):
            return list(side)
    return [width - bits.bit_length() for bits in own]


def null_space(rows: Sequence[int], width: int, *, prefer_right: bool = False) -> Rows:
    """A basis of the dual, with its identity wherever `rows` does not have its own.

    So [I|P] gives [P'|I] and [P|I] gives [I|P']. `prefer_right` settles all other cases.
    """
    pivots = identity_columns(rows, width, prefer_right=prefer_right)
    if pivots is None:
        by_pivot = row_reduce(mirror(rows, width) if prefer_right else rows, width)
        pivots = list(by_pivot)
        rows = list(by_pivot.values())
        if prefer_right:
            pivots = [width - 1 - pivot for pivot in pivots]
            rows = mirror(rows, width)
    free = sorted(set(range(width)) - set(pivots))
    dual = np.zeros((len(free), width), np.uint8)
    dual[np.arange(len(free)), free] = 1
    dual[:, pivots] = to_bits(rows, width)[:, free].T
    return from_bits(dual)
