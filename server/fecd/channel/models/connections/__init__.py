"""The faults of whole connections, which only the proxy has."""

from fecd.channel.models.connections.blackhole import Blackhole
from fecd.channel.models.connections.cut import Cut
from fecd.channel.models.connections.down import Down
from fecd.channel.models.connections.reset import Reset
from fecd.channel.models.connections.slice import Slice
from fecd.channel.models.connections.slow_close import SlowClose
from fecd.channel.models.connections.stall import Stall
from fecd.channel.models.connections.treatment import MAX_BYTES, MAX_MS, ConnectionModel, Treatment

__all__ = [
    "MAX_BYTES",
    "MAX_MS",
    "Blackhole",
    "ConnectionModel",
    "Cut",
    "Down",
    "Reset",
    "Slice",
    "SlowClose",
    "Stall",
    "Treatment",
]
