"""What a stream's parity is sure to rebuild, and what it is likely to, from where its slots lie."""

import bisect
import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import probability

SECTOR_BYTES = 4096
LIKELY = 0.9


class PlacedSlots(NamedTuple):
    """A span's slots, in the order in which they stand: each one's group, and its size in bytes."""

    groups: NDArray[np.int64]
    sizes: NDArray[np.int64]


def rebuildable_run(slots: PlacedSlots, rows: int) -> int:
    """The longest run of bytes that cannot touch more than `rows` slots of any one group."""
    by_group = np.argsort(slots.groups, kind="stable")
    ends = np.cumsum(slots.sizes)
    starts = ends - slots.sizes
    # To be too much, it must cover all that lies between the first and the last of rows + 1.
    firsts = by_group[: len(by_group) - rows]
    lasts = by_group[rows:]
    in_one_group = slots.groups[firsts] == slots.groups[lasts]
    return int((starts[lasts] - ends[firsts])[in_one_group].min())


class Guarantees:
    """The weakest of a stream's spans so far. All are 0 until one has its parity."""

    def __init__(self) -> None:
        self._groups: Counter[tuple[int, int]] = Counter()  # by their slots and their rows
        self.run_bytes = 0
        self.frames_in_a_sector = 0  # the most that one touches

    def add_span(self, slots: PlacedSlots, rows: int) -> None:
        """Takes a span's slots, parity included."""
        run = rebuildable_run(slots, rows)
        self.run_bytes = min(run, self.run_bytes) if self._groups else run
        self.frames_in_a_sector = max(self.frames_in_a_sector, _most_touched(slots, SECTOR_BYTES))
        self._groups.update((count, rows) for count in np.bincount(slots.groups).tolist())

    @property
    def certain_frames(self) -> int:
        """How many frames may be damaged, wherever they are."""
        return min((rows for _, rows in self._groups), default=0)

    @property
    def likely_frames(self) -> int:
        """How many may be damaged at random places, with a chance of LIKELY that all are rebuilt."""
        all_rows = sum(rows * count for (_, rows), count in self._groups.items())
        too_many = bisect.bisect_right(range(all_rows + 1), 1 - LIKELY, key=self._risk)
        return max(too_many - 1, 0)

    def _risk(self, damaged: int) -> float:
        """A bound on the chance that some group gets more than its rows."""
        total = sum(slots * count for (slots, _), count in self._groups.items())
        return math.fsum(
            count * probability.more_than(rows, damaged, slots / total)
            for (slots, rows), count in self._groups.items()
            if damaged > rows
        )


def _most_touched(slots: PlacedSlots, size: int) -> int:
    """The most slots that a run of this size touches. It may start in a slot's last byte."""
    ends = np.cumsum(slots.sizes)
    first_untouched = np.searchsorted(ends - slots.sizes, ends - 1 + size)
    return int((first_untouched - np.arange(len(ends))).max())
