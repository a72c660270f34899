"""Holds everything, the end of a connection too, until the model changes. Nothing is lost."""

from dataclasses import dataclass

from fecd.channel.models.connections.treatment import ConnectionModel, Treatment


@dataclass(frozen=True)
class Stall(ConnectionModel):
    """A connection whose data waits: `stall()`."""

    def apply(self, treatment: Treatment) -> None:
        treatment.stalled = True
