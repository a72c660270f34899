"""The counts of many decoded frames, added up."""

from dataclasses import dataclass

from fecd.client import DecodeResult


@dataclass
class Totals:
    frames: int = 0
    frames_damaged: int = 0
    blocks: int = 0
    detected: int = 0
    corrected: int = 0
    uncorrectable: int = 0
    bits_corrected: int = 0

    def add(self, result: DecodeResult) -> None:
        if result.error:
            raise result.error
        self.frames += 1
        self.frames_damaged += not result.ok
        self.blocks += result.blocks
        self.detected += result.detected
        self.corrected += result.corrected
        self.uncorrectable += result.uncorrectable
        self.bits_corrected += result.bits_corrected

    def __str__(self) -> str:
        return (
            f"{self.blocks} blocks, {self.detected} detected, {self.corrected} corrected "
            f"({self.bits_corrected} bits), {self.uncorrectable} uncorrectable"
        )
