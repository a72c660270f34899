"""The counts of many decoded frames, added up."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from fecd.coding.frames.results import MISCORRECTED, OUTCOME_NAMES, UNCORRECTABLE, FrameResult
from fecd.values import Columns, Numbers

_MANY = 200  # numbers, past which NumPy adds them up sooner than Python does


class Totals(NamedTuple):
    """The sums over some frames. `outcomes` has the number of frames with each outcome.

    The other fields mean what they do in a `DecodeResult`.
    """

    outcomes: Mapping[int, int] = MappingProxyType({})
    payload_bytes: int = 0
    blocks: int = 0
    detected: int = 0
    uncorrectable: int = 0
    bits_corrected: int = 0

    @classmethod
    def of(cls, frames: Columns) -> "Totals":
        """The sums over a batch."""
        # Each outcome's other bytes are zero, so counting bytes counts outcomes, and far faster.
        marks = frames.outcomes.tobytes()
        outcomes = {each: marks.count(each) for each in OUTCOME_NAMES if each in marks}
        counts = frames.blocks, frames.detected, frames.uncorrectable, frames.bits_corrected
        return cls(outcomes, len(frames.data), *map(_sum, counts))

    @classmethod
    def of_one(cls, frame: FrameResult) -> "Totals":
        """The totals of a single frame."""
        payload, outcome, blocks, detected, uncorrectable, bits_corrected = frame
        return cls({outcome: 1}, len(payload), blocks, detected, uncorrectable, bits_corrected)

    def plus(self, other: "Totals") -> "Totals":
        """The sum of both totals."""
        outcomes = dict(self.outcomes)
        for outcome, frames in other.outcomes.items():
            outcomes[outcome] = outcomes.get(outcome, 0) + frames
        return Totals(outcomes, *map(int.__add__, self[1:], other[1:]))

    @property
    def corrected(self) -> int:
        """The blocks that were changed into a codeword."""
        return self.detected - self.uncorrectable

    @property
    def facts(self) -> dict[str, int]:
        """The totals as commands print them. A damaged frame is one that is not `ok`."""
        damaged = self.outcomes.get(UNCORRECTABLE, 0) + self.outcomes.get(MISCORRECTED, 0)
        return {
            "frames": sum(self.outcomes.values()),
            "frames_damaged": damaged,
            "blocks": self.blocks,
            "detected": self.detected,
            "corrected": self.corrected,
            "uncorrectable": self.uncorrectable,
            "bits_corrected": self.bits_corrected,
        }


def _sum(numbers: Numbers) -> int:
    return sum(numbers) if len(numbers) < _MANY else int(np.asarray(numbers).sum())
