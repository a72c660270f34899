"""What a receiver remembers of one sender: which packets are missing, and what could rebuild them."""

import itertools
from collections import deque
from functools import lru_cache
from typing import NamedTuple

from fecd.coding.kernels import Kernel
from fecd.packets.erasure_code import CACHED_MATRICES, MAX_SHARDS, interpolation
from fecd.packets.reports import LossReport
from fecd.packets.wire import MAX_BLOCK_DATAGRAMS, from_shard

WINDOW = 2 * MAX_BLOCK_DATAGRAMS  # how many packets may overtake one before it is given up
MAX_JUMP = 1 << 24  # in packet numbers; no outage that a sender outlives loses more
_RUNS_REMEMBERED = 256
_PARITY_REMEMBERED = 256  # only to count repeats; a repeat that is forgotten does no harm
ENTRY_BYTES = 150  # what Python spends on each thing held, beside its contents


class Tally:
    """The counts that the sessions of one receiver add to."""

    __slots__ = ("clean", "damaged", "duplicates", "late", "lost", "recovered")

    def __init__(self) -> None:
        self.clean = 0
        self.recovered = 0
        self.lost = 0
        self.duplicates = 0
        self.damaged = 0
        self.late = 0


class Group(NamedTuple):
    """The sequence numbers of its packets, and the parity that has come, by shard number."""

    members: range
    parity: dict[int, bytes]


class Session:
    """Every number below `next` has been delivered, is `missing`, or is below `floor` and so given
    up.
    """

    def __init__(self, tally: Tally, kernel: Kernel, start: int, floor: int) -> None:
        self._tally = tally
        self._kernel = kernel
        self._start = self.next = self._overdue = start
        self.floor = floor
        self.packets: dict[int, bytes] = {}
        self.missing: dict[int, Group | None] = {}  # in rising order
        # To tell late packets from repeated ones.
        self._given_up: deque[range] = deque(maxlen=_RUNS_REMEMBERED)
        self._parity_seen: set[int] = set()  # the newer of two generations
        self._parity_seen_before: set[int] = set()
        self._early: set[int] = set()  # delivered, though sent before this receiver joined
        self.jumped_to: int | None = None  # the last number that was too far ahead to believe
        self.span = 1  # the most numbers that a block has covered
        self._absent = 0
        self._runs = 0
        self.wants_reports = False
        self.reported = start

    def add_packet(self, number: int, packet: bytes) -> list[bytes]:
        tally = self._tally
        if number >= self.next:
            self._skip_to(number)
            self.next = number + 1
            group = None
        elif number in self.missing and number >= self.next - WINDOW:
            group = self.missing.pop(number)
            self._absent -= 1
        elif (
            max(self.floor, self.next - WINDOW) <= number < self._start
            and number not in self._early
        ):
            self._early.add(number)
            group = None
        else:
            self.give_up(self.next - WINDOW)
            if number < self.floor and any(number in run for run in self._given_up):
                tally.late += 1
            else:
                tally.duplicates += 1
            return []
        tally.clean += 1
        self.packets[number] = packet
        return [packet, *self._rebuild(group)] if group else [packet]

    def add_parity(self, first: int, size: int, depth: int, row: int, shard: bytes) -> list[bytes]:
        seen = self._parity_seen
        name = first * MAX_SHARDS + row
        if name in seen or name in self._parity_seen_before:
            self._tally.duplicates += 1
            return []
        seen.add(name)
        end = first + (size - 1) * depth + 1
        if end > self.next:
            self._skip_to(end)
        missing = self.missing
        if not missing or next(reversed(missing)) < first or first < self.next - WINDOW:
            return []
        members = range(first, end, depth)
        holes = missing.keys() & members
        if not holes:
            return []
        group = missing[min(holes)]
        if not group or group.members != members:
            group = Group(members, {})
            missing.update(dict.fromkeys(holes, group))
        group.parity[size - 1 + row] = shard
        return self._rebuild(group) if len(group.parity) >= len(holes) else []

    def _skip_to(self, number: int) -> None:
        gap = number - self.next
        if gap > 0:
            self._absent = self._absent + gap
            self._runs = self._runs + 1
            if gap > WINDOW:
                self.give_up(self.next)
                self._lose(range(self.next, number - WINDOW))
            self.missing.update(dict.fromkeys(range(max(self.next, number - WINDOW), number)))
            self.next = number
            if len(self.missing) > 2 * WINDOW:
                self.give_up(number - WINDOW)

    def _rebuild(self, group: Group) -> list[bytes]:
        members, parity = group
        held = bytes(map(self.packets.__contains__, members))
        absent = held.count(0)
        if not 0 < absent <= len(parity):
            return []
        if len(set(map(len, parity.values()))) > 1:
            return self._reject(parity)
        rows = bytes(parity)[:absent]
        wanted, matrix = _rebuilding(held, rows)
        known = [*map(self.packets.get, itertools.compress(members, held)), *map(parity.get, rows)]
        found = self._kernel.multiply(matrix, len(members), known, len(members) - absent)
        rebuilt = list(map(from_shard, found))
        if None in rebuilt or {len(found[0])} != set(map(len, parity.values())):
            return self._reject(parity)
        delivered = []
        for index, packet in zip(wanted, rebuilt, strict=True):
            # One that is absent but not missing was delivered or given up, and then forgotten.
            if packet is not None and self.missing.pop(members[index], False) is not False:
                self.packets[members[index]] = packet
                delivered.append(packet)
        self._tally.recovered += len(delivered)
        return delivered

    def _reject(self, parity: dict[int, bytes]) -> list[bytes]:
        """It passed its checks, but is not the parity of these packets."""
        self._tally.damaged += len(parity)
        parity.clear()
        return []

    def give_up(self, below: int) -> None:
        """Counts the missing packets before this number as lost, for good."""
        self.floor = max(self.floor, below)
        numbers = list(itertools.takewhile(below.__gt__, self.missing))
        if not numbers:
            return
        for number in numbers:
            del self.missing[number]
        whole = range(numbers[0], numbers[-1] + 1)
        for run in (
            [whole]
            if len(whole) == len(numbers)
            else (range(number, number + 1) for number in numbers)
        ):
            self._lose(run)

    def _lose(self, run: range) -> None:
        self._tally.lost += len(run)
        if self._given_up and self._given_up[-1].stop == run.start:
            run = range(self._given_up.pop().start, run.stop)
        self._given_up.append(run)

    def expire(self) -> None:
        """Gives up on what was already missing at the last call."""
        self.give_up(self._overdue)
        self._overdue = self.next

    def tidy(self) -> int:
        """Forgets what can no longer help a rebuild.

        Returns about how many bytes are still held.
        """
        self.give_up(self.next - WINDOW)
        packets = self.packets
        kept = {}
        end = 0
        for number in (*self.missing, self.next):
            near = range(max(end, number - self.span + 1), end := number + self.span)
            kept.update({each: packets[each] for each in near if each in packets})
        # A dict never shrinks by itself.
        self.packets = kept
        self.missing = dict(self.missing.items())
        if len(self._parity_seen) > _PARITY_REMEMBERED:
            self._parity_seen_before = self._parity_seen
            self._parity_seen = set()
        groups = {id(group): group for group in self.missing.values() if group}
        bodies = [
            *self.packets.values(),
            *(shard for group in groups.values() for shard in group.parity.values()),
        ]
        entries = (
            len(bodies)
            + len(self.missing)
            + len(self._parity_seen)
            + len(self._parity_seen_before)
            + len(self._early)
        )
        return sum(map(len, bodies)) + ENTRY_BYTES * (entries + len(self._given_up))

    def shed(self) -> None:
        """Makes room, at the cost of the older half of what could still have been rebuilt."""
        oldest = min(min(self.packets, default=self.next), next(iter(self.missing), self.next))
        middle = (oldest + self.next + 1) // 2
        self.give_up(middle)
        self.packets = {
            number: packet for number, packet in self.packets.items() if number >= middle
        }
        for held in (self._parity_seen, self._parity_seen_before, self._early):
            held.clear()

    def report(self, name: bytes) -> LossReport:
        self.reported = self.next
        expected = self.next - self._start
        return LossReport(name, expected, expected - self._absent, self._runs)


@lru_cache(CACHED_MATRICES)
def _rebuilding(held: bytes, rows: bytes) -> tuple[bytes, bytes]:
    """The places of a group's absent packets, and their matrix.

    `held` has a 0 for each, and a 1 for each other.
    """
    absent = bytes(index for index, there in enumerate(held) if not there)
    present = bytes(itertools.compress(range(len(held)), held))
    return absent, interpolation(len(held), "cauchy", present + rows, absent)
