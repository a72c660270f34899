"""What decoding a frame gives, inside the library."""

from typing import NamedTuple

from fecd.values import BlockDetail, DecodeResult, decode_result

CLEAN = 1
CORRECTED = 2
UNCORRECTABLE = 3
MISCORRECTED = 4
OUTCOME_NAMES = {
    CLEAN: "clean",
    CORRECTED: "corrected",
    UNCORRECTABLE: "uncorrectable",
    MISCORRECTED: "miscorrected",
}
OUTCOME_NUMBERS = {name: number for number, name in OUTCOME_NAMES.items()}


class FrameResult(NamedTuple):
    """One frame as a kernel reports it. It is far cheaper to make than a `DecodeResult`.

    `payload` is the best effort, whatever the outcome.
    """

    payload: bytes
    outcome: int
    blocks: int
    detected: int
    uncorrectable: int
    bits_corrected: int

    @classmethod
    def of(cls, result: DecodeResult) -> "FrameResult":
        """The same facts as `result`, which must not be a refusal."""
        return cls(
            payload=result.best_effort,
            outcome=OUTCOME_NUMBERS[result.outcome],
            blocks=result.blocks,
            detected=result.detected,
            uncorrectable=result.uncorrectable,
            bits_corrected=result.bits_corrected,
        )

    @property
    def ok(self) -> bool:
        """Whether the payload can be trusted."""
        return self.outcome <= CORRECTED


class Decoded(NamedTuple):
    """A frame's result, with its blocks' details if they were asked for."""

    frame: FrameResult
    details: tuple[BlockDetail, ...] = ()

    def with_cut_blocks(self, count: int, *, detailed: bool) -> "Decoded":
        """The same, followed by this many blocks that were cut short, and so are uncorrectable."""
        frame = self.frame._replace(
            outcome=UNCORRECTABLE,
            blocks=self.frame.blocks + count,
            detected=self.frame.detected + count,
            uncorrectable=self.frame.uncorrectable + count,
        )
        added = (BlockDetail("uncorrectable", ()),) * count if detailed else ()
        return Decoded(frame, self.details + added)

    def result(self) -> DecodeResult:
        """The `DecodeResult` that users get."""
        return decode_result(*self.frame, self.details)
