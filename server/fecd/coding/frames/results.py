"""What decoding returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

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
        return as_result(self.row, self.details)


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


def as_result(row: Row, details: tuple[BlockDetail, ...] = ()) -> DecodeResult:
    """Not through `__init__`, which for a frozen class takes longer than decoding a short frame."""
    result = object.__new__(DecodeResult)
    fields = result.__dict__
    fields["best_effort"], outcome, fields["blocks"], fields["detected"], fields["uncorrectable"], bits = row
    fields["outcome"], fields["bits_corrected"], fields["details"] = OUTCOME_NAMES[outcome], bits, details
    return result


def as_row(result: Any) -> Row:
    """Of a `DecodeResult`, be it this one or the client's."""
    counts = result.blocks, result.detected, result.uncorrectable, result.bits_corrected
    return result.best_effort, OUTCOME_NUMBERS[result.outcome], *counts
