"""A message's body: its content, coded and interleaved.

The body is a raw frame. A Reed-Solomon code is first shortened, so that equal blocks just hold the
content. That is done here with the tables of the whole code, by putting back the symbols that
shortening leaves out.
"""

from collections.abc import Callable
from typing import NamedTuple

from fecd.coding import BlockCode, CodingError, FrameDecoder, FrameEncoder, make_decoder, parse_code
from fecd.coding.algebra import ceil_div
from fecd.coding.checks import check_count, check_limit, limits
from fecd.coding.frames import Decoding, FrameResult, Framing
from fecd.coding.kernels import Kernel, Tables, select_kernel
from fecd.framing.wire import CONTENT_OVERHEAD, MAX_PAYLOAD, START_BYTES

MAX_WIRE_BYTES = 8191  # so that 16 bits can count a message's bits
_MAX_PADDED_BYTES = 1 << 16
_BODY_NANOSECONDS = 2000
_BYTE_NANOSECONDS = 5


class BodyShape(NamedTuple):
    """The `blocks` of a body, each with `k` of its `n` symbols for the content, and its `size` in bytes."""

    blocks: int
    n: int
    k: int
    size: int


def body_shape(code: BlockCode, interleave: int, payload_size: int) -> BodyShape:
    """The shape of the body that carries a payload of this size."""
    symbols = ceil_div(8 * (payload_size + CONTENT_OVERHEAD), code.symbol_bits)
    blocks = ceil_div(symbols, code.k * interleave) * interleave
    k = code.k if code.symbol_bits == 1 else ceil_div(symbols, blocks)
    n = k + code.n - code.k
    return BodyShape(blocks, n, k, ceil_div(blocks * n * code.symbol_bits, 8))


def fits_a_line(code: BlockCode, interleave: int) -> bool:
    """Whether the longest message with this code and depth is within the limits."""
    try:
        _check_limits(code, interleave)
    except CodingError:
        return False
    return True


def _check_limits(code: BlockCode, interleave: int) -> None:
    longest = body_shape(code, interleave, MAX_PAYLOAD)
    check_limit("the longest message's size in bytes", START_BYTES + longest.size, MAX_WIRE_BYTES)
    padded_bytes = longest.blocks * code.block_bits // 8
    check_limit("the size of its blocks before shortening", padded_bytes, _MAX_PADDED_BYTES)


class BodyCoder:
    """Codes the bodies of one code and depth. `coder[size]` does those of one size of payload.

    Raises CodingError if the longest message would pass the limits.
    """

    def __init__(
        self,
        code: str | BlockCode,
        interleave: int,
        kernel: str | Kernel | None = None,
        tables: Tables | None = None,
    ) -> None:
        self.code = code if isinstance(code, BlockCode) else parse_code(code)
        interleave = check_count("interleave", interleave, 1, limits.MAX_INTERLEAVE)
        self.interleave = interleave
        _check_limits(self.code, interleave)

        self._kernel = select_kernel(kernel) if isinstance(kernel, str | None) else kernel
        self.tables = tables or make_decoder(self.code, self._kernel, Framing(), Decoding()).tables
        self._by_size: dict[int, SizedCoder] = {}

    def __getitem__(self, payload_size: int) -> "SizedCoder":
        coder = self._by_size.get(payload_size)
        if coder is None:
            coder = SizedCoder(self.code, self.interleave, payload_size, self._kernel, self.tables)
            self._by_size[payload_size] = coder
        return coder


class SizedCoder:
    """Codes the bodies of payloads of one size. `size` is that of a body.

    `decode_nanoseconds` is a rough worst case for one body. It is the same on every kernel, since
    it decides how slips are sought.
    """

    def __init__(
        self, code: BlockCode, depth: int, payload_size: int, kernel: Kernel, tables: Tables
    ) -> None:
        shape = body_shape(code, depth, payload_size)
        self.payload_size = payload_size
        self.size = shape.size
        self.block_bytes = ceil_div(shape.n * code.symbol_bits, 8)
        self.has_byte_symbols = code.symbol_bits >= 8
        framing = Framing(raw=True, interleave=depth, bits=shape.blocks * code.message_bits)
        self._encoder = FrameEncoder(kernel, tables, framing)
        self._decoder = FrameDecoder(code, kernel, tables, framing, Decoding())
        self.radius = self._decoder.radius
        reading = _BODY_NANOSECONDS + shape.size * _BYTE_NANOSECONDS
        self.decode_nanoseconds = reading + shape.blocks * tables.mend_nanoseconds

        # The symbols that shortening leaves out start each message, and each interleaved group.
        width = code.symbol_bits
        self._messages = _Shortening(shape.blocks, code.message_bits, shape.k * width)
        self._groups = _Shortening(
            shape.blocks // depth, depth * code.block_bits, depth * shape.n * width
        )
        self._content_padding = shape.blocks * shape.k * width - 8 * (
            payload_size + CONTENT_OVERHEAD
        )
        blank = self._groups.read(self._encoder.encode_one(self._messages.write(0)))
        kept = self._groups.spread(self._groups.all_kept)
        self._left_out = blank & ~kept  # zeros, but for an offset

        self.decode: Callable[[bytes], FrameResult] = self._decoder.decode_plain
        if shape.k < code.k:
            self.decode = lambda body: self._decoder.decode_plain(self._lengthened(body))
        self._is_shortened = shape.k < code.k

    def encode(self, content: bytes) -> bytes:
        """The body for these bytes."""
        messages = self._messages.spread(int.from_bytes(content) << self._content_padding)
        frame = self._encoder.encode_one(self._messages.write(messages))
        kept = self._groups.gather(self._groups.read(frame))
        return (kept << self._groups.kept_padding).to_bytes(self.size)

    def decode_many(self, bodies: list[bytes]) -> list[FrameResult]:
        """What `decode` gives for each."""
        return self._decoder.decode(
            list(map(self._lengthened, bodies)) if self._is_shortened else bodies
        )

    def content_of(self, result: FrameResult) -> int | None:
        """The content's bytes as one number, or None if the blocks cannot be those of a body."""
        if result.uncorrectable:
            return None
        messages = self._messages.read(result.payload)
        kept = self._messages.gather(messages)
        content = kept >> self._content_padding
        has_zero_padding = content.bit_count() == messages.bit_count()
        return content if has_zero_padding else None

    def _lengthened(self, body: bytes) -> bytes:
        groups = self._groups
        return groups.write(
            groups.spread(int.from_bytes(body) >> groups.kept_padding) | self._left_out
        )


class _Shortening:
    """`count` fields of `whole` bits, end to end in one number, of which the last `kept` bits are sent."""

    def __init__(self, count: int, whole: int, kept: int) -> None:
        self._count = count
        self._whole = whole
        self._kept = kept
        self._mask = (1 << kept) - 1
        self._size = ceil_div(count * whole, 8)
        self._padding = -count * whole % 8
        self.kept_padding = -count * kept % 8
        self.all_kept = (1 << (count * kept)) - 1

    def read(self, data: bytes) -> int:
        return int.from_bytes(data) >> self._padding

    def write(self, fields: int) -> bytes:
        return (fields << self._padding).to_bytes(self._size)

    def gather(self, fields: int) -> int:
        return self._move(fields, self._whole, self._kept)

    def spread(self, fields: int) -> int:
        return self._move(fields, self._kept, self._whole)

    def _move(self, fields: int, old_step: int, new_step: int) -> int:
        if old_step == new_step:
            return fields
        if self._count == 1:
            return fields & self._mask
        return sum(
            ((fields >> (place * old_step)) & self._mask) << (place * new_step)
            for place in range(self._count)
        )
