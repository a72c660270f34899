"""Fading with a direct path beside the scattered ones. The receiver knows the gain."""

import math
from dataclasses import dataclass, field

import numpy as np

from fecd.channel.models.awgn import Awgn
from fecd.channel.models.clarke import ClarkeProcess
from fecd.channel.models.modulations import Floats, log_bessel
from fecd.coding.checks import check_range

_LEAST_DOPPLER = 1e-15  # stands for 0, at which the gain never changes
_LOG_POWERS = np.arange(-50, 4, 0.005)  # at which the mean over the fading is taken


@dataclass(frozen=True)
class Rician(Awgn):
    """A fading channel, with the arguments of `awgn`.

    `k` is the ratio of direct to scattered power. `doppler` is the greatest Doppler shift times a
    symbol's length. Without it, each symbol fades by itself.
    """

    k: float = field(kw_only=True)
    doppler: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("k, which is a ratio and not in dB,", self.k, 0, 10_000)
        if self.doppler is not None:
            check_range("doppler, the shift in Hz over the symbol rate,", self.doppler, 0, 0.5)

    @property
    def is_plain(self) -> bool:
        return False

    def powers(self, count: int, rng: np.random.Generator, fade: ClarkeProcess) -> Floats:
        if self.doppler is None:
            scattered = rng.standard_normal(2 * count, np.float32) * np.float32(math.sqrt(0.5))
        else:
            scattered = fade.take(count, self.doppler).view(np.float32)
        if self.k:
            scattered[::2] += math.sqrt(self.k)
            scattered /= math.sqrt(self.k + 1)
        scattered *= scattered
        powers: Floats = scattered[::2] + scattered[1::2]
        return powers

    @property
    def bit_error_rate(self) -> float:
        """The modulation's rate, averaged over Rice's density of the power."""
        k = self.k
        powers = np.exp(_LOG_POWERS)
        log_density = log_bessel(2 * np.sqrt(k * (k + 1) * powers)) - k - (k + 1) * powers
        weights = powers * np.exp(log_density)
        rates = self.modem.bit_error_rate(self.symbol_snr * powers)
        return float(np.average(rates, weights=weights))

    @property
    def flip_probability(self) -> float | None:
        return None if self.memory else self.bit_error_rate

    @property
    def memory(self) -> float:
        if self.doppler is None:
            return 0 if self.modem.bits == 1 else self.modem.bits
        return self.modem.bits / max(self.doppler, _LEAST_DOPPLER)

    @property
    def nanoseconds_per_byte(self) -> float:
        per_symbol = 30 + 1000 * (self.doppler or 0)
        return 8 * (self.modem.nanoseconds_per_bit + per_symbol / self.modem.bits)

    @property
    def nanoseconds_to_start(self) -> float:
        return 1e6
