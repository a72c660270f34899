"""The two ends of a tunnel that carries an unmodified UDP service across a lossy link."""

from fecd.net.tunnel.tunnel import Tunnel

__all__ = ["Tunnel"]
