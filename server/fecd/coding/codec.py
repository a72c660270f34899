"""Encoding and decoding with no server."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple
from functools import lru_cache, partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fecd.coding.algebra import Bits
from fecd.coding.batches import decode_all, encode_all
from fecd.coding.bit_arrays import BitsResult, as_bits, as_rows, as_soft_values, decode_rows
from fecd.coding.checks import BytesLike, CodingError, as_bytes, limits
from fecd.coding.codes import BlockCode
from fecd.coding.decoders import WordDecoder, burst_length, decoding_radius, pick_decoder
from fecd.coding.frame_decoder import FrameDecoder
from fecd.coding.frame_encoder import FrameEncoder
from fecd.coding.frames import DecodeResult, Decoding, Framing, Layout
from fecd.coding.kernels import Kernel, TableCache, Tables, select_kernel
from fecd.coding.notation import parse_code
from fecd.values import (
    BitOrder,
    Columns,
    DecodeResults,
    Mode,
    Tail,
    decode_result,
    erased_mask,
    warn_if_bits,
)

T = TypeVar("T")
_SHARED_CACHE = TableCache()
_CODERS_KEPT = 16
_BARE_WORDS = astuple(Framing(raw=True))


class Codec:
    """One code's encoder and decoder, with the client's options and results. Threads may share it.

    >>> codec = Codec("golay-24-12")
    >>> frame = bytearray(codec.encode(b"hello"))
    >>> frame[0] ^= 0b111
    >>> result = codec.decode(frame)
    >>> result.payload, result.bits_corrected
    (b'hello', 3)
    """

    def __init__(self, code: str | BlockCode, *, kernel: str | None = None) -> None:
        """Makes the codec of a code.

        `code` is a name, a spec or a code. `kernel` is one of `available_kernels()`.

        Raises:
            UnknownCodeError: No built-in code has this name.
            CodingError: The spec is bad, or the kernel is not available.
        """
        self.code = code if isinstance(code, BlockCode) else parse_code(code)
        self._kernel = select_kernel(kernel)
        # Checking the options and finding the tables would cost several times what a short frame does.
        self._encoder = _remembered(partial(_encoder_for, self.code, self._kernel))
        self._decoder = _remembered(partial(_decoder_for, self.code, self._kernel))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Codec, kernel=self._kernel.name), (self.code,)

    @property
    def decoder(self) -> str:
        """The decoding method: `table`, `search`, `algebraic`, `majority`, `product`, `viterbi` or `partial-table`."""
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
        """The bits in a symbol: 1, unless it is a Reed-Solomon code."""
        return self.code.symbol_bits

    def frame_size(
        self,
        payload_size: int,
        *,
        raw: bool = False,
        interleave: int = 1,
        align: bool = False,
        deal: bool = False,
        tail: Tail = "pad",
    ) -> int:
        """The length of the frame that `encode` makes of a payload of this length."""
        layout = Layout.of(self.code, Framing(raw, interleave, align=align, deal=deal, tail=tail))
        return layout.frame_size(int(payload_size))

    def encode(
        self,
        payload: BytesLike,
        *,
        raw: bool = False,
        interleave: int = 1,
        bits: int | None = None,
        bit_order: BitOrder = "msb",
        align: bool = False,
        deal: bool = False,
        tail: Tail = "pad",
    ) -> bytes:
        """The frame for a payload.

        Args:
            payload: Any buffer, taken as its bytes.
            raw: Give bare codewords, with no length or CRC.
            interleave: Spread this many codewords over each other, against bursts.
            bits: A raw payload's length in bits.
            bit_order: Whether the first bit of a raw byte is its `msb` or its `lsb`.
            align: Start each codeword of a raw frame on a byte.
            deal: With `interleave`, deal a raw payload's symbols to the words in turn, so that it
                stays in order on the wire.
            tail: Whether to `pad` a raw frame's last block, or to `shorten` it to fit.

        Raises:
            CodingError: An option is bad, or the options do not go together.
            LimitError: The frame would pass 16 MiB.

        >>> Codec("hamming-8-4").encode(b"\\x0f", raw=True).hex()
        '00ff'
        """
        encoder = self._encoder(raw, interleave, None, bits, bit_order, align, deal, tail)
        if not isinstance(payload, bytes):
            warn_if_bits(payload, stacklevel=2)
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
        mode: Mode = "bounded",
        radius: int | None = None,
        erasures: BytesLike | None = None,
        erased: Iterable[int] | None = None,
        details: bool = False,
        bit_order: BitOrder = "msb",
        align: bool = False,
        deal: bool = False,
        tail: Tail = "pad",
    ) -> DecodeResult:
        """Decodes a frame. Damage is a result, not an error.

        `raw`, `interleave`, `bits`, `bit_order`, `align`, `deal` and `tail` must be those that made
        the frame.

        Args:
            frame: Bytes, or an array of uint8. An array whose values are not its bytes is refused.
            size: A raw payload's length in bytes, so that padding is dropped.
            mode: `bounded` corrects what is certain, `complete` always takes a nearest codeword,
                `detect` corrects nothing, and `burst` corrects one burst in each block.
            radius: Correct no more errors than this in a block.
            erasures: A bit mask as long as the frame, with 1 for each unknown bit.
            erased: In place of that mask, the positions of the frame's unknown bytes, from 0.
            details: Report on each block.

        Raises:
            CodingError: An option is bad, or does not fit the frame.
            LimitError: The frame passes 16 MiB, or the code is too large for this mode.

        >>> result = Codec("hamming-8-4").decode(b"\\x01\\xfc", raw=True)
        >>> result.outcome, result.corrected, result.uncorrectable
        ('uncorrectable', 1, 1)
        """
        decoder = self._decoder(
            raw, interleave, size, bits, bit_order, align, deal, tail, mode, radius, details
        )
        is_usual = decoder.is_plain and erasures is None and erased is None
        if is_usual and isinstance(frame, bytes) and len(frame) <= limits.MAX_FRAME_BYTES:
            return decode_result(*decoder.decode_plain(frame))
        data = as_bytes(frame, "frame")
        if erased is not None:
            erasures = erased_mask(erased, len(data), erasures)
        mask = b"" if erasures is None else as_bytes(erasures, "erasure mask")
        return decoder.decode_one(data, mask).result()

    def encode_many(
        self,
        payloads: Iterable[BytesLike],
        *,
        raw: bool = False,
        interleave: int = 1,
        bits: int | None = None,
        bit_order: BitOrder = "msb",
        align: bool = False,
        deal: bool = False,
        tail: Tail = "pad",
    ) -> list[bytes]:
        """A frame for each payload. For short ones it is several times faster than a loop.

        The options and the errors are those of `encode`.
        """
        return encode_all(
            self._encoder(raw, interleave, None, bits, bit_order, align, deal, tail), payloads
        )

    def decode_many(
        self,
        frames: Iterable[BytesLike],
        *,
        raw: bool = False,
        interleave: int = 1,
        size: int | None = None,
        bits: int | None = None,
        mode: Mode = "bounded",
        radius: int | None = None,
        erasures: Iterable[BytesLike | None] | None = None,
        erased: Iterable[Iterable[int] | None] | None = None,
        details: bool = False,
        bit_order: BitOrder = "msb",
        align: bool = False,
        deal: bool = False,
        tail: Tail = "pad",
    ) -> DecodeResults:
        """The results of many frames, as columns. `erasures` has a mask, or None, for each frame.

        In its place, `erased` has a list of byte positions, or None, for each frame. The other
        options, and the errors, are those of `decode`.

        >>> codec = Codec("golay-24-12")
        >>> results = codec.decode_many(codec.encode_many([b"one", b"two"]))
        >>> results.payloads, results.bits_corrected
        ([b'one', b'two'], [0, 0])
        """
        return decode_all(
            self._decoder(
                raw, interleave, size, bits, bit_order, align, deal, tail, mode, radius, details
            ),
            frames,
            erasures,
            erased,
        )

    def decode_soft(
        self,
        llrs: Sequence[float] | NDArray[Any] | bytes,
        *,
        raw: bool = False,
        interleave: int = 1,
        size: int | None = None,
        bits: int | None = None,
        mode: Mode = "bounded",
        details: bool = False,
        bit_order: BitOrder = "msb",
        align: bool = False,
        deal: bool = False,
        tail: Tail = "pad",
    ) -> DecodeResult:
        """Decodes one log-likelihood ratio for each bit of a frame. Positive means 0.

        The options and the errors are those of `decode`. An array of int8 may have any scale.
        Bytes are read as little-endian float32.
        """
        decoder = self._decoder(
            raw, interleave, size, bits, bit_order, align, deal, tail, mode, None, details
        )
        return decoder.decode_ratios(as_soft_values(llrs).ravel()).result()

    def decode_soft_many(
        self,
        frames: Iterable[Sequence[float] | NDArray[Any] | bytes],
        *,
        raw: bool = False,
        interleave: int = 1,
        size: int | None = None,
        bits: int | None = None,
        mode: Mode = "bounded",
        bit_order: BitOrder = "msb",
        align: bool = False,
        deal: bool = False,
        tail: Tail = "pad",
    ) -> DecodeResults:
        """The results of many frames' ratios, as columns. For short ones it is far faster than a loop.

        The options and the errors are those of `decode_soft`.
        """
        decoder = self._decoder(
            raw, interleave, size, bits, bit_order, align, deal, tail, mode, None, False
        )
        # Each is copied as it comes, since an iterator may fill one array again and again.
        ratios = [as_soft_values(each).flatten() for each in frames]
        return DecodeResults(Columns.of([each.frame for each in decoder.decode_ratios_of(ratios)]))

    def encode_bits(self, messages: ArrayLike) -> Bits:
        """An array of 0 and 1 with the shape (..., k) gives one of (..., n).

        >>> Codec("hamming-7-4").encode_bits([[1, 0, 1, 1]]).tolist()
        [[1, 0, 1, 1, 0, 1, 0]]
        """
        bits = as_bits(messages, self.code.message_bits, "messages")
        tables = _tables(self.code, self._kernel, "detect")
        encode = WordDecoder(self._kernel, tables).encode
        rows = bits.reshape(-1, tables.k)
        step = 8 * limits.MAX_FRAME_BYTES // tables.n
        words = [encode(rows[start : start + step]) for start in range(0, len(rows) or 1, step)]
        return np.concatenate(words).reshape(*bits.shape[:-1], tables.n)

    def decode_bits(
        self,
        words: ArrayLike,
        *,
        soft: bool = False,
        erasures: ArrayLike | None = None,
        mode: Mode = "bounded",
        radius: int | None = None,
    ) -> BitsResult:
        """Decodes an array of the shape (..., n), with one word on its last axis.

        It holds bits, or with `soft`, ratios in which positive means 0. `erasures` has the same
        shape, with 1 for each unknown bit. `mode`, `radius` and the errors are those of `decode`.
        """
        decoder = self._decoder(*_BARE_WORDS, mode, radius, False)
        n = self.code.block_bits
        k = self.code.message_bits
        if soft:
            if erasures is not None:
                raise CodingError("soft input takes no erasures; give an erased bit the ratio 0")
            ratios = as_soft_values(as_rows(words, n, "ratios"))
            decoder.check_ratios(ratios)
            return decode_rows(
                ratios.shape, k, lambda rows: decoder.soft_blocks(ratios.reshape(-1, n)[rows])
            )
        bits = as_bits(words, n, "words", "; for log-likelihood ratios, give soft=True")
        erased = np.zeros_like(bits) if erasures is None else as_bits(erasures, n, "erasures")
        if erased.shape != bits.shape:
            raise CodingError(
                f"the erasures have the shape {erased.shape}, but the words {bits.shape}"
            )
        flat = bits.reshape(-1, n)
        unknown = erased.reshape(-1, n).astype(bool)
        return decode_rows(
            bits.shape, k, lambda rows: decoder.hard_blocks(flat[rows], unknown[rows])
        )


def make_encoder(code: BlockCode, kernel: Kernel, framing: Framing) -> FrameEncoder:
    """An encoder whose tables come from this process's shared cache."""
    return FrameEncoder(kernel, _tables(code, kernel, "detect"), framing)


def make_decoder(
    code: BlockCode, kernel: Kernel, framing: Framing, decoding: Decoding
) -> FrameDecoder:
    """A decoder whose tables come from this process's shared cache."""
    return FrameDecoder(code, kernel, _tables(code, kernel, decoding.mode), framing, decoding)


def _tables(code: BlockCode, kernel: Kernel, mode: str) -> Tables:
    return _SHARED_CACHE.request(code, kernel, pick_decoder(code, mode)).result()


def _encoder_for(code: BlockCode, kernel: Kernel, *framing: Any) -> FrameEncoder:
    return make_encoder(code, kernel, Framing(*framing))


def _decoder_for(code: BlockCode, kernel: Kernel, *options: Any) -> FrameDecoder:
    """The options are the fields of a `Framing` and then of a `Decoding`: one flat key for a cache."""
    *framing, mode, radius, details = options
    return make_decoder(code, kernel, Framing(*framing), Decoding(mode, radius, details))


def _remembered(make: Callable[..., T]) -> Callable[..., T]:
    cached = lru_cache(_CODERS_KEPT, typed=True)(make)

    def find(*options: Any) -> T:
        try:
            return cached(*options)
        except TypeError:  # an option that cannot be hashed, which `make` refuses in better words
            return make(*options)

    return find
