"""What a receiver tells a sender that asks: how much of its data arrived before any repair."""

import struct
from typing import NamedTuple

from fecd.packets.wire import IS_REPORT, SEQUENCE_NUMBERS, STAMP, VERSION_SHIFT

REPORT_KIND = (1 << VERSION_SHIFT) | IS_REPORT  # a report's first byte, whatever the scheme
NEWEST_NUMBERS = 1 << 24
_BODY = struct.Struct(">II")
_PROMPT_ROW = 1


class LossReport(NamedTuple):
    """Totals for one session: packets sent so far, those whose own datagram arrived, and runs of
    those that did not.
    """

    session: bytes
    expected: int
    arrived: int
    runs: int

    def fields(self) -> tuple[bytes, int, int, bytes]:
        """The stamp, the row, the number and the body of its datagram."""
        stamp = STAMP.pack(REPORT_KIND, self.session, 0, 0, 0)
        body = _BODY.pack(self.arrived % SEQUENCE_NUMBERS, self.runs)
        return stamp, 0, self.expected % SEQUENCE_NUMBERS, body

    @classmethod
    def read(cls, session: bytes, expected: int, body: bytes) -> "LossReport | None":
        """The report in these fields of a datagram, or None if the body is not one."""
        if len(body) != _BODY.size:
            return None
        return cls(session, expected, *_BODY.unpack(body))


class PromptReport(LossReport):
    """A report made the moment that packet `newest` arrived, so that its sender can time the round
    trip.

    Only the low 24 bits of the number travel.
    """

    newest: int

    @classmethod
    def of(cls, report: LossReport, newest: int) -> "PromptReport":
        """The report, with the packet that prompted it."""
        prompt = cls(*report)
        prompt.newest = newest % NEWEST_NUMBERS
        return prompt

    def fields(self) -> tuple[bytes, int, int, bytes]:
        _, _, number, body = super().fields()
        stamp = STAMP.pack(REPORT_KIND, self.session, *self.newest.to_bytes(3))
        return stamp, _PROMPT_ROW, number, body


def read_report(stamp: bytes, row: int, number: int, body: bytes) -> LossReport | None:
    """The report in a datagram of that kind, or None if it is not valid."""
    _, session, *newest = STAMP.unpack(stamp)
    report = LossReport.read(session, number, body)
    if report and row == _PROMPT_ROW:
        return PromptReport.of(report, int.from_bytes(newest))
    return report
