"""What a receiver tells a sender that asks: how much of the link's data arrived before any repair."""

import struct
from typing import NamedTuple

from fecd.packets.wire import IS_REPORT, SEQUENCE_NUMBERS, STAMP, VERSION

_BODY = struct.Struct(">II")


class LossReport(NamedTuple):
    """Totals for one session: packets sent so far, those whose own datagram arrived, and runs of
    those that did not.
    """

    session: bytes
    expected: int
    arrived: int
    runs: int

    def fields(self) -> tuple[bytes, int, int, bytes]:
        """Those of its datagram."""
        stamp = STAMP.pack(VERSION | IS_REPORT, self.session, 0, 0, 0)
        return (
            stamp,
            0,
            self.expected % SEQUENCE_NUMBERS,
            _BODY.pack(self.arrived % SEQUENCE_NUMBERS, self.runs),
        )

    @classmethod
    def read(cls, session: bytes, expected: int, body: bytes) -> "LossReport | None":
        return cls(session, expected, *_BODY.unpack(body)) if len(body) == _BODY.size else None
