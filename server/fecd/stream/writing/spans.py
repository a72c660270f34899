"""The data frames that have been sent and still await their parity."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fecd.packets import ErasureCode
from fecd.stream.format import (
    SHARD_AT,
    Group,
    Header2,
    Rows,
    fill_data_records,
    parity_record,
)
from fecd.stream.writing.guarantees import PlacedSlots


class Span(NamedTuple):
    """Data frames that are dealt into groups together, from number `first` on.

    In the order in which they stand in the stream, `places` has each one's number less `first`,
    `sizes` the size of its shard, and `rows` its row of `records`.
    """

    first: int
    places: NDArray[np.int64]
    sizes: NDArray[np.int64]
    rows: NDArray[np.int64]
    records: Rows

    def turns(self, groups: int) -> NDArray[np.int64]:
        """The groups keep taking turns, so that a run across data and parity is shared out too."""
        return (len(self.places) + np.arange(groups)) % groups

    def longest_shards(self, groups: int) -> NDArray[np.int64]:
        """That of each group, which is also the size of its parity."""
        longest = np.zeros(groups, np.int64)
        np.maximum.at(longest, self.places % groups, self.sizes)
        return longest

    def parity_records(self, groups: int, rows: int) -> list[list[bytes]]:
        """Its parity, row by row, in the order in which it is sent."""
        by_number = self.rows[np.argsort(self.places)]
        by_group = []
        for start, size in enumerate(self.longest_shards(groups).tolist()):
            shards = self.records[:, SHARD_AT : SHARD_AT + size]
            members = [shards[row] for row in by_number[start::groups].tolist()]
            parity = ErasureCode(len(members), rows).encode(members)
            group = Group(self.first, len(self.places), groups, start)
            by_group.append([parity_record(group, *each) for each in enumerate(parity, 1)])
        return [[by_group[group][row] for group in self.turns(groups)] for row in range(rows)]

    def slots(
        self, data_sizes: NDArray[np.int64], parity_sizes: NDArray[np.int64], rows: int
    ) -> PlacedSlots:
        """Its data and then its parity, given the size of each data slot and of each group's."""
        groups = len(parity_sizes)
        parity = np.tile(self.turns(groups), rows)
        return PlacedSlots(
            groups=np.concatenate([self.places % groups, parity]),
            sizes=np.concatenate([data_sizes, parity_sizes[parity]]),
        )


class Unprotected:
    """The records of up to two spans, in a ring. `count` is how many it has."""

    def __init__(self, header: Header2) -> None:
        self._span = header.span
        self._capacity = 2 * header.span
        # The system gives memory only to the rows that are written, so a short stream costs little.
        self._records = np.empty((self._capacity, header.full.record), np.uint8)
        self._numbers = np.empty(self._capacity, np.int64)
        self._sizes = np.empty(self._capacity, np.int64)
        self._oldest = 0
        self.count = 0

    @property
    def is_full(self) -> bool:
        """Whether the older span must have its parity before more is added."""
        return self.count == self._capacity

    @property
    def room(self) -> int:
        """The most that one `add` takes, which is the rest of a span."""
        return self._span - self.count % self._span

    def add(
        self, numbers: list[int], offset: int, contents: Rows, digest: bytes | None
    ) -> tuple[Rows, int]:
        """Makes and keeps the next data records. Returns them, and their size without padding."""
        start = (self._oldest + self.count) % self._capacity
        added = slice(start, start + len(numbers))
        shard_size = fill_data_records(self._records[added], numbers, offset, contents, digest)
        self._numbers[added] = numbers
        self._sizes[added] = shard_size
        self.count += len(numbers)
        return self._records[added], SHARD_AT + shard_size

    def take(self, count: int) -> Span:
        """Takes out the older span, or all. Their records last until the next `add`."""
        rows = (self._oldest + np.arange(count)) % self._capacity
        numbers = self._numbers[rows]
        first = int(numbers.min())
        self.count -= count
        self._oldest = (self._oldest + count) % self._capacity if self.count else 0
        return Span(first, numbers - first, self._sizes[rows], rows, self._records)
