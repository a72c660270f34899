"""The counts of many decoded frames, added up."""

from dataclasses import dataclass

from fecd.coding.frames import CORRECTED, Row


@dataclass
class Totals:
    frames: int = 0
    frames_damaged: int = 0
    blocks: int = 0
    detected: int = 0
    corrected: int = 0
    uncorrectable: int = 0
    bits_corrected: int = 0

    def add(self, rows: list[Row]) -> None:
        if not rows:
            return
        _, outcomes, blocks, detected, failed, bits = zip(*rows, strict=True)
        self.frames += len(rows)
        self.frames_damaged += sum(outcome > CORRECTED for outcome in outcomes)
        self.blocks += sum(blocks)
        self.detected += sum(detected)
        self.uncorrectable += sum(failed)
        self.corrected = self.detected - self.uncorrectable
        self.bits_corrected += sum(bits)

    def __str__(self) -> str:
        return (
            f"{self.blocks} blocks, {self.detected} detected, {self.corrected} corrected "
            f"({self.bits_corrected} bits), {self.uncorrectable} uncorrectable"
        )
