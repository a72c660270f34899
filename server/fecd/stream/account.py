"""What a reader repaired, noticed and lost."""

from collections.abc import Callable
from dataclasses import dataclass, field

from fecd.coding.frames import Row
from fecd.stream.assembly import Gap
from fecd.stream.coder import Coding
from fecd.stream.totals import Totals

NOTICED = (
    "frames_rebuilt",
    "frames_repeated",
    "frames_reordered",
    "frames_foreign",
    "slips",
    "trailing_bytes",
    "unreadable_bytes",
    "joined_at",
)


@dataclass
class Account:
    """`tell` gets each loss as it is found."""

    tell: Callable[[str], object]
    totals: Totals = field(default_factory=Totals)
    gaps: list[Gap] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    noticed: dict[str, int] = field(default_factory=lambda: dict.fromkeys(NOTICED, 0))
    streams: int = 0

    def fault(self, message: str) -> None:
        self.faults.append(message)
        self.tell(message)

    def lose(self, gap: Gap) -> Gap:
        self.gaps.append(gap)
        if gap.end is None:
            self.fault(f"the end is cut off or beyond repair: any bytes from {gap.start} on are lost")
        else:
            self.fault(f"bytes {gap.start}-{max(gap.start, gap.end - 1)} are missing or beyond repair")
        return gap

    def add_unreadable(self, size: int) -> None:
        self.noticed["unreadable_bytes"] += size

    def decode(self, coding: Coding, frames: list[bytes], interleave: int) -> list[Row]:
        """Counts them too."""
        refused, results = coding.refusal, coding.decode(frames, interleave)
        if coding.refusal and not refused:
            self.tell(f"decoding here what the server refuses: {coding.refusal}")
        self.totals.add(results)
        return results
