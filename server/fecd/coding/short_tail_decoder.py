"""Decodes a raw frame whose last block was sent short, as a whole one with its zeros put back."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Flags, ceil_div, first_bits
from fecd.coding.checks import CodingError, limits
from fecd.coding.decoders import Blocks, WordDecoder
from fecd.coding.frames import (
    UNCORRECTABLE,
    BlockDetail,
    Decoded,
    Decoding,
    Framing,
    Layout,
    Repacking,
    ShortTail,
)


class _WholeDecoder(Protocol):
    """A `FrameDecoder`, as far as it is needed here."""

    decoding: Decoding

    def decode_one(self, frame: bytes, erasures: bytes) -> Decoded: ...

    def decode_ratios(self, llrs: NDArray[Any]) -> Decoded: ...

    def hard_blocks(self, words: Bits, erased: Flags) -> Blocks: ...


class ShortTailDecoder:
    """Decodes the frames of one layout. `in_framing` gives the decoder for a frame once it is whole."""

    def __init__(
        self, layout: Layout, words: WordDecoder, in_framing: Callable[[Framing], _WholeDecoder]
    ) -> None:
        self.layout = layout
        self._in_framing = in_framing
        self._in_order = Repacking(layout, words.kernel).in_order
        self._offset = words.encode(np.zeros((1, layout.k), np.uint8)).ravel()

    def check(self, frame_size: int) -> None:
        """Raises CodingError unless a frame of this size fits the options and the limits."""
        layout = self.layout
        stated = layout.framing.payload_bits
        if stated is not None and not layout.is_whole(frame_size):
            raise CodingError(
                f"with a shortened tail, the stated {stated} bits ({stated // 8} bytes) make a frame "
                f"of {ceil_div(layout.shortened_bits(stated), 8)} bytes, but this has {frame_size}"
            )
        padded_size = layout.padded_size(frame_size)
        limits.check_limit("its size before shortening", padded_size, limits.MAX_FRAME_BYTES)

    def decode(self, frame: bytes, erasures: bytes) -> Decoded:
        """Decodes a frame with a short tail, by putting its zeros back."""
        layout = self.layout
        payload_bits = layout.shortened_payload_bits(len(frame))
        whole_bits = layout.blocks_in(len(frame)) * layout.k
        tail = ShortTail(layout, whole_bits if payload_bits is None else payload_bits)

        padded = tail.pad_frame(self._in_order(frame), self._offset)
        mask = (
            tail.pad_frame(self._in_order(erasures), np.zeros_like(self._offset))
            if erasures
            else b""
        )
        whole = self._in_framing(tail.padded_framing)
        decoded = whole.decode_one(padded, mask)
        if not tail.has_its_zeros(decoded.frame.payload):
            decoded = self._fail_changed_zeros(decoded, tail, padded, mask)

        payload = tail.trim_payload(decoded.frame.payload)
        if payload_bits is None:  # no payload gives this size, so the last group was cut
            payload = first_bits(payload, whole_bits // 8 * 8)
            cut_blocks = ceil_div(8 * len(frame) - tail.blocks * layout.n, layout.n)
            decoded = decoded.with_cut_blocks(max(1, cut_blocks), detailed=whole.decoding.details)
        return Decoded(
            decoded.frame._replace(payload=self._in_order(payload)),
            tail.renumbered(decoded.details),
        )

    def _fail_changed_zeros(
        self, decoded: Decoded, tail: ShortTail, padded: bytes, mask: bytes
    ) -> Decoded:
        """Takes back each correction that changed a bit which was never sent, and fails its block."""
        words = tail.last_words(padded)
        erased = tail.last_words(mask or bytes(len(padded))).view(bool)
        blocks = self._in_framing(tail.padded_framing).hard_blocks(words, erased)
        is_wrong = np.asarray((blocks.flips & tail.unsent_places()).any(axis=1))
        as_received = (words ^ self._offset)[:, : self.layout.k]
        messages = np.where(is_wrong[:, None], as_received, blocks.messages)
        result = decoded.frame._replace(
            payload=tail.with_last_messages(decoded.frame.payload, messages),
            outcome=UNCORRECTABLE,
            uncorrectable=decoded.frame.uncorrectable + int(is_wrong.sum()),
            bits_corrected=decoded.frame.bits_corrected - int(blocks.flips[is_wrong].sum()),
        )
        details = list(decoded.details)
        if details:
            for row in np.flatnonzero(is_wrong):
                details[tail.whole_blocks + row] = BlockDetail("uncorrectable", ())
        return Decoded(result, tuple(details))

    def decode_ratios(self, llrs: NDArray[Any]) -> Decoded:
        """The zeros are put back as certain, so a block that would change one fails."""
        layout = self.layout
        payload_bits = layout.shortened_payload_bits(ceil_div(len(llrs), 8))
        if payload_bits is None or len(llrs) < layout.shortened_bits(payload_bits):
            raise CodingError(f"{len(llrs)} ratios do not fit this code with a shortened tail")
        tail = ShortTail(layout, payload_bits)
        padded = tail.pad_ratios(llrs.astype(np.float32, copy=False), self._offset)
        result, details = self._in_framing(tail.padded_framing).decode_ratios(padded)
        payload = self._in_order(tail.trim_payload(result.payload))
        return Decoded(result._replace(payload=payload), tail.renumbered(details))
