"""The last step of receiving: packets are counted and given out, at once or in order."""

import math
from collections import deque
from collections.abc import Sized

from fecd.packets.reorder import ReorderBuffer
from fecd.packets.schemes import ENTRY_BYTES
from fecd.values import PacketCounts

_RUNS_REMEMBERED = 256


class Ledger:
    """What the sessions of one receiver share: its counts, and the packets that are ready to go."""

    def __init__(self) -> None:
        self.clean = 0
        self.recovered = 0
        self.lost = 0
        self.duplicates = 0
        self.damaged = 0
        self.late = 0
        self.past_hold = 0  # packets that came, or were rebuilt, after the wait for them was over
        self.ready: dict[bytes, list[bytes]] = {}  # by session
        # Only a receiver with a clock sets the time, and reads the waits.
        self.now = 0.0
        self.repair_waits: deque[float] = deque(maxlen=64)

    @property
    def counts(self) -> PacketCounts:
        """The counts that users see."""
        return PacketCounts(
            delivered=self.clean + self.recovered,
            recovered=self.recovered,
            lost=self.lost,
            duplicates=self.duplicates,
            damaged=self.damaged,
            late=self.late,
        )

    def add_damaged(self, datagrams: int = 1) -> None:
        """Counts datagrams that no sender would write."""
        self.damaged += datagrams


class Delivery:
    """Gives each of a session's packets out as soon as it is known."""

    def __init__(self, session: bytes, ledger: Ledger) -> None:
        self._session = session
        self._ledger = ledger
        self.held: Sized = ()  # the packets that wait behind a gap
        self._lost_runs: deque[range] = deque(maxlen=_RUNS_REMEMBERED)

    @property
    def held_bytes(self) -> int:
        """About how much memory it holds."""
        return ENTRY_BYTES * len(self._lost_runs)

    def put(self, number: int, packet: bytes, *, rebuilt: bool) -> None:
        """Takes a packet that it has not had before."""
        ledger = self._ledger
        ledger.ready.setdefault(self._session, []).append(packet)
        if rebuilt:
            ledger.recovered += 1
        else:
            ledger.clean += 1

    def put_run(self, first: int, packets: list[bytes]) -> None:
        """Takes consecutive packets, newer than any before them, that came by themselves."""
        self._ledger.clean += len(packets)
        self._ledger.ready.setdefault(self._session, []).extend(packets)

    def give_up(self, run: range) -> None:
        """Learns that these packets will never be put."""
        self._count_lost(len(run))
        self._remember_lost(run)

    def _remember_lost(self, run: range) -> None:
        if self._lost_runs and self._lost_runs[-1].stop == run.start:
            run = range(self._lost_runs.pop().start, run.stop)
        self._lost_runs.append(run)

    def was_given_up(self, number: int) -> bool:
        """Whether this packet was lately counted as lost. If it comes now, it is late, not a repeat."""
        return any(number in run for run in self._lost_runs)

    def _count_lost(self, count: int) -> None:
        self._ledger.lost += count

    def _give(self, packets: list[tuple[bytes, bool]]) -> None:
        if not packets:
            return
        ledger = self._ledger
        ready = ledger.ready.setdefault(self._session, [])
        for packet, rebuilt in packets:
            ready.append(packet)
            if rebuilt:
                ledger.recovered += 1
            else:
                ledger.clean += 1


class OrderedDelivery(Delivery):
    """Holds the packets behind a gap until it is filled or skipped.

    A packet counts as lost when it is skipped. If it turns up after that, it counts as late, and is
    dropped.
    """

    def __init__(self, session: bytes, ledger: Ledger, first: int) -> None:
        super().__init__(session, ledger)
        self.buffer: ReorderBuffer[tuple[bytes, bool]] = ReorderBuffer(first)
        self.held = self.buffer.numbers

    @property
    def held_bytes(self) -> int:
        packets = sum(len(packet) + 2 * ENTRY_BYTES for packet, _ in self.buffer)
        return super().held_bytes + packets

    def put(self, number: int, packet: bytes, *, rebuilt: bool) -> None:
        ledger = self._ledger
        if number < self.buffer.next:
            ledger.past_hold += 1
            if rebuilt:  # its own datagram may yet come, and is then the late one
                self._remember_lost(range(number, number + 1))
            else:
                ledger.late += 1
            return
        longest_held = self.buffer.longest_held
        if longest_held and number == self.buffer.next:
            ledger.repair_waits.append(ledger.now - longest_held[1])
        self._give(self.buffer.put(number, (packet, rebuilt), ledger.now))

    def put_run(self, first: int, packets: list[bytes]) -> None:
        if first == self.buffer.next:
            self.buffer.next += len(packets)
            Delivery.put_run(self, first, packets)  # super() would double its cost
            return
        for number, packet in enumerate(packets, first):
            self.buffer.put(number, (packet, False), self._ledger.now)

    def give_up(self, run: range) -> None:
        super().give_up(run)
        self.skip_to(run.stop)

    @property
    def held_since(self) -> float:
        """When the packet came that has waited longest, or infinity."""
        longest_held = self.buffer.longest_held
        return longest_held[1] if longest_held else math.inf

    def skip_overdue(self, hold: float, now: float) -> int:
        """Skips the gaps that have held a packet for `hold` seconds.

        Returns how many times it did.
        """
        skips = 0
        while True:
            longest_held = self.buffer.longest_held
            if longest_held is None or longest_held[1] + hold > now:
                return skips
            self.skip_to(longest_held[0])
            skips += 1

    def skip_to(self, number: int) -> None:
        """Stops waiting for the packets before this one."""
        freed, skipped = self.buffer.skip_to(number)
        self._ledger.lost += skipped
        self._give(freed)

    def _count_lost(self, count: int) -> None:
        """Does nothing. `skip_to` counts lost packets, since it may have skipped some already."""
