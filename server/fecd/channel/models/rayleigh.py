"""BPSK in Gaussian noise, each bit faded independently by a gain that the receiver knows."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fecd.channel.models.awgn import Awgn


@dataclass(frozen=True)
class Rayleigh(Awgn):
    """A fading channel: `rayleigh(...)`, with the arguments of `awgn`."""

    def gains_and_noise(
        self, rng: np.random.Generator, count: int
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        real, imaginary, noise = rng.standard_normal((count, 3), np.float32).T
        return np.sqrt((real * real + imaginary * imaginary) / 2), noise

    @property
    def flip_probability(self) -> float:
        snr = self.symbol_snr
        return 1 / (2 * (1 + snr) * (1 + math.sqrt(snr / (1 + snr))))
