"""What a stream's parity is sure to rebuild, and what it is likely to, from where its slots lie."""

import bisect
import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from fecd.coding.algebra import probability

SECTOR_BYTES = 4096
LIKELY = 0.9


class PlacedSlot(NamedTuple):
    """A slot of a span: its group, and its size in bytes."""

    group: int
    size: int


def rebuildable_run(slots: Iterable[PlacedSlot], rows: int) -> int:
    """The longest run of bytes that cannot touch more than `rows` slots of any one group."""
    bounds: dict[int, list[tuple[int, int]]] = defaultdict(list)
    end = 0
    for group, size in slots:
        bounds[group].append((end, end + size))
        end += size
    # To be too much, it must cover all that lies between the first and the last of rows + 1.
    return min(
        last_start - first_end
        for of_a_group in bounds.values()
        for (_, first_end), (last_start, _) in zip(of_a_group, of_a_group[rows:], strict=False)
    )


class Guarantees:
    """The weakest of a stream's spans so far. All are 0 until one has its parity."""

    def __init__(self) -> None:
        self._groups: Counter[tuple[int, int]] = Counter()  # by their slots and their rows
        self.run_bytes = 0
        self.frames_in_a_sector = 0  # the most that one touches

    def add_span(self, slots: list[PlacedSlot], rows: int) -> None:
        """Takes a span's slots, parity included, in the order in which they stand."""
        run = rebuildable_run(slots, rows)
        self.run_bytes = min(run, self.run_bytes) if self._groups else run
        self.frames_in_a_sector = max(self.frames_in_a_sector, _most_touched(slots, SECTOR_BYTES))
        members = Counter(slot.group for slot in slots)
        self._groups.update((count, rows) for count in members.values())

    @property
    def certain_frames(self) -> int:
        """How many frames may be spoilt, wherever they are."""
        return min((rows for _, rows in self._groups), default=0)

    @property
    def likely_frames(self) -> int:
        """How many may be spoilt at random places, with a chance of LIKELY that all are rebuilt."""
        all_rows = sum(rows * count for (_, rows), count in self._groups.items())
        too_many = bisect.bisect_right(range(all_rows + 1), 1 - LIKELY, key=self._risk)
        return max(too_many - 1, 0)

    def _risk(self, spoilt: int) -> float:
        """A bound on the chance that some group gets more than its rows."""
        total = sum(slots * count for (slots, _), count in self._groups.items())
        return math.fsum(
            count * probability.more_than(rows, spoilt, slots / total)
            for (slots, rows), count in self._groups.items()
            if spoilt > rows
        )


def _most_touched(slots: list[PlacedSlot], size: int) -> int:
    """By a run of this size, which may start in the last byte of a slot."""
    most = 1
    first = 0
    between = 0
    for last in range(1, len(slots)):
        while between > size - 2:
            first += 1
            between -= slots[first].size
        most = max(most, last - first + 1)
        between += slots[last].size
    return most
