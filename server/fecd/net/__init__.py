"""Real sockets. `Proxy` puts a TCP or UDP service behind a channel model, `Tunnel` carries UDP
across a lossy link, and `Rtp` protects or repairs RTP. `ProxyApi` makes proxies over HTTP, as
Toxiproxy does. Each runs inside `with` or `async with`.
"""

from fecd.net.listener import Listener
from fecd.net.proxy import DIRECTIONS, Proxy, ProxyCounts
from fecd.net.rtp import Rtp
from fecd.net.toxiproxy import ProxyApi
from fecd.net.tunnel import Tunnel

__all__ = ["Proxy", "ProxyApi", "ProxyCounts", "Rtp", "Tunnel"]
# For fecd's other packages. These are not promised to users.
__all__ += ["DIRECTIONS", "Listener"]
