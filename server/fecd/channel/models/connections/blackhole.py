"""Takes everything and delivers nothing. Neither end is told."""

from dataclasses import dataclass

from fecd.channel.models.connections.treatment import ConnectionModel, Treatment


@dataclass(frozen=True)
class Blackhole(ConnectionModel):
    """A connection that stays open, and passes nothing on: `blackhole()`."""

    def apply(self, treatment: Treatment) -> None:
        treatment.swallowed = True
