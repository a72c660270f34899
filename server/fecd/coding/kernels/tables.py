"""A code turned into the look-up tables that every kernel runs on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, ceil_div, gf2, span
from fecd.coding.codes import BlockCode, ConvolutionalCode, LinearCode, PolynomialCode
from fecd.coding.kernels.locators import Locator

SLACK_BYTES = 128  # that the native kernel may read past the end of its data
_WORD_BITS = 64
_SIDE_BY_SIDE = 8  # the blocks that Viterbi's algorithm takes at once, on the narrowest path
_LOCATOR_SETTINGS = 7  # the numbers that `Locator.settings` gives
POSITION_BITS = 10
_WEIGHT_SHIFT = np.uint16(POSITION_BITS)
POSITION_MASK = (1 << POSITION_BITS) - 1

Words = NDArray[np.uint64]
Leaders = NDArray[np.uint16]


def _absent() -> NDArray[Any]:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Tables:
    """The look-up tables of one code, for one way of decoding it.

    Sizes are in bits. A word is left-aligned in integers of 64 bits. An empty table is absent.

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
    # For a shift register: the zero bits that it takes in after the message, which are not sent.
    gap: int = 0
    # A code that is encoded and decoded along its trellis. It has no other table.
    convolutional: ConvolutionalCode | None = None
    # What each native path has made of these.
    prepared: dict[str, object] = field(default_factory=dict, init=False)

    @property
    def arrays(self) -> tuple[NDArray[Any], ...]:
        """All the tables, in the order that native/kernel.h takes them."""
        sizes = [self.n, self.k, self.symbol_bits, self.extended, self.gap, self.d]
        locator = self.locator
        if locator:
            locator_settings = locator.settings(self.n)
            summary_map = locator.summary_map
            solver = np.frombuffer(locator.solver.pack(), np.uint8)
        else:
            locator_settings = [0] * _LOCATOR_SETTINGS
            summary_map = solver = _absent()
        return (
            np.array([*sizes, *locator_settings], np.uint64),
            self.encode_map,
            self.decode_map,
            self.leaders,
            self.corrections,
            self.codebook,
            self.offset,
            summary_map,
            solver,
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
        return self.complete or self.locator is not None or bool(self.convolutional and self.d > 1)

    @cached_property
    def is_message_first(self) -> bool:
        """Whether each codeword starts with its message, an offset aside."""
        if not self.decode_map.size:
            return self.convolutional is None
        identity = np.eye(self.k, dtype=np.uint8)
        offset = apply_map(self.encode_map, np.zeros_like(identity[:1]))
        rows = apply_map(self.encode_map, identity) ^ offset
        return np.array_equal(words_to_bits(rows, self.k), identity)

    @property
    def chunk_bits(self) -> int:
        """The bits that a shift register takes in one step."""
        return 64 // self.symbol_bits * self.symbol_bits


def detecting_tables(code: BlockCode) -> Tables:
    """The tables that are enough to encode, and to detect errors."""
    if isinstance(code, ConvolutionalCode):
        return _trellis_tables(code)
    if isinstance(code, PolynomialCode):
        return _register_tables(code)
    assert isinstance(code, LinearCode)
    n = code.n
    offset = _to_words([_left_align(code.offset_row, n)], n)
    effects = _position_effects(code)
    effect_of_offset = _to_words([gf2.combine(code.offset_row, effects)], n)
    return Tables(
        n,
        code.k,
        encode_map=byte_map(aligned_generator(code), offset),
        decode_map=byte_map(_to_words(effects, n), effect_of_offset),
    )


def _trellis_tables(code: ConvolutionalCode) -> Tables:
    """Even detection takes Viterbi's algorithm, since the message does not stand in the word."""
    states = code.trellis.states
    passes = 1 if code.tail == "zero" else 2 + states / _SIDE_BY_SIDE
    return Tables(
        code.n,
        code.k,
        encode_map=np.empty((0, 0, 0), np.uint64),
        decode_map=_absent(),
        mend_nanoseconds=passes * code.steps * states,
        convolutional=code,
    )


def _left_align(row: int, bits: int, unit: int = _WORD_BITS) -> int:
    """A row of so many bits, with zeros after it up to a multiple of `unit` bits."""
    return row << (-bits % unit)


def _register_tables(code: PolynomialCode) -> Tables:
    n = code.block_bits
    checks = code.block_bits - code.message_bits
    remainder_bits = checks - 1 if code.extended else checks  # the parity bit is made apart
    remainders = code.remainders(_WORD_BITS // code.symbol_bits)
    with_room_for_parity = [row << (checks - remainder_bits) for row in remainders]
    rows = _to_words([_left_align(row, checks) for row in with_room_for_parity], checks)
    offset = b""
    if code.offset_row:
        offset = _left_align(code.offset_row, n, 8).to_bytes(ceil_div(n, 8)) + bytes(SLACK_BYTES)
    return Tables(
        n,
        code.message_bits,
        encode_map=byte_map(np.pad(rows, ((0, 64 - len(rows)), (0, 0)))),
        decode_map=_absent(),
        symbol_bits=code.symbol_bits,
        extended=code.extended,
        gap=code.gap * code.symbol_bits,
        offset=np.frombuffer(offset, np.uint8),
    )


def undo_leaders(tables: Tables, mapped: Words, radius: int) -> NDArray[np.uint16]:
    """Corrects, in place, the outputs of `decode_map` that are within `radius`.

    Returns the leaders' weights.
    """
    syndrome_mask = np.uint64(len(tables.leaders) - 1)

    def syndromes(rows: Any) -> Words:
        found: Words = mapped[rows, -1] & syndrome_mask
        return found

    weights: NDArray[np.uint16] = tables.leaders[syndromes(slice(None))] >> _WEIGHT_SHIFT
    rows = np.flatnonzero((weights > 0) & (weights <= radius))
    # Each round flips one position of each leader.
    while rows.size:
        positions = tables.leaders[syndromes(rows)] & POSITION_MASK
        byte, bit = np.divmod(positions, 8)
        one_bit = 0x80 >> bit
        # The entry for a zero byte takes the offset back out.
        mapped[rows] ^= tables.decode_map[byte, one_bit] ^ tables.decode_map[byte, 0]
        rows = rows[syndromes(rows) != 0]
    return weights


def aligned_generator(code: LinearCode) -> Words:
    """The rows of G, left-aligned in whole integers."""
    return _to_words([_left_align(row, code.n) for row in code.generator_rows], code.n)


def _position_effects(code: LinearCode) -> list[int]:
    """What each received bit adds to the message estimate and to the syndrome."""
    n = code.n
    k = code.k
    carriers = gf2.identity_columns(code.generator_rows, n)
    if carriers is not None:
        estimate = {position: gf2.unit(i, k) for i, position in enumerate(carriers)}
    else:
        # Each row is tagged with its own number. After reduction, the tags say which rows sum to it.
        tagged = ((row << k) | gf2.unit(i, k) for i, row in enumerate(code.generator_rows))
        reduced = gf2.row_reduce(tagged, n + k)
        estimate = {position: row % (1 << k) for position, row in reduced.items()}
    message_shift = _WORD_BITS * ceil_div(n, _WORD_BITS) - k
    return [
        (estimate.get(position, 0) << message_shift) | syndrome
        for position, syndrome in enumerate(code.check_columns)
    ]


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
