"""The sums over some decoded frames, which are counted both by code and by link."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fecd.coding.frames import FrameResult
from fecd.values import Columns


class DecodedTotals(NamedTuple):
    """`outcomes` has the number of frames with each outcome."""

    outcomes: dict[int, int]
    payload_bytes: int
    blocks: int
    detected: int
    uncorrectable: int
    bits_corrected: int

    @classmethod
    def of(cls, frames: Sequence[FrameResult]) -> "DecodedTotals":
        """The sums over one frame or more."""
        if len(frames) == 1:
            [frame] = frames
            return cls({frame.outcome: 1}, len(frame.payload), *frame[2:])
        # Column by column, so that no Python code runs for each frame.
        payloads, outcomes, *counts = zip(*frames, strict=True)
        by_outcome = {outcome: outcomes.count(outcome) for outcome in set(outcomes)}
        return cls(by_outcome, sum(map(len, payloads)), *map(sum, counts))

    @classmethod
    def of_columns(cls, columns: Columns) -> "DecodedTotals":
        """The same, for frames that came as columns."""
        outcomes = np.bincount(np.asarray(columns.outcomes)).tolist()
        by_outcome = {outcome: count for outcome, count in enumerate(outcomes) if count}
        counts = columns.blocks, columns.detected, columns.uncorrectable, columns.bits_corrected
        return cls(by_outcome, len(columns.data), *(int(np.asarray(each).sum()) for each in counts))

    @property
    def corrected(self) -> int:
        """The blocks that were changed into a codeword."""
        return self.detected - self.uncorrectable
