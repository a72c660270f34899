"""Guesses that are Reed-Solomon codes.

1. In each field, work out the words' values at every element. A root is where they are zero, or with
   an offset, where they are all the same.
2. The code is the longest run of roots whose logarithms are evenly spaced.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fecd.coding.algebra import Elements, Flags, galois_field, gf2, polynomials, span
from fecd.coding.codes import ReedSolomon, built_in
from fecd.coding.identification.guesses import Guess, least_explained
from fecd.coding.identification.readings import SYMBOL_BITS, Reading

_SAMPLE_WORDS = 8
_ACCIDENT_BITS = 24  # a shared root that is less likely than this is no accident


class _Alphabet(NamedTuple):
    """A field, and how its elements are written: `elements` has the one for each symbol."""

    polynomial: int
    basis: tuple[int, ...] | None
    elements: Elements


def guess_reed_solomon(reading: Reading) -> list[Guess]:
    """Guesses Reed-Solomon codes, for each size of symbol that fits the words."""
    widths = [reading.symbol_bits] if reading.symbol_bits else SYMBOL_BITS
    widths = [
        width
        for width in widths
        if reading.bits % width == 0 and 2 < reading.bits // width < 1 << width
    ]
    words = reading.words[:_SAMPLE_WORDS]
    bits = gf2.to_bits(words, reading.bits)

    guesses = []
    for width in widths:
        symbols = bits.reshape(len(words), -1, width) @ (1 << np.arange(width)[::-1])
        for alphabet in _alphabets(width):
            for guess in _guess(symbols, alphabet, words):
                guesses.append(guess._replace(cost=guess.cost + math.log2(len(widths))))
    return guesses


@cache
def _alphabets(width: int) -> list[_Alphabet]:
    """The fields and bases to try, with the usual one first."""
    usual = galois_field(polynomials.PRIMITIVE[width])
    alphabets = []
    for roots, polynomial in polynomials.minimal_polynomials(usual.primitive):
        if len(roots) < width:
            continue
        if math.gcd(min(roots), usual.order) == 1:
            alphabets.append(_Alphabet(polynomial, None, np.arange(usual.order + 1)))
        else:
            # Such as AES's 0x11B. It is the usual field, written in the powers of one of its roots.
            elements = span(usual.power(min(roots) * np.arange(width)[::-1]))
            basis = np.argsort(elements)[1 << np.arange(width)[::-1]]
            alphabets.append(_Alphabet(usual.primitive, tuple(basis.tolist()), elements))

    ccsds = built_in("ccsds-dual-rs-255-223")
    if isinstance(ccsds, ReedSolomon) and ccsds.symbol_bits == width:
        alphabets.append(
            _Alphabet(ccsds.polynomial, ccsds.basis_rows, np.argsort(ccsds.wire_symbols))
        )
    return alphabets


def _guess(symbols: Elements, alphabet: _Alphabet, words: Sequence[int]) -> Iterator[Guess]:
    field = galois_field(alphabet.polynomial)
    count, n = symbols.shape
    logs = field.log[alphabet.elements[symbols]].astype(np.int16)
    exp = field.exp.astype(np.uint8)
    powers = (np.outer(np.arange(field.order), np.arange(n)[::-1]) % field.order).astype(np.int16)
    values = np.array([np.bitwise_xor.reduce(exp.take(word + powers), axis=1) for word in logs])

    # Of a small sample, more than the usual share may be damaged.
    needed = least_explained(count) - (count == _SAMPLE_WORDS)
    references: list[tuple[int | None, Any]] = [(None, 0)]
    if count > 1:
        references += list(zip(words, values, strict=True))[: count - needed + 1]

    seen = set()
    for offset_from, reference in references:
        is_root = (values == reference).sum(axis=0) >= needed
        if not is_root.any() or is_root.tobytes() in seen:
            continue
        seen.add(is_root.tobytes())

        spent = int(offset_from is not None)
        may_be_accident = field.degree * (count - spent) <= _ACCIDENT_BITS
        for start, step, length in _runs(is_root, n, with_shorter=may_be_accident):
            spec, cost = _describe(alphabet, n, n - length, start, step)
            if field.degree * length * (count - spent) > cost:
                yield Guess(spec, cost, field.degree * (n - length), offset_from, spent)


def _runs(is_root: Flags, n: int, *, with_shorter: bool) -> set[tuple[int, int, int]]:
    """The first logarithm, the step and the length of the longest runs: with a step of 1, and with any."""
    order = len(is_root)
    every_step = [step for step in range(1, order // 2 + 1) if math.gcd(step, order) == 1]
    found = set()
    for tried in ([1], every_step):
        starts, steps = (grid.ravel() for grid in np.meshgrid(np.flatnonzero(is_root), tried))
        length = 1
        while length < n - 1:
            goes_on = is_root[(starts + length * steps) % order]
            if not goes_on.any():
                break
            starts = starts[goes_on]
            steps = steps[goes_on]
            length += 1

        for start, step in zip(starts[:3].tolist(), steps[:3].tolist(), strict=True):
            found.add((start, step, length))
            if with_shorter and length > 1:
                found |= {(start, step, length - 1), ((start + step) % order, step, length - 1)}
    return found


def _describe(alphabet: _Alphabet, n: int, k: int, start: int, step: int) -> tuple[str, float]:
    """The spec, and its cost. What most codes have is cheap."""
    width = alphabet.polynomial.bit_length() - 1
    order = (1 << width) - 1
    first_root = start * pow(step, -1, order) % order
    is_usual_field = alphabet.polynomial == polynomials.PRIMITIVE[width]

    arguments = [str(n), str(k)]
    if width != 8:
        arguments.append(f"symbol_bits={width}")
    if not is_usual_field:
        arguments.append(f"polynomial={alphabet.polynomial:#x}")
    if first_root:
        arguments.append(f"first_root={first_root}")
    if step != 1:
        arguments.append(f"root_step={step}")
    basis = f".basis({list(alphabet.basis)})" if alphabet.basis else ""

    cost = math.log2(n - 1)
    cost += 1 if is_usual_field and not basis else 1 + math.log2(len(_alphabets(width)))
    cost += 1.5 if first_root <= 1 else 2 + width
    cost += 0.5 if step == 1 else 1 + width
    return f"reed_solomon({', '.join(arguments)}){basis}", cost
