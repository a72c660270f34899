"""The latest data shards of a stream, kept for as long as their parity may still come."""

import numpy as np

from fecd.coding.kernels import select_kernel
from fecd.stream.format import SHARD_AT, Header2, Mask

_MOST_BYTES = 1 << 30  # whatever a header asks for
_NOTHING = -1


class Shards:
    """A ring of `count` rows. A shard takes the row of its number, modulo that count."""

    def __init__(self, header: Header2, count: int) -> None:
        self._frame_size = header.frame_size
        row_size = header.full.record - SHARD_AT
        self._count = min(count, _MOST_BYTES // row_size)
        # The system gives memory only to the rows that are written, so a short stream costs little.
        self._rows = np.empty((self._count, row_size), np.uint8)
        self._index = np.full((self._count, 2), _NOTHING, np.int64)
        self._numbers, self._sizes = self._index.T
        self._ring = self._rows.data, self._index.data
        self._read_records = select_kernel().read_records

    @property
    def highest(self) -> int:
        """The highest number so far, or 0."""
        return int(self._numbers.max(initial=0))

    def add(self, number: int, shard: bytes) -> None:
        """Takes one shard, unless its row has a newer one."""
        row = number % self._count
        shard = shard[: self._rows.shape[1]]  # false parity could give a longer one
        if number > self._numbers[row]:
            self._index[row] = number, len(shard)
            self._rows[row, : len(shard)] = np.frombuffer(shard, np.uint8)

    def add_in_sequence(self, records: memoryview, mask: Mask, offset: int) -> bytes:
        """Takes full records for as long as their data follows from `offset`, and gives that data."""
        return self._read_records(records, mask.full, offset, self._frame_size, *self._ring)

    def get(self, number: int) -> bytes | None:
        """The shard with this number, if it is held."""
        row = number % self._count
        if self._numbers[row] != number:
            return None
        return self._rows[row, : self._sizes[row]].tobytes()

    def lacking(self, wanted: range) -> list[int]:
        """Those of these numbers whose shards are not held."""
        numbers = np.arange(wanted.start, wanted.stop, wanted.step)
        lacking: list[int] = numbers[self._numbers[numbers % self._count] != numbers].tolist()
        return lacking

    def newest_up_to(self, number: int) -> bytes | None:
        """The shard with the highest number that does not pass this one, if there is any."""
        newest = int(self._numbers.max(where=self._numbers <= number, initial=_NOTHING))
        return None if newest == _NOTHING else self.get(newest)
