"""SMPTE 2022-1: RTP packets fill a matrix row by row, and each row and each column has one XOR.

A line's parity rebuilds one packet. That packet may complete a line across it, so rows and columns
are repaired in turn until nothing more can be had.

Here a shard looks like an RTP packet. It is the XOR of whole packets, padded with zeros, but with
the XOR of their lengths in place of the sequence number, and no source id.
"""

import operator
import re
from collections import ChainMap
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from fecd.coding import CodingError
from fecd.coding.checks import check_count, check_limit, quoted
from fecd.coding.kernels import Kernel
from fecd.packets.erasure_code import MAX_SHARDS
from fecd.packets.rtp_format import (
    RTP_EXTRAS,
    RTP_HEADER_BYTES,
    RTP_NUMBERS,
    RTP_VERSION_BITS,
    has_extras,
    has_usual_extras,
    is_rtp,
    source_of,
    without_extras,
)
from fecd.packets.schemes.scheme import ENTRY_BYTES, Decoder, Encoder, KnownPackets, Parity, Shape
from fecd.packets.wire import MAX_PACKET_BYTES

COLUMN = 1  # as the `row` of a Parity
ROW = 2
MAX_SIDE = 255  # the header has a byte for it
MAX_MATRIX_PACKETS = 400
_MAX_LINES_HELD = 256
_ONES = bytes([1]) * MAX_SHARDS


class Matrix(NamedTuple):
    """L columns by D rows. With `columns_only`, rows have no parity."""

    columns: int
    rows: int
    columns_only: bool = False

    @property
    def packets(self) -> int:
        """How many it holds."""
        return self.columns * self.rows

    @property
    def overhead(self) -> float:
        """The parity datagrams for each packet."""
        return 1 / self.rows + (0 if self.columns_only else 1 / self.columns)

    def __str__(self) -> str:
        return f"{self.columns}x{self.rows}" + (" columns" if self.columns_only else "")


def parse_matrix(text: str) -> Matrix:
    """A matrix that is written LxD, with the word columns after it if rows have no parity.

    >>> parse_matrix("10x5")
    Matrix(columns=10, rows=5, columns_only=False)
    """
    match = re.fullmatch(
        r"\s*([0-9]{1,9})\s*[x×]\s*([0-9]{1,9})\s*(columns)?\s*", str(text).lower()
    )
    if not match:
        raise CodingError(f"a matrix is written COLUMNSxROWS, such as 5x5, not {quoted(text)}")
    matrix = Matrix(int(match[1]), int(match[2]), bool(match[3]))
    check_count("a matrix's columns", matrix.columns, 1, MAX_SIDE)
    check_count("a matrix's rows", matrix.rows, 1, MAX_SIDE)
    check_limit("the number of packets in a matrix", matrix.packets, MAX_MATRIX_PACKETS)
    return matrix


def line_shard(kernel: Kernel, packets: list[bytes]) -> bytes:
    """The shard of these RTP packets."""
    lengths = reduce(operator.xor, [len(packet) - RTP_HEADER_BYTES for packet in packets])
    total = _xor(kernel, packets)
    return total[:2] + lengths.to_bytes(2) + total[4:8] + bytes(4) + total[RTP_HEADER_BYTES:]


def _xor(kernel: Kernel, shards: list[bytes]) -> bytes:
    size = max(map(len, shards))
    padded = [shard.ljust(size, b"\0") for shard in shards]
    return kernel.multiply(_ONES[: len(shards)], len(shards), padded, 0)[0]


class MatrixEncoder(Encoder):
    """The first matrix starts at packet 0.

    Packets may come late, twice or never; a line that lacks one has no parity.

    A row's parity follows it at once. A matrix's columns are spread over the next one.
    """

    version = 0  # its datagrams are not ours
    max_packet_bytes = MAX_PACKET_BYTES

    def __init__(self, kernel: Kernel, matrix: Matrix) -> None:
        self._kernel = kernel
        self._matrix = matrix
        self.shape = Shape(size=matrix.rows, step=matrix.columns, rows=COLUMN)
        self._row_shape = Shape(size=matrix.columns, step=1, rows=ROW)
        self._packets: dict[int, bytes] = {}
        self._end = 0  # the number after the newest packet's
        self._next_column = 0  # counted over all matrices

    @property
    def pending(self) -> int:
        whole_matrices = self._end // self._matrix.packets
        return (whole_matrices * self._matrix.columns - self._next_column) * self._matrix.rows

    @property
    def room(self) -> int:
        return 1

    def add(self, first: int, packets: list[bytes]) -> list[Parity]:
        [packet] = packets
        columns, rows, columns_only = self._matrix
        if first < max(self._end - 2 * columns * rows, 0) or first in self._packets:
            return []
        self._packets[first] = packet
        self._end = max(self._end, first + 1)
        due = []
        if not columns_only:
            due += self._parity(self._row_shape, first - first % columns)
        # Column c of a matrix goes with packet c * rows of the next.
        return due + self._columns_before((self._end - 1) // rows - columns + 1)

    def packet(self, number: int) -> bytes | None:
        """The packet of this number, if it still holds one."""
        return self._packets.get(number)

    def flush(self) -> list[Parity]:
        """The columns of the last whole matrix that have not gone yet."""
        return self._columns_before(self._end // self._matrix.packets * self._matrix.columns)

    def forget(self) -> None:
        self._packets = {}

    def _columns_before(self, stop: int) -> list[Parity]:
        columns = self._matrix.columns
        size = self._matrix.packets
        due = []
        for column in range(max(self._next_column, stop - 2 * columns), stop):
            matrix, place = divmod(column, columns)
            due += self._parity(self.shape, matrix * size + place)
        self._next_column = max(self._next_column, stop)
        if len(self._packets) > 4 * size:
            oldest = self._end - 2 * size
            self._packets = {
                number: packet for number, packet in self._packets.items() if number >= oldest
            }
        return due

    def _parity(self, shape: Shape, first: int) -> list[Parity]:
        """The parity of one row or column, or nothing if one of its packets has not come."""
        members = range(first, first + shape.size * shape.step, shape.step)
        if members[-1] not in self._packets or not all(
            number in self._packets for number in members
        ):
            return []
        shard = line_shard(self._kernel, [self._packets[number] for number in members])
        return [Parity(shape, row=shape.rows, first=first, shard=shard)]


class MatrixDecoder(Decoder):
    """Holds each line's parity until just one of its packets is lacking.

    GStreamer leaves a packet's extension, contributors and padding out of its parity. With
    `payloads_only`, so does this, and rebuilt packets then have none. That is None until a whole line
    has shown it. Until then, a packet is rebuilt only if just one of the two readings makes sense.
    """

    def __init__(
        self, known: KnownPackets, kernel: Kernel, reject: Callable[[int], object]
    ) -> None:
        super().__init__(known, kernel, reject)
        self._lines: dict[range, bytes] = {}
        self.payloads_only: bool | None = None
        self._has_just_learnt = False

    @staticmethod
    def allows(shape: Shape) -> bool:
        return shape.size > 0 and 0 < shape.size * shape.step <= MAX_MATRIX_PACKETS

    def add_parity(self, members: range, row: int, shard: bytes) -> dict[int, bytes]:
        to_try = list(self._lines) if self._has_just_learnt else []
        self._has_just_learnt = False
        if any(number in self._known.missing for number in members):
            if len(self._lines) >= _MAX_LINES_HELD:
                del self._lines[next(iter(self._lines))]
            self._lines[members] = shard
            to_try.append(members)
        return self._repair(to_try)

    def add_packet(self, number: int) -> dict[int, bytes]:
        return self._repair(self._lines_through(number))

    def tidy(self) -> int:
        missing = self._known.missing
        self._lines = {
            line: shard
            for line, shard in self._lines.items()
            if any(number in missing for number in line)
        }
        return sum(len(shard) + ENTRY_BYTES for shard in self._lines.values())

    def fits(self, members: range, shard: bytes) -> bool | None:
        """Whether this is the parity of these packets, or None unless it has them all.

        It also learns whether the sender's parity covers only payloads.
        """
        if not all(number in self._known.packets for number in members):
            return None
        packets = [self._known.packets[number] for number in members]
        inputs = {False: packets, True: list(map(without_extras, packets))}  # by `payloads_only`
        fitting = [
            payloads_only
            for payloads_only, covered in inputs.items()
            if line_shard(self._kernel, covered)[1:] == shard[1:]
        ]
        if len(fitting) == 1:
            self._has_just_learnt |= self.payloads_only is None
            [self.payloads_only] = fitting
        return bool(fitting)

    def drop_lines(self) -> None:
        """Forgets all the parity that it holds."""
        self._lines = {}

    def _lines_through(self, number: int) -> list[range]:
        return [line for line in self._lines if number in line]

    def _repair(self, to_try: list[range]) -> dict[int, bytes]:
        rebuilt: dict[int, bytes] = {}
        packets = ChainMap(rebuilt, self._known.packets)
        while to_try:
            line = to_try.pop()
            lacking = [number for number in line if number not in packets]
            if len(lacking) > 1 or line not in self._lines:
                continue
            shard = self._lines.pop(line)
            if not lacking:
                continue
            [number] = lacking
            others = [packets[each] for each in line if each != number]
            candidates = self._candidates(number, shard, others)
            if not candidates:
                self._reject(1)
            if len(candidates) > 1:
                self._lines[line] = shard  # until `payloads_only` is known
            if len(candidates) != 1:
                continue
            [packet] = candidates
            rebuilt[number] = packet
            to_try += self._lines_through(number)
        return rebuilt

    def _candidates(self, number: int, shard: bytes, others: list[bytes]) -> set[bytes]:
        """What the missing packet may be: nothing, one packet, or one for each kind of parity."""
        whole = None if self.payloads_only else self._subtract(number, shard, others)
        whole = whole if whole and is_rtp(whole) else None
        is_plain = not (any(map(has_extras, others)) or has_extras(shard))
        if (is_plain and whole) or self.payloads_only is False:
            return {whole} if whole else set()

        payloads = list(map(without_extras, others))
        bare = self._subtract(number, shard, payloads)
        bare = bare and bytes([RTP_VERSION_BITS]) + bare[1:]
        if whole and bare:
            if has_usual_extras(whole) and not any(map(has_extras, others)):
                return {whole}
            # A shard is as long as the longest packet that went into it.
            whole_fits = max(map(len, [whole, *others])) == len(shard)
            bare_fits = max(map(len, [bare, *payloads])) == len(shard)
            if whole_fits != bare_fits:
                return {whole if whole_fits else bare}
        return {packet for packet in (whole, bare) if packet}

    def _subtract(self, number: int, shard: bytes, others: list[bytes]) -> bytes | None:
        rest = _xor(self._kernel, [shard, line_shard(self._kernel, others)]) if others else shard
        end = RTP_HEADER_BYTES + int.from_bytes(rest[2:4])
        if len(rest) > len(shard) or end > len(rest) or rest[end:].strip(b"\0"):
            return None
        neighbour = others[0] if others else next(reversed(self._known.packets.values()), None)
        if neighbour is None:
            return None
        flags = RTP_VERSION_BITS | (rest[0] & RTP_EXTRAS)
        header = (
            bytes([flags, rest[1]])
            + (number % RTP_NUMBERS).to_bytes(2)
            + rest[4:8]
            + source_of(neighbour)
        )
        return header + rest[RTP_HEADER_BYTES:end]
