"""What a tunnel's ends say to each other, beside loss reports. Each travels as a kind of report."""

import enum
import struct
from typing import NamedTuple

from fecd.packets.reports import REPORT_KIND, LossReport
from fecd.packets.wire import SEQUENCE_NUMBERS, STAMP, Fields

MOST_REQUESTED = 2048  # packet numbers that one request spans

_OFFER_ROW = 2
_ANSWER_ROW = 3
_REQUEST_ROW = 4
_START_QUERY_ROW = 5
_START_ANSWER_ROW = 6
_HEARTBEAT_ROW = 7
# These three are as long as a loss report's body. So an earlier release takes them for a report on a
# session that is not its own, and ignores them.
_OFFER = struct.Struct(">II")
_START = struct.Struct(">6s2x")
_HEARTBEAT = struct.Struct(">6sxB")
_ANSWER = struct.Struct(">III")


class Offer(NamedTuple):
    """A sender says that it has `sent` so many packets, and keeps each for `deadline_ms`.

    The receiver sends it back as an answer, with its own deadline, and with how many parity
    datagrams it has heard. `echo` comes back unchanged. A deadline of 0 asks only for the answer.
    """

    session: bytes
    sent: int
    deadline_ms: int
    echo: int
    is_answer: bool = False
    parity_heard: int = 0

    def fields(self) -> Fields:
        """The fields of its datagram."""
        echo = self.echo % SEQUENCE_NUMBERS
        if not self.is_answer:
            return Fields(
                _stamp(self.session), _OFFER_ROW, self.sent, _OFFER.pack(self.deadline_ms, echo)
            )
        body = _ANSWER.pack(self.deadline_ms, echo, self.parity_heard % SEQUENCE_NUMBERS)
        return Fields(_stamp(self.session), _ANSWER_ROW, self.sent, body)


class Request(NamedTuple):
    """A receiver asks for repairs of the packets with these `numbers`, which rise."""

    session: bytes
    numbers: list[int]

    def fields(self) -> Fields:
        """The fields of its datagram."""
        first = self.numbers[0]
        bits = sum(1 << (number - first) for number in self.numbers)
        body = bits.to_bytes((bits.bit_length() + 7) // 8, "little")
        return Fields(_stamp(self.session), _REQUEST_ROW, first, body)


class StartQuery(NamedTuple):
    """A receiver asks which of a session's packets were sent after it started, `uptime_ms` ago.

    The `nonce` is random, and tells this receiver's answers from those to an earlier one.
    """

    session: bytes
    nonce: bytes
    uptime_ms: int

    def fields(self) -> Fields:
        """The fields of its datagram."""
        return Fields(
            _stamp(self.nonce), _START_QUERY_ROW, self.uptime_ms, _START.pack(self.session)
        )


class StartAnswer(NamedTuple):
    """The packets from `first_new` on were sent after the receiver with this nonce started."""

    session: bytes
    nonce: bytes
    first_new: int

    def fields(self) -> Fields:
        """The fields of its datagram."""
        return Fields(
            _stamp(self.nonce), _START_ANSWER_ROW, self.first_new, _START.pack(self.session)
        )


class HeartbeatFlags(enum.IntFlag):
    """What else a heartbeat says."""

    IS_ANSWER = 1
    IS_LAST = 2  # its end is stopping
    SERVICE_ACCEPTS = 4
    SERVICE_REFUSES = 8


class Heartbeat(NamedTuple):
    """An end shows that it is there, and that it hears the other.

    `clock` is its own time, and `echo` is the last `clock` that it heard. It wants heartbeats no more
    often than every `period_ms`.
    """

    clock: bytes
    echo: bytes
    period_ms: int
    flags: HeartbeatFlags

    def fields(self) -> Fields:
        """The fields of its datagram."""
        body = _HEARTBEAT.pack(self.echo, self.flags)
        return Fields(_stamp(self.clock), _HEARTBEAT_ROW, self.period_ms, body)


Control = LossReport | Offer | Request | StartQuery | StartAnswer


def read_control(stamp: bytes, row: int, number: int, body: bytes) -> Control | Heartbeat | None:
    """The message in a report's fields, or None if it is none of this file's."""
    session = STAMP.unpack(stamp)[1]
    if row in (_START_QUERY_ROW, _START_ANSWER_ROW) and len(body) == _START.size:
        nonce = session  # which takes the session's place in the stamp
        [session] = _START.unpack(body)
        kind = StartQuery if row == _START_QUERY_ROW else StartAnswer
        return kind(session, nonce, number)
    if row == _HEARTBEAT_ROW and len(body) == _HEARTBEAT.size:
        echo, flags = _HEARTBEAT.unpack(body)
        return Heartbeat(session, echo, number, HeartbeatFlags(flags))
    if row == _OFFER_ROW and len(body) == _OFFER.size:
        return Offer(session, number, *_OFFER.unpack(body))
    if row == _ANSWER_ROW and len(body) == _ANSWER.size:
        deadline_ms, echo, parity_heard = _ANSWER.unpack(body)
        return Offer(session, number, deadline_ms, echo, is_answer=True, parity_heard=parity_heard)
    if row == _REQUEST_ROW and 0 < 8 * len(body) <= MOST_REQUESTED:
        lowest_first = reversed(f"{int.from_bytes(body, 'little'):b}")
        return Request(
            session, [each for each, bit in enumerate(lowest_first, number) if bit == "1"]
        )
    return None


def _stamp(session: bytes) -> bytes:
    return STAMP.pack(REPORT_KIND, session, 0, 0, 0)
