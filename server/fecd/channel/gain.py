"""Coding gain: how much less Eb/N0 a code needs than bare bits do, for one rate of bit errors."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from fecd.channel.models import Awgn
from fecd.channel.sweep import channel_at
from fecd.channel.theory import flip_probability
from fecd.coding import CodingError
from fecd.coding.checks import check_range


@dataclass(frozen=True)
class CodingGain:
    """In dB. `ebn0` and `gain` are None if the curve does not cross the rate."""

    code: str
    decoder: str
    bit_error_rate: float
    uncoded_ebn0: float
    ebn0: float | None
    gain: float | None


def uncoded_ebn0(model: str, bit_error_rate: float) -> float:
    """
    >>> round(uncoded_ebn0("awgn(ebn0=x)", 1e-5), 2)
    9.59
    """
    check_range("the bit error rate for a coding gain", bit_error_rate, 1e-10, 0.4)
    low, high = -100.0, 100.0
    only, *others = channel_at(model, 0.5).bit_models or (None,)
    if others or not isinstance(only, Awgn) or only.ebn0 != 0.5:
        raise CodingError("a coding gain needs a sweep of Eb/N0: awgn(ebn0=x) or rayleigh(ebn0=x)")
    while high - low > 1e-6:
        middle = (low + high) / 2
        too_noisy = (flip_probability(channel_at(model, middle).uncoded) or 0) > bit_error_rate
        low, high = (middle, high) if too_noisy else (low, middle)
    return high


def coding_gains(points: Iterable[Any], model: str, bit_error_rate: float) -> list[CodingGain]:
    """For each curve among a client's simulation points. It takes theory where there is any, and never extrapolates."""
    bare, gains = uncoded_ebn0(model, bit_error_rate), []
    finished = (point for point in points if point.done)
    for (code, decoder), curve in itertools.groupby(finished, lambda point: (point.code, point.decoder)):
        rates = sorted((p.value, rate) for p in curve if (rate := p.bit_errors.theory or p.bit_errors.rate))
        ebn0 = None
        for (left, above), (right, below) in itertools.pairwise(rates):
            if above >= bit_error_rate >= below and above > below:
                ebn0 = left + (right - left) * math.log(above / bit_error_rate) / math.log(above / below)
        gains.append(CodingGain(code, decoder, bit_error_rate, bare, ebn0, None if ebn0 is None else bare - ebn0))
    return gains
