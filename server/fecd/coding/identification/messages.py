"""Settles where the message sits, from words whose messages are known.

Many encoders give the same codewords, and differ only in which message each carries. So a candidate
is first tried as it is. Failing that, the pairs are solved for the encoder: a word is its message
times G, plus an offset.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import NamedTuple

from fecd.coding.algebra import gf2
from fecd.coding.codes import LinearCode
from fecd.coding.identification.weighing import Weighed
from fecd.coding.notation import Packing, parse_code, read_words
from fecd.values import CodingError

UNKNOWN_PLACE = (
    "words alone cannot show where the message sits: another encoder may give the same words for "
    "other messages, and each would still decode as clean. Give the messages too, with --messages"
)
_ENOUGH_BITS = 64  # of a long message, that some message must set
_SPARE_PAIRS = 3  # beyond those that any assignment of messages would fit


class Placement(NamedTuple):
    """The candidates with the one that fits the messages first, if it `is_settled`."""

    ranked: list[Weighed]
    is_settled: bool
    note: str


def place_message(ranked: list[Weighed], messages: Sequence[str]) -> Placement:
    """Finds where the message sits in each candidate's words.

    `messages` has one for each word of the candidates' readings.
    """
    causes = []
    for candidate in ranked:
        try:
            placed = _fit(candidate, _pairs(candidate, messages))
        except CodingError as error:
            causes.append(str(error))
            continue
        others = [each for each in ranked if each is not candidate and _gives(each, messages)]
        return Placement([placed, *others], True, "the messages settle where the message sits")
    return Placement(
        ranked, False, f"the messages do not settle where the message sits: {causes[0]}"
    )


def _gives(candidate: Weighed, messages: Sequence[str]) -> bool:
    try:
        return _encodes(candidate, _pairs(candidate, messages))
    except CodingError:
        return False


def _pairs(candidate: Weighed, messages: Sequence[str]) -> list[tuple[int, int]]:
    """Each message, as `fecd word encode` would read it for this code, with its undamaged word."""
    code = candidate.code
    packing = Packing(candidate.reading.bit_order)
    damaged = set(candidate.unexplained)
    pairs = []
    for place, (text, word) in enumerate(zip(messages, candidate.reading.words, strict=True)):
        typed = read_words(text, code.message_bits, code.symbol_bits)
        bits, *more = typed.words(code.message_bits, packing, "message")
        if more or "?" in bits:
            raise CodingError(f"{text} is not one message of {code.message_bits} bits")
        if place not in damaged:
            pairs.append((int(bits, 2), word))
    return pairs


def _encodes(candidate: Weighed, pairs: list[tuple[int, int]]) -> bool:
    return all(candidate.encode(message) == word for message, word in pairs)


def _fit(candidate: Weighed, pairs: list[tuple[int, int]]) -> Weighed:
    """The encoder with the candidate's words that gives these pairs. Raises CodingError if unsure."""
    code = candidate.code
    for variant in _variants(candidate):
        if _encodes(variant, pairs):
            _check_every_bit_is_seen(pairs, code.message_bits)
            return variant

    if not isinstance(code, LinearCode):
        raise CodingError(f"{candidate.spec} gives other words for them")
    solved = _solve(pairs, code.k, code.n)
    return replace(candidate, spec=solved.spec, code=solved)


def _variants(candidate: Weighed) -> Iterator[Weighed]:
    """The candidate, and its usual other encoders, which have shorter specs than a matrix."""
    yield candidate
    if isinstance(candidate.code, LinearCode) and not candidate.is_bare_matrix:
        for side in ("left", "right"):
            spec = f"{candidate.spec}.systematic({side})"
            with contextlib.suppress(CodingError):  # as for a registered name
                yield replace(candidate, spec=spec, code=parse_code(spec))


def _check_every_bit_is_seen(pairs: list[tuple[int, int]], bits: int) -> None:
    used = reduce(or_, (message for message, _ in pairs)).bit_count()
    if used < min(bits, _ENOUGH_BITS):
        raise CodingError(
            f"they fit, but use only {used} of a message's {bits} bits; give others too"
        )


def _solve(pairs: list[tuple[int, int]], k: int, n: int) -> LinearCode:
    """Reduces the rows [message, 1, word], which leaves the rows of G and then the offset."""
    rows = gf2.row_reduce(
        [(((message << 1) | 1) << n) | word for message, word in pairs], k + 1 + n
    )
    if max(rows) > k:
        raise CodingError(
            "no linear encoder gives these words for them; is each on its word's line?"
        )
    wanted = max(k + 1 - len(rows), k + 1 + _SPARE_PAIRS - len(pairs))
    if len(rows) <= k or (wanted > 0 and len(pairs) < 1 << k):
        raise CodingError(f"at least {wanted} more words are needed, with other messages")
    *generator, offset = (row & ((1 << n) - 1) for row in rows.values())
    return LinearCode(n, tuple(generator), offset)
