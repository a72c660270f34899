"""The channel models. Each is one file, and one row of `MODELS`."""

from fecd.channel.models.awgn import Awgn
from fecd.channel.models.catalogue import MODELS
from fecd.channel.models.chatter import Chatter
from fecd.channel.models.connections import (
    MAX_BYTES,
    MAX_MS,
    ConnectionModel,
    Cut,
    Down,
    SlowClose,
    Stall,
    Treatment,
)
from fecd.channel.models.delay import MAX_DELAY_MS, Delay
from fecd.channel.models.erasure import BinaryErasure
from fecd.channel.models.gilbert_elliott import GilbertElliott
from fecd.channel.models.loss import Loss
from fecd.channel.models.rate_limit import RateLimit
from fecd.channel.models.signal import (
    INSERTED,
    MAX_QUEUED_FRAMES,
    RATIO_BYTES_PER_BYTE,
    BitModel,
    ByteModel,
    Fate,
    FrameModel,
    Positions,
    Signal,
    Symbols,
)
from fecd.channel.models.stage import Stage
from fecd.channel.models.trace import SLOT_BYTES, Trace

__all__ = [
    "INSERTED",
    "MAX_BYTES",
    "MAX_DELAY_MS",
    "MAX_MS",
    "MAX_QUEUED_FRAMES",
    "MODELS",
    "RATIO_BYTES_PER_BYTE",
    "SLOT_BYTES",
    "Awgn",
    "BinaryErasure",
    "BitModel",
    "ByteModel",
    "Chatter",
    "ConnectionModel",
    "Cut",
    "Delay",
    "Down",
    "Fate",
    "FrameModel",
    "GilbertElliott",
    "Loss",
    "Positions",
    "RateLimit",
    "Signal",
    "SlowClose",
    "Stage",
    "Stall",
    "Symbols",
    "Trace",
    "Treatment",
]
