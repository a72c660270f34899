"""What a stream says about itself, and the sizes and markers that follow from that."""

import hashlib
import struct
import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from fecd.coding import BlockCode, CodingError, LinearCode, parse_code
from fecd.coding.algebra import ceil_div, cut
from fecd.coding.checks import check_range, limits
from fecd.coding.frames import HEADER_BYTES, Framing, Layout
from fecd.packets import check_group
from fecd.stream.format.fragments import CHUNK_BYTES, FRAGMENT_BITS, write_fragments

ID_BYTES = 8
DIGEST_BYTES = 32
MAX_FRAME_SIZE = 1 << 20
MAX_HEADER_BYTES = 32 << 20
MAX_SCAN_BYTES = 16 << 20  # how far a reader looks without finding a new fragment of a header
SYNC = hashlib.sha256(b"FECD").digest()[:16]  # starts every marker of every version 2 stream
MARKER_BYTES = 24
RECORD_BYTES = 23  # in a full record, beside the frame size
_LEAST_RECORD_BYTES = 19
MAX_GROUPS = 127  # in a span
MARKER_ID_BYTES = 4  # of the stream's id, in each marker
_RAW_DEFLATE = -15  # zlib's way to say "no wrapper"
_FIELDS = struct.Struct(">8sHHH?BBBII")


class _Fields(NamedTuple):
    """What a version 2 definition starts with. The deflated code follows."""

    stream_id: bytes
    n: int  # n and k are 0 for a code that is given as text
    k: int
    interleave: int
    shrink: bool
    data: int
    parity: int
    depth: int
    frame_size: int
    copies: int


class Shape(NamedTuple):
    """One size of frame: the bytes of its record, of the coded frame, and its interleaving."""

    record: int
    size: int
    depth: int


@dataclass(frozen=True)
class Header(ABC):
    """What the headers of both versions have.

    `frame_size` is the most data in a frame, and `copies` is how often each fragment is written. A
    slot is a marker and the frame that follows it.
    """

    stream_id: bytes
    code: BlockCode
    interleave: int
    frame_size: int
    copies: int
    deflated_code: bytes

    def __post_init__(self) -> None:
        check_range("the number of copies", self.copies, 1, 2**32)
        check_range("the frame size", self.frame_size, DIGEST_BYTES, MAX_FRAME_SIZE)
        limits.check_limit(
            "the coded frame's size in bytes", self.full.size, limits.MAX_FRAME_BYTES
        )
        limits.check_limit("the stream header's size in bytes", self.size, MAX_HEADER_BYTES)

    @cached_property
    def shapes(self) -> dict[bytes, Shape]:
        """The sizes that a frame may have, by their markers, largest first."""
        return self._list_shapes()

    @abstractmethod
    def _list_shapes(self) -> dict[bytes, Shape]: ...

    @property
    @abstractmethod
    def common_marker(self) -> bytes:
        """What all of its markers start with."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The header's own length in the stream."""

    @abstractmethod
    def to_bytes(self) -> bytes:
        """The header as it stands in the stream."""

    @cached_property
    def full(self) -> Shape:
        """The shape of a full frame."""
        return next(iter(self.shapes.values()))

    @cached_property
    def marker_size(self) -> int:
        """The length of each marker."""
        return len(next(iter(self.shapes)))

    @property
    def slot_size(self) -> int:
        """The length of a full frame with its marker."""
        return self.marker_size + self.full.size

    def _shape(self, record: int, depth: int) -> Shape:
        layout = Layout.of(self.code, Framing(interleave=depth))
        return Shape(record, layout.frame_size(record), depth)

    def _fragment_bytes(self, definition: bytes) -> int:
        return ceil_div(ceil_div(len(definition), CHUNK_BYTES) * self.copies * FRAGMENT_BITS, 8)


@dataclass(frozen=True)
class Header2(Header):
    """A version 2 header. A span is `depth` groups, each of `data` + `parity` frames.

    With `shrink`, short frames are interleaved less deeply.
    """

    named: bool  # the code is given as text, not as a matrix
    shrink: bool
    data: int
    parity: int
    depth: int

    def __post_init__(self) -> None:
        check_group(self.data, self.parity)
        check_range("the number of groups in a span", self.depth, 1, MAX_GROUPS)
        super().__post_init__()

    def _list_shapes(self) -> dict[bytes, Shape]:
        """Lists records that are each about an eighth shorter, keeping the largest for each frame size."""
        distinct: dict[tuple[int, int], Shape] = {}
        record = RECORD_BYTES + self.frame_size
        while record >= _LEAST_RECORD_BYTES:
            blocks = ceil_div(8 * (HEADER_BYTES + record), self.code.message_bits)
            depth = min(self.interleave, blocks) if self.shrink else self.interleave
            shape = self._shape(record, depth)
            distinct.setdefault((shape.size, shape.depth), shape)
            record -= max(4, record // 8)
        return {self._marker(number): shape for number, shape in enumerate(distinct.values())}

    def _marker(self, shape_number: int) -> bytes:
        return SYNC + sign(self.stream_id[:MARKER_ID_BYTES] + bytes([shape_number]))

    @property
    def common_marker(self) -> bytes:
        return SYNC + self.stream_id[:MARKER_ID_BYTES]

    @cached_property
    def size(self) -> int:
        return self._fragment_bytes(self._definition)

    @property
    def span(self) -> int:
        """The data frames in a full span."""
        return self.depth * self.data

    def groups_for(self, frames: int) -> tuple[int, int]:
        """The groups in a span of this many frames, and the most parity frames that each has."""
        groups = ceil_div(frames, self.data)
        largest_group = ceil_div(frames, groups)
        return groups, min(self.parity, ceil_div(largest_group * self.parity, self.data))

    def to_bytes(self) -> bytes:
        return write_fragments(2, self._definition, self.copies, self.size)

    @property
    def _definition(self) -> bytes:
        n, k = (0, 0) if self.named else (self.code.n, self.code.k)
        fields = _Fields(
            stream_id=self.stream_id,
            n=n,
            k=k,
            interleave=self.interleave,
            shrink=self.shrink,
            data=self.data,
            parity=self.parity,
            depth=self.depth,
            frame_size=self.frame_size,
            copies=self.copies,
        )
        return _FIELDS.pack(*fields) + self.deflated_code

    @classmethod
    def from_definition(cls, definition: bytes) -> "Header2":
        """The header whose fragments hold these bytes."""
        fields = _Fields(*_FIELDS.unpack_from(definition))._asdict()
        n = fields.pop("n")
        k = fields.pop("k")
        code, deflated = inflate_code(n, k, definition[_FIELDS.size :])
        return cls(code=code, deflated_code=deflated, named=n == 0, **fields)


def sign(fields: bytes) -> bytes:
    """The fields and three bytes of their CRC, by which any stream's marker is told from damage."""
    return fields + zlib.crc32(fields).to_bytes(4)[1:]


def deflate_code(code: BlockCode, name: str = "") -> tuple[bytes, bool]:
    """The code in the fewest bytes, and whether they are text.

    `name` is any text for which `parse_code` gives this code.
    """
    is_text = not isinstance(code, LinearCode)
    deflated = _deflate(_matrix_bytes(code) if isinstance(code, LinearCode) else code.spec.encode())
    if 0 < len(name) < CHUNK_BYTES and len(_deflate(name.encode())) < len(deflated):
        return _deflate(name.encode()), True
    return deflated, is_text


def _deflate(data: bytes) -> bytes:
    return zlib.compress(data, zlib.Z_BEST_COMPRESSION, _RAW_DEFLATE)


def _matrix_bytes(code: LinearCode) -> bytes:
    """The rows of G and then the offset, each padded to whole bytes."""
    width = ceil_div(code.n, 8)
    padding = 8 * width - code.n
    rows = (*code.generator_rows, code.offset_row)
    return b"".join((row << padding).to_bytes(width) for row in rows)


def inflate_code(n: int, k: int, deflated: bytes) -> tuple[BlockCode, bytes]:
    """The code, and the part of `deflated` that held it."""
    inflater = zlib.decompressobj(_RAW_DEFLATE)
    if n == k == 0:
        text = inflater.decompress(deflated, 2 * limits.MAX_BLOCK_BITS)
        code = parse_code(text.decode(errors="replace"))
    else:
        check_range("n", n, k + 1, limits.MAX_LENGTH)
        width = ceil_div(n, 8)
        size = width * (k + 1)
        matrix = inflater.decompress(deflated, size + 1)
        if len(matrix) != size:
            raise CodingError("its matrix has the wrong size")
        padding = 8 * width - n
        *generator, offset = (int.from_bytes(row) >> padding for row in cut([matrix], width))
        code = LinearCode(n, tuple(generator), offset)
    used = len(deflated) - len(inflater.unused_data)
    return code, deflated[:used]
