"""Maximum likelihood, by correlating with every codeword."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fecd.coding.algebra import Bits, Flags, gf2, span
from fecd.coding.checks import limits
from fecd.coding.codes import BlockCode, LinearCode
from fecd.coding.decoders.soft.scores import Reals, most_likely
from fecd.coding.decoders.word_decoder import WordDecoder

MAX_EXHAUSTIVE_DIMENSION = 12


def suits_exhaustive(code: BlockCode) -> bool:
    most = MAX_EXHAUSTIVE_DIMENSION if code.has_syndrome_table else limits.MAX_SEARCH_DIMENSION
    return isinstance(code, LinearCode) and code.k <= most


def exhaustive(code: BlockCode, decoder: WordDecoder, words: Bits, reliability: Reals) -> tuple[Bits, Flags]:
    assert isinstance(code, LinearCode)
    messages, tied = most_likely(code, _exhaustive_scorer(code), words, reliability)
    return decoder.encode(messages), tied


@lru_cache(8)
def _exhaustive_scorer(code: LinearCode) -> Callable[[Reals], Reals]:
    """Correlates with every codeword, as a product of two half codebooks so that none is stored whole."""
    rows = gf2.to_bits(code.generator_rows, code.n)
    split = max(0, code.k - 8)
    upper, lower = 1.0 - 2.0 * span(rows[:split]), np.ascontiguousarray(1.0 - 2.0 * span(rows[split:]).T)
    return lambda llrs: ((llrs[:, None, :] * upper).reshape(-1, code.n) @ lower).reshape(len(llrs), -1)
