"""What decoding returns."""

from dataclasses import dataclass
from typing import NamedTuple

from fecd.coding.checks import UncorrectableError

CLEAN, CORRECTED, UNCORRECTABLE, MISCORRECTED = range(1, 5)
OUTCOME_NAMES = {CLEAN: "clean", CORRECTED: "corrected", UNCORRECTABLE: "uncorrectable", MISCORRECTED: "miscorrected"}
OUTCOME_NUMBERS = {name: number for number, name in OUTCOME_NAMES.items()}

# A frame as a kernel reports it: payload, outcome, blocks, detected, uncorrectable, bits corrected.
Row = tuple[bytes, int, int, int, int, int]


@dataclass(frozen=True)
class BlockDetail:
    """One block's status (`clean`, `corrected` or `uncorrectable`) and the positions that were flipped."""

    status: str
    positions: tuple[int, ...]


class Decoded(NamedTuple):
    row: Row
    details: tuple[BlockDetail, ...] = ()

    def result(self) -> "DecodeResult":
        return DecodeResult(self.row[0], OUTCOME_NAMES[self.row[1]], *self.row[2:], self.details)


@dataclass(frozen=True)
class DecodeResult:
    """A decoded frame. `outcome` is `clean`, `corrected`, `uncorrectable` or `miscorrected`."""

    best_effort: bytes
    outcome: str
    blocks: int
    detected: int
    uncorrectable: int
    bits_corrected: int
    details: tuple[BlockDetail, ...] = ()

    @property
    def ok(self) -> bool:
        return self.outcome in ("clean", "corrected")

    @property
    def corrected(self) -> int:
        return self.detected - self.uncorrectable

    @property
    def payload(self) -> bytes:
        """The payload of a frame that is `ok`. For any other, see `best_effort`."""
        if not self.ok:
            cause = f"{self.uncorrectable} of {self.blocks} blocks failed" if self.uncorrectable else "its check failed"
            raise UncorrectableError(f"the frame is damaged beyond repair: {cause}")
        return self.best_effort


def as_row(result: DecodeResult) -> Row:
    counts = result.blocks, result.detected, result.uncorrectable, result.bits_corrected
    return result.best_effort, OUTCOME_NUMBERS[result.outcome], *counts
