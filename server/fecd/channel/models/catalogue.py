"""The models, by the names that specs use. A model's fields are its parameters."""

from collections.abc import Callable

from fecd.channel.models.awgn import Awgn
from fecd.channel.models.burst import Burst
from fecd.channel.models.chatter import Chatter
from fecd.channel.models.connections import (
    Blackhole,
    ConnectionModel,
    Cut,
    Down,
    Reset,
    Slice,
    SlowClose,
    Stall,
)
from fecd.channel.models.delay import Delay
from fecd.channel.models.duplicate import Duplicate
from fecd.channel.models.erasure import BinaryErasure
from fecd.channel.models.exact import Exact
from fecd.channel.models.gilbert_elliott import GilbertElliott
from fecd.channel.models.loss import Loss
from fecd.channel.models.rate_limit import RateLimit
from fecd.channel.models.rayleigh import Rayleigh
from fecd.channel.models.reorder import Reorder
from fecd.channel.models.rician import Rician
from fecd.channel.models.signal import BitModel, FrameModel
from fecd.channel.models.slip import Slip
from fecd.channel.models.symmetric import BinarySymmetric

MODELS: dict[str, Callable[..., BitModel | FrameModel | ConnectionModel]] = {
    "bsc": BinarySymmetric,
    "bec": BinaryErasure,
    "gilbert_elliott": GilbertElliott,
    "burst": Burst,
    "exact": Exact,
    "awgn": Awgn,
    "rayleigh": Rayleigh,
    "rician": Rician,
    "slip": Slip,
    "chatter": Chatter,
    "loss": Loss,
    "duplicate": Duplicate,
    "reorder": Reorder,
    "delay": Delay,
    "rate_limit": RateLimit,
    "down": Down,
    "stall": Stall,
    "blackhole": Blackhole,
    "reset": Reset,
    "cut": Cut,
    "slice": Slice,
    "slow_close": SlowClose,
}
