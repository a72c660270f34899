"""Datagrams in, packets out."""

import itertools
import logging
from collections import OrderedDict
from collections.abc import Callable, Iterable

from fecd.coding.checks import BytesLike, as_bytes, as_bytes_list
from fecd.packets.delivery import Ledger, OrderedDelivery
from fecd.packets.reports import REPORT_KIND, LossReport, read_report
from fecd.packets.schemes import (
    DECODERS,
    ENTRY_BYTES,
    MAX_BLOCK_BYTES,
    GroupDecoder,
    Shape,
)
from fecd.packets.session import (
    FAR_JUMP,
    MAX_JUMP,
    STRAY_JUMP,
    WINDOW,
    Session,
    Unconfirmed,
)
from fecd.packets.wire import (
    HAS_PIECES,
    STAMP,
    VERSION_SHIFT,
    WANTS_REPORTS,
    CodeChoice,
    Envelope,
    Fields,
)
from fecd.values import PacketCounts

MAX_SESSIONS = 256
REMEMBERED_SESSIONS = 16384  # ended ones, of which only the last number is kept
MAX_HELD_BYTES = 2 * MAX_BLOCK_BYTES
_TIDY_BYTES = 256 << 10
_SPANS_HELD = 4
_FLAGS = (1 << VERSION_SHIFT) - 1

_log = logging.getLogger("fecd.packets")


class Receiver:
    """Delivers each packet of any number of senders at most once. For one thread.

    It reads groups and sliding windows alike.

    Args:
        code: The senders' code, if they have one.
        key: The senders' key, if they have one.
        ordered: Whether to deliver each sender's packets in order. Those behind a gap are then held
            until it is repaired or given up on. By default each is delivered as soon as it is
            known.
        on_report: Is given each loss report that another receiver made.

    >>> from fecd.packets import Sender
    >>> sender, receiver = Sender(data=2, parity=1), Receiver(ordered=True)
    >>> lost, second, parity = sender.send(b"one") + sender.send(b"two")
    >>> receiver.receive(second), receiver.receive(parity)
    ([], [b'one', b'two'])
    """

    # How many packets may wait behind a gap. With no clock, nothing else would end the wait.
    _max_held_packets = 512
    _known_flags = WANTS_REPORTS
    _has_clock = False

    def __init__(
        self,
        *,
        code: CodeChoice = None,
        key: BytesLike | None = None,
        ordered: bool = False,
        on_report: Callable[[LossReport], object] | None = None,
        kernel: str | None = None,
    ) -> None:
        self._envelope = Envelope(code, key, kernel)
        self._unseal = self._envelope.kernel.unseal
        self._ordered = ordered
        self._on_report = on_report
        fears_strays = (ordered or self._has_clock) and not self._envelope.has_key
        self._far_jump = STRAY_JUMP if fears_strays else FAR_JUMP
        self._ledger = Ledger()
        self._sessions: dict[bytes, Session] = {}  # the longest silent first
        self._ended: OrderedDict[bytes, int] = OrderedDict()
        self._unknown_versions: set[int] = set()
        self.with_pieces: set[bytes] = set()  # the sessions whose packets may be a tunnel's pieces
        # Of the last sound datagram. Most are like the one before, and skip all look-ups.
        self.last_session = b""  # its `Sender.session`
        self._stamp = b""
        self._shape = Shape(size=1, step=1, rows=0)
        self._session = self._new_session(b"", start=0, floor=0)
        self._bytes_until_tidy = _TIDY_BYTES
        self._held_at_tidy = _TIDY_BYTES  # what it will hold by then

    @property
    def counts(self) -> PacketCounts:
        """What it has seen so far. A packet that is being held is in none of the counts."""
        return self._ledger.counts

    @property
    def held_bytes(self) -> int:
        """About how much memory it holds."""
        return self._held_at_tidy - self._bytes_until_tidy

    def receive(self, datagram: BytesLike) -> list[bytes]:
        """The packets that this datagram brings, lets be rebuilt, or sets free.

        No bytes make it raise: a datagram that fails its checks is counted as damaged.
        """
        if type(datagram) is not bytes:
            datagram = bytes(as_bytes(datagram, "datagram"))
        self._take_batch([datagram])
        return self._take_ready()

    def receive_many(self, datagrams: Iterable[BytesLike]) -> list[bytes]:
        """What `receive` would give for each in turn, and sooner. It keeps each sender's order."""
        self._take_batch(as_bytes_list(datagrams, "datagram"))
        return self._take_ready()

    def expire(self) -> list[bytes]:
        """Gives up on what was already missing at the last call. Returns the packets that it held up.

        On a timer, it keeps `counts.lost` current, and bounds the wait of an ordered receiver.
        """
        self._expire()
        return self._take_ready()

    def close(self) -> list[bytes]:
        """Gives up on all that is missing, and returns what was held behind it.

        It can still receive what is sent later.
        """
        self._give_up_all()
        return self._take_ready()

    def reports(self) -> dict[bytes, LossReport]:
        """By session, for the senders that ask for reports and have sent more since the last."""
        return {
            name: session.report()
            for name, session in self._sessions.items()
            if session.wants_reports and session.next > session.reported
        }

    def _take_batch(self, datagrams: list[bytes]) -> None:
        """The kernel opens each run of datagrams in sequence. Python takes the others one by one."""
        if not self._envelope.is_plain:
            datagrams = self._envelope.unwrap(datagrams)
        place = 0
        while place < len(datagrams):
            session = self._session
            whole_from = session.whole_from if session.missing else 0
            stop, packets, unneeded_parity, size, other = self._unseal(
                datagrams, place, self._stamp, session.next, whole_from
            )
            if stop > place:
                session.add_in_sequence(packets, unneeded_parity)
                self._bytes_until_tidy -= size + ENTRY_BYTES * (stop - place)
                if self._bytes_until_tidy < 0 or session.delivery.held:
                    self._after_adding(0)
            if stop < len(datagrams):
                self._take_out_of_sequence(other)
            place = stop + 1

    def _take_out_of_sequence(self, fields: tuple[bytes, int, int, bytes] | None) -> None:
        if fields is None:
            self._ledger.damaged += 1
        else:
            self._take(*fields)

    def _take(self, stamp: bytes, row: int, number: int, body: bytes) -> None:
        """Takes the fields of a datagram that has passed its checks."""
        is_like_the_last = stamp == self._stamp and row <= self._shape.rows
        if not is_like_the_last and not self._select_session(stamp, row, number, body):
            return
        session = self._session
        newest = number + (self._shape.size - 1) * self._shape.step if row else number
        if newest > session.next + self._far_jump:
            self._take_far(Unconfirmed(Fields(stamp, row, number, body), newest, session.next))
            return
        self._add(row, number, body)
        if session.unconfirmed:
            self._admit_unconfirmed(session, below=session.next)

    def _add(self, row: int, number: int, body: bytes) -> None:
        session = self._session
        before = session.next
        if row:
            size, step, _ = self._shape
            session.add_parity(range(number, number + size * step, step), row, body)
        else:
            session.add_packet(number, body)
        new_entries = 1 + min(session.next - before, WINDOW)
        self._after_adding(len(body) + ENTRY_BYTES * new_entries)

    def _after_adding(self, size: int) -> None:
        """Skips gaps that too many packets wait behind, and frees memory when that is due."""
        delivery = self._session.delivery
        if isinstance(delivery, OrderedDelivery) and delivery.held:
            delivery.skip_to(self._oldest_worth_waiting_for(self._session))
        self._bytes_until_tidy -= size
        if self._bytes_until_tidy < 0:
            self._tidy()

    def _oldest_worth_waiting_for(self, session: Session) -> int:
        oldest = session.next - max(self._max_held_packets, _SPANS_HELD * session.span)
        # What an outage took will not come late, and parity can reach back only one span.
        if session.outage_end and session.next > session.outage_end + session.span:
            return max(oldest, session.outage_end)
        return oldest

    def _take_ready(self) -> list[bytes]:
        ready = self._ledger.ready
        if len(ready) <= 1:
            return ready.popitem()[1] if ready else []
        packets = list(itertools.chain(*ready.values()))
        ready.clear()
        return packets

    def _select_session(self, stamp: bytes, row: int, number: int, body: bytes) -> bool:
        """Makes the datagram's session and shape the current ones.

        False for a report, for what no sender would write, and for a datagram that must wait.
        """
        kind, name, size, rows, step = STAMP.unpack(stamp)
        if kind == REPORT_KIND:
            self._take_report(stamp, row, number, body)
            return False
        version = kind >> VERSION_SHIFT
        shape = Shape(size=size + 1, step=step + 1, rows=rows)
        if version not in DECODERS:
            self._note_unknown(version)
            return False
        has_unknown_flags = kind & _FLAGS & ~self._known_flags
        scheme = DECODERS[version]
        if has_unknown_flags or row > rows or not scheme.allows(shape):
            self._ledger.damaged += 1
            return False
        is_known = name in self._sessions or name in self._ended
        if not is_known and self._postpone(name, Fields(stamp, row, number, body)):
            return False
        self._stamp = stamp
        self._shape = shape
        self.last_session = name
        self._session = session = self._find(name, number)
        session.span = max(session.span, shape.size * shape.step)
        session.use(scheme)
        session.wants_reports = bool(kind & WANTS_REPORTS)
        if kind & HAS_PIECES:
            self.with_pieces.add(name)
        return True

    def _take_report(self, stamp: bytes, row: int, number: int, body: bytes) -> None:
        report = read_report(stamp, row, number, body)
        if report is None:
            self._ledger.damaged += 1
        elif self._on_report:
            self._on_report(report)

    def _note_unknown(self, version: int) -> None:
        self._ledger.damaged += 1
        if version not in self._unknown_versions:
            self._unknown_versions.add(version)
            _log.warning(
                f"datagrams of format version {version} are arriving, "
                f"and this fecd reads up to version {max(DECODERS)}: upgrade it"
            )

    def _take_far(self, datagram: Unconfirmed) -> None:
        """A datagram that is far ahead waits for a second, which shows that it is no stray."""
        session = self._session
        first = session.unconfirmed
        if first and first.fields == datagram.fields:
            self._ledger.duplicates += 1
            return
        if first is None or abs(datagram.newest - first.newest) > WINDOW:
            session.drop_unconfirmed()
            session.unconfirmed = datagram
            self._after_adding(len(datagram.fields.body) + ENTRY_BYTES)
            return

        # Both agree that the session has come as far as the nearer. The other may still be a stray.
        session.unconfirmed = None
        nearer, further = sorted([first, datagram], key=lambda each: each.newest)
        if nearer.fields.number > session.next + MAX_JUMP:
            self._start_afresh(nearer.fields.number)
        self._admit(nearer.fields)
        self._take(*further.fields)

    def _admit_unconfirmed(self, session: Session, below: int) -> None:
        """Takes the datagram that was far ahead, if all its packets are below this number."""
        waiting = session.unconfirmed
        if waiting and waiting.newest < below:
            session.unconfirmed = None
            self._admit(waiting.fields)

    def _admit(self, fields: Fields) -> None:
        self._select_session(*fields)
        self._add(fields.row, fields.number, fields.body)

    def _start_afresh(self, start: int) -> None:
        """Begins the session anew after a jump that no outage explains, and counts no loss for it."""
        old = self._session
        old.give_up(old.next)
        self._sessions[old.name] = self._new_session(old.name, start, old.next)

    def _find(self, name: bytes, number: int) -> Session:
        """The session with this name, which is made if need be. It becomes the last one heard."""
        if name not in self._sessions:
            floor = self._ended.pop(name, 0)
            # What was sent long before this receiver first heard of it was not lost on the way.
            joined_late = not floor and number >= WINDOW
            self._open(name, start=number if joined_late else floor, floor=floor)
        session = self._sessions[name] = self._sessions.pop(name)
        return session

    def _open(self, name: bytes, start: int, floor: int) -> None:
        if len(self._sessions) >= MAX_SESSIONS:
            self._end(next(iter(self._sessions)))
        self._sessions[name] = self._new_session(name, start, floor)

    def _postpone(self, name: bytes, fields: Fields) -> bool:
        """Lets a subclass keep back a datagram of an unknown session. Returns whether it did."""
        return False

    def _new_session(self, name: bytes, start: int, floor: int) -> Session:
        return Session(
            name,
            GroupDecoder,
            self._ledger,
            self._envelope.kernel,
            start,
            floor,
            ordered=self._ordered,
        )

    def _end(self, name: bytes) -> None:
        session = self._sessions.pop(name)
        session.give_up(session.next)
        session.drop_unconfirmed()
        self._ended[name] = session.next
        if len(self._ended) > REMEMBERED_SESSIONS:
            forgotten, _ = self._ended.popitem(last=False)
            self.with_pieces.discard(forgotten)

    def _expire(self) -> None:
        for session in list(self._sessions.values()):
            self._admit_unconfirmed(session, below=session.next + 1)
            session.expire()

    def _give_up_all(self) -> None:
        for session in list(self._sessions.values()):
            # If nothing has come since, a datagram that is ahead was the last after an outage.
            was_last = session.unconfirmed and session.unconfirmed.next_then == session.next
            self._admit_unconfirmed(session, below=session.next + 1 + (FAR_JUMP if was_last else 0))
            session.give_up(session.next)
            session.drop_unconfirmed()
        self._tidy()

    def _tidy(self) -> None:
        sizes = {session: session.tidy() for session in self._sessions.values()}
        while sum(sizes.values()) > MAX_HELD_BYTES:
            largest = max(sizes, key=lambda session: sizes[session])
            largest.shed()
            sizes[largest] = largest.tidy()
        held = sum(sizes.values())
        # Tidying goes through all that is held, so the more there is, the less often it runs.
        self._bytes_until_tidy = max(_TIDY_BYTES, held // 4)
        self._held_at_tidy = held + self._bytes_until_tidy
