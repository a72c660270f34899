"""Coding gain: how much less Eb/N0 a code needs than bare bits do, for one rate of bit errors."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from fecd.channel.models import Awgn
from fecd.channel.simulation.sweep import channel_at
from fecd.channel.simulation.theory import bit_error_rate as exact_bit_error_rate
from fecd.coding import CodingError
from fecd.coding.checks import check_range


@dataclass(frozen=True)
class CodingGain:
    """How many dB less signal a code needs than no code does, at one error rate.

    `ebn0` and `gain` are None if the curve does not cross the rate.
    """

    code: str
    decoder: str
    bit_error_rate: float
    uncoded_ebn0: float
    ebn0: float | None
    gain: float | None


def uncoded_ebn0(model: str, bit_error_rate: float) -> float:
    """The Eb/N0, in dB, at which bare bits have this error rate on the swept model.

    >>> round(uncoded_ebn0("awgn(ebn0=x)", 1e-5), 2)
    9.59
    """
    check_range("the bit error rate for a coding gain", bit_error_rate, 1e-10, 0.4)
    low = -100.0
    high = 100.0
    probe = 0.5  # any value shows whether x is the Eb/N0
    models = channel_at(model, probe).bit_models
    if len(models) != 1 or not isinstance(models[0], Awgn) or models[0].ebn0 != probe:
        raise CodingError(
            "a coding gain needs a sweep of Eb/N0: awgn(ebn0=x), or the same with fading"
        )
    while high - low > 1e-6:
        middle = (low + high) / 2
        too_noisy = (exact_bit_error_rate(channel_at(model, middle).uncoded) or 0) > bit_error_rate
        if too_noisy:
            low = middle
        else:
            high = middle
    return high


def coding_gains(points: Iterable[Any], model: str, bit_error_rate: float) -> list[CodingGain]:
    """The gain of each code and decoder among a client's simulation points, which swept `model`.

    It takes theory where there is any, and never extrapolates. Raises CodingError unless the sweep
    was of Eb/N0.
    """
    uncoded = uncoded_ebn0(model, bit_error_rate)
    finished = (point for point in points if point.done)
    gains = []
    for (code, decoder), curve in itertools.groupby(
        finished, lambda point: (point.code, point.decoder)
    ):
        ebn0 = _crossing(curve, bit_error_rate)
        gain = None if ebn0 is None else uncoded - ebn0
        gains.append(CodingGain(code, decoder, bit_error_rate, uncoded, ebn0, gain))
    return gains


def _crossing(curve: Iterable[Any], bit_error_rate: float) -> float | None:
    """Where the curve last falls through this rate, on a logarithmic scale."""
    rates = [(point.value, point.bit_errors.theory or point.bit_errors.rate) for point in curve]
    known = sorted((value, rate) for value, rate in rates if rate)
    crossing = None
    for (left, above), (right, below) in itertools.pairwise(known):
        if above >= bit_error_rate >= below and above > below:
            share = math.log(above / bit_error_rate) / math.log(above / below)
            crossing = left + (right - left) * share
    return crossing
