"""RTP packets in, SMPTE 2022-1 parity out."""

import itertools
import logging

from fecd.coding import CodingError
from fecd.coding.checks import BytesLike, as_bytes, check_limit
from fecd.coding.kernels import select_kernel
from fecd.packets.rtp_format import (
    FAR_TICKS,
    RTP_NUMBERS,
    Line,
    is_rtp,
    number_of,
    source_of,
    ticks_between,
    unwrap,
    write_parity,
)
from fecd.packets.schemes import ROW, MatrixEncoder, Parity, parse_matrix
from fecd.packets.wire import MAX_PACKET_BYTES

COLUMN_PORT = 2  # above the media's
ROW_PORT = 4
MAX_DROPOUT = 3000  # as in RFC 3550: numbers further ahead are a new start
_MISORDER = 100  # and so are those this far behind the matrices that it holds
_TAKEOVER_PACKETS = 16  # in a row, by which another source shows that the first has gone

_log = logging.getLogger("fecd.rtp")


class RtpSender:
    """Makes the parity for one RTP stream, which the caller forwards unchanged. For one thread.

    `matrix` is L columns by D rows. The first matrix starts at the first packet, and again when the
    source starts again, so parity never spans a restart. A second source gets no parity, unless it
    sends 16 packets in a row and so takes over. Raises CodingError for a matrix that cannot be.

    >>> sender = RtpSender("2x2")
    >>> packets = [bytes([0x80, 33, 0, number]) + bytes(8) + b"video" for number in range(5)]
    >>> [[port for port, _ in sender.send(packet)] for packet in packets]
    [[], [4], [], [4], [2]]
    """

    def __init__(
        self, matrix: str = "5x5", *, columns_only: bool = False, kernel: str | None = None
    ) -> None:
        parsed = parse_matrix(matrix)
        self._matrix = parsed._replace(columns_only=columns_only or parsed.columns_only)
        self._kernel = select_kernel(kernel)
        self._encoder = MatrixEncoder(self._kernel, self._matrix)
        self._source = b""
        self._first = 0  # the number of the first packet of the first matrix
        self._newest = 0
        self._newest_packet = b""
        self._other_source: list[bytes] = []  # its latest packets, with none of ours between
        self._has_warned = False
        self._own_numbers = {COLUMN_PORT: itertools.count(), ROW_PORT: itertools.count()}

    @property
    def pending(self) -> int:
        """Packets of a whole matrix whose columns have not gone.

        If no more come soon, call `flush`.
        """
        return self._encoder.pending

    def send(self, packet: BytesLike) -> list[tuple[int, bytes]]:
        """The parity to send after this packet.

        With each is what to add to the media's port: 2 for a column, and 4 for a row.

        Raises CodingError if it is not an RTP packet.
        """
        if type(packet) is not bytes:
            packet = bytes(as_bytes(packet, "packet"))
        if not is_rtp(packet):
            raise CodingError("it is not an RTP packet")
        check_limit("the packet's size in bytes", len(packet), MAX_PACKET_BYTES)
        if self._source and source_of(packet) != self._source:
            return self._take_other_source(packet)
        if self._other_source:
            self._pass_over_other_source()
        return self._protect(packet)

    def _take_other_source(self, packet: bytes) -> list[tuple[int, bytes]]:
        if self._other_source and source_of(self._other_source[0]) != source_of(packet):
            self._pass_over_other_source()
        self._other_source.append(packet)
        if len(self._other_source) < _TAKEOVER_PACKETS:
            return []
        packets = self._other_source
        self._other_source = []
        return [parity for each in packets for parity in self._protect(each)]

    def _pass_over_other_source(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            _log.warning(
                f"a second RTP source, {source_of(self._other_source[0]).hex()}, is on this port: "
                f"its packets are forwarded with no parity, which only {self._source.hex()} gets"
            )
        self._other_source = []

    def _protect(self, packet: bytes) -> list[tuple[int, bytes]]:
        number = unwrap(number_of(packet), self._newest)
        if self._starts_afresh(packet, number):
            # The columns still owed are dropped: after this packet, they would pass for its own.
            self._encoder = MatrixEncoder(self._kernel, self._matrix)
            self._source = source_of(packet)
            self._first = self._newest = number
        if number >= self._newest:
            self._newest = number
            self._newest_packet = packet
        return self._write(self._encoder.add(number - self._first, [packet]))

    def flush(self) -> list[tuple[int, bytes]]:
        """The columns of the last whole matrix that have not gone.

        A part-filled matrix has none.
        """
        return [] if self._other_source else self._write(self._encoder.flush())

    def _starts_afresh(self, packet: bytes, number: int) -> bool:
        step = number - self._newest
        if step == 1 and self._source == source_of(packet):
            return False
        is_near = -2 * self._matrix.packets - _MISORDER <= step <= MAX_DROPOUT
        if source_of(packet) != self._source or not is_near:
            return True
        known = self._encoder.packet(number - self._first)
        if known is not None:
            return known != packet
        return abs(ticks_between(self._newest_packet, packet)) > FAR_TICKS

    def _write(self, due: list[Parity]) -> list[tuple[int, bytes]]:
        written = []
        for shape, kind, first, shard in due:
            port = ROW_PORT if kind == ROW else COLUMN_PORT
            number = (self._first + first) % RTP_NUMBERS
            line = Line(
                is_row=kind == ROW, first=number, step=shape.step, size=shape.size, shard=shard
            )
            timestamp = self._newest_packet[4:8]
            written.append((port, write_parity(line, next(self._own_numbers[port]), timestamp)))
        return written
