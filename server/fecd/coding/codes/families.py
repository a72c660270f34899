"""Code families. Each is a function that returns a code; `FAMILIES` names those that specs may use."""

import itertools
from collections.abc import Callable
from itertools import combinations

from fecd.coding.algebra import gf2, polynomials
from fecd.coding.checks import MAX_LENGTH, CodingError, LimitError, check_range, limits, quoted
from fecd.coding.codes.convolutional import convolutional
from fecd.coding.codes.linear_code import LinearCode, message_first
from fecd.coding.codes.long_code import LongCode
from fecd.coding.codes.reed_solomon import reed_solomon
from fecd.coding.codes.spec_code import BlockCode

MAX_DEGREE = MAX_LENGTH.bit_length() - 1


def _require(name: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        is_past_a_limit = value > high and high in (MAX_DEGREE, MAX_LENGTH, limits.MAX_BLOCK_BITS)
        error = LimitError if is_past_a_limit else CodingError
        raise error(
            f"{name} is {quoted(value)}, but must be from {low} to {high} (n is at most "
            f"{max(high, MAX_LENGTH)})"
        )


def generator(*rows: str) -> LinearCode:
    """The code whose G has these rows."""
    return LinearCode.from_matrices(generator=rows)


def parity_check(*rows: str) -> LinearCode:
    """The code whose H has these rows."""
    return LinearCode.from_matrices(parity_check=rows)


def hamming(r: int, layout: str | int = "message_first") -> LinearCode:
    """The (2^r - 1, 2^r - 1 - r) Hamming code, laid out `message_first`, `matlab` or `positional`.

    Two numbers are n and k, as in `hamming(7, 4)`.

    >>> hamming(3).generator
    ('1000011', '0100101', '0010110', '0001111')
    """
    if isinstance(layout, int):
        return sized_hamming(r, layout)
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


def sized_hamming(n: int, k: int) -> LinearCode:
    """The Hamming code with this n and k: plain or shortened, or with one more check, extended."""
    _require("k", k, 1, MAX_LENGTH - MAX_DEGREE - 1)
    full = hamming(next(r for r in itertools.count(2) if (1 << r) - 1 - r >= k))
    code = full.shorten(full.k - k)
    if n not in (code.n, code.n + 1):
        raise CodingError(
            f"a Hamming code with k = {k} has n = {code.n}, or {code.n + 1} extended, not {n}"
        )
    return code if n == code.n else code.extend()


def secded(k: int) -> LinearCode:
    """The shortest extended Hamming code for k data bits: it corrects one error and detects two."""
    return sized_hamming(k + _secded_checks(k), k)


def hsiao(k: int) -> LinearCode:
    """As `secded`, with the fewest ones in H, and rows whose weights differ by at most one.

    >>> [row.count("1") for row in hsiao(64).parity_check]
    [27, 27, 27, 27, 27, 27, 27, 27]
    """
    checks = _secded_checks(k)
    columns = sorted(
        (c for c in range(1 << checks) if c.bit_count() in range(3, checks + 1, 2)),
        key=int.bit_count,
    )[:k]
    whole = [column for column in columns if column.bit_count() < columns[-1].bit_count()]
    return message_first(whole + _balanced(set(columns[len(whole) :]), checks), checks)


def _secded_checks(k: int) -> int:
    _require("k", k, 1, MAX_LENGTH - MAX_DEGREE - 1)
    return next(checks for checks in itertools.count(3) if (1 << (checks - 1)) - checks >= k)


def _balanced(columns: set[int], checks: int) -> list[int]:
    """Moves ones from the heaviest row to the lightest.

    While they differ by two, some column is free to do so.
    """
    while True:
        weights = [sum((column >> row) & 1 for column in columns) for row in range(checks)]
        if max(weights) - min(weights) < 2:
            return sorted(columns)
        heavy = 1 << weights.index(max(weights))
        light = 1 << weights.index(min(weights))
        moved = min(
            c for c in columns if c & heavy and not c & light and c ^ heavy ^ light not in columns
        )
        columns ^= {moved, moved ^ heavy ^ light}


def golay(n: int = 23, k: int = 12) -> LinearCode:
    """The Golay code, `cyclic(23, 0xC75)`, or with 12 checks its extension.

    A k under 12 shortens either.
    """
    if n - k not in (11, 12) or not 1 <= k <= 12:
        raise CodingError(
            f"a Golay code is (23, 12) or (24, 12), or one of those shortened, not ({n}, {k})"
        )
    code = message_first(polynomials.powers_of_x(0xC75, 11 + k)[:10:-1], 11)
    return code.extend() if n - k == 12 else code


def bordered_golay() -> LinearCode:
    """[I|A], where A is a bordered back-circulant on zero and the squares modulo 11."""
    squares = {i * i % 11 for i in range(11)}
    circulant = [
        sum(gf2.unit(j, 11) for j in range(11) if (i + j) % 11 in squares) for i in range(11)
    ]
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
    """One bit, sent n times."""
    _require("n", n, 2, MAX_LENGTH)
    return LinearCode(n, ((1 << n) - 1,))


def parity(n: int, odd: bool = False) -> LinearCode:
    """n - 1 message bits and one parity bit."""
    _require("n", n, 2, MAX_LENGTH)
    return LinearCode(n, message_first([1] * (n - 1), 1).generator_rows, int(odd))


def cyclic(n: int, polynomial: int, systematic: bool = True) -> BlockCode:
    """The multiples of a polynomial whose bit i is the coefficient of x^i, highest power first.

    n may be shortened.
    """
    _check_polynomial(n, polynomial, limits.MAX_BLOCK_BITS if systematic else MAX_LENGTH)
    period = polynomials.period_passed(polynomial, n)
    if period:
        raise CodingError(
            f"the polynomial {quoted(hex(polynomial))} does not divide x^{n} + 1, "
            f"and its cyclic code has only {period} bits; crc(n, polynomial) has no such limit"
        )
    if systematic:
        return crc(n, polynomial)
    k = n + 1 - polynomial.bit_length()
    return LinearCode(n, tuple(polynomial << shift for shift in reversed(range(k))))


def crc(n: int, polynomial: int) -> BlockCode:
    """As `cyclic`, at any length. Past the polynomial's period, it only detects errors."""
    _check_polynomial(n, polynomial, limits.MAX_BLOCK_BITS)
    checks = polynomial.bit_length() - 1
    if n > MAX_LENGTH:
        return LongCode(n, n - checks, 1, polynomial)
    return message_first(polynomials.powers_of_x(polynomial, n)[checks:][::-1], checks)


def _check_polynomial(n: int, polynomial: int, longest: int) -> None:
    _require("n", n, 2, longest)
    checks = polynomial.bit_length() - 1
    if polynomial < 1 or not 0 < checks < n:
        raise CodingError(
            f"the polynomial has degree {checks}, but it must be from 1 to n - 1 = {n - 1}"
        )
    limits.check_limit("the number of check bits", checks, limits.MAX_CHECK_BITS)
    if not polynomial & 1:
        raise CodingError(
            f"the polynomial {quoted(hex(polynomial))} does not divide x^{n} + 1, "
            "and it has no constant term"
        )


def bch(n: int, k: int | None = None, primitive: int = 0, t: int | None = None) -> BlockCode:
    """The narrow-sense BCH code with k message bits, or designed for t errors, shortened to n.

    Its field is that of `primitive`, or else the smallest that holds n.

    >>> bch(4200, t=8).k
    4096
    """
    _require("n", n, 3, limits.MAX_BLOCK_BITS)
    primitive = primitive or polynomials.PRIMITIVE[n.bit_length()]
    if primitive < 0 or not n.bit_length() < primitive.bit_length() <= limits.MAX_SYMBOL_BITS + 1:
        raise CodingError(
            f"n = {n} needs a primitive polynomial of degree {n.bit_length()} to "
            f"{limits.MAX_SYMBOL_BITS}"
        )
    if t is not None:
        designed = _bch_dimension(n, t, primitive.bit_length() - 1)
        if k not in (None, designed):
            raise CodingError(f"the BCH code with n = {n} and t = {t} has k = {designed}, not {k}")
        k = designed
    if k is None:
        raise CodingError("give k, the message's length, or t, the errors to correct")
    if k > 0:
        limits.check_limit("the number of check bits", n - k, limits.MAX_CHECK_BITS)
    dimensions = []
    for generator in polynomials.bch_generators(primitive):
        dimension = n + 1 - generator.bit_length()
        if dimension == k > 0:
            return cyclic(n, generator)
        if dimension < max(1, n - limits.MAX_CHECK_BITS):
            break
        dimensions.append(dimension)
    nearest = sorted(sorted(dimensions, key=lambda other: abs(other - k))[:4])
    raise CodingError(f"no BCH code has n = {n} and k = {k}; the nearest k are {nearest}")


def _bch_dimension(n: int, t: int, field_degree: int) -> int:
    """Each root costs a check bit. They are alpha to alpha^2t, with all their conjugates."""
    check_range("t", t, 1, (n - 1) // 2)
    order = (1 << field_degree) - 1
    roots: set[int] = set()
    for exponent in range(1, 2 * t, 2):
        roots |= polynomials.conjugates(exponent, order)
    if len(roots) >= n:
        raise CodingError(f"t = {t} needs {len(roots)} check bits, and n is only {n}")
    return n - len(roots)


FAMILIES: dict[str, Callable[..., BlockCode]] = {
    family.__name__: family
    for family in (
        generator,
        parity_check,
        hamming,
        secded,
        hsiao,
        golay,
        bordered_golay,
        reed_muller,
        simplex,
        repetition,
        parity,
        cyclic,
        crc,
        bch,
        reed_solomon,
        convolutional,
    )
}
