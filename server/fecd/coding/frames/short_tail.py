"""Raw frames whose last group is sent short, as reedsolo's last block and CCSDS's virtual fill are.

Zeros stand before what is left of the payload, so that it fills the group, and are not sent:

    payload   [ whole groups ]        [ rest ]
    coded     [ whole groups ][ zeros | rest | checks ]
    sent      [ whole groups ]        [ rest | checks ]

The code has its message first, and an interleaved group is dealt. So the zeros are one run, both in
the payload and in the frame, and the whole code's tables serve for a tail of any length.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Flags, ceil_div, first_bits, pack, unpack
from fecd.coding.checks import CodingError
from fecd.coding.frames.frame_format import Layout
from fecd.coding.frames.options import Framing
from fecd.values import BlockDetail


def check_tail(*, is_message_first: bool) -> None:
    """Raises CodingError unless a code's last block can be sent short."""
    if not is_message_first:
        raise CodingError(
            "a shortened tail needs a code whose words start with their message, "
            "such as .standard_form() gives"
        )


@dataclass(frozen=True)
class ShortTail:
    """Converts one frame, of `payload_bits`, to and from the padded frame that has its zeros.

    All bytes here are high bit first.
    """

    layout: Layout
    payload_bits: int

    @property
    def blocks(self) -> int:
        """The blocks in the frame."""
        return self.layout.blocks_for(self.payload_bits)

    @property
    def zeros(self) -> int:
        """The bits that are not sent."""
        return self.blocks * self.layout.k - self.payload_bits

    @property
    def whole_blocks(self) -> int:
        """The blocks before the short group."""
        return self.blocks - self.layout.framing.interleave if self.zeros else self.blocks

    @property
    def padded_framing(self) -> Framing:
        """The framing of the padded frame."""
        bits = self.blocks * self.layout.k
        return replace(self.layout.framing, tail="pad", bit_order="msb", size=None, bits=bits)

    def pad_payload(self, payload: bytes) -> bytes:
        """The payload with its zeros."""
        start = self.whole_blocks * self.layout.k
        return _inserted(payload, self.payload_bits, start, np.zeros(self.zeros, np.uint8))

    def trim_payload(self, padded: bytes) -> bytes:
        """The payload without its zeros."""
        start = self.whole_blocks * self.layout.k
        return _removed(padded, self.blocks * self.layout.k, start, self.zeros)

    def pad_frame(self, frame: bytes, offset: Bits) -> bytes:
        """A frame or its erasure mask, with the start of the word `offset` where the zeros were."""
        start = self.whole_blocks * self.layout.n
        sent_bits = self.layout.shortened_bits(self.payload_bits)
        return _inserted(frame, sent_bits, start, self._unsent(offset))

    def trim_frame(self, padded: bytes) -> bytes:
        """The frame as it is sent."""
        start = self.whole_blocks * self.layout.n
        return _removed(padded, self.blocks * self.layout.n, start, self.zeros)

    def pad_ratios(self, llrs: NDArray[Any], offset: Bits) -> NDArray[Any]:
        """The ratios, with certainty about the bits that were not sent."""
        start = self.whole_blocks * self.layout.n
        end = self.layout.shortened_bits(self.payload_bits)
        certain = np.where(self._unsent(offset), -np.inf, np.inf).astype(llrs.dtype)
        return np.concatenate([llrs[:start], certain, llrs[start:end]])

    def has_its_zeros(self, padded_payload: bytes) -> bool:
        """Whether decoding left all the zeros as they are."""
        start = self.whole_blocks * self.layout.k
        return not _bits_from(padded_payload, start)[: self.zeros].any()

    def last_words(self, padded: bytes) -> Bits:
        """The short group of a padded frame or mask, with one word in each row."""
        bits = _bits_from(padded, self.whole_blocks * self.layout.n)
        return self.layout.from_wire_order(bits, self.layout.framing.interleave)

    def unsent_places(self) -> Flags:
        """Which bits of each of those words were not sent."""
        depth = self.layout.framing.interleave
        on_the_wire = np.zeros(depth * self.layout.n, bool)
        on_the_wire[: self.zeros] = True
        return self.layout.from_wire_order(on_the_wire, depth)

    def with_last_messages(self, padded_payload: bytes, messages: Bits) -> bytes:
        """The padded payload, with these messages for the short group."""
        start = self.whole_blocks * self.layout.k
        by_symbol = messages.reshape(len(messages), -1, self.layout.symbol_bits)
        dealt = by_symbol.swapaxes(0, 1).ravel()
        return _inserted(first_bits(padded_payload, start), start, start, dealt)

    def renumbered(self, details: tuple[BlockDetail, ...]) -> tuple[BlockDetail, ...]:
        """The padded frame's details, with positions counted from each block's first bit as sent."""
        if not (details and self.zeros):
            return details
        skipped = self.unsent_places().sum(axis=1).tolist()
        short = [
            BlockDetail(detail.outcome, tuple(position - zeros for position in detail.positions))
            for detail, zeros in zip(details[self.whole_blocks :], skipped, strict=True)
        ]
        return (*details[: self.whole_blocks], *short)

    def _unsent(self, word: Bits) -> Bits:
        """The bits that are not sent, in the order of the wire, if each of the group is this word."""
        width = self.layout.symbol_bits
        depth = self.layout.framing.interleave
        symbols = word.reshape(-1, width)[: ceil_div(self.zeros, depth * width)]
        return symbols.repeat(depth, axis=0).ravel()[: self.zeros]


def _bits_from(data: bytes, start: int) -> Bits:
    return unpack(data[start // 8 :])[start % 8 :]


def _inserted(data: bytes, length: int, start: int, added: Bits) -> bytes:
    """The first `length` bits, with more before bit `start`."""
    whole, lead = divmod(start, 8)
    bits = unpack(data[whole:])[: length - 8 * whole]
    return bytes(data[:whole]) + pack(np.concatenate([bits[:lead], added, bits[lead:]]))


def _removed(data: bytes, length: int, start: int, count: int) -> bytes:
    """The first `length` bits, without `count` of them from bit `start`."""
    whole, lead = divmod(start, 8)
    bits = unpack(data[whole:])[: length - 8 * whole]
    return data[:whole] + pack(np.concatenate([bits[:lead], bits[lead + count :]]))
