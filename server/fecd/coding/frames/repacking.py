"""Converts raw frames between the kernel's packing and others: low bit first, aligned or dealt."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import ceil_div, first_bits, pack, unpack
from fecd.coding.checks import CodingError
from fecd.coding.frames.frame_format import Layout
from fecd.coding.frames.options import Framing
from fecd.coding.frames.results import Decoded


class Repacker(Protocol):
    """As much of a `Kernel` as repacking needs."""

    def mirror(self, data: bytes, /) -> bytes:
        """Each byte with its bits reversed."""

    def respace(self, data: bytes, count: int, before: int, after: int, /) -> bytes:
        """The data's `count` fields of `before` bits, each cut or padded to `after`."""


@dataclass(frozen=True)
class Repacking:
    """Converts one layout's frames to and from the plain packing: high bit first, and end to end."""

    layout: Layout
    kernel: Repacker

    def plain_framing(self, frame_size: int | None = None) -> Framing:
        """The framing to encode in, or to decode a frame of this size in.

        An aligned or dealt frame is decoded to all the bits of its blocks, which `finish` then cuts.
        """
        framing = replace(self.layout.framing, bit_order="msb", align=False, deal=False)
        if frame_size is None or not self._takes_whole_blocks:
            return framing
        return replace(framing, size=None, bits=self.layout.blocks_in(frame_size) * self.layout.k)

    def in_order(self, data: bytes) -> bytes:
        """The bytes with their bits in the other order, if the layout's is lsb. It works both ways."""
        return self.kernel.mirror(data) if self.layout.framing.bit_order == "lsb" else data

    def dealt(self, payload: bytes) -> bytes:
        """The messages, end to end, that a payload's symbols make when dealt to each group in turn."""
        layout = self.layout
        blocks = layout.blocks_to_encode(len(payload))
        sent = first_bits(payload, layout.bits_to_encode(len(payload)))
        padded = bytes(sent).ljust(ceil_div(blocks * layout.k, 8), b"\0")
        return self._transposed(padded, blocks, rows=layout.k // layout.symbol_bits)

    def frame_from_plain(self, frame: bytes, blocks: int) -> bytes:
        """A plain frame of this many blocks, in the layout's packing."""
        n = self.layout.n
        stride = self.layout.stride
        return self.in_order(
            frame if n == stride else self.kernel.respace(frame, blocks, n, stride)
        )

    def frame_to_plain(self, frame: bytes) -> bytes:
        """A frame or its erasure mask, packed plainly. Padding and a codeword cut short are dropped."""
        layout = self.layout
        frame = self.in_order(frame)
        blocks = layout.blocks_in(len(frame))
        whole = not layout.framing.align or blocks * layout.n == 8 * len(frame)
        return frame if whole else self.kernel.respace(frame, blocks, layout.stride, layout.n)

    def ratios_to_plain(self, llrs: NDArray[Any]) -> NDArray[Any]:
        """The ratios without those of the padding. Ratios are always in the order of the positions."""
        n = self.layout.n
        stride = self.layout.stride
        if not self.layout.framing.align:
            return llrs
        if len(llrs) % stride not in (0, n):
            raise CodingError(
                f"{len(llrs)} ratios do not fit this code, "
                f"which aligned takes them in groups of {stride}"
            )
        return np.pad(llrs, (0, -len(llrs) % stride)).reshape(-1, stride)[:, :n].ravel()

    def finish(self, decoded: Decoded, frame_size: int, *, detailed: bool) -> Decoded:
        """What decoding the plain frame gave, as the answer for the frame that came."""
        result, details = decoded
        layout = self.layout
        payload = result.payload
        if self._takes_whole_blocks:
            blocks = layout.blocks_in(frame_size)
            if layout.framing.deal:
                payload = self._transposed(payload, blocks, rows=layout.framing.interleave)
            bits = layout.framing.payload_bits
            payload = first_bits(payload, blocks * layout.k // 8 * 8 if bits is None else bits)
        finished = Decoded(result._replace(payload=self.in_order(payload)), details)
        is_cut_short = layout.framing.align and 8 * frame_size % layout.stride
        return finished.with_cut_blocks(1, detailed=detailed) if is_cut_short else finished

    @property
    def _takes_whole_blocks(self) -> bool:
        return self.layout.framing.align or self.layout.framing.deal

    def _transposed(self, messages: bytes, blocks: int, rows: int) -> bytes:
        """The messages of these blocks, with each group's symbols in `rows` rows read by column."""
        layout = self.layout
        depth = layout.framing.interleave
        columns = depth * layout.k // layout.symbol_bits // rows
        if layout.symbol_bits == 8:
            groups = np.frombuffer(messages, np.uint8).reshape(-1, rows, columns)
            return groups.swapaxes(1, 2).tobytes()
        bits = unpack(messages)[: blocks * layout.k]
        return pack(bits.reshape(-1, rows, columns, layout.symbol_bits).swapaxes(1, 2))
