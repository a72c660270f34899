"""Code families. Each is a function that returns a code; `FAMILIES` names those that specs may use."""

from collections.abc import Callable, Sequence
from itertools import combinations

from fecd.coding.algebra import gf2, polynomials
from fecd.coding.checks import MAX_LENGTH, CodingError, LimitError, quoted
from fecd.coding.codes.linear_code import LinearCode

MAX_DEGREE = MAX_LENGTH.bit_length() - 1


def _require(name: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        error = LimitError if value > high and high in (MAX_DEGREE, MAX_LENGTH) else CodingError
        raise error(f"{name} is {value}, but must be from {low} to {high} (n is at most {MAX_LENGTH})")


def message_first(parity_rows: Sequence[int], checks: int) -> LinearCode:
    """G = [I|P]."""
    n = len(parity_rows) + checks
    return LinearCode(n, tuple(gf2.unit(i, n) | row for i, row in enumerate(parity_rows)))


def generator(*rows: str) -> LinearCode:
    return LinearCode.from_matrices(generator=rows)


def parity_check(*rows: str) -> LinearCode:
    return LinearCode.from_matrices(parity_check=rows)


def hamming(r: int, layout: str = "message_first") -> LinearCode:
    """The (2^r - 1, 2^r - 1 - r) Hamming code, laid out `message_first`, `matlab` or `positional`.

    >>> hamming(3).generator
    ('1000011', '0100101', '0010110', '0001111')
    """
    _require("r", r, 2, MAX_DEGREE)
    n = (1 << r) - 1
    match layout.replace("-", "_"):
        case "message_first":
            return message_first([row for row in range(n + 1) if row.bit_count() >= 2], r)
        case "matlab":
            columns = polynomials.field_powers(polynomials.PRIMITIVE[r])
        case "positional":
            columns = list(range(1, n + 1))
        case _:
            raise CodingError(f"layout {quoted(layout)} is not message_first, matlab or positional")
    checks = gf2.transpose(columns, r)[::-1]
    return LinearCode(n, gf2.null_space(checks, n), given_checks=checks)


def golay() -> LinearCode:
    return cyclic(23, 0xC75)


def bordered_golay() -> LinearCode:
    """[I|A], where A is a bordered back-circulant on zero and the squares modulo 11."""
    squares = {i * i % 11 for i in range(11)}
    circulant = [sum(gf2.unit(j, 11) for j in range(11) if (i + j) % 11 in squares) for i in range(11)]
    return message_first([0x7FF, *(0x800 | row for row in circulant)], 12)


def reed_muller(r: int, m: int) -> LinearCode:
    """R(r, m). Rows are the monomials by degree: all ones, 0101..., 0011..., then their products."""
    _require("m", m, 1, MAX_DEGREE)
    _require("r", r, 0, m - 1)
    n = 1 << m
    variables = gf2.transpose(range(n), m)[::-1]
    rows = []
    for degree in range(r + 1):
        for factors in combinations(variables, degree):
            row = (1 << n) - 1
            for factor in factors:
                row &= factor
            rows.append(row)
    return LinearCode(n, tuple(rows))


def simplex(m: int) -> LinearCode:
    """The dual of `hamming(m)`."""
    return hamming(m).dual()


def repetition(n: int) -> LinearCode:
    _require("n", n, 2, MAX_LENGTH)
    return LinearCode(n, ((1 << n) - 1,))


def parity(n: int, odd: bool = False) -> LinearCode:
    """n - 1 message bits and one parity bit."""
    _require("n", n, 2, MAX_LENGTH)
    return LinearCode(n, message_first([1] * (n - 1), 1).generator_rows, int(odd))


def cyclic(n: int, polynomial: int, systematic: bool = True) -> LinearCode:
    """The multiples of a polynomial whose bit i is the coefficient of x^i. Highest powers go first."""
    _require("n", n, 2, MAX_LENGTH)
    checks = polynomial.bit_length() - 1
    if polynomial < 1 or not 0 < checks < n:
        raise CodingError(f"the polynomial has degree {checks}, but it must be from 1 to n - 1 = {n - 1}")
    if polynomials.remainder(1 << n | 1, polynomial):
        raise CodingError(f"the polynomial {polynomial:#x} does not divide x^{n} + 1; shorten a longer cyclic code")
    if not systematic:
        return LinearCode(n, tuple(polynomial << shift for shift in reversed(range(n - checks))))
    return message_first(polynomials.powers_of_x(polynomial, n)[checks:][::-1], checks)


def bch(n: int, k: int, primitive: int = 0) -> LinearCode:
    """The narrow-sense BCH code of length 2^m - 1, over the field that `primitive` generates."""
    m = n.bit_length()
    if n != (1 << m) - 1 or not 2 <= m <= MAX_DEGREE:
        raise CodingError(f"a BCH code's n must be 2^m - 1 and from 3 to {MAX_LENGTH - 1}, not {n}")
    primitive = primitive or polynomials.PRIMITIVE[m]
    if primitive < 0 or primitive.bit_length() != m + 1:
        raise CodingError(f"n = {n} needs a primitive polynomial of degree {m}")
    by_dimension = {n + 1 - g.bit_length(): g for g in polynomials.bch_generators(primitive)}
    if k not in by_dimension:
        nearest = sorted(sorted(by_dimension, key=lambda other: abs(other - k))[:4])
        raise CodingError(f"no BCH code has n = {n} and k = {k}; the nearest k are {nearest}")
    return cyclic(n, by_dimension[k])


FAMILIES: dict[str, Callable[..., LinearCode]] = {
    family.__name__: family
    for family in (
        generator,
        parity_check,
        hamming,
        golay,
        bordered_golay,
        reed_muller,
        simplex,
        repetition,
        parity,
        cyclic,
        bch,
    )
}
