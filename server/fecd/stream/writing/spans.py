"""The data frames that have been sent and still await their parity."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fecd.coding.kernels import select_kernel
from fecd.packets import ErasureCode
from fecd.stream.format import SHARD_AT, Group, Header2, parity_record, shard_size
from fecd.stream.side_thread import SideThread
from fecd.stream.writing.guarantees import PlacedSlots

ParityRows = list[list[bytes]]


class Span(NamedTuple):
    """Data frames that are dealt into groups together, from number `first` on.

    In the order in which they stand in the stream, `places` has each one's number less `first`,
    `sizes` the size of its shard, and `rows` its row of `records`.
    """

    first: int
    places: NDArray[np.int64]
    sizes: NDArray[np.int64]
    rows: NDArray[np.int64]
    records: NDArray[np.uint8]

    def parity_order(self, groups: int) -> NDArray[np.int64]:
        """The order of the groups in a row of parity. It goes on from the data's, to spread bursts."""
        return (len(self.places) + np.arange(groups)) % groups

    def longest_shards(self, groups: int) -> NDArray[np.int64]:
        """The size of each group's longest shard, which is also that of its parity."""
        longest = np.zeros(groups, np.int64)
        np.maximum.at(longest, self.places % groups, self.sizes)
        return longest

    def parity_records(self, groups: int, rows: int) -> ParityRows:
        """Its parity, row by row, in the order in which it is sent."""
        records = self.records.data.cast("B")
        shard_starts = self.rows[np.argsort(self.places)] * self.records.shape[1] + SHARD_AT
        by_group = []
        for start, size in enumerate(self.longest_shards(groups).tolist()):
            members = [records[at : at + size] for at in shard_starts[start::groups].tolist()]
            parity = ErasureCode(len(members), rows).encode(members)
            group = Group(self.first, len(self.places), groups, start)
            by_group.append([parity_record(group, *each) for each in enumerate(parity, 1)])
        return [
            [by_group[group][row] for group in self.parity_order(groups)] for row in range(rows)
        ]

    def slots(
        self, data_sizes: NDArray[np.int64], parity_sizes: NDArray[np.int64], rows: int
    ) -> PlacedSlots:
        """Its data and then its parity, given the size of each data slot and of each group's."""
        groups = len(parity_sizes)
        parity = np.tile(self.parity_order(groups), rows)
        return PlacedSlots(
            groups=np.concatenate([self.places % groups, parity]),
            sizes=np.concatenate([data_sizes, parity_sizes[parity]]),
        )


class PendingFrames:
    """The records of up to two spans, in a ring. `count` is how many it has.

    The older span's parity is worked out on a thread while the newer fills, so that the output does
    not stall when it falls due.
    """

    def __init__(self, header: Header2) -> None:
        self._span = header.span
        self._full_span_shape = header.groups_for(header.span)
        self._capacity = 2 * header.span
        # The system gives memory only to the rows that are written, so a short stream costs little.
        self._records = np.empty((self._capacity, header.full.record), np.uint8)
        self._numbers = np.empty(self._capacity, np.int64)
        self._sizes = np.empty(self._capacity, np.int64)
        self._write_records = select_kernel().write_records
        self._thread = SideThread("fecd parity")
        self._await_parity: Callable[[], ParityRows] | None = None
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
        self, numbers: list[int], offset: int, contents: memoryview, ending: bytes, mask: bytes
    ) -> bytes:
        """Makes and keeps the next data records. Returns them cut to the mask's length, and masked."""
        if self.count == self._span:
            self._start_parity()
        start = (self._oldest + self.count) % self._capacity
        added = slice(start, start + len(numbers))
        self._numbers[added] = numbers
        self._sizes[added] = shard_size(len(contents) // len(numbers), ending)
        self.count += len(numbers)
        rows = self._records[added].data
        return self._write_records(rows, self._numbers[added].data, offset, contents, ending, mask)

    def oldest(self, count: int) -> Span:
        """The older span, or all."""
        rows = (self._oldest + np.arange(count)) % self._capacity
        numbers = self._numbers[rows]
        first = int(numbers.min())
        return Span(first, numbers - first, self._sizes[rows], rows, self._records)

    def protect(self, span: Span, groups: int, rows: int) -> ParityRows:
        """Takes out what `oldest` gave, and returns its parity."""
        count = len(span.places)
        await_parity = self._await_parity
        self._await_parity = None
        self.count -= count
        self._oldest = (self._oldest + count) % self._capacity if self.count else 0
        is_as_foreseen = count == self._span and (groups, rows) == self._full_span_shape
        if await_parity and is_as_foreseen and self._thread.is_here:
            return await_parity()
        return span.parity_records(groups, rows)

    def _start_parity(self) -> None:
        span = self.oldest(self._span)
        job = partial(span.parity_records, *self._full_span_shape)
        self._await_parity = self._thread.start(job, int(span.sizes.sum()))
