"""Guesses that are cyclic codes, BCH codes and CRCs.

1. As polynomials, the words are all multiples of the generator. With an offset, their differences are.
   So the generator divides their greatest common divisor.
2. A damaged word would spoil that, so it is also taken over a few small sets of the words.
3. A few words often share a small factor by accident. So the divisor is also tried without those.
4. A BCH code is far quicker to name than any polynomial of its size, so one is looked for among the factors.
"""

import itertools
import math
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from fecd.coding.algebra import polynomials
from fecd.coding.checks import MAX_CHECK_BITS, MAX_SYMBOL_BITS
from fecd.coding.identification.guesses import Guess, damage_cost, least_explained, size_cost
from fecd.coding.identification.readings import Reading
from fecd.values import CodingError

_SETS = 14
_SET_WORDS = 4
_ACCIDENT_BITS = 24  # a shared factor that is less likely than this is no accident
_MAX_DIVISORS = 200
_MAX_DEGREE = 2 * MAX_CHECK_BITS + 1000  # of a common divisor that is worth factoring
_KEPT = 4
_PARITY_COST = 3


class _Generator(NamedTuple):
    polynomial: int
    cost: float
    field: int = 0  # the primitive polynomial, if it is that of a BCH code


def guess_cyclic(reading: Reading) -> list[Guess]:
    """Guesses cyclic codes, with and without an overall parity bit."""
    if reading.symbol_bits:
        return []
    guesses = _guess(reading.words, reading.bits, extended=False)

    odd = sum(word.bit_count() % 2 for word in reading.words)
    if max(odd, len(reading.words) - odd) >= least_explained(len(reading.words)):
        guesses += _guess(reading.words, reading.bits, extended=True)
    return guesses


def _guess(whole_words: Sequence[int], bits: int, *, extended: bool) -> list[Guess]:
    words = [word >> extended for word in whole_words]
    n = bits - extended
    scored = {}
    for divisor, set_size in _common_divisors(words).items():
        remainders = [polynomials.remainder(word, divisor) for word in words]
        for generator in _generators(divisor, n, set_size):
            checks = generator.polynomial.bit_length() - 1
            has_even_words = generator.polynomial.bit_count() % 2 == 0
            if not 0 < checks < min(n, MAX_CHECK_BITS) or (extended and has_even_words):
                continue

            syndromes = [polynomials.remainder(each, generator.polynomial) for each in remainders]
            if extended:
                pairs = zip(syndromes, whole_words, strict=True)
                syndromes = [(syndrome << 1) | (word.bit_count() % 2) for syndrome, word in pairs]
            usual, explained = Counter(syndromes).most_common(1)[0]
            if explained < least_explained(len(words)):
                continue

            spent = int(usual != 0)
            cost = generator.cost + size_cost(bits, n - checks) + extended * _PARITY_COST
            earned = (checks + extended) * (explained - spent) - damage_cost(
                len(words), len(words) - explained
            )
            offset_from = whole_words[syndromes.index(usual)] if usual else None
            scored[generator, offset_from] = (
                earned - cost,
                Guess("", cost, n - checks, offset_from, spent),
            )

    best = sorted(scored.items(), key=lambda item: -item[1][0])[:_KEPT]
    return [
        guess._replace(spec=_spec(generator, n) + ".extend()" * extended)
        for (generator, _), (score, guess) in best
        if score > 0
    ]


def _common_divisors(words: list[int]) -> dict[int, int]:
    """Each, with the number of multiples that it came from."""
    rng = random.Random(0)
    if len(words) > _SET_WORDS + 1:
        sets = [rng.sample(words, _SET_WORDS) for _ in range(_SETS)]
    else:
        sets = [list(each) for each in itertools.combinations(words, least_explained(len(words)))]

    found: dict[int, int] = {}
    for chosen in [words, *sets]:
        first, *others = chosen
        of_differences = _gcd_of([word ^ first for word in others])
        of_words = _gcd_of([first, of_differences])
        for divisor, multiples in ((of_words, len(chosen)), (of_differences, len(others))):
            if 1 < divisor < 1 << _MAX_DEGREE:
                found.setdefault(divisor, multiples)
        if chosen is words and of_differences.bit_length() > _ACCIDENT_BITS:
            break  # no word is damaged
    return found


def _gcd_of(multiples: list[int]) -> int:
    """Without any factor x, which no generator has."""
    divisor = 0
    for multiple in multiples:
        divisor = polynomials.gcd(multiple, divisor)
        if divisor == 1:
            break
    return divisor and divisor // (divisor & -divisor)


def _generators(divisor: int, n: int, multiples: int) -> Iterator[_Generator]:
    factors = _factors(divisor)
    bch_codes = list(_bch_codes(divisor, n))
    yield from bch_codes

    # Each way to leave out factors that the multiples could have shared by accident.
    left_out = {1}
    for factor in factors:
        products = {polynomials.multiply(each, factor) for each in left_out}
        likely = {
            each for each in products if (each.bit_length() - 1) * (multiples - 1) <= _ACCIDENT_BITS
        }
        left_out = set(sorted(left_out | likely)[:_MAX_DIVISORS])

    for accident in left_out:
        polynomial = polynomials.divide(divisor, accident)[0]
        costs = [polynomial.bit_length() - 2.0]
        for bch in bch_codes:
            extra, rest = polynomials.divide(polynomial, bch.polynomial)
            if not rest:
                costs.append(bch.cost + 2 * extra.bit_length())
        if all(polynomial != bch.polynomial for bch in bch_codes):
            yield _Generator(polynomial, max(min(costs), 0) + 1)


@lru_cache(64)
def _factors(polynomial: int) -> list[int]:
    return polynomials.small_factors(polynomial, MAX_SYMBOL_BITS)


def _bch_codes(divisor: int, n: int) -> Iterator[_Generator]:
    """In each field that has any, the two strongest narrow-sense codes whose generators divide it."""
    for field in set(_factors(divisor)):
        degree = field.bit_length() - 1
        at_cubes = int(f"{divisor:b}", 8)  # the divisor, with x^3 in place of x
        if degree < n.bit_length() or polynomials.remainder(at_cubes, field):
            continue
        try:
            generators = polynomials.bch_generators(field)
            dividing = list(
                itertools.takewhile(
                    lambda each: not polynomials.remainder(divisor, each), generators
                )
            )
        except CodingError:  # it is not primitive
            continue

        is_usual = field == polynomials.PRIMITIVE[degree]
        cost = 2 + (degree - n.bit_length()) + (0 if is_usual else degree - math.log2(degree))
        for generator in dividing[1:][-2:]:
            yield _Generator(generator, cost, field)


def _spec(generator: _Generator, n: int) -> str:
    polynomial, _, field = generator
    if not field:
        family = "crc" if polynomials.period_passed(polynomial, n) else "cyclic"
        return f"{family}({n}, {polynomial:#x})"
    k = n + 1 - polynomial.bit_length()
    is_default = field == polynomials.PRIMITIVE[n.bit_length()]
    return f"bch({n}, {k})" if is_default else f"bch({n}, {k}, primitive={field:#x})"
