"""Soft-decision decoding of log-likelihood ratios, where positive means 0."""

from collections.abc import Callable

import numpy as np

from fecd.coding.algebra import Bits, Flags, gf2
from fecd.coding.codes import BlockCode, ConvolutionalCode, LinearCode, remembered
from fecd.coding.decoders.soft.chase import chase
from fecd.coding.decoders.soft.exhaustive import (
    MAX_EXHAUSTIVE_DIMENSION,
    exhaustive,
    suits_exhaustive,
)
from fecd.coding.decoders.soft.hadamard import hadamard, suits_hadamard
from fecd.coding.decoders.soft.neighbours import best_neighbour, lightest_codewords
from fecd.coding.decoders.soft.scores import Reals
from fecd.coding.decoders.word_decoder import Blocks, WordDecoder
from fecd.coding.kernels import NativeKernel, quantize

_Search = Callable[[BlockCode, WordDecoder, Bits, Reals], tuple[Bits, Flags]]

# The first that suits a code is its search. Each gives the codewords, and which of them are tied.
_SEARCHES: dict[str, tuple[Callable[[BlockCode], bool], _Search]] = {
    "hadamard": (suits_hadamard, hadamard),
    "exhaustive": (suits_exhaustive, exhaustive),
    "chase": (lambda code: code.can_correct or code.symbol_bits > 1, chase),
}


def soft_method(code: BlockCode) -> str:
    """The name of the method that decodes this code's ratios.

    `viterbi`, `hadamard` and `exhaustive` are maximum likelihood; `chase` is close to it; `none` only
    detects.
    """
    if isinstance(code, ConvolutionalCode):
        return "viterbi"
    return next((name for name, (suits, _) in _SEARCHES.items() if suits(code)), "none")


def native_columns(code: BlockCode, decoder: WordDecoder) -> bytes | None:
    """What tells the native kernel its search: the columns of G in the order of the scores, or none
    for Chase's.

    None where it has no search: Reed-Solomon codes and those past a matrix's length are searched
    here.
    """
    if not (
        isinstance(decoder.kernel, NativeKernel)
        and isinstance(code, LinearCode)
        and decoder.tables.corrects
    ):
        return None

    def columns() -> bytes:
        first, *rows = code.generator_rows
        order = {"hadamard": [first, *rows[::-1]], "exhaustive": [first, *rows]}.get(
            soft_method(code)
        )
        return np.array(gf2.transpose(order, code.n), np.uint16).tobytes() if order else b""

    return remembered(code, "soft columns", columns)


def decode_soft(code: BlockCode, decoder: WordDecoder, llrs: Reals, *, complete: bool) -> Blocks:
    """Decodes blocks of ratios. Unless `complete`, a tie fails, as does flipping a certain bit."""
    if decoder.tables.convolutional:
        radius = None if complete else decoder.tables.n
        is_certain = None if llrs.dtype == np.int8 else np.isinf(llrs)
        return decoder.decode_along_trellis(quantize(llrs), radius, is_certain)
    llrs = llrs.astype(np.float32, copy=False)
    words = (llrs < 0).view(np.uint8)
    erased = llrs == 0
    certain = np.isinf(llrs)
    if not decoder.tables.corrects:
        return decoder.decode_hard(words, erased, 0)
    columns = native_columns(code, decoder) if isinstance(decoder.kernel, NativeKernel) else None
    if columns is not None:
        assert isinstance(decoder.kernel, NativeKernel)
        radius = decoder.tables.n if complete else 0
        final, failed = decoder.kernel.choose_words(decoder.tables, llrs, columns, radius)
        flips = (final ^ words) & ~erased
        return Blocks(
            decoder.decode(final, 0), flips, failed | (flips | erased).any(axis=1), failed
        )
    reliability = np.abs(llrs)
    if certain.any():
        reliability = np.where(certain, 0, reliability).astype(float)
        reliability = np.where(
            certain, 2 * reliability.sum(axis=1, keepdims=True) + 1e-30, reliability
        )

    if decoder.tables.codebook.size:
        chosen = decoder.encode(decoder.decode(words, 0))
    else:
        chosen = decoder.nearest(words)
    tied = np.zeros(len(words), bool)
    # What it costs to change each bit of the chosen codeword. Any other differs in d bits or more.
    costs = np.copysign(reliability, 0.5 - (chosen ^ words).astype(np.float32))
    cheapest = np.sort(costs, axis=1)
    rival = cheapest[:, : decoder.tables.d]
    open_rows = np.flatnonzero(
        np.einsum("ij->i", rival, dtype=float) <= -1e-9 * rival[:, 0].clip(max=0)
    )
    small = isinstance(code, LinearCode) and code.k <= MAX_EXHAUSTIVE_DIMENSION
    neighbours = lightest_codewords(code) if open_rows.size and small else None
    if neighbours:
        change, proven = best_neighbour(
            *neighbours, costs[open_rows], cheapest[open_rows].astype(float)
        )
        chosen[open_rows] ^= change
        open_rows = open_rows[~proven]
    if open_rows.size:
        search = _SEARCHES[soft_method(code)][1]
        chosen[open_rows], tied[open_rows] = search(
            code, decoder, words[open_rows], reliability[open_rows].astype(float)
        )
    doubtful = tied | ((chosen != words) & certain).any(axis=1) if certain.any() else tied
    return decoder.settle(words, chosen, erased, ~doubtful | complete)
