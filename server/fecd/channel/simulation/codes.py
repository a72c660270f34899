"""Monte Carlo error rates for one code and decoder on one channel."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fecd.channel.chain import Channel
from fecd.channel.link import Link
from fecd.channel.simulation.estimate import CLUSTER_MEMORIES, Tally
from fecd.channel.simulation.sweep import Run, channel_at
from fecd.channel.simulation.theory import exact_rates, uncoded_rates
from fecd.coding import BlockCode, CodingError, FrameDecoder
from fecd.coding.algebra import Bits, ceil_div, pack
from fecd.coding.checks import check_range, limits, quoted
from fecd.coding.decoders import Blocks, WordDecoder, check_complete
from fecd.coding.frames import MODES, Decoding, Framing, Layout
from fecd.coding.kernels import Kernel, Tables
from fecd.values import Estimate

DECODERS = (*MODES, "soft")
MAX_FRAME_BITS = 1 << 22
_STEP_BITS = 1 << 19
_STEP_NANOSECONDS = 1e8


@dataclass(frozen=True)
class Point:
    """One point of a sweep. Frames are laid out as checked frames of `frame_size` payload bytes."""

    code: BlockCode
    decoder: str
    model: str
    value: float | None = None
    frame_size: int = 64
    interleave: int = 1
    target_errors: int = 100
    max_bits: int = 100_000_000

    def __post_init__(self) -> None:
        if self.decoder not in DECODERS:
            raise CodingError(f"decoder {quoted(self.decoder)} is not one of {', '.join(DECODERS)}")
        check_range("frame_size", self.frame_size, 1, limits.MAX_FRAME_BYTES)
        limits.check_limit(
            "the number of bits in a simulated frame", self.frame_bits, MAX_FRAME_BITS
        )
        if self.max_bits < self.frame_bits:
            raise CodingError(
                f"max_bits is {self.max_bits}, less than one frame of {self.frame_bits} bits"
            )
        channel = self.channel
        channel.check_no_connections()
        if channel.frame_models:
            raise CodingError(
                "codes meet bit errors, so they take no model of whole frames; loss is for groups"
            )
        if self.decoder == "soft" and not channel.soft:
            raise CodingError(
                "the soft decoder needs a channel with ratios: awgn, rayleigh or rician"
            )
        if self.decoder == "burst" and channel.erases:
            raise CodingError("the burst decoder takes no erasures")
        if self.decoder == "complete":
            check_complete(self.code)

    @property
    def channel(self) -> Channel:
        """The model at this point's value, adapted to the code and the decoder."""
        return channel_at(self.model, self.value).carrying(
            self.code.k / self.code.n, soft=self.decoder == "soft"
        )

    @property
    def mode(self) -> str:
        """The mode whose tables the decoder needs."""
        return "bounded" if self.decoder == "soft" else self.decoder

    @property
    def layout(self) -> Layout:
        """How its frames are laid out."""
        return Layout.of(self.code, Framing(interleave=self.interleave))

    @property
    def frame_bits(self) -> int:
        """The bits of one frame on the wire."""
        return self.layout.blocks_to_encode(self.frame_size) * self.code.block_bits


@dataclass(frozen=True)
class Rates:
    """What a simulation measures. A block error is one that failed, or was wrong but accepted."""

    bit_errors: Estimate
    block_errors: Estimate
    frame_errors: Estimate
    miscorrected_blocks: Estimate
    undetected_blocks: Estimate


class Simulation(Run):
    """Sends random messages through one point's code and channel.

    `branch` tells apart the points of a sweep.
    """

    def __init__(
        self, point: Point, kernel: Kernel, tables: Tables, seed: int, branch: int = 0
    ) -> None:
        self.point = point
        code = point.code
        channel = point.channel
        self._link = Link(channel, seed, branch)
        self._rng = np.random.default_rng([seed, branch])
        self._words = WordDecoder(kernel, tables)
        self._soft = point.decoder == "soft"
        self._decoder = FrameDecoder(
            code, kernel, tables, point.layout.framing, Decoding(point.mode)
        )
        self._blocks = point.frame_bits // code.block_bits
        self.nanoseconds_per_bit = (
            self._decoder.nanoseconds_per_byte(erasures=channel.erases, soft=self._soft) / 8
        )
        self._theory = exact_rates(
            self._decoder, self._words, tables, code, channel, self._soft, self._blocks
        )
        self._uncoded = uncoded_rates(channel, code.message_bits, self._blocks)

        memory = max(model.memory for model in channel.bit_models)
        frames = math.ceil(CLUSTER_MEMORIES * memory / point.frame_bits)
        blocks = frames * self._blocks or 1
        failed_frames = Tally(1, frames or 1)
        self._tallies = [  # in the order of Rates
            Tally(code.message_bits, blocks),
            Tally(1, blocks),
            failed_frames,
            Tally(1, blocks),
            Tally(1, blocks),
        ]
        budget = point.max_bits - point.max_bits % point.frame_bits
        super().__init__(point.value, failed_frames, point.target_errors, budget)

    def step(self) -> None:
        """Sends and counts a batch of frames."""
        point = self.point
        affordable = int(_STEP_NANOSECONDS / self.nanoseconds_per_bit)
        bits = min(_STEP_BITS, affordable, point.max_bits - self.spent)
        frames = max(1, bits // point.frame_bits)
        messages = self._random_messages(frames * self._blocks)
        self._count(messages, self._send(messages), frames)
        self.spent += frames * point.frame_bits

    def _random_messages(self, blocks: int) -> Bits:
        bits = self.point.code.message_bits
        random_bytes = self._rng.integers(0, 256, (blocks, ceil_div(bits, 8)), np.uint8)
        return np.unpackbits(random_bytes, axis=1, count=bits)

    def _send(self, messages: Bits) -> Blocks:
        layout = self._decoder.layout
        blocks = len(messages)
        signal = self._link.damage(pack(layout.to_wire_order(self._words.encode(messages))))
        if signal.llrs is not None:
            return self._decoder.soft_blocks(layout.from_wire_order(signal.llrs, blocks))
        mask = np.zeros_like(signal.data) if signal.erasures is None else signal.erasures
        words = layout.from_wire_order(np.unpackbits(signal.data), blocks)
        erased = layout.from_wire_order(np.unpackbits(mask), blocks)
        return self._decoder.hard_blocks(words, erased.view(bool))

    def _count(self, messages: Bits, decoded: Blocks, frames: int) -> None:
        wrong_bits = np.count_nonzero(decoded.messages != messages, axis=1)
        accepted_wrong = (wrong_bits > 0) & ~decoded.failed
        bad_blocks = accepted_wrong | decoded.failed
        bad_frames = bad_blocks.reshape(frames, -1).any(axis=1)
        miscorrected = accepted_wrong & decoded.detected
        undetected = accepted_wrong & ~decoded.detected
        counts = wrong_bits, bad_blocks, bad_frames, miscorrected, undetected
        for tally, errors in zip(self._tallies, counts, strict=True):
            tally.add(errors)

    def report(self) -> dict[str, Any]:
        """The fields of a point as a client is given it."""
        rates = Rates(*map(Tally.estimate, self._tallies, self._theory, self._uncoded))
        return {"decoder": self.point.decoder, **vars(rates), **self._progress_fields()}
