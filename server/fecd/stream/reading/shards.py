"""The latest data shards of a stream, kept for as long as their parity may still come."""

import heapq
import itertools
from typing import NamedTuple

from fecd.stream.format import Rows

# Larger lots, of all sizes, would leave holes in the heap that add a tenth to the memory.
_LOT_BYTES = 1 << 16


class _Lot(NamedTuple):
    """Shards that came together, and leave together. Lots sort by their first two fields."""

    highest: int
    arrival: int
    numbers: list[int]
    shards: Rows | list[bytes]


class Shards:
    """Holds at least the `least` shards with the highest numbers."""

    def __init__(self, least: int) -> None:
        self._least = least
        self._lots: list[
            _Lot
        ] = []  # a heap: a rebuilt frame comes late, but must leave in its turn
        self._lot_of: dict[int, _Lot] = {}
        self.numbers = self._lot_of.keys()
        self.highest = 0
        self._count = 0
        self._arrivals = itertools.count()

    def add(self, number: int, shard: bytes) -> None:
        """Takes one shard."""
        self._add_lot([number], [shard])

    def add_rows(self, numbers: list[int], shards: Rows) -> None:
        """Takes a copy of many."""
        step = max(_LOT_BYTES // shards.shape[1], 1)
        for start in range(0, len(numbers), step):
            self._add_lot(numbers[start : start + step], shards[start : start + step].copy())

    def _add_lot(self, numbers: list[int], shards: Rows | list[bytes]) -> None:
        if all(number in self.numbers for number in numbers):
            return
        lot = _Lot(max(numbers), next(self._arrivals), numbers, shards)
        heapq.heappush(self._lots, lot)
        self._lot_of.update(dict.fromkeys(numbers, lot))
        self.highest = max(self.highest, lot.highest)
        self._count += len(numbers)
        while self._count - len(self._lots[0].numbers) >= self._least:
            self._drop(heapq.heappop(self._lots))

    def get(self, number: int) -> bytes | None:
        """The shard with this number, if it is held."""
        lot = self._lot_of.get(number)
        return bytes(lot.shards[lot.numbers.index(number)]) if lot else None

    def _drop(self, lot: _Lot) -> None:
        self._count -= len(lot.numbers)
        for number in lot.numbers:
            self._lot_of.pop(number, None)
