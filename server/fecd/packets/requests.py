"""What two ends say to each other for repair on request. Each travels as a kind of report."""

import struct
from typing import NamedTuple

from fecd.packets.reports import REPORT_KIND
from fecd.packets.wire import SEQUENCE_NUMBERS, STAMP

MOST_REQUESTED = 2048  # packet numbers that one request spans

_OFFER_ROW = 2
_ANSWER_ROW = 3
_REQUEST_ROW = 4
# As long as a loss report's body, so that an earlier release ignores it quietly.
_OFFER = struct.Struct(">II")
_ANSWER = struct.Struct(">III")


class Offer(NamedTuple):
    """A sender's word that it has `sent` so many packets, and keeps each for `deadline_ms`.

    The receiver sends it back as an answer, with its own deadline, and with how many parity
    datagrams it has heard. `echo` comes back unchanged. A deadline of 0 asks only for the answer.
    """

    session: bytes
    sent: int
    deadline_ms: int
    echo: int
    is_answer: bool = False
    parity_heard: int = 0

    def fields(self) -> tuple[bytes, int, int, bytes]:
        """The stamp, the row, the number and the body of its datagram."""
        echo = self.echo % SEQUENCE_NUMBERS
        if not self.is_answer:
            return _stamp(self.session), _OFFER_ROW, self.sent, _OFFER.pack(self.deadline_ms, echo)
        body = _ANSWER.pack(self.deadline_ms, echo, self.parity_heard % SEQUENCE_NUMBERS)
        return _stamp(self.session), _ANSWER_ROW, self.sent, body


class Request(NamedTuple):
    """The rising `numbers` of packets that a receiver lacks."""

    session: bytes
    numbers: list[int]

    def fields(self) -> tuple[bytes, int, int, bytes]:
        """The stamp, the row, the number and the body of its datagram."""
        first = self.numbers[0]
        bits = sum(1 << (number - first) for number in self.numbers)
        return (
            _stamp(self.session),
            _REQUEST_ROW,
            first,
            bits.to_bytes((bits.bit_length() + 7) // 8, "little"),
        )


def read_control(stamp: bytes, row: int, number: int, body: bytes) -> Offer | Request | None:
    """The offer or the request in a report's fields, or None if it is neither."""
    session = STAMP.unpack(stamp)[1]
    if row == _OFFER_ROW and len(body) == _OFFER.size:
        return Offer(session, number, *_OFFER.unpack(body))
    if row == _ANSWER_ROW and len(body) == _ANSWER.size:
        deadline_ms, echo, parity_heard = _ANSWER.unpack(body)
        return Offer(session, number, deadline_ms, echo, True, parity_heard)
    if row == _REQUEST_ROW and 0 < 8 * len(body) <= MOST_REQUESTED:
        lowest_first = reversed(f"{int.from_bytes(body, 'little'):b}")
        return Request(
            session, [each for each, bit in enumerate(lowest_first, number) if bit == "1"]
        )
    return None


def _stamp(session: bytes) -> bytes:
    return STAMP.pack(REPORT_KIND, session, 0, 0, 0)
