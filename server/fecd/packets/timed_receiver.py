"""A receiver for a program that has a clock, and that reads datagrams many at a time."""

import math
from typing import Any

from fecd.packets.controls import (
    MOST_REQUESTED,
    Control,
    Heartbeat,
    Offer,
    Request,
    StartAnswer,
    read_control,
)
from fecd.packets.delivery import OrderedDelivery
from fecd.packets.hold import Hold
from fecd.packets.receiver import Receiver
from fecd.packets.reports import PromptReport
from fecd.packets.session import WINDOW
from fecd.packets.unsure_starts import UnsureStarts
from fecd.packets.wire import HAS_PIECES, STAMP, WANTS_REPORTS, Fields

BySession = dict[bytes, list[bytes]]


class TimedReceiver(Receiver):
    """A `Receiver` that is told the time, and holds packets behind a gap for no longer than `hold`.

    With a hold of 0 it delivers at once, in any order. The other options are those of `Receiver`.
    """

    _max_held_packets = WINDOW
    _known_flags = WANTS_REPORTS | HAS_PIECES
    _has_clock = True

    def __init__(self, hold: Hold, **options: Any) -> None:
        super().__init__(ordered=hold.seconds > 0, **options)
        self.hold = hold
        self.gaps_skipped = 0
        # False while all that comes is the next packets of one session, which need no decision.
        self.has_news = False
        self._moved: set[bytes] = set()
        self._noted_next = 0  # of the last session
        self.controls: list[Control | Heartbeat] = []  # those heard, for the program to take
        self._holding: dict[bytes, OrderedDelivery] = {}
        self.unsure_starts = UnsureStarts()

    @property
    def held_packets(self) -> int:
        """How many packets wait behind gaps, or for their session's start to be known."""
        behind_gaps = sum(len(delivery.buffer) for delivery in self._holding.values())
        return behind_gaps + self.unsure_starts.held_packets

    @property
    def hold_seconds(self) -> float:
        """The longest that a packet now waits behind a gap."""
        return self.hold.seconds

    @property
    def due(self) -> float:
        """When `release` must next be called, or infinity."""
        since = math.inf
        for delivery in self._holding.values():
            since = min(since, delivery.held_since)
        return min(since + self.hold.seconds, self.unsure_starts.due)

    def receive_batch(self, datagrams: list[bytes], now: float) -> None:
        """Takes datagrams. `take_packets` then has what they brought."""
        self._ledger.now = now
        self._noted_next = self._session.next
        self._take_batch(datagrams)

    def take_moved(self) -> set[bytes]:
        """The sessions that got a newer packet in the last batch. A replay never counts.

        Call it after each batch that sets `has_news`, which it clears.
        """
        self._note_move()
        moved = self._moved
        self._moved = set()
        self.has_news = False
        return moved

    def release(self, now: float) -> None:
        """Skips the gaps that have held a packet for the whole hold."""
        self._begin_sessions(now)
        for name, delivery in list(self._holding.items()):
            skips = delivery.skip_overdue(self.hold.seconds, now)
            if skips:
                self.gaps_skipped += skips
                self.hold.note_skip()
            if not delivery.buffer:
                del self._holding[name]

    def give_up_old(self) -> None:
        """As `expire`, but leaves the packets for `take_packets`."""
        self._expire()

    def give_up_all(self) -> None:
        """As `close`, but leaves the packets for `take_packets`."""
        self._give_up_all()

    def take_packets(self) -> BySession:
        """The packets that are ready, in order within each session."""
        ready = self._ledger.ready
        self._ledger.ready = {}
        return ready

    def prompt_report(self, name: bytes) -> PromptReport | None:
        """A report on a session that has just moved forward, if its sender asks for them."""
        session = self._sessions.get(name)
        if session is None or not session.wants_reports:
            return None
        if session.next == session.parity_reached:  # which left later than the packet did
            return None
        return PromptReport.of(session.report(), session.next - 1)

    def wants_reports(self, name: bytes) -> bool:
        """Whether a session's sender asks for reports."""
        session = self._sessions.get(name)
        return bool(session and session.wants_reports)

    def answer(self, offer: Offer, deadline_ms: int) -> Offer | None:
        """The answer to an offer, unless its session is unknown."""
        session = self._sessions.get(offer.session)
        if session is None:
            return None
        heard = session.parity_heard
        return offer._replace(deadline_ms=deadline_ms, is_answer=True, parity_heard=heard)

    def expect(self, name: bytes, sent: int) -> None:
        """Learns how many packets a known session has had, so that a loss of its last ones shows."""
        self._sessions[name].expect(sent)

    def is_far_ahead(self, name: bytes, number: int) -> bool:
        """Whether one datagram alone should not move a session up to this packet number."""
        return number > self._next_number(name) + self._far_jump

    def newest_gap(self, name: bytes) -> int:
        """The number after a session's newest missing packet, or 0."""
        session = self._sessions.get(name)
        return session.whole_from if session else 0

    def request(self, name: bytes) -> Request | None:
        """A request for the oldest packets that a session lacks, and has not skipped."""
        session = self._sessions.get(name)
        if session is None:
            return None
        delivery = session.delivery
        oldest = delivery.buffer.next if isinstance(delivery, OrderedDelivery) else 0
        numbers = [number for number in session.missing if number >= oldest]
        near = [number for number in numbers if number < numbers[0] + MOST_REQUESTED]
        return Request(name, near) if near else None

    def _take_report(self, stamp: bytes, row: int, number: int, body: bytes) -> None:
        control = read_control(stamp, row, number, body)
        if isinstance(control, StartAnswer):
            self.unsure_starts.take_answer(control)
            self._begin_sessions(self._ledger.now)
        elif control:
            self.controls.append(control)
        else:
            super()._take_report(stamp, row, number, body)

    def _take_out_of_sequence(self, fields: tuple[bytes, int, int, bytes] | None) -> None:
        self.has_news = True
        self._note_move()
        ledger = self._ledger
        past_hold_before = ledger.past_hold
        name = STAMP.unpack(fields[0])[1] if fields else b""
        next_before = self._next_number(name)

        super()._take_out_of_sequence(fields)

        if self._next_number(name) > next_before:
            self._moved.add(name)
        self._noted_next = self._session.next
        while ledger.repair_waits:
            self.hold.note_repair(ledger.repair_waits.popleft())
        if ledger.past_hold > past_hold_before:
            self.hold.note_late()

    def _note_move(self) -> None:
        """Notices packets that came in sequence."""
        if self._session.next > self._noted_next:
            self._moved.add(self._session.name)
            self._noted_next = self._session.next

    def _give_up_all(self) -> None:
        self._begin_sessions(math.inf)
        super()._give_up_all()

    def _postpone(self, name: bytes, fields: Fields) -> bool:
        if name not in self.unsure_starts:
            self._moved.add(name)
        self.unsure_starts.add(name, fields, self._ledger.now, self.hold.seconds)
        self._begin_sessions(self._ledger.now)
        return True

    def _begin_sessions(self, now: float) -> None:
        """Opens the sessions whose start is now settled, and gives them the datagrams that waited."""
        ledger = self._ledger
        for waiting in self.unsure_starts.take_settled(now):
            if waiting.start is None:
                continue
            self.has_news = True
            self._open(waiting.name, waiting.start, floor=0)
            time_before = ledger.now
            for arrival in waiting.arrivals:
                ledger.now = arrival.time  # so that the wait counts towards the hold
                self._take(*arrival.fields)
            ledger.now = time_before

    def _next_number(self, name: bytes) -> int:
        """The number after the newest packet that a session is known to have had."""
        session = self._sessions.get(name)
        return session.next if session else self._ended.get(name, 0)

    def _after_adding(self, size: int) -> None:
        super()._after_adding(size)
        delivery = self._session.delivery
        if isinstance(delivery, OrderedDelivery) and delivery.held:
            self.has_news = True
            self._holding[self._session.name] = delivery
        else:
            self._holding.pop(self._session.name, None)
