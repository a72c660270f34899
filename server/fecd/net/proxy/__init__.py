"""A TCP or UDP service behind a channel model that can change while it runs."""

from fecd.net.proxy.proxy import Proxy
from fecd.net.proxy.route import DIRECTIONS
from fecd.values import ProxyCounts

__all__ = ["DIRECTIONS", "Proxy", "ProxyCounts"]
