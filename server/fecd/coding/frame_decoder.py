"""A code with its tables and options: checks each frame, then hands batches to the kernel."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Flags, ceil_div, pack, unpack
from fecd.coding.checks import CodingError, limits
from fecd.coding.codes import BlockCode
from fecd.coding.decoders import MAX_ENUMERATED_ERASURES, Blocks, WordDecoder, check_complete
from fecd.coding.decoders.soft import CHASE_POSITIONS, decode_soft, native_columns, soft_method
from fecd.coding.frames import BlockDetail, Decoded, Decoding, Framing, Layout, Repacking, Row
from fecd.coding.kernels import Kernel, NativeKernel, Tables, kernel_nanoseconds

MAX_DETAILED_BLOCKS = 1 << 16
_CHUNK_BITS = 1 << 17


class FrameDecoder:
    """`tables` are those of `pick_decoder(code, decoding.mode)`."""

    def __init__(self, code: BlockCode, kernel: Kernel, tables: Tables, framing: Framing, decoding: Decoding) -> None:
        self._code, self._kernel, self._tables, self.decoding = code, kernel, tables, decoding
        self.layout = Layout.of(code, framing)
        self.is_plain = framing.is_plain and not decoding.details
        self._complete = decoding.mode == "complete"
        t = (tables.d - 1) // 2
        self.radius = (
            tables.n if self._complete or tables.burst_length else t if decoding.radius is None else decoding.radius
        )
        self.decode_plain = kernel.decoder(tables, self.layout, self.radius)
        if self._complete:
            check_complete(code)
        if decoding.radius is not None and decoding.radius > t:
            raise CodingError(
                f"radius {decoding.radius} is more than this code's t = {t}"
                + " for its decoder" * (not tables.complete)
            )

    def check(self, frame_size: int) -> None:
        limits.check_limit("the frame's size in bytes", frame_size, limits.MAX_FRAME_BYTES)
        stated = self.layout.framing.payload_bits
        if stated is not None and stated > (room := self.layout.blocks_in(frame_size) * self.layout.k):
            raise CodingError(
                f"a frame of {frame_size} bytes holds {room} payload bits ({room // 8} bytes), "
                f"fewer than the stated {stated} bits ({stated // 8} bytes)"
            )
        if self.decoding.details:
            blocks = self.layout.blocks_in(frame_size)
            limits.check_limit("the number of blocks to report on", blocks, MAX_DETAILED_BLOCKS)

    def decode(self, frames: list[bytes]) -> list[Row]:
        """The fast way, without erasures or details. Each frame's size must have passed `check`."""
        if self.layout.framing.repacked:
            return [self.decode_one(frame).row for frame in frames]
        return self._kernel.decode(self._tables, self.layout, frames, self.radius)

    def decode_one(self, frame: bytes, erasures: bytes = b"") -> Decoded:
        self.check(len(frame))
        if erasures and len(erasures) != len(frame):
            raise CodingError(f"the erasure mask has {len(erasures)} bytes, but the frame has {len(frame)}")
        if self.layout.framing.repacked:
            return self._repacked(
                len(frame),
                lambda plain, repacking: plain.decode_one(
                    repacking.frame_to_plain(frame), erasures and repacking.frame_to_plain(erasures)
                ),
            )
        if not self.decoding.details and not (erasures and np.frombuffer(erasures, np.uint8).any()):
            return Decoded(self.decode_plain(frame))
        if (native := self._native) and self._tables.symbol_bits == 1:
            return Decoded(native.decode_masked(self._tables, self.layout, bytes(frame), erasures, self.radius))
        blocks = self.layout.blocks_in(len(frame))
        words = self.layout.deinterleave(unpack(frame), blocks)
        erased = self.layout.deinterleave(unpack(erasures or bytes(len(frame))), blocks).view(bool)
        return self._conclude(bytes(frame), blocks, lambda rows: self.hard_blocks(words[rows], erased[rows]))

    def decode_soft(self, llrs: NDArray[Any]) -> Decoded:
        """One ratio for each bit of the frame; those for the last byte's padding may be left off."""
        self.check_ratios(llrs)
        frame_size = ceil_div(len(llrs), 8)
        self.check(frame_size)
        if self.layout.framing.repacked:
            return self._repacked(
                frame_size, lambda plain, repacking: plain.decode_soft(repacking.ratios_to_plain(llrs))
            )
        group = self.layout.n * self.layout.framing.interleave
        blocks = self.layout.blocks_in(frame_size)
        if len(llrs) % 8:
            blocks = min(blocks, len(llrs) // self.layout.n)
        stated = self.layout.framing.payload_bits or 0
        fits = len(llrs) % group == 0 if len(llrs) % 8 else self.layout.coded_size(blocks) == frame_size
        if not fits or blocks * self.layout.k < stated:
            raise CodingError(f"{len(llrs)} ratios do not fit this code, which takes them in groups of {group}")
        words, signs = self.layout.deinterleave(llrs, blocks), pack(llrs < 0)
        columns = native_columns(self._code, WordDecoder(self._kernel, self._tables))
        if (native := self._native) and columns is not None and blocks == self.layout.blocks_in(frame_size):
            return Decoded(native.decode_ratios(self._tables, self.layout, signs, words, columns, self.radius))
        return self._conclude(signs, blocks, lambda rows: self.soft_blocks(words[rows]))

    def check_ratios(self, llrs: NDArray[Any]) -> None:
        if self.decoding.radius is not None:
            raise CodingError("radius counts hard errors, so it does not apply to soft input")
        if np.isnan(llrs.min(initial=0)):
            raise CodingError(f"ratio {np.isnan(llrs).argmax()} is NaN")

    def hard_blocks(self, words: Bits, erased: Flags) -> Blocks:
        if self.decoding.mode == "burst" and erased.any():
            raise CodingError("the burst mode takes no erasures; decode them in the bounded mode")
        radius = None if self._complete else self.radius
        return WordDecoder(self._kernel, self._tables).decode_hard(words, erased, radius)

    def soft_blocks(self, llrs: NDArray[Any]) -> Blocks:
        if self.decoding.mode == "burst":
            raise CodingError("the burst mode takes no soft input; decode it in the bounded mode")
        decoder = WordDecoder(self._kernel, self._tables)
        return decode_soft(self._code, decoder, llrs, complete=self._complete)

    def nanoseconds_per_byte(self, *, erasures: bool = False, soft: bool = False) -> float:
        """A rough worst case for each byte of a frame, by which a server schedules and refuses work."""
        n = self.layout.n
        hard = kernel_nanoseconds(self._kernel, self._tables, decoding=True)
        if soft:
            if soft_method(self._code) == "chase":
                return (hard + 60) * (1 << CHASE_POSITIONS)
            return 300 + ((1 << self.layout.k) * (0.5 + 8 / n) if self._tables.complete else 0)
        if erasures:
            return (hard + 60) * (1 << MAX_ENUMERATED_ERASURES if self._complete else 3)
        return hard + (60 + 30_000 / n if self.decoding.details else 0)

    @property
    def _native(self) -> NativeKernel | None:
        """The kernel, if it can take a whole frame with its erasures or ratios."""
        whole = not self.decoding.details and self.decoding.mode != "burst"
        return self._kernel if whole and isinstance(self._kernel, NativeKernel) else None

    def _repacked(self, frame_size: int, decode: Callable[["FrameDecoder", Repacking], Decoded]) -> Decoded:
        repacking = Repacking(self.layout, self._kernel)
        plain = FrameDecoder(self._code, self._kernel, self._tables, repacking.plain_framing(frame_size), self.decoding)
        return repacking.finish(decode(plain, repacking), frame_size, detailed=self.decoding.details)

    def _conclude(self, frame: bytes, blocks: int, decode: Callable[[slice], Blocks]) -> Decoded:
        messages = np.empty((blocks, self.layout.k), np.uint8)
        detected = failed = bits_corrected = 0
        details: list[BlockDetail] = []
        step = _CHUNK_BITS // self.layout.n
        for start in range(0, blocks, step):
            part = decode(slice(start, start + step))
            messages[start : start + step] = part.messages
            detected += int(np.count_nonzero(part.detected))
            failed += int(np.count_nonzero(part.failed))
            bits_corrected += int(np.count_nonzero(part.flips))
            if self.decoding.details:
                details += _details(part)
        row = self.layout.conclude(frame, messages, detected, failed, bits_corrected)
        if self.decoding.details:
            details += [BlockDetail("uncorrectable", ())] * (row[2] - blocks)
        return Decoded(row, tuple(details))


def _details(blocks: Blocks) -> list[BlockDetail]:
    details = [BlockDetail("clean", ())] * len(blocks.failed)
    rows, positions = blocks.flips.nonzero()
    damaged, flipped = np.flatnonzero(blocks.detected), positions.tolist()
    ends = np.searchsorted(rows, damaged, side="right").tolist()
    for row, failed, start, end in zip(
        damaged.tolist(), blocks.failed[damaged].tolist(), [0, *ends], ends, strict=False
    ):
        details[row] = BlockDetail("uncorrectable" if failed else "corrected", tuple(flipped[start:end]))
    return details
