"""A code turned into the look-up tables that every kernel runs on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import ceil_div, gf2, span
from fecd.coding.codes import LinearCode

POSITION_BITS = 10
POSITION_MASK = (1 << POSITION_BITS) - 1

Words = NDArray[np.uint64]
Leaders = NDArray[np.uint16]


def _absent() -> NDArray[Any]:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Tables:
    """A word is left-aligned in ceil(n / 64) integers of 64 bits. An empty table is absent."""

    n: int
    k: int
    # [byte index, byte value]: that byte's share of the codeword. Byte 0's rows include the offset.
    encode_map: Words
    # Likewise for a received word, giving the uncorrected message on the left and the syndrome on the right.
    decode_map: Words
    # The minimum distance, in tables that correct.
    d: int = 1
    # [syndrome]: the coset leader's weight << 10 | its first position. Flipping that position leads
    # to the entry for the rest of the leader, so two bytes a syndrome are enough.
    leaders: Leaders = field(default_factory=_absent)
    # [syndrome]: what the whole leader does to the message, for small codes.
    corrections: Words = field(default_factory=_absent)
    # [message]: its codeword, for codes with too many syndromes.
    codebook: Words = field(default_factory=_absent)

    @property
    def arrays(self) -> tuple[NDArray[Any], ...]:
        return self.encode_map, self.decode_map, self.leaders, self.corrections, self.codebook

    @property
    def size(self) -> int:
        return sum(array.nbytes for array in self.arrays)

    @property
    def corrects(self) -> bool:
        return bool(self.leaders.size or self.codebook.size)


def detecting_tables(code: LinearCode) -> Tables:
    """Enough to encode and detect."""
    rows, effects = aligned_generator(code), _position_effects(code)
    return Tables(
        code.n,
        code.k,
        _byte_map(rows, _to_words([code.offset_row << -code.n % 64], code.n)),
        _byte_map(_to_words(effects, code.n), _to_words([gf2.combine(code.offset_row, effects)], code.n)),
    )


def undo_leaders(tables: Tables, mapped: Words, radius: int) -> NDArray[np.uint16]:
    """Corrects, in place, the outputs of `decode_map` that are within `radius`. Returns the leaders' weights."""
    mask = np.uint64(len(tables.leaders) - 1)
    weights: NDArray[np.uint16] = tables.leaders[mapped[:, -1] & mask] >> POSITION_BITS
    rows = np.flatnonzero(weights <= radius)
    while (rows := rows[mapped[rows, -1] & mask != 0]).size:
        byte, bit = np.divmod(tables.leaders[mapped[rows, -1] & mask] & POSITION_MASK, 8)
        mapped[rows] ^= tables.decode_map[byte, 128 >> bit] ^ tables.decode_map[byte, 0]
    return weights


def aligned_generator(code: LinearCode) -> Words:
    return _to_words([row << -code.n % 64 for row in code.generator_rows], code.n)


def _position_effects(code: LinearCode) -> list[int]:
    """What each received bit adds to the message estimate and to the syndrome."""
    n, k = code.n, code.k
    if (carriers := gf2.identity_columns(code.generator_rows, n)) is not None:
        estimate = {position: gf2.unit(i, k) for i, position in enumerate(carriers)}
    else:
        tagged = (row << k | gf2.unit(i, k) for i, row in enumerate(code.generator_rows))
        estimate = {position: row % (1 << k) for position, row in gf2.row_reduce(tagged, n + k).items()}
    shift = 64 * ceil_div(n, 64) - k
    return [estimate.get(i, 0) << shift | column for i, column in enumerate(gf2.transpose(code.check_basis, n))]


def _to_words(values: Sequence[int], n: int) -> Words:
    words = ceil_div(n, 64)
    data = b"".join(value.to_bytes(8 * words) for value in values)
    return np.frombuffer(data, ">u8").astype(np.uint64).reshape(-1, words)


def _byte_map(rows: Words, constant: Words) -> Words:
    by_byte = np.pad(rows, ((0, -len(rows) % 8), (0, 0))).reshape(-1, 8, rows.shape[1])
    table = np.ascontiguousarray(span(by_byte.transpose(1, 0, 2)).transpose(1, 0, 2))
    table[0] ^= constant
    return table
