"""What a stream says about itself, and the sizes and markers that follow from that."""

import hashlib
import struct
import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from fecd.coding import BlockCode, CodingError, LinearCode, parse_code
from fecd.coding.algebra import ceil_div
from fecd.coding.checks import check_range, limits
from fecd.coding.frames import HEADER_BYTES, Framing, Layout
from fecd.packets import check_group
from fecd.stream.cards import CARD_BITS, CHUNK_BYTES, write_cards

ID_BYTES, DIGEST_BYTES = 8, 32
MAX_FRAME_SIZE = 1 << 20
MAX_HEADER_BYTES = 32 << 20
SYNC = hashlib.sha256(b"FECD").digest()[:16]  # starts every marker of every version 2 stream
MARKER_BYTES = 24
RECORD_BYTES = 23  # in a full record, beside the frame size
_LEAST_RECORD_BYTES = 19
_FIELDS = struct.Struct(">8sHHH?BBBII")


class Shape(NamedTuple):
    """One size of frame: the bytes of its record, of the coded frame, and its interleaving."""

    record: int
    size: int
    depth: int


@dataclass(frozen=True)
class Header(ABC):
    """What both versions have. `frame_size` is the most data in a frame, and `copies` is that of each card."""

    stream_id: bytes
    code: BlockCode
    interleave: int
    frame_size: int
    copies: int
    deflated_code: bytes

    def __post_init__(self) -> None:
        check_range("the number of copies", self.copies, 1, 2**32)
        check_range("the frame size", self.frame_size, DIGEST_BYTES, MAX_FRAME_SIZE)
        limits.check_limit("the coded frame's size in bytes", self.full.size, limits.MAX_FRAME_BYTES)
        limits.check_limit("the stream header's size in bytes", self.size, MAX_HEADER_BYTES)

    @cached_property
    def shapes(self) -> dict[bytes, Shape]:
        """By their markers, largest first."""
        return self._list_shapes()

    @abstractmethod
    def _list_shapes(self) -> dict[bytes, Shape]: ...

    @property
    @abstractmethod
    def common_marker(self) -> bytes:
        """What all of its markers start with."""

    @property
    @abstractmethod
    def size(self) -> int: ...

    @abstractmethod
    def to_bytes(self) -> bytes: ...

    @cached_property
    def full(self) -> Shape:
        return next(iter(self.shapes.values()))

    @cached_property
    def marker_size(self) -> int:
        return len(next(iter(self.shapes)))

    @property
    def slot_size(self) -> int:
        return self.marker_size + self.full.size

    def _shape(self, record: int, depth: int) -> Shape:
        return Shape(record, Layout.of(self.code, Framing(interleave=depth)).frame_size(record), depth)

    def _card_bytes(self, definition: bytes) -> int:
        return ceil_div(ceil_div(len(definition), CHUNK_BYTES) * self.copies * CARD_BITS, 8)


@dataclass(frozen=True)
class Header2(Header):
    """A span is `depth` groups of `data` + `parity` frames. With `shrink`, short frames are interleaved less deeply."""

    named: bool  # the code is given as text, not as a matrix
    shrink: bool
    data: int
    parity: int
    depth: int

    def __post_init__(self) -> None:
        check_group(self.data, self.parity)
        check_range("the number of groups in a span", self.depth, 1, 127)
        super().__post_init__()

    def _list_shapes(self) -> dict[bytes, Shape]:
        found: dict[tuple[int, int], Shape] = {}
        record = RECORD_BYTES + self.frame_size
        while record >= _LEAST_RECORD_BYTES:
            blocks = ceil_div(8 * (HEADER_BYTES + record), self.code.message_bits)
            shape = self._shape(record, min(self.interleave, blocks) if self.shrink else self.interleave)
            found.setdefault(shape[1:], shape)
            record -= max(4, record // 8)
        return {SYNC + sign(self.stream_id[:4] + bytes([number])): shape for number, shape in enumerate(found.values())}

    @property
    def common_marker(self) -> bytes:
        return SYNC + self.stream_id[:4]

    @property
    def size(self) -> int:
        return self._card_bytes(self._definition)

    @property
    def span(self) -> int:
        return self.depth * self.data

    def groups_for(self, frames: int) -> tuple[int, int]:
        """The groups in a span of this many frames, and the most parity frames that each has."""
        groups = ceil_div(frames, self.data)
        return groups, min(self.parity, ceil_div(ceil_div(frames, groups) * self.parity, self.data))

    def to_bytes(self) -> bytes:
        return write_cards(2, self._definition, self.copies, self.size)

    @property
    def _definition(self) -> bytes:
        sizes = (0, 0) if self.named else (self.code.n, self.code.k)
        parity = self.data, self.parity, self.depth
        fields = self.stream_id, *sizes, self.interleave, self.shrink, *parity, self.frame_size, self.copies
        return _FIELDS.pack(*fields) + self.deflated_code

    @classmethod
    def parse(cls, definition: bytes) -> "Header2":
        stream_id, n, k, interleave, shrink, data, parity, depth, frame_size, copies = _FIELDS.unpack_from(definition)
        code, deflated = inflate_code(n, k, definition[_FIELDS.size :])
        return cls(stream_id, code, interleave, frame_size, copies, deflated, n == 0, shrink, data, parity, depth)


def sign(fields: bytes) -> bytes:
    """Lets a marker of any stream be told from a damaged one."""
    return fields + zlib.crc32(fields).to_bytes(4)[1:]


def deflate_code(code: BlockCode, name: str = "") -> tuple[bytes, bool]:
    """The code in few bytes, and whether they are text. `name` is any that `parse_code` gives this code for."""
    if isinstance(code, LinearCode):
        rows = (*code.generator_rows, code.offset_row)
        forms = [(b"".join((row << -code.n % 8).to_bytes(ceil_div(code.n, 8)) for row in rows), False)]
    else:
        forms = [(code.spec.encode(), True)]
    forms += [(name.encode(), True)] * (0 < len(name) < CHUNK_BYTES)
    return min(((zlib.compress(form, 9, -15), named) for form, named in forms), key=lambda form: len(form[0]))


def inflate_code(n: int, k: int, deflated: bytes) -> tuple[BlockCode, bytes]:
    """The code, and the part of `deflated` that held it."""
    width, inflater = ceil_div(n, 8), zlib.decompressobj(-15)
    if n == k == 0:
        code = parse_code(inflater.decompress(deflated, 2 * limits.MAX_BLOCK_BITS).decode(errors="replace"))
    else:
        check_range("n", n, k + 1, limits.MAX_LENGTH)
        rows = inflater.decompress(deflated, width * (k + 1) + 1)
        if len(rows) != width * (k + 1):
            raise CodingError("its matrix has the wrong size")
        *generator, offset = (int.from_bytes(rows[at : at + width]) >> -n % 8 for at in range(0, len(rows), width))
        code = LinearCode(n, tuple(generator), offset)
    return code, deflated[: len(deflated) - len(inflater.unused_data)]
