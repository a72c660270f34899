"""Packets that would pass the MTU travel as pieces, so that each piece has parity of its own.

IP would fragment them too, but then one lost fragment loses the whole datagram.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field

from fecd.coding.algebra import ceil_div
from fecd.net.tunnel.settings import FLOW_BYTES
from fecd.net.udp import MAX_UDP_BYTES

PIECE_FLOW = b"\xff" * FLOW_BYTES  # stands where a whole packet has its flow number

# The mark above, the number of the packet that was split, this piece's place, and how many it has.
_HEAD = struct.Struct(f">{FLOW_BYTES}sIHH")
PIECE_HEAD_BYTES = _HEAD.size
_SPLIT_NUMBERS = 1 << 32
_MOST_WAITING = 256  # packets that lack a piece


def split(packet: bytes, number: int, longest: int) -> list[bytes]:
    """The fewest pieces of up to `longest` bytes. They are of one size, which keeps parity short."""
    count = ceil_div(len(packet), longest - _HEAD.size)
    size = ceil_div(len(packet), count)
    return [
        _HEAD.pack(PIECE_FLOW, number % _SPLIT_NUMBERS, place, count)
        + packet[place * size : (place + 1) * size]
        for place in range(count)
    ]


@dataclass
class _PartialPacket:
    """A packet of which some pieces have come."""

    count: int
    began: float
    size: int = 0
    pieces: dict[int, bytes] = field(default_factory=dict)


class Joiner:
    """Puts packets together again. `dropped` is told of each that cannot be."""

    def __init__(self, dropped: Callable[[str], object]) -> None:
        self._dropped = dropped
        self._waiting: dict[tuple[bytes, int], _PartialPacket] = {}  # the oldest first

    def join(self, session: bytes, packets: list[bytes], now: float) -> list[bytes]:
        """The whole packets among these, and those that their pieces complete, in order."""
        whole = (
            self._add(session, packet, now) if packet.startswith(PIECE_FLOW) else packet
            for packet in packets
        )
        return [packet for packet in whole if packet is not None]

    def give_up(self, began_before: float) -> None:
        """Drops the packets whose first piece came before this time."""
        for name in [name for name, each in self._waiting.items() if each.began < began_before]:
            self._drop(name)

    def _add(self, session: bytes, piece: bytes, now: float) -> bytes | None:
        if len(piece) <= _HEAD.size:
            self._dropped("incomplete")
            return None
        _, number, place, count = _HEAD.unpack_from(piece)
        name = session, number
        if name not in self._waiting and len(self._waiting) >= _MOST_WAITING:
            self._drop(next(iter(self._waiting)))
        partial = self._waiting.setdefault(name, _PartialPacket(count, now))
        partial.size += len(piece) - _HEAD.size
        is_sound = place < count == partial.count and place not in partial.pieces
        if not is_sound or partial.size > FLOW_BYTES + MAX_UDP_BYTES:
            self._drop(name)
            return None
        partial.pieces[place] = piece[_HEAD.size :]
        if len(partial.pieces) < count:
            return None
        del self._waiting[name]
        return b"".join(partial.pieces[place] for place in range(count))

    def _drop(self, name: tuple[bytes, int]) -> None:
        del self._waiting[name]
        self._dropped("incomplete")
