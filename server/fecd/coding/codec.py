"""Encoding and decoding with no server."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fecd.coding.algebra import Bits
from fecd.coding.bit_arrays import BitsResult, as_bits, as_ratios, as_rows, decode_rows, warn_if_bits
from fecd.coding.checks import BytesLike, CodingError, as_bytes, limits
from fecd.coding.codes import BlockCode
from fecd.coding.decoders import WordDecoder, burst_length, decoding_radius, pick_decoder
from fecd.coding.frame_decoder import FrameDecoder
from fecd.coding.frame_encoder import FrameEncoder
from fecd.coding.frames import DecodeResult, Decoding, Framing, Layout, as_result
from fecd.coding.kernels import Kernel, TableCache, Tables, select_kernel
from fecd.coding.notation import parse_code

T = TypeVar("T")
_SHARED_CACHE = TableCache()


class Codec:
    """One code's encoder and decoder, with the client's options and results. Safe to share between threads.

    >>> codec = Codec("golay-24-12")
    >>> frame = bytearray(codec.encode(b"hello"))
    >>> frame[0] ^= 0b111
    >>> result = codec.decode(frame)
    >>> result.payload, result.bits_corrected
    (b'hello', 3)
    """

    def __init__(self, code: str | BlockCode, *, kernel: str | None = None) -> None:
        self.code = code if isinstance(code, BlockCode) else parse_code(code)
        self._kernel = select_kernel(kernel)
        # Checking options and finding tables would cost several times what a short frame does.
        self._encoder = _remembered(partial(make_encoder, self.code, self._kernel))
        self._decoder = _remembered(partial(make_decoder, self.code, self._kernel))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Codec, kernel=self._kernel.name), (self.code,)

    @property
    def decoder(self) -> str:
        """`table`, `search`, `algebraic`, `majority` or `partial-table`."""
        return pick_decoder(self.code).name

    @property
    def radius(self) -> int:
        """The errors in a block, in symbols, that are always corrected."""
        return decoding_radius(self.code)

    @property
    def burst_length(self) -> int:
        """The longest burst in a block, in bits, that `mode="burst"` always corrects."""
        return burst_length(self.code)

    @property
    def symbol_bits(self) -> int:
        return self.code.symbol_bits

    def frame_size(self, payload_size: int, *, raw: bool = False, interleave: int = 1, align: bool = False) -> int:
        """The length of the frame that `encode` makes of a payload of this length."""
        return Layout.of(self.code, Framing(raw, interleave, align=align)).frame_size(payload_size)

    def encode(
        self,
        payload: BytesLike,
        *,
        raw: bool = False,
        interleave: int = 1,
        bits: int | None = None,
        bit_order: str = "msb",
        align: bool = False,
    ) -> bytes:
        encoder = self._encoder(raw, interleave, bits, bit_order, align)
        if not isinstance(payload, bytes):
            warn_if_bits(payload)
            payload = as_bytes(payload, "payload")
        return encoder.encode_one(payload)

    def decode(
        self,
        frame: BytesLike,
        *,
        raw: bool = False,
        interleave: int = 1,
        size: int | None = None,
        bits: int | None = None,
        mode: str = "bounded",
        radius: int | None = None,
        erasures: BytesLike | None = None,
        details: bool = False,
        bit_order: str = "msb",
        align: bool = False,
    ) -> DecodeResult:
        decoder = self._decoder(raw, interleave, size, bits, bit_order, align, mode, radius, details)
        if decoder.is_plain and erasures is None and isinstance(frame, bytes) and len(frame) <= limits.MAX_FRAME_BYTES:
            return as_result(decoder.decode_plain(frame))
        mask = b"" if erasures is None else as_bytes(erasures, "erasure mask")
        return decoder.decode_one(as_bytes(frame, "frame"), mask).result()

    def decode_soft(
        self,
        llrs: Sequence[float] | NDArray[Any] | bytes,
        *,
        raw: bool = False,
        interleave: int = 1,
        size: int | None = None,
        bits: int | None = None,
        mode: str = "bounded",
        details: bool = False,
        bit_order: str = "msb",
        align: bool = False,
    ) -> DecodeResult:
        """Decodes one log-likelihood ratio for each bit of a frame. Positive means 0."""
        decoder = self._decoder(raw, interleave, size, bits, bit_order, align, mode, None, details)
        return decoder.decode_soft(as_ratios(llrs).ravel()).result()

    def encode_bits(self, messages: ArrayLike) -> Bits:
        """An array of 0 and 1 with the shape (..., k) gives one of (..., n).

        >>> Codec("hamming-7-4").encode_bits([[1, 0, 1, 1]]).tolist()
        [[1, 0, 1, 1, 0, 1, 0]]
        """
        bits, tables = as_bits(messages, self.code.message_bits, "messages"), _tables(self.code, self._kernel, "detect")
        rows, step = bits.reshape(-1, tables.k), 8 * limits.MAX_FRAME_BYTES // tables.n
        words = [
            WordDecoder(self._kernel, tables).encode(rows[start : start + step])
            for start in range(0, len(rows) or 1, step)
        ]
        return np.concatenate(words).reshape(*bits.shape[:-1], tables.n)

    def decode_bits(
        self,
        words: ArrayLike,
        *,
        soft: bool = False,
        erasures: ArrayLike | None = None,
        mode: str = "bounded",
        radius: int | None = None,
    ) -> BitsResult:
        """Decodes an array of the shape (..., n): bits, or with `soft`, ratios in which positive means 0."""
        decoder, n, k = (
            self._decoder(True, 1, None, None, "msb", False, mode, radius, False),
            self.code.block_bits,
            self.code.message_bits,
        )
        if soft:
            if erasures is not None:
                raise CodingError("soft input takes no erasures; give an erased bit the ratio 0")
            ratios = as_ratios(as_rows(words, n, "ratios"))
            decoder.check_ratios(ratios)
            return decode_rows(ratios.shape, k, lambda rows: decoder.soft_blocks(ratios.reshape(-1, n)[rows]))
        bits = as_bits(words, n, "words", "; for log-likelihood ratios, give soft=True")
        erased = np.zeros_like(bits) if erasures is None else as_bits(erasures, n, "erasures")
        if erased.shape != bits.shape:
            raise CodingError(f"the erasures have the shape {erased.shape}, but the words {bits.shape}")
        flat, unknown = bits.reshape(-1, n), erased.reshape(-1, n).astype(bool)
        return decode_rows(bits.shape, k, lambda rows: decoder.hard_blocks(flat[rows], unknown[rows]))


def make_encoder(
    code: BlockCode,
    kernel: Kernel,
    raw: bool = False,
    interleave: int = 1,
    bits: int | None = None,
    bit_order: str = "msb",
    align: bool = False,
) -> FrameEncoder:
    return FrameEncoder(kernel, _tables(code, kernel, "detect"), Framing(raw, interleave, None, bits, bit_order, align))


def make_decoder(
    code: BlockCode,
    kernel: Kernel,
    raw: bool = False,
    interleave: int = 1,
    size: int | None = None,
    bits: int | None = None,
    bit_order: str = "msb",
    align: bool = False,
    mode: str = "bounded",
    radius: int | None = None,
    details: bool = False,
) -> FrameDecoder:
    framing, decoding = Framing(raw, interleave, size, bits, bit_order, align), Decoding(mode, radius, details)
    return FrameDecoder(code, kernel, _tables(code, kernel, mode), framing, decoding)


def _tables(code: BlockCode, kernel: Kernel, mode: str) -> Tables:
    return _SHARED_CACHE.request(code, kernel, pick_decoder(code, mode)).result()


def _remembered(make: Callable[..., T]) -> Callable[..., T]:
    cached = lru_cache(16, typed=True)(make)

    def find(*options: Any) -> T:
        try:
            return cached(*options)
        except TypeError:  # an option that cannot be hashed, which `make` refuses in better words
            return make(*options)

    return find
