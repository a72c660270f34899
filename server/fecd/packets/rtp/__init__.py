"""RTP with SMPTE 2022-1 parity. The scheme itself is in schemes/matrix.py."""

from fecd.packets.rtp.receiver import RtpReceiver
from fecd.packets.rtp.sender import COLUMN_PORT, ROW_PORT, RtpSender

__all__ = ["COLUMN_PORT", "ROW_PORT", "RtpReceiver", "RtpSender"]
