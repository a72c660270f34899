"""What each search gives, and how a guess is weighed.

Everything is in bits. A guess costs the bits that it takes to name it among all that were tried, and
each word that it explains earns its check bits. Random words earn e bits with a chance of 2^-e. So
2^(cost - earned) bounds the chance that any guess so cheap fits so well by accident.
"""

import math
from typing import NamedTuple

from fecd.coding.codes import BlockCode

KIND_COST = 2  # there are four kinds of search
OFFSET_COST = 2
MOST_DAMAGED = 0.25  # of the words
_USUAL_MESSAGE_BITS = 8


class Guess(NamedTuple):
    """A name or a spec, its cost, and its size in bits.

    With `offset_from`, it still lacks the offset that makes that word a codeword. `words_spent` went
    into making it, and so are no evidence for it.
    """

    spec: str
    cost: float
    message_bits: int
    offset_from: int | None = None
    words_spent: int = 0
    code: BlockCode | None = None  # if it is built already
    least_chance: float = 0


def size_cost(bits: int, message_bits: int) -> float:
    """The bits to name a code's size. Whole bytes, and fewer checks, are likelier and so cheaper."""
    checks = bits - message_bits
    if message_bits % _USUAL_MESSAGE_BITS == 0:
        oddness = 0
    else:
        oddness = 3 if checks % _USUAL_MESSAGE_BITS == 0 else 6
    return 1.5 * math.log2(checks + 1) + oddness


def damage_cost(words: int, damaged: int) -> float:
    """The bits that it takes to say which words to leave out."""
    return math.log2(math.comb(words, damaged)) + damaged


def least_explained(words: int) -> int:
    """How many of this many words a guess must explain."""
    return words - int(MOST_DAMAGED * words)
