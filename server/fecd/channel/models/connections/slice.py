"""Delivers a stream in small pieces.

Without a gap between them, the reader's system may join them again.
"""

from dataclasses import dataclass

from fecd.channel.models.connections.treatment import MAX_BYTES, MAX_MS, ConnectionModel, Treatment
from fecd.coding.checks import check_range


@dataclass(frozen=True)
class Slice(ConnectionModel):
    """Data that arrives in small pieces: `slice(bytes, gap_ms)`."""

    bytes: int
    gap_ms: float = 1.0

    needs_tcp_because = "a datagram arrives whole or not at all"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("slice's bytes", self.bytes, 1, MAX_BYTES)
        check_range("slice's gap_ms", self.gap_ms, 0, MAX_MS)

    def apply(self, treatment: Treatment) -> None:
        treatment.slice_bytes = min(treatment.slice_bytes, self.bytes)
        treatment.slice_gap_seconds += self.gap_ms / 1000
