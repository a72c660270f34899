"""GF(256) and the erasure layouts, the slow way, from their published rules."""

import itertools
import operator
from functools import reduce


def multiply(a, b, polynomial=0x11D):
    product, top = 0, 1 << polynomial.bit_length() - 1
    while b:
        product ^= a * (b & 1)
        a, b = a << 1 ^ polynomial * bool(a << 1 & top), b >> 1
    return product


INVERSES = {a: b for a in range(1, 256) for b in range(1, 256) if multiply(a, b) == 1}
POWERS = list(itertools.accumulate(range(254), lambda power, _: multiply(power, 2), initial=1))


def factor(layout, data, row, column):
    if layout == "cauchy":
        return INVERSES[(data + row) ^ column]
    x = [0, *POWERS] if layout == "zfec" else range(256)
    others = [x[i] for i in range(data) if i != column]
    return reduce(
        multiply,
        (multiply(x[data + row] ^ other, INVERSES[x[column] ^ other]) for other in others),
        1,
    )


def parity(shards, count, layout="cauchy"):
    rows = [
        [factor(layout, len(shards), row, column) for column in range(len(shards))]
        for row in range(count)
    ]
    return [
        bytes(
            reduce(operator.xor, map(multiply, row, column)) for column in zip(*shards, strict=True)
        )
        for row in rows
    ]
