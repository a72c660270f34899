"""The frame formats of docs/formats.md, on arrays of bits. native/frames.c does the same on packed bytes."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from fecd.coding.algebra import Bits, ceil_div, pack, unpack
from fecd.coding.codes import BlockCode
from fecd.coding.frames import results
from fecd.coding.frames.options import Framing

HEADER_BYTES = 8
FRAME_VERSION = 1


def _header(payload: bytes) -> bytes:
    fields = (FRAME_VERSION << 24 | len(payload)).to_bytes(4)
    return fields + zlib.crc32(payload, zlib.crc32(fields)).to_bytes(4)


@dataclass(frozen=True)
class Layout:
    """n and k are in bits."""

    n: int
    k: int
    framing: Framing
    symbol_bits: int = 1

    @classmethod
    def of(cls, code: BlockCode, framing: Framing) -> "Layout":
        return cls(code.block_bits, code.message_bits, framing, code.symbol_bits)

    @cached_property
    def native_framing(self) -> tuple[bool, int, int]:
        """As the C kernel takes it: whether checked, the interleaving, and the stated bits or -1."""
        bits = self.framing.payload_bits
        return not self.framing.raw, self.framing.interleave, -1 if bits is None else bits

    @property
    def stride(self) -> int:
        """The bits from the start of one codeword to that of the next."""
        return self.n + -self.n % 8 if self.framing.align else self.n

    def blocks_for(self, message_bits: int) -> int:
        depth = self.framing.interleave
        return ceil_div(message_bits, self.k * depth) * depth

    def coded_size(self, blocks: int) -> int:
        return ceil_div(blocks * self.stride, 8)

    def blocks_to_encode(self, payload_size: int) -> int:
        if self.framing.payload_bits is not None:
            return self.blocks_for(self.framing.payload_bits)
        blocks = self.blocks_for(8 * (payload_size + (0 if self.framing.raw else HEADER_BYTES)))
        bare = self.framing.raw and self.framing.interleave == 1
        return blocks if bare else self.blocks_in(self.coded_size(blocks))

    def frame_size(self, payload_size: int) -> int:
        return self.coded_size(self.blocks_to_encode(payload_size))

    def blocks_in(self, frame_size: int) -> int:
        """The blocks in a frame. Where n < 8, the last byte's padding could pass for more of them."""
        depth = self.framing.interleave
        if self.framing.align:
            return 8 * frame_size // self.stride
        most = 8 * frame_size // (self.n * depth) * depth
        for message_bits in (self.framing.payload_bits, most * self.k // 8 * 8):
            if message_bits is not None and self.coded_size(self.blocks_for(message_bits)) == frame_size:
                return self.blocks_for(message_bits)
        return most

    def messages(self, payload: bytes) -> Bits:
        """The payload, framed and padded, with one block's message in each row."""
        framed = payload if self.framing.raw else _header(payload) + payload
        blocks = self.blocks_to_encode(len(payload))
        return unpack(framed.ljust(ceil_div(blocks * self.k, 8), b"\0"))[: blocks * self.k].reshape(blocks, self.k)

    def interleave(self, words: NDArray[Any]) -> NDArray[Any]:
        return (
            words.reshape(-1, self.framing.interleave, self.n // self.symbol_bits, self.symbol_bits)
            .swapaxes(1, 2)
            .ravel()
        )

    def deinterleave(self, wire: NDArray[Any], blocks: int) -> NDArray[Any]:
        """One block in each row, from values in wire order."""
        groups = wire[: blocks * self.n].reshape(
            -1, self.n // self.symbol_bits, self.framing.interleave, self.symbol_bits
        )
        return groups.swapaxes(1, 2).reshape(blocks, self.n)

    def conclude(self, frame: bytes, messages: Bits, detected: int, failed: int, bits_corrected: int) -> results.Row:
        """The verdict on `frame`, once its blocks are decoded to `messages`."""
        leftover = 8 * len(frame) - len(messages) * self.n
        cut = ceil_div(leftover, self.n) if leftover >= 8 else 0
        if self.framing.raw:
            stated = self.framing.payload_bits
            payload, sound = pack(messages.ravel()[: messages.size // 8 * 8 if stated is None else stated]), True
        else:
            payload, sound = self._open(frame, pack(messages), messages.size // 8)
        if failed or cut:
            outcome = results.UNCORRECTABLE
        else:
            outcome = (results.CORRECTED if detected else results.CLEAN) if sound else results.MISCORRECTED
        return payload, outcome, len(messages) + cut, detected + cut, failed + cut, bits_corrected

    def _open(self, frame: bytes, decoded: bytes, capacity: int) -> tuple[bytes, bool]:
        size = int.from_bytes(decoded[1:4])
        end = HEADER_BYTES + size
        if end > capacity or self.frame_size(size) != len(frame):
            return decoded[HEADER_BYTES:capacity], False
        payload = decoded[HEADER_BYTES:end]
        dead_link = not frame.lstrip(b"\0") or not frame.lstrip(b"\xff")
        return payload, decoded[:HEADER_BYTES] == _header(payload) and not decoded[end:].strip(b"\0") and not dead_link
