"""Real sockets: `Proxy` puts a TCP or UDP service behind a channel model, and `Tunnel` carries UDP
across one.

Each runs inside `with` or `async with`.
"""

from fecd.net.listener import Listener
from fecd.net.proxy import DIRECTIONS, Proxy, ProxyCounts
from fecd.net.tunnel import Tunnel

__all__ = ["Proxy", "ProxyCounts", "Tunnel"]
# For fecd's other packages. These are not promised to users.
__all__ += ["DIRECTIONS", "Listener"]
