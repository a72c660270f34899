"""The service is away: new connections are refused, open ones are closed, and datagrams are dropped."""

from dataclasses import dataclass

from fecd.channel.models.connections.treatment import ConnectionModel, Treatment


@dataclass(frozen=True)
class Down(ConnectionModel):
    """A service that is down: `down()`."""

    def apply(self, treatment: Treatment) -> None:
        treatment.down = True
