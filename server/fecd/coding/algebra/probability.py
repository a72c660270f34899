"""Exact error probabilities. Only positive terms are summed, so tiny results keep their precision."""

import math
from collections.abc import Iterable, Sequence

from fecd.coding.checks import CodingError

_NEGLIGIBLE = 1e-18  # beside the first term of a sum


def check_probability(name: str, value: float) -> None:
    """Raises CodingError, which names the value, unless it is from 0 to 1."""
    if not 0 <= value <= 1:
        raise CodingError(f"{name} is {value}, but a probability must be from 0 to 1")


def _chance_of(patterns: Iterable[tuple[int, int]], n: int, p: float) -> float:
    """The chance that the errors in n bits are one of some patterns, given as (weight, how many)."""
    if p in (0, 1):
        return float(sum(count for weight, count in patterns if weight == n * p))
    hit = math.log(p)
    miss = math.log1p(-p)
    total = math.fsum(
        math.exp(math.log(count) + w * hit + (n - w) * miss) for w, count in patterns if count
    )
    return min(total, 1.0)


def more_than(errors: int, n: int, p: float) -> float:
    """The chance of more than `errors` errors in n bits: the block error rate of bounded decoding.

    >>> f"{more_than(3, 24, 1e-3):.3g}"
    '1.05e-08'
    """
    if errors >= n or p in (0, 1):
        return float(errors < n * p)
    # Terms shrink away from the mean, so a long block needs only the first few of the smaller side.
    if errors + 1 >= n * p:
        return min(_tail(errors + 1, +1, n, p), 1.0)
    return 1 - _tail(errors, -1, n, p)


def _tail(weight: int, direction: int, n: int, p: float) -> float:
    """The chance of `weight` errors, or of any number beyond it in this direction."""
    odds = p / (1 - p)
    terms = [_chance_of([(weight, math.comb(n, weight))], n, p)]
    while terms[-1] > _NEGLIGIBLE * terms[0]:
        if direction > 0:
            ratio = odds * (n - weight) / (weight + 1)
        else:
            ratio = weight / (n - weight + 1) / odds
        terms.append(terms[-1] * ratio)
        weight += direction
    return math.fsum(terms)


def not_a_leader(leader_weights: Sequence[int], n: int, p: float) -> float:
    """The block error rate of complete decoding."""
    leaders = dict(enumerate(leader_weights))
    return _chance_of(
        ((weight, math.comb(n, weight) - leaders.get(weight, 0)) for weight in range(n + 1)), n, p
    )


def undetected(weight_distribution: Sequence[int], p: float) -> float:
    """The chance that the errors turn one codeword into another."""
    return _chance_of(list(enumerate(weight_distribution))[1:], len(weight_distribution) - 1, p)


def at_least_one(chance: float, trials: int) -> float:
    """The chance that something happens at least once in independent trials."""
    return 1.0 if chance >= 1 else -math.expm1(trials * math.log1p(-chance))
