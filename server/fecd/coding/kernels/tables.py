"""A code turned into the look-up tables that every kernel runs on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, ceil_div, gf2, span
from fecd.coding.codes import BlockCode, LinearCode, PolynomialCode
from fecd.coding.kernels.locators import Locator

SLACK_BYTES = 128  # that the native kernel may read past the end of its data
POSITION_BITS = 10
POSITION_MASK = (1 << POSITION_BITS) - 1

Words = NDArray[np.uint64]
Leaders = NDArray[np.uint16]


def _absent() -> NDArray[Any]:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Tables:
    """Sizes are in bits.

    A word is left-aligned in integers of 64 bits. An empty table is absent.

    A code that a polynomial gives has no `decode_map`. Its `encode_map` is a shift register's: the
    share that each byte of a chunk has in the checks, where a chunk is as many whole symbols as fit
    64 bits.
    """

    n: int
    k: int
    # [byte index, byte value]: that byte's share of the codeword. Byte 0's rows include the offset.
    encode_map: Words
    # Likewise for a received word, giving the uncorrected message on the left and the syndrome on
    # the right.
    decode_map: Words
    # The distance in symbols that they prove, which is 1 unless they correct.
    d: int = 1
    # [syndrome]: the coset leader's weight << 10 | its first position. Flipping that position leads
    # to the entry for the rest of the leader, so two bytes a syndrome are enough.
    leaders: Leaders = field(default_factory=_absent)
    # [syndrome]: what the whole leader does to the message, for small codes.
    corrections: Words = field(default_factory=_absent)
    # [message]: its codeword, for codes with too many syndromes.
    codebook: Words = field(default_factory=_absent)
    locator: Locator | None = None
    # The longest burst that `locator` corrects, if bursts are all that it does.
    burst_length: int = 0
    # A rough worst case for correcting one block.
    mend_nanoseconds: float = 0
    # For a shift register: whether a parity bit follows its checks, and the offset's bytes with
    # SLACK_BYTES more.
    symbol_bits: int = 1
    extended: bool = False
    offset: NDArray[np.uint8] = field(default_factory=_absent)
    # What each native path has made of these.
    prepared: dict[str, object] = field(default_factory=dict, init=False)

    @property
    def arrays(self) -> tuple[NDArray[Any], ...]:
        """In the order of native/kernel.h."""
        locator = self.locator
        settings = [
            self.n,
            self.k,
            self.symbol_bits,
            self.extended,
            self.d,
            *(locator.settings(self.n) if locator else [0] * 7),
        ]
        found = (
            (locator.summary_map, np.frombuffer(locator.solver.pack(), np.uint8))
            if locator
            else (_absent(),) * 2
        )
        return (
            np.array(settings, np.uint64),
            self.encode_map,
            self.decode_map,
            self.leaders,
            self.corrections,
            self.codebook,
            self.offset,
            *found,
        )

    @cached_property
    def size(self) -> int:
        """The bytes that they take."""
        return sum(array.nbytes for array in self.arrays)

    @property
    def complete(self) -> bool:
        """Whether they lead from any word to a nearest codeword."""
        return bool(self.leaders.size or self.codebook.size)

    @property
    def corrects(self) -> bool:
        """Whether they do more than detect."""
        return self.complete or self.locator is not None

    @property
    def chunk_bits(self) -> int:
        """The bits that a shift register takes in one step."""
        return 64 // self.symbol_bits * self.symbol_bits


def detecting_tables(code: BlockCode) -> Tables:
    """Enough to encode and detect."""
    if not isinstance(code, LinearCode):
        return _register_tables(code)
    rows = aligned_generator(code)
    effects = _position_effects(code)
    return Tables(
        code.n,
        code.k,
        byte_map(rows, _to_words([code.offset_row << -code.n % 64], code.n)),
        byte_map(
            _to_words(effects, code.n), _to_words([gf2.combine(code.offset_row, effects)], code.n)
        ),
    )


def _register_tables(code: PolynomialCode) -> Tables:
    n = code.block_bits
    checks = code.block_bits - code.message_bits
    alignment = code.extended + -checks % 64
    remainders = code.remainders(64 // code.symbol_bits)
    rows = _to_words([row << alignment for row in remainders], checks)
    offset = b""
    if code.offset_row:
        offset = (code.offset_row << (-n % 8)).to_bytes(ceil_div(n, 8)) + bytes(SLACK_BYTES)
    return Tables(
        n,
        code.message_bits,
        encode_map=byte_map(np.pad(rows, ((0, 64 - len(rows)), (0, 0)))),
        decode_map=_absent(),
        symbol_bits=code.symbol_bits,
        extended=code.extended,
        offset=np.frombuffer(offset, np.uint8),
    )


def undo_leaders(tables: Tables, mapped: Words, radius: int) -> NDArray[np.uint16]:
    """Corrects, in place, the outputs of `decode_map` that are within `radius`.

    Returns the leaders' weights.
    """
    mask = np.uint64(len(tables.leaders) - 1)
    weights: NDArray[np.uint16] = tables.leaders[mapped[:, -1] & mask] >> POSITION_BITS
    rows = np.flatnonzero(weights <= radius)
    while True:
        rows = rows[mapped[rows, -1] & mask != 0]
        if not rows.size:
            break
        byte, bit = np.divmod(tables.leaders[mapped[rows, -1] & mask] & POSITION_MASK, 8)
        mapped[rows] ^= tables.decode_map[byte, 128 >> bit] ^ tables.decode_map[byte, 0]
    return weights


def aligned_generator(code: LinearCode) -> Words:
    """The rows of G, left-aligned in whole integers."""
    return _to_words([row << -code.n % 64 for row in code.generator_rows], code.n)


def _position_effects(code: LinearCode) -> list[int]:
    """What each received bit adds to the message estimate and to the syndrome."""
    n = code.n
    k = code.k
    carriers = gf2.identity_columns(code.generator_rows, n)
    if carriers is not None:
        estimate = {position: gf2.unit(i, k) for i, position in enumerate(carriers)}
    else:
        tagged = (row << k | gf2.unit(i, k) for i, row in enumerate(code.generator_rows))
        estimate = {
            position: row % (1 << k) for position, row in gf2.row_reduce(tagged, n + k).items()
        }
    shift = 64 * ceil_div(n, 64) - k
    return [estimate.get(i, 0) << shift | column for i, column in enumerate(code.check_columns)]


def _to_words(values: Sequence[int], n: int) -> Words:
    words = ceil_div(n, 64)
    data = b"".join(value.to_bytes(8 * words) for value in values)
    return np.frombuffer(data, ">u8").astype(np.uint64).reshape(-1, words)


def byte_map(rows: Words, constant: Words | int = 0) -> Words:
    """A linear map as a table: [byte index, byte value] gives that byte's share of the result."""
    by_byte = np.pad(rows, ((0, -len(rows) % 8), (0, 0))).reshape(-1, 8, rows.shape[1])
    table = np.ascontiguousarray(span(by_byte.transpose(1, 0, 2)).transpose(1, 0, 2))
    table[0] ^= constant
    return table


def apply_map(table: Words, bits: Bits) -> Words:
    """A `byte_map` applied to each row of bits."""
    result = np.zeros((len(bits), table.shape[2]), np.uint64)
    for rows, values in zip(table, np.packbits(bits, axis=1).T, strict=True):
        result ^= rows[values]
    return result


def words_to_bits(words: Words, count: int) -> Bits:
    """The first `count` bits of each row of integers."""
    return np.unpackbits(words.astype(">u8").view(np.uint8), axis=1, count=count)
