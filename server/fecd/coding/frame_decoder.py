"""A code with its tables and options: checks each frame, then hands batches to the kernel."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Flags, ceil_div, ones_in_rows, unpack
from fecd.coding.checks import CodingError, limits
from fecd.coding.codes import BlockCode
from fecd.coding.decoders import MAX_ENUMERATED_ERASURES, Blocks, WordDecoder, check_complete
from fecd.coding.decoders.soft import CHASE_POSITIONS, decode_soft, native_columns, soft_method
from fecd.coding.frames import (
    BlockDetail,
    Decoded,
    Decoding,
    FrameResult,
    Framing,
    Items,
    Layout,
    Repacking,
    as_list,
    check_tail,
)
from fecd.coding.kernels import Kernel, NativeKernel, Tables, kernel_for, kernel_nanoseconds
from fecd.coding.short_tail_decoder import ShortTailDecoder
from fecd.values import Columns

MAX_DETAILED_BLOCKS = 1 << 16
_CHUNK_BITS = 1 << 17
_RATIOS_AT_ONCE = 1 << 18  # few enough to stay in the processor's cache
# Rough costs, for each byte of a frame.
_NUMPY_PASS_NANOSECONDS = 60
_MASKED_PASS_NANOSECONDS = 6
_SOFT_NANOSECONDS = 300
_DETAIL_NANOSECONDS = 30_000  # if each bit were a block
_ERASURE_PASSES = 3


class FrameDecoder:
    """Decodes frames with one set of options. `tables` are those of the decoder for their mode."""

    def __init__(
        self, code: BlockCode, kernel: Kernel, tables: Tables, framing: Framing, decoding: Decoding
    ) -> None:
        self._code = code
        self._kernel = kernel = kernel_for(tables, kernel)
        self.tables = tables
        self.decoding = decoding
        self.layout = Layout.of(code, framing)
        self.is_plain = framing.is_plain and not decoding.details
        self._complete = decoding.mode == "complete"
        t = (tables.d - 1) // 2
        if self._complete or tables.burst_length:
            self.radius = tables.n  # no limit
        elif tables.convolutional and tables.corrects and decoding.radius is None:
            self.radius = tables.n - 1  # only a tie fails
        else:
            self.radius = t if decoding.radius is None else decoding.radius
        self.decode_plain = kernel.decoder(tables, self.layout, self.radius)
        if framing.has_short_tail:
            check_tail(is_message_first=tables.is_message_first)
        if framing.has_short_tail and self._complete:
            raise CodingError(
                "the complete mode does not go with a shortened tail; "
                "give the last block a code of its own, with .shorten"
            )
        if self._complete:
            check_complete(code)
        if decoding.radius is not None and decoding.radius > t:
            whose = "" if tables.complete or tables.convolutional else " for its decoder"
            raise CodingError(f"radius {decoding.radius} is more than this code's t = {t}{whose}")

    def check(self, frame_size: int) -> None:
        """Raises CodingError unless a frame of this size can be decoded with these options."""
        limits.check_limit("the frame's size in bytes", frame_size, limits.MAX_FRAME_BYTES)
        stated = self.layout.framing.payload_bits
        if self.layout.framing.has_short_tail:
            self._short_tail.check(frame_size)
        elif stated is not None:
            room = self.layout.blocks_in(frame_size) * self.layout.k
            if stated > room:
                raise CodingError(
                    f"a frame of {frame_size} bytes holds {room} payload bits ({room // 8} bytes), "
                    f"fewer than the stated {stated} bits ({stated // 8} bytes)"
                )
        if self.decoding.details:
            blocks = self.layout.blocks_in(frame_size)
            limits.check_limit("the number of blocks to report on", blocks, MAX_DETAILED_BLOCKS)

    def decode(self, frames: list[bytes]) -> list[FrameResult]:
        """A result for each frame, without erasures or details. Each size must have passed `check`."""
        if self.layout.framing.is_converted:
            return [self.decode_one(frame).frame for frame in frames]
        return self._kernel.decode(self.tables, self.layout, frames, self.radius)

    def decode_columns(self, frames: Items) -> Columns:
        """As `decode`, but as one batch, with no object for each frame."""
        if self.layout.framing.is_converted:
            return Columns.of(self.decode(as_list(frames)))
        return self._kernel.decode_columns(self.tables, self.layout, frames, self.radius)

    def decode_one(self, frame: bytes, erasures: bytes = b"") -> Decoded:
        """Checks one frame's size and decodes it, with any erasures and details."""
        self.check(len(frame))
        if erasures and len(erasures) != len(frame):
            raise CodingError(
                f"the erasure mask has {len(erasures)} bytes, but the frame has {len(frame)}"
            )
        if self.layout.framing.has_short_tail:
            return self._short_tail.decode(frame, erasures)
        if self.layout.framing.is_converted:
            repacking, plain = self._plain_decoder(len(frame))
            mask = repacking.frame_to_plain(erasures) if erasures else b""
            decoded = plain.decode_one(repacking.frame_to_plain(frame), mask)
            return repacking.finish(decoded, len(frame), detailed=self.decoding.details)
        has_erasures = bool(erasures) and np.frombuffer(erasures, np.uint8).any()
        if not (has_erasures or self.decoding.details):
            return Decoded(self.decode_plain(frame))
        native = self._native
        if native and self.tables.symbol_bits == 1:
            return Decoded(
                native.decode_masked(self.tables, self.layout, bytes(frame), erasures, self.radius)
            )
        blocks = self.layout.blocks_in(len(frame))
        words = self.layout.from_wire_order(unpack(frame), blocks)
        mask_bits = unpack(erasures or bytes(len(frame)))
        erased = self.layout.from_wire_order(mask_bits, blocks).view(bool)
        return self._decode_in_chunks(
            [bytes(frame)], blocks, lambda rows: self.hard_blocks(words[rows], erased[rows])
        )[0]

    def decode_ratios(self, llrs: NDArray[Any]) -> Decoded:
        """Decodes a frame from a ratio for each bit. Those of the last byte's padding may be left off."""
        return self._decode_rows_of_ratios(llrs[None])[0]

    def decode_ratios_of(self, frames: Sequence[NDArray[Any]]) -> list[Decoded]:
        """As `decode_ratios` for each frame, but those of one length and type share a call of the kernel."""
        alike: dict[object, list[int]] = defaultdict(list)
        for place, llrs in enumerate(frames):
            alike[len(llrs), llrs.dtype].append(place)
        results: dict[int, Decoded] = {}
        for places in alike.values():
            length = len(frames[places[0]])
            at_once = max(1, _RATIOS_AT_ONCE // (length or 1))
            for start in range(0, len(places), at_once):
                some = places[start : start + at_once]
                rows = np.concatenate([frames[place] for place in some]).reshape(len(some), length)
                results.update(zip(some, self._decode_rows_of_ratios(rows), strict=True))
        return [results[place] for place in range(len(frames))]

    def _decode_rows_of_ratios(self, rows: NDArray[Any]) -> list[Decoded]:
        """Decodes a frame from each row."""
        self.check_ratios(rows)
        frame_size = ceil_div(rows.shape[1], 8)
        self.check(frame_size)
        if self.layout.framing.has_short_tail:
            return list(map(self._short_tail.decode_ratios, rows))
        if self.layout.framing.is_converted:
            repacking, plain = self._plain_decoder(frame_size)
            results = plain.decode_ratios_of(list(map(repacking.ratios_to_plain, rows)))
            return [
                repacking.finish(each, frame_size, detailed=self.decoding.details)
                for each in results
            ]
        blocks = self._blocks_in_ratios(rows.shape[1])
        unpadded = rows[:, : blocks * self.layout.n].ravel()
        words = self.layout.from_wire_order(unpadded, blocks * len(rows))
        signs = list(map(bytes, np.packbits(rows < 0, axis=1)))
        native = self._native
        columns = self._soft_columns
        if native and columns is not None and blocks == self.layout.blocks_in(frame_size):
            found = native.decode_ratios(
                self.tables, self.layout, signs, words, columns, self.radius
            )
            return list(map(Decoded, found))
        return self._decode_in_chunks(signs, blocks, lambda part: self.soft_blocks(words[part]))

    def _blocks_in_ratios(self, count: int) -> int:
        layout = self.layout
        frame_size = ceil_div(count, 8)
        group = layout.n * layout.framing.interleave
        blocks = layout.blocks_in(frame_size)
        if count % 8:  # the padding was left off
            blocks = min(blocks, count // layout.n)
            fits = count % group == 0
        else:
            fits = layout.coded_size(blocks) == frame_size
        if not fits or blocks * layout.k < (layout.framing.payload_bits or 0):
            raise CodingError(
                f"{count} ratios do not fit this code, which takes them in groups of {group}"
            )
        return blocks

    def check_ratios(self, llrs: NDArray[Any]) -> None:
        """Raises CodingError unless these ratios can be decoded with these options."""
        if self.decoding.radius is not None:
            raise CodingError("radius counts hard errors, so it does not apply to soft input")
        if llrs.dtype != np.int8 and np.isnan(llrs.min(initial=0)):
            raise CodingError(f"ratio {np.isnan(llrs).argmax()} is NaN")

    def hard_blocks(self, words: Bits, erased: Flags) -> Blocks:
        """Decodes words of bits, one in each row."""
        if self.decoding.mode == "burst" and erased.any():
            raise CodingError("the burst mode takes no erasures; decode them in the bounded mode")
        radius = None if self._complete else self.radius
        return WordDecoder(self._kernel, self.tables).decode_hard(words, erased, radius)

    def soft_blocks(self, llrs: NDArray[Any]) -> Blocks:
        """Decodes words of ratios, one in each row."""
        if self.decoding.mode == "burst":
            raise CodingError("the burst mode takes no soft input; decode it in the bounded mode")
        decoder = WordDecoder(self._kernel, self.tables)
        return decode_soft(self._code, decoder, llrs, complete=self._complete)

    def nanoseconds_per_byte(self, *, erasures: bool = False, soft: bool = False) -> float:
        """A rough worst case for each byte of a frame, by which a server schedules and refuses work."""
        n = self.layout.n
        kernel = kernel_nanoseconds(self._kernel, self.tables, decoding=True)
        one_pass = kernel + _NUMPY_PASS_NANOSECONDS
        if self.tables.convolutional and not self.decoding.details:
            return one_pass + (_SOFT_NANOSECONDS if soft else 0)
        if soft and soft_method(self._code) == "chase":
            return one_pass * (1 << CHASE_POSITIONS)
        if soft:
            codewords = 1 << self.layout.k if self.tables.complete else 0
            return _SOFT_NANOSECONDS + codewords * (0.5 + 8 / n)
        if erasures:
            one_pass = kernel + _MASKED_PASS_NANOSECONDS if self.takes_erasures_in_c else one_pass
            return one_pass * (1 << MAX_ENUMERATED_ERASURES if self._complete else _ERASURE_PASSES)
        if self.decoding.details:
            return one_pass + _DETAIL_NANOSECONDS / n
        return kernel

    @property
    def takes_erasures_in_c(self) -> bool:
        """Whether a frame with erasures is one call of the kernel."""
        return self._native is not None and self.tables.symbol_bits == 1

    @property
    def takes_ratios_in_c(self) -> bool:
        """Whether frames of ratios are one call of the kernel."""
        return self._native is not None and self._soft_columns is not None

    @cached_property
    def _soft_columns(self) -> bytes | None:
        return native_columns(self._code, WordDecoder(self._kernel, self.tables))

    @property
    def _native(self) -> NativeKernel | None:
        """The kernel, if it can take a whole frame with its erasures or ratios."""
        whole = not self.decoding.details and self.decoding.mode != "burst"
        return self._kernel if whole and isinstance(self._kernel, NativeKernel) else None

    def _plain_decoder(self, frame_size: int) -> tuple[Repacking, "FrameDecoder"]:
        """The way to the plain packing, and a decoder for that."""
        repacking = Repacking(self.layout, self._kernel)
        return repacking, self._in_framing(repacking.plain_framing(frame_size))

    def _in_framing(self, framing: Framing) -> "FrameDecoder":
        return FrameDecoder(self._code, self._kernel, self.tables, framing, self.decoding)

    @cached_property
    def _short_tail(self) -> ShortTailDecoder:
        return ShortTailDecoder(
            self.layout, WordDecoder(self._kernel, self.tables), self._in_framing
        )

    def _decode_in_chunks(
        self, frames: list[bytes], blocks: int, decode: Callable[[slice], Blocks]
    ) -> list[Decoded]:
        """Decodes frames of this many blocks each. `decode` takes some of the blocks of them all."""
        total = blocks * len(frames)
        messages = np.empty((total, self.layout.k), np.uint8)
        counts = np.empty((3, total), np.int32)  # detected, failed and bits corrected
        details: list[BlockDetail] = []
        step = _CHUNK_BITS // self.layout.n
        for start in range(0, total, step):
            rows = slice(start, start + step)
            part = decode(rows)
            messages[rows] = part.messages
            counts[:, rows] = part.detected, part.failed, ones_in_rows(part.flips)
            if self.decoding.details:
                details += _details(part)

        results = []
        counts_by_frame = counts.reshape(3, len(frames), blocks).sum(axis=2).T.tolist()
        for number, frame in enumerate(frames):
            own = slice(number * blocks, (number + 1) * blocks)
            result = self.layout.result(frame, messages[own], *counts_by_frame[number])
            blocks_cut_short = result.blocks - blocks if self.decoding.details else 0
            cut_short = [BlockDetail("uncorrectable", ())] * blocks_cut_short
            results.append(Decoded(result, (*details[own], *cut_short)))
        return results


def _details(blocks: Blocks) -> list[BlockDetail]:
    details = [BlockDetail("clean", ())] * len(blocks.failed)
    damaged = np.flatnonzero(blocks.detected)
    flip_rows, flip_columns = blocks.flips.nonzero()
    positions = flip_columns.tolist()  # of all the blocks, end to end
    ends = np.searchsorted(flip_rows, damaged, side="right").tolist()
    start = 0
    for row, failed, end in zip(
        damaged.tolist(), blocks.failed[damaged].tolist(), ends, strict=True
    ):
        details[row] = BlockDetail(
            "uncorrectable" if failed else "corrected", tuple(positions[start:end])
        )
        start = end
    return details
