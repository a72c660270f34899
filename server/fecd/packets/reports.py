"""What a receiver tells a sender that asks: how much of its data arrived before any repair."""

import struct
from typing import NamedTuple

from fecd.packets.wire import IS_REPORT, SEQUENCE_NUMBERS, STAMP, VERSION_SHIFT, Fields

REPORT_KIND = (1 << VERSION_SHIFT) | IS_REPORT  # a report's first byte, whatever the scheme
NEWEST_NUMBERS = 1 << 24
_BODY = struct.Struct(">II")
_PROMPT_ROW = 1


class LossReport(NamedTuple):
    """A receiver's totals for one session.

    It `expected` so many packets, of which so many `arrived` in their own datagram. The rest were
    lost in so many `runs`.
    """

    session: bytes
    expected: int
    arrived: int
    runs: int

    def fields(self) -> Fields:
        """The fields of its datagram."""
        stamp = STAMP.pack(REPORT_KIND, self.session, 0, 0, 0)
        body = _BODY.pack(self.arrived % SEQUENCE_NUMBERS, self.runs)
        return Fields(stamp, row=0, number=self.expected % SEQUENCE_NUMBERS, body=body)

    @classmethod
    def read(cls, session: bytes, expected: int, body: bytes) -> "LossReport | None":
        """The report in these fields of a datagram, or None if the body is not one."""
        if len(body) != _BODY.size:
            return None
        return cls(session, expected, *_BODY.unpack(body))


class PromptReport(LossReport):
    """A report that is sent as packet `newest` arrives, so its sender can time the round trip.

    Only the low 24 bits of the number travel.
    """

    newest: int

    @classmethod
    def of(cls, report: LossReport, newest: int) -> "PromptReport":
        """The report, with the packet that prompted it."""
        prompt = cls(*report)
        prompt.newest = newest % NEWEST_NUMBERS
        return prompt

    def fields(self) -> Fields:
        stamp = STAMP.pack(REPORT_KIND, self.session, *self.newest.to_bytes(3))
        return super().fields()._replace(stamp=stamp, row=_PROMPT_ROW)


def read_report(stamp: bytes, row: int, number: int, body: bytes) -> LossReport | None:
    """The report in a datagram of that kind, or None if it is not valid."""
    _, session, *newest = STAMP.unpack(stamp)
    report = LossReport.read(session, number, body)
    if report and row == _PROMPT_ROW:
        return PromptReport.of(report, int.from_bytes(newest))
    return report
