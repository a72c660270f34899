"""Guesses that are any linear code, with or without an offset, from the rank of enough words.

Once there are more words than a message has bits, each further one is a sum of others. A damaged word
is hardly ever part of such a sum. So the code is the span of the words that are.

Many damaged words can add up to a codeword, and spoil that. So it is tried again on other orders of
the words, each time only until a few sums have been seen.
"""

import math
import random

from fecd.coding.algebra import gf2
from fecd.coding.checks import MAX_LENGTH
from fecd.coding.codes import LinearCode
from fecd.coding.identification.guesses import Guess, damage_cost, least_explained, size_cost
from fecd.coding.identification.readings import Reading

SPARE_WORDS = 20  # beyond the rank, to be sure that no dimension is missing
_SUMS_WANTED = 12
_WORK = 600_000  # about the steps of elimination for all the tries together
_MAX_TRIES = 100


def guess_linear(reading: Reading) -> list[Guess]:
    """Guesses at most one linear code, from the span of the words."""
    n = reading.bits
    if n > MAX_LENGTH or reading.symbol_bits:
        return []

    # With a 1 after each word, an offset needs no care of its own: it is one more dimension.
    rows = [(word << 1) | 1 for word in reading.words[: 2 * n + 200]]
    rng = random.Random(0)
    best: tuple[float, list[int]] = (0, [])
    tries = min(_MAX_TRIES, 1 + _WORK // min(n, len(rows)) ** 2)
    for attempt in range(tries):
        in_sums = _in_sums(rows, _SUMS_WANTED if attempt else len(rows))
        if not in_sums:
            break
        basis = gf2.echelon(in_sums)
        explained = [row for row in rows if not gf2.reduced(row, basis)]
        spare = len(explained) - len(basis)
        score = (n + 1 - len(basis)) * spare - 2 * damage_cost(
            len(rows), len(rows) - len(explained)
        )
        if len(explained) >= least_explained(len(rows)) and score > best[0]:
            best = score, [row >> 1 for row in explained]
        rows = rng.sample(rows, len(rows))
    return _as_guess(best[1], n) if best[1] else []


def _in_sums(rows: list[int], sums_wanted: int) -> list[int]:
    """The rows that take part in the first sums that come to zero."""
    basis: dict[int, tuple[int, int]] = {}  # by bit length: a row, and the set of rows that it sums
    members = 0
    sums = 0
    for index, row in enumerate(rows):
        parts = 1 << index
        while row.bit_length() in basis:
            other, its_parts = basis[row.bit_length()]
            row ^= other
            parts ^= its_parts
        if row:
            basis[row.bit_length()] = row, parts
            continue
        members |= parts
        sums += 1
        if sums == sums_wanted:
            break
    return [row for index, row in enumerate(rows) if (members >> index) & 1]


def _as_guess(words: list[int], n: int) -> list[Guess]:
    """Its generator is as near to message first as the words allow."""
    reduced = gf2.row_reduce([word ^ words[0] for word in words], n)
    k = len(reduced)
    if not 0 < k < n:
        return []

    code = LinearCode(n, tuple(reduced.values()))
    has_offset = "1" in code.syndrome(words[0])
    spare = len(words) - has_offset
    return [
        Guess(
            code.spec,
            cost=k * (n - k) + size_cost(n, k) + 2,
            message_bits=k,
            offset_from=words[0] if has_offset else None,
            words_spent=has_offset,
            code=code,
            least_chance=_chance_of_a_missing_dimension(k, spare),
        )
    ]


def _chance_of_a_missing_dimension(k: int, words: int) -> float:
    """That this many different words of a larger code would all lie in some half of it."""
    chance = k + 1.0
    for drawn in range(min(words, 2**k - 1)):
        chance += math.log2((2**k - 1 - drawn) / (2 ** (k + 1) - 1 - drawn))
    return float(2 ** min(chance, 0))
