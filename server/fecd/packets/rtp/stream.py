"""What a receiver knows of one RTP source, from its start to its restart."""

import itertools
import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from fecd.coding.kernels import Kernel
from fecd.packets.delivery import Ledger
from fecd.packets.rtp.sender import MAX_DROPOUT
from fecd.packets.rtp_format import (
    FAR_TICKS,
    RTP_HEADER_BYTES,
    RTP_NUMBERS,
    Line,
    has_extras,
    is_rtp,
    number_of,
    payload_of,
    source_of,
    ticks_between,
    unwrap,
)
from fecd.packets.schemes import COLUMN, ROW, MatrixDecoder
from fecd.packets.session import Session

KEPT_PACKETS = 1024  # the most that may overtake a missing one
_STANDARD_MATRIX = 100  # the most packets that SMPTE 2022-1 allows
_STANDARD_COLUMNS = 20
_MAX_EARLY_LINES = 128
_RATE_PACKETS = 64  # between two marks of the stream's pace
_RATE_SAMPLES = 16
_TIMESTAMP = slice(4, 8)  # of an RTP packet
_SOURCE = slice(8, RTP_HEADER_BYTES)
_LEAST_PAUSE_SECONDS = 0.25
_LONG_SILENCE_SECONDS = 0.5
_PAUSE_PACKETS = 20  # a silence in which so many would usually come is a pause
_FASTEST_CLOCK = 200_000  # ticks a second
_TICK_MARGIN = 4
_OVERTAKEN_BY_THE_FIRST = 16  # further back than this, it was the first packet that was wrong


class _EarlyLine(NamedTuple):
    """Parity that came before some of the packets that it covers."""

    members: range
    line: Line
    came_at: float  # infinity once the wait for its media is over


class _Progress(NamedTuple):
    """How far the stream had come at one time."""

    number: int
    time: float


class RtpStream:
    """One run of an RTP source: its packets, its parity and its pace.

    Numbers here are unwrapped. `session` does the bookkeeping, as it does for our own datagrams.
    """

    def __init__(
        self,
        first: bytes,
        ledger: Ledger,
        kernel: Kernel,
        reject: Callable[[int], object],
        *,
        ordered: bool,
    ) -> None:
        self.source = source_of(first)
        # Far from zero, so that the packets before the first have numbers too.
        self._start = number_of(first) + RTP_NUMBERS
        self.session = Session(
            name=b"",
            scheme=MatrixDecoder,
            ledger=ledger,
            kernel=kernel,
            start=self._start,
            floor=self._start,
            ordered=ordered,
            reject=reject,
        )
        assert isinstance(self.session.decoder, MatrixDecoder)
        self.decoder = self.session.decoder
        self._row_packets = 0  # as the parity tells
        self._matrix_packets = 0
        self._columns = 0
        self._early: deque[_EarlyLine] = deque(maxlen=_MAX_EARLY_LINES)
        self._heard_at = ledger.now
        self._silence = 0.0  # before the latest media
        self._usual_gap = 0.0  # between arrivals of media
        self._whole_from = 0  # parity that reaches back before this number spans a pause
        self._progress: deque[_Progress] = deque(maxlen=_RATE_SAMPLES)
        self.session.span = KEPT_PACKETS  # so it keeps them all, to tell a repeat from a restart

    @property
    def length(self) -> int:
        """The packets so far, lost ones included."""
        return self.session.next - self._start

    @property
    def reach(self) -> int:
        """How many packets may follow a lost one before the last parity that could rebuild it."""
        if self._matrix_packets:
            return 2 * self._matrix_packets + self._columns
        until_columns = 2 * max(_STANDARD_MATRIX, self._row_packets**2) + _STANDARD_COLUMNS
        may_have_columns = self.length < until_columns
        return min(until_columns, KEPT_PACKETS) if may_have_columns else 2 * self._row_packets

    @property
    def seconds_for_each_packet(self) -> float | None:
        """The recent mean time from one packet to the next. None until it has seen enough."""
        if len(self._progress) < 2:
            return None
        first = self._progress[0]
        last = self._progress[-1]
        return (last.time - first.time) / (last.number - first.number)

    @property
    def early_since(self) -> float:
        """When the oldest parity came that is ahead of the media, or infinity."""
        return min([early.came_at for early in self._early], default=math.inf)

    def has_paused(self, now: float) -> bool:
        """Whether the media has been silent for so long that its source may have started again."""
        silence = now - self._heard_at
        if silence <= _LEAST_PAUSE_SECONDS:
            return False
        return silence > _PAUSE_PACKETS * self._usual_gap

    def note_media(self, now: float) -> None:
        """Call it when media comes, before taking it. No parity is used across a pause."""
        if self.has_paused(now):
            self.decoder.drop_lines()
            self._early.clear()
            self._whole_from = self.session.next
        self._silence = now - self._heard_at
        # One pause moves the mean little, and a slow stream soon stops looking like all pauses.
        counted = min(self._silence, _LEAST_PAUSE_SECONDS + 2 * self._usual_gap)
        self._usual_gap += (counted - self._usual_gap) / _PAUSE_PACKETS
        self._heard_at = now

    def place_of(self, packet: bytes) -> int | None:
        """The packet's number, or None if it cannot be of this stream."""
        newest = self.session.next - 1
        number = unwrap(number_of(packet), newest)
        if source_of(packet) != self.source or not -KEPT_PACKETS <= number - newest <= MAX_DROPOUT:
            return None
        if number < self._start - _OVERTAKEN_BY_THE_FIRST:
            return None
        if number in self.session.packets:
            return number if self.has_had(number, packet) else None
        return number if self._has_a_likely_timestamp(packet, number) else None

    def has_had(self, number: int, packet: bytes) -> bool:
        """Whether it holds this very packet under this number."""
        known = self.session.packets.get(number)
        if known is None:
            return False
        # Only the timestamp and the payload, since one that was rebuilt may lack its extension.
        return known[_TIMESTAMP] == packet[_TIMESTAMP] and payload_of(known) == payload_of(packet)

    def is_before_the_pause(self, number: int) -> bool:
        """Whether it lacks this packet, which was due before the latest pause."""
        return number < self._whole_from and number not in self.session.packets

    def is_before_the_first(self, number: int) -> bool:
        """Whether this packet was overtaken by the first that came."""
        return number < self._start

    def _has_a_likely_timestamp(self, packet: bytes, number: int) -> bool:
        packets = self.session.packets
        if not packets:
            return True
        oldest = next(iter(packets))
        latest = next(reversed(packets))
        ticks_so_far = abs(ticks_between(packets[oldest], packets[latest]))
        ticks_for_each = min(ticks_so_far / max(abs(latest - oldest), 1), FAR_TICKS)
        reach = FAR_TICKS + _TICK_MARGIN * abs(number - latest) * ticks_for_each
        ticks = ticks_between(packets[latest], packet)
        if number < latest:
            return -reach <= ticks <= FAR_TICKS
        # B-frames take the timestamps back a little, but not across a long silence.
        least = 0 if self._silence > _LONG_SILENCE_SECONDS else -FAR_TICKS
        return least <= ticks <= reach + _FASTEST_CLOCK * self._silence

    def members_of(self, line: Line) -> range | None:
        """The packets that a line covers, or None if they are not near this stream's."""
        first = unwrap(line.first, self.session.next)
        if abs(first - self.session.next) > KEPT_PACKETS:
            return None
        return range(first, first + line.size * line.step, line.step)

    def has_shape_of(self, line: Line) -> bool:
        """Whether the line could be one of this stream's matrix, as far as that is known."""
        if line.is_row:
            return self._row_packets in (0, line.size)
        if not self._columns:
            return True
        size = line.step * line.size
        return line.step == self._columns and size == self._matrix_packets

    def take_in_sequence(self, datagrams: list[bytes], start: int) -> int:
        """Takes plain packets for as long as each is the next.

        Returns the place of the first that is not.
        """
        expected = self.session.next
        source = self.source
        place = start
        for packet in itertools.islice(datagrams, start, None):
            is_ours = packet[_SOURCE] == source and is_rtp(packet)
            if not is_ours or number_of(packet) != expected % RTP_NUMBERS:
                break
            expected += 1
            place += 1
        self.session.add_in_sequence(datagrams[start:place], [])
        return place

    def add_line(self, members: range, line: Line, now: float) -> None:
        """Takes parity. If it has overtaken its media, it waits, as the media may only be slower."""
        if line.is_row:
            self._row_packets = line.size
        else:
            self._columns = line.step
            self._matrix_packets = line.step * line.size
        if members.start < self._whole_from:
            return
        if members[-1] >= self.session.next:
            self._early.append(_EarlyLine(members, line, now))
        else:
            self._apply(members, line)

    def after_media(self, now: float) -> None:
        """Notes the rate, and uses the parity that the media has now caught up with."""
        newest = self.session.next
        if not self._progress or newest - self._progress[-1].number >= _RATE_PACKETS:
            self._progress.append(_Progress(newest, now))
        if self._early:
            self._use_early(lambda early: early.members[-1] < newest)
        if self.session.missing:
            self.session.give_up(newest - KEPT_PACKETS)

    def stop_waiting_for_media(self, came_by: float) -> None:
        """Uses the early parity that came by this time, if its packets are due next.

        They are then taken for lost. So the end of a stream is repaired, while parity that is far
        ahead proves no loss.
        """
        near = self.session.next + max(self._row_packets, self._columns)
        self._use_early(lambda early: early.came_at <= came_by and early.members[-1] < near)
        for place in range(len(self._early)):
            if self._early[place].came_at <= came_by:
                self._early[place] = self._early[place]._replace(came_at=math.inf)

    def _use_early(self, is_ready: Callable[[_EarlyLine], bool]) -> None:
        waiting = self._early
        self._early = deque(maxlen=_MAX_EARLY_LINES)
        for early in waiting:
            if is_ready(early):
                self._apply(early.members, early.line)
            else:
                self._early.append(early)

    def _apply(self, members: range, line: Line) -> None:
        packets = self.session.packets
        known = [packets[number] for number in members if number in packets]
        if known and abs(ticks_between(known[0], known[-1])) > FAR_TICKS * len(members):
            return  # the source started again, and its numbers happened to go on
        if self.decoder.payloads_only is None and any(map(has_extras, known)):
            self.decoder.fits(members, line.shard)  # which shows it whether extras are covered
        self.session.add_parity(members, ROW if line.is_row else COLUMN, line.shard)
