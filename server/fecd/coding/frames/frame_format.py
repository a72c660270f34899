"""The frame formats of docs/formats.md, on arrays of bits. native/blocks/frames.c has them in C."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from fecd.coding.algebra import Bits, ceil_div, pack, unpack
from fecd.coding.codes import BlockCode
from fecd.coding.frames.options import Framing
from fecd.coding.frames.results import CLEAN, CORRECTED, MISCORRECTED, UNCORRECTABLE, FrameResult

HEADER_BYTES = 8
FRAME_VERSION = 1


def _header(payload: bytes) -> bytes:
    """A checked frame starts with its version, its payload's length, and the CRC of all three."""
    fields = bytes([FRAME_VERSION]) + len(payload).to_bytes(3)
    return fields + zlib.crc32(payload, zlib.crc32(fields)).to_bytes(4)


@dataclass(frozen=True)
class Layout:
    """Where a code's blocks lie in a frame. n and k are in bits."""

    n: int
    k: int
    framing: Framing
    symbol_bits: int = 1

    @classmethod
    def of(cls, code: BlockCode, framing: Framing) -> "Layout":
        """The layout of this code in this framing."""
        return cls(code.block_bits, code.message_bits, framing, code.symbol_bits)

    @cached_property
    def native_framing(self) -> tuple[bool, int, int]:
        """As the C kernel takes it: whether checked, the interleaving, and the stated bits or -1."""
        bits = self.framing.payload_bits
        return not self.framing.raw, self.framing.interleave, -1 if bits is None else bits

    @property
    def stride(self) -> int:
        """The bits from the start of one codeword to that of the next."""
        return 8 * ceil_div(self.n, 8) if self.framing.align else self.n

    def blocks_for(self, message_bits: int) -> int:
        """The blocks, in whole interleaved groups, that hold this many bits."""
        depth = self.framing.interleave
        return ceil_div(message_bits, self.k * depth) * depth

    def coded_size(self, blocks: int) -> int:
        """The bytes that this many codewords take."""
        return ceil_div(blocks * self.stride, 8)

    def blocks_to_encode(self, payload_size: int) -> int:
        """The blocks in the frame of a payload of this size."""
        framing = self.framing
        if framing.payload_bits is not None:
            return self.blocks_for(framing.payload_bits)
        framed_size = payload_size if framing.raw else payload_size + HEADER_BYTES
        blocks = self.blocks_for(8 * framed_size)
        if framing.raw and framing.interleave == 1:
            return blocks
        return self.blocks_in(self.coded_size(blocks))  # as many as a decoder will see

    def frame_size(self, payload_size: int) -> int:
        """The bytes in the frame of a payload of this size."""
        if self.framing.has_short_tail:
            return ceil_div(self.shortened_bits(self.bits_to_encode(payload_size)), 8)
        return self.coded_size(self.blocks_to_encode(payload_size))

    def bits_to_encode(self, payload_size: int) -> int:
        """The bits of a raw payload of this size that are sent."""
        stated = self.framing.payload_bits
        return 8 * payload_size if stated is None else stated

    def shortened_bits(self, payload_bits: int) -> int:
        """The bits in a frame with a short tail: the payload's, and the checks of every block."""
        return payload_bits + self.blocks_for(payload_bits) * (self.n - self.k)

    def shortened_payload_bits(self, frame_size: int) -> int | None:
        """The payload bits in a frame with a short tail, or None if no payload gives this size."""
        bits = self.framing.payload_bits
        if bits is None:
            depth = self.framing.interleave
            groups, rest = divmod(8 * frame_size, depth * self.n)
            room = groups * depth * self.k + max(0, rest - depth * (self.n - self.k))
            bits = room // 8 * 8
        return bits if ceil_div(self.shortened_bits(bits), 8) == frame_size else None

    def padded_size(self, frame_size: int) -> int:
        """The bytes that the kernel works on for a frame of this size, a short tail's zeros included."""
        if not self.framing.has_short_tail:
            return frame_size
        return max(frame_size, self.coded_size(self.blocks_in(frame_size)))

    def is_whole(self, frame_size: int) -> bool:
        """Whether a frame of this size ends where a block does."""
        if self.framing.has_short_tail:
            return self.shortened_payload_bits(frame_size) is not None
        return self.coded_size(self.blocks_in(frame_size)) == frame_size

    def blocks_in(self, frame_size: int) -> int:
        """The blocks in a frame. Where n < 8, the last byte's padding could pass for more of them."""
        depth = self.framing.interleave
        if self.framing.align:
            return 8 * frame_size // self.stride
        most = 8 * frame_size // (self.n * depth) * depth
        if self.framing.has_short_tail:
            payload_bits = self.shortened_payload_bits(frame_size)
            return most if payload_bits is None else self.blocks_for(payload_bits)
        for message_bits in (self.framing.payload_bits, most * self.k // 8 * 8):
            if (
                message_bits is not None
                and self.coded_size(self.blocks_for(message_bits)) == frame_size
            ):
                return self.blocks_for(message_bits)
        return most

    def to_messages(self, payload: bytes) -> Bits:
        """The payload, framed and padded, with one block's message in each row."""
        framed = payload if self.framing.raw else _header(payload) + payload
        blocks = self.blocks_to_encode(len(payload))
        bits = blocks * self.k
        padded = framed.ljust(ceil_div(bits, 8), b"\0")
        return unpack(padded)[:bits].reshape(blocks, self.k)

    def to_wire_order(self, words: NDArray[Any]) -> NDArray[Any]:
        """Interleaves blocks that are one in each row."""
        symbols = self.n // self.symbol_bits
        groups = words.reshape(-1, self.framing.interleave, symbols, self.symbol_bits)
        return groups.swapaxes(1, 2).ravel()

    def from_wire_order(self, wire: NDArray[Any], blocks: int) -> NDArray[Any]:
        """Undoes the interleaving, and gives one block in each row."""
        symbols = self.n // self.symbol_bits
        groups = wire[: blocks * self.n].reshape(
            -1, symbols, self.framing.interleave, self.symbol_bits
        )
        return groups.swapaxes(1, 2).reshape(blocks, self.n)

    def result(
        self, frame: bytes, messages: Bits, detected: int, failed: int, bits_corrected: int
    ) -> FrameResult:
        """The verdict on `frame`, once its blocks are decoded to `messages`."""
        leftover_bits = 8 * len(frame) - len(messages) * self.n
        cut_blocks = ceil_div(leftover_bits, self.n) if leftover_bits >= 8 else 0
        if self.framing.raw:
            payload = self._raw_payload(messages)
            check_holds = True
        else:
            payload, check_holds = self._checked_payload(frame, messages)
        if failed or cut_blocks:
            outcome = UNCORRECTABLE
        elif not check_holds:
            outcome = MISCORRECTED
        else:
            outcome = CORRECTED if detected else CLEAN
        return FrameResult(
            payload=payload,
            outcome=outcome,
            blocks=len(messages) + cut_blocks,
            detected=detected + cut_blocks,
            uncorrectable=failed + cut_blocks,
            bits_corrected=bits_corrected,
        )

    def _raw_payload(self, messages: Bits) -> bytes:
        bits = self.framing.payload_bits
        if bits is None:
            bits = messages.size // 8 * 8
        return pack(messages.ravel()[:bits])

    def _checked_payload(self, frame: bytes, messages: Bits) -> tuple[bytes, bool]:
        """The payload, and whether its length, its CRC and its padding are all as they should be."""
        decoded = pack(messages)
        capacity = messages.size // 8
        size = int.from_bytes(decoded[1:4])
        end = HEADER_BYTES + size
        if end > capacity or self.frame_size(size) != len(frame):
            return decoded[HEADER_BYTES:capacity], False
        payload = decoded[HEADER_BYTES:end]
        header_matches = decoded[:HEADER_BYTES] == _header(payload)
        padding_is_zero = not decoded[end:].strip(b"\0")
        is_dead_link = not frame.lstrip(b"\0") or not frame.lstrip(b"\xff")
        return payload, header_matches and padding_is_zero and not is_dead_link
