"""A TCP or UDP service behind a channel model that can change while it runs."""

from fecd.net.proxy.proxy import Proxy
from fecd.net.proxy.route import DIRECTIONS, PartialModel, Route, Usage
from fecd.net.proxy.tcp_relay import TcpRelay
from fecd.net.proxy.udp_relay import UdpRelay
from fecd.values import ProxyCounts

__all__ = [
    "DIRECTIONS",
    "PartialModel",
    "Proxy",
    "ProxyCounts",
    "Route",
    "TcpRelay",
    "UdpRelay",
    "Usage",
]
