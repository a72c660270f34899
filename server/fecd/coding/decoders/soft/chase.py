"""Chase's second algorithm, on top of any hard decoder."""

import numpy as np

from fecd.coding.algebra import Bits, Flags
from fecd.coding.codes import LinearCode
from fecd.coding.decoders.soft.scores import TIE, Reals
from fecd.coding.decoders.word_decoder import WordDecoder

CHASE_POSITIONS = 6


def chase(code: LinearCode, decoder: WordDecoder, words: Bits, reliability: Reals) -> tuple[Bits, Flags]:
    """Hard-decodes every pattern of flips in the least reliable bits."""
    rows = np.arange(len(words))
    weakest = np.argsort(reliability, axis=1, kind="stable")[:, :CHASE_POSITIONS]
    tolerance = TIE * reliability.sum(axis=1)
    trial, chosen = words.copy(), words.copy()
    least, tied = np.full(len(words), np.inf), np.zeros(len(words), bool)
    for pattern in range(1 << CHASE_POSITIONS):
        if pattern:
            trial[rows, weakest[:, (pattern & -pattern).bit_length() - 1]] ^= 1  # Gray order
        candidate = decoder.nearest(trial)
        cost = (reliability * (candidate != words)).sum(axis=1)
        better = cost < least - tolerance
        tied = ~better & (tied | ((cost <= least + tolerance) & (candidate != chosen).any(axis=1)))
        chosen[better], least[better] = candidate[better], cost[better]
    return chosen, tied
