"""Passes on the end of a connection late."""

from dataclasses import dataclass

from fecd.channel.models.connections.treatment import MAX_MS, ConnectionModel, Treatment
from fecd.coding.checks import check_range


@dataclass(frozen=True)
class SlowClose(ConnectionModel):
    """A connection whose close comes late: `slow_close(ms)`."""

    ms: float

    needs_tcp_because = "UDP has no connection to close"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("slow_close's ms", self.ms, 0, MAX_MS)

    def apply(self, treatment: Treatment) -> None:
        treatment.close_delay_seconds += self.ms / 1000
