"""The channel models. Each is one file, and one row of `MODELS`."""

from fecd.channel.models.awgn import Awgn
from fecd.channel.models.catalogue import MODELS
from fecd.channel.models.erasure import BinaryErasure
from fecd.channel.models.loss import Loss

__all__ = ["MODELS", "Awgn", "BinaryErasure", "Loss"]
