"""How a kernel finds errors where no table holds every syndrome.

native/solvers/locator.h does the same. A linear map turns a syndrome into a summary, and a solver
turns the summary into the bits to flip.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import (
    BYTE_POLYNOMIAL,
    Elements,
    Field,
    ceil_div,
    galois_field,
    polynomials,
)
from fecd.coding.codes import BlockCode, LinearCode

_MAX_BYTE_SUMS = 128  # as in native/kernel.h


@dataclass(frozen=True, eq=False)
class Algebra:
    """Algebraic decoding. Its summary is `sums` power sums of 16 bits.

    The j-th adds error * scale * locator^j over the symbols.
    """

    field: Field
    sums: int
    narrow: bool  # binary, with each scale equal to its locator
    locators: Elements  # by symbol, as logarithms; -1 for an extension's parity bit
    scales: Elements
    symbols: Elements  # each element's bits on the wire
    has_byte_symbols: bool = False

    def pack(self) -> bytes:
        """Its tables, as the native kernel reads them."""
        field = self.field
        elements = np.arange(self.field.order + 1)
        halves = np.zeros_like(elements)
        places = np.zeros_like(elements)
        covered = np.flatnonzero(self.locators >= 0)
        halves[field.multiply(elements, elements) ^ elements] = elements
        places[field.exp[self.locators[covered]]] = covered + 1
        parts = [
            field.exp,
            np.zeros(3, int),
            halves,
            places,
            self.symbols,
            self.locators,
            self.scales,
        ]
        return (
            field.log.astype(np.uint32).tobytes()
            + np.concatenate(parts).astype(np.uint16).tobytes()
            + self._powers()
        )

    def _powers(self) -> bytes:
        """For the vector paths' solver, if it can take this code; see native/vector/reed_solomon.h."""
        if (
            not self.has_byte_symbols
            or self.field.primitive != BYTE_POLYNOMIAL
            or self.sums > _MAX_BYTE_SUMS
        ):
            return b""
        exponents = np.arange(self.sums // 2 + 1)[:, None]
        powers = np.zeros((len(exponents), 256), np.uint8)
        powers[0] = 1  # so that the lanes past the word's end are no roots
        powers[:, : len(self.locators)] = self.field.power(-exponents * self.locators)
        return powers.tobytes()

    def in_the_byte_field(self) -> "Algebra":
        """The same code in the one field of bytes that the vector paths can multiply in.

        All fields of one size are alike: this one's alpha is some power of that one's.
        """
        if not self.has_byte_symbols:
            return self
        minimal = polynomials.minimal_polynomials(BYTE_POLYNOMIAL)
        power = next(min(roots) for roots, each in minimal if each == self.field.primitive)

        field = galois_field(BYTE_POLYNOMIAL)
        logs = np.arange(field.order)
        symbols = np.zeros_like(self.symbols)
        symbols[field.power(power * logs)] = self.symbols[self.field.power(logs)]
        locators, scales = (power * each % field.order for each in (self.locators, self.scales))
        return replace(self, field=field, locators=locators, scales=scales, symbols=symbols)


@dataclass(frozen=True)
class Votes:
    """Majority logic. Its summary is a word with the same syndrome, low bit first in 64-bit integers."""

    order: int

    def pack(self) -> bytes:
        """It has no tables."""
        return b""


class LineDecoder(NamedTuple):
    """A decoder of the rows or the columns of a product.

    `syndromes` has that of each position. `firsts` has, for each syndrome, 1 + a position of its
    pattern, or 0 if none is within the radius.
    """

    distance: int
    syndromes: NDArray[np.uint32]
    firsts: NDArray[np.uint32]


@dataclass(frozen=True, eq=False)
class Grid:
    """Decoding of a product code. Its summary is as for `Votes`, and `places` has each cell's position."""

    rows: LineDecoder
    columns: LineDecoder
    places: Elements

    def pack(self) -> bytes:
        """Its tables, as the native kernel reads them."""
        lines = self.rows, self.columns
        sizes = [
            size
            for line in lines
            for size in (len(line.syndromes), len(line.firsts), line.distance)
        ]
        tables = [table for line in lines for table in (line.syndromes, line.firsts)]
        return np.concatenate([sizes, *tables, self.places]).astype(np.uint32).tobytes()


@dataclass(frozen=True, eq=False)
class Patterns:
    """The summary is a 64-bit key.

    `packed` has each position's key, the patterns' keys in order, and their first positions.
    Taking its first position off a pattern leaves another that is listed, or nothing.
    """

    n: int
    packed: bytes

    @classmethod
    def of(
        cls, column_keys: NDArray[np.uint64], keys: NDArray[np.uint64], firsts: NDArray[np.uint16]
    ) -> "Patterns":
        """Sorts the patterns by key, for a binary search."""
        order = np.argsort(keys)
        return cls(
            len(column_keys),
            b"".join(part.tobytes() for part in (column_keys, keys[order], firsts[order])),
        )

    def pack(self) -> bytes:
        """Its tables, as the native kernel reads them."""
        return self.packed

    def unpack(self) -> tuple[NDArray[np.uint64], NDArray[np.uint64], NDArray[np.uint16]]:
        """The positions' keys, the patterns' keys, and the patterns' first positions."""
        count = (len(self.packed) - 8 * self.n) // 10
        keys = np.frombuffer(self.packed, np.uint64, self.n + count)
        return (
            keys[: self.n],
            keys[self.n :],
            np.frombuffer(self.packed, np.uint16, offset=keys.nbytes),
        )


@dataclass(frozen=True, eq=False)
class Locator:
    """Row 64 w + b of `summary_map` is the summary of the syndrome bit with the value 2^b
    in integer w.

    `spare` is a parity bit that the solver does not cover. Unless `sure`, the kernel checks the
    flips.
    """

    solver: Algebra | Votes | Patterns | Grid
    summary_map: NDArray[np.uint64]
    spare: int | None = None
    sure: bool = False

    @classmethod
    def of(
        cls,
        code: BlockCode,
        solver: Algebra | Votes | Patterns | Grid,
        summaries: NDArray[Any],
        **rest: Any,
    ) -> "Locator":
        """Makes a locator from its parts. `summaries` has a row for each of `check_positions`."""
        checks = code.block_bits - code.message_bits
        words = ceil_div(code.n if isinstance(code, LinearCode) else checks, 64)
        raw = np.ascontiguousarray(summaries).view(np.uint8)
        rows = np.zeros((64 * words, 32 * ceil_div(raw.shape[1], 32)), np.uint8)
        # A matrix's syndrome is on the right of its word, and a shift register's on the left.
        start = len(rows) - checks if isinstance(code, LinearCode) else 0
        rows[np.arange(start, start + checks) ^ 63, : raw.shape[1]] = raw
        return cls(solver, rows.view(np.uint64), **rest)

    def settings(self, n: int) -> list[int]:
        """Its numbers, in the order of native/blocks/code.c."""
        solver = self.solver
        kind = 1 + [Algebra, Votes, Patterns, Grid].index(type(solver))
        spare = n if self.spare is None else self.spare
        algebra = [0, 0, 0]
        if isinstance(solver, Algebra):
            algebra = [solver.field.degree, solver.sums, solver.narrow]
        order = solver.order if isinstance(solver, Votes) else 0
        return [kind, spare, self.sure, *algebra, order]


def check_positions(code: BlockCode) -> list[int]:
    """For each bit of the syndrome, a position that sets it alone."""
    if not isinstance(code, LinearCode):
        return list(range(code.message_bits, code.block_bits))
    position_of = {column: position for position, column in enumerate(code.check_columns)}
    return [position_of[1 << bit] for bit in reversed(range(code.n - code.k))]


def unit_words(code: BlockCode) -> NDArray[np.uint64]:
    """The summaries for a solver that wants a word with the same syndrome."""
    units = np.eye(code.n, 64 * ceil_div(code.n, 64), dtype=np.uint8)[check_positions(code)]
    return np.packbits(units, axis=1, bitorder="little").view("<u8").astype(np.uint64)
