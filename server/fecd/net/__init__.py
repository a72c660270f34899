"""Real sockets and ports. `Proxy` puts a TCP or UDP service, or a serial line, behind a channel model.
`Tunnel` carries UDP across a lossy link, `Rtp` protects or repairs RTP, and `SerialGateway` sends and
receives messages on a serial port. `ProxyApi` makes proxies over HTTP, as Toxiproxy does. Each runs
inside `with` or `async with`.
"""

from fecd.net.listener import Listener, Running
from fecd.net.proxy import DIRECTIONS, Proxy, ProxyCounts
from fecd.net.rtp import Rtp
from fecd.net.serial import PARITIES, SerialGateway
from fecd.net.toxiproxy import ProxyApi
from fecd.net.tunnel import Tunnel

__all__ = ["Proxy", "ProxyApi", "ProxyCounts", "Rtp", "SerialGateway", "Tunnel"]
# For fecd's other packages. These are not promised to users.
__all__ += ["DIRECTIONS", "PARITIES", "Listener", "Running"]
