"""Lost packets, rebuilt. There are no sockets and no clock here, so it fits any transport.

`Sender` turns packets into datagrams, and `Receiver` turns those that arrive back into packets.
`ErasureCode` is the code that they use.
"""

from fecd.packets.erasure_code import MAX_SHARDS, ErasureCode, check_group
from fecd.packets.receiver import MAX_SESSIONS, Receiver
from fecd.packets.reports import LossReport
from fecd.packets.sender import Sender
from fecd.packets.wire import MAX_BLOCK_BYTES, MAX_BLOCK_DATAGRAMS, MAX_DEPTH, parse_group
from fecd.values import PacketCounts

__all__ = ["ErasureCode", "PacketCounts", "Receiver", "Sender"]
# For fecd's other packages. These are not promised to users.
__all__ += [
    "MAX_BLOCK_BYTES",
    "MAX_BLOCK_DATAGRAMS",
    "MAX_DEPTH",
    "MAX_SESSIONS",
    "MAX_SHARDS",
    "LossReport",
    "check_group",
    "parse_group",
]
