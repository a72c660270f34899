"""BPSK in additive white Gaussian noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fecd.channel.models.signal import BitModel, Signal
from fecd.coding import CodingError
from fecd.coding.checks import check_range


@dataclass(frozen=True)
class Awgn(BitModel):
    """Gaussian noise, in dB: `ebn0` for each message bit at the code's `rate`, or `esn0` for each
    bit sent.
    """

    ebn0: float | None = None
    esn0: float | None = None
    rate: float | None = None
    soft: bool = False

    def __post_init__(self) -> None:
        if (self.ebn0 is None) == (self.esn0 is None):
            raise CodingError("give the signal-to-noise ratio in dB as either ebn0 or esn0")
        check_range("the signal-to-noise ratio in dB", self.ebn0 or self.esn0 or 0, -100, 100)
        if self.rate is not None:
            check_range("the code rate", self.rate, 1e-6, 1)
            if self.ebn0 is None:
                raise CodingError("rate goes with ebn0; esn0 does not depend on it")

    @property
    def symbol_snr(self) -> float:
        """Es/N0, as a ratio."""
        return float(10 ** ((self.ebn0 or self.esn0 or 0) / 10) * (self.rate or 1))

    def gains_and_noise(
        self, rng: np.random.Generator, count: int
    ) -> tuple[NDArray[np.float32] | int, NDArray[np.float32]]:
        """The gain of each of `count` bits, and unit noise for each."""
        return 1, rng.standard_normal(count, np.float32)

    def start(self, rng: np.random.Generator) -> Callable[[Signal], None]:
        variance = 1 / (2 * self.symbol_snr)

        def apply(signal: Signal) -> None:
            gain, noise = self.gains_and_noise(rng, signal.bits)
            sent = 1 - 2 * np.unpackbits(signal.data).astype(np.float32)
            received = gain * sent + math.sqrt(variance) * noise
            llrs = 2 / variance * gain * received
            signal.demodulate(llrs.astype(np.float32, copy=False), keep=self.soft)

        return apply

    @property
    def flip_probability(self) -> float:
        return math.erfc(math.sqrt(self.symbol_snr)) / 2
