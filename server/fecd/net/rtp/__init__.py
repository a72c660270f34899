"""`fecd rtp`: SMPTE 2022-1 on real sockets."""

from fecd.net.rtp.rtp import Rtp

__all__ = ["Rtp"]
