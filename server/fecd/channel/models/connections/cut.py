"""Closes a connection in good order after a number of bytes, as if they were all that there was."""

from dataclasses import dataclass

from fecd.channel.models.connections.treatment import MAX_BYTES, ConnectionModel, Treatment
from fecd.coding.checks import check_range


@dataclass(frozen=True)
class Cut(ConnectionModel):
    """A connection that ends after so many bytes: `cut(after_bytes)`."""

    after_bytes: int

    needs_tcp_because = "UDP has no connection to close"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("cut's after_bytes", self.after_bytes, 0, MAX_BYTES)

    def apply(self, treatment: Treatment) -> None:
        treatment.cut_after_bytes = min(treatment.cut_after_bytes, self.after_bytes)
