"""Real sockets: `Proxy` puts a TCP or UDP service behind a channel model."""

from fecd.net.listener import Listener
from fecd.net.proxy import DIRECTIONS, Proxy

__all__ = ["Proxy"]
# For fecd's other packages. These are not promised to users.
__all__ += ["DIRECTIONS", "Listener"]
