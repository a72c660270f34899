"""What a code can do. None stands for too costly to compute; nothing is estimated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fecd.coding.algebra import gf2, polynomials
from fecd.coding.analysis.odds import error_probabilities
from fecd.coding.checks import limits
from fecd.coding.codes import (
    BlockCode,
    LinearCode,
    check_polynomial,
    generator_polynomial,
)
from fecd.coding.kernels import POSITION_BITS, POSITION_MASK, Tables
from fecd.values import ErrorProbabilities

# K for the codeword list, n - k for the syndrome table, n for the standard array.
MAX_LISTED_BITS = 8
MAX_ERROR_RATES = 32
DEFAULT_ERROR_RATES = (1e-2, 1e-3, 1e-4, 1e-6)


@dataclass(frozen=True)
class Analysis:
    """The facts that `fecd codes analyze` shows. A list is empty where it would be too long."""

    weight_distribution: tuple[int, ...] | None
    coset_leader_weights: tuple[int, ...] | None
    singleton_bound: int
    hamming_bound: int
    perfect: bool | None
    error_probabilities: tuple[ErrorProbabilities, ...]
    systematic_generator: tuple[str, ...] = ()
    information_positions: tuple[int, ...] = ()
    codewords: tuple[str, ...] = ()
    syndrome_table: tuple[tuple[str, str], ...] = ()
    standard_array: tuple[tuple[str, ...], ...] = ()
    tied: tuple[bool, ...] = ()
    generator_polynomial: str = ""
    check_polynomial: str = ""


def analyze(code: BlockCode, tables: Tables, bit_error_rates: Sequence[float] = ()) -> Analysis:
    """A code's weights, bounds and odds.

    `tables` gives the coset leaders, if it has them. A code with no matrix has no lists.
    """
    limits.check_limit("the number of bit error rates", len(bit_error_rates), MAX_ERROR_RATES)
    leader_weights = coset_leader_weights(tables)
    (most, perfect) = _sphere_packing(code)
    generator = generator_polynomial(code)
    check = generator and check_polynomial(generator, code.n)
    found = Analysis(
        weight_distribution=code.weight_distribution,
        coset_leader_weights=leader_weights,
        singleton_bound=code.n - code.k + 1,
        hamming_bound=most,
        perfect=None if code.t is None else perfect and code.t == most,
        error_probabilities=tuple(
            error_probabilities(code, leader_weights, p)
            for p in bit_error_rates or DEFAULT_ERROR_RATES
        ),
        generator_polynomial=polynomials.to_text(generator or 0),
        check_polynomial=polynomials.to_text(check or 0),
    )
    if not isinstance(code, LinearCode):
        return found
    n = code.n
    reduced = gf2.row_reduce(code.generator_rows, code.n)
    words = [gf2.combine(m, code.generator_rows) ^ code.offset_row for m in range(_listed(code.k))]
    leaders = _leaders(code, tables) if _listed(n - code.k) else []
    return replace(
        found,
        systematic_generator=tuple(gf2.to_text(row, n) for row in reduced.values()),
        information_positions=tuple(reduced),
        codewords=tuple(gf2.to_text(word, n) for word in words),
        syndrome_table=tuple(
            (code.syndrome(leader ^ code.offset_row), gf2.to_text(leader, n)) for leader in leaders
        ),
        standard_array=tuple(
            tuple(gf2.to_text(e ^ word, n) for word in words) for e in leaders if _listed(n)
        ),
        tied=_ties(code, leaders),
    )


def coset_leader_weights(tables: Tables) -> tuple[int, ...] | None:
    """How many coset leaders have each weight, or None if the tables have no leaders."""
    if not tables.leaders.size:
        return None
    counts = np.zeros(limits.MAX_TABLE_CHECKS + 1, np.int64)
    # In parts, since bincount widens what it is given to 64 bits.
    for part in np.array_split(tables.leaders, 1 + (tables.leaders.size >> 18)):
        counts += np.bincount(part >> POSITION_BITS, minlength=len(counts))
    return tuple(int(count) for count in counts if count)


def _listed(bits: int) -> int:
    return 1 << bits if bits <= MAX_LISTED_BITS else 0


def _sphere_packing(code: BlockCode) -> tuple[int, bool]:
    """The largest radius whose spheres fit in the space, and whether they fill it."""
    syndromes = 1 << (code.block_bits - code.message_bits)
    values = (1 << code.symbol_bits) - 1
    t = 0
    volume = 1
    while True:
        shell = math.comb(code.n, t + 1) * values ** (t + 1)
        if volume + shell > syndromes:
            return t, volume == syndromes
        t += 1
        volume += shell


def _leaders(code: LinearCode, tables: Tables) -> list[int]:
    columns = code.check_columns
    leaders = {0: 0}
    for index in np.argsort(tables.leaders >> POSITION_BITS)[1:].tolist():
        position = int(tables.leaders[index]) & POSITION_MASK
        leaders[index] = leaders[index ^ columns[position]] | gf2.unit(position, code.n)
    return sorted(leaders.values(), key=lambda leader: (leader.bit_count(), -leader))


def _ties(code: LinearCode, leaders: list[int]) -> tuple[bool, ...]:
    """A leader stands alone if the only bits that lead to a lighter coset are its own."""
    syndromes = [gf2.combine(leader, code.check_columns) for leader in leaders]
    weight = {
        syndrome: leader.bit_count() for syndrome, leader in zip(syndromes, leaders, strict=True)
    }
    return tuple(
        sum(weight[s ^ column] < weight[s] for column in code.check_columns) > weight[s]
        for s in syndromes
    )
