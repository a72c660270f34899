"""The counts of many decoded frames, added up."""

from dataclasses import dataclass

from fecd.coding.frames import MISCORRECTED, UNCORRECTABLE, FrameResult


@dataclass
class Totals:
    """The fields are those of a `DecodeResult`. A damaged frame is one that is not `ok`."""

    frames: int = 0
    frames_damaged: int = 0
    blocks: int = 0
    detected: int = 0
    corrected: int = 0
    uncorrectable: int = 0
    bits_corrected: int = 0

    def add(self, results: list[FrameResult]) -> None:
        """Adds these frames' counts."""
        if not results:
            return
        # Column by column, which is far quicker than frame by frame.
        _, outcomes, blocks, detected, uncorrectable, bits_corrected = zip(*results, strict=True)
        self.frames += len(results)
        self.frames_damaged += outcomes.count(UNCORRECTABLE) + outcomes.count(MISCORRECTED)
        self.blocks += sum(blocks)
        self.detected += sum(detected)
        self.uncorrectable += sum(uncorrectable)
        self.corrected = self.detected - self.uncorrectable
        self.bits_corrected += sum(bits_corrected)

    def __str__(self) -> str:
        return (
            f"{self.blocks} blocks, {self.detected} detected, {self.corrected} corrected "
            f"({self.bits_corrected} bits), {self.uncorrectable} uncorrectable"
        )
