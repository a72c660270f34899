"""What a receiver remembers of one sender: which packets are missing, and what could rebuild them."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from fecd.coding.kernels import Kernel
from fecd.packets.delivery import Delivery, Ledger, OrderedDelivery
from fecd.packets.reports import LossReport
from fecd.packets.schemes import ENTRY_BYTES, MAX_BLOCK_DATAGRAMS, Decoder, KnownPackets
from fecd.packets.wire import ROWS, Fields

WINDOW = 2 * MAX_BLOCK_DATAGRAMS  # how many packets may overtake one before it is given up
# How many packets ahead one datagram alone is believed. Without a key it may be a stray, and a
# receiver that keeps order would then skip the packets before it.
FAR_JUMP = 1024
STRAY_JUMP = 32
MAX_JUMP = 1 << 24  # in packet numbers; no outage that a sender outlives loses more
_PARITY_REMEMBERED = 256  # only to count repeats; a repeat that is forgotten does no harm


class Unconfirmed(NamedTuple):
    """A datagram that is too far ahead to be believed alone."""

    fields: Fields
    newest: int  # the number of the last packet that it holds or covers
    next_then: int  # the session's `next` when it came


class Session(KnownPackets):
    """What a receiver knows of one sender.

    Every number below `next` has come, is `missing`, or is below `floor` and so given up.

    The session begins at packet `start`. It counts and delivers through the ledger. Parity that
    contradicts the packets counts as damaged there, or is given to `reject`.
    """

    def __init__(
        self,
        name: bytes,
        scheme: type[Decoder],
        ledger: Ledger,
        kernel: Kernel,
        start: int,
        floor: int,
        *,
        ordered: bool,
        reject: Callable[[int], object] | None = None,
    ) -> None:
        super().__init__()
        self.name = name
        self.next = start
        self.floor = floor
        self.span = 1  # the most numbers that parity has covered
        self.unconfirmed: Unconfirmed | None = None
        self.outage_end: int | None = None  # the first number heard after a gap longer than WINDOW
        self.parity_reached = 0  # the last `next` that parity, and not a packet, moved it to
        self.wants_reports = False
        self.reported = start
        self.delivery = OrderedDelivery(name, ledger, start) if ordered else Delivery(name, ledger)
        self.parity_heard = 0
        self._kernel = kernel
        self._reject = reject or ledger.add_damaged
        self._decoders: dict[type[Decoder], Decoder] = {}
        self.use(scheme)
        self._ledger = ledger
        self._start = start
        self._next_at_last_expiry = start
        self._came_before_start: set[int] = set()
        self._parity_seen: set[int] = set()  # the newer of two generations
        self._parity_seen_before: set[int] = set()
        self._absent = 0  # packets whose own datagram has not come
        self._absent_runs = 0

    @property
    def whole_from(self) -> int:
        """The number from which no packet is missing."""
        return next(reversed(self.missing)) + 1 if self.missing else 0

    def use(self, scheme: type[Decoder]) -> None:
        """Selects the decoder for the next datagrams. A session may change its scheme."""
        if scheme not in self._decoders:
            self._decoders[scheme] = scheme(self, self._kernel, self._reject)
        self.decoder = self._decoders[scheme]

    def add_packet(self, number: int, packet: bytes) -> None:
        """Takes a packet's own datagram."""
        oldest_wanted = self.next - WINDOW
        if number >= self.next:
            self._skip_to(number)
            self.next = number + 1
            self._accept(number, packet, rebuilt=False)
        elif number in self.missing and number >= oldest_wanted:
            del self.missing[number]
            self._absent -= 1
            self._accept(number, packet, rebuilt=False)
            self._accept_rebuilt(self.decoder.add_packet(number))
        elif (
            max(self.floor, oldest_wanted) <= number < self._start
            and number not in self._came_before_start
        ):
            self._came_before_start.add(number)
            self._accept(number, packet, rebuilt=False)
        else:
            self.give_up(oldest_wanted)
            if self.delivery.was_given_up(number):
                self._ledger.late += 1
                self._ledger.past_hold += 1
            else:
                self._ledger.duplicates += 1

    def add_parity(self, members: range, row: int, shard: bytes) -> None:
        """Takes a parity datagram of the packets with these numbers."""
        end = members[-1] + 1
        if not self._note_parity(end * ROWS + row):
            return
        if end > self.next:
            self._skip_to(end)
            self.parity_reached = end
        if self.next - WINDOW <= members.start < self.whole_from:
            self._accept_rebuilt(self.decoder.add_parity(members, row, shard))

    def expect(self, sent: int) -> None:
        """Marks as missing what its sender says that it has sent, unless that is too far ahead to believe."""
        if self.next < sent <= self.next + FAR_JUMP:
            self._skip_to(sent)
            self.parity_reached = sent

    def add_in_sequence(self, packets: list[bytes], unneeded_parity: list[int]) -> None:
        """Takes the packets that come next, and the ids of parity that covers nothing missing."""
        if packets:
            self.packets.update(enumerate(packets, self.next))
            self.delivery.put_run(self.next, packets)
            self.next += len(packets)
        for parity_id in unneeded_parity:
            self._note_parity(parity_id)

    def give_up(self, below: int) -> None:
        """Counts the missing packets before this number as lost, for good."""
        self.floor = max(self.floor, below)
        numbers = list(itertools.takewhile(lambda number: number < below, self.missing))
        for number in numbers:
            del self.missing[number]
        for run in _runs(numbers):
            self.delivery.give_up(run)

    def expire(self) -> None:
        """Gives up on what was already missing at the last call."""
        self.give_up(self._next_at_last_expiry)
        # If the session goes on, a datagram that was far ahead did not follow an outage.
        if self._next_at_last_expiry < self.next:
            self.drop_unconfirmed()
        self._next_at_last_expiry = self.next

    def drop_unconfirmed(self) -> None:
        """Counts the datagram that was far ahead, if there is one, as damaged."""
        if self.unconfirmed:
            self.unconfirmed = None
            self._ledger.damaged += 1

    def tidy(self) -> int:
        """Forgets what can no longer help a rebuild.

        Returns about how many bytes are still held.
        """
        self.give_up(self.next - WINDOW)
        self.packets = self._packets_near_gaps()
        self.missing = dict.fromkeys(list(self.missing))  # a dict never shrinks by itself
        if len(self._parity_seen) > _PARITY_REMEMBERED:
            self._parity_seen_before = self._parity_seen
            self._parity_seen = set()
        entries = len(self.packets) + len(self.missing) + len(self._came_before_start)
        entries += len(self._parity_seen) + len(self._parity_seen_before)
        own = sum(map(len, self.packets.values())) + ENTRY_BYTES * entries
        own += len(self.unconfirmed.fields.body) if self.unconfirmed else 0
        of_decoders = sum(decoder.tidy() for decoder in self._decoders.values())
        return own + of_decoders + self.delivery.held_bytes

    def shed(self) -> None:
        """Frees memory, by giving up on the older half of the packets that it holds or lacks."""
        oldest = min(min(self.packets, default=self.next), next(iter(self.missing), self.next))
        middle = (oldest + self.next + 1) // 2
        self.give_up(middle)
        self.packets = {
            number: packet for number, packet in self.packets.items() if number >= middle
        }
        for held in (self._parity_seen, self._parity_seen_before, self._came_before_start):
            held.clear()

    def report(self) -> LossReport:
        """A report of its totals so far."""
        self.reported = self.next
        expected = self.next - self._start
        return LossReport(self.name, expected, expected - self._absent, self._absent_runs)

    def _accept(self, number: int, packet: bytes, *, rebuilt: bool) -> None:
        self.packets[number] = packet
        self.delivery.put(number, packet, rebuilt=rebuilt)

    def _accept_rebuilt(self, rebuilt: dict[int, bytes]) -> None:
        for number in sorted(rebuilt):
            if number in self.missing:
                del self.missing[number]
                self._accept(number, rebuilt[number], rebuilt=True)
            else:  # it was given out or given up, but it may still help with the others
                self.packets[number] = rebuilt[number]

    def _note_parity(self, parity_id: int) -> bool:
        """Counts a parity datagram as heard or as a duplicate. Returns whether it is new."""
        if parity_id in self._parity_seen or parity_id in self._parity_seen_before:
            self._ledger.duplicates += 1
            return False
        self._parity_seen.add(parity_id)
        self.parity_heard += 1
        return True

    def _skip_to(self, number: int) -> None:
        """Marks the packets up to this one as missing."""
        gap = number - self.next
        if gap <= 0:
            return
        self._absent += gap
        self._absent_runs += 1
        if gap > WINDOW:
            self.give_up(self.next)
            self.delivery.give_up(range(self.next, number - WINDOW))
            self.outage_end = number
        self.missing.update(dict.fromkeys(range(max(self.next, number - WINDOW), number)))
        self.next = number
        if len(self.missing) > 2 * WINDOW:
            self.give_up(number - WINDOW)

    def _packets_near_gaps(self) -> dict[int, bytes]:
        """The packets that could share parity with a packet that is missing, or is yet to come."""
        kept = {}
        end = 0
        for number in (*self.missing, self.next):
            start = max(end, number - self.span + 1)
            end = number + self.span
            for near in range(start, min(end, self.next)):
                if near in self.packets:
                    kept[near] = self.packets[near]
        return kept


def _runs(numbers: list[int]) -> Iterator[range]:
    """Rising numbers, as runs of consecutive ones."""
    start = 0
    for index, number in enumerate(numbers, 1):
        if index == len(numbers) or numbers[index] != number + 1:
            yield range(numbers[start], number + 1)
            start = index
