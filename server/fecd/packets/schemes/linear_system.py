"""Equations over GF(256) whose unknowns are lost packets, solved as they arrive.

They are kept in echelon form: each has a pivot, its oldest unknown, that is no other's pivot. A new
equation is reduced by the others until it has a pivot of its own. One with a single unknown is
solved, and its packet is then taken out of the rest, which may solve them in turn.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from fecd.coding.algebra import BYTE_POLYNOMIAL, galois_field
from fecd.coding.kernels import Kernel
from fecd.packets.erasure_code import MAX_SHARDS
from fecd.packets.schemes.scheme import ENTRY_BYTES
from fecd.packets.wire import from_shard, to_shard

MAX_EQUATIONS = MAX_SHARDS - 1  # past this, the oldest is dropped
_MAX_REACH = 1024  # packet numbers from the oldest pivot to the newest


class _Equation(NamedTuple):
    """`coefficients` is for consecutive packets from the pivot on.

    It starts with 1, and does not end with 0.
    """

    coefficients: bytes
    shard: bytes


class LinearSystem:
    """The equations of one session.

    `add` and `learn` give the packets that they settle, by number.

    `reject` is told of each equation that contradicts the others, or whose solution is no packet.
    """

    def __init__(self, kernel: Kernel, reject: Callable[[int], object]) -> None:
        self._multiply = kernel.multiply
        self._reject = reject
        self._equations: dict[int, _Equation] = {}  # by pivot

    @property
    def held_bytes(self) -> int:
        """About how much memory it holds."""
        sizes = (len(coefficients) + len(shard) for coefficients, shard in self._equations.values())
        return sum(sizes) + 2 * ENTRY_BYTES * len(self._equations)

    def add(self, first: int, coefficients: bytes, shard: bytes) -> dict[int, bytes]:
        """Takes an equation in consecutive packets, numbered from `first`."""
        if self._equations:
            self.forget_before(first - _MAX_REACH)
        if len(self._equations) >= MAX_EQUATIONS:
            del self._equations[min(self._equations)]
        self._insert(first, coefficients, shard)
        return self._solve()

    def learn(self, number: int, packet: bytes) -> dict[int, bytes]:
        """Takes a packet that has come by itself."""
        self._substitute(number, packet)
        return self._solve()

    def forget_before(self, number: int) -> None:
        """Drops the equations with an older pivot, which can settle no later packet."""
        for pivot in [pivot for pivot in self._equations if pivot < number]:
            del self._equations[pivot]

    def _insert(self, pivot: int, coefficients: bytes, shard: bytes) -> None:
        # The steps are first taken on the coefficients alone, and then on the shards in one
        # product.
        factors = bytearray([1])
        shards = [shard]
        while True:
            trimmed = coefficients.lstrip(b"\0")
            pivot += len(coefficients) - len(trimmed)
            coefficients = trimmed.rstrip(b"\0")
            if not coefficients or pivot not in self._equations:
                break
            other = self._equations[pivot]
            factors.append(coefficients[0])
            shards.append(other.shard)
            coefficients = _add(coefficients, other.coefficients.translate(_times(coefficients[0])))
        if coefficients:
            to_one = _times(_inverse(coefficients[0]))
            shard = self._combine(factors.translate(to_one), shards)
            self._equations[pivot] = _Equation(coefficients.translate(to_one), shard)
        elif self._combine(factors, shards).strip(b"\0"):
            self._reject(1)

    def _solve(self) -> dict[int, bytes]:
        solved: dict[int, bytes] = {}
        while True:
            settled = [
                pivot for pivot, each in self._equations.items() if len(each.coefficients) == 1
            ]
            if not settled:
                return solved
            number = settled[0]
            packet = from_shard(self._equations.pop(number).shard)
            if packet is None:
                self._reject(1)
                continue
            solved[number] = packet
            self._substitute(number, packet)

    def _substitute(self, number: int, packet: bytes) -> None:
        for pivot, (coefficients, shard) in list(self._equations.items()):
            place = number - pivot
            if not 0 <= place < len(coefficients) or not coefficients[place]:
                continue
            shard = self._combine(bytes([1, coefficients[place]]), [shard, to_shard(packet)])
            without = coefficients[:place] + b"\0" + coefficients[place + 1 :]
            self._equations[pivot] = _Equation(without.rstrip(b"\0"), shard)
        pivotless = self._equations.pop(number, None)
        if pivotless:
            self._insert(number, *pivotless)

    def _combine(self, factors: bytes | bytearray, shards: list[bytes]) -> bytes:
        size = max(map(len, shards))
        padded = [shard.ljust(size, b"\0") for shard in shards]
        return self._multiply(bytes(factors), len(shards), padded, 0)[0]


def _add(left: bytes, right: bytes) -> bytes:
    """The sum of two rows that start at the same packet."""
    total = int.from_bytes(left, "little") ^ int.from_bytes(right, "little")
    return total.to_bytes(max(len(left), len(right)), "little")


@cache
def _times(factor: int) -> bytes:
    """The table with which `translate` multiplies each byte by this factor."""
    products = galois_field(BYTE_POLYNOMIAL).multiply(np.arange(256), factor)
    return products.astype(np.uint8).tobytes()


def _inverse(element: int) -> int:
    return _times(element).index(1)
