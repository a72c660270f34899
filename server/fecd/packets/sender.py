"""Packets in, datagrams out."""

import secrets
from collections.abc import Iterable

from fecd.coding import CodingError
from fecd.coding.checks import BytesLike, as_bytes, as_bytes_list, check_limit
from fecd.coding.kernels import Kernel
from fecd.packets.controls import Control, Heartbeat
from fecd.packets.schemes import (
    DEFAULT_DATA,
    DEFAULT_PARITY,
    DEFAULT_WINDOW,
    MAX_BLOCK_DATAGRAMS,
    Encoder,
    GroupEncoder,
    Parity,
    Shape,
    WindowEncoder,
)
from fecd.packets.wire import (
    HAS_PIECES,
    SEQUENCE_NUMBERS,
    SESSION_BYTES,
    STAMP,
    VERSION_SHIFT,
    WANTS_REPORTS,
    CodeChoice,
    Envelope,
)

# Past it, a session ends at its next parity. That leaves numbers for any packets until then.
_LAST_NUMBER = SEQUENCE_NUMBERS - MAX_BLOCK_DATAGRAMS


class Sender:
    """Sends each packet at once, in its own datagram, and adds parity datagrams. For one thread.

    Parity comes in groups by default. Give `overhead` for a sliding window instead, which loses
    fewer packets for the same cost, and repairs them sooner.

    Args:
        data: The packets in each group, by default 10.
        parity: The parity datagrams after each group, by default 4.
        depth: Interleaves this many groups, so that a run of `depth * parity` lost datagrams is
            rebuilt.
        overhead: The parity datagrams for each packet, such as 0.25. It excludes the three above.
        window: With `overhead`, the latest packets that each parity datagram covers, by default 64.
        code: Also corrects bit errors in each datagram.
        key: Authenticates each datagram. It does not encrypt.
        ask_for_reports: Marks the datagrams, so that `Receiver.reports` has something to send back.

    Raises CodingError for options that are out of range, or that do not go together.

    >>> sender = Sender(overhead=0.25)
    >>> [len(sender.send(b"packet")) for _ in range(8)]
    [1, 1, 1, 2, 1, 1, 1, 2]
    """

    def __init__(
        self,
        data: int | None = None,
        parity: int | None = None,
        *,
        depth: int = 1,
        overhead: float | None = None,
        window: int | None = None,
        code: CodeChoice = None,
        key: BytesLike | None = None,
        ask_for_reports: bool = False,
        kernel: str | None = None,
    ) -> None:
        self._envelope = Envelope(code, key, kernel)
        self._seal = self._envelope.kernel.seal
        self._flags = WANTS_REPORTS if ask_for_reports else 0
        self._next = 0
        self._unencoded: list[bytes] = []  # the encoder gets them only once parity is due
        self.session = secrets.token_bytes(SESSION_BYTES)
        self._use(_choose_encoder(self._envelope.kernel, data, parity, depth, overhead, window))

    @property
    def pending(self) -> int:
        """Packets that have no parity yet. If no more come soon, call `flush`."""
        return self._encoder.pending + len(self._unencoded)

    def largest_datagram(self, packet_size: int) -> int:
        """The largest datagram that packets of up to this size can lead to."""
        return self._envelope.largest_datagram(int(packet_size))

    def largest_packet(self, datagram_size: int) -> int:
        """The longest packet that keeps every datagram within this size, such as a link's MTU."""
        fitting = self._envelope.largest_packet(int(datagram_size))
        return min(self._encoder.max_packet_bytes, fitting)

    def check(self, packet_size: int) -> None:
        """Raises LimitError if `send` would refuse a packet of this size."""
        check_limit("the packet's size in bytes", packet_size, self._encoder.max_packet_bytes)

    def send(self, packet: BytesLike) -> list[bytes]:
        """The packet's own datagram, and then any parity that is due.

        Raises LimitError for a packet that is too long.
        """
        if type(packet) is not bytes:
            packet = bytes(as_bytes(packet, "packet"))
        if len(packet) > self._encoder.max_packet_bytes:
            self.check(len(packet))
        return self.send_fitting([packet])

    def send_many(self, packets: Iterable[BytesLike]) -> list[bytes]:
        """What `send` would give for each in turn, and sooner. If one is too long, none is sent."""
        listed = as_bytes_list(packets, "packet")
        longest = max(map(len, listed), default=0)
        if longest > self._encoder.max_packet_bytes:
            self.check(longest)
        return self.send_fitting(listed)

    def send_fitting(self, packets: list[bytes]) -> list[bytes]:
        """As `send_many`, with no checks: for a list of `bytes` that are within `largest_packet`."""
        if self._next + len(packets) > _LAST_NUMBER and len(packets) > 1:
            # A new session may have to start after any of them.
            return [datagram for packet in packets for datagram in self.send_fitting([packet])]
        datagrams = self._seal(self._stamp, 0, self._next, packets)
        self._next += len(packets)
        self._unencoded += packets
        if len(self._unencoded) >= self._room:
            datagrams = self._with_parity(datagrams)
        return datagrams if self._envelope.is_plain else self._envelope.wrap(datagrams)

    def flush(self) -> list[bytes]:
        """Parity for the pending packets.

        A part-filled group gets as much as a full one. A sliding window sends one datagram.
        """
        self._encode_waiting()
        return self._send_parity(self._encoder.flush())

    def send_report(self, report: Control | Heartbeat) -> bytes:
        """The datagram that carries one of `Receiver.reports` back.

        It has no parity, since the next report repeats it.
        """
        return self._seal_one(*report.fields())

    def reshape(self, data: int, parity: int, depth: int = 1) -> list[bytes]:
        """Changes the groups from the next packet on. Returns the parity that was still owed."""
        if not isinstance(self._encoder, GroupEncoder):
            raise CodingError("this sender has a sliding window, and no groups: use set_overhead")
        return self.regroup(data, parity, depth)

    def set_overhead(self, overhead: float) -> None:
        """Changes a sliding window's overhead from the next packet on."""
        if not isinstance(self._encoder, WindowEncoder):
            raise CodingError("this sender has groups, and no sliding window: use reshape")
        self._encode_waiting()
        self._encoder.set_overhead(overhead)
        self._room = self._encoder.room

    @property
    def sent(self) -> int:
        """The packets of this session so far, which is also the next one's number."""
        return self._next

    def regroup(self, data: int, parity: int, depth: int = 1) -> list[bytes]:
        """As `reshape`, from either scheme. Before 1.3.0, a receiver takes no change of scheme."""
        return self._change_to(GroupEncoder(self._envelope.kernel, data, parity, depth))

    def slide(self, overhead: float, window: int) -> list[bytes]:
        """As `regroup`, to a sliding window."""
        return self._change_to(WindowEncoder(self._envelope.kernel, overhead, window))

    def mark_pieces(self, *, has_pieces: bool) -> list[bytes]:
        """For the tunnel: says in each datagram whether packets may be pieces. Returns the parity owed."""
        owed = []
        if not has_pieces:  # no unmarked parity may rebuild a piece
            owed = self.flush()
            self.forget()
        self._flags = self._flags | HAS_PIECES if has_pieces else self._flags & ~HAS_PIECES
        self._stamp = self._stamp_for(self._encoder.shape)
        return owed

    def repeat_parity(self, count: int) -> list[bytes]:
        """More parity for the end of a burst. Groups have all of theirs already, and give none."""
        self._encode_waiting()
        return self._send_parity(self._encoder.repeat(count))

    def repair(self, number: int, packet: bytes) -> bytes:
        """A parity datagram that by itself rebuilds one earlier packet. It needs a sliding window."""
        if not isinstance(self._encoder, WindowEncoder):
            raise CodingError(
                "this sender has groups, and only a sliding window repairs on request"
            )
        shape, row, first, shard = self._encoder.parity_of_one(number, packet)
        return self._seal_one(self._stamp_for(shape), row, first, shard)

    def forget(self) -> None:
        """Lets no more parity cover the packets so far, as after a long silence.

        It does nothing while any are `pending`.
        """
        if not self.pending:
            self._encoder.forget()

    def _with_parity(self, own: list[bytes]) -> list[bytes]:
        """The latest packets' datagrams, and among them the parity that they have made due."""
        first = self._next - len(own)
        datagrams = []
        placed = 0
        for before, parity in self._encode_waiting():
            datagrams += own[placed : before - first]
            datagrams.append(self._seal_parity(parity))
            placed = before - first
        self._after_parity()
        return datagrams + own[placed:]

    def _change_to(self, encoder: Encoder) -> list[bytes]:
        owed = self.flush()
        self._use(encoder)
        return owed

    def _use(self, encoder: Encoder) -> None:
        self._encoder = encoder
        self._stamp = self._stamp_for(encoder.shape)
        self._room = encoder.room

    def _stamp_for(self, shape: Shape) -> bytes:
        kind = (self._encoder.version << VERSION_SHIFT) | self._flags
        return STAMP.pack(kind, self.session, shape.size - 1, shape.rows, shape.step - 1)

    def _encode_waiting(self) -> list[tuple[int, Parity]]:
        """Gives the encoder the packets that it has not had. Returns the parity that they make due."""
        packets = self._unencoded
        self._unencoded = []
        return self._encoder.add_batch(self._next - len(packets), packets)

    def _seal_one(self, stamp: bytes, row: int, number: int, body: bytes) -> bytes:
        [datagram] = self._envelope.wrap(self._seal(stamp, row, number, [body]))
        return datagram

    def _send_parity(self, due: list[Parity]) -> list[bytes]:
        datagrams = list(map(self._seal_parity, due))
        self._after_parity()
        return self._envelope.wrap(datagrams)

    def _seal_parity(self, parity: Parity) -> bytes:
        shape, row, first, shard = parity
        stamp = self._stamp if shape is self._encoder.shape else self._stamp_for(shape)
        return self._seal(stamp, row, first, [shard])[0]

    def _after_parity(self) -> None:
        self._room = self._encoder.room
        if self._next > _LAST_NUMBER and not self._encoder.pending:
            self._start_new_session()

    def _start_new_session(self) -> None:
        """Starts a new session before the numbers wrap, so no old datagram can pass for a new one."""
        self.session = secrets.token_bytes(SESSION_BYTES)
        self._next = 0
        self._encoder.forget()
        self._use(self._encoder)


def _choose_encoder(
    kernel: Kernel,
    data: int | None,
    parity: int | None,
    depth: int,
    overhead: float | None,
    window: int | None,
) -> Encoder:
    if overhead is None:
        if window is not None:
            raise CodingError("window goes with overhead, which chooses the sliding window")
        data = DEFAULT_DATA if data is None else data
        parity = DEFAULT_PARITY if parity is None else parity
        return GroupEncoder(kernel, data, parity, depth)
    if data is not None or parity is not None or depth != 1:
        raise CodingError("overhead chooses a sliding window, which has no group and no depth")
    return WindowEncoder(kernel, overhead, DEFAULT_WINDOW if window is None else window)
