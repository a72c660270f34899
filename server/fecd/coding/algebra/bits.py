"""Bytes, and arrays with one bit in each element. The first bit is the top of its byte."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Flags = NDArray[np.bool_]


def ceil_div(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def unpack(data: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def pack(bits: NDArray[Any]) -> bytes:
    return np.packbits(bits.ravel()).tobytes()


def cut(chunks: Iterable[bytes], size: int) -> Iterator[bytes]:
    return (chunk[start : start + size] for chunk in chunks for start in range(0, len(chunk), size))


def first_bits(data: bytes, count: int) -> bytes:
    """With zeros to fill the last byte."""
    whole, spare = count // 8, -count % 8
    return bytes(data[:whole]) + bytes([data[whole] >> spare << spare]) if spare else data[:whole]
