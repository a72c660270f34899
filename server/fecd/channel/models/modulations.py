"""Modulations: what a receiver makes of random symbols in Gaussian noise.

The noise has a variance of 1 in each dimension, so a symbol whose Es/N0 is `snr` has a mean square
of 2 snr. A bit's *margin* is its log-likelihood ratio, with the sign turned so that a positive one
is right. Since the symbols are random, the margins do not depend on the data.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]

_NEGLIGIBLE = np.float32(-60)  # as an exponent; far below it, floats are denormal and slow


class Draws(NamedTuple):
    """A link's random numbers. Each kind has its own, so that cutting the data changes nothing."""

    noise: np.random.Generator
    symbols: np.random.Generator


class Modulation(ABC):
    """A way to send `bits` bits in each symbol."""

    bits: int
    nanoseconds_per_bit: float  # a rough cost, with ratios
    # Whether a symbol's bits are wrong independently and equally often, at a given Es/N0.
    has_independent_bits = True

    @abstractmethod
    def margins(self, snr: Floats, draws: Draws, *, soft: bool) -> Floats:
        """The margins of the bits of a symbol at each Es/N0. Unless `soft`, only their signs count."""

    @abstractmethod
    def bit_error_rate(self, snr: Doubles) -> Doubles:
        """The exact share of wrong hard bits at each Es/N0."""


class Antipodal(Modulation):
    """BPSK, or QPSK, which is BPSK on each of two axes."""

    nanoseconds_per_bit = 30

    def __init__(self, bits: int) -> None:
        self.bits = bits

    def margins(self, snr: Floats, draws: Draws, *, soft: bool) -> Floats:
        amplitude = np.sqrt(snr * np.float32(2 / self.bits))
        margins = draws.noise.standard_normal((len(snr), self.bits), np.float32)
        for axis in margins.T:
            axis += amplitude
            axis *= amplitude
        margins *= 2
        return margins.ravel()

    def bit_error_rate(self, snr: Doubles) -> Doubles:
        return _q(np.sqrt(2 * snr / self.bits))


class Constellation(Modulation):
    """Points that carry several bits. Neighbours in `points` differ in one bit, by Gray's code.

    `points` has a row for each dimension. A symbol is `uses` such points, and has a mean square of 1.
    Hard bits are those of the nearest point, and ratios weigh every point.
    """

    has_independent_bits = False
    nanoseconds_per_bit = 70

    def __init__(self, points: Doubles, uses: int) -> None:
        count = points.shape[1]
        width = count.bit_length() - 1
        self.bits = uses * width
        self._uses = uses
        self._points = points.astype(np.float32)
        gray = np.arange(count) ^ np.arange(count) >> 1
        self._labels = np.array([gray >> shift & 1 for shift in reversed(range(width))])
        self._signs = (1 - 2 * self._labels).astype(np.float32)

    def margins(self, snr: Floats, draws: Draws, *, soft: bool) -> Floats:
        amplitude = np.sqrt(2 * snr).repeat(self._uses)
        dimensions, count = self._points.shape
        sent = (count * draws.symbols.random(len(amplitude), np.float32)).astype(np.intp)
        noise = draws.noise.standard_normal((len(sent), dimensions), np.float32)

        # [point, use]: the logarithm of its likelihood, less that of the point that was sent.
        likelihoods = np.zeros((count, len(sent)), np.float32)
        for places, axis_noise in zip(self._points, noise.T, strict=True):
            offsets = places[:, None] - places.take(sent)
            offsets *= amplitude
            offsets *= axis_noise.copy() - offsets / 2
            likelihoods += offsets

        weigh = _log_of_sum if soft else _greatest
        margins = np.empty((len(sent), len(self._labels)), np.float32)
        for bit, labels in enumerate(self._labels):
            ratios = weigh(likelihoods[labels == 0]) - weigh(likelihoods[labels == 1])
            margins[:, bit] = ratios * self._signs[bit].take(sent)
        return margins.ravel()


class SquareQam(Constellation):
    """QAM with `levels` amplitudes on each of two axes, which are received apart."""

    def __init__(self, levels: int) -> None:
        self._half_gap = math.sqrt(3 / (2 * (levels**2 - 1)))
        super().__init__(self._half_gap * np.arange(1.0 - levels, levels, 2)[None], uses=2)

    def bit_error_rate(self, snr: Doubles) -> Doubles:
        """Each border that the noise carries a level across changes the count of wrong bits by one."""
        half_gap = self._half_gap * np.sqrt(2 * snr)
        levels = self._labels.shape[1]
        weights = np.zeros(levels - 1)  # of the nearest border, the next, and so on
        for sent in range(levels):
            wrong_bits = (self._labels != self._labels[:, [sent]]).sum(axis=0)
            for outwards in (wrong_bits[sent:], wrong_bits[sent::-1]):
                weights[: len(outwards) - 1] += np.diff(outwards)
        crossings = [weight * _q((2 * i + 1) * half_gap) for i, weight in enumerate(weights)]
        rate: Doubles = np.sum(crossings, axis=0) / self._labels.size
        return rate


class Psk8(Constellation):
    """Eight phases."""

    def __init__(self) -> None:
        phases = np.pi / 4 * (np.arange(8) + 0.5)
        super().__init__(np.array([np.cos(phases), np.sin(phases)]), uses=1)

    def bit_error_rate(self, snr: Doubles) -> Doubles:
        """Two bits each name a half of the plane. The third is wrong if one of two lines is crossed."""
        amplitude = np.sqrt(2 * snr)
        near = _q(amplitude * math.sin(math.pi / 8))
        far = _q(amplitude * math.cos(math.pi / 8))
        return 2 / 3 * (near + far - near * far)


class NoncoherentFsk(Modulation):
    """One of two orthogonal tones. The receiver knows no phase, and compares their envelopes."""

    bits = 1
    nanoseconds_per_bit = 250

    def margins(self, snr: Floats, draws: Draws, *, soft: bool) -> Floats:
        amplitude = np.sqrt(2 * snr.astype(np.float64))
        noise = draws.noise.standard_normal((len(snr), 4), np.float32).T.astype(np.float64)
        sent = np.sqrt((amplitude + noise[0]) ** 2 + noise[1] ** 2)
        other = np.sqrt(noise[2] ** 2 + noise[3] ** 2)
        margins = sent - other
        if soft:
            ratios = log_bessel(amplitude * sent) - log_bessel(amplitude * other)
            margins = np.copysign(ratios, margins)  # rounding must not turn a tiny one
        return np.asarray(margins, np.float32)

    def bit_error_rate(self, snr: Doubles) -> Doubles:
        return np.exp(-snr / 2) / 2


MODULATIONS: dict[str, Modulation] = {
    "bpsk": Antipodal(1),
    "qpsk": Antipodal(2),
    "psk8": Psk8(),
    "qam16": SquareQam(4),
    "qam64": SquareQam(8),
    "fsk": NoncoherentFsk(),
}


def log_bessel(x: Doubles) -> Doubles:
    """ln I0(x), which does not overflow."""
    from scipy.special import i0e  # slow to import

    logarithm: Doubles = x + np.log(i0e(x))
    return logarithm


def _q(x: Doubles) -> Doubles:
    """The chance that a standard Gaussian is above x."""
    from scipy.special import ndtr  # slow to import

    return np.asarray(ndtr(-x))


def _greatest(rows: Floats) -> Floats:
    greatest: Floats = rows.max(axis=0)
    return greatest


def _log_of_sum(rows: Floats) -> Floats:
    """The logarithm of the sum of each column's exponentials. It overwrites `rows`."""
    greatest = _greatest(rows)
    rows -= greatest
    np.maximum(rows, _NEGLIGIBLE, out=rows)
    np.exp(rows, out=rows)
    total: Floats = greatest + np.log(rows.sum(axis=0))
    return total
