"""Resets a connection after a time or a number of bytes, whichever is first. With neither, at once."""

from dataclasses import dataclass

from fecd.channel.models.connections.treatment import MAX_BYTES, MAX_MS, ConnectionModel, Treatment
from fecd.coding.checks import check_range


@dataclass(frozen=True)
class Reset(ConnectionModel):
    """A connection that is reset: `reset(after_ms=MS, after_bytes=N)`."""

    after_ms: float | None = None
    after_bytes: int | None = None

    needs_tcp_because = "UDP has no connection to reset"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("reset's after_ms", self.after_ms or 0, 0, MAX_MS)
        check_range("reset's after_bytes", self.after_bytes or 0, 0, MAX_BYTES)

    def apply(self, treatment: Treatment) -> None:
        if self.after_bytes is not None:
            treatment.reset_after_bytes = min(treatment.reset_after_bytes, self.after_bytes)
        if self.after_ms is not None or self.after_bytes is None:
            treatment.reset_after_seconds = min(
                treatment.reset_after_seconds, (self.after_ms or 0) / 1000
            )
