"""The counts of many decoded frames, added up."""

from dataclasses import dataclass

from fecd.stream.coder import FrameResult


@dataclass
class Totals:
    frames: int = 0
    frames_damaged: int = 0
    blocks: int = 0
    detected: int = 0
    corrected: int = 0
    uncorrectable: int = 0
    bits_corrected: int = 0

    def add(self, result: FrameResult) -> None:
        if refusal := getattr(result, "error", None):  # only a server refuses a frame in band
            raise refusal
        self.frames += 1
        self.frames_damaged += not result.ok
        self.blocks += result.blocks
        self.detected += result.detected
        self.corrected += result.detected - result.uncorrectable
        self.uncorrectable += result.uncorrectable
        self.bits_corrected += result.bits_corrected

    def __str__(self) -> str:
        return (
            f"{self.blocks} blocks, {self.detected} detected, {self.corrected} corrected "
            f"({self.bits_corrected} bits), {self.uncorrectable} uncorrectable"
        )
