"""Symbols in additive white Gaussian noise. The fading models derive from this one."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from fecd.channel.models.clarke import ClarkeProcess
from fecd.channel.models.modulations import MODULATIONS, Draws, Floats, Modulation
from fecd.channel.models.signal import BitModel, Signal, Symbols
from fecd.channel.models.stage import Stage
from fecd.coding import CodingError
from fecd.coding.algebra import ceil_div
from fecd.coding.checks import check_range, quoted

_SYMBOLS_AT_ONCE = 1 << 14  # so that the arrays stay in the cache


@dataclass(frozen=True)
class Awgn(BitModel):
    """Gaussian noise, in dB: `ebn0` for each message bit at the code's `rate`, or `esn0` for each
    symbol.
    """

    ebn0: float | None = None
    esn0: float | None = None
    rate: float | None = None
    soft: bool = False
    modulation: str = field(default="bpsk", kw_only=True)

    def __post_init__(self) -> None:
        if (self.ebn0 is None) == (self.esn0 is None):
            raise CodingError("give the signal-to-noise ratio in dB as either ebn0 or esn0")
        check_range("the signal-to-noise ratio in dB", self.ebn0 or self.esn0 or 0, -100, 100)
        if self.rate is not None:
            check_range("the code rate", self.rate, 1e-6, 1)
            if self.ebn0 is None:
                raise CodingError("rate goes with ebn0; esn0 does not depend on it")
        if self.modulation not in MODULATIONS:
            raise CodingError(
                f"the modulation {quoted(self.modulation)} is not one of {', '.join(MODULATIONS)}"
            )

    @property
    def modem(self) -> Modulation:
        """The modulation that it names."""
        return MODULATIONS[self.modulation]

    @property
    def symbol_snr(self) -> float:
        """The mean Es/N0, as a ratio."""
        message_bits = 1 if self.ebn0 is None else (self.rate or 1) * self.modem.bits
        return float(10 ** ((self.ebn0 or self.esn0 or 0) / 10) * message_bits)

    @property
    def is_plain(self) -> bool:
        """Whether it is BPSK in noise alone or in fast Rayleigh fading, which `PlainBpsk` receives."""
        return self.modulation == "bpsk"

    def start(self, rng: np.random.Generator) -> Stage["Awgn"]:
        return PlainBpsk(self, rng) if self.is_plain else Receiver(self, rng)

    def gains_and_noise(self, rng: np.random.Generator, count: int) -> tuple[Floats | int, Floats]:
        """For `PlainBpsk`: the gain of each of `count` bits, and unit noise for each."""
        return 1, rng.standard_normal(count, np.float32)

    def powers(self, count: int, rng: np.random.Generator, fade: ClarkeProcess) -> Floats:
        """For `Receiver`: the power of each of the next symbols, whose mean is 1."""
        return np.ones(count, np.float32)

    @property
    def bit_error_rate(self) -> float:
        return float(self.modem.bit_error_rate(np.array(self.symbol_snr)))

    @property
    def flip_probability(self) -> float | None:
        if self.modulation == "bpsk":  # the usual case needs no SciPy
            return math.erfc(math.sqrt(self.symbol_snr)) / 2
        return self.bit_error_rate if self.modem.has_independent_bits else None

    @property
    def memory(self) -> float:
        return 0 if self.modem.has_independent_bits else self.modem.bits

    @property
    def nanoseconds_per_byte(self) -> float:
        return 200 if self.is_plain else 8 * self.modem.nanoseconds_per_bit


class PlainBpsk(Stage[Awgn]):
    """BPSK with no memory, sent with no scrambler. Seeds depend on its draws and its arithmetic."""

    def __call__(self, signal: Signal) -> None:
        variance = 1 / (2 * self.model.symbol_snr)
        gain, noise = self.model.gains_and_noise(self._rng, signal.bits)
        sent = 1 - 2 * np.unpackbits(signal.data).astype(np.float32)
        received = gain * sent + math.sqrt(variance) * noise
        llrs = 2 / variance * gain * received
        signal.demodulate(llrs.astype(np.float32, copy=False), keep=self.model.soft)
        if signal.wants_symbols:
            snr = np.full(signal.bits, self.model.symbol_snr * gain * gain, np.float32)
            signal.symbols = Symbols(snr, bits=1, first_bit=0)


class Receiver(Stage[Awgn]):
    """Receives random symbols, and gives the data their errors, as a scrambler would."""

    def __init__(self, model: Awgn, rng: np.random.Generator) -> None:
        noise_rng, symbol_rng, gain_rng, fade_rng = rng.spawn(4)
        super().__init__(model, gain_rng)
        self._draws = Draws(noise_rng, symbol_rng)
        self._fade = ClarkeProcess(fade_rng)
        self._spare: Floats = np.empty(0, np.float32)  # the margins of a symbol's unused bits

    def inherit(self, earlier: Self) -> None:
        self._fade = earlier._fade

    def __call__(self, signal: Signal) -> None:
        model = self.model
        first_bit = len(self._spare)
        count = ceil_div(signal.bits - first_bit, model.modem.bits)
        snrs = []
        parts = [self._spare]
        for done in range(0, count, _SYMBOLS_AT_ONCE):
            snr = model.powers(min(_SYMBOLS_AT_ONCE, count - done), self._rng, self._fade)
            snr *= model.symbol_snr
            parts.append(model.modem.margins(snr, self._draws, soft=model.soft))
            if signal.wants_symbols:
                snrs.append(snr)
        margins = np.concatenate(parts)
        self._spare = margins[signal.bits :].copy()
        signal.descramble(margins[: signal.bits], keep=model.soft)
        if signal.wants_symbols:
            signal.symbols = Symbols(np.concatenate(snrs), model.modem.bits, first_bit)
