"""The losses and delays of one RTP source, whose numbers wrap and which may start again.

A jump in the numbers is an outage if both clocks agree with it: the timestamps moved on as far as
the capture's clock did, and that is time enough for so many packets. Any other jump is a restart.
So are other bytes under a number that has been seen.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fecd.channel.fitting.numbering import shortest_step, step_near, usual_interval
from fecd.channel.fitting.record import Arrivals, LinkRecord, check_span, joined

RTP_NUMBERS = 1 << 16
_TIMESTAMPS = 1 << 32
_NEAR = 100  # numbers this near to the newest need no proof, as in RFC 3550
_BURST_PACKETS = 3000  # that a sender may be ahead of its usual rate
_RATE_MARGIN = 3
_CLOCK_SLACK_SECONDS = 2.0
_CLOCK_TOLERANCE = 0.2
_FASTEST_CLOCK = 1e6  # ticks a second


class RtpPacket(NamedTuple):
    """What a capture says of one packet. `digest` tells it from another of the same number."""

    number: int
    came_at: float
    timestamp: int
    digest: int


def rtp_record(packets: list[RtpPacket], form: str) -> LinkRecord:
    """The record of packets in the order in which they came."""
    sessions = _Sessions(packets).split()
    check_span(sum(max(session) - min(session) + 1 for session, _ in sessions))
    record = joined([_record(*session, form) for session in sessions])
    if len(sessions) == 1:
        return record
    note = f"times that the sender started again: {len(sessions) - 1}; those jumps are not losses"
    return replace(record, notes=(note, *record.notes))


_Session = tuple[dict[int, RtpPacket], Arrivals]  # its packets by their unwrapped numbers


class _Sessions:
    def __init__(self, packets: list[RtpPacket]) -> None:
        self._packets = packets
        numbers, times, timestamps, _ = zip(*packets, strict=True)
        self._interval = usual_interval(numbers, times)
        self._clock_rate = _clock_rate(numbers, times, timestamps)

    def split(self) -> list[_Session]:
        sessions: list[_Session] = []
        known: dict[int, RtpPacket] = {}
        newest = 0
        for packet in self._packets:
            number = self._place(packet, known, newest) if known else None
            if number is None:
                known = {}
                sessions.append((known, Arrivals()))
                number = newest = packet.number
            known.setdefault(number, packet)
            sessions[-1][1].note_arrival(number)
            if number > newest:
                newest = number
        return sessions

    def _place(self, packet: RtpPacket, known: dict[int, RtpPacket], newest: int) -> int | None:
        """Its number in this session, or None if it starts another."""
        step = shortest_step(newest, packet.number, RTP_NUMBERS)
        if step == 1:
            return newest + 1
        same_number = known.get(newest + step)
        if same_number and same_number.digest == packet.digest:
            return newest + step

        seconds = packet.came_at - known[newest].came_at
        packets_due = seconds / self._interval if self._interval else 0
        may_be_late = step < 0 and not same_number and packets_due < _BURST_PACKETS
        if may_be_late and self._is_late(known, newest, packet, step):
            return newest + step
        if not self._clocks_agree(known[newest], packet, seconds):
            return None
        if 0 < step <= _NEAR and packets_due < RTP_NUMBERS / 2:
            return newest + step

        forward = max(step_near(step, packets_due, RTP_NUMBERS), step % RTP_NUMBERS)
        if 0 < forward <= _RATE_MARGIN * packets_due + _BURST_PACKETS:
            return newest + forward
        return None

    def _is_late(
        self, known: dict[int, RtpPacket], newest: int, packet: RtpPacket, step: int
    ) -> bool:
        """Whether it fills a gap, or belongs just before the first, and was sent about then."""
        first = next(iter(known))
        if newest + step < first - _NEAR or -step > _BURST_PACKETS:
            return False
        return self._clocks_agree(known[newest], packet, _RATE_MARGIN * step * self._interval)

    def _clocks_agree(self, earlier: RtpPacket, later: RtpPacket, seconds: float) -> bool:
        """Whether the timestamps are about this many seconds apart."""
        if not self._clock_rate:
            return True
        ticks = (later.timestamp - earlier.timestamp) % _TIMESTAMPS
        stamped = step_near(ticks, seconds * self._clock_rate, _TIMESTAMPS) / self._clock_rate
        # A sender that paused may not have moved its timestamps on.
        least, most = sorted([0, seconds * (1 + _CLOCK_TOLERANCE)])
        return least - _CLOCK_SLACK_SECONDS <= stamped <= most + _CLOCK_SLACK_SECONDS


def _clock_rate(
    numbers: tuple[int, ...], times: tuple[float, ...], timestamps: tuple[int, ...]
) -> float:
    """The timestamps' ticks in a second, or 0 if they do not follow the capture's clock."""
    ticks = np.diff(timestamps).astype(np.int32)  # which undoes their wraps
    in_turn = (np.diff(numbers) == 1) & (np.abs(ticks) < _FASTEST_CLOCK)
    seconds = float(np.diff(times)[in_turn].sum())
    rate = float(ticks[in_turn].sum()) / seconds if seconds > 0 else 0
    return rate if 0 < rate <= _FASTEST_CLOCK else 0


def _record(known: dict[int, RtpPacket], arrivals: Arrivals, form: str) -> LinkRecord:
    numbers = sorted(known)
    ticks = np.diff([known[number].timestamp for number in numbers]).astype(np.int32)
    if (ticks < 0).any():
        note = (
            "its timestamps go backwards, as with B-frames, so they are not times of sending "
            "and delays are unknown"
        )
        return arrivals.record(form, notes=[note])
    sent_at = dict(zip(numbers, [0, *np.cumsum(ticks, dtype=np.int64).tolist()], strict=True))
    arrivals.set_delays_from(sent_at, {number: known[number].came_at for number in numbers})
    return arrivals.record(form)
