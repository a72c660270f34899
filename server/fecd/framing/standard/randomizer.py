"""The CCSDS randomizer, which breaks up long runs on the line."""

import numpy as np
from numpy.typing import NDArray

_PERIOD = 255
_LONGEST_BLOCK = 8 * _PERIOD


def _sequence() -> NDArray[np.uint8]:
    """x^8 + x^7 + x^5 + x^3 + 1, from all ones."""
    bits = [1] * 8
    while len(bits) < _PERIOD:
        bits.append(bits[-1] ^ bits[-3] ^ bits[-5] ^ bits[-8])
    return np.packbits(np.resize(bits, 8 * _LONGEST_BLOCK))


_SEQUENCE = _sequence()


def randomize(block: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The bytes with the sequence added. Doing it again undoes it."""
    return block ^ _SEQUENCE[: len(block)]
