"""The channel models. Each is one file, and one row of `MODELS`."""

from fecd.channel.models.awgn import Awgn
from fecd.channel.models.catalogue import MODELS
from fecd.channel.models.connections import ConnectionModel, Down, Treatment
from fecd.channel.models.delay import Delay
from fecd.channel.models.erasure import BinaryErasure
from fecd.channel.models.gilbert_elliott import GilbertElliott
from fecd.channel.models.loss import Loss
from fecd.channel.models.rate_limit import RateLimit
from fecd.channel.models.signal import RATIO_BYTES_PER_BYTE, BitModel, Fate, FrameModel, Signal

__all__ = [
    "MODELS",
    "RATIO_BYTES_PER_BYTE",
    "Awgn",
    "BinaryErasure",
    "BitModel",
    "ConnectionModel",
    "Delay",
    "Down",
    "Fate",
    "FrameModel",
    "GilbertElliott",
    "Loss",
    "RateLimit",
    "Signal",
    "Treatment",
]
