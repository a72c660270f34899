"""What a code can do. None stands for too costly to compute; nothing is estimated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fecd.coding.algebra import gf2, probability
from fecd.coding.checks import limits
from fecd.coding.codes import LinearCode
from fecd.coding.decoders import decoding_radius
from fecd.coding.kernels import POSITION_BITS, POSITION_MASK, Tables

MAX_LISTED_BITS = 8  # k for the codeword list, n - k for the syndrome table, n for the standard array
MAX_ERROR_RATES = 32
DEFAULT_ERROR_RATES = (1e-2, 1e-3, 1e-4, 1e-6)


@dataclass(frozen=True)
class ErrorProbabilities:
    bit_error_rate: float
    undetected: float | None
    block_error: float | None
    block_error_complete: float | None


@dataclass(frozen=True)
class Analysis:
    systematic_generator: tuple[str, ...]
    information_positions: tuple[int, ...]
    weight_distribution: tuple[int, ...] | None
    coset_leader_weights: tuple[int, ...] | None
    singleton_bound: int
    hamming_bound: int
    perfect: bool | None
    error_probabilities: tuple[ErrorProbabilities, ...]
    codewords: tuple[str, ...]
    syndrome_table: tuple[tuple[str, str], ...]
    standard_array: tuple[tuple[str, ...], ...]


def analyze(code: LinearCode, tables: Tables, bit_error_rates: Sequence[float] = ()) -> Analysis:
    """`tables` gives the coset leaders, if it has them."""
    limits.check_limit("the number of bit error rates", len(bit_error_rates), MAX_ERROR_RATES)
    n, checks = code.n, code.n - code.k
    reduced = gf2.row_reduce(code.generator_rows, n)
    leader_weights = coset_leader_weights(tables)
    words = [gf2.combine(m, code.generator_rows) ^ code.offset_row for m in range(_listed(code.k))]
    leaders = _leaders(code, tables) if _listed(checks) else []
    return Analysis(
        systematic_generator=tuple(gf2.to_text(row, n) for row in reduced.values()),
        information_positions=tuple(reduced),
        weight_distribution=code.weight_distribution,
        coset_leader_weights=leader_weights,
        singleton_bound=checks + 1,
        hamming_bound=_most_correctable(n, checks),
        perfect=None if code.t is None else sum(math.comb(n, w) for w in range(code.t + 1)) == 1 << checks,
        error_probabilities=tuple(
            _probabilities(code, leader_weights, p) for p in bit_error_rates or DEFAULT_ERROR_RATES
        ),
        codewords=tuple(gf2.to_text(word, n) for word in words),
        syndrome_table=tuple((syndrome(code, leader), gf2.to_text(leader, n)) for leader in leaders),
        standard_array=tuple(tuple(gf2.to_text(e ^ word, n) for word in words) for e in leaders if _listed(n)),
    )


def syndrome(code: LinearCode, errors: int) -> str:
    """One bit for each row of H as it was given."""
    return "".join(str((row & errors).bit_count() & 1) for row in code.check_rows)


def coset_leader_weights(tables: Tables) -> tuple[int, ...] | None:
    if not tables.leaders.size:
        return None
    parts = np.array_split(tables.leaders, 1 + (tables.leaders.size >> 18))
    counts = np.sum([np.bincount(part >> POSITION_BITS, minlength=limits.MAX_TABLE_CHECKS + 1) for part in parts], 0)
    return tuple(int(count) for count in counts if count)


def _listed(bits: int) -> int:
    return 1 << bits if bits <= MAX_LISTED_BITS else 0


def _most_correctable(n: int, checks: int) -> int:
    t, volume = 0, 1
    while (volume := volume + math.comb(n, t + 1)) <= 1 << checks:
        t += 1
    return t


def _leaders(code: LinearCode, tables: Tables) -> list[int]:
    columns = gf2.transpose(code.check_basis, code.n)
    leaders = {0: 0}
    for index in np.argsort(tables.leaders >> POSITION_BITS)[1:].tolist():
        position = int(tables.leaders[index]) & POSITION_MASK
        leaders[index] = leaders[index ^ columns[position]] | gf2.unit(position, code.n)
    return sorted(leaders.values(), key=lambda leader: (leader.bit_count(), -leader))


def _probabilities(code: LinearCode, leader_weights: tuple[int, ...] | None, p: float) -> ErrorProbabilities:
    probability.check_probability("the bit error rate", p)
    weights = code.weight_distribution
    return ErrorProbabilities(
        p,
        None if weights is None else probability.undetected(weights, p),
        probability.more_than(decoding_radius(code), code.n, p),
        None if leader_weights is None else probability.not_a_leader(leader_weights, code.n, p),
    )
