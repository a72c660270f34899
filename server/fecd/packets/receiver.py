"""Datagrams in, packets out."""

from collections import OrderedDict
from collections.abc import Callable

from fecd.coding.checks import BytesLike, as_bytes
from fecd.packets.erasure_code import MAX_SHARDS
from fecd.packets.reports import LossReport
from fecd.packets.session import ENTRY_BYTES, MAX_JUMP, WINDOW, Session, Tally
from fecd.packets.wire import (
    IS_REPORT,
    MAX_BLOCK_BYTES,
    MAX_BLOCK_DATAGRAMS,
    STAMP,
    VERSION,
    WANTS_REPORTS,
    CodeChoice,
    Envelope,
)
from fecd.values import PacketCounts

MAX_SESSIONS = 256
REMEMBERED_SESSIONS = 16384  # ended ones, of which only the last number is kept
MAX_HELD_BYTES = 2 * MAX_BLOCK_BYTES
_TIDY_BYTES = 256 << 10


class Receiver:
    """Delivers each packet of any number of senders at most once, as soon as it can.

    For one thread.

    `code` and `key` must be the senders'. `on_report` is given each loss report that another
    receiver made.
    """

    def __init__(
        self,
        *,
        code: CodeChoice = None,
        key: BytesLike | None = None,
        on_report: Callable[[LossReport], object] | None = None,
        kernel: str | None = None,
    ) -> None:
        self._envelope = envelope = Envelope(code, key, kernel)
        self._plain = envelope.plain
        self._unseal = envelope.kernel.unseal
        self._on_report = on_report
        self._tally = Tally()
        self._sessions: dict[bytes, Session] = {}  # the longest silent first
        self._ended: OrderedDict[bytes, int] = OrderedDict()
        self.last_session = b""  # the `Sender.session` of the last sound datagram
        self._stamp = b""
        self._data = 0
        self._parity = 0
        self._depth = 0
        self._session = Session(self._tally, envelope.kernel, 0, 0)
        self._ceiling = self._credit = _TIDY_BYTES

    @property
    def counts(self) -> PacketCounts:
        tally = self._tally
        return PacketCounts(
            tally.clean + tally.recovered,
            tally.recovered,
            tally.lost,
            tally.duplicates,
            tally.damaged,
            tally.late,
        )

    @property
    def held_bytes(self) -> int:
        """About how much memory it holds."""
        return self._ceiling - self._credit

    def receive(self, datagram: BytesLike) -> list[bytes]:
        """The datagram's own packet, if it has a new one, and any that it lets be rebuilt."""
        if type(datagram) is not bytes:
            datagram = bytes(as_bytes(datagram, "datagram"))
        if not self._plain:
            datagram = self._envelope.unwrap(datagram)
        fields = self._unseal(datagram)
        if fields is None:
            self._tally.damaged += 1
            return []
        stamp, row, number, body = fields
        if (stamp != self._stamp or row > self._parity) and not self._take_stamp(
            stamp, row, number, body
        ):
            return []
        self._credit -= len(body) + ENTRY_BYTES
        if self._credit < 0:
            self._tidy()
        session = self._session
        if row or number != session.next:
            if number > session.next + MAX_JUMP:
                if not self._believe_jump(number):
                    return []
                session = self._session
            if number > session.next:
                self._credit -= ENTRY_BYTES * min(number - session.next, WINDOW)
            return (
                session.add_parity(number, self._data, self._depth, row, body)
                if row
                else session.add_packet(number, body)
            )
        # The usual case of add_packet, which a call would make half as slow again.
        session.next = number + 1
        session.packets[number] = body
        self._tally.clean += 1
        return [body]

    def expire(self) -> None:
        """Gives up on what was already missing at the last call.

        On a timer, it keeps `counts.lost` current.
        """
        for session in self._sessions.values():
            session.expire()

    def close(self) -> None:
        """Gives up on all that is missing. It can still receive what is sent later."""
        for session in self._sessions.values():
            session.give_up(session.next)
        self._tidy()

    def reports(self) -> dict[bytes, LossReport]:
        """By session, for the senders that ask for reports and have sent more since the last."""
        return {
            name: session.report(name)
            for name, session in self._sessions.items()
            if session.wants_reports and session.next > session.reported
        }

    def _take_stamp(self, stamp: bytes, row: int, number: int, body: bytes) -> bool:
        """Turns to the datagram's session and shape.

        False if it is a report, or what no sender would write.
        """
        kind, name, data, parity, depth = STAMP.unpack(stamp)
        data = data + 1
        depth = depth + 1
        possible = (
            row <= parity <= MAX_SHARDS - data and (data + parity) * depth <= MAX_BLOCK_DATAGRAMS
        )
        if possible and kind in (VERSION, VERSION | WANTS_REPORTS):
            self._stamp = stamp
            self._data = data
            self._parity = parity
            self._depth = depth
            self.last_session = name
            self._session = session = self._find(name, number)
            session.span = max(session.span, data * depth)
            session.wants_reports = kind != VERSION
            return True
        if kind != VERSION | IS_REPORT or (report := LossReport.read(name, number, body)) is None:
            self._tally.damaged += 1
        elif self._on_report:
            self._on_report(report)
        return False

    def _believe_jump(self, number: int) -> bool:
        """One datagram that is far ahead is damaged. A second near it starts the session afresh."""
        session = self._session
        earlier = session.jumped_to
        session.jumped_to = number
        if earlier is None or not 0 < abs(number - earlier) <= WINDOW:
            self._tally.damaged += 1
            return False
        session.give_up(session.next)
        self._session = Session(self._tally, self._envelope.kernel, number, session.next)
        self._session.span = session.span
        self._session.wants_reports = session.wants_reports
        self._sessions[self.last_session] = self._session
        return True

    def _find(self, name: bytes, number: int) -> Session:
        session = self._sessions.pop(name, None)
        if session is None:
            if len(self._sessions) >= MAX_SESSIONS:
                self._end(next(iter(self._sessions)))
            floor = self._ended.pop(name, 0)
            # What a sender sent long before this receiver first heard of it was not lost on the way
            # here.
            session = Session(
                self._tally,
                self._envelope.kernel,
                floor or (number if number >= WINDOW else 0),
                floor,
            )
        self._sessions[name] = session
        return session

    def _end(self, name: bytes) -> None:
        session = self._sessions.pop(name)
        session.give_up(session.next)
        self._ended[name] = session.next
        if len(self._ended) > REMEMBERED_SESSIONS:
            self._ended.popitem(last=False)

    def _tidy(self) -> None:
        sizes = {session: session.tidy() for session in self._sessions.values()}
        while True:
            held = sum(sizes.values())
            if held <= MAX_HELD_BYTES:
                break
            largest = max(sizes, key=sizes.__getitem__)
            largest.shed()
            sizes[largest] = largest.tidy()
        # The more there is to go through, the less often.
        self._credit = max(_TIDY_BYTES, held // 4)
        self._ceiling = held + self._credit
