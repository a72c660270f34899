"""Ranks codes and depths of interleaving, for links with bursts and for serial lines."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from fecd.channel.advice.bursts import BitErrors
from fecd.channel.advice.candidates import (
    CLEARLY_LESS,
    depths_to_try,
    distinct_codes,
    reed_solomon_specs,
)
from fecd.coding import BlockCode
from fecd.coding.checks import limits
from fecd.coding.frames import Framing, Layout
from fecd.framing import (
    BITS_FOR_A_BYTE,
    HEAD_BYTES,
    HEAD_ERRORS,
    MARKER,
    MARKER_ERRORS,
    START_BYTES,
    body_shape,
    fits_a_line,
)
from fecd.values import Recommendation


class _Coded(NamedTuple):
    """A frame or a message of `size` bytes, with so many `blocks` of `n` symbols."""

    size: int
    blocks: int
    n: int


@dataclass(frozen=True)
class Requirement:
    """Payloads of one `size` on a link with these `errors`. With `baud` they go as messages."""

    errors: BitErrors
    size: int
    baud: int | None

    def rank(self, codes: Mapping[str, BlockCode], target: float) -> list[Recommendation]:
        """The choices that meet the target, shortest first. Each loses less than the one before."""
        choices = [each for each in self._choices(codes) if each.frame_loss <= target]
        choices.sort(key=lambda each: (each.coded_size, each.frame_loss))
        ranking: list[Recommendation] = []
        for choice in choices:
            if not ranking or choice.frame_loss < CLEARLY_LESS * ranking[-1].frame_loss:
                ranking.append(choice)
        return ranking

    def _choices(self, codes: Mapping[str, BlockCode]) -> Iterator[Recommendation]:
        frame_size = None if self.baud else self.size
        specs = reed_solomon_specs(frame_size)
        for name, code, radius, equivalents in distinct_codes(codes, specs):
            for depth in depths_to_try(code, frame_size):
                shape_sent = self._shape(code, depth)
                if shape_sent is None:
                    break
                size = shape_sent.size
                block_loss = self.errors.more_than(radius, shape_sent.n, code.symbol_bits, depth)
                loss = min(shape_sent.blocks * block_loss + self._start_loss, 1.0)
                airtime = size * BITS_FOR_A_BYTE / self.baud if self.baud else None
                yield Recommendation(
                    name, size, size / self.size - 1, loss, equivalents, depth, airtime
                )

    def _shape(self, code: BlockCode, depth: int) -> _Coded | None:
        """The size and blocks of one coded payload, or None if it is past the limits."""
        if self.baud:
            body = body_shape(code, depth, self.size)
            fits = fits_a_line(code, depth)
            return _Coded(START_BYTES + body.size, body.blocks, body.n) if fits else None
        layout = Layout.of(code, Framing(interleave=depth))
        frame = _Coded(layout.frame_size(self.size), layout.blocks_to_encode(self.size), code.n)
        return frame if frame.size <= limits.MAX_FRAME_BYTES else None

    @cached_property
    def _start_loss(self) -> float:
        """The chance that a message's marker or head is beyond repair, whatever its code."""
        if not self.baud:
            return 0.0
        marker = self.errors.more_than(MARKER_ERRORS, 8 * len(MARKER))
        return marker + self.errors.more_than(HEAD_ERRORS, 8 * HEAD_BYTES)
