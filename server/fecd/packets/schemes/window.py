"""A sliding window, by the method of RFC 8681.

1. Every so many packets, the sender adds up the last `window` of them over GF(256), each times a
   coefficient. Both ends derive the coefficients from the datagram's row.
2. The receiver takes the packets that it has out of that sum. What is left is an equation in those
   that it lacks.
3. As soon as the equations settle a packet, it is rebuilt. One loss needs only the next parity
   datagram, and a run of losses can draw on all the parity of the window.
"""

import hashlib
import itertools
import math
import re
from collections.abc import Callable
from functools import cache
from numbers import Real

from fecd.coding import CodingError
from fecd.coding.algebra import ceil_div
from fecd.coding.checks import check_count, quoted
from fecd.coding.kernels import Kernel
from fecd.coding.notation import parse_chance
from fecd.packets.schemes.linear_system import LinearSystem
from fecd.packets.schemes.scheme import Decoder, Encoder, KnownPackets, Parity, Shape
from fecd.packets.wire import MAX_PACKET_BYTES, SEQUENCE_NUMBERS

WINDOW_VERSION = 2
DEFAULT_WINDOW = 64
MAX_WINDOW = 256
MIN_OVERHEAD = 0.01
MAX_OVERHEAD = 4.0
_ROWS = 255  # which are used in turn
_ONE_DATAGRAM = 1_000_000  # parity is owed in millionths, so that no rounding builds up
_NEVER_ZERO = bytes([1, *range(1, 256)])


def check_overhead(overhead: float) -> None:
    """Raises CodingError unless a sliding window can have this much parity for each packet."""
    if not isinstance(overhead, Real) or not MIN_OVERHEAD <= overhead <= MAX_OVERHEAD:
        raise CodingError(
            f"overhead is {quoted(overhead)}, but must be from {MIN_OVERHEAD:g} to "
            f"{MAX_OVERHEAD:g}, "
            f"that is from {MIN_OVERHEAD:.0%} to {MAX_OVERHEAD:.0%}"
        )


def parse_window(text: str) -> tuple[float, int]:
    """The overhead and the window of a scheme that is written OVERHEAD or OVERHEAD/WINDOW.

    >>> parse_window("25%/32"), parse_window("0.4")
    ((0.25, 32), (0.4, 64))
    """
    match = re.fullmatch(r"([^/]*)(?:/\s*(\d{1,9})\s*)?", text, re.ASCII)
    if not match:
        raise CodingError(f"a sliding window is written as in 25%/64, not {quoted(text)}")
    overhead = parse_chance(match[1])
    window = int(match[2] or DEFAULT_WINDOW)
    check_overhead(overhead)
    check_count("window", window, 1, MAX_WINDOW)
    return overhead, window


@cache
def _coefficients(row: int) -> bytes:
    """One for each packet of a window, oldest first."""
    return (
        hashlib.shake_128(b"fecd window" + bytes([row])).digest(MAX_WINDOW).translate(_NEVER_ZERO)
    )


class WindowEncoder(Encoder):
    """Holds the last `window` packets, and sends `overhead` parity datagrams for each packet."""

    version = WINDOW_VERSION
    max_packet_bytes = MAX_PACKET_BYTES

    def __init__(self, kernel: Kernel, overhead: float, window: int) -> None:
        check_count("window", window, 1, MAX_WINDOW)
        self.shape = Shape(size=int(window), step=1, rows=_ROWS)
        self.set_overhead(overhead)
        self._multiply = kernel.multiply
        self._window: list[bytes] = []
        self._end = 0  # the number after the newest packet's
        self._pending = 0
        self._owed = 0
        self._rows = itertools.cycle(range(1, _ROWS + 1))

    def set_overhead(self, overhead: float) -> None:
        """Changes the parity for each packet, from the next one on."""
        check_overhead(overhead)
        self._owed_for_each = math.ceil(round(overhead * _ONE_DATAGRAM, 3))

    @property
    def pending(self) -> int:
        return self._pending

    @property
    def room(self) -> int:
        until_owed = ceil_div(_ONE_DATAGRAM - self._owed, self._owed_for_each)
        # No packet may leave the window uncovered, however small the overhead.
        return min(until_owed, self.shape.size - self._pending)

    def add(self, first: int, packets: list[bytes]) -> list[Parity]:
        return [parity for _, parity in self.add_batch(first, packets)]

    def add_batch(self, first: int, packets: list[bytes]) -> list[tuple[int, Parity]]:
        placed = []
        taken = 0
        while taken < len(packets):
            room = self.room
            run = packets[taken : taken + room]
            count = len(run)
            taken += count
            self._window += run
            del self._window[: -self.shape.size]
            self._end = first + taken
            self._pending += count
            due, self._owed = divmod(self._owed + self._owed_for_each * count, _ONE_DATAGRAM)
            if due:
                for _ in range(due):
                    placed.append((self._end, self._next_parity()))
            elif count == room:
                placed += [(self._end, parity) for parity in self.flush()]
        return placed

    def flush(self) -> list[Parity]:
        """One parity datagram, which takes the place of the next that would have been due."""
        if not self._pending:
            return []
        self._owed = 0
        return self.repeat(1)

    def forget(self) -> None:
        self._window = []

    def parity_of_one(self, number: int, packet: bytes) -> Parity:
        """Parity over a window of just this packet."""
        row = next(self._rows)
        [shard] = self._multiply(_coefficients(row)[:1], 1, [packet], 1)
        return Parity(self.shape._replace(size=1), row, number, shard)

    def repeat(self, count: int) -> list[Parity]:
        return [self._next_parity() for _ in range(count)] if self._window else []

    def _next_parity(self) -> Parity:
        size = len(self._window)
        shape = self.shape if size == self.shape.size else self.shape._replace(size=size)
        row = next(self._rows)
        [shard] = self._multiply(_coefficients(row)[:size], size, self._window, size)
        self._pending = 0
        return Parity(shape, row, self._end - size, shard)


class WindowDecoder(Decoder):
    """Turns each parity datagram into an equation, and solves them as it goes."""

    def __init__(
        self, known: KnownPackets, kernel: Kernel, reject: Callable[[int], object]
    ) -> None:
        super().__init__(known, kernel, reject)
        self._system = LinearSystem(kernel, reject)

    @staticmethod
    def allows(shape: Shape) -> bool:
        return shape.step == 1 and shape.rows == _ROWS

    def add_parity(self, members: range, row: int, shard: bytes) -> dict[int, bytes]:
        packets = self._known.packets
        lacking = [number - members.start for number in members if number not in packets]
        if not any(members[place] in self._known.missing for place in lacking):
            return {}
        coefficients = _coefficients(row)[: len(members)]
        of_held = bytearray(coefficients)
        of_lacking = bytearray(len(members))
        for place in reversed(lacking):
            of_lacking[place] = of_held.pop(place)
        held = [packets[number] for number in members if number in packets]
        # Adding is its own inverse, so this takes the packets that are held out of the sum.
        factors = bytes(of_held) + b"\1"
        [rest] = self._kernel.multiply(factors, len(factors), [*held, shard], len(held))
        if len(rest) != len(shard):
            self._reject(1)
            return {}
        return self._system.add(members.start, bytes(of_lacking), rest)

    def add_packet(self, number: int) -> dict[int, bytes]:
        return self._system.learn(number, self._known.packets[number])

    def tidy(self) -> int:
        self._system.forget_before(next(iter(self._known.missing), SEQUENCE_NUMBERS))
        return self._system.held_bytes
