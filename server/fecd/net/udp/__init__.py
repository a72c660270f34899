"""The one UDP driver: sockets that move datagrams in batches, and the addresses that they reach."""

from fecd.net.udp.calls import Origin, batches_are_available
from fecd.net.udp.destination import Destination
from fecd.net.udp.port import DROP_CAUSES, MAX_UDP_BYTES, UdpPort
from fecd.net.udp.watch import Watch, WatchedPort

__all__ = [
    "DROP_CAUSES",
    "MAX_UDP_BYTES",
    "Destination",
    "Origin",
    "UdpPort",
    "Watch",
    "WatchedPort",
    "batches_are_available",
]
