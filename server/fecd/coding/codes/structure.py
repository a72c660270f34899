"""Recognises BCH and Reed-Solomon codes, however they were built, by the roots of their words."""

import itertools
import operator
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from fecd.coding.algebra import Elements, Field, Rows, galois_field, gf2, polynomials
from fecd.coding.checks import limits
from fecd.coding.codes.linear_code import LinearCode, remembered
from fecd.coding.codes.long_code import LongCode
from fecd.coding.codes.reed_solomon import ReedSolomon
from fecd.coding.codes.spec_code import BlockCode


@dataclass(frozen=True, eq=False)
class Roots:
    """A run of roots that all of a code's words share.

    Every codeword is zero at alpha^(start + i * step), for i under `count`. Symbol p is the
    coefficient of x^exponents[p]. An extension's parity bit is at `spare`, and has the exponent -1.
    `complete` is whether every such word is a codeword too.
    """

    field: Field
    start: int
    step: int
    count: int
    exponents: Elements
    complete: bool = True
    spare: int | None = None

    @property
    def distance(self) -> int:
        """The designed distance, which the true one may pass."""
        parity_bit_adds_one = self.spare is not None and self.count % 2 == 0
        return self.count + (2 if parity_bit_adds_one else 1)


def find_roots(code: BlockCode) -> Roots | None:
    """The longest run of roots that the code's words share, if it has one."""
    return remembered(code, "roots", partial(_recognise, code))


def _recognise(code: BlockCode) -> Roots | None:
    if isinstance(code, ReedSolomon):
        start = code.first_root * code.root_step
        return Roots(
            galois_field(code.polynomial),
            start,
            code.root_step,
            code.n - code.k,
            code.exponents,
        )
    if isinstance(code, LongCode):
        inner = _longest_run(code.polynomial, np.arange(code.n - code.extended)[::-1])
        return _with_parity(inner, code.n - 1) if code.extended else inner
    assert isinstance(code, LinearCode)
    rows = code.generator_rows
    found = [_in_matrix(code.generator_rows, code.n)]
    if not any(row.bit_count() % 2 for row in rows):
        found += [
            _with_parity(_in_matrix(gf2.delete_columns(rows, code.n, [spare]), code.n - 1), spare)
            for spare in (code.n - 1, 0)
        ]
    return max(filter(None, found), key=lambda roots: roots.distance, default=None)


def _with_parity(inner: Roots | None, spare: int) -> Roots | None:
    return inner and replace(inner, exponents=np.insert(inner.exponents, spare, -1), spare=spare)


def _in_matrix(rows: Rows, n: int) -> Roots | None:
    """In [I|P], the rows of a cyclic code's P are powers of x modulo its polynomial.

    Shortening leaves some out.
    """
    reduced = gf2.row_reduce(rows, n)
    checks = n - len(rows)
    if checks < 2 or list(reduced) != list(range(len(rows))):
        return None
    powers = [1 << (checks - 1)] + [row % (1 << checks) for row in reversed(reduced.values())]
    guesses = Counter(
        (low << 1) ^ high for low, high in itertools.pairwise(powers) if low >> (checks - 1)
    )
    [(polynomial, _)] = guesses.most_common(1)
    degree = polynomials.splitting_degree(polynomial, limits.MAX_SYMBOL_BITS)
    if degree is None:
        return None
    every_power = polynomials.powers_of_x(polynomial, (1 << degree) - 1)
    exponent_of: dict[int, int] = {}
    for exponent, power in enumerate(every_power):
        exponent_of.setdefault(power, exponent)
    message_exponents = [exponent_of.get(power, -1) for power in reversed(powers[1:])]
    exponents = [*message_exponents, *reversed(range(checks))]
    if len(set(exponents) - {-1}) != n:
        return None
    return _longest_run(polynomial, np.array(exponents))


def _longest_run(polynomial: int, exponents: Elements) -> Roots | None:
    """Tries each root as a start and each gap between roots as a step, and keeps the pairs that last."""
    degree = polynomials.splitting_degree(polynomial, limits.MAX_SYMBOL_BITS)
    if degree is None or degree < 2:
        return None
    field = galois_field(polynomials.PRIMITIVE[degree])
    order = field.order
    every = np.arange(field.order)
    # An element's squares are roots with it, so the least of each such class stands for the rest.
    classes = np.min([(every << shift) % order for shift in range(degree)], axis=0)
    leaders = np.unique(classes)
    terms = (
        field.power(leaders * power)
        for power in range(polynomial.bit_length())
        if (polynomial >> power) & 1
    )
    leaders = leaders[reduce(operator.xor, terms) == 0]
    is_root = np.isin(classes, leaders)
    starts = np.repeat(leaders, is_root.sum())
    steps = (every[is_root] - leaders[:, None]).ravel() % order
    usable = order // np.gcd(steps, order) > exponents.max()  # no two positions may share a locator
    starts = starts[usable]
    steps = steps[usable]
    count = 2
    if not starts.size:
        return None
    while True:
        longer = is_root[(starts + count * steps) % order]
        if not longer.any():
            break
        starts = starts[longer]
        steps = steps[longer]
        count = count + 1
    best = np.argmax(starts == steps)  # the narrow sense decodes fastest
    covered = np.unique(classes[(starts[best] + np.arange(count) * steps[best]) % order])
    return Roots(
        field, int(starts[best]), int(steps[best]), count, exponents, len(covered) == len(leaders)
    )
