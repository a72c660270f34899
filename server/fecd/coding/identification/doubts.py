"""Puts the candidates in order, and says what the words leave open."""

import operator
import random
from functools import reduce

from fecd.coding.algebra import gf2
from fecd.coding.checks import MAX_LENGTH
from fecd.coding.codes import LinearCode
from fecd.coding.identification.linear import SPARE_WORDS
from fecd.coding.identification.readings import Reading, reverse
from fecd.coding.identification.weighing import Weighed

LIKELY_ACCIDENT = 0.01  # a guess with a higher chance is no candidate
_THIN = 1e-6
_RIVAL_BITS = 10  # a guess that scores this near to the best may be the right one
_LISTED_BITS = 24
_MESSAGES_TRIED = 64
_MESSAGES_COMPARED = 24
_SHORT_MESSAGE_BITS = 64


def rank(found: list[Weighed]) -> list[Weighed]:
    """The best first, and after it only those that are near."""
    distinct: dict[object, Weighed] = {}
    for each in sorted(found, key=lambda each: ("(" in each.spec, -each.score)):
        is_name = "(" not in each.spec
        key = each.code, each.reading
        if each.chance < LIKELY_ACCIDENT and (is_name or key not in distinct):
            distinct[(key, each.spec) if key in distinct else key] = each

    by_score = sorted(distinct.values(), key=lambda each: -each.score)
    matrices = _near_the_best([each for each in by_score if each.is_bare_matrix])[:1]
    others = _near_the_best([each for each in by_score if not each.is_bare_matrix])
    if not (matrices and others):
        return others or [each for each in matrices if _has_checks(each)]

    # The words' own span is the code, unless a shorter name gives the same, or they only fill part of one.
    [matrix] = matrices
    if matrix.code.message_bits >= others[0].code.message_bits:
        return others
    if _has_unused_bits(matrix) and others[0].chance < _THIN:
        return [*others, matrix]
    return [matrix, others[0]] if _has_checks(matrix) else others


def doubts(ranked: list[Weighed]) -> list[str]:
    """What leaves the first candidate in doubt. It is empty if that is settled."""
    best = ranked[0]
    words = len(best.reading.words)
    found = []
    if best.chance > _THIN or words == 1:
        count = "one word is" if words == 1 else f"{words} words are"
        found.append(f"{count} thin evidence: more words are needed to be sure")
    if best.is_bare_matrix and _has_unused_bits(best):
        found.append(
            "some bits are the same in every word, so the code may be larger than these words show: "
            "words with other messages are needed"
        )

    for rival in ranked[1:]:
        is_near = rival.score >= best.score - _RIVAL_BITS
        has_no_matrix = not (rival.is_bare_matrix or best.is_bare_matrix)
        if is_near and has_no_matrix and not _is_the_same_device(best, rival):
            found.append(_what_would_tell(best, rival))
            break
    return found


def words_needed(reading: Reading) -> str:
    """What to say when there is no candidate."""
    n = reading.bits
    words = len(reading.words)
    if n > MAX_LENGTH:
        return (
            f"no BCH, CRC or Reed-Solomon code fits these {words} words, though a short CRC needs a dozen "
            f"or more words. Any other code has up to {MAX_LENGTH} bits, not {n}"
        )

    rank = gf2.rank(word ^ reading.words[0] for word in reading.words)
    if rank == n or words >= n + SPARE_WORDS:
        return "no linear code fits, and more words would not help: they may be scrambled, or too damaged"
    return (
        f"no code fits these {words} words. More words are needed to find a matrix: {SPARE_WORDS} more "
        f"than a message has bits, so from {max(rank + 1 + SPARE_WORDS - words, 1)} to {n + SPARE_WORDS - words} more"
    )


def _near_the_best(by_score: list[Weighed]) -> list[Weighed]:
    return [each for each in by_score if each.score >= by_score[0].score - _LISTED_BITS]


def _used_bits(matrix: Weighed) -> int:
    assert isinstance(matrix.code, LinearCode)
    return reduce(operator.or_, matrix.code.generator_rows).bit_count()


def _has_unused_bits(matrix: Weighed) -> bool:
    return _used_bits(matrix) < matrix.code.n


def _has_checks(matrix: Weighed) -> bool:
    """Whether it checks more than bits that never change, as in plain text."""
    return _used_bits(matrix) > matrix.code.k


def _is_the_same_device(first: Weighed, second: Weighed) -> bool:
    """Whether two candidates are one code, under two names or with each symbol reversed."""
    if first.reading == second.reading:
        return first.code == second.code

    size = first.reading.symbol_bits or 8
    n, k = first.code.block_bits, first.code.message_bits
    has_same_sizes = (second.code.block_bits, second.code.message_bits) == (n, k)
    has_same_order = first.reading.bit_order == second.reading.bit_order
    if not has_same_sizes or n % size or k % size or has_same_order:
        return False

    def mirrored(word: int, bits: int) -> int:
        return sum(
            reverse((word >> shift) & ((1 << size) - 1), size) << shift
            for shift in range(0, bits, size)
        )

    messages = [random.Random(seed).getrandbits(k) for seed in range(_MESSAGES_COMPARED)]
    return all(
        mirrored(first.encode(each), n) == second.encode(mirrored(each, k)) for each in messages
    )


def _what_would_tell(best: Weighed, rival: Weighed) -> str:
    start = f"the words cannot tell {_name(best)} from {_name(rival)}"
    k = best.code.message_bits
    if rival.code.message_bits != k:
        return f"{start}: a message's length would, as would a few more words"
    if rival.reading == best.reading:
        for position in range(min(k, _MESSAGES_TRIED)):
            message = gf2.unit(position, k)
            if best.encode(message) != rival.encode(message):
                is_short = k <= _SHORT_MESSAGE_BITS
                written = gf2.to_text(message, k) if is_short else f"with only bit {position} set"
                return f"{start}: the word for the message {written} would, and more words may"
    return f"{start}: any word together with its message would, and more words may"


def _name(each: Weighed) -> str:
    return each.spec[:80] + (" (lsb)" if each.reading.bit_order == "lsb" else "")
