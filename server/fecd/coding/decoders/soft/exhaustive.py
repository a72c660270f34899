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
    """Whether the code has few enough codewords."""
    most = MAX_EXHAUSTIVE_DIMENSION if code.has_syndrome_table else limits.MAX_SEARCH_DIMENSION
    return isinstance(code, LinearCode) and code.k <= most


def exhaustive(
    code: BlockCode, decoder: WordDecoder, words: Bits, reliability: Reals
) -> tuple[Bits, Flags]:
    """The likeliest codeword for each word, and whether another is as likely."""
    assert isinstance(code, LinearCode)
    messages, tied = most_likely(code, _exhaustive_scorer(code), words, reliability)
    return decoder.encode(messages), tied


@lru_cache(8)
def _exhaustive_scorer(code: LinearCode) -> Callable[[Reals], Reals]:
    """Correlates with every codeword, as a product of two half codebooks so that none is stored whole."""
    rows = gf2.to_bits(code.generator_rows, code.n)
    split = max(0, code.k - 8)
    upper = 1.0 - 2.0 * span(rows[:split])
    lower = np.ascontiguousarray(1.0 - 2.0 * span(rows[split:]).T)

    def scores(llrs: Reals) -> Reals:
        by_upper_half = (llrs[:, None, :] * upper).reshape(-1, code.n)
        return np.reshape(by_upper_half @ lower, (len(llrs), -1))

    return scores
