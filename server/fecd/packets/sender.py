"""Packets in, datagrams out."""

import secrets

from fecd.coding.checks import BytesLike, as_bytes, check_limit
from fecd.packets.erasure_code import parity_matrix
from fecd.packets.reports import LossReport
from fecd.packets.wire import (
    MAX_BLOCK_BYTES,
    MAX_BLOCK_DATAGRAMS,
    MAX_PACKET_BYTES,
    SEQUENCE_NUMBERS,
    SESSION_BYTES,
    STAMP,
    VERSION,
    WANTS_REPORTS,
    CodeChoice,
    Envelope,
    check_shape,
)


class Sender:
    """Each packet goes out at once, and each `data` of them are followed by `parity` more
    datagrams.

    For one thread.

    depth: interleaves this many groups, so that a run of `depth * parity` lost datagrams is
    rebuilt. code: also corrects bit errors in each datagram. key: authenticates each one; it does
    not encrypt. ask_for_reports: marks the datagrams, so that `Receiver.reports` has something to
    send back.
    """

    def __init__(
        self,
        data: int = 10,
        parity: int = 4,
        *,
        depth: int = 1,
        code: CodeChoice = None,
        key: BytesLike | None = None,
        ask_for_reports: bool = False,
        kernel: str | None = None,
    ) -> None:
        self._envelope = envelope = Envelope(code, key, kernel)
        self._seal = envelope.kernel.seal if envelope.plain else envelope.seal
        self._multiply = envelope.kernel.multiply
        self._flags = VERSION | (WANTS_REPORTS if ask_for_reports else 0)
        self._waiting: list[bytes] = []
        self._first: int = 0
        self.session = secrets.token_bytes(SESSION_BYTES)
        self.reshape(data, parity, depth)

    @property
    def pending(self) -> int:
        """Packets that have no parity yet. If no more come soon, call `flush`."""
        return len(self._waiting)

    def largest_datagram(self, packet_size: int) -> int:
        """Among those of a group whose longest packet has this size."""
        return self._envelope.largest_datagram(packet_size)

    def largest_packet(self, datagram_size: int) -> int:
        """The longest packet that keeps every datagram within this size, such as a link's MTU."""
        return min(self._max_packet, self._envelope.largest_packet(datagram_size))

    def check(self, packet_size: int) -> None:
        check_limit("the packet's size in bytes", packet_size, self._max_packet)

    def send(self, packet: BytesLike) -> list[bytes]:
        """The packet's own datagram, and then parity if the packet filled its groups."""
        if type(packet) is not bytes:
            packet = bytes(as_bytes(packet, "packet"))
        if len(packet) > self._max_packet:
            self.check(len(packet))
        waiting = self._waiting
        datagram = self._seal(self._stamp, 0, self._first + len(waiting), packet)
        waiting.append(packet)
        return [datagram] if len(waiting) < self._block else [datagram, *self.flush()]

    def flush(self) -> list[bytes]:
        """Parity for the part-filled groups: as much as for full ones, since any less would be less
        safe.
        """
        waiting = self._waiting
        depth = self._depth
        count = len(waiting)
        if not count:
            return []
        if depth == 1:
            groups = [self._parity_of(waiting, self._first)]
        else:
            groups = [
                self._parity_of(waiting[lane::depth], self._first + lane)
                for lane in range(min(depth, count))
            ]
        self._waiting = []
        self._first = self._first + count
        if self._first + MAX_BLOCK_DATAGRAMS > SEQUENCE_NUMBERS:
            # Numbers never wrap, so an old datagram can never pass for a new one.
            self._first = 0
            self.session = secrets.token_bytes(SESSION_BYTES)
            self._stamp = self._stamp_for(self._data)
        if depth == 1:
            return groups[0]
        # The groups go on taking turns from where the packets left off.
        turn = count % len(groups)
        return [
            datagram for row in zip(*groups[turn:], *groups[:turn], strict=True) for datagram in row
        ]

    def send_report(self, report: LossReport) -> bytes:
        """The datagram that carries one of `Receiver.reports` back.

        It has no parity; the next report repeats it.
        """
        return self._seal(*report.fields())

    def reshape(self, data: int, parity: int, depth: int = 1) -> list[bytes]:
        """Changes the shape from the next packet on.

        Returns the parity that was still owed in the old one.
        """
        check_shape(data, parity, depth)
        owed = self.flush() if self._waiting else []
        self._data = int(data)
        self._parity = int(parity)
        self._depth = int(depth)
        self._block = self._data * self._depth
        self._matrix = parity_matrix(self._data, self._parity)
        self._stamp = self._stamp_for(self._data)
        # A receiver must hold a whole block.
        self._max_packet = min(
            MAX_PACKET_BYTES, MAX_BLOCK_BYTES // ((self._data + self._parity) * self._depth)
        )
        return owed

    def _stamp_for(self, data: int) -> bytes:
        return STAMP.pack(self._flags, self.session, data - 1, self._parity, self._depth - 1)

    def _parity_of(self, packets: list[bytes], first: int) -> list[bytes]:
        size = len(packets)
        seal = self._seal
        stamp = self._stamp
        matrix = self._matrix
        if size < self._data:
            stamp = self._stamp_for(size)
            matrix = parity_matrix(size, self._parity)
        return [
            seal(stamp, row, first, shard)
            for row, shard in enumerate(self._multiply(matrix, size, packets, size), 1)
        ]
