"""Tries a guess on all the words, and works out what it earns. `guesses.py` has the idea."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from fecd.coding.algebra import ceil_div, gf2
from fecd.coding.codec import Codec
from fecd.coding.codes import BlockCode, LinearCode
from fecd.coding.identification.guesses import OFFSET_COST, Guess, damage_cost, least_explained
from fecd.coding.identification.readings import Reading
from fecd.coding.notation import parse_code

_SMALLEST_CHANCE_BITS = -1000  # a float holds nothing much smaller
_NEARLY_ALL = 2  # dimensions of a code that words may leave unused by plain chance


@dataclass(frozen=True)
class Weighed:
    """A guess that explains enough of the words.

    `score` ranks it against any other, of any reading. `unexplained` has places among the reading's words.
    """

    spec: str
    code: BlockCode
    reading: Reading
    unexplained: list[int]
    score: float
    chance: float
    is_bare_matrix: bool

    def encode(self, message: int) -> int:
        """A message's codeword."""
        return _encode(Codec(self.code), message)


def weigh(guess: Guess, reading: Reading, search_cost: float, longest: int) -> Weighed | None:
    """Scores a guess, or None if it explains too few words. `longest` is any reading's most bits."""
    code = guess.code or parse_code(guess.spec)
    spec = guess.spec
    if guess.offset_from is not None:
        offset = _offset_for(code, guess.offset_from)
        if offset:
            code = code.with_offset(hex(offset))
            spec += f".offset({offset:#x})"

    words = reading.words
    unexplained = _unexplained(code, words)
    if unexplained is None:
        return None

    is_bare_matrix = spec.startswith("generator(")
    left_out = set(unexplained)
    explained = [word for place, word in enumerate(words) if place not in left_out]
    evidence = (
        len(explained) if is_bare_matrix else _independent(code, explained, guess.words_spent)
    )
    evidence -= guess.words_spent

    cost = search_cost + guess.cost + guess.words_spent * OFFSET_COST
    cost += damage_cost(len(words), len(unexplained))
    earned = evidence * (code.block_bits - code.message_bits)
    chance = max(2 ** min(max(cost - earned, _SMALLEST_CHANCE_BITS), 0), guess.least_chance)

    # Padding that a reading leaves out is explained too, so it counts when readings are compared.
    score = earned + evidence * (longest - code.block_bits) - cost
    return Weighed(spec, code, reading, unexplained, score, chance, is_bare_matrix)


def _offset_for(code: BlockCode, word: int) -> int:
    """The offset, on the check bits alone, that makes this word a codeword."""
    if isinstance(code, LinearCode):
        for pivot, row in gf2.row_reduce(code.generator_rows, code.n).items():
            if word & gf2.unit(pivot, code.n):
                word ^= row
        return word
    return word ^ _encode(Codec(code), word >> (code.block_bits - code.message_bits))


def _unexplained(code: BlockCode, words: Sequence[int]) -> list[int] | None:
    codec = Codec(code)
    allowed = len(words) - least_explained(len(words))
    places = []
    for place, word in enumerate(words):
        frame = _as_bytes(word, code.block_bits)
        if not codec.decode(frame, raw=True, bits=code.message_bits, mode="detect").ok:
            places.append(place)
        if len(places) > allowed:
            return None
    return places


def _independent(code: BlockCode, words: list[int], spent: int) -> int:
    """A sum of codewords is one too, so a counter's many values are no more evidence than its few bits."""
    rank = _rank(tuple(words), code.offset_row)
    return len(words) if rank >= code.message_bits - _NEARLY_ALL else min(rank + spent, len(words))


@lru_cache(maxsize=4)  # most guesses explain the same words
def _rank(words: tuple[int, ...], offset: int) -> int:
    return gf2.rank(word ^ offset for word in words)


def _encode(codec: Codec, message: int) -> int:
    code = codec.code
    frame = codec.encode(_as_bytes(message, code.message_bits), raw=True, bits=code.message_bits)
    return int.from_bytes(frame) >> (-code.block_bits % 8)


def _as_bytes(word: int, bits: int) -> bytes:
    return (word << (-bits % 8)).to_bytes(ceil_div(bits, 8))
