"""Between raw frames as others pack them, low bit first or with aligned codewords, and as the kernel has them."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import first_bits
from fecd.coding.checks import CodingError
from fecd.coding.frames.frame_format import Layout
from fecd.coding.frames.options import Framing
from fecd.coding.frames.results import UNCORRECTABLE, BlockDetail, Decoded


class Repacker(Protocol):
    def mirror(self, data: bytes, /) -> bytes: ...
    def respace(self, data: bytes, count: int, before: int, after: int, /) -> bytes: ...


@dataclass(frozen=True)
class Repacking:
    layout: Layout
    kernel: Repacker

    def plain_framing(self, frame_size: int | None = None) -> Framing:
        """For encoding; or for decoding a frame of this size, which if aligned says just how many blocks it has."""
        framing = replace(self.layout.framing, bit_order="msb", align=False)
        if frame_size is None or not self.layout.framing.align:
            return framing
        return replace(framing, size=None, bits=self.layout.blocks_in(frame_size) * self.layout.k)

    def in_order(self, data: bytes) -> bytes:
        """Either way."""
        return self.kernel.mirror(data) if self.layout.framing.bit_order == "lsb" else data

    def frame_from_plain(self, frame: bytes, blocks: int) -> bytes:
        n, stride = self.layout.n, self.layout.stride
        return self.in_order(frame if n == stride else self.kernel.respace(frame, blocks, n, stride))

    def frame_to_plain(self, frame: bytes) -> bytes:
        """Or its erasure mask. The padding, and any codeword that is cut short, are dropped."""
        layout, frame = self.layout, self.in_order(frame)
        blocks = layout.blocks_in(len(frame))
        whole = not layout.framing.align or blocks * layout.n == 8 * len(frame)
        return frame if whole else self.kernel.respace(frame, blocks, layout.stride, layout.n)

    def ratios_to_plain(self, llrs: NDArray[Any]) -> NDArray[Any]:
        """They are in the order that the bits are numbered in already."""
        n, stride = self.layout.n, self.layout.stride
        if not self.layout.framing.align:
            return llrs
        if len(llrs) % stride not in (0, n):
            raise CodingError(
                f"{len(llrs)} ratios do not fit this code, which aligned takes them in groups of {stride}"
            )
        return np.pad(llrs, (0, -len(llrs) % stride)).reshape(-1, stride)[:, :n].ravel()

    def finish(self, decoded: Decoded, frame_size: int, *, detailed: bool) -> Decoded:
        """What decoding the plain frame gave, as the answer for this one."""
        layout, (payload, outcome, blocks, detected, failed, bits), details = self.layout, *decoded
        if layout.framing.align:
            stated = layout.framing.payload_bits
            payload = first_bits(payload, blocks * layout.k // 8 * 8 if stated is None else stated)
            if 8 * frame_size % layout.stride:
                outcome, blocks, detected, failed = UNCORRECTABLE, blocks + 1, detected + 1, failed + 1
                details += (BlockDetail("uncorrectable", ()),) * detailed
        return Decoded((self.in_order(payload), outcome, blocks, detected, failed, bits), details)
