"""Fading with no direct path. The receiver knows the gain."""

import math
from dataclasses import dataclass, field

import numpy as np

from fecd.channel.models.modulations import Floats
from fecd.channel.models.rician import Rician


@dataclass(frozen=True)
class Rayleigh(Rician):
    """A fading channel: `rayleigh(...)`, which is `rician` with a k of 0."""

    k: float = field(default=0, init=False)

    @property
    def is_plain(self) -> bool:
        return self.modulation == "bpsk" and self.doppler is None

    def gains_and_noise(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        real, imaginary, noise = rng.standard_normal((count, 3), np.float32).T
        return np.sqrt((real * real + imaginary * imaginary) / 2), noise

    @property
    def bit_error_rate(self) -> float:
        if self.modulation != "bpsk":
            return super().bit_error_rate
        snr = self.symbol_snr
        return 1 / (2 * (1 + snr) * (1 + math.sqrt(snr / (1 + snr))))

    @property
    def nanoseconds_per_byte(self) -> float:
        return 200 if self.is_plain else super().nanoseconds_per_byte
