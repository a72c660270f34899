"""A gain that fades with Clarke's spectrum, for as long as it is read.

Time is counted in cycles of the greatest Doppler shift. So a change of speed only changes how fast
the one process is read.

1. White Gaussian noise, 4 samples to a cycle, goes through a filter with the root of the spectrum.
2. A windowed sinc fills that in to 64 samples to a cycle.
3. Each symbol's gain lies on the straight line between two of those.

Steps 1 and 2 work in blocks of a fixed size, and step 3 counts in whole numbers. So how the gains
are asked for changes nothing. Fresh noise keeps coming in, so the process never repeats.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Gains = NDArray[np.complex64]

_COARSE_PER_CYCLE = 4
_FINE_PER_COARSE = 16
_FILTER_TAPS = 2048
_TAPER_SAMPLES = _FILTER_TAPS / 8  # the autocorrelation is J0 times a Gaussian of this deviation
_SINC_TAPS = 8
_SINC_BLOCK = 256  # coarse samples
_FRACTION_BITS = 32


class ClarkeProcess:
    """A complex Gaussian process with a power of 1, whose autocorrelation is J0."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._white: Gains = np.empty(0, np.complex64)  # what the filter still remembers
        self._coarse: Gains = np.empty(0, np.complex64)
        self._fine: Gains = np.empty(0, np.complex64)
        self._place = 0  # of the next symbol among the fine samples, in fixed point

    def take(self, count: int, doppler: float) -> Gains:
        """The gains of the next symbols, each of which lasts `doppler` cycles."""
        stride = round(doppler * _COARSE_PER_CYCLE * _FINE_PER_COARSE * 2**_FRACTION_BITS)
        end = self._place + count * stride
        passed = end >> _FRACTION_BITS
        self._fill(passed + 2)
        fine = self._fine[: passed + 2]

        places = np.arange(count, dtype=np.int64)
        places *= stride
        places += self._place
        fractions = places.astype(np.uint32).astype(np.float32)
        fractions *= 2.0**-_FRACTION_BITS
        places >>= _FRACTION_BITS
        gains: Gains = np.diff(fine).take(places)
        gains.real *= fractions
        gains.imag *= fractions
        gains += fine.take(places)

        self._fine = self._fine[passed:].copy()
        self._place = end - (passed << _FRACTION_BITS)
        return gains

    def _fill(self, count: int) -> None:
        blocks = [self._fine]
        missing = count - len(self._fine)
        while missing > 0:
            blocks.append(self._next_fine())
            missing -= len(blocks[-1])
        if len(blocks) > 1:
            self._fine = np.concatenate(blocks)

    def _next_fine(self) -> Gains:
        needed = _SINC_BLOCK + _SINC_TAPS - 1
        if len(self._coarse) < needed:
            self._coarse = np.concatenate([self._coarse, self._next_coarse()])
        windows = sliding_window_view(self._coarse[:needed], _SINC_TAPS)
        self._coarse = self._coarse[_SINC_BLOCK:]
        fine = np.empty((_SINC_BLOCK, _FINE_PER_COARSE), np.complex64)
        fine.real = windows.real.copy() @ _sinc_weights()
        fine.imag = windows.imag.copy() @ _sinc_weights()
        return fine.ravel()

    def _next_coarse(self) -> Gains:
        """Filters the next block of noise, by overlap and save."""
        missing = 2 * _FILTER_TAPS - len(self._white)
        fresh = self._rng.standard_normal(2 * missing, np.float32).view(np.complex64)
        white = np.concatenate([self._white, fresh])
        self._white = white[_FILTER_TAPS:].copy()
        filtered = np.fft.ifft(np.fft.fft(white) * _filter_response())
        return filtered[_FILTER_TAPS:].astype(np.complex64)


@cache
def _filter_response() -> NDArray[np.complex128]:
    """The frequency response of the filter, for noise whose power is 2."""
    size = 8 * _FILTER_TAPS
    # The spectrum has poles, so each bin gets its integral, which is an arcsine.
    centres = np.fft.fftfreq(size) * _COARSE_PER_CYCLE
    half_bin = _COARSE_PER_CYCLE / size / 2
    lower, upper = np.arcsin(np.clip([centres - half_bin, centres + half_bin], -1, 1))
    lags = np.fft.fftfreq(size) * size
    autocorrelation = np.fft.ifft(upper - lower).real * np.exp(-((lags / _TAPER_SAMPLES) ** 2) / 2)
    spectrum = np.fft.fft(autocorrelation).real.clip(min=0)
    taps = np.roll(np.fft.ifft(np.sqrt(spectrum)).real, _FILTER_TAPS // 2)[:_FILTER_TAPS]
    taps /= np.sqrt(2 * (taps**2).sum())
    return np.fft.fft(taps, 2 * _FILTER_TAPS)


@cache
def _sinc_weights() -> NDArray[np.float32]:
    """[tap, phase]: a coarse sample's share in each fine one between the middle two taps."""
    phases = np.arange(_FINE_PER_COARSE) / _FINE_PER_COARSE
    distances = np.arange(_SINC_TAPS)[:, None] - (_SINC_TAPS // 2 - 1) - phases
    beta = 6.3  # of Kaiser's window, for a signal that fills half of the band
    window = np.i0(beta * np.sqrt(1 - (2 * distances / _SINC_TAPS) ** 2)) / np.i0(beta)
    weights: NDArray[np.float32] = (np.sinc(distances) * window).astype(np.float32)
    return weights
