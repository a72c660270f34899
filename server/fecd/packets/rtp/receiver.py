"""RTP and its SMPTE 2022-1 parity in, repaired RTP out."""

import logging
import math
from collections import deque

from fecd.coding import CodingError
from fecd.coding.checks import check_range
from fecd.coding.kernels import select_kernel
from fecd.packets.delivery import Ledger, OrderedDelivery
from fecd.packets.rtp.stream import KEPT_PACKETS, RtpStream
from fecd.packets.rtp_format import RTP_NUMBERS, Line, is_rtp, number_of, read_parity, source_of
from fecd.packets.schemes import MAX_MATRIX_PACKETS, MatrixDecoder, Shape
from fecd.values import PacketCounts

_GRACE_SECONDS = 0.02  # for media and parity, which have a port each, to catch up with each other
_FIRST_HOLD_SECONDS = 1.0
_LEAST_HOLD_SECONDS = 0.25
_LONGEST_HOLD_SECONDS = 5.0
_RATE_MARGIN = 2
_TIDY_DATAGRAMS = 256
_NEXT_FEW = 64  # how soon after a candidate another must follow, to be a new stream
_MAX_UNPLACED = 64
_STRAGGLE_SECONDS = 1.0  # for which the datagrams of an old stream may still come

_log = logging.getLogger("fecd.rtp")


class RtpReceiver:
    """Repairs one RTP stream from column parity, row parity, both or none. For one thread.

    It learns the matrix from the parity. Each method takes the time in seconds, on any clock, and
    returns the packets to forward, in order. Call `wake` at the time `due`.

    `hold` is the longest that packets wait behind a gap, in seconds. With 0 they do not wait, and
    so are not in order. By default they wait until no more parity can come for it.

    >>> from fecd.packets import RtpSender
    >>> sender, receiver = RtpSender("2x2"), RtpReceiver()
    >>> packets = [bytes([0x80, 33, 0, number]) + bytes(8) + b"video" for number in range(4)]
    >>> parity = [datagram for packet in packets for _, datagram in sender.send(packet)]
    >>> len(receiver.receive([packets[0], packets[2], packets[3]], now=0))
    1
    >>> receiver.receive_parity(parity, now=0) == packets[1:]
    True
    """

    def __init__(self, hold: float | None = None, *, kernel: str | None = None) -> None:
        if hold is not None:
            check_range("the hold in seconds", hold, 0, 3600)
        self._fixed_hold = hold
        self._kernel = select_kernel(kernel)
        self._ledger = Ledger()
        self._stream: RtpStream | None = None
        self._previous: RtpStream | None = None
        self._restarted_at = -math.inf
        self._candidate: bytes | None = None  # a packet that may be the first of a new stream
        self._unplaced: deque[Line] = deque(maxlen=_MAX_UNPLACED)
        self._out_of_reach: deque[tuple[int, float]] = deque()  # numbers to skip to, and when
        self._until_tidy = _TIDY_DATAGRAMS
        self._causes_logged: set[str] = set()
        self.gaps_skipped = 0

    @property
    def counts(self) -> PacketCounts:
        """What it has seen so far.

        `damaged` is datagrams that are not RTP, and parity that cannot be.
        """
        return self._ledger.counts

    @property
    def held_packets(self) -> int:
        """How many packets wait behind gaps."""
        ordered = self._ordered
        return len(ordered.buffer) if ordered else 0

    @property
    def hold_seconds(self) -> float:
        """The longest that a packet now waits behind a gap."""
        if self._fixed_hold is not None:
            return self._fixed_hold
        each = self._stream.seconds_for_each_packet if self._stream else None
        if self._stream is None or each is None:
            return _FIRST_HOLD_SECONDS
        return min(
            max(_RATE_MARGIN * self._stream.reach * each, _LEAST_HOLD_SECONDS),
            _LONGEST_HOLD_SECONDS,
        )

    @property
    def due(self) -> float:
        """When `wake` must next be called, or infinity."""
        if self._stream is None:
            return math.inf
        due = self._stream.early_since + _GRACE_SECONDS
        ordered = self._ordered
        if ordered and ordered.buffer:
            due = min(due, ordered.held_since + self.hold_seconds)
        if self._out_of_reach:
            due = min(due, self._out_of_reach[0][1])
        return due

    def receive(self, datagrams: list[bytes], now: float) -> list[bytes]:
        """Takes datagrams from the media's port."""
        self._ledger.now = now
        if now > self._restarted_at + _STRAGGLE_SECONDS:
            self._previous = None
        if self._stream and datagrams:
            self._stream.note_media(now)
        place = 0
        while place < len(datagrams):
            if self._stream and self._candidate is None and self._previous is None:
                place = self._stream.take_in_sequence(datagrams, place)
            if place < len(datagrams):
                self._take_media(datagrams[place], now)
                place += 1
        if self._stream:
            if self._unplaced and self._candidate is None:
                self._place_lines(now)
                self._unplaced.clear()  # no new stream has started for them
            self._stream.after_media(now)
            self._note_out_of_reach(self._stream, now)
        return self._finish(len(datagrams))

    def receive_parity(self, datagrams: list[bytes], now: float) -> list[bytes]:
        """Takes datagrams from either port of parity."""
        self._ledger.now = now
        for datagram in datagrams:
            try:
                line = read_parity(datagram)
            except CodingError as error:
                self._discard(f"dropping a datagram on a port of parity: {error}")
                continue
            if MatrixDecoder.allows(Shape(size=line.size, step=line.step, rows=0)):
                self._take_line(line, now)
            else:
                self._discard(
                    f"dropping parity that covers no packets, "
                    f"or a matrix of over {MAX_MATRIX_PACKETS}"
                )
        return self._finish(len(datagrams))

    def wake(self, now: float) -> list[bytes]:
        """Does what has fallen due: repairs the end of a stream, and skips gaps that have waited
        too long.
        """
        self._ledger.now = now
        if self._stream and self._stream.early_since + _GRACE_SECONDS <= now:
            self._stream.stop_waiting_for_media(
                came_by=max(now - _GRACE_SECONDS, self._stream.early_since)
            )
        ordered = self._ordered
        while self._out_of_reach and self._out_of_reach[0][1] <= now:
            number, _ = self._out_of_reach.popleft()
            if ordered and ordered.buffer.next < number:
                ordered.skip_to(number)
                self.gaps_skipped += 1
        if ordered:
            self.gaps_skipped += ordered.skip_overdue(self.hold_seconds, now)
        return self._finish(0)

    def close(self) -> list[bytes]:
        """Repairs what it can, gives up on the rest, and returns all that it held."""
        self._drop_candidate()
        self._end_stream()
        return self._finish(0)

    @property
    def _ordered(self) -> OrderedDelivery | None:
        delivery = self._stream.session.delivery if self._stream else None
        return delivery if isinstance(delivery, OrderedDelivery) else None

    def _take_media(self, packet: bytes, now: float) -> None:
        if not is_rtp(packet):
            self._discard("dropping a datagram that is not RTP")
            return
        if self._stream is None:
            self._start_stream(packet, now)
            return
        number = self._stream.place_of(packet)
        if self._count_if_straggler(packet, number):
            return
        is_ours = number is not None and not self._stream.is_before_the_pause(number)
        goes_on = number == self._stream.session.next or number in self._stream.session.packets
        follows_candidate = self._candidate is not None and _follows(self._candidate, packet)
        if number is not None and is_ours and (goes_on or not follows_candidate):
            self._drop_candidate()
            self._add(self._stream, number, packet)
        elif self._candidate and follows_candidate:
            first = self._candidate
            self._candidate = None
            self._start_stream(first, now)
            self._take_media(packet, now)
        else:
            self._drop_candidate()
            self._candidate = packet

    def _add(self, stream: RtpStream, number: int, packet: bytes) -> None:
        if stream.is_before_the_first(number):
            self._ledger.late += 1
        else:
            stream.session.add_packet(number, packet)

    def _count_if_straggler(self, packet: bytes, number: int | None) -> bool:
        """Counts the packet if it is from before the restart, and says so. `number` is its place in the new stream."""
        previous, stream = self._previous, self._stream
        old_number = previous.place_of(packet) if previous else None
        if previous is None or stream is None or old_number is None:
            return False
        is_far = number is None or abs(number - stream.session.next) > _NEXT_FEW
        if previous.has_had(old_number, packet) and number != stream.session.next:
            self._ledger.duplicates += 1
        elif is_far and old_number < previous.session.next + (0 if number is None else _NEXT_FEW):
            self._ledger.late += 1
        else:
            return False
        return True

    def _drop_candidate(self) -> None:
        """Settles a candidate that no new stream followed. It may only be late, across a pause."""
        candidate = self._candidate
        if candidate is None or self._stream is None:
            return
        self._candidate = None
        number = self._stream.place_of(candidate)
        if number is not None:
            self._add(self._stream, number, candidate)
        elif self._previous and self._previous.place_of(candidate) is not None:
            self._ledger.late += 1
        else:
            self._discard("dropping a lone RTP packet with another source id, or a far number")

    def _start_stream(self, first: bytes, now: float) -> None:
        self._end_stream()
        self._previous = self._stream
        self._restarted_at = now
        self._stream = RtpStream(
            first, self._ledger, self._kernel, self._reject_parity, ordered=self._fixed_hold != 0
        )
        self._stream.session.add_in_sequence([first], [])
        self._place_lines(now)

    def _place_lines(self, now: float) -> None:
        unplaced = list(self._unplaced)
        self._unplaced.clear()
        for line in unplaced:
            self._take_line(line, now)

    def _end_stream(self) -> None:
        self._out_of_reach.clear()
        if self._stream:
            self._stream.stop_waiting_for_media(came_by=math.inf)
            self._stream.session.give_up(self._stream.session.next)

    def _take_line(self, line: Line, now: float) -> None:
        if self._may_be_of_previous(line):
            return
        stream = self._stream
        is_settled = stream and self._candidate is None and not stream.has_paused(now)
        members = stream.members_of(line) if stream and is_settled else None
        if stream and members:
            stream.add_line(members, line, now)
        else:  # its stream may be yet to start
            self._unplaced.append(line)

    def _may_be_of_previous(self, line: Line) -> bool:
        """Whether parity may be the old stream's. It names no source, and would spoil the new one."""
        previous = self._previous
        members = previous.members_of(line) if previous else None
        if previous is None or members is None or members[-1] >= previous.session.next + line.step:
            return False
        if not previous.has_shape_of(line):
            return False

        fits = previous.decoder.fits(members, line.shard)
        return fits or (
            fits is None and any(number in previous.session.packets for number in members)
        )

    def _note_out_of_reach(self, stream: RtpStream, now: float) -> None:
        ordered = self._ordered
        if self._fixed_hold is not None or not ordered or not ordered.buffer:
            return
        oldest_in_reach = stream.session.next - max(stream.reach, 1)
        is_news = not self._out_of_reach or self._out_of_reach[-1][0] < oldest_in_reach
        if ordered.buffer.next < oldest_in_reach and is_news:
            self._out_of_reach.append((oldest_in_reach, now + _GRACE_SECONDS))

    def _finish(self, datagrams_taken: int) -> list[bytes]:
        self._until_tidy -= datagrams_taken
        if self._until_tidy <= 0 and self._stream:
            self._until_tidy = _TIDY_DATAGRAMS
            self._stream.session.tidy()
            if self._stream.length > KEPT_PACKETS:
                self._previous = None
        return self._ledger.ready.pop(b"", [])

    def _reject_parity(self, count: int) -> None:
        self._discard("dropping parity that contradicts the packets that it covers", count)

    def _discard(self, cause: str, count: int = 1) -> None:
        self._ledger.damaged += count
        if cause not in self._causes_logged:
            self._causes_logged.add(cause)
            _log.warning(cause)


def _follows(first: bytes, second: bytes) -> bool:
    ahead = (number_of(second) - number_of(first)) % RTP_NUMBERS
    return source_of(first) == source_of(second) and 0 < ahead <= _NEXT_FEW
