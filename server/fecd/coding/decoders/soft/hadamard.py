"""Maximum likelihood for first-order Reed-Muller codes, by the fast Hadamard transform."""

import numpy as np

from fecd.coding.algebra import Bits, Flags, hadamard_transform
from fecd.coding.codes import BlockCode, LinearCode, reed_muller
from fecd.coding.decoders.soft.scores import Reals, most_likely
from fecd.coding.decoders.word_decoder import WordDecoder


def suits_hadamard(code: BlockCode) -> bool:
    """Whether it is a first-order Reed-Muller code."""
    if not (isinstance(code, LinearCode) and code.k > 2 and code.n == 1 << (code.k - 1)):
        return False
    return code.generator_rows == reed_muller(1, code.k - 1).generator_rows


def hadamard(
    code: BlockCode, decoder: WordDecoder, words: Bits, reliability: Reals
) -> tuple[Bits, Flags]:
    """The likeliest codeword for each word, and whether another is as likely."""
    assert isinstance(code, LinearCode)
    messages, tied = most_likely(code, _hadamard_scores, words, reliability)
    # The transform's index has the last variable as its top bit.
    messages[:, 1:] = messages[:, :0:-1].copy()
    return decoder.encode(messages), tied


def _hadamard_scores(llrs: Reals) -> Reals:
    spectrum = llrs.T.copy()
    hadamard_transform(spectrum)
    return np.hstack([spectrum.T, -spectrum.T])
