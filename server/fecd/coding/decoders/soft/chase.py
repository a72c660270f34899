"""Chase's second algorithm, on top of any hard decoder."""

from collections.abc import Iterator

import numpy as np

from fecd.coding.algebra import Bits, Flags
from fecd.coding.codes import BlockCode
from fecd.coding.decoders.soft.scores import TIE, Reals
from fecd.coding.decoders.word_decoder import WordDecoder

CHASE_POSITIONS = 6


def chase(
    code: BlockCode, decoder: WordDecoder, words: Bits, reliability: Reals
) -> tuple[Bits, Flags]:
    """The best of the hard decoder's answers. A block for which it has none counts as tied."""
    # A codeword from the start, so that a block with no answer is never taken for a clean one.
    tolerance = TIE * reliability.sum(axis=1)
    chosen = decoder.nearest(words)
    least = np.full(len(words), np.inf)
    tied = np.zeros(len(words), bool)
    for candidate, found in _candidates(decoder, words, reliability):
        cost = np.where(found, (reliability * (candidate != words)).sum(axis=1), np.inf)
        better = cost < least - tolerance
        tied = ~better & (tied | ((cost <= least + tolerance) & (candidate != chosen).any(axis=1)))
        chosen[better] = candidate[better]
        least[better] = cost[better]
    return chosen, tied | np.isinf(least)


def _candidates(
    decoder: WordDecoder, words: Bits, reliability: Reals
) -> Iterator[tuple[Bits, Flags | bool]]:
    """Hard-decodes every pattern of flips in the least reliable bits.

    Gives the codewords, and which were in reach.
    """
    rows = np.arange(len(words))
    trial = words.copy()
    tables = decoder.tables
    weakest = np.argsort(reliability, axis=1, kind="stable")[:, :CHASE_POSITIONS]
    for pattern in range(1 << weakest.shape[1]):
        if pattern:
            trial[rows, weakest[:, (pattern & -pattern).bit_length() - 1]] ^= 1  # Gray order
        candidate = decoder.nearest(trial)
        yield candidate, tables.complete or 2 * decoder.symbols_hit(candidate != trial) < tables.d
    erased = reliability == 0
    if not tables.complete and erased.any():
        filled = decoder.decode_hard(words, erased, tables.d)
        yield decoder.encode(filled.messages), ~filled.failed
