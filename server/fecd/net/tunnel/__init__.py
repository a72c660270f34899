"""The two ends of a tunnel that carries an unmodified UDP service across a lossy link.

The ends, and all that they use, are state machines that take datagrams and the time. Only
sockets.py has sockets and timers.
"""

from fecd.net.tunnel.tunnel import Tunnel

__all__ = ["Tunnel"]
