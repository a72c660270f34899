"""What a reader repaired, noticed and lost."""

from collections.abc import Callable
from dataclasses import dataclass, field

from fecd.coding.frames import Batch, Totals
from fecd.coding.notation import Ratios
from fecd.stream.format import Header
from fecd.stream.frame_coder import FrameCoder
from fecd.stream.reading.assembler import Gap
from fecd.values import Columns

NOTICED = (
    "frames_rebuilt",
    "frames_repeated",
    "frames_reordered",
    "frames_foreign",
    "slips",
    "trailing_bytes",
    "undecoded_bytes",
    "unreadable_bytes",
    "joined_at",
)


@dataclass
class ReadReport:
    """A reader's counts and losses so far. `tell` is given each loss as it is found."""

    tell: Callable[[str], object]
    totals: Totals = field(default_factory=Totals)
    gaps: list[Gap] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    noticed: dict[str, int] = field(default_factory=lambda: dict.fromkeys(NOTICED, 0))
    streams: int = 0
    header: Header | None = None  # of the latest stream

    def fault(self, message: str) -> None:
        """Notes a reason why the output is not the whole original."""
        self.faults.append(message)
        self.tell(message)

    def lose(self, gap: Gap, damaged_tail: int = 0) -> None:
        """Notes bytes that are lost. `damaged_tail` is the input that is known to be a lost end."""
        self.gaps.append(gap)
        if gap.end is None and damaged_tail:
            self.fault(
                f"the end is beyond repair: no frame decodes in {damaged_tail} bytes of the input, "
                f"and any bytes from {gap.start} on are lost"
            )
        elif gap.end is None:
            self.fault(
                f"the end is cut off or beyond repair: any bytes from {gap.start} on are lost"
            )
        else:
            last = max(gap.start, gap.end - 1)
            self.fault(f"bytes {gap.start}-{last} are missing or beyond repair")

    def add_unreadable(self, size: int) -> None:
        """Notes input that the disk could not give."""
        self.noticed["unreadable_bytes"] += size

    def decode(
        self,
        coder: FrameCoder,
        frames: Batch,
        interleave: int,
        ratios: list[Ratios] | None,
        masks: list[bytes] | None = None,
    ) -> Columns:
        """Decodes frames, with any `ratios` or erasure `masks`, and counts them."""
        refused_before = coder.refusal is not None
        results = coder.decode(frames, interleave, ratios, masks)
        if coder.refusal and not refused_before:
            self.tell(f"decoding here what the server refuses: {coder.refusal}")
        self.totals = self.totals.plus(Totals.of(results))
        return results
