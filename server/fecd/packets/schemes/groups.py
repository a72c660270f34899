"""Groups: each `data` packets are followed by `parity` shards of a Reed-Solomon code.

Any `data` of a group's datagrams give all its packets back. A block is `depth` groups that take
packets in turn.
"""

import itertools
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from fecd.coding import CodingError
from fecd.coding.checks import check_count, check_limit, quoted
from fecd.coding.kernels import Kernel
from fecd.packets.erasure_code import (
    CACHED_MATRICES,
    MAX_SHARDS,
    check_group,
    interpolation,
    parity_matrix,
)
from fecd.packets.schemes.scheme import ENTRY_BYTES, Decoder, Encoder, KnownPackets, Parity, Shape
from fecd.packets.wire import MAX_PACKET_BYTES, from_shard

GROUPS_VERSION = 1
DEFAULT_DATA = 10
DEFAULT_PARITY = 4
MAX_DEPTH = 256
MAX_BLOCK_DATAGRAMS = 4096
MAX_BLOCK_BYTES = 16 << 20


def parse_group(text: str) -> tuple[int, int]:
    """The packets and the parity of a group that is written DATA+PARITY.

    >>> parse_group("10+4")
    (10, 4)
    """
    match = re.fullmatch(r"\s*(\d{1,9})\s*\+\s*(\d{1,9})\s*", text, re.ASCII)
    if not match:
        raise CodingError(f"a group is written DATA+PARITY, such as 10+4, not {quoted(text)}")
    data, parity = map(int, match.groups())
    check_group(data, parity)
    return data, parity


class GroupEncoder(Encoder):
    """Holds one block's packets until it is full."""

    version = GROUPS_VERSION

    def __init__(self, kernel: Kernel, data: int, parity: int, depth: int) -> None:
        check_group(data, parity)
        check_count("depth", depth, 1, MAX_DEPTH)
        self.shape = Shape(size=int(data), step=int(depth), rows=int(parity))
        block_datagrams = (int(data) + int(parity)) * int(depth)
        check_limit("(data + parity) * depth", block_datagrams, MAX_BLOCK_DATAGRAMS)
        # A receiver must hold a whole block.
        self.max_packet_bytes = min(MAX_PACKET_BYTES, MAX_BLOCK_BYTES // block_datagrams)
        self._multiply = kernel.multiply
        self._matrix = parity_matrix(self.shape.size, self.shape.rows)
        self._block_packets = self.shape.size * self.shape.step
        self._waiting: list[bytes] = []
        self._first = 0

    @property
    def pending(self) -> int:
        return len(self._waiting)

    @property
    def room(self) -> int:
        return self._block_packets - len(self._waiting)

    def add(self, first: int, packets: list[bytes]) -> list[Parity]:
        self._first = first - len(self._waiting)
        self._waiting += packets
        return self.flush() if len(self._waiting) == self._block_packets else []

    def flush(self) -> list[Parity]:
        """The parity of the waiting packets. A part-filled group gets as much as a full one."""
        waiting = self._waiting
        self._waiting = []
        if not waiting:
            return []
        depth = self.shape.step
        if depth == 1:
            return self._parity_of(waiting, self._first)
        offsets = range(min(depth, len(waiting)))
        groups = [
            self._parity_of(waiting[offset::depth], self._first + offset) for offset in offsets
        ]
        # The groups go on taking turns from where the packets left off.
        next_group = len(waiting) % len(groups)
        rows = zip(*groups[next_group:], *groups[:next_group], strict=True)
        return [parity for row in rows for parity in row]

    def forget(self) -> None:
        """There is nothing to do: no group reaches back past its own packets."""

    def _parity_of(self, packets: list[bytes], first: int) -> list[Parity]:
        size = len(packets)
        shape = self.shape
        matrix = self._matrix
        if size < shape.size:
            shape = shape._replace(size=size)
            matrix = parity_matrix(size, shape.rows)
        shards = self._multiply(matrix, size, packets, size)
        return [Parity(shape, row, first, shard) for row, shard in enumerate(shards, 1)]


class _Group(NamedTuple):
    """The numbers of its packets, and the parity that has come, by shard number."""

    members: range
    parity: dict[int, bytes]


class GroupDecoder(Decoder):
    """Holds a group's parity until there is as much of it as there are packets missing."""

    def __init__(
        self, known: KnownPackets, kernel: Kernel, reject: Callable[[int], object]
    ) -> None:
        super().__init__(known, kernel, reject)
        self._group_of: dict[int, _Group] = {}  # by missing packet

    @staticmethod
    def allows(shape: Shape) -> bool:
        datagrams = shape.size + shape.rows
        return datagrams <= MAX_SHARDS and datagrams * shape.step <= MAX_BLOCK_DATAGRAMS

    def add_parity(self, members: range, row: int, shard: bytes) -> dict[int, bytes]:
        holes = self._known.missing.keys() & members
        if not holes:
            return {}
        group = self._group_of.get(min(holes))
        if group is None or group.members != members:
            group = _Group(members, {})
            self._group_of.update(dict.fromkeys(holes, group))
        group.parity[len(members) + row - 1] = shard
        return self._rebuild(group) if len(group.parity) >= len(holes) else {}

    def add_packet(self, number: int) -> dict[int, bytes]:
        group = self._group_of.pop(number, None)
        return self._rebuild(group) if group else {}

    def tidy(self) -> int:
        missing = self._known.missing
        self._group_of = {
            number: group for number, group in self._group_of.items() if number in missing
        }
        groups = {id(group): group for group in self._group_of.values()}
        shards = [shard for group in groups.values() for shard in group.parity.values()]
        return sum(map(len, shards)) + ENTRY_BYTES * (len(shards) + len(self._group_of))

    def _rebuild(self, group: _Group) -> dict[int, bytes]:
        members, parity = group
        packets = self._known.packets
        is_held = bytes([number in packets for number in members])
        absent = is_held.count(0)
        if not 0 < absent <= len(parity):
            return {}
        sizes = set(map(len, parity.values()))
        if len(sizes) > 1:
            return self._discard(group)
        rows = bytes(parity)[:absent]
        places, matrix = _rebuilding(is_held, rows)
        held = [packets[number] for number in itertools.compress(members, is_held)]
        inputs = held + [parity[row] for row in rows]
        shards = self._kernel.multiply(matrix, len(members), inputs, len(held))
        rebuilt = {}
        for place, shard in zip(places, shards, strict=True):
            packet = from_shard(shard)
            if packet is None or len(shard) not in sizes:
                return self._discard(group)
            rebuilt[members[place]] = packet
        for number in rebuilt:
            self._group_of.pop(number, None)
        return rebuilt

    def _discard(self, group: _Group) -> dict[int, bytes]:
        self._reject(len(group.parity))
        group.parity.clear()
        return {}


@lru_cache(CACHED_MATRICES)
def _rebuilding(is_held: bytes, rows: bytes) -> tuple[bytes, bytes]:
    """The places of a group's absent packets, and the matrix that gives them."""
    absent = bytes(place for place, held in enumerate(is_held) if not held)
    present = bytes(place for place, held in enumerate(is_held) if held)
    return absent, interpolation(len(is_held), "cauchy", present + rows, absent)
