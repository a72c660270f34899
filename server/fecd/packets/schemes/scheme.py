"""What every scheme provides.

A scheme deals only in parity. Numbering, checking, ordering and counting are the same for all, and
are the work of `Sender` and `Receiver`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

from fecd.coding.kernels import Kernel

ENTRY_BYTES = 150  # what Python spends on each thing held, beside its contents


class Shape(NamedTuple):
    """A scheme's shape: parity covers `size` packets, `step` apart, and has rows from 1 to `rows`."""

    size: int
    step: int
    rows: int


class Parity(NamedTuple):
    """The fields of one parity datagram. `first` is the first packet that it covers."""

    shape: Shape
    row: int
    first: int
    shard: bytes


class Encoder(ABC):
    """The sending half, for one session. Each method gives the parity that has become due."""

    version: ClassVar[int]
    shape: Shape  # of the packets' own datagrams
    max_packet_bytes: int

    @property
    @abstractmethod
    def pending(self) -> int:
        """The packets that no parity covers yet."""

    @property
    @abstractmethod
    def room(self) -> int:
        """How many more packets make parity due. It is at least 1."""

    @abstractmethod
    def add(self, first: int, packets: list[bytes]) -> list[Parity]:
        """Takes up to `room` consecutive packets, numbered from `first`."""

    def add_batch(self, first: int, packets: list[bytes]) -> list[tuple[int, Parity]]:
        """Takes any number of them. Each parity comes with the number of the packet that it precedes."""
        placed = []
        taken = 0
        while taken < len(packets):
            run = packets[taken : taken + self.room]
            due = self.add(first + taken, run)
            taken += len(run)
            placed += [(first + taken, parity) for parity in due]
        return placed

    @abstractmethod
    def flush(self) -> list[Parity]:
        """Covers the pending packets now."""

    @abstractmethod
    def forget(self) -> None:
        """Lets no later parity cover the packets so far. None may be pending."""

    def repeat(self, count: int) -> list[Parity]:
        """Up to `count` more for the latest packets, if the scheme can add to what it sent."""
        return []


class KnownPackets:
    """What a decoder reads of its session: the packets still held, and the numbers of the missing."""

    def __init__(self) -> None:
        self.packets: dict[int, bytes] = {}
        self.missing: dict[int, None] = {}  # a set, in rising order


class Decoder(ABC):
    """The receiving half, for one session.

    Each `add` gives the packets that it rebuilt, by number.

    `reject` is told how many parity datagrams passed their checks, yet cannot be parity of these
    packets.
    """

    def __init__(
        self, known: KnownPackets, kernel: Kernel, reject: Callable[[int], object]
    ) -> None:
        self._known = known
        self._kernel = kernel
        self._reject = reject

    @staticmethod
    @abstractmethod
    def allows(shape: Shape) -> bool:
        """Whether a sender of this scheme could have this shape."""

    @abstractmethod
    def add_parity(self, members: range, row: int, shard: bytes) -> dict[int, bytes]:
        """Takes parity of the packets with these numbers, of which some are missing."""

    @abstractmethod
    def add_packet(self, number: int) -> dict[int, bytes]:
        """Learns that a missing packet has come after all."""

    @abstractmethod
    def tidy(self) -> int:
        """Forgets what can rebuild no missing packet.

        Returns about how many bytes it still holds.
        """
