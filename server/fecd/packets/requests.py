"""What two ends say to each other for repair on request. Each travels as a kind of report."""

import struct
from typing import NamedTuple

from fecd.packets.reports import REPORT_KIND
from fecd.packets.wire import STAMP

MOST_REQUESTED = 2048  # packet numbers that one request spans

_OFFER_ROW = 2
_ANSWER_ROW = 3
_REQUEST_ROW = 4
_OFFER = struct.Struct(
    ">II"
)  # as long as a loss report's body, so an earlier release ignores it quietly


class Offer(NamedTuple):
    """A sender says that it has `sent` so many packets, and keeps each for `deadline_ms`.

    A receiver that will ask for them sends it back as an answer, with its own deadline. `clock` is
    the sender's, for it to time the round trip.
    """

    session: bytes
    sent: int
    deadline_ms: int
    clock: int
    is_answer: bool = False

    def fields(self) -> tuple[bytes, int, int, bytes]:
        """The stamp, the row, the number and the body of its datagram."""
        row = _ANSWER_ROW if self.is_answer else _OFFER_ROW
        return _stamp(self.session), row, self.sent, _OFFER.pack(self.deadline_ms, self.clock)


class Request(NamedTuple):
    """The rising `numbers` of packets that a receiver lacks."""

    session: bytes
    numbers: list[int]

    def fields(self) -> tuple[bytes, int, int, bytes]:
        """The stamp, the row, the number and the body of its datagram."""
        first = self.numbers[0]
        bits = sum(1 << number - first for number in self.numbers)
        return (
            _stamp(self.session),
            _REQUEST_ROW,
            first,
            bits.to_bytes((bits.bit_length() + 7) // 8, "little"),
        )


def read_control(stamp: bytes, row: int, number: int, body: bytes) -> Offer | Request | None:
    """The offer or the request in a report's fields, or None if it is neither."""
    session = STAMP.unpack(stamp)[1]
    if row in (_OFFER_ROW, _ANSWER_ROW) and len(body) == _OFFER.size:
        deadline_ms, clock = _OFFER.unpack(body)
        return Offer(session, number, deadline_ms, clock, row == _ANSWER_ROW)
    if row == _REQUEST_ROW and 0 < 8 * len(body) <= MOST_REQUESTED:
        lowest_first = reversed(f"{int.from_bytes(body, 'little'):b}")
        return Request(
            session, [each for each, bit in enumerate(lowest_first, number) if bit == "1"]
        )
    return None


def _stamp(session: bytes) -> bytes:
    return STAMP.pack(REPORT_KIND, session, 0, 0, 0)
