"""Encoding and decoding with no server."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.checks import BytesLike, CodingError, as_bytes
from fecd.coding.codes import BlockCode
from fecd.coding.decoders import DETECT, burst_length, decoding_radius, pick_decoder
from fecd.coding.frame_decoder import FrameDecoder
from fecd.coding.frame_encoder import FrameEncoder
from fecd.coding.frames import DecodeResult, Decoding, Framing, Layout
from fecd.coding.kernels import TableCache, select_kernel
from fecd.coding.notation import parse_code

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

    def frame_size(self, payload_size: int, *, raw: bool = False, interleave: int = 1) -> int:
        """The length of the frame that `encode` makes of a payload of this length."""
        return Layout.of(self.code, Framing(raw, interleave)).frame_size(payload_size)

    def encode(self, payload: BytesLike, *, raw: bool = False, interleave: int = 1, bits: int | None = None) -> bytes:
        tables = _SHARED_CACHE.request(self.code, self._kernel, DETECT).result()
        encoder = FrameEncoder(self._kernel, tables, Framing(raw, interleave, bits=bits))
        data = as_bytes(payload, "payload")
        encoder.check(len(data))
        return encoder.encode([data])[0]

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
    ) -> DecodeResult:
        decoder = self._decoder(Framing(raw, interleave, size, bits), Decoding(mode, radius, details))
        mask = b"" if erasures is None else as_bytes(erasures, "erasure mask")
        return decoder.decode_one(as_bytes(frame, "frame"), mask).result()

    def decode_soft(
        self,
        llrs: Sequence[float] | NDArray[Any],
        *,
        raw: bool = False,
        interleave: int = 1,
        size: int | None = None,
        bits: int | None = None,
        mode: str = "bounded",
        details: bool = False,
    ) -> DecodeResult:
        """Decodes one log-likelihood ratio for each bit of a frame. Positive means 0."""
        decoder = self._decoder(Framing(raw, interleave, size, bits), Decoding(mode, None, details))
        try:
            with np.errstate(over="ignore"):  # single precision, as on the wire
                ratios = np.asarray(llrs).astype(np.float32, casting="same_kind").ravel()
        except (TypeError, ValueError):
            raise CodingError(f"llrs must be a sequence of numbers, not this {type(llrs).__name__}") from None
        return decoder.decode_soft(ratios).result()

    def _decoder(self, framing: Framing, decoding: Decoding) -> FrameDecoder:
        tables = _SHARED_CACHE.request(self.code, self._kernel, pick_decoder(self.code, decoding.mode)).result()
        return FrameDecoder(self.code, self._kernel, tables, framing, decoding)
