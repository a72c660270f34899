"""Converts raw frames between the kernel's packing and others: low bit first, or aligned."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import first_bits
from fecd.coding.checks import CodingError
from fecd.coding.frames.frame_format import Layout
from fecd.coding.frames.options import Framing
from fecd.coding.frames.results import UNCORRECTABLE, Decoded
from fecd.values import BlockDetail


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

        An aligned frame's size tells exactly how many blocks it has, so that number is passed on.
        """
        framing = replace(self.layout.framing, bit_order="msb", align=False)
        if frame_size is None or not self.layout.framing.align:
            return framing
        return replace(framing, size=None, bits=self.layout.blocks_in(frame_size) * self.layout.k)

    def in_order(self, data: bytes) -> bytes:
        """The bytes with their bits in the other order, if the layout's is lsb. It works both ways."""
        return self.kernel.mirror(data) if self.layout.framing.bit_order == "lsb" else data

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
        if layout.framing.align:
            bits = layout.framing.payload_bits
            payload = first_bits(
                payload, result.blocks * layout.k // 8 * 8 if bits is None else bits
            )
        result = result._replace(payload=self.in_order(payload))
        is_cut_short = layout.framing.align and 8 * frame_size % layout.stride
        if is_cut_short:
            result = result._replace(
                outcome=UNCORRECTABLE,
                blocks=result.blocks + 1,
                detected=result.detected + 1,
                uncorrectable=result.uncorrectable + 1,
            )
            if detailed:
                details += (BlockDetail("uncorrectable", ()),)
        return Decoded(result, details)
