"""What a stream says about itself, and how its sizes are chosen."""

import hashlib
import itertools
import math
import secrets
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from fecd.coding import BlockCode, CodingError, LinearCode, UncorrectableError, parse_code
from fecd.coding.algebra import ceil_div
from fecd.coding.checks import check_range, limits
from fecd.coding.decoders import decoding_radius, longest_burst
from fecd.coding.frames import HEADER_BYTES, Framing, Layout
from fecd.stream.cards import CARD_BITS, CHUNK_BYTES, CardReader, write_cards
from fecd.stream.records import DIGEST_BYTES, RECORD_HEAD

MARKER_BYTES = 32
MAX_FRAME_SIZE = 1 << 20
MAX_HEADER_BYTES = 32 << 20
MAX_SCAN_BYTES = 8 << 20  # read without finding a new card
_FIELDS = struct.Struct(">8sHHHII")
_USUAL_FRAME_SIZE = 4096
_USUAL_BURST_BITS = 8 * 512
_USUAL_GROUP_BITS = 8 << 16  # at most, so that long weak codes do not make huge frames


@dataclass(frozen=True)
class Header:
    """`frame_size` is the most data in one frame, and `copies` is how often each card is repeated."""

    stream_id: bytes
    code: BlockCode
    interleave: int
    frame_size: int
    copies: int
    deflated_rows: bytes

    def __post_init__(self) -> None:
        check_range("the number of copies", self.copies, 1, 2**32)
        limits.check_limit("the coded frame's size in bytes", self.slot_size - MARKER_BYTES, limits.MAX_FRAME_BYTES)
        limits.check_limit("the stream header's size in bytes", self.size, MAX_HEADER_BYTES)

    @cached_property
    def slot_size(self) -> int:
        check_range("the frame size", self.frame_size, DIGEST_BYTES, MAX_FRAME_SIZE)
        layout = Layout.of(self.code, Framing(interleave=self.interleave))
        return MARKER_BYTES + layout.frame_size(RECORD_HEAD.size + self.frame_size)

    @property
    def size(self) -> int:
        cards = ceil_div(_FIELDS.size + len(self.deflated_rows), CHUNK_BYTES)
        return ceil_div(cards * self.copies * CARD_BITS, 8 * self.slot_size) * self.slot_size

    @property
    def marker(self) -> bytes:
        return hashlib.sha256(self.stream_id).digest()

    @property
    def burst_bits(self) -> int:
        """The longest wiped run that is always repaired."""
        return longest_burst(self.interleave * decoding_radius(self.code), self.code.symbol_bits)

    def to_bytes(self, size: int | None = None) -> bytes:
        sizes = (self.code.n, self.code.k) if isinstance(self.code, LinearCode) else (0, 0)
        fields = _FIELDS.pack(self.stream_id, *sizes, self.interleave, self.frame_size, self.copies)
        return write_cards(fields + self.deflated_rows, self.copies, size or self.size)


def plan_header(
    code: BlockCode, interleave: int | None = None, frame_size: int | None = None, stream_id: bytes | None = None
) -> Header:
    """Unless told otherwise, interleaves deeply enough to repair 512 wiped bytes, as far as the frame allows."""
    t, overhead = decoding_radius(code), HEADER_BYTES + RECORD_HEAD.size
    depth = (
        min(ceil_div(ceil_div(_USUAL_BURST_BITS - 1, code.symbol_bits) + 1, t), _USUAL_GROUP_BITS // code.block_bits)
        if t
        else 1
    )
    if frame_size is None:
        group = (interleave or depth) * code.message_bits // 8
        frame_size = min(max(_USUAL_FRAME_SIZE, group - overhead), MAX_FRAME_SIZE)
    if interleave is None:
        blocks = ceil_div(8 * (overhead + frame_size), code.message_bits)
        # Equal groups leave little padding, and multiples of 8 interleave fastest.
        interleave = 8 * ceil_div(blocks, 8 * max(1, blocks // depth)) if t else 1
    if isinstance(code, LinearCode):
        rows = b"".join(
            (row << -code.n % 8).to_bytes(ceil_div(code.n, 8)) for row in (*code.generator_rows, code.offset_row)
        )
    else:
        rows = code.spec.encode()
    header = Header(stream_id or secrets.token_bytes(8), code, interleave, frame_size, 1, zlib.compress(rows, 9, -15))
    return replace(header, copies=_copies(t / code.block_bits, header.burst_bits))


def _copies(error_rate: float, burst_bits: int) -> int:
    """Enough that a card outlasts the densest errors and the longest burst that the frames can."""
    p = min(max(error_rate, 0.02), 0.47)
    # By Chernoff's bound, this many voters get a whole card wrong less than once in a million.
    voters = 1 << math.ceil(math.log2(2 * math.log(CARD_BITS * 1e6) / -math.log(4 * p * (1 - p))))
    # The reader's windows overlap by half, so a run of 1.5 windows always holds a whole one.
    return 2 + max(3 * voters // 2, 3 * voters // 4 + ceil_div(burst_bits, CARD_BITS))


def read_header(chunks: Iterator[bytes]) -> tuple[Header, Iterator[bytes]]:
    """The first readable header, and the whole input again, since frames may come before it."""
    reader, read, scanned, last_news = CardReader(), [], 0, 0
    found: dict[int, dict[int, bytes]] = {}
    for chunk in chunks:
        read.append(chunk)
        while chunk:
            # Small steps at first, so that a faint header wins over a clear one that follows it.
            step = min(1024 + scanned // 8, 1 << 18, len(chunk))
            piece, chunk, scanned = chunk[:step], chunk[step:], scanned + step
            for card in reader.feed(piece):
                cards = found.setdefault(card.total, {})
                if card.number not in cards:
                    cards[card.number], last_news = card.chunk, scanned
                if len(cards) == card.total:
                    return _parse(b"".join(cards[number] for number in sorted(cards))), _replay(read, chunks)
        if scanned - last_news > MAX_SCAN_BYTES or scanned > 2 * MAX_HEADER_BYTES:
            break
    if found:
        raise UncorrectableError("the stream's header is cut off or damaged beyond repair")
    cause = f"there is no readable header in its first {scanned} bytes" if scanned else "it is empty"
    raise CodingError(f"the input is not a fecd stream: {cause}")


def _replay(read: list[bytes], rest: Iterator[bytes]) -> Iterator[bytes]:
    read.reverse()
    return itertools.chain((read.pop() for _ in range(len(read))), rest)


def _parse(definition: bytes) -> Header:
    stream_id, n, k, interleave, frame_size, copies = _FIELDS.unpack_from(definition)
    width, inflater, deflated = ceil_div(n, 8), zlib.decompressobj(-15), definition[_FIELDS.size :]
    try:
        if n == k == 0:
            code = parse_code(inflater.decompress(deflated, 2 * limits.MAX_BLOCK_BITS).decode(errors="replace"))
            return Header(stream_id, code, interleave, frame_size, copies, deflated)
        check_range("n", n, k + 1, limits.MAX_LENGTH)
        rows = inflater.decompress(deflated, width * (k + 1) + 1)
        if len(rows) != width * (k + 1):
            raise CodingError("its matrix has the wrong size")
        *generator, offset = (int.from_bytes(rows[at : at + width]) >> -n % 8 for at in range(0, len(rows), width))
        return Header(stream_id, LinearCode(n, tuple(generator), offset), interleave, frame_size, copies, deflated)
    except (zlib.error, CodingError) as error:
        raise CodingError(f"the stream's header is not valid: {error}") from None
