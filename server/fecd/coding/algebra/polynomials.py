"""Polynomials over GF(2), and the fields GF(2^m). Bit i of an int is the coefficient of x^i."""

import itertools
from collections.abc import Iterator

from fecd.coding.checks import CodingError

# The defaults of MATLAB and of most textbooks. Built-in matrices depend on them.
PRIMITIVE = {2: 0x7, 3: 0xB, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x89, 8: 0x11D, 9: 0x211, 10: 0x409}
PRIMITIVE |= {11: 0x805, 12: 0x1053, 13: 0x201B, 14: 0x4443, 15: 0x8003, 16: 0x1100B}


def divide(dividend: int, divisor: int) -> tuple[int, int]:
    """The quotient and the remainder."""
    quotient = 0
    while dividend.bit_length() >= divisor.bit_length():
        shift = dividend.bit_length() - divisor.bit_length()
        dividend ^= divisor << shift
        quotient |= 1 << shift
    return quotient, dividend


def remainder(dividend: int, divisor: int) -> int:
    """What is left after dividing."""
    length = divisor.bit_length()
    while dividend.bit_length() >= length:
        dividend ^= divisor << (dividend.bit_length() - length)
    return dividend


def gcd(first: int, second: int) -> int:
    """The greatest common divisor, by Euclid's method."""
    while second:
        first, second = second, remainder(first, second)
    return first


def square(polynomial: int) -> int:
    """Squaring spreads the bits out."""
    return int(f"{polynomial:b}", 4)


def small_factors(polynomial: int, most: int) -> list[int]:
    """The irreducible factors of degree up to `most`, each as often as it divides, by rising degree.

    >>> small_factors(0b10000001, 3)
    [3, 11, 13]
    """
    factors = []
    power = 0b10
    for degree in range(1, most + 1):
        # x^(2^d) + x is the product of the irreducibles whose degree divides d.
        power = remainder(square(power), polynomial)
        for factor in sorted(_split(gcd(polynomial, power ^ 0b10), degree)):
            while not remainder(polynomial, factor):
                polynomial = divide(polynomial, factor)[0]
                factors.append(factor)
    return factors


def _split(product: int, degree: int, exponent: int = 1) -> list[int]:
    """The factors of a product of different irreducibles of this degree.

    The trace of x^exponent is 0 or 1 modulo each, and for some exponent it tells any two apart.
    """
    if product.bit_length() <= degree + 1:
        return [product] if product > 1 else []
    while True:
        term = trace = remainder(1 << exponent, product)
        for _ in range(degree - 1):
            term = remainder(square(term), product)
            trace ^= term
        part = gcd(product, trace)
        exponent += 2
        if 1 < part < product:
            return _split(part, degree, exponent) + _split(
                divide(product, part)[0], degree, exponent
            )


def to_text(polynomial: int) -> str:
    """The polynomial as it is written.

    >>> to_text(0b1011)
    'x^3 + x + 1'
    """
    powers = (
        power for power in reversed(range(polynomial.bit_length())) if (polynomial >> power) & 1
    )
    return " + ".join({0: "1", 1: "x"}.get(power, f"x^{power}") for power in powers)


def multiply(left: int, right: int) -> int:
    """The product."""
    product = 0
    for shift in range(right.bit_length()):
        if (right >> shift) & 1:
            product ^= left << shift
    return product


def powers_of_x(modulus: int, count: int) -> list[int]:
    """1, x, x^2 and so on, modulo `modulus`."""
    degree = modulus.bit_length() - 1
    powers = [1]
    for _ in range(count - 1):
        power = powers[-1] << 1
        if (power >> degree) & 1:
            power ^= modulus
        powers.append(power)
    return powers


def splitting_degree(polynomial: int, most: int) -> int | None:
    """The least m for which GF(2^m) holds all its roots, if they are all different and not zero."""
    power = 0b10
    for degree in range(1, most + 1):
        power = remainder(square(power), polynomial)
        if power == 0b10 and polynomial & 1:
            return degree
    return None


def conjugates(exponent: int, order: int) -> set[int]:
    """The exponents of an element's repeated squares, which share its minimal polynomial."""
    return {(exponent << shift) % order for shift in range(order.bit_length())}


def field_powers(primitive: int) -> list[int]:
    """Every nonzero element of GF(2^m), as the powers of a root of `primitive`."""
    order = (1 << (primitive.bit_length() - 1)) - 1
    powers = powers_of_x(primitive, order)
    if len(set(powers) - {0}) < order or not primitive & 1:
        raise CodingError(f"the polynomial {primitive:#x} is not primitive")
    return powers


def minimal_polynomials(primitive: int) -> Iterator[tuple[set[int], int]]:
    """Each class of conjugates but that of 1, as exponents, with the polynomial that has them as roots."""
    powers = field_powers(primitive)
    order = len(powers)
    logarithm = {element: exponent for exponent, element in enumerate(powers)}
    for least in range(1, order):
        roots = conjugates(least, order)
        if min(roots) == least:
            minimal = [1]
            for exponent in roots:
                scaled = [c and powers[(logarithm[c] + exponent) % order] for c in minimal]
                minimal = [a ^ b for a, b in zip([*scaled, 0], [0, *minimal], strict=True)]
            yield roots, sum(c << degree for degree, c in enumerate(minimal))


def bch_generators(primitive: int) -> Iterator[int]:
    """The generator polynomials of the narrow-sense BCH codes, by rising designed distance."""
    return itertools.accumulate(
        (minimal for _, minimal in minimal_polynomials(primitive)), multiply
    )


def period_passed(polynomial: int, n: int) -> int | None:
    """The length of the polynomial's cyclic code, if n is past it and is no multiple of it."""
    powers = powers_of_x(polynomial, n + 1)
    return powers.index(1, 1) if powers[n] != 1 and 1 in powers[1:] else None
