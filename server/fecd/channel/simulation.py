"""Monte Carlo error rates for one code and decoder on one channel."""

import math
import re
from dataclasses import dataclass

import numpy as np

from fecd.channel.chain import Channel, parse_channel
from fecd.channel.estimate import Estimate, Tally
from fecd.channel.link import Link
from fecd.channel.models import BinaryErasure
from fecd.coding import BlockCode, CodingError, FrameDecoder
from fecd.coding.algebra import pack, probability
from fecd.coding.analysis import block_error, coset_leader_weights
from fecd.coding.checks import check_range, limits, quoted
from fecd.coding.decoders import WordDecoder, check_complete
from fecd.coding.frames import MODES, Decoding, Framing, Layout
from fecd.coding.kernels import Kernel, Tables

DECODERS = (*MODES, "soft")
MAX_FRAME_BITS = 1 << 22
_STEP_BITS = 1 << 19
_STEP_NANOSECONDS = 1e8
_CLUSTER_MEMORIES = 20  # a cluster spans this many times the channel's memory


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
        limits.check_limit("the number of bits in a simulated frame", self.frame_bits, MAX_FRAME_BITS)
        if self.max_bits < self.frame_bits:
            raise CodingError(f"max_bits is {self.max_bits}, less than one frame of {self.frame_bits} bits")
        swept = re.search(r"\bx\b", self.model, re.IGNORECASE)
        if swept and self.value is None:
            raise CodingError(f"the model {quoted(self.model)} has an x, but there are no values to sweep it over")
        if not swept and self.value is not None:
            raise CodingError(f"there are values to sweep, but no x in the model {quoted(self.model)}")
        channel = self.channel
        if channel.frame_models:
            raise CodingError("a simulation measures bit errors, so it takes no model of whole frames")
        if self.decoder == "soft" and not channel.soft:
            raise CodingError("the soft decoder needs a channel with ratios: awgn or rayleigh")
        if self.decoder == "burst" and channel.erases:
            raise CodingError("the burst decoder takes no erasures")
        if self.decoder == "complete":
            check_complete(self.code)

    @property
    def channel(self) -> Channel:
        variables = {} if self.value is None else {"x": int(self.value) if self.value % 1 == 0 else self.value}
        return parse_channel(self.model, variables).carrying(self.code.k / self.code.n, soft=self.decoder == "soft")

    @property
    def mode(self) -> str:
        return "bounded" if self.decoder == "soft" else self.decoder

    @property
    def layout(self) -> Layout:
        return Layout.of(self.code, Framing(interleave=self.interleave))

    @property
    def frame_bits(self) -> int:
        return self.layout.blocks_to_encode(self.frame_size) * self.code.block_bits


@dataclass(frozen=True)
class Rates:
    """A block error is a block that failed, was miscorrected, or was wrong and undetected."""

    bit_errors: Estimate
    block_errors: Estimate
    frame_errors: Estimate
    miscorrected_blocks: Estimate
    undetected_blocks: Estimate


class Simulation:
    """Runs in short steps, so that the caller can report progress or stop."""

    def __init__(self, point: Point, kernel: Kernel, tables: Tables, seed: int, branch: int = 0) -> None:
        self.point, self.bits = point, 0
        code, channel = point.code, point.channel
        self._link = Link(channel, seed, branch)
        self._rng = np.random.default_rng([seed, branch])
        self._words = WordDecoder(kernel, tables)
        self._soft = point.decoder == "soft"
        self._decoder = FrameDecoder(code, kernel, tables, point.layout.framing, Decoding(point.mode))
        self._blocks = point.frame_bits // code.block_bits
        self.nanoseconds_per_bit = self._decoder.nanoseconds_per_byte(erasures=channel.erases, soft=self._soft) / 8
        self._theory = self._exact_rates(channel, tables)

        memory = max(model.memory for model in channel.bit_models)
        frames = math.ceil(_CLUSTER_MEMORIES * memory / point.frame_bits)
        blocks = frames * self._blocks or 1
        self._tallies = [
            Tally(code.message_bits, blocks),
            Tally(1, blocks),
            Tally(1, frames or 1),
            Tally(1, blocks),
            Tally(1, blocks),
        ]

    @property
    def progress(self) -> float:
        """From 0 to 1: towards the target number of frame errors or the budget, whichever is nearer."""
        budget = self.point.max_bits - self.point.max_bits % self.point.frame_bits
        return min(1.0, max(self._tallies[2].errors / self.point.target_errors, self.bits / budget))

    def step(self) -> None:
        point, code = self.point, self.point.code
        bits = min(_STEP_BITS, int(_STEP_NANOSECONDS / self.nanoseconds_per_bit), point.max_bits - self.bits)
        frames = max(1, bits // point.frame_bits)
        blocks = frames * self._blocks
        random_bytes = self._rng.integers(0, 256, (blocks, (code.message_bits + 7) // 8), np.uint8)
        messages = np.unpackbits(random_bytes, axis=1, count=code.message_bits)
        layout = self._decoder.layout
        signal = self._link.damage(pack(layout.interleave(self._words.encode(messages))))
        if signal.llrs is not None:
            decoded = self._decoder.soft_blocks(layout.deinterleave(signal.llrs, blocks))
        else:
            mask = np.zeros_like(signal.data) if signal.erasures is None else signal.erasures
            words, erased = (layout.deinterleave(np.unpackbits(part), blocks) for part in (signal.data, mask))
            decoded = self._decoder.hard_blocks(words, erased.view(bool))

        wrong_bits = np.count_nonzero(decoded.messages != messages, axis=1)
        accepted_wrong = (wrong_bits > 0) & ~decoded.failed
        bad = accepted_wrong | decoded.failed
        bad_frames = bad.reshape(frames, -1).any(axis=1)
        counts = wrong_bits, bad, bad_frames, accepted_wrong & decoded.detected, accepted_wrong & ~decoded.detected
        for tally, errors in zip(self._tallies, counts, strict=True):
            tally.add(errors)
        self.bits += frames * point.frame_bits

    def rates(self) -> Rates:
        block, undetected = self._theory
        frame = None if block is None else probability.at_least_one(block, self._blocks)
        return Rates(*map(Tally.estimate, self._tallies, (None, block, frame, None, undetected)))

    def _exact_rates(self, channel: Channel, tables: Tables) -> tuple[float | None, float | None]:
        """The rates of block errors and undetected blocks, where there is a formula."""
        code, decoder = self.point.code, self.point.decoder
        model, *others = channel.bit_models
        if isinstance(model, BinaryErasure) and not others and decoder in ("bounded", "detect"):
            return block_error(code, tables.d - 1, model.p), 0.0
        if others or (p := model.flip_probability) is None:
            return None, None
        weights = code.weight_distribution
        undetected = None if weights is None else probability.undetected(weights, p)
        if decoder == "complete":
            leaders = coset_leader_weights(tables)
            return None if leaders is None else probability.not_a_leader(leaders, code.n, p), undetected
        return None if decoder in ("soft", "burst") else block_error(code, self._decoder.radius, p), undetected
