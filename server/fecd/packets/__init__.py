"""Lost packets, rebuilt. There are no sockets and no clock here, so it fits any transport.

`Sender` turns packets into datagrams, and `Receiver` turns those that arrive back into packets.
`ErasureCode` is the code that they use. `RtpSender` and `RtpReceiver` do the like for RTP, by SMPTE
2022-1.
"""

from fecd.packets.controls import (
    Control,
    Heartbeat,
    HeartbeatFlags,
    Offer,
    Request,
    StartAnswer,
    StartQuery,
)
from fecd.packets.erasure_code import MAX_SHARDS, ErasureCode, check_group
from fecd.packets.hold import Hold
from fecd.packets.receiver import MAX_SESSIONS, Receiver
from fecd.packets.reports import NEWEST_NUMBERS, LossReport, PromptReport
from fecd.packets.rtp import COLUMN_PORT, ROW_PORT, RtpReceiver, RtpSender
from fecd.packets.rtp_format import RTP_NUMBERS, is_rtp, payload_of
from fecd.packets.schemes import (
    DEFAULT_DATA,
    DEFAULT_PARITY,
    DEFAULT_WINDOW,
    MAX_BLOCK_BYTES,
    MAX_BLOCK_DATAGRAMS,
    MAX_DEPTH,
    MAX_WINDOW,
    parse_group,
    parse_matrix,
    parse_window,
)
from fecd.packets.sender import Sender
from fecd.packets.timed_receiver import TimedReceiver
from fecd.packets.wire import MAX_PACKET_BYTES
from fecd.values import PacketCounts

__all__ = ["ErasureCode", "PacketCounts", "Receiver", "RtpReceiver", "RtpSender", "Sender"]
# For fecd's other packages. These are not promised to users.
__all__ += [
    "COLUMN_PORT",
    "DEFAULT_DATA",
    "DEFAULT_PARITY",
    "DEFAULT_WINDOW",
    "MAX_BLOCK_BYTES",
    "MAX_BLOCK_DATAGRAMS",
    "MAX_DEPTH",
    "MAX_PACKET_BYTES",
    "MAX_SESSIONS",
    "MAX_SHARDS",
    "MAX_WINDOW",
    "NEWEST_NUMBERS",
    "ROW_PORT",
    "RTP_NUMBERS",
    "Control",
    "Heartbeat",
    "HeartbeatFlags",
    "Hold",
    "LossReport",
    "Offer",
    "PromptReport",
    "Request",
    "StartAnswer",
    "StartQuery",
    "TimedReceiver",
    "check_group",
    "is_rtp",
    "parse_group",
    "parse_matrix",
    "parse_window",
    "payload_of",
]
