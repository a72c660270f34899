"""Takes everything and delivers nothing. Neither end is told."""

from dataclasses import dataclass

from fecd.channel.models.connections.treatment import ConnectionModel, Treatment


@dataclass(frozen=True)
class Blackhole(ConnectionModel):
    """`blackhole()`."""

    def apply(self, treatment: Treatment) -> None:
        treatment.swallowed = True
