"""Names a code from some of its words.

1. Leave out the words that tell nothing: blank ones, repeated ones, and those of another length.
2. List the readings of the rest. A reading is one way to turn them into bits: a bit order, and a
   place for any padding.
3. For each reading, guess codes: the named ones, Reed-Solomon codes, cyclic codes, and any matrix.
4. Score each guess by the words that are codewords of it. Some guess in a large search fits by
   chance, so the size of the search counts against the score. `guesses.py` has the arithmetic.
5. Rank the guesses, and say what is still in doubt.
6. If the messages are given, find which positions of a word hold its message.

A word's "place" is its index in the caller's list.
"""

import itertools
import math
import random
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from fecd.coding.checks import MAX_BLOCK_BITS, BytesLike, check_limit
from fecd.coding.codes import BUILT_IN_NAMES, BlockCode
from fecd.coding.identification.cyclic import guess_cyclic
from fecd.coding.identification.doubts import doubts, rank, words_needed
from fecd.coding.identification.guesses import KIND_COST, Guess
from fecd.coding.identification.linear import guess_linear
from fecd.coding.identification.messages import UNKNOWN_PLACE, Placement, place_message
from fecd.coding.identification.named import guess_named
from fecd.coding.identification.readings import Reading, readings_of
from fecd.coding.identification.reed_solomon import guess_reed_solomon
from fecd.coding.identification.weighing import Weighed, weigh
from fecd.coding.notation import WrittenWord, read_unknown_words
from fecd.values import Candidate, CodingError, Identification

MAX_WORDS = 4096  # only so many distinct words are used
MAX_SECONDS = 60
MAX_CANDIDATES = 12
_FIRST_TRY_WORDS = 200  # with more words than this, guesses are first scored on a sample
_MOST_CONFIRMED = 2 * MAX_CANDIDATES  # guesses that are then scored on all the words
# The searches for cyclic and Reed-Solomon codes are slow, so they get a sample within these limits.
_SEARCH_WORDS = 40
_SEARCH_BITS = 400_000
_LEAST_SEARCH_WORDS = 8


def identify(
    words: Iterable[str | BytesLike | Sequence[int]],
    *,
    messages: Iterable[str | BytesLike] | None = None,
    registered: Mapping[str, BlockCode] | None = None,
    seconds: float = MAX_SECONDS,
    progress: Callable[[float], object] = lambda _: None,
) -> Identification:
    """The codes that may have made these words, which should be known to be good.

    Args:
        words: Each is bytes, a list of bits or symbols, or text in any form that `fecd word` reads.
        messages: The message of each word, as bytes or as text that `fecd word encode` reads.
            Without them, the words cannot show where the message sits.
        registered: Codes to try beside the built-in ones, by name.
        seconds: After this long it gives what it has found, with a note.
        progress: Is told the share of the search that is done.

    Raises CodingError if there are no words, or if one cannot be read.

    >>> identify(["8e a4 ba 72 19 05 58 66"]).candidates[0].code
    'reed_solomon(8, 3, polynomial=0x12d, first_root=1)'
    """
    if isinstance(words, str | bytes):
        raise CodingError("give a list of words, and not one string")
    deadline = time.monotonic() + seconds
    written = read_unknown_words(words)
    texts = None if messages is None else _message_texts(messages, len(written))
    places, notes = _choose_words(written)
    readings = readings_of([written[place] for place in places]) if places else []
    if not readings:
        is_all_blank = all(map(_is_blank, written))
        cause = "the words are all blank" if is_all_blank else "no word is left to go by"
        return Identification([], False, [*notes, f"{cause}: words with other content are needed"])

    searches: list[Callable[[Reading], list[Guess]]] = [
        partial(guess_named, registered=registered or {}),
        lambda reading: guess_reed_solomon(_sample(reading)),
        lambda reading: guess_cyclic(_sample(reading)),
        guess_linear,
    ]
    steps = list(itertools.product(searches, readings))
    longest = max(reading.bits for reading in readings)
    pending: list[_PendingGuess] = []
    unfinished = []
    for done, (search, reading) in enumerate(steps):
        if time.monotonic() > deadline:
            unfinished.append(
                f"the search was stopped after its limit of {seconds:g} s, so the right code may be missing"
            )
            break
        progress(done / len(steps))
        cost = KIND_COST + _reading_cost(reading, readings)
        pending += [_PendingGuess(guess, reading, cost, longest) for guess in search(reading)]

    ranked = _ranked(_weigh_all(pending))
    open_questions = unfinished + (doubts(ranked) if ranked else [words_needed(readings[0])])
    placement = Placement(ranked, False, UNKNOWN_PLACE)
    if ranked and texts:
        placement = place_message(ranked, [texts[place] for place in places])
    if placement.is_settled:
        ranked = placement.ranked
        open_questions = unfinished + doubts(ranked)
    notes += open_questions
    if ranked:
        notes.append(placement.note)
    candidates = [_as_candidate(each, places) for each in ranked]
    return Identification(candidates, not open_questions, notes, placement.is_settled)


def _ranked(found: list[Weighed]) -> list[Weighed]:
    """The best candidates, best first.

    Readings that drop leading zeros as padding are left out if a built-in code wins without them.
    """
    plain = rank([each for each in found if not each.reading.is_second_choice])
    is_enough = plain and plain[0].spec in BUILT_IN_NAMES
    return (plain if is_enough else rank(found))[:MAX_CANDIDATES]


class _PendingGuess(NamedTuple):
    """A guess that is not yet scored. The fields are the arguments of `weigh`."""

    guess: Guess
    reading: Reading
    search_cost: float  # in bits, which are taken off its score
    longest: int  # the bits in a word, in the reading that has most


def _weigh_all(pending: list[_PendingGuess]) -> list[Weighed]:
    """Scores the guesses, and drops those that fit too few words.

    With many words, it first scores them on a sample, and keeps only the best.
    """
    if pending and len(pending[0].reading.words) > _FIRST_TRY_WORDS:
        scored = []
        for entry in pending:
            few = random.Random(0).sample(entry.reading.words, _FIRST_TRY_WORDS)
            weighed = weigh(*entry._replace(reading=replace(entry.reading, words=tuple(few))))
            if weighed:
                # A matrix was solved from the words, so a sample underrates it. It always goes on.
                scored.append((math.inf if weighed.is_bare_matrix else weighed.score, entry))
        scored.sort(key=lambda each: -each[0])
        pending = [entry for _, entry in scored[:_MOST_CONFIRMED]]
    return list(filter(None, itertools.starmap(weigh, pending)))


def _message_texts(messages: Iterable[str | BytesLike], words: int) -> list[str]:
    if isinstance(messages, str | bytes):
        raise CodingError("give a list of messages, and not one string")
    texts = [each if isinstance(each, str) else repr(bytes(list(each))) for each in messages]
    if len(texts) != words:
        raise CodingError(f"there are {words} words, but {len(texts)} messages: give one for each")
    return texts


def _choose_words(written: list[WrittenWord]) -> tuple[list[int], list[str]]:
    """The places of the words to use, and a note for each reason that others were left out."""
    if not written:
        raise CodingError("there are no words")

    def shape(word: WrittenWord) -> tuple[str, int]:
        return word.form, 0 if word.form == "hex" else word.size

    usual = Counter(map(shape, written)).most_common(1)[0][0]
    check_limit(
        "a word's length in bits",
        usual[1] * (8 if usual[0] == "symbols" else 1),
        MAX_BLOCK_BITS + 1,
    )
    first_places: dict[tuple[int, ...] | bytes, int] = {}
    left_out: Counter[str] = Counter()
    for place, word in enumerate(written):
        content = word.values if isinstance(word.values, bytes) else tuple(word.values)
        if shape(word) != usual:
            left_out["of another length or form"] += 1
        elif _is_blank(word):
            left_out["blank"] += 1
        elif content in first_places:
            left_out["repeated"] += 1
        elif len(first_places) == MAX_WORDS:
            left_out[f"past the first {MAX_WORDS}"] += 1
        else:
            first_places[content] = place
    return list(first_places.values()), [
        f"words left out as {why}: {count}" for why, count in left_out.items()
    ]


def _is_blank(word: WrittenWord) -> bool:
    """Whether it is all zeros or all ones, as erased flash is. Such a word fits too many codes."""
    ones = 255 if word.form == "symbols" else (1 << word.size) - 1
    return set(word.values) in ({0}, {ones}, set())


def _sample(reading: Reading) -> Reading:
    """The reading with only a few of its words, which are the same on every run."""
    count = max(_LEAST_SEARCH_WORDS, min(_SEARCH_WORDS, _SEARCH_BITS // reading.bits))
    if len(reading.words) <= _LEAST_SEARCH_WORDS:
        return reading
    return replace(
        reading, words=tuple(random.Random(0).sample(reading.words, min(count, len(reading.words))))
    )


def _reading_cost(reading: Reading, readings: list[Reading]) -> float:
    """The penalty for having tried several readings, in bits: about log2 of their number.

    Readings as bits and readings as symbols are counted apart. The high bit usually comes first, so
    that order pays less.
    """
    alike = [
        each for each in readings if (each.symbol_bits is None) == (reading.symbol_bits is None)
    ]
    kinds = 1 + (len(alike) < len(readings))
    order_cost = 0.5 if reading.bit_order == "msb" else 2
    return math.log2(kinds * max(len(alike) / 2, 1)) + order_cost


def _as_candidate(each: Weighed, places: list[int]) -> Candidate:
    return Candidate(
        code=each.spec,
        bit_order=each.reading.bit_order,
        align=each.reading.align,
        words_explained=len(places) - len(each.unexplained),
        chance=each.chance,
        damaged=[places[index] for index in each.unexplained],
        note=each.reading.note,
    )
